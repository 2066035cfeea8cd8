"""Values as whole numbers, so that columns of any types can be compared in bulk.

A whole number is its own code, however it is typed or padded. Any other value has a hash, far
below zero. Blank text counts as 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from r2eg.base.catalog import Column
from r2eg.base.duck import Connection
from r2eg.base.values import ValueType, text_sql
from r2eg.base.wide_rows import read_each

Codes = NDArray[np.int64]
Rows = NDArray[np.int64]  # positions in a table; -1 is no row
Mask = NDArray[np.bool_]
Seconds = NDArray[np.float64]  # since 1970; NaN is no time

NULL = -(2**63) + 1
_HASHES_BELOW = -(2**40)


@dataclass(frozen=True)
class Cells:
    names: tuple[str, ...]
    codes: Codes  # a row for each row, and a column for each name

    def take(self, rows: Rows) -> "Cells":
        return Cells(self.names, np.where(rows[:, None] < 0, NULL, self.codes[rows]))

    def without(self, names: Sequence[str]) -> "Cells":
        kept = [position for position, name in enumerate(self.names) if name not in names]
        return Cells(tuple(self.names[position] for position in kept), self.codes[:, kept])

    def beside(self, other: "Cells") -> "Cells":
        return Cells(self.names + other.names, np.hstack([self.codes, other.codes]))


def code_sql(column: Column) -> str:
    value = column.sql
    match column.type:
        case ValueType.INTEGER:
            return f"coalesce({value}::BIGINT, {NULL})"
        case ValueType.FLOAT:
            is_whole = f"{value} = trunc({value}) AND abs({value}) < 1e15"
            other = _hash_sql(f"round(abs({value}), 4)::VARCHAR")
            code = f"CASE WHEN {is_whole} THEN {value}::BIGINT ELSE {other} END"
        case ValueType.TEXT:
            is_whole = f"regexp_full_match({value}, ' *(-1|[0-9]{{0,18}}) *')"
            whole = f"coalesce(TRY_CAST({value} AS BIGINT), 0)"
            code = f"CASE WHEN {is_whole} THEN {whole} ELSE {_hash_sql(f'rtrim({value})')} END"
        case _:
            code = _hash_sql(text_sql(value, column.type))
    return f"CASE WHEN {value} IS NULL THEN {NULL} ELSE {code} END"


def _hash_sql(text: str) -> str:
    return f"({_HASHES_BELOW} - (hash({text}) >> 2)::BIGINT)"


def joined(columns: Sequence[Codes]) -> Codes:
    """One code for the values of several columns; NULL if any is."""
    whole = columns[0]
    for codes in columns[1:]:
        whole = np.where((whole == NULL) | (codes == NULL), NULL, whole * 1_000_003_019 + codes)
    return whole


def is_value(codes: Codes) -> Mask:
    """Not NULL, nor what schemas write in its place: 0, -1 and blanks."""
    found: Mask = (codes != NULL) & (codes != 0) & (codes != -1)
    return found


def is_number(codes: Codes) -> Mask:
    return codes > _HASHES_BELOW


def read_cells(
    db: Connection, table: str, position: str, columns: Sequence[Column], rows: Rows
) -> Cells:
    """Of the rows whose column `position` holds one of `rows`, in that order."""
    wanted, order = np.unique(rows[rows >= 0], return_inverse=True)
    codes = np.full((len(rows), len(columns)), NULL)
    if len(wanted) and columns:
        db.register("wanted_rows", pa.table({"wanted": wanted}))
        chosen = f"{table} WHERE {position} IN (FROM wanted_rows) ORDER BY {position}"
        (found,) = read_each(db, columns, chosen, code_sql)
        db.unregister("wanted_rows")
        codes[rows >= 0] = np.column_stack([cells.to_numpy() for cells in found])[order]
    return Cells(tuple(column.name for column in columns), codes)
