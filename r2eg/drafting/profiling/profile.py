"""What is known about a source after one reading: the input of every sign."""

from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cached_property
from typing import Any

from r2eg.base.catalog import Column, Condition, Link, Scalar
from r2eg.base.notices import Notice
from r2eg.base.values import ValueType, text_sql
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.names import Phrase
from r2eg.review.cells import Codes
from r2eg.sources.base import SourceTable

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
    is_row_number: bool = False  # as a spreadsheet writes them
    codes: Codes | None = field(default=None, compare=False)  # of all rows, once they are read

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def is_text(self) -> bool:
        return self.column.type is ValueType.TEXT

    @cached_property
    def is_worded(self) -> bool:
        """Whether most of its rows have letters."""
        worded = sum(rows for value, rows in self.values.items() if any(map(str.isalpha, value)))
        return self.is_text and worded * 2 > sum(self.values.values())

    @cached_property
    def padded_widths(self) -> set[int]:
        """The lengths of its numbers that start with a zero."""
        padded = (text for text in self.values if text.isdecimal() and text.startswith("0"))
        return {len(text) for text in padded if not is_placeholder(text)}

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
    doubts: list[Notice]
    filled: int = 0
    first: datetime | None = None
    last: datetime | None = None
    has_clock: bool = False
    is_burst: bool = False  # nearly all rows were written in one go
    is_creation: bool = False
    is_stamp: bool = False  # each change of the row overwrites it
    order: str = ""  # `%d` or `%m`, if one of them comes first in its text
    candidates: tuple[str, ...] = ()  # formats, if the values do not tell day from month
    sample: list[datetime | None] = field(default_factory=list)  # the same rows for each time

    @property
    def has_days(self) -> bool:
        """Whether a fair part of its values has no time of day."""
        known = [moment for moment in self.sample if moment]
        return sum(moment.time() == time() for moment in known) * 10 > len(known)


@dataclass(eq=False)
class TableProfile:
    origin: SourceTable
    spelled: Phrase  # its name's words, less any prefix or suffix that most tables have
    sql: str = ""
    rows: int = 0
    sampled: int = 0
    sample_sql: str = ""
    columns: dict[str, ColumnProfile] = field(default_factory=dict)
    key: tuple[str, ...] = ()  # checked against all rows
    short_key: tuple[str, ...] = ()  # a kind and a number, if the key has more than it needs
    key_problem: str | None = None  # with the declared one
    where: str | None = None  # leaves out the rows whose key is NULL
    query: str | None = None  # stands in for the table, to shed a primary key that fails
    rows_without_key: int = 0
    secrets: tuple[str, ...] = ()
    times: list[TimeProfile] = field(default_factory=list)
    first_time: TimeProfile | None = None  # when a row came to be, if rows arrive over time
    made: dict[str, dict[str, Any]] = field(default_factory=dict)  # entries of `made_columns`
    # For a text such as `sale.line,7`: the made columns of its type and its id.
    coded_references: dict[str, tuple[str, str]] = field(default_factory=dict)
    unreadable_times: dict[str, str] = field(default_factory=dict)
    error: str | None = None  # why it could not be read

    def __post_init__(self) -> None:
        self.name = self.origin.name
        self.words = tuple(map(names.singular, self.spelled))
        self.noun_words = names.noun_words(self.words)
        self.head = names.head_word(self.noun_words)
        self._named: dict[v.Words, list[ColumnProfile]] = {}

    @property
    def is_named_like_actors(self) -> bool:
        return self.head in v.ACTOR or self.noun_words[-2:] in (
            ("user", "login"),
            ("sale", "person"),
        )

    @cached_property
    def has_amounts(self) -> bool:
        has_fractions = (
            c.filled and c.column.type is ValueType.FLOAT for c in self.columns.values()
        )
        return self.has_column(v.QUANTITY) or any(has_fractions)

    @property
    def time_sources(self) -> set[str]:
        return {name for each in self.times for name in each.sources}

    def new_name(self, name: str) -> str:
        """For a made column or time."""
        while name in self.made or any(column.name == name for column in self.origin.columns):
            name += "_"
        return name

    def is_in_json(self, column: str) -> bool:
        return "json" in self.made.get(column, ())

    def has_column(self, vocabulary: v.Words) -> bool:
        return any(column.filled for column in self.named_like(vocabulary))

    def named_like(self, vocabulary: v.Words) -> list[ColumnProfile]:
        """For a table whose reading is finished."""
        if vocabulary not in self._named:
            self._named[vocabulary] = [
                c for c in self.columns.values() if vocabulary.among(c.words)
            ]
        return self._named[vocabulary]


@dataclass(frozen=True)
class Kind:
    """The rows of a table that have one value in a column."""

    column: str
    value: str

    @property
    def condition(self) -> Condition:
        return {self.column: (self.value,)}


@dataclass(frozen=True)
class Key:
    """A foreign key."""

    child: str
    columns: tuple[str, ...]
    parent: str
    referenced: tuple[str, ...]
    why: str | None = field(default=None, compare=False)  # None if the source declares it
    when: Condition = field(default_factory=dict, hash=False)
    has_matches: bool = True
    null_values: tuple[Scalar, ...] = ()
    ignore_leading_zeros: bool = False
    parent_kind: Kind | None = None  # if the parent's numbers start again for each kind

    @property
    def name(self) -> str:
        return ",".join(self.columns)

    def values_of(self, column: str) -> tuple[Scalar | None, ...]:
        """Those that its `when` lists."""
        values = self.when[column]
        assert isinstance(values, tuple)
        return values

    @property
    def link(self) -> Link:
        return Link(
            self.name,
            self.child,
            self.columns,
            self.parent,
            self.referenced,
            self.when,
            parent_when=self.parent_kind.condition if self.parent_kind else {},
            null_values=self.null_values,
            ignore_leading_zeros=self.ignore_leading_zeros,
        )


@dataclass
class Profile:
    description: str
    tables: dict[str, TableProfile]
    views: list[str]
    warnings: list[Notice]
    local_zone: str | None = "UTC"  # of the source's server; None if it is not known

    def key_column(self, key: Key) -> ColumnProfile:
        """The column that says most about a key."""
        columns = self.tables[key.child].columns
        return max((columns[name] for name in key.columns), key=lambda column: column.distinct)


def is_placeholder(value: str) -> bool:
    """What schemas write for "no row" in place of NULL."""
    return value == "-1" or not value.strip("0- ")
