import json
import resource
import signal
import subprocess
import sys
import time

import pytest

import sample_dbs
from r2eg.base.errors import R2egError
from r2eg.commands.build import build
from r2eg.commands.map import map_database
from r2eg.graph.folder import new_build_folder, open_build, read_manifest
from tests.support.built import write_config


def contents(folder):
    return {path: path.read_bytes() for path in folder.parent.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(tmp_path, abcd_sqlite):
    map_database(abcd_sqlite, tmp_path / "builds" / "out")
    return tmp_path / "builds" / "out"


def test_the_summary_has_rows_counts_and_the_next_command(run_r2eg, abcd_sqlite, tmp_path):
    result = run_r2eg("map", abcd_sqlite, "-o", tmp_path / "my out")
    assert "Read 11 rows" in result.stdout
    assert "11 nodes and 8 relationships" in result.stdout
    assert result.stderr == f"Next: r2eg import '{tmp_path}/my out'\n"


def test_a_build_replaces_an_earlier_one(earlier, abcd_sqlite, eer_configs):
    build(abcd_sqlite, earlier, config=eer_configs / "abcd.json")
    assert read_manifest(earlier).model == "levent"
    assert [entry.name for entry in earlier.parent.iterdir()] == ["out"]


def test_a_folder_is_its_owners_alone_from_the_start_and_in_place_of_an_open_one(earlier):
    def access_of_others(path):
        return path.stat().st_mode & 0o077

    assert access_of_others(earlier) == 0
    earlier.chmod(0o777)
    with new_build_folder(earlier) as unfinished:
        assert access_of_others(unfinished.parent) == 0  # which also has what spills
    assert access_of_others(earlier) == 0


def test_only_a_folder_of_r2egs_is_replaced(earlier, abcd_sqlite, tmp_path):
    (earlier / "notes.txt").write_text("mine")
    before = contents(earlier)
    with pytest.raises(R2egError, match=r"also holds notes\.txt"):
        map_database(abcd_sqlite, earlier)
    with pytest.raises(R2egError, match="inside the build folder"):
        map_database(abcd_sqlite, earlier / "notes.txt")
    (letter := tmp_path / "letter.txt").write_text("mine")
    for foreign in (earlier.parent, letter):
        with pytest.raises(R2egError, match="r2eg did not make it"):
            map_database(abcd_sqlite, foreign)
    assert contents(earlier) == before
    assert letter.read_text() == "mine"


def test_a_newer_format_is_neither_read_nor_replaced(earlier, abcd_sqlite):
    manifest = json.loads((earlier / "manifest.json").read_text())
    (earlier / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    for action in (
        lambda: open_build(earlier).__enter__(),
        lambda: map_database(abcd_sqlite, earlier),
    ):
        with pytest.raises(R2egError, match=r"format version 99.*Upgrade r2eg"):
            action()


def test_a_damaged_manifest_is_mended_by_building_again(earlier, abcd_sqlite):
    manifest = json.loads((earlier / "manifest.json").read_text())
    (earlier / "manifest.json").write_text(json.dumps(manifest | {"nodes": "many"}))
    with pytest.raises(R2egError, match=r"is damaged .*nodes.*Build again"):
        open_build(earlier).__enter__()
    map_database(abcd_sqlite, earlier)
    with open_build(earlier) as again:
        assert again.manifest.nodes == manifest["nodes"]


def test_the_folder_holds_no_password(tmp_path, abcd_sqlite, eer_configs):
    config = json.loads((eer_configs / "abcd.json").read_text())
    config["connection"] = {"neo4j": {"password": "hunter2hunter2"}}
    build(abcd_sqlite, tmp_path / "b" / "out", config=write_config(tmp_path / "c.json", config))
    assert not any(b"hunter2" in content for content in contents(tmp_path / "b" / "out").values())


def test_a_missing_source_or_a_bad_limit_leaves_the_earlier_build(run_r2eg, earlier, abcd_sqlite):
    before = contents(earlier)
    result = run_r2eg("map", earlier.parent / "gone.db", "-o", earlier, status=1)
    assert result.stderr.count("\n") == 1
    assert "gone.db" in result.stderr
    with pytest.raises(R2egError, match="Write it like 2GB"):
        map_database(abcd_sqlite, earlier, memory_limit="lots")
    assert contents(earlier) == before


@pytest.mark.slow
@pytest.mark.parametrize("room", [20_000, 600_000])
def test_a_full_disk_leaves_the_earlier_build(run_r2eg, earlier, erp_sqlite, eer_configs, room):
    before = contents(earlier)
    result = run_r2eg(
        *("build", erp_sqlite, "-c", eer_configs / "erp.json", "-o", earlier),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert result.stderr.startswith("Error: The disk is full.")
    assert contents(earlier) == before


@pytest.mark.slow
def test_ctrl_c_and_kill_leave_the_earlier_build(earlier, tmp_path, eer_configs, abcd_sqlite):
    sample_dbs.generate("bpi17", tmp_path / "big.db", scale=0.03)
    before = contents(earlier)

    def stopped_by(signal_number):
        arguments = ["build", tmp_path / "big.db", "-c", eer_configs / "bpi17.json", "-o", earlier]
        process = subprocess.Popen(
            [sys.executable, "-m", "r2eg", *arguments], stderr=subprocess.PIPE, text=True
        )
        while process.poll() is None and not list(earlier.parent.glob(".*/new/*.duckdb")):
            time.sleep(0.005)
        process.send_signal(signal_number)
        return process.communicate()[1], process.returncode

    message, status = stopped_by(signal.SIGINT)
    assert (message.partition(".")[0], message.count("\n"), status) == ("Interrupted", 1, 130)
    assert contents(earlier) == before

    assert stopped_by(signal.SIGKILL) == ("", -signal.SIGKILL)
    assert before.items() < contents(earlier).items()
    map_database(abcd_sqlite, earlier)
    assert [entry.name for entry in earlier.parent.iterdir()] == ["out"]
