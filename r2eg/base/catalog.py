"""What staging made of a source: typed tables, and the links between their rows.

Names are the source's own. DuckDB ignores letter case, so each `sql` is a made-up name.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

from r2eg.base.values import ValueType

Scalar = str | int | float | bool | None
Comparison = Literal["<", "<=", ">", ">="]

LINE_COLUMN = "_line"  # a row's position in a file that has no key; it breaks ties, nothing else
NO_ROWS = "staged.no_rows"  # the `sql` of most empty tables. It has the columns of them all.


@dataclass(frozen=True)
class ColumnTest:
    """All that it says must hold."""

    none_of: tuple[Scalar, ...] = ()
    prefixes: tuple[str, ...] = ()
    bounds: tuple[tuple[Comparison, str | int | float], ...] = ()
    timezone: str | None = None  # of a bound that is a time with no offset; None is UTC
    differs_from: str | None = None


Condition = dict[str, tuple[Scalar, ...] | ColumnTest]  # a tuple lists the values that pass


def condition_columns(when: Condition) -> list[str]:
    others = (test.differs_from for test in when.values() if isinstance(test, ColumnTest))
    return [*when, *filter(None, others)]


@dataclass(frozen=True)
class Column:
    name: str
    type: ValueType = ValueType.TEXT  # known once the column is read
    sql: str = ""
    declared: str = ""  # the source's own name for the type
    declared_time: bool = False  # the source calls it a date or timestamp, whatever it holds
    assumed_zone: str | None = None  # given while staging to times that had none
    is_pseudonym: bool = False
    is_decimal: bool = False  # a reader hands it over exactly, and staging makes it a float
    decimal_mark: str = ""  # of such a column that is text as a file spells it
    keeps_final_zeros: bool = False  # a file's key that is text only since 1.10 is not 1.1


@dataclass(frozen=True)
class Table:
    """In DuckDB: `n` (0, 1, …), `hash` (of the table's name and the row's key), the columns."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    rows: int = 0
    sql: str = ""

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True)
class Link:
    """A foreign key. In DuckDB: `child` and `parent`, the `n` of both rows of each match."""

    name: str  # unique among the links from one child to one parent
    child: str
    columns: tuple[str, ...]
    parent: str
    referenced_columns: tuple[str, ...]
    when: Condition = field(default_factory=dict)
    named_only: bool = False  # a path follows it only if it names it
    matches: int = 0
    dangling: int = 0  # child rows with a whole key that matches nothing
    to_one: bool = True  # no child row matches two parents
    sql: str = ""
    parent_when: Condition = field(default_factory=dict)  # the rows that can be parents
    null_values: tuple[Scalar, ...] = ()
    ignore_leading_zeros: bool = False
    inherited: bool = False  # declared on the table that a query replaces

    @property
    def identity(self) -> tuple[str, str, str]:
        return (self.child, self.parent, self.name)


@dataclass(frozen=True)
class Catalog:
    tables: dict[str, Table]
    links: tuple[Link, ...]
    # The config's settings that shaped the tables, so that `derive` can notice other ones.
    settings: dict[str, str] = field(default_factory=dict)
    pseudonym_key: str | None = None  # its fingerprint, if any column was pseudonymised
    local_zone: str | None = "UTC"  # of the source's server; None if it is not known

    def without_sql(self) -> "Catalog":
        """What it says of the source, however a build stores that."""
        tables = {
            name: replace(table, sql="", columns=tuple(replace(c, sql="") for c in table.columns))
            for name, table in self.tables.items()
        }
        return replace(self, tables=tables, links=tuple(replace(k, sql="") for k in self.links))

    def links_between(self, child: str, parent: str) -> list[Link]:
        return [link for link in self.links if (link.child, link.parent) == (child, parent)]
