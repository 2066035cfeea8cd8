"""Drafts for CSV files: a folder of tables, and one flat table of events."""

import csv
import sqlite3
from contextlib import closing

import pytest

from r2eg.base.errors import R2egError
from r2eg.commands.draft import draft


@pytest.mark.slow
def test_a_folder_gives_the_events_of_the_database(erp_sqlite, erp_draft, tmp_path, drafted):
    folder = tmp_path / "export"
    folder.mkdir()
    with closing(sqlite3.connect(erp_sqlite)) as db:
        for (table,) in db.execute(
            "SELECT name FROM sqlite_master WHERE type = 'table'"
        ).fetchall():
            rows = db.execute(f"SELECT * FROM {table}")
            with (folder / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([[column[0] for column in rows.description], *rows])
    result = drafted(folder)
    assert result.tables["sales_order_lines"]["key"] == ["order_id", "line_no"]
    assert result.build().nodes == erp_draft.build().nodes


def test_a_flat_table_gives_entities_from_its_columns(tmp_path, drafted):
    (tmp_path / "log.csv").write_text(
        "Order No;Step;Time;User;Amount\n"
        "007;Create;31.01.2024 09:00;Ann;5\n007;Ship;01.02.2024 09:00;Bo;5\n"
        "008;Create;31.01.2024 10:00;Ann;6\n008;Ship;02.02.2024 09:00;Ann;6\n"
    )
    result = drafted(tmp_path / "log.csv")
    assert result.entities["log"]["events_only"]
    assert result.activities("log") == ["{Step}"]
    assert result.entities["Order"]["id_column"] == "Order No"
    assert result.entities["User"]["df"] is False
    manifest = result.build()
    assert (manifest.nodes["Entity"], manifest.relationships["DF"]) == (4, 2)


def test_a_row_of_totals_is_reported(tmp_path, drafted):
    (tmp_path / "log.csv").write_text(
        "case,activity,time,cost\n1,a,2024-01-05,1\n1,b,2024-01-06,2\nTotal,,,3\n"
    )
    assert "1 row of totals left out" in " ".join(drafted(tmp_path / "log.csv").build().warnings)


def test_a_table_with_a_row_for_each_case_is_a_document(tmp_path, drafted):
    (tmp_path / "tickets.csv").write_text(
        "ticket_id,status,agent,opened,closed\n"
        "1,done,Ann,2024-01-05,2024-01-08\n2,open,Ann,2024-01-06,\n3,open,Bo,2024-01-07,\n"
    )
    result = drafted(tmp_path / "tickets.csv")
    assert result.activities("tickets") == ["Open ticket", "Close ticket"]
    assert result.entities["Agent"]["df"] is False
    assert result.build().nodes["Event"] == 4


@pytest.mark.parametrize(
    ("name", "events", "cases"), [("receipt", 8577, 1434), ("running-example", 42, 6)]
)
def test_public_logs(shared, drafted, name, events, cases):
    result = drafted(shared / f"data/logs/{name}.csv")
    assert list(result.entities) == [name, "Case", "Resource"]
    assert result.activities(name) == ["{concept:name}"]
    manifest = result.build()
    assert (manifest.nodes["Event"], manifest.relationships["DF"]) == (events, events - cases)


def test_an_event_log_needs_no_draft(tmp_path):
    (tmp_path / "a.xes").write_text('<?xml version="1.0"?><log xes.version="1.0"></log>')
    with pytest.raises(R2egError, match="needs no config"):
        draft(tmp_path / "a.xes")


def test_a_dot_in_the_name_of_a_file_with_copied_rows_is_no_schema(tmp_path, drafted):
    rows = [
        f"2024-03-{day:02} 02:00:00,{number},2024-01-{number:02} 09:00:00\n"
        for number in range(1, 13)
        for day in range(1, 2 + (number % 4 == 0))
    ]
    file = tmp_path / "shop.orders.csv"
    file.write_text("_airbyte_extracted_at,id,created_at\n" + "".join(rows))
    assert drafted(file).build().nodes["Event"] == 12
