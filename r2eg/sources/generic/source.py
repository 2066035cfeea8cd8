"""A database of any other dialect as a source. Its rows pass through Python."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from r2eg.catalog import Column
from r2eg.duck import Connection
from r2eg.errors import R2egError
from r2eg.sources import statements
from r2eg.sources.address import Address
from r2eg.sources.base import Loaded, Reading, Source, SourceTable
from r2eg.sources.generic.printing import ColumnPrinter
from r2eg.sources.generic.schema import read_tables
from r2eg.sources.landing import Arrival, convert, land
from r2eg.sources.rows import text_batches
from r2eg.values import ValueType

_SNAPSHOT_LEVELS = ("SNAPSHOT", "REPEATABLE READ", "SERIALIZABLE")
# With no parameters, % and : reach the server as they are.
_STREAMED: dict[str, Any] = {"no_parameters": True, "stream_results": True, "max_row_buffer": 500}


class GenericSource(Source):
    def __init__(self, address: Address, schemas: Sequence[str]) -> None:
        self.description = address.description
        self.warnings = []
        self._address = address
        self._connection = _connect(address)
        self._dialect = self._connection.dialect
        try:
            self._begin()
            found = read_tables(self._connection, schemas, self.warnings)
        except BaseException as error:
            self.close()
            if isinstance(error, sa.exc.SQLAlchemyError):
                raise statements.no_catalog(self.description, self._cause(error)) from None
            raise
        self._tables = {table.name: table for table, _ in found}
        self._relations = {table.name: ".".join(map(self._quote, parts)) for table, parts in found}

    def _begin(self) -> None:
        """Ask for as much as the dialect has. Whatever it has not, nothing is ever committed."""
        if not any(map(self._isolate, _SNAPSHOT_LEVELS)):
            self.warnings.append(
                "This database offers r2eg no snapshot. Read it while nothing writes to it."
            )
        try:
            self._connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        except sa.exc.DBAPIError:
            self._connection.rollback()

    def _isolate(self, level: str) -> bool:
        try:
            self._connection.execution_options(isolation_level=level)
        except (sa.exc.SQLAlchemyError, NotImplementedError):
            return False
        if level != "SNAPSHOT":
            return True
        # SQL Server takes this level, and fails later if the database has it switched off.
        try:
            switch = "SELECT snapshot_isolation_state FROM sys.databases WHERE name = DB_NAME()"
            return bool(self._connection.exec_driver_sql(switch).scalar() == 1)
        except sa.exc.DBAPIError:
            return self._dialect.name != "mssql"
        finally:
            self._connection.rollback()

    def tables(self) -> dict[str, SourceTable]:
        return self._tables

    def describe_query(self, name: str, query: str) -> SourceTable:
        rows = statements.query_sql(name, query, self._dialect.name)
        no_rows = f"SELECT * FROM {rows} q WHERE 1 = 0"
        with self._result(no_rows, lambda cause: statements.bad_query(name, cause)) as result:
            columns = [Column(str(column)) for column in result.keys()]  # noqa: SIM118 (no dict)
        return statements.query_table(name, query, columns)

    def load(
        self, reading: Reading, db: Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        name, columns = reading.table.name, statements.columns_of(reading)
        values = ", ".join(self._quote(column.name) for column in columns)
        rows = statements.rows_sql(
            reading, self._relations.get(name), self._dialect.name, self._quote
        )
        printers = [ColumnPrinter() for _ in columns]
        printing = [printer.print for printer in printers or [ColumnPrinter()]]
        arrivals = [Arrival(replace(column, type=ValueType.TEXT)) for column in columns]
        query = f"SELECT {values or 0} {rows}"
        with self._result(query, lambda cause: statements.unreadable(reading, cause)) as result:
            texts = ([show(v) for show, v in zip(printing, row, strict=True)] for row in result)
            loaded = land(name, arrivals, text_batches(texts), db, target, advance)
        loaded.warnings.extend(
            f"{name}.{column.name} is kept as text, since it mixes types: {printer.mixture}."
            for column, printer in zip(columns, printers, strict=True)
            if printer.mixture
        )
        return convert(name, loaded, [printer.conversions for printer in printers], db, target)

    @contextmanager
    def _result(self, query: str, explain: Callable[[str], R2egError]) -> Iterator[sa.Result[Any]]:
        try:
            result = self._connection.exec_driver_sql(query, execution_options=_STREAMED)
            yield result
            result.close()
        except sa.exc.DBAPIError as error:
            if error.connection_invalidated:
                raise statements.connection_lost(self.description, self._cause(error)) from None
            raise explain(self._cause(error)) from None

    def _quote(self, name: str) -> str:
        quoted = self._dialect.identifier_preparer.quote(name)
        # SQLAlchemy doubles a % for drivers that look for parameters, which ours are told not to.
        return quoted.replace("%%", "%") if quoted.count("%") > name.count("%") else quoted

    def _cause(self, error: Exception) -> str:
        return self._address.masked(_first_line(error))

    def close(self) -> None:
        with suppress(sa.exc.SQLAlchemyError):
            self._connection.close()


def _connect(address: Address) -> sa.Connection:
    try:
        return sa.create_engine(address.url(), poolclass=sa.NullPool).connect()
    except sa.exc.NoSuchModuleError:
        raise R2egError(
            f"SQLAlchemy knows no database called {address.scheme!r}. Check the start of the URL "
            "(postgresql, mysql, mariadb, sqlite, mssql, oracle), or install that dialect."
        ) from None
    except ImportError as error:
        raise R2egError(
            f"The driver for {address.scheme}:// is not installed: {error}. "
            f"Install the package that provides {error.name or 'it'} with pip."
        ) from None
    except (sa.exc.SQLAlchemyError, TypeError, ValueError) as error:
        raise address.unreachable(_first_line(error)) from None


def _first_line(error: Exception) -> str:
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
