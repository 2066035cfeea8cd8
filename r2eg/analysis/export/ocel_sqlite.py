"""OCEL 2.0 as a SQLite database, with its primary and foreign keys declared."""

import math
import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from r2eg.analysis.export.ocel import Object, Ocel
from r2eg.analysis.export.values import Types, free_name
from r2eg.errors import R2egError
from r2eg.quoting.sql import name as quoted
from r2eg.values import ValueType

_BEGINNING = "1970-01-01T00:00:00.000000Z"
_OWN_COLUMNS = ("ocel_id", "ocel_time", "ocel_changed_field")
_SQL_TYPES = {
    ValueType.TEXT: "TEXT",
    ValueType.INTEGER: "INTEGER",
    ValueType.FLOAT: "REAL",
    ValueType.BOOLEAN: "BOOLEAN",
    ValueType.DATETIME: "TIMESTAMP",
}
_SCHEMA = """
CREATE TABLE event_map_type (ocel_type TEXT PRIMARY KEY, ocel_type_map TEXT);
CREATE TABLE object_map_type (ocel_type TEXT PRIMARY KEY, ocel_type_map TEXT);
CREATE TABLE event (
    ocel_id TEXT PRIMARY KEY, ocel_type TEXT REFERENCES event_map_type (ocel_type));
CREATE TABLE object (
    ocel_id TEXT PRIMARY KEY, ocel_type TEXT REFERENCES object_map_type (ocel_type));
CREATE TABLE event_object (
    ocel_event_id TEXT REFERENCES event (ocel_id),
    ocel_object_id TEXT REFERENCES object (ocel_id),
    ocel_qualifier TEXT,
    PRIMARY KEY (ocel_event_id, ocel_object_id, ocel_qualifier));
CREATE TABLE object_object (
    ocel_source_id TEXT REFERENCES object (ocel_id),
    ocel_target_id TEXT REFERENCES object (ocel_id),
    ocel_qualifier TEXT,
    PRIMARY KEY (ocel_source_id, ocel_target_id, ocel_qualifier));
"""
_FIRST_COLUMNS = {
    "event": ["ocel_id TEXT PRIMARY KEY REFERENCES event (ocel_id)", "ocel_time TIMESTAMP"],
    "object": [
        "ocel_id TEXT REFERENCES object (ocel_id)",
        "ocel_time TIMESTAMP",
        "ocel_changed_field TEXT",
    ],
}


def write_ocel_sqlite(ocel: Ocel, path: Path) -> None:
    with closing(sqlite3.connect(path)) as db:
        # The file takes its name only when it is whole, so it needs no journal.
        db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_SCHEMA}")
        objects = _create_tables(db, "object", ocel.object_types, ocel.export.notes)
        events = _create_tables(db, "event", ocel.event_types, ocel.export.notes)
        for item in ocel.objects():
            db.execute("INSERT INTO object VALUES (?, ?)", item[:2])
            _insert_changes(objects[item.type], item)
            links = [(item.id, target, qualifier) for target, _, qualifier in item.links]
            db.executemany("INSERT INTO object_object VALUES (?, ?, ?)", links)
        for event in ocel.events():
            db.execute("INSERT INTO event VALUES (?, ?)", event[:2])
            events[event.type].insert((event.id, event.time), event.values)
            links = [(event.id, target, qualifier) for target, _, qualifier in event.links]
            db.executemany("INSERT INTO event_object VALUES (?, ?, ?)", links)
        db.commit()


class _Table:
    def __init__(self, db: sqlite3.Connection, kind: str, suffix: str, types: Types) -> None:
        self._db = db
        self._types = types
        self.columns: dict[str, str] = {}
        for name in types:
            taken = (*_OWN_COLUMNS, *self.columns.values())
            self.columns[name] = free_name(name.replace("\0", "_"), taken)
        layout = _FIRST_COLUMNS[kind] + [
            f"{quoted(column)} {_SQL_TYPES[types[name]]}" for name, column in self.columns.items()
        ]
        if len(layout) > db.getlimit(sqlite3.SQLITE_LIMIT_COLUMN):
            raise R2egError(
                f"{suffix} has {len(types):,} attributes, more than a SQLite table can hold. "
                "Export to .jsonocel instead."
            )
        table = quoted(f"{kind}_{suffix}")
        db.execute(f"CREATE TABLE {table} ({', '.join(layout)})")
        self._insert = f"INSERT INTO {table} VALUES ({', '.join('?' * len(layout))})"

    def insert(self, first: tuple[object, ...], values: Iterable[tuple[str, str | None]]) -> None:
        texts = dict(values)
        cells = (_cell(texts.get(name), kind) for name, kind in self._types.items())
        self._db.execute(self._insert, (*first, *cells))


def _create_tables(
    db: sqlite3.Connection, kind: str, types: dict[str, Types], notes: list[str]
) -> dict[str, _Table]:
    tables, taken = {}, ["object", "map_type"]  # the tables of links and of types
    for owner, own in types.items():
        words = re.findall(r"[^\W_]+", owner)
        taken.append(free_name("".join(w[0].upper() + w[1:] for w in words) or "Type", taken))
        db.execute(f"INSERT INTO {kind}_map_type VALUES (?, ?)", (owner, taken[-1]))
        tables[owner] = _Table(db, kind, taken[-1], own)
        notes += [
            f"{owner}.{name} is called {column}, since SQLite would take it for another column."
            for name, column in tables[owner].columns.items()
            if column != name
        ]
    return tables


def _insert_changes(table: _Table, item: Object) -> None:
    """One row with the first values, then a row for each change."""
    start = item.changes[0][0] if item.changes else _BEGINNING
    first = [(name, text) for time, name, text in item.changes if time == start]
    table.insert((item.id, start, None), first)
    for time, name, text in item.changes[len(first) :]:
        table.insert((item.id, time, table.columns[name]), [(name, text)])


def _cell(text: str | None, kind: ValueType) -> object:
    if text is None:
        return None
    match kind:
        case ValueType.INTEGER:
            return int(text)
        case ValueType.FLOAT:  # SQLite would turn a NaN into NULL
            return float(text) if math.isfinite(float(text)) else text
        case ValueType.BOOLEAN:
            return text == "true"
        case _:
            return text
