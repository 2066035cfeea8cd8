"""Connections to DuckDB that never reach the network."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection


def connect(
    path: Path | None = None,
    *,
    read_only: bool = False,
    memory_limit: str | None = None,
    spill_to: Path | None = None,
    block_size: int | None = None,
) -> Connection:
    """Open a database file, or an in-memory database."""
    settings: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
    }
    if memory_limit:
        settings["memory_limit"] = memory_limit
    if spill_to:
        settings["temp_directory"] = str(spill_to)
    if block_size:
        settings["default_block_size"] = block_size
    db = duckdb.connect(str(path or ":memory:"), read_only=read_only, config=settings)
    db.execute("SET enable_progress_bar = false; SET GLOBAL TimeZone = 'UTC'")
    return db


def another_connection(db: Connection) -> Connection:
    """To the same database, for another thread. It has temporary tables of its own."""
    other = db.cursor()
    other.execute("SET enable_progress_bar = false")
    return other


@contextmanager
def scratch() -> Iterator[Connection]:
    """An in-memory database that spills to a temporary folder, not to the working directory."""
    with (
        tempfile.TemporaryDirectory(prefix="r2eg-") as folder,
        connect(spill_to=Path(folder)) as db,
    ):
        yield db


def one_row(db: Connection, query: str, parameters: object = None) -> tuple[Any, ...]:
    """The result of a query that always gives one row."""
    (row,) = db.execute(query, parameters).fetchall()
    return row


def one_value(db: Connection, query: str, parameters: object = None) -> Any:
    return one_row(db, query, parameters)[0]
