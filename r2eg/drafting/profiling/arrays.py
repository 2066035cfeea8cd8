"""A profiled table's values as arrays, each read when it is first needed."""

import re
from datetime import UTC
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from r2eg.base.catalog import Condition
from r2eg.base.duck import Connection
from r2eg.drafting.profiling.profile import ColumnProfile, TableProfile, TimeProfile
from r2eg.drafting.profiling.time_columns import is_placeholder_sql
from r2eg.review.cells import NULL, Cells, Codes, Mask, Rows, Seconds, code_sql, joined, read_cells

_MOST_COMPARED = 60
_MOST_GROUPS = 300
_DIGITS = re.compile("[0-9]+")


class TableArrays:
    """A small table is held whole. Of a large one, only single columns are."""

    def __init__(self, db: Connection, table: TableProfile) -> None:
        self.db, self.table = db, table
        self._is_small = table.sampled == table.rows
        self._serials: dict[str, Codes] = {}
        self._floats: dict[str, Seconds] = {}
        self._value_codes: dict[str, dict[str, int]] = {}

    def codes(self, name: str) -> Codes:
        column = self.table.columns[name]
        if column.codes is None:
            column.codes = self._read(code_sql(column.column))
        return column.codes

    def joined_codes(self, names: tuple[str, ...], rows: Rows | slice = slice(None)) -> Codes:
        return joined([self.codes(name)[rows] for name in names])

    def cells(self, rows: Rows) -> Cells:
        """Of the columns that vary."""
        if self._is_small:
            return self._all_cells.take(rows)
        columns = [column.column for column in self._compared]
        return read_cells(self.db, self.table.sql, "rowid", columns, rows)

    def serials(self, name: str) -> Codes:
        """The running number in a value with no letters: 42 in `042/2024`. Else its code."""
        if name not in self._serials:
            self._serials[name] = self._read_serials(self.table.columns[name])
        return self._serials[name]

    def numbers(self, name: str) -> NDArray[np.float64]:
        return self._float_column(f"{self.table.columns[name].column.sql}::DOUBLE")

    def seconds(self, time: TimeProfile) -> Seconds:
        if len(time.sample) == self.table.rows and time.sql not in self._floats:
            known = (t.replace(tzinfo=UTC).timestamp() if t else np.nan for t in time.sample)
            self._floats[time.sql] = np.fromiter(known, np.float64)
        if time.sql not in self._floats:
            self._floats[time.sql] = self._read(
                f"CASE WHEN NOT {is_placeholder_sql('t')} THEN epoch(t) END", f"{time.sql} AS t"
            )
        return self._floats[time.sql]

    @property
    def first_times(self) -> Seconds | None:
        return self.seconds(self.table.first_time) if self.table.first_time else None

    def value_codes(self, name: str) -> dict[str, int]:
        """The commonest values of a column, as text, with their codes."""
        if name not in self._value_codes:
            codes = self.codes(name)
            found = self.db.execute(
                f"SELECT {self.table.columns[name].text} AS value, any_value(rowid) "
                f"FROM {self.table.sql} WHERE value IS NOT NULL GROUP BY value "
                f"ORDER BY count(*) DESC, value LIMIT {_MOST_GROUPS}"
            )
            self._value_codes[name] = {value: int(codes[row]) for value, row in found.fetchall()}
        return self._value_codes[name]

    def passing(self, when: Condition) -> Mask:
        """For a condition that only lists values."""
        passes = np.ones(self.table.rows, bool)
        for name, values in when.items():
            assert isinstance(values, tuple)
            passes &= np.isin(self.codes(name), [self.value_codes(name)[str(v)] for v in values])
        return passes

    @cached_property
    def _compared(self) -> list[ColumnProfile]:
        table = self.table
        varying = [
            column
            for column in table.columns.values()
            if column.distinct > 1 and column.name not in table.secrets and not column.is_row_number
        ]
        return sorted(varying, key=lambda column: -column.distinct)[:_MOST_COMPARED]

    @cached_property
    def _all_cells(self) -> Cells:
        names = tuple(column.name for column in self._compared)
        codes = np.array([self.codes(name) for name in names], np.int64)
        return Cells(names, codes.reshape(len(names), self.table.rows).T)

    def _read_serials(self, column: ColumnProfile) -> Codes:
        if not column.is_text or column.is_worded or all(map(str.isdecimal, column.values)):
            return self.codes(column.name)
        runs = [found for value in column.values if (found := _DIGITS.findall(value))]
        if len(runs) < 0.9 * len(column.values):
            return self.codes(column.name)
        busiest = max(range(min(map(len, runs))), key=lambda i: len({each[i] for each in runs}))
        digits = f"regexp_extract_all({column.text}, '[0-9]+')[{busiest + 1}]"
        return self._read(f"coalesce(TRY_CAST({digits} AS BIGINT), {NULL})")

    def _float_column(self, value: str) -> NDArray[np.float64]:
        if value not in self._floats:
            self._floats[value] = self._read(value)
        return self._floats[value]

    def _read(self, value: str, computed: str = "NULL") -> np.ndarray:
        rows = f"(SELECT rowid AS position, *, {computed} FROM {self.table.sql})"
        found = self.db.sql(f"SELECT position, {value} FROM {rows}").to_arrow_table()
        positions, values = (column.to_numpy() for column in found.columns)
        ordered: np.ndarray = values[np.argsort(positions, kind="stable")]  # cheaper than ORDER BY
        return ordered
