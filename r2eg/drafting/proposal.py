"""From a profile to a config, with its reasons as comments."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from r2eg.config.model import Config
from r2eg.drafting import flat
from r2eg.drafting.events import Event, Life, life_of
from r2eg.drafting.profile import Key, Profile
from r2eg.drafting.roles import Cast, Role, Roles
from r2eg.drafting.routes import Route, RouteFinder
from r2eg.drafting.scope import Scope, choose_scope
from r2eg.drafting.settings import listed, table_settings
from r2eg.duck import Connection
from r2eg.errors import counted

Json = dict[str, Any]
_BUSY_MASTER = 20
_BUSY_DOCUMENT = 50
_LEFT_OUT = {
    Role.LINES: "Lines that no path needs",
    Role.HISTORY: "Histories of tables that have no events here",
    Role.LINK: "Link tables that no path needs",
    Role.MASTER: "Master data that no event refers to",
    Role.LOOKUP: "Codes and settings",
    Role.OTHER: "Tables with no sign of a process",
    Role.EMPTY: "Empty or unreadable tables",
}


@dataclass(frozen=True)
class Choice:
    """One entry of the draft's `entity`."""

    table: str
    role: str
    rows: int | None
    activities: list[str]
    df: bool


@dataclass(frozen=True)
class Proposal:
    config: Json
    choices: list[Choice]
    left_out: dict[str, list[str]]  # tables, by the reason
    proposed_keys: int
    warnings: list[str]


@dataclass
class _Entry:
    cast: Cast
    life: Life
    shared: list[Route]
    made: list[Json] = field(default_factory=list)  # entities from its own columns
    is_flat: bool = False

    @property
    def routes(self) -> list[Route]:
        return [*self.shared, *(route for event in self.life.events for route in event.routes)]

    @property
    def events_only(self) -> bool:
        return self.is_flat or self.cast.role is not Role.DOCUMENT or not self.cast.table.key


def propose(db: Connection, profile: Profile, around: Sequence[str] = ()) -> Proposal:
    roles = Roles(profile)
    finder = RouteFinder(db, roles)
    scope = choose_scope(roles, finder, list(around))
    entries = _entries(db, roles, finder, scope)
    routes = [route for entry in entries for route in entry.routes]
    with_events = {entry.cast.name for entry in entries}
    reached = [*(route.target for route in routes), *(cast.name for cast in scope.masters)]
    masters = [roles[name] for name in dict.fromkeys(reached) if name not in with_events]
    masters = [cast for cast in masters if cast.table.key]
    if not entries and not masters:
        masters = _any_entities(roles)

    entities = [_with_events(finder, entry, entries) for entry in entries]
    entities += [made for entry in entries for made in entry.made]
    entities += [_master(profile, cast, entries) for cast in masters]
    keys = {key for route in routes for key in route.keys}
    used = {*with_events, *(cast.name for cast in masters), *(key.child for key in keys)}
    times = [(e.cast.name, t) for e in entries for x in e.life.events for t in (x.time, x.end) if t]
    settings = table_settings(profile, used, keys, times, everything=not around)
    left_out = _left_out(roles, scope, used)

    config: Json = {
        "comment": [
            "Drafted by `r2eg draft`. Comments give its reasons; r2eg ignores them.",
            "Times with no zone are read as UTC. Set log.timezone if they are local.",
            *(f"Left out: {why[0].lower()}{why[1:]}: {listed(n)}." for why, n in left_out.items()),
            *settings.notes,
        ],
        "log": {"name": _log_name(profile.description)},
        "entity": entities,
    }
    # No path has more pairs than a table has rows, but the default limit may be below that.
    sizes = (
        profile.tables[route.back.child].rows * len(entry.life.events)
        for entry in entries
        for route in entry.routes
        if route.back
    )
    if (most := max(sizes, default=0)) > Config.max_path_rows:
        config["max_path_rows"] = 2 * most
    if settings.tables:
        config["tables"] = settings.tables
    warnings = [*profile.warnings, *settings.warnings]
    for entry in entries:
        time = entry.life.events[0].time if entry.is_flat else None
        if time and (untimed := entry.cast.table.rows - time.filled):
            warnings.append(
                f"{entry.cast.name}: {counted(untimed, 'row')} with no {time.name} will give no "
                "event. If that is a total or a footer, take it out of the file."
            )
    if not times:
        warnings.append(
            "No table has a time at which something happened, so the draft has no events. "
            "`r2eg inspect` lists the time columns; make others under `times`."
        )
    choices = [_choice(roles, entity) for entity in entities]
    return Proposal(config, choices, left_out, settings.proposed_keys, warnings)


def _entries(db: Connection, roles: Roles, finder: RouteFinder, scope: Scope) -> list[_Entry]:
    casts = scope.documents + scope.parts
    nouns = _nouns(roles, casts)
    documents = {cast.name for cast in scope.documents}
    taken = {*roles.casts, *roles.profile.views}
    entries = {}
    for cast in casts:
        routes = finder.routes(cast, documents)
        life = life_of(db, roles, cast, nouns, routes.actors)
        for event in life.events[:1]:
            event.routes += routes.contents
        entries[cast.name] = _Entry(cast, life, routes.shared + life.routes)
    targets = {route.target for entry in entries.values() for route in entry.routes}
    for entry in entries.values():
        is_alone = not entry.routes and entry.cast.name not in targets
        if is_alone and (len(entries) == 1 or not entry.cast.table.key):
            ids = flat.id_columns(entry.cast.table)
            entry.made = flat.entities_from(db, entry.cast.table, ids, taken)
            taken |= {made["label"] for made in entry.made}
            if flat_life := flat.flat_life(entry.cast, ids):
                entry.life, entry.is_flat = flat_life, True
    return _upstream_first(entries)


def _upstream_first(entries: dict[str, _Entry]) -> list[_Entry]:
    """Among events of one time, those of the earlier entry come first."""
    ordered: dict[str, _Entry] = {}
    seen: set[str] = set()

    def visit(name: str) -> None:
        if name in entries and name not in seen:
            seen.add(name)
            for route in entries[name].shared:
                visit(route.target)
            ordered[name] = entries[name]

    for name in entries:
        visit(name)
    return list(ordered.values())


def _nouns(roles: Roles, casts: list[Cast]) -> dict[str, str]:
    repeated = Counter(cast.table.noun for cast in casts)
    return {
        name: name if repeated[cast.table.noun] > 1 else cast.table.noun
        for name, cast in roles.casts.items()
    }


def _any_entities(roles: Roles) -> list[Cast]:
    """A config needs an entity, even where nothing has a time."""
    casts = sorted(
        roles.casts.values(), key=lambda cast: (bool(cast.table.error), -cast.table.rows)
    )
    return [cast for cast in casts if cast.table.key][:10] or casts[:1]


def _with_events(finder: RouteFinder, entry: _Entry, entries: list[_Entry]) -> Json:
    cast, life = entry.cast, entry.life
    kind = {Role.DOCUMENT: "A document", Role.LINES: "Lines", Role.HISTORY: "A history"}[cast.role]
    comment = [f"{kind}: it {listed(cast.why[:4], 'and')}."]
    if entry.is_flat:
        comment = ["A table of events: each row says what happened, when, and to what."]
    elif cast.role is Role.DOCUMENT and entry.events_only:
        comment.append("No columns identify its rows, so they are events but not entities.")
    comment += life.notes
    ends = {event.end.name for event in life.events if event.end}
    for reason in dict.fromkeys(life.left_out.values()):
        if unused := [n for n, why in life.left_out.items() if why == reason and n not in ends]:
            comment.append(f"No event from {listed(unused)}: {reason}.")
    entity: Json = {"label": cast.name, "comment": comment}
    if entry.events_only:
        entity["events_only"] = True
    elif _busiest(finder.profile, cast, entries, documents_only=True) > _BUSY_DOCUMENT:
        entity["df"] = False
        comment.append("Many documents share one row, so DF is off.")
    shared = [finder.text(route) for route in entry.shared]
    if len(life.events) == 1:  # there is nothing to share
        shared += [finder.text(route) for route in life.events[0].routes]
    if life.events:
        entity["event"] = {"related_entities": shared} if shared else {}
        entity["event"]["create_from"] = [_definition(finder, e, shared) for e in life.events]
    return entity


def _definition(finder: RouteFinder, event: Event, shared: list[str]) -> Json:
    own = [text for text in map(finder.text, event.routes) if text not in shared]
    definition = {
        "start_column": event.time.name,
        "end_column": event.end and event.end.name,
        "activity": event.activity,
        "when": event.when,
        "attributes": list(dict.fromkeys(event.attributes)),
        "related_entities": own and [*shared, *own],
    }
    return {key: value for key, value in definition.items() if value}


def _master(profile: Profile, cast: Cast, entries: list[_Entry]) -> Json:
    comment = f"Master data: it {listed(cast.why, 'and')}." if cast.why else "It has no events."
    entity: Json = {"label": cast.name, "comment": comment}
    if not cast.table.key:
        return entity | {"events_only": True}
    users = {e.cast.name for e in entries for route in e.routes if route.target == cast.name}
    kinds = [
        name for name in users if any(e.cast.name == name and not e.events_only for e in entries)
    ]
    routes = [route for entry in entries for route in entry.routes if route.target == cast.name]
    is_on_lines = any(route.back and len(route.forward) == 1 for route in routes)
    is_busy = _busiest(profile, cast, entries) > _BUSY_MASTER
    if cast.is_actor or is_on_lines or is_busy or len(kinds) >= 3:
        entity["df"] = False
        entity["comment"] += " Unrelated documents share its rows, so DF is off."
    if cast.is_actor and users:
        entity["handover"] = True
    return entity


def _busiest(
    profile: Profile, cast: Cast, entries: list[_Entry], *, documents_only: bool = False
) -> float:
    """How many rows refer to one of this table: to the busiest, or on average for a document."""

    def rows(key: Key) -> float:
        column, child = profile.key_column(key), profile.tables[key.child]
        if documents_only:
            return column.filled * child.rows / child.sampled / cast.table.rows
        return column.busiest * (child.rows / child.sampled if column.busiest > 3 else 1)

    keys = {
        route.forward[-1]
        for entry in entries
        if not (documents_only and entry.events_only)
        for route in entry.routes
        if route.target == cast.name
    }
    return sum(map(rows, keys))


def _left_out(roles: Roles, scope: Scope, used: set[str]) -> dict[str, list[str]]:
    groups = dict(scope.left_out)
    for role, reason in _LEFT_OUT.items():
        casts = sorted(roles.having(role), key=lambda cast: -cast.table.rows)
        groups[reason] = [cast.name for cast in casts]
    groups["Views (name one with --around)"] = roles.profile.views
    unused = {why: [name for name in group if name not in used] for why, group in groups.items()}
    return {why: group for why, group in unused.items() if group}


def _choice(roles: Roles, entity: Json) -> Choice:
    definitions = entity.get("event", {}).get("create_from", [])
    activities = [definition["activity"] for definition in definitions]
    has_df = entity.get("df", True) and not entity.get("events_only")
    if "from_table" in entity:
        return Choice(entity["label"], f"ids in {entity['from_table']}", None, [], has_df)
    cast = roles[entity["label"]]
    is_events = cast.role is Role.DOCUMENT and entity.get("events_only")
    return Choice(
        cast.name, "events" if is_events else cast.role, cast.table.rows, activities, has_df
    )


def _log_name(description: str) -> str:
    """The name of the database, file or folder."""
    last = re.split(r"[/\\]", description.partition("?")[0].rstrip("/\\"))[-1]
    return last.partition(".")[0].strip() or "log"
