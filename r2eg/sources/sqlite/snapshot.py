"""One read transaction on a SQLite file."""

import os
import re
from collections.abc import Callable, Generator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

import adbc_driver_manager as adbc
import adbc_driver_sqlite
import pyarrow as pa

from r2eg.base.errors import R2egError
from r2eg.sources.background import Worker
from r2eg.sources.landing import BATCH_BYTES

LOCK_WAIT_SECONDS = 5.0
_Result = TypeVar("_Result")
_NOISE = re.compile(
    r"^\w+: |\[(?:SQLite|sqlite)\] |[Ff]ailed to [\w ]+: |\s*\n?[Qq]uery:.*", re.DOTALL
)


class QueryError(Exception):
    """SQLite refused a statement, or could not finish it."""


class Snapshot:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._worker = Worker()
        self._handles: list[Any] = []  # closed last to first
        try:
            self._worker.run(self._connect)
            self.rows(f"PRAGMA busy_timeout = {int(LOCK_WAIT_SECONDS * 1000)}")
            self.rows("PRAGMA query_only = true")
            self.rows("BEGIN")
            self.rows("SELECT count(*) FROM sqlite_schema")  # the first read fixes the snapshot
        except BaseException as error:
            self.close()
            if isinstance(error, QueryError | adbc.Error):
                raise R2egError(
                    f"Cannot open {path}: {_cause(error)}. Check the permissions of the file and "
                    "its folder. If a program crashed while writing it, open it once with sqlite3."
                ) from error
            raise

    def _connect(self) -> None:
        path = self._path.resolve()
        # SQLite reads a WAL database only if it can make two files beside it. Where it cannot and
        # there is no journal, nobody has the database open.
        frozen = not os.access(path.parent, os.W_OK) and _is_idle_wal(path)
        database = adbc_driver_sqlite.connect(f"{path.as_uri()}?mode=ro&immutable={int(frozen)}")
        self._handles.append(database)
        self._connection = adbc.AdbcConnection(database)
        self._handles.append(self._connection)

    def meanwhile(self, work: Callable[[], _Result]) -> Future[_Result]:
        """`work` may ask for `rows`."""
        return self._worker.submit(work)

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        """A small result, each of whose columns holds one type."""

        def fetch() -> pa.Table:
            with (
                adbc.AdbcStatement(self._connection) as statement,
                _execute(statement, query, 1024) as reader,
            ):
                return reader.read_all()

        try:
            table = self._worker.run(fetch)
        except (adbc.Error, OSError, pa.ArrowException) as error:
            raise self._failure(error) from error
        return list(zip(*map(_values, table.columns), strict=True))

    def batches(self, query: str, step: int) -> Generator[pa.Table, None, None]:
        """Reads `step` rows at a time, and hands them on once they are worth an INSERT."""

        def fetch() -> Generator[pa.Table, None, None]:
            with (
                adbc.AdbcStatement(self._connection) as statement,
                _execute(statement, query, step) as reader,
            ):
                parts, size = [], 0
                for part in reader:
                    parts.append(part)
                    size += part.get_total_buffer_size()
                    if size > BATCH_BYTES // 2:
                        yield pa.Table.from_batches(parts)
                        parts, size = [], 0
                if parts:
                    yield pa.Table.from_batches(parts)

        stream = fetch()
        try:
            yield from self._worker.ahead(lambda: next(stream, None))
        except (adbc.Error, OSError, pa.ArrowException) as error:
            raise self._failure(error) from error
        finally:
            self._worker.submit(stream.close)

    def _failure(self, error: Exception) -> Exception:
        cause = _cause(error)
        if "is locked" in cause:
            return R2egError(
                f"{self._path} is locked by a program that is writing to it. "
                "Try again when it has finished, or read a copy."
            )
        if re.search("disk image is malformed|not a database|malformed database schema", cause):
            return R2egError(
                f"{self._path} is damaged: {cause}. Restore it from a backup, "
                "or rescue its rows with sqlite3's .recover command."
            )
        return QueryError(cause)

    def close(self) -> None:
        def release() -> None:
            while self._handles:
                self._handles.pop().close()

        self._worker.stop(release)


def _execute(statement: adbc.AdbcStatement, query: str, size: int) -> pa.RecordBatchReader:
    statement.set_options(**{adbc_driver_sqlite.StatementOptions.BATCH_ROWS.value: str(size)})
    statement.set_sql_query(query)
    stream, _ = statement.execute_query()
    return pa.RecordBatchReader.from_stream(stream)


def _values(column: pa.ChunkedArray) -> list[Any]:
    if column.type != pa.string():
        return list(column.to_pylist())
    raw = column.combine_chunks().view(pa.binary()).to_pylist()  # even a name may be invalid UTF-8
    return [None if text is None else text.decode(errors="backslashreplace") for text in raw]


def _is_idle_wal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(19)[18:] == b"\2" and not Path(f"{path}-wal").exists()


def _cause(error: Exception) -> str:
    return _NOISE.sub("", str(error)).strip()
