"""Which tables a draft gives events to."""

from dataclasses import dataclass, field

from r2eg.drafting import vocabulary as v
from r2eg.drafting.events import line_moments
from r2eg.drafting.roles import Cast, Role, Roles
from r2eg.drafting.routes import RouteFinder

MOST_DOCUMENTS = 40
_HOPS = 2
_SMALL_SCHEMA = 3


@dataclass
class Scope:
    documents: list[Cast]
    parts: list[Cast]  # lines and histories that have events
    masters: list[Cast]  # entities even if no path reaches them
    left_out: dict[str, list[str]] = field(default_factory=dict)  # tables, by the reason


def choose_scope(roles: Roles, finder: RouteFinder, around: list[str]) -> Scope:
    centres = [_centre(roles, roles[name]) for name in around]
    if not roles.having(Role.DOCUMENT):
        _promote_whatever_has_times(roles)
    documents = roles.having(Role.DOCUMENT)
    near: dict[str, set[str]] = {cast.name: set() for cast in documents}
    for cast in documents:
        for other in finder.neighbours(cast):
            near[cast.name].add(other)
            near[other].add(cast.name)

    scope = Scope([], [], [cast for cast in centres if cast.role is not Role.DOCUMENT])
    if centres:
        distance = _distances(roles, centres, near)
        far = [cast.name for cast in documents if cast.name not in distance]
        scope.left_out["Documents that are not near what --around names"] = far
    else:
        minor = [cast for cast in documents if _is_minor(cast, near)]
        if len(documents) - len(minor) < _SMALL_SCHEMA:
            minor = []
        distance = {cast.name: 0 for cast in documents if cast not in minor}
        reason = "Tables with little sign of a process, and no link to a document"
        scope.left_out[reason] = [cast.name for cast in minor]
    ranked = sorted(
        (cast for cast in documents if cast.name in distance),
        key=lambda c: (distance[c.name], -c.weight - min(len(near[c.name]), 4), -c.table.rows),
    )
    scope.documents = ranked[:MOST_DOCUMENTS]
    reason = f"Documents beyond the likeliest {MOST_DOCUMENTS} (draft them with --around)"
    scope.left_out[reason] = [cast.name for cast in ranked[MOST_DOCUMENTS:]]

    owners = {cast.name for cast in scope.documents + scope.masters}
    scope.parts = [
        cast
        for cast in roles.having(Role.LINES, Role.HISTORY)
        if _has_events_of(roles, cast, owners) or (cast.role is Role.HISTORY and not owners)
    ]
    return scope


def _has_events_of(roles: Roles, part: Cast, owners: set[str]) -> bool:
    keys = [key for key in roles.keys_from(part.name) if key.when or key is part.owner]
    is_theirs = any(_top(roles, key.parent) in owners for key in keys)
    return is_theirs and (part.role is Role.HISTORY or bool(line_moments(roles, part)))


def _top(roles: Roles, table: str) -> str:
    cast = roles[table]
    return cast.owner.parent if cast.role is Role.LINES and cast.owner else table


def _centre(roles: Roles, cast: Cast) -> Cast:
    """What the user asks for is in the draft, whatever the rules make of it."""
    if cast.owner:
        cast = roles[cast.owner.parent]
    if cast.events and cast.role not in (Role.DOCUMENT, Role.MASTER):
        cast.role, cast.why = Role.DOCUMENT, ["is named by --around"]
    return cast


def _promote_whatever_has_times(roles: Roles) -> None:
    for cast in roles.having(Role.OTHER, Role.LINK, Role.LOOKUP) + roles.having(Role.MASTER):
        if cast.events and not (cast.role is Role.MASTER and roles.having(Role.HISTORY)):
            cast.role, cast.why = Role.DOCUMENT, ["has times, and no table is more like one"]


def _is_minor(cast: Cast, near: dict[str, set[str]]) -> bool:
    return not near[cast.name] and cast.weight < 4 and cast.table.head not in v.DOCUMENT


def _distances(roles: Roles, centres: list[Cast], near: dict[str, set[str]]) -> dict[str, int]:
    distance = {cast.name: 0 for cast in centres if cast.role is Role.DOCUMENT}
    for cast in centres:
        if cast.role is not Role.DOCUMENT:
            users = [_top(roles, key.child) for key in roles.keys_to(cast.name)]
            users += [key.parent for key in roles.keys_from(cast.name) if cast.role is Role.LINK]
            distance |= {name: _HOPS for name in users if name in near and name not in distance}
    for hop in range(_HOPS):
        for name in [name for name, steps in distance.items() if steps == hop]:
            # What everything is filed under, such as a project, would bring in everything.
            if hop == 0 or roles[name].table.head in v.DOCUMENT:
                distance |= {other: hop + 1 for other in near[name] if other not in distance}
    return distance
