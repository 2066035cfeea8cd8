"""What every source of tables offers to staging."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from r2eg.base.catalog import Column
from r2eg.base.duck import Connection
from r2eg.base.notices import Notice
from r2eg.base.quoting.source_sql import quoted_name
from r2eg.config.model import ForeignKey


@dataclass(frozen=True)
class SourceTable:
    name: str  # `schema.table` outside the default schema
    columns: tuple[Column, ...]  # `name`, `declared` and `declared_time` are filled
    primary_key: tuple[str, ...] = ()
    # Spelled as the tables spell their names. `references` may name a table that is missing.
    foreign_keys: tuple[ForeignKey, ...] = ()
    unique_keys: tuple[tuple[str, ...], ...] = ()
    is_view: bool = False  # read only when the config names it
    query: str | None = None  # the config's `sql`
    encoding: str | None = None  # the config's, for a database that does not know its own
    is_denied: bool = False  # the user may read none of it
    denied_columns: tuple[str, ...] = ()  # these are not among `columns`
    # Where the server hides its foreign keys from this user: the columns that could start one.
    hidden_keys: tuple[str, ...] | None = None
    # What the database's own comments say. A `Column` is stored with a build, so it has none.
    comment: str | None = None
    column_comments: Mapping[str, str] = field(default_factory=dict, hash=False)
    # Where `name` does not tell, as for a file or names in capitals: its schema, if that is needed,
    # and its own name; and its columns' names, by those in `columns`.
    stored_name: tuple[str, ...] = ()
    stored_columns: Mapping[str, str] = field(default_factory=dict, hash=False)

    def stored(self, column: str) -> str:
        """A column's name as SQL must have it between quotes."""
        return self.stored_columns.get(column, column)

    def column_sql(self, column: str, dialect: str) -> str:
        return quoted_name(self.stored(column), dialect)

    def name_parts(self, dialect: str) -> tuple[str, ...]:
        """Its schema, if that is needed, and its own name, as SQL must have them between quotes."""
        if self.stored_name:
            return self.stored_name
        return (self.name,) if dialect in ("duckdb", "sqlite") else tuple(self.name.split(".", 1))


def tables_to_read(tables: Mapping[str, SourceTable], named: Collection[str]) -> set[str]:
    """Views are read if they are named, or if nothing is and the user may read only views."""
    stored = {name for name, table in tables.items() if not table.is_view}
    views = {name for name, table in tables.items() if table.is_view and not table.is_denied}
    if views and all(tables[name].is_denied for name in stored):
        return tables.keys() & named if named else views
    return stored | (tables.keys() & named)


@dataclass(frozen=True)
class ReadRequest:
    table: SourceTable
    columns: tuple[str, ...]
    where: str | None = None


@dataclass(frozen=True)
class Loaded:
    columns: tuple[Column, ...]  # as asked for, with `type` and `sql` (`c0`, `c1`, …) filled
    rows: int
    warnings: list[Notice] = field(default_factory=list)


class Source(ABC):
    """An open source. All that is read from it comes from one consistent snapshot."""

    description: str  # for people and the manifest; never a password
    dialect: str  # of its `where` and `sql`, as quoting/source_sql.py names them
    has_row_order = False  # true for files, whose order of rows breaks ties between events
    warnings: list[Notice]  # about the source as a whole

    @abstractmethod
    def tables(self) -> dict[str, SourceTable]:
        """Tables and views, by name, in an order that does not change between runs."""

    def table_names(self) -> list[str]:
        """Of all its tables and views. These come quickly, where `tables` may not."""
        return list(self.tables())

    def table(self, name: str) -> SourceTable | None:
        return self.tables().get(name)

    def narrow(self, names: Collection[str]) -> None:
        """Lets `tables` do without all but these, and those that their foreign keys lead to."""
        return

    def is_known_to_be_empty(self, table: SourceTable) -> bool:
        """Most tables of an ERP are, and to ask can be far quicker than to load."""
        return False

    def expect(self, reading: ReadRequest) -> None:
        """It is likely loaded next. A source may prepare while the caller does other work."""
        return

    def types_without_rows(self, reading: ReadRequest) -> tuple[Column, ...]:
        """The columns that `load` would give, of a table that is known to be empty."""
        raise NotImplementedError

    @abstractmethod
    def describe_query(self, name: str, query: str) -> SourceTable:
        """A query in the source's dialect, as a table."""

    @abstractmethod
    def load(
        self, reading: ReadRequest, db: Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        """Create the temporary table `target`, whose `rowid` counts the rows from 0.

        Each column has its ValueType's DuckDB type. A date or timestamp column whose values
        do not all fit stays as it is, for staging to parse. `advance` is told of rows read.
        """

    def load_loose_matches(
        self,
        child: ReadRequest,
        parent: ReadRequest,
        db: Connection,
        target: str,
    ) -> bool:
        """Find keys that differ as text but that the source's collation or padding accepts.

        The readings name the key columns. Creates the temporary table `target` with the
        child's values (`child0`, …) and the parent's (`parent0`, …) as text, and says if it did.
        """
        return False

    def load_spellings(
        self, reading: ReadRequest, texts: Callable[[], int], db: Connection, target: str
    ) -> bool:
        """Find texts in the reading's one column that differ, but that its collation calls equal.

        If there are any, it creates the temporary table `target` with each `spelling` and a
        number, `id`, that equal ones share, and says so. `texts` counts those that differ.
        """
        return False

    def local_zone(self) -> str | None:
        """The IANA zone of the server's clock, or None if that cannot be learnt."""
        return "UTC"

    @abstractmethod
    def close(self) -> None:
        """Ends the snapshot. It may be called more than once."""
