"""One Parquet file as a table."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from r2eg.duck import Connection
from r2eg.errors import R2egError
from r2eg.sources.base import Loaded
from r2eg.sources.tabular.finding import TableFile
from r2eg.sources.tabular.layout import distinct_names
from r2eg.sources.tabular.typed import BATCH_ROWS, declared_column, land_typed, with_value_types


class ParquetTable:
    def __init__(self, file: TableFile) -> None:
        self.file = file
        with self._open() as parquet:
            self.schema = parquet.schema_arrow
        self.names = distinct_names(self.schema.names)
        self.columns = tuple(map(declared_column, self.names, self.schema.types))

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        with self.file.open() as stream:
            try:
                # Spark's INT96 timestamps would wrap round outside 1677 to 2262 as nanoseconds.
                yield pq.ParquetFile(stream, coerce_int96_timestamp_unit="us", pre_buffer=False)
            except (pa.ArrowException, duckdb.NotImplementedException) as error:
                cause = str(error).splitlines()[0].rstrip(".")
                raise R2egError(
                    f"Cannot read {self.file} as Parquet: {cause}. Export it again."
                ) from None

    def load_for_query(
        self, names: Sequence[str], db: Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        """With the file's own types, so that a query can sum decimals and unnest lists."""
        positions = [self.names.index(name) for name in names]
        schema = pa.schema(zip(names, (self.schema.types[at] for at in positions), strict=True))
        # Arrow picks columns by name, and takes a dot for a step into a struct.
        by_name = list(self.names) == self.schema.names and "." not in "".join(names)
        with self._open() as parquet:
            batches = parquet.iter_batches(BATCH_ROWS, columns=names if by_name else None)
            picked = (batch.select(names if by_name else positions) for batch in batches)
            landed = land_typed(self.file.table, schema, picked, db, target, advance)
        landed.warnings.extend(
            f"{self.file.table}: column {at + 1} is called {name!r}, as its own name is blank "
            "or repeated."
            for at, name in zip(positions, names, strict=True)
            if name != self.schema.names[at]
        )
        return landed

    def load(
        self, names: Sequence[str], db: Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        landed = self.load_for_query(names, db, target, advance)
        return with_value_types(self.file.table, landed, db, target)
