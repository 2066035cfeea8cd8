"""One table among the others, in the roles that the round before gave them."""

from dataclasses import dataclass
from functools import cached_property

from r2eg.drafting import vocabulary as v
from r2eg.drafting.links.usage import Usage
from r2eg.drafting.profiling.profile import ColumnProfile, Key, TableProfile
from r2eg.drafting.roles.tables import Role, Schema, Table

_FIRST_LINES = ("", "1", "10", "10000")
_MOSTLY = 0.8


@dataclass
class Placed:
    schema: Schema
    table: Table
    business_start: float = 0  # when the likeliest documents begin, in seconds
    is_centre: bool = False  # --around names it

    def __post_init__(self) -> None:
        self.profile, self.arrays = self.table.profile, self.schema.matcher.arrays[self.table.name]
        self.subjects = self.schema.subjects(self.table.name)
        self.users = self.schema.users(self.table.name)

    def usage(self, key: Key) -> Usage:
        return self.schema.matcher.usage(key)

    def role_of(self, table: str) -> Role | None:
        return self.schema[table].role

    def share(self, key: Key) -> float:
        """Of its rows, those that the key or one of its other branches links."""
        return sum(self.usage(each).share for each in self.schema.alternatives(key))

    @cached_property
    def own_columns(self) -> list[ColumnProfile]:
        return [c for c in self.schema.own_columns(self.profile) if c.distinct > 1]

    @cached_property
    def process_keys(self) -> list[Key]:
        """To documents, or to their lines."""
        return [k for k in self.subjects if self.role_of(k.parent) in (Role.DOCUMENT, Role.LINES)]

    @cached_property
    def owners(self) -> list[Key]:
        """To what its rows would be parts of. Each row has one of these."""
        keys = [key for key in self.subjects if self.role_of(key.parent) is not Role.IGNORE]
        if not (owner := max(keys or self.subjects, key=self._ownership, default=None)):
            return []
        optional = [
            key
            for key in self.process_keys
            if len(key.columns) == 1 and not key.when and self.role_of(key.parent) is Role.DOCUMENT
        ]
        are_apart = len({key.parent for key in optional}) == len(optional)
        if owner in optional and are_apart and self._has_a_column_for_each_table(owner):
            return sorted(optional, key=lambda key: self.usage(key).share)
        return self.schema.alternatives(owner)

    @cached_property
    def owner(self) -> Key | None:
        return max(self.owners, key=lambda key: self.usage(key).linked, default=None)

    @cached_property
    def is_owned(self) -> bool:
        """Whether nearly each row has a parent that is, or may yet be, part of a process."""
        parts = (None, Role.DOCUMENT, Role.LINES)
        owned = (self.usage(key).share for key in self.owners if self.role_of(key.parent) in parts)
        return sum(owned) >= _MOSTLY

    @property
    def is_written_at_once(self) -> bool:
        """Whether the rows of one parent are, in each table that has a fair part of them."""
        usages = [usage for usage in map(self.usage, self.owners) if usage.share >= 0.1]
        several = [usage for usage in usages if usage.rows_per_parent >= 1.15]
        return bool(several) and all(usage.is_written_at_once for usage in several)

    def _has_a_column_for_each_table(self, owner: Key) -> bool:
        return self.usage(owner).share < 0.9 or any(
            name in self.profile.made for key in self.process_keys for name in key.columns
        )

    def _ownership(self, key: Key) -> tuple[object, ...]:
        """The higher, the likelier that the key leads to what the table is a part of."""
        parent = self.schema[key.parent]
        is_in_process = parent.role in (Role.DOCUMENT, Role.LINES) or (
            parent.role is None and bool(parent.event_times)
        )
        is_filled = self.share(key) >= _MOSTLY
        return (
            parent.shows("heads_logged_changes") and not key.when,
            self.is_numbered_within(key),
            is_filled and is_named_after(self.profile, parent.profile) and len(parent.name),
            is_in_process and bool(key.when) and is_filled and not self.profile.has_amounts,
            is_in_process and set(key.columns) < set(self.profile.key),
            is_in_process,
            round(self.share(key), 1),
            is_in_process and self.usage(key).is_written_with_parent,
            parent.role is Role.DOCUMENT,
            -list(self.profile.columns).index(self.schema.profile.key_column(key).name),
        )

    def is_numbered_within(self, key: Key) -> bool:
        """Whether the table's key is the parent's and a counter, and its rows have amounts."""
        child = self.profile
        rest = [child.columns[name] for name in child.key if name not in key.columns]
        rest = [column for column in rest if column.distinct > 1]
        if not set(key.columns) < set(child.key) or len(rest) != 1 or not child.has_amounts:
            return False
        is_linked = any(k.columns == (rest[0].name,) for k in self.schema.keys.leaving(child.name))
        return not is_linked and any(text.lstrip("0") in _FIRST_LINES for text in rest[0].values)


def is_named_after(child: TableProfile, parent: TableProfile) -> bool:
    ours, theirs = "".join(child.noun_words), "".join(parent.noun_words)
    stem = "".join(v.HISTORY.removed_from(v.LINE.removed_from(child.noun_words)))
    return ours != theirs and (ours.startswith(theirs) or (bool(stem) and theirs.endswith(stem)))
