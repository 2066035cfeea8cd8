"""Arrow batches as a file, in about half the time that DuckDB's COPY takes."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
from pyarrow import csv


def write_lines(path: Path, header: str, batches: Iterable[pa.RecordBatch]) -> int:
    """Their one column holds whole lines, which lie end to end in its buffer. Gives the count."""
    rows = 0
    with path.open("wb") as file:
        file.write(header.encode())
        for batch in filter(len, batches):
            lines = batch.column(0)
            _, offsets, text = lines.buffers()
            starts = memoryview(offsets).cast("i")
            file.write(text[starts[lines.offset] : starts[lines.offset + len(lines)]])
            rows += len(lines)
    return rows


def write_cells(path: Path, header: str, batches: Iterable[pa.RecordBatch]) -> int:
    """Text is always quoted, and a null is an empty cell. Gives the count."""
    rows = 0
    with path.open("wb") as file:
        file.write(header.encode())
        for batch in filter(len, batches):
            csv.write_csv(
                batch, file, csv.WriteOptions(include_header=False, batch_size=len(batch))
            )
            rows += len(batch)
    return rows
