"""What is known about a source after one reading: the input of every rule."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from r2eg.catalog import Column, Condition, Link
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.names import Phrase
from r2eg.sources.base import SourceTable
from r2eg.values import ValueType, text_sql

# Spreads rows evenly below 2**32. Taking every n-th row would keep step with any rhythm in them.
SHUFFLED = "(rowid::UBIGINT * 2654435761 % 4294967296)"


@dataclass
class ColumnProfile:
    """Counts are of the table's sample, which is all of a table that is not large."""

    column: Column
    words: Phrase
    filled: int = 0
    distinct: int = 0
    values: dict[str, int] = field(default_factory=dict)  # some, as text, with their rows
    busiest: int = 0  # the rows of the commonest value that is not a placeholder
    could_be_key: bool = False  # by its type and the length of its values

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def is_text(self) -> bool:
        return self.column.type is ValueType.TEXT

    @property
    def text(self) -> str:
        return text_sql(self.column.sql, self.column.type)


@dataclass
class TimeProfile:
    name: str  # as a config must call it
    sources: tuple[str, ...]
    words: Phrase
    sql: str  # a TIMESTAMP; NULL for unreadable values
    rule: dict[str, Any]  # its entry under `times`; empty if it needs none
    doubts: list[str]
    filled: int = 0
    first: datetime | None = None
    last: datetime | None = None
    has_clock: bool = False
    order: str = ""  # `%d` or `%m`, if one of them comes first in its text
    candidates: tuple[str, ...] = ()  # formats, if the values do not tell day from month
    sample: list[datetime | None] = field(default_factory=list)  # the same rows for each time


@dataclass
class TableProfile:
    origin: SourceTable
    spelled: Phrase  # its name's words, less any prefix that most tables have
    sql: str = ""
    rows: int = 0
    sampled: int = 0
    sample_sql: str = ""
    columns: dict[str, ColumnProfile] = field(default_factory=dict)
    key: tuple[str, ...] = ()  # checked against all rows
    key_problem: str | None = None  # with the declared one
    where: str | None = None  # leaves out the rows whose key is NULL
    query: str | None = None  # stands in for the table, to shed a primary key that fails
    rows_without_key: int = 0
    secrets: tuple[str, ...] = ()
    times: list[TimeProfile] = field(default_factory=list)
    unreadable_times: dict[str, str] = field(default_factory=dict)
    error: str | None = None  # why it could not be read

    def __post_init__(self) -> None:
        self.name = self.origin.name
        self.words = tuple(map(names.singular, self.spelled))
        self.noun_words = names.noun_words(self.words)
        self.head = names.head_word(self.noun_words)

    @property
    def noun(self) -> str:
        """One of its rows, as it reads in an activity."""
        spelled = tuple(dict.fromkeys(names.noun_words(self.spelled)))
        is_abbreviation = (
            self.name.isupper() and len(self.name) <= 5 and self.head not in v.DOCUMENT
        )
        if not spelled or is_abbreviation:
            return self.name
        last = names.singular(spelled[-1])
        return " ".join([*spelled[:-1], "line" if last in ("det", "dtl") else last])

    @property
    def is_named_like_actors(self) -> bool:
        return self.head in v.ACTOR or self.noun_words[-2:] in (
            ("user", "login"),
            ("sale", "person"),
        )

    @property
    def has_amounts(self) -> bool:
        has_fractions = (
            c.filled and c.column.type is ValueType.FLOAT for c in self.columns.values()
        )
        return self.has_column(v.MEASURE) or any(has_fractions)

    def has_column(self, vocabulary: v.Words) -> bool:
        return any(c.filled and vocabulary.among(c.words) for c in self.columns.values())


@dataclass(frozen=True, eq=False)
class Key:
    """A foreign key."""

    child: str
    columns: tuple[str, ...]
    parent: str
    referenced: tuple[str, ...]
    why: str | None = None  # None if the source declares it
    when: Condition = field(default_factory=dict)
    label: str | None = None
    has_matches: bool = True

    @property
    def name(self) -> str:
        return self.label or ",".join(self.columns)

    @property
    def link(self) -> Link:
        return Link(self.name, self.child, self.columns, self.parent, self.referenced, self.when)


@dataclass
class Profile:
    description: str
    tables: dict[str, TableProfile]
    views: list[str]
    warnings: list[str]
    notes: dict[str, list[str]] = field(default_factory=dict)  # on keys that were not found
    keys: list[Key] = field(default_factory=list)
    _from: dict[str, list[Key]] = field(default_factory=dict)
    _to: dict[str, list[Key]] = field(default_factory=dict)

    def add_key(self, key: Key) -> None:
        self.keys.append(key)
        self._from.setdefault(key.child, []).append(key)
        self._to.setdefault(key.parent, []).append(key)

    def keys_from(self, table: str) -> list[Key]:
        return self._from.get(table, [])

    def keys_to(self, table: str) -> list[Key]:
        return self._to.get(table, [])

    def linked_columns(self, table: str) -> set[str]:
        return {name for key in self.keys_from(table) for name in key.columns}

    def key_column(self, key: Key) -> ColumnProfile:
        """The column that says most about a key."""
        columns = self.tables[key.child].columns
        return max((columns[name] for name in key.columns), key=lambda column: column.distinct)


def is_placeholder(value: str) -> bool:
    """What schemas write for "no row" in place of NULL."""
    return value == "-1" or not value.strip("0- ")
