"""The walk-through and the recipes, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.drafting.conftest import lives

REPOSITORY = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


def blocks(page):
    text = (REPOSITORY / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', text, re.DOTALL | re.MULTILINE)


def follow(steps, folder):
    """Write each titled block, run each `sh` block, and find each `text` line in its output."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "PYTHONPATH": str(REPOSITORY)}
    for language, title, body in steps:
        if title:
            (folder / title).write_text(body, encoding="utf-8")
        elif language == "sh":
            result = subprocess.run(
                ["sh", "-ec", body], cwd=folder, env=environment, capture_output=True, text=True
            )
            assert result.returncode == 0, result.stderr
            assert "Warning" not in result.stderr
            printed = [" ".join(line.split()) for line in result.stdout.splitlines()]
        elif language == "text":
            for line in body.splitlines():
                pattern = re.escape(" ".join(line.split())).replace("…", ".*")
                assert any(re.fullmatch(pattern, actual) for actual in printed), line


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    """The folder after all steps that need no server, and the steps that are left."""
    steps = blocks("walkthrough.md")
    first = next(i for i, (_, _, body) in enumerate(steps) if body.startswith("r2eg import"))
    folder = tmp_path_factory.mktemp("walk")
    follow(steps[:first], folder)
    return folder, steps[first:]


def test_the_walk_ends_in_the_life_of_an_order(walked):
    life = lives(walked[0] / "build")["sales_orders 1"]
    assert life[0] == "Create sales order"
    assert {"Ship delivery", "Issue invoice", "Receive payment"} <= set(life)


@pytest.mark.restarts
def test_the_walk_goes_on_into_neo4j(walked, neo4j):
    folder, steps = walked
    follow(steps, folder)
    (query,) = [body for language, _, body in steps if language == "cypher"]
    found = [row["activity"] for row in neo4j.query(query)]
    assert sorted(found) == sorted(lives(folder / "build")["sales_orders 1"])


def test_the_recipes_give_what_they_promise(tmp_path):
    follow(blocks("recipes.md"), tmp_path)
    assert lives(tmp_path / "changes")["orders 1"] == [
        *("Create order", "Change total", "Order approved", "Order shipped")
    ]
    assert lives(tmp_path / "links") == {
        "quotes 1": ["Send quote"],
        "quotes 2": ["Send quote", "Place order"],
        "orders 1": ["Place order", "Issue invoice"],
        "orders 2": ["Place order", "Issue invoice"],
        "invoices 1": ["Issue invoice"],
    }
