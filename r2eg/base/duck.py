"""Connections to DuckDB that never reach the network."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb

from r2eg.base.errors import R2egError
from r2eg.base.files import scratch_folder
from r2eg.base.quoting.sql import literal

if TYPE_CHECKING:
    import pyarrow as pa

Connection = duckdb.DuckDBPyConnection
_BUFFERS_SHARE = 0.75
_MODEST_LIMIT = "1200MB"
_LONGEST_LIST = 300_000  # beyond that, handing it over takes longer than the joins
_Result = TypeVar("_Result")


def connect(
    path: Path | None = None,
    *,
    read_only: bool = False,
    spill_to: Path | None = None,
    block_size: int | None = None,
    threads: int | None = None,
) -> Connection:
    """Open a database file, or an in-memory database."""
    settings: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
    }
    if spill_to:
        settings["temp_directory"] = str(spill_to)
    if block_size:
        settings["default_block_size"] = block_size
    if threads:
        settings["threads"] = threads
    db = duckdb.connect(str(path or ":memory:"), read_only=read_only, config=settings)
    db.execute("SET enable_progress_bar = false; SET GLOBAL TimeZone = 'UTC'")
    return db


def limit_memory(db: Connection, limit: str | None) -> None:
    """DuckDB counts only its buffers, so it gets less than the limit."""
    if not limit:
        return
    try:
        db.execute(f"SET memory_limit = {literal(limit)}")
        size = one_value(db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))")
    except (duckdb.ParserException, duckdb.InvalidInputException):
        raise R2egError(f"{limit!r} is not an amount of memory. Write it like 2GB.") from None
    db.execute(f"SET memory_limit = '{int(size * _BUFFERS_SHARE)}B'")


def limit_memory_like(db: Connection, other: Connection) -> None:
    limit = one_value(other, "SELECT current_setting('memory_limit')")
    db.execute(f"SET memory_limit = {literal(limit)}")


def in_modest_memory(work: Callable[[str | None], _Result], limit: str | None) -> _Result:
    """For work that would fill any memory, and can start again. It gets the limit to keep to."""
    try:
        return work(limit or _MODEST_LIMIT)
    except duckdb.OutOfMemoryException:
        if limit:
            raise
    return work(None)


def bare_connection(db: Connection) -> Connection:
    """To the same database, for another thread. It has temporary tables of its own."""
    other = db.cursor()
    other.execute("SET enable_progress_bar = false")
    return other


def another_connection(db: Connection) -> Connection:
    """The same with the variables of `db`, which the views of a finished build may need."""
    other = bare_connection(db)
    for variable, value in db.execute("SELECT name, value FROM duckdb_variables()").fetchall():
        other.execute(f"SET VARIABLE {variable} = {literal(value)}")
    return other


@contextmanager
def scratch(memory_limit: str | None = None) -> Iterator[Connection]:
    """An in-memory database that spills to a temporary folder, not to the working directory."""
    with (
        scratch_folder() as folder,
        connect(spill_to=folder / "spill") as db,
    ):
        limit_memory(db, memory_limit)
        yield db


def arrow_batches(db: Connection, query: str, rows: int = 1_000_000) -> Iterator["pa.RecordBatch"]:
    """Arrow makes an OSError of any failure in mid-stream, which hides that it is DuckDB's."""
    try:
        yield from db.sql(query).to_arrow_reader(rows)
    except OSError as error:
        is_memory = str(error).startswith("Out of Memory")
        raise (duckdb.OutOfMemoryException if is_memory else duckdb.IOException)(error) from None


def copy_rows(
    origin: Connection, query: str, target: Connection, table: str, *, temporary: bool = False
) -> None:
    """Into a new table of another database, with no file between them."""
    target.register("incoming", origin.sql(query).__arrow_c_stream__())
    target.execute(
        f"CREATE OR REPLACE {'TEMP' if temporary else ''} TABLE {table} AS FROM incoming"
    )
    target.unregister("incoming")


@contextmanager
def as_list(db: Connection, query: str) -> Iterator[str]:
    """What to write after IN, for a query of one column.

    DuckDB takes a list down into a view's joins, but joins all rows before it applies a subquery.
    Under an OR it would try each row against each item, so use none.
    """
    if one_value(db, f"SELECT count(*) FROM ({query})") not in range(1, _LONGEST_LIST):
        yield f"({query})"
        return
    db.execute(f"SET VARIABLE listed = (SELECT list(#1) FROM ({query}))")
    yield "getvariable('listed')"
    db.execute("RESET VARIABLE listed")


def one_row(db: Connection, query: str, parameters: object = None) -> tuple[Any, ...]:
    """The result of a query that always gives one row."""
    (row,) = db.execute(query, parameters).fetchall()
    return row


def one_value(db: Connection, query: str, parameters: object = None) -> Any:
    return one_row(db, query, parameters)[0]
