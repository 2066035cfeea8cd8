"""What a loosely typed column holds, and how to select it so that ADBC changes no value.

ADBC gives a column the widest type in its first batch. Later it fails on some other types and
silently coerces the rest. So a leading row pins each type, and a guard stops the scan at a value
that would be coerced.
"""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import pyarrow as pa

from r2eg.base.catalog import Column
from r2eg.base.errors import counted
from r2eg.base.notices import Notice, mixed_types
from r2eg.base.quoting.source_sql import backticked
from r2eg.base.values import ValueType
from r2eg.sources.conversions import FLAG
from r2eg.sources.landing import Arrival, Conversion
from r2eg.sources.sqlite.snapshot import Snapshot

EXACT_DOUBLES = 2**53  # a double holds every integer below this
_COLUMNS_A_QUERY = 250  # SQLite allows 2,000 aggregates
_KINDS, _BITS = range(5), 10  # so that five counts fit a double
_PINS = {
    ValueType.INTEGER: ("0", pa.int64()),
    ValueType.FLOAT: ("0.5", pa.float64()),
    ValueType.TEXT: ("''", pa.string()),
    ValueType.BYTES: ("x'00'", pa.binary()),
}
_WHOLE = Conversion(ValueType.INTEGER, "{0} = trunc({0}) AND abs({0}) < 9223372036854775808.0")


@dataclass(frozen=True)
class Census:
    """How many values of each storage class a column has."""

    integers: int
    reals: int
    texts: int
    blobs: int
    long_integers: int  # that a double would change
    bytes: int

    @property
    def values(self) -> int:
        return self.integers + self.reals + self.texts + self.blobs


NO_VALUES = Census(0, 0, 0, 0, 0, 0)


def take_census(
    snapshot: Snapshot, columns: list[Column], rows: str, limit: int | None = None
) -> tuple[int, list[Census]]:
    """How many rows the FROM clause `rows` has, up to a `limit` below 1,024, and their census."""
    count, found = 0, []
    for start in range(0, max(len(columns), 1), _COLUMNS_A_QUERY):
        part = columns[start : start + _COLUMNS_A_QUERY]
        values = "".join(
            f", {backticked(c.name)} COLLATE BINARY AS c{i}" for i, c in enumerate(part)
        )
        sums = "".join(_sums_sql(f"c{i}", packed=bool(limit)) for i in range(len(part)))
        ((count, *row),) = snapshot.rows(
            f"SELECT count(*){sums} FROM (SELECT 0{values} {rows} LIMIT {limit or -1})"
        )
        numbers = map(int, row)
        for _ in part:
            if limit:
                packed = next(numbers)
                counts = [(packed >> kind * _BITS) % 2**_BITS for kind in _KINDS]
            else:
                counts = [next(numbers) for _ in _KINDS]
            short, reals, texts, blobs, long = counts
            found.append(Census(short + long, reals, texts, blobs, long, next(numbers)))
    return count, found


def _sums_sql(value: str, *, packed: bool) -> str:
    """Planning a sum takes longer than running it over a sample, so there the counts share one."""
    kind = (
        f"CASE typeof({value}) WHEN 'integer' THEN 4 * ({value} != CAST({value} AS REAL)) "
        "WHEN 'real' THEN 1 WHEN 'text' THEN 2 WHEN 'blob' THEN 3 END"
    )
    terms = [f"1 << {_BITS} * {kind}"] if packed else [f"{kind} = {each}" for each in _KINDS]
    return "".join(f", total({term})" for term in (*terms, f"octet_length({value})"))


@dataclass(frozen=True)
class Selection:
    """How one column is selected."""

    column: Column
    census: Census
    is_certain: bool  # the census saw every row

    @cached_property
    def is_mixed(self) -> bool:
        held = self.census
        kinds = bool(held.integers or held.reals) + bool(held.texts) + bool(held.blobs)
        return kinds > 1 or bool(held.reals and held.long_integers)

    @cached_property
    def type(self) -> ValueType:
        held, declared = self.census, _declared_type(self.column)
        if self.is_mixed or held.texts:
            return ValueType.TEXT
        if held.blobs:
            return ValueType.BYTES
        if held.reals:
            return ValueType.FLOAT
        if not held.integers:
            is_whole = self.is_certain and self._is_decimal and declared is ValueType.FLOAT
            return ValueType.INTEGER if is_whole else declared
        # SQLite stores 5.00 as an integer, so fractions may well follow in a DECIMAL column.
        may_have_fractions = self._is_decimal and not self.is_certain and not held.long_integers
        return ValueType.FLOAT if may_have_fractions else ValueType.INTEGER

    @property
    def _is_decimal(self) -> bool:
        return bool(re.search("(?i)dec|num|money", self.column.declared))

    @property
    def pin(self) -> str:
        return _PINS[self.type][0]

    @property
    def arrow_type(self) -> pa.DataType:
        return _PINS[self.type][1]

    @property
    def value(self) -> str:
        name = backticked(self.column.name)
        return as_text_sql(name) if self.is_mixed else name

    def guards(self, is_stored: bool) -> list[str]:
        """Conditions, true of a value that ADBC would coerce. Numbers < text < blobs."""
        if self.is_certain or self.is_mixed or self.type.is_number:
            return []
        value = f"+{backticked(self.column.name)} COLLATE BINARY"
        if self.type is ValueType.BYTES:
            return [f"{value} < x''"]
        never_numbers = is_stored and affinity(self.column) == "text"
        return [f"{value} >= x''"] + ([] if never_numbers else [f"{value} < ''"])

    @property
    def may_round_integers(self) -> bool:
        return self.type is ValueType.FLOAT and not self.is_certain

    @property
    def surprise(self) -> str:
        """A condition, true of a value that calls for a full census."""
        name = backticked(self.column.name)
        if self.is_mixed:
            return "true"
        if self.type is ValueType.FLOAT:
            return f"+{name} COLLATE BINARY NOT BETWEEN {1 - EXACT_DOUBLES} AND {EXACT_DOUBLES - 1}"
        kind = {ValueType.INTEGER: "integer", ValueType.TEXT: "text"}.get(self.type, "blob")
        return f"typeof({name}) NOT IN ('{kind}', 'null')"

    @property
    def arrival(self) -> Arrival:
        column = (
            self.column if self.column.type is self.type else replace(self.column, type=self.type)
        )
        if self.type is ValueType.INTEGER and "BOOL" in column.declared.upper():
            return Arrival(column, (FLAG,))
        if self.type is ValueType.FLOAT and self._is_decimal and not self.census.reals:
            return Arrival(column, (_WHOLE,))
        return Arrival(column)

    def warning(self, table: str) -> Notice:
        held = self.census
        kinds = zip(
            (held.integers, held.reals, held.texts, held.blobs),
            ("integer", "float", "text", "blob"),
            strict=True,
        )
        listed = ", ".join(counted(count, noun) for count, noun in kinds if count)
        return mixed_types(f"{table}.{self.column.name}", listed)


def as_text_sql(value: str) -> str:
    """A value of any storage class. SQLite prints as many digits as a float needs."""
    return f"CASE typeof({value}) WHEN 'blob' THEN quote({value}) ELSE CAST({value} AS TEXT) END"


def affinity(column: Column) -> str:
    """`numeric`, `text` or `none`, by SQLite's rules."""
    declared = column.declared.upper()
    if "INT" in declared:
        return "numeric"
    if re.search("CHAR|CLOB|TEXT", declared):
        return "text"
    return "none" if "BLOB" in declared or declared in ("", "ANY") else "numeric"


def _declared_type(column: Column) -> ValueType:
    for pattern, value_type in (
        ("INT|BOOL", ValueType.INTEGER),
        ("CHAR|CLOB|TEXT", ValueType.TEXT),
        ("BLOB", ValueType.BYTES),
        ("REAL|FLOA|DOUB|DEC|NUM|MONEY", ValueType.FLOAT),
    ):
        if re.search(pattern, column.declared.upper()):
            return value_type
    return ValueType.TEXT
