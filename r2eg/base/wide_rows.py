"""One expression over each of a table's many columns.

DuckDB takes longer to plan an expression than to run it over a small table. So the columns of one
type go through it together, as a list.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from r2eg.base.catalog import Column
from r2eg.base.duck import Connection
from r2eg.base.values import ValueType


def read_each(
    db: Connection, columns: Sequence[Column], rows: str, *values: Callable[[Column], str]
) -> list[list[pa.Array]]:
    """For each of `values`, an array for each column. `rows` is what follows FROM.

    A value is SQL that goes by a column's type and `sql` alone.
    """
    by_type: dict[ValueType, list[int]] = {}
    for position, column in enumerate(columns):
        by_type.setdefault(column.type, []).append(position)
    lists = ", ".join(
        f"list_transform([{', '.join(columns[position].sql for position in positions)}], "
        f"lambda cell: {value(Column('', kind, 'cell'))})"
        for value in values
        for kind, positions in by_type.items()
    )
    found = iter(db.sql(f"SELECT {lists} FROM {rows}").to_arrow_table().columns)
    results = []
    for _ in values:
        arrays: dict[int, pa.Array] = {}
        for positions in by_type.values():
            arrays.update(zip(positions, _apart(next(found), len(positions)), strict=True))
        results.append([arrays[position] for position in range(len(columns))])
    return results


def _apart(lists: pa.ChunkedArray, width: int) -> list[pa.Array]:
    cells, count = lists.combine_chunks().flatten(), len(lists)
    by_column = cells.take(np.arange(len(cells)).reshape(count, width).T.ravel())
    return [by_column.slice(position * count, count) for position in range(width)]
