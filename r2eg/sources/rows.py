"""Rows that come from a driver one by one."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from r2eg.sources.landing import BATCH_BYTES

_CELL_BYTES = 48  # what Python spends on a value besides its text


def text_batches(
    rows: Iterable[Sequence[bytes | None]], binary: Container[int] = ()
) -> Iterator[pa.Table]:
    """Batches of bounded size. Columns hold text, except at the `binary` positions."""
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += _CELL_BYTES * len(row) + sum(map(len, filter(None, row)))
        if size > BATCH_BYTES:
            yield _table(batch, binary)
            batch, size = [], 0
    if batch:
        yield _table(batch, binary)


def _table(rows: list[Sequence[bytes | None]], binary: Container[int]) -> pa.Table:
    return pa.table(
        {
            f"c{i}": pa.array(values, pa.binary()).view(pa.binary() if i in binary else pa.string())
            for i, values in enumerate(zip(*rows, strict=True))
        }
    )


def grouped(rows: Iterable[tuple[Any, ...]]) -> dict[Any, list[tuple[Any, ...]]]:
    """The rest of each row, by its first value."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[0]].append(row[1:])
    return groups
