"""The tables of a source in their roles, with the keys between them."""

from dataclasses import dataclass, field
from enum import StrEnum

from r2eg.drafting import names, weights
from r2eg.drafting import vocabulary as v
from r2eg.drafting.chains.routes import Route
from r2eg.drafting.decisions import Decider, Decision, Sign
from r2eg.drafting.links.keys import Keys
from r2eg.drafting.links.matching import Matcher
from r2eg.drafting.profiling.profile import ColumnProfile, Key, TableProfile
from r2eg.drafting.steps.step_columns import varying_step_column
from r2eg.drafting.steps.times import TimeColumn, time_columns
from r2eg.review.chance import Timing, one_pair_each, timing


class Role(StrEnum):
    IGNORE = weights.IGNORE
    DOCUMENT = weights.DOCUMENT
    LINES = weights.LINES
    LINK = weights.LINK
    HISTORY = weights.HISTORY
    CODES = weights.CODES
    MASTER = weights.MASTER
    EMPTY = "empty"


@dataclass(eq=False)
class Table:
    profile: TableProfile
    times: list[TimeColumn]
    role: Role | None = None  # None before the first round
    signs: list[Sign] = field(default_factory=list)
    decision: Decision | None = None
    owners: list[Key] = field(
        default_factory=list
    )  # of lines and logs; several if each row has one

    @property
    def name(self) -> str:
        return self.profile.name

    @property
    def event_times(self) -> list[TimeColumn]:
        """As far as the table alone can tell."""
        return [time for time in self.times if time.is_likely]

    @property
    def score(self) -> float:
        options = self.decision.options if self.decision else []
        return next((option.score for option in options if option.value == self.role), 0)

    @property
    def is_actor(self) -> bool:
        if self.role is None:
            return self.profile.is_named_like_actors
        return self.role is Role.MASTER and self.shows("holds_those_who_act")

    @property
    def is_flat(self) -> bool:
        """Whether its rows are events, whose cases have no table."""
        return self.role is Role.HISTORY and not self.owners

    def shows(self, sign: str) -> bool:
        return any(each.name == sign for each in self.signs)


class Schema:
    def __init__(self, matcher: Matcher, keys: Keys, decider: Decider) -> None:
        self.matcher, self.profile, self.keys, self.decider = (
            matcher,
            matcher.profile,
            keys,
            decider,
        )
        self._timings: dict[Route, Timing] = {}
        self._step_columns: dict[tuple[object, ...], ColumnProfile | None] = {}
        self.usable = Keys()  # those that link any rows, each to one parent at most
        for key in filter(self._is_usable, keys.all):
            self.usable.add(key)
        self.tables = {
            name: Table(table, time_columns(table, self._parents(name), decider))
            for name, table in self.profile.tables.items()
        }

    def __getitem__(self, table: str) -> Table:
        return self.tables[table]

    def having(self, *roles: Role) -> list[Table]:
        return [table for table in self.tables.values() if table.role in roles]

    def subjects(self, table: str) -> list[Key]:
        """The keys that say what a row is about, as against who made it or how it is coded."""
        return [
            key
            for key in self.usable.leaving(table)
            if key.parent != table
            and not self[key.parent].is_actor
            and self[key.parent].role is not Role.CODES
        ]

    def users(self, table: str) -> list[Key]:
        return [key for key in self.usable.reaching(table) if key.child != table]

    def alternatives(self, key: Key) -> list[Key]:
        """All branches of a polymorphic link, or the one key."""
        keys = self.usable.leaving(key.child)
        return [other for other in keys if other.columns == key.columns and other.when] or [key]

    def timing(self, route: Route) -> Timing:
        if route not in self._timings:
            (left, right), arrays = route.pairs(self.matcher), self.matcher.arrays
            ours, theirs, chosen = (
                arrays[route.origin].first_times,
                arrays[route.target].first_times,
                one_pair_each(right),
            )
            self._timings[route] = (
                timing(ours[left[chosen]], theirs[right[chosen]])
                if ours is not None and theirs is not None and len(chosen)
                else Timing()
            )
        return self._timings[route]

    def step_column(self, log: Table, owners: list[Key]) -> ColumnProfile | None:
        asked = (log.name, *owners)
        if asked not in self._step_columns:
            self._step_columns[asked] = self._find_step_column(log, owners)
        return self._step_columns[asked]

    def _find_step_column(self, log: Table, owners: list[Key]) -> ColumnProfile | None:
        """In a log of several tables, a key to a list of kinds will do too."""
        usage, is_shared = (
            max(map(self.matcher.usage, owners), key=lambda each: each.linked),
            len(owners) > 1,
        )
        keys = (key for key in self.usable.leaving(log.name) if not key.when and key not in owners)
        kinds = (
            c
            for c in map(self.profile.key_column, keys)
            if is_shared and c.distinct > 1 and names.names_a_kind(c.words)
        )
        typed = {name for key in owners for name in key.when}
        found = varying_step_column(self.own_columns(log.profile), usage, is_shared)
        return found or next((column for column in kinds if column.name not in typed), None)

    def own_columns(self, table: TableProfile) -> list[ColumnProfile]:
        """What a row says besides its keys, its times and who wrote it."""
        taken = self.keys.columns_of(table.name) | table.time_sources | {*table.made}
        taken |= {name for key in self.usable.leaving(table.name) for name in key.when}
        return [
            column
            for column in table.columns.values()
            if column.filled
            and column.name not in taken
            and column.name not in table.coded_references
            and (column.name,) != table.key
            and not (column.is_row_number or v.ACTING.among(column.words[-1:]))
        ]

    def _parents(self, table: str) -> list[TableProfile]:
        return [
            self.profile.tables[k.parent] for k in self.keys.leaving(table) if k.parent != table
        ]

    def _is_usable(self, key: Key) -> bool:
        parent = self.profile.tables[key.parent]
        unique = (parent.key, *parent.origin.unique_keys)
        is_unique = any(columns and set(columns) <= set(key.referenced) for columns in unique)
        has_values = self.profile.key_column(key).busiest > 0
        return key.has_matches and has_values and (is_unique or key.why is not None)
