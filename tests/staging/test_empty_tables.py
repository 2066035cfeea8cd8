"""An empty table costs no statement, and is in the graph all the same."""

import duckdb
import pytest

from r2eg.commands.build import build
from r2eg.commands.map import map_database
from r2eg.commands.verify import verify
from r2eg.graph.folder import open_build
from tests.support.built import make_sqlite, write_config

ORDERS = """CREATE TABLE orders (id INTEGER PRIMARY KEY, placed TIMESTAMP);
    INSERT INTO orders VALUES (1, '2024-01-31 10:00:00');"""
NOTES = """CREATE TABLE notes{} (id INTEGER PRIMARY KEY, order_id INTEGER REFERENCES orders,
    written DATETIME, price DECIMAL(9, 2), size NUMERIC, is_read BOOLEAN, text{} TEXT, scan BLOB,
    password TEXT);"""


def source_with(folder, empty_tables):
    notes = "".join(NOTES.format(number, number) for number in range(empty_tables))
    return make_sqlite(folder / f"{empty_tables}.db", ORDERS + notes)


def test_more_of_them_take_no_more_statements(tmp_path, monkeypatch):
    execute, statements = duckdb.DuckDBPyConnection.execute, []

    def counting(db, sql, *parameters):
        statements[-1] += 1
        return execute(db, sql, *parameters)

    monkeypatch.setattr(duckdb.DuckDBPyConnection, "execute", counting)
    for count in (1, 150):
        statements.append(0)
        assert len(map_database(source_with(tmp_path, count), tmp_path / "out").nodes) == count + 1
    assert statements[0] == statements[1] > 0


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"types": {"size": "text"}, "times": {"text0": {"format": "%d.%m.%Y"}}},
        {"pseudonymise": ["text0"], "times": {"at": {"from": ["written", "size"]}}},
    ],
)
def test_the_types_are_those_of_a_table_whose_rows_are_all_left_out(
    tmp_path, monkeypatch, settings
):
    monkeypatch.setenv("R2EG_PSEUDONYM_KEY", "0123456789abcdef" * 4)
    found = []
    for more in ({}, {"where": "id < 0"}):
        config = {"log": {"name": "L"}, "entity": [], "tables": {"notes0": settings | more}}
        path = write_config(tmp_path / "c.json", config)
        (tmp_path / "2.db").unlink(missing_ok=True)
        map_database(source_with(tmp_path, 2), tmp_path / "out", config=path)
        with open_build(tmp_path / "out") as built:
            (table,) = (each for each in built.manifest.graph.nodes if each.label == "notes0")
            cells = ", ".join(item.sql for item in table.properties)
            stored = built.db.sql(f"SELECT n, _id, {cells} FROM {table.view}")
            found.append(([(item.name, item.type) for item in table.properties], stored.types))
    assert found[0] == found[1]
    assert "password" not in dict(found[0][0])


def test_they_can_be_entities_and_have_events(tmp_path):
    event = {"create_from": [{"start_column": "written"}], "related_entities": [">orders"]}
    entities = [{"label": "orders", "event": {"create_from": [{"start_column": "placed"}]}}]
    entities += [{"label": f"notes{number}", "event": event} for number in range(2)]
    config = write_config(tmp_path / "c.json", {"log": {"name": "L"}, "entity": entities})
    made = build(source_with(tmp_path, 2), tmp_path / "out", config=config, with_source=True)
    assert (made.nodes["Entity"], made.nodes["Event"], made.nodes["notes1"]) == (1, 1, 0)
    assert verify(tmp_path / "out").passed
