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
        f"lambda cell: row({', '.join(value(Column('', kind, 'cell')) for value in values)}))"
        for kind, positions in by_type.items()
    )
    found = db.sql(f"SELECT {lists} FROM {rows}").to_arrow_table()
    count, arrays = found.num_rows, {}
    for positions, listed in zip(by_type.values(), found.columns, strict=True):
        by_column = np.arange(count * len(positions)).reshape(count, len(positions)).T.ravel()
        fields = listed.combine_chunks().flatten().take(by_column).flatten()
        for place, position in enumerate(positions):
            arrays[position] = [field.slice(place * count, count) for field in fields]
    return [[arrays[position][at] for position in range(len(columns))] for at in range(len(values))]
