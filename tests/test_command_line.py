import json
import subprocess
import sys

import pytest
import typer

import r2eg
from r2eg.cli.main import app
from r2eg.errors import without_passwords
from tests.conftest import REPOSITORY
from tests.support.built import make_sqlite

HEAVY = {
    *("adbc_driver_manager", "duckdb", "jinja2", "jsonschema", "lxml", "neo4j"),
    *("psycopg", "pyarrow", "pygraphviz", "rustworkx", "sqlalchemy"),
}
PAGES = [path.read_text(encoding="utf-8") for path in (REPOSITORY / "docs").glob("*.md")]


def commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


COMMANDS = dict(commands(typer.main.get_command(app)))


def test_help_imports_no_heavy_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "r2eg", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "build" in result.stdout
    assert "typer" in imported
    assert imported & HEAVY == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_one_page_of_the_docs_has_the_command_and_all_its_options(name):
    options = {
        max(parameter.opts, key=len)
        for parameter in COMMANDS[name].params
        if parameter.param_type_name == "option" and not parameter.hidden
    }
    pages = [page for page in PAGES if f"r2eg {name}" in page]
    missing = [{option for option in options if option not in page} for page in pages]
    assert COMMANDS[name].help
    assert min(missing, key=len) == set()


def test_bad_usage_exits_with_2(run_r2eg):
    assert "--output" in run_r2eg("map", "x.db", status=2).stderr


def test_names_print_in_an_ascii_locale(run_r2eg, tmp_path):
    source = make_sqlite(tmp_path / "a.db", "CREATE TABLE Zoë (id); INSERT INTO Zoë VALUES (1);")
    command, plain = ("map", source, "-o", tmp_path / "out"), {"PYTHONIOENCODING": "ascii"}
    assert "Zo\\xeb" in run_r2eg(*command, env=plain).stdout
    assert json.loads(run_r2eg(*command, "--json", env=plain).stdout)["nodes"] == {"Zoë": 1}


def test_debug_shows_the_traceback_without_the_password(run_r2eg, tmp_path):
    url = "nosuchdialect://me:hunter2@localhost/db"
    result = run_r2eg("map", url, "-o", tmp_path / "out", "--debug", status=1)
    assert "Traceback" in result.stderr
    assert "hunter2" not in result.stderr


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        ("at postgresql://me:p@ss/w@host/db.", "at postgresql://me:***@host/db."),
        ("host=h password=secret user=me", "host=h password=*** user=me"),
        (
            "mssql://h?odbc_connect=UID%3Dme;PWD%3Dsecret",
            "mssql://h?odbc_connect=UID%3Dme;PWD%3D***",
        ),
        ("bolt://127.0.0.1:7687 is down", "bolt://127.0.0.1:7687 is down"),
    ],
)
def test_passwords_are_masked(text, masked):
    assert without_passwords(text) == masked


def test_the_python_api_is_what_the_docs_list():
    page = (REPOSITORY / "docs" / "python.md").read_text(encoding="utf-8")
    for name in r2eg.__all__:
        assert callable(getattr(r2eg, name))
        assert f"`{name}" in page
