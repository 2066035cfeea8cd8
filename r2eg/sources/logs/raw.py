"""What every reader fills: temporary tables of a log's text, as the file has it.

`turn` is a row's place in the file. A value's `owner` is the `turn` of its event or object, and
its `hint` is the type that the file gives for this one value, if it does.
"""

from dataclasses import dataclass, field
from typing import Literal

import pyarrow as pa

from r2eg.duck import Connection
from r2eg.values import ValueType

Kind = Literal["event", "object"]
Declared = dict[str, dict[str, ValueType | None]]  # by type and attribute; None if unknown

TABLES = {
    "raw_event": ("turn", "id", "type", "time"),
    "raw_object": ("turn", "id", "type"),
    "raw_event_value": ("turn", "owner", "name", "value", "hint"),
    "raw_object_value": ("turn", "owner", "name", "value", "hint", "time"),
    "raw_event_link": ("turn", "source", "target", "qualifier"),
    "raw_object_link": ("turn", "source", "target", "qualifier"),
}
_NUMBERS = ("turn", "owner")
_BATCH_ROWS = 100_000
_TYPE_NAMES = {
    name: value_type
    for value_type, names in {
        ValueType.TEXT: "string str text id",
        ValueType.INTEGER: "integer int long",
        ValueType.FLOAT: "float double real number",
        ValueType.BOOLEAN: "boolean bool",
        ValueType.DATETIME: "time date datetime timestamp",
    }.items()
    for name in names.split()
}


def value_type_named(name: str | None) -> ValueType | None:
    return _TYPE_NAMES.get((name or "").strip().lower())


@dataclass
class RawLog:
    is_xes: bool = False
    declared: dict[Kind, Declared] = field(default_factory=lambda: {"event": {}, "object": {}})
    warnings: list[str] = field(default_factory=list)

    def declare(self, kind: Kind, owner: str, name: str, type_name: str | None) -> None:
        value_type = self.declared[kind].setdefault(owner, {})[name] = value_type_named(type_name)
        if value_type is None and type_name:
            self.warnings.append(
                f"{owner}.{name} has the type {type_name!r}, which OCEL 2.0 does not know. "
                "Its values keep the type that they are written in."
            )


class Rows:
    """Rows on their way into one table. `add` takes all of a row but its `turn`, and gives that."""

    def __init__(self, db: Connection, table: str) -> None:
        self._db = db
        self._table = table
        self._rows: list[tuple[object, ...]] = []
        self.count = 0

    def add(self, *row: object) -> int:
        self._rows.append(row)
        self.count += 1
        if self.count % _BATCH_ROWS == 0:
            self.flush()
        return self.count - 1

    def flush(self) -> None:
        if not self._rows:
            return
        names = TABLES[self._table]
        columns = [range(self.count - len(self._rows), self.count), *zip(*self._rows, strict=True)]
        arrays = [
            pa.array(column, pa.int64() if name in _NUMBERS else pa.string())
            for name, column in zip(names, columns, strict=True)
        ]
        self._db.register("raw_batch", pa.table(arrays, names=names))
        try:
            self._db.execute(f"INSERT INTO {self._table} SELECT * FROM raw_batch")
        finally:
            self._db.unregister("raw_batch")
        self._rows.clear()


class RawTables:
    def __init__(self, db: Connection) -> None:
        for table, names in TABLES.items():
            columns = (f"{name} {'BIGINT' if name in _NUMBERS else 'VARCHAR'}" for name in names)
            db.execute(f"CREATE TEMP TABLE {table} ({', '.join(columns)})")
        self._all = [Rows(db, table) for table in TABLES]
        self.events, self.objects, self.event_values, self.object_values = self._all[:4]
        self.event_links, self.object_links = self._all[4:]

    def flush(self) -> None:
        for rows in self._all:
            rows.flush()
