"""The event definitions of one table: times, activities, and who acted."""

from dataclasses import dataclass, field
from typing import Any

from r2eg.config.activity import as_template
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.labels import code_labels
from r2eg.drafting.moments import Meaning, Moment, activity_of, pair_ends
from r2eg.drafting.profile import ColumnProfile, Key, TimeProfile
from r2eg.drafting.roles import Cast, Role, Roles
from r2eg.drafting.routes import Route
from r2eg.drafting.step_columns import changed_values, step_column
from r2eg.duck import Connection

_MOST_KINDS = 12
_DOCUMENT_WORDS = v.Words("document doc voucher beleg")


@dataclass
class Event:
    time: TimeProfile
    activity: str
    end: TimeProfile | None = None
    when: dict[str, Any] = field(default_factory=dict)
    attributes: list[str] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)  # besides those of all the table's events


@dataclass
class Life:
    events: list[Event] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)  # to actors who belong to no one event
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # time columns, with the reason


def life_of(
    db: Connection, roles: Roles, cast: Cast, nouns: dict[str, str], actors: list[Key]
) -> Life:
    is_history = cast.role is Role.HISTORY and _has_one_event_a_row(cast)
    if is_history:
        pair_ends(cast.moments, "Complete")
    unused = unused_times(roles, cast)
    moments = [moment for moment in cast.moments if moment.time.name not in unused]
    life = Life(left_out=unused | cast.table.unreadable_times)
    if is_history:
        life.events = _steps(db, roles, cast, moments[0], nouns, life.notes)
        paired = {id(moments[0]): life.events}
    else:
        subject = cast.owner.parent if cast.role is Role.HISTORY and cast.owner else cast.name
        life.events = _deeds(cast, moments, nouns[subject], life.notes)
        if dates := dates_among_times(moments):
            life.notes.append(
                f"No time of day in {', '.join(dates)}: such events come first on their day."
            )
        paired = {id(m): [event] for m, event in zip(moments, life.events, strict=True)}

    by_column = {roles.profile.key_column(key).name: key for key in actors}
    for column in _actor_columns(roles, cast, by_column):
        moment = _moment_of_actor(column, moments, is_history)
        key = by_column.get(column.name)
        for event in paired[id(moment)] if moment else ():
            if key:
                event.routes.append(Route(None, (key,)))
            else:
                event.attributes.append(column.name)
        words = column.words
        if key and not moment and not names.verb_of(words) and not v.STAMP.among(words):
            life.routes.append(Route(None, (key,)))
    return life


def unused_times(roles: Roles, cast: Cast) -> dict[str, str]:
    """The times that give no event, with the reason."""
    if cast.role is Role.HISTORY and _has_one_event_a_row(cast):
        chosen = history_moment(cast)
        return {
            m.time.name: "a history has one event a row" for m in cast.moments if m is not chosen
        }
    unused = {moment.time.name: moment.left_out for moment in cast.moments if moment.left_out}
    if cast.role is Role.LINES:
        own = line_moments(roles, cast)
        return unused | {m.time.name: "its header has it" for m in cast.events if m not in own}
    if cast.role in (Role.DOCUMENT, Role.HISTORY):
        return unused
    return unused | {moment.time.name: "the table is no document" for moment in cast.events}


def _has_one_event_a_row(history: Cast) -> bool:
    deeds = [moment for moment in history.events if not moment.is_creation]
    is_shared = history.owner and history.owner.when
    return bool(
        len(deeds) < 2 or is_shared or step_column(history.table) or changed_values(history.table)
    )


def line_moments(roles: Roles, cast: Cast) -> list[Moment]:
    """Lines have events only for what their header does not know of."""
    header = roles[cast.owner.parent].moments if cast.owner else []
    known = {moment.time.words for moment in header}
    return [
        moment
        for moment in cast.events
        if moment.time.words not in known and moment.verb not in (v.CREATE, "Start", "End")
    ]


def dates_among_times(moments: list[Moment]) -> list[str]:
    """A date is midnight, so its event can seem to come before the row was created."""
    dates = [moment.time.name for moment in moments if not moment.time.has_clock]
    return dates if len(dates) < len(moments) else []


def history_moment(cast: Cast) -> Moment:
    """In a history even a stamp is an event's time, since no row is ever changed."""
    return max(
        cast.moments,
        key=lambda moment: (
            moment.time.filled * 2 > cast.table.rows,
            not moment.left_out or v.CHANGE.among(moment.time.words),
            moment.meaning is not Meaning.NO_EVENT,
            not (v.END.among(moment.time.words) or "to" in moment.time.words),
            moment.time.has_clock,
            not moment.is_creation,
        ),
    )


def placeholder(column: ColumnProfile) -> str | None:
    """An activity cannot name a column with a brace in its name."""
    return None if {"{", "}"} & set(column.name) else f"{{{column.name}}}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _deeds(cast: Cast, moments: list[Moment], noun: str, notes: list[str]) -> list[Event]:
    kind = kind_column(cast) if cast.role is Role.DOCUMENT and moments else None
    if kind:
        notes.append(f"{kind.name} tells kinds of {noun} apart, so it is part of each activity.")
    events: list[Event] = []
    for moment in moments:
        activity = as_template(activity_of(moment, cast.table, noun, moments))
        if any(event.activity.startswith(activity) for event in events):
            activity += as_template(f" ({moment.time.name})")
        events.append(Event(moment.time, activity, moment.end))
    for event in events if kind else ():
        event.activity += f" ({kind and placeholder(kind)})"
    return events


def kind_column(cast: Cast) -> ColumnProfile | None:
    """A column like `type` or `order_type`, whose few values are words."""
    table = cast.table
    for column in table.columns.values():
        about = [w for w in v.KIND.removed_from(column.words) if w not in table.noun_words]
        is_own = v.KIND.among(column.words) and all(w in _DOCUMENT_WORDS for w in about)
        is_worded = all(any(map(str.isalpha, value)) for value in column.values)
        is_full = column.filled == table.sampled and 2 <= column.distinct <= _MOST_KINDS
        if is_own and is_worded and is_full and column.could_be_key and placeholder(column):
            return column
    return None


def _steps(
    db: Connection,
    roles: Roles,
    cast: Cast,
    moment: Moment,
    nouns: dict[str, str],
    notes: list[str],
) -> list[Event]:
    table, owner = cast.table, cast.owner
    subject = as_template(nouns[owner.parent]) if owner and not owner.when else ""
    if owner and owner.when:
        subject = placeholder(table.columns[next(iter(owner.when))]) or ""
    change = changed_values(table)
    named = [c for c in table.columns.values() if v.FIELD.among(c.words) and c.could_be_key]
    column = named[0] if named and change else step_column(table)
    event = Event(moment.time, f"Change {subject or as_template(nouns[cast.name])}", moment.end)
    if change:
        event.attributes = [value.name for value in change if value.name not in table.secrets]
    if column is None or not placeholder(column):
        if not (change or v.CHANGE.among(table.words) or table.has_column(v.CHANGE)):
            event.activity = f"Record {as_template(nouns[cast.name])}"
        return [event]

    notes.append(f"The activity comes from {column.name}.")
    if named and change:
        pattern = f"Change {subject} \0".replace("  ", " ")
    elif v.STATUS.among(column.words) or not column.is_text:
        pattern = f"{capitalised(subject)} status: \0".strip()
    else:
        pattern = "\0"
    event.activity = pattern.replace("\0", placeholder(column) or "")
    coded = [key for key in roles.keys_from(table.name) if key.columns == (column.name,)]
    labels = code_labels(db, roles.profile, coded[0]) if coded else {}
    is_all_known = table.sampled == table.rows and column.filled == table.rows
    if not (is_all_known and column.distinct <= _MOST_KINDS and labels.keys() >= {*column.values}):
        return [event]
    notes.append(f"Its codes are spelled out from {coded[0].parent}; add any that come into use.")
    if not v.STATUS.among(column.words) and not change:
        pattern = "\0"
    return [
        Event(
            event.time,
            pattern.replace("\0", as_template(labels[code])),
            event.end,
            {column.name: code},
            list(event.attributes),
        )
        for code in column.values
    ]


def _actor_columns(roles: Roles, cast: Cast, keyed: dict[str, Key]) -> list[ColumnProfile]:
    """Those with a key to the actors' table, and those that only hold a name."""
    linked = roles.profile.linked_columns(cast.name)
    times = {name for time in cast.table.times for name in time.sources}
    return [
        column
        for column in cast.table.columns.values()
        if column.name in keyed
        or (
            column.busiest
            and column.could_be_key
            and column.name not in linked | times
            and (v.ACTING.among(column.words[-1:]) or "user" in column.words)
        )
    ]


def _moment_of_actor(
    column: ColumnProfile, moments: list[Moment], is_history: bool
) -> Moment | None:
    """`approved_by` goes with `approved_at`, and `fk_user_valid` with `date_valid`."""
    if is_history:
        return moments[0]
    words = column.words
    if v.STAMP.among(words) or not moments:
        return None
    verb = names.verb_of(words) or (v.CREATE if words == ("owner",) else None)
    said = {w for w in names.core(words) if w not in v.ACTING and w not in v.ACTOR}
    if verb is None:
        alike = [moment for moment in moments if said & set(moment.rest)]
        return alike[0] if alike else None
    alike = [moment for moment in moments if moment.verb == verb]
    if not alike and verb == v.CREATE:
        alike = [m for m in moments if m.meaning is Meaning.OWN_DATE or m.verb == "Place"]
    numbers = {word for word in words if word.isdecimal()}
    same_number = (m for m in alike if numbers == {word for word in m.rest if word.isdecimal()})
    return next(same_number, None)
