"""What each table is: documents, their lines, master data, links, history or a list of codes."""

from dataclasses import dataclass, field
from enum import StrEnum

from r2eg.drafting import vocabulary as v
from r2eg.drafting.moments import Meaning, Moment, happenings, read_moments
from r2eg.drafting.profile import ColumnProfile, Key, Profile, TableProfile
from r2eg.drafting.step_columns import changed_values, step_column

_FIRST_LINES = ("1", "10", "10000")
_NARROW = 8
_FEW_CODES = 300


class Role(StrEnum):
    DOCUMENT = "document"
    LINES = "lines"
    HISTORY = "history"
    LINK = "link"
    MASTER = "master data"
    LOOKUP = "codes"
    OTHER = "other"
    EMPTY = "empty"


@dataclass
class Cast:
    """One table in its role."""

    table: TableProfile
    moments: list[Moment]
    role: Role = Role.OTHER
    why: list[str] = field(default_factory=list)
    weight: int = 0  # how much speaks for a document
    owner: Key | None = None  # of lines and history
    is_actor: bool = False

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def events(self) -> list[Moment]:
        return happenings(self.moments)


class Roles:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.casts = {n: Cast(t, read_moments(profile, t)) for n, t in profile.tables.items()}
        filled = [cast for cast in self.casts.values() if cast.table.rows]
        for cast in self.casts.values():
            cast.is_actor = self._holds_actors(cast.table)
            cast.role = Role.OTHER if cast.table.rows else Role.EMPTY
        for cast in filled:
            self._weigh_as_document(cast)
        for cast in filled:
            self._try_as_part(cast)
        for cast in filled:
            if cast.role is Role.OTHER:
                self._settle(cast)
        for cast in filled:
            self._find_case_table(cast)

    def __getitem__(self, table: str) -> Cast:
        return self.casts[table]

    def having(self, *roles: Role) -> list[Cast]:
        return [cast for cast in self.casts.values() if cast.role in roles]

    def keys_from(self, table: str) -> list[Key]:
        """Those that link any rows, each to one parent at most."""
        return [key for key in self.profile.keys_from(table) if self._is_usable(key)]

    def keys_to(self, table: str) -> list[Key]:
        return [key for key in self.profile.keys_to(table) if self._is_usable(key)]

    def _is_usable(self, key: Key) -> bool:
        parent = self.profile.tables[key.parent]
        unique = (parent.key, *parent.origin.unique_keys)
        is_unique = any(part and set(part) <= set(key.referenced) for part in unique)
        has_values = self.profile.key_column(key).busiest > 0
        return key.has_matches and has_values and (is_unique or key.why is not None)

    def _subjects(self, table: TableProfile) -> list[Key]:
        """The keys that say what a row is about, as against who made it or how it is coded."""
        return [
            key
            for key in self.keys_from(table.name)
            if key.parent != table.name
            and not self[key.parent].is_actor
            and self[key.parent].table.head not in v.LOOKUP
        ]

    def _holds_actors(self, table: TableProfile) -> bool:
        keys = [key for key in self.profile.keys_to(table.name) if key.child != table.name]
        acting = [key for key in keys if v.ACTING.among(self.profile.key_column(key).words)]
        return table.is_named_like_actors or (
            len(acting) * 2 > len(keys) and table.head not in v.DOCUMENT
        )

    def _weigh_as_document(self, cast: Cast) -> None:
        table, events = cast.table, cast.events
        if not events or cast.is_actor:
            return
        deeds = [m for m in events if not m.is_creation and m.verb not in ("Start", "End")]
        keys = self.keys_to(table.name)
        kin = {key.child for key in keys if _is_named_after(self[key.child].table, table)}
        has_named_lines = any(self[child].table.head in v.LINE for child in kin)
        numbered = {key.child for key in keys if self._numbers_lines(key)}
        users = {
            key.child
            for key in keys
            if self[key.child].events
            and key.child not in kin | numbered
            and (column := self.profile.key_column(key)).filled > 3 * column.distinct
        }
        is_named = table.head in v.DOCUMENT
        signs = [
            (2, "has business times", any(m.meaning is not Meaning.UNKNOWN for m in deeds)),
            (1, "has times", bool(deeds) and all(m.meaning is Meaning.UNKNOWN for m in deeds)),
            (1, "goes through several steps", len(events) > 1),
            (3, "is named like a document", is_named),
            (3, "has lines", has_named_lines or bool(numbered)),
            (1, "has a status", table.has_column(v.STATUS)),
            (1, "has amounts", table.has_amounts),
            (1, "refers to other things", bool(self._subjects(table))),
            (-2, "", not deeds),
            (-7, "", table.head in v.MASTER or ("master" in table.words and not is_named)),
            (-8, "", table.head in v.LOOKUP),
            (-2, "", table.has_column(v.CONTACT) and not is_named),
            (-1, "", table.has_column(v.LABEL) and not is_named),
            (-2, "", len(users) >= 3 and not (is_named or has_named_lines)),
        ]
        cast.weight = sum(weight for weight, _, holds in signs if holds)
        if cast.weight >= 2:
            cast.role = Role.DOCUMENT
            cast.why = [sign for _, sign, holds in signs if holds and sign]

    def _numbers_lines(self, key: Key) -> bool:
        """Whether the child's key is the parent's and a counter, and its rows have amounts."""
        child = self[key.child].table
        rest = [child.columns[name] for name in child.key if name not in key.columns]
        rest = [column for column in rest if column.distinct > 1]
        if not set(key.columns) < set(child.key) or len(rest) != 1 or not child.has_amounts:
            return False
        if rest[0].name in self.profile.linked_columns(child.name) or child.head in v.DOCUMENT:
            return False
        return any(value.lstrip("0") in _FIRST_LINES for value in rest[0].values)

    def _try_as_part(self, cast: Cast) -> None:
        """Lines and history are parts of another table, whatever else speaks for them."""
        table, subjects = cast.table, self._subjects(cast.table)
        if not subjects or cast.is_actor:
            return
        owner = max(subjects, key=lambda key: self._ownership(table, key))
        parent = self[owner.parent]
        is_kin = _is_named_after(table, parent.table)
        if why := self._sign_of_history(cast, owner):
            cast.role, cast.owner, cast.why = Role.HISTORY, owner, [why]
            return
        is_named = table.head in v.LINE and (table.noun_words != ("item",))
        is_keyed = set(owner.columns) < set(table.key) and table.head not in v.DOCUMENT
        has_only_owner = (
            len({key.parent for key in subjects if set(key.columns) <= {*table.key}}) < 2
        )
        if is_named and (is_kin or parent.role is Role.DOCUMENT or is_keyed):
            why = f"is named like the lines of {parent.name}"
        elif (
            is_keyed
            and (has_only_owner or self._numbers_lines(owner))
            and parent.role is Role.DOCUMENT
        ):
            why = f"is numbered within {parent.name}"
        else:
            return
        cast.role, cast.owner, cast.why = Role.LINES, owner, [why]

    def _ownership(self, table: TableProfile, key: Key) -> tuple[object, ...]:
        parent = self[key.parent]
        is_kin = _is_named_after(table, parent.table)
        return (
            self._numbers_lines(key),
            is_kin and len("".join(parent.table.noun_words)),
            parent.weight >= 2 and set(key.columns) < set(table.key),
            parent.weight >= 2,
            self.profile.key_column(key).filled,
        )

    def _sign_of_history(self, cast: Cast, owner: Key) -> str | None:
        table = cast.table
        if not cast.moments:
            return None
        if changed_values(table):
            return "has old and new values"
        if table.head in v.HISTORY:
            return "is named like a history"
        times = {moment.time.sources[0] for moment in cast.moments}
        if times & set(table.key) and set(owner.columns) < set(table.key):
            return f"has a row for each time and row of {owner.parent}"
        deeds = [moment for moment in cast.events if not moment.is_creation]
        if table.head in v.DOCUMENT or table.has_amounts or len(deeds) > 1:
            return None
        column = self.profile.key_column(owner)
        is_narrow = sum(c.filled > 0 for c in table.columns.values()) <= _NARROW
        is_leaf = not self.keys_to(table.name)
        step = step_column(table)
        step = step if step and step.distinct > 1 else None
        if owner.when and cast.events and (step or deeds or table.has_column(v.CHANGE)):
            return "has steps in the lives of several tables' rows"
        if (
            step
            and is_leaf
            and column.distinct < column.filled
            and (is_narrow or v.ACTIVITY.among(step.words))
        ):
            return f"has several steps for a row of {owner.parent}"
        return None

    def _settle(self, cast: Cast) -> None:
        table = cast.table
        keys, subjects = self.keys_from(table.name), self._subjects(table)
        linked = self.profile.linked_columns(table.name)
        times = {name for time in table.times for name in time.sources}
        own = [c for c in table.columns.values() if c.filled and c.name not in {*linked, *times}]
        own = [column for column in own if (column.name,) != table.key]
        users = [self[key.child] for key in self.keys_to(table.name) if key.child != table.name]
        is_used = any(user.role in (Role.DOCUMENT, Role.LINES) for user in users)
        documents = [key for key in subjects if self[key.parent].role is Role.DOCUMENT]
        headers = [
            key
            for key in documents
            if self.profile.key_column(key).filled == table.sampled and not key.when
        ]
        lines = [key for key in subjects if self[key.parent].role is Role.LINES]
        is_thing = is_used or (bool(users) and table.head in v.MASTER)
        is_labelled = any(v.LABEL.among(column.words[:1]) for column in own)
        joins = len({key.columns for key in keys}) >= 2 and not is_thing
        if cast.is_actor:
            cast.role, cast.why = Role.MASTER, ["holds those who act"]
        elif (
            joins
            and (len(own) <= 2 or (len(documents + lines) >= 2 and not is_labelled))
            and not (len(documents + lines) == 1 and table.has_column(v.MEASURE))
        ):
            cast.role, cast.why = Role.LINK, ["does little but join other tables"]
        elif headers and table.has_column(v.MEASURE) and table.head not in v.MASTER and not is_used:
            cast.owner = max(headers, key=lambda key: self._ownership(table, key))
            cast.role, cast.why = Role.LINES, [f"has amounts for rows of {cast.owner.parent}"]
        elif (
            users
            and (table.head in v.MASTER or "master" in table.words)
            and not v.LOOKUP.among(table.noun_words)
        ):
            cast.role, cast.why = Role.MASTER, ["is named like master data"]
        elif table.head in v.LOOKUP or _is_list_of_codes(table, own, subjects):
            cast.role, cast.why = Role.LOOKUP, ["is a list of codes or settings"]
        elif users:
            cast.role, cast.why = Role.MASTER, ["is referred to, and has no life of its own"]

    def _find_case_table(self, cast: Cast) -> None:
        """A table with no times is a document all the same if another holds its steps."""
        if (
            cast.role is Role.HISTORY
            and cast.owner
            and (step_column(cast.table) or len(cast.events) > 1)
        ):
            case = self[cast.owner.parent]
            is_master = case.table.head in v.MASTER or case.table.has_column(v.CONTACT)
            if case.role in (Role.MASTER, Role.LOOKUP) and not is_master and case.table.key:
                case.role, case.weight = Role.DOCUMENT, 4
                case.why = [f"has its steps in {cast.name}"]


def _is_named_after(child: TableProfile, parent: TableProfile) -> bool:
    ours, theirs = "".join(child.noun_words), "".join(parent.noun_words)
    stem = "".join(v.HISTORY.removed_from(v.LINE.removed_from(child.noun_words)))
    return ours != theirs and (ours.startswith(theirs) or (bool(stem) and theirs.endswith(stem)))


def _is_list_of_codes(table: TableProfile, own: list[ColumnProfile], subjects: list[Key]) -> bool:
    is_coded = any(column.words in (("code",), ("active",)) for column in own)
    is_small = table.rows <= _FEW_CODES and not (subjects or table.has_column(v.CONTACT))
    return is_small and (len(own) <= 2 or (is_coded and not table.times and len(own) <= 10))
