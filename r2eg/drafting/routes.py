"""The paths from a table's events to other entities.

A path goes forward along keys, after at most one step back to the table's own lines or links.
So it never has more pairs than one table has rows, and cannot fan out.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from r2eg.catalog import Table
from r2eg.config.paths import WrittenStep
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.profile import Key
from r2eg.drafting.roles import Cast, Role, Roles
from r2eg.duck import Connection, one_row
from r2eg.staging.conditions import condition_sql
from r2eg.values import text_sql

_MOST_MASTERS = 4
_MOST_DOCUMENTS = 8


@dataclass(frozen=True)
class Route:
    back: Key | None  # from the origin's lines or links to the origin
    forward: tuple[Key, ...]

    @property
    def target(self) -> str:
        return self.forward[-1].parent

    @property
    def keys(self) -> tuple[Key, ...]:
        return (self.back, *self.forward) if self.back else self.forward

    def then(self, key: Key) -> "Route":
        return Route(self.back, (*self.forward, key))


@dataclass
class Routes:
    shared: list[Route]  # for all of a table's events
    contents: list[Route]  # to the master data on its lines: for its first event only
    actors: list[Key]


class RouteFinder:
    def __init__(self, db: Connection, roles: Roles) -> None:
        self.db, self.roles, self.profile = db, roles, roles.profile
        self._tried: dict[Route, tuple[int, float]] = {}

    def text(self, route: Route) -> str:
        steps = []
        for place, key in enumerate(route.keys):
            forward = place > 0 or route.back is None
            parallel = [k for k in self.profile.keys_from(key.child) if k.parent == key.parent]
            name = key.name if len(parallel) > 1 else None
            steps.append(str(WrittenStep(key.parent if forward else key.child, forward, name)))
        return ":".join(steps)

    def neighbours(self, cast: Cast) -> set[str]:
        """The documents that a table is linked to, directly or by its lines and links."""
        found = (route.target for route in self._to_documents(cast))
        return {name for name in found if name != cast.name}

    def routes(self, cast: Cast, documents: set[str]) -> Routes:
        own = self.roles.keys_from(cast.name)
        actors = [key for key in own if self._is_entity(key) and self.roles[key.parent].is_actor]
        direct = [
            route
            for route in self._to_documents(cast)
            if route.target in documents and self._leads_upstream(cast, route)
        ]
        direct = [route for route in direct if not self._is_covered(route, direct)]
        onward = self._onward(cast, direct, documents)
        masters = self._to_masters([Route(None, (key,)) for key in own])
        if cast.role is Role.HISTORY:
            masters = [
                route for route in masters if route.keys[0].when or route.keys[0] is cast.owner
            ]
        if not masters and cast.role is Role.DOCUMENT:
            further = [r.then(key) for r in direct[:1] for key in self.roles.keys_from(r.target)]
            masters = [route for route in self._to_masters(further) if self._try(route)[0]][:1]
        lines = [
            Route(back, (key,))
            for back in self.roles.keys_to(cast.name)
            if self._is_part(back)
            for key in self.roles.keys_from(back.child)
        ]
        known = {route.target for route in masters}
        contents = [r for r in self._to_masters(lines) if r.target not in known and self._try(r)[0]]
        return Routes(masters + (direct + onward)[:_MOST_DOCUMENTS], contents[:2], actors)

    def _is_part(self, back: Key) -> bool:
        """Whether the key's child holds the parent's own lines or links."""
        child = self.roles[back.child]
        return child.role is Role.LINK or (child.role is Role.LINES and child.owner is back)

    def _is_entity(self, key: Key) -> bool:
        return bool(self.profile.tables[key.parent].key)

    def _to_documents(self, cast: Cast) -> Iterator[Route]:
        starts = [Route(None, (key,)) for key in self.roles.keys_from(cast.name)]
        for back in self.roles.keys_to(cast.name):
            if self._is_part(back):
                starts += [
                    Route(back, (key,))
                    for key in self.roles.keys_from(back.child)
                    if key.columns != back.columns
                ]
        for route in starts:
            target = self.roles[route.target]
            if target.role is Role.LINES and target.owner and target.owner is not route.back:
                route = route.then(target.owner)
                if route.target == cast.name:
                    continue
            if self.roles[route.target].role is Role.DOCUMENT and self._is_entity(
                route.forward[-1]
            ):
                is_plain = not (route.back and self.roles[route.back.child].role is Role.LINK)
                if is_plain or self._try(route)[0]:
                    yield route

    def _leads_upstream(self, cast: Cast, route: Route) -> bool:
        """An invoice's events belong to its order too, but not the order's to the invoice."""
        if route.back is None or self.roles[route.back.child].role is Role.LINES:
            return len(route.keys) == 1 or self._try(route)[0] > 0
        other = self.roles[route.target]
        ours, theirs = (
            v.ORIGIN.among(self.profile.key_column(key).words) for key in route.keys[:2]
        )
        if ours != theirs:
            return theirs
        verbs = [names.verb_of(one.table.noun_words) or "" for one in (cast, other)]
        if all(verbs) and verbs[0] != verbs[1]:
            return list(v.VERBS).index(verbs[0]) > list(v.VERBS).index(verbs[1])
        later = self._try(route)[1]
        return later > 0 or (later == 0 and cast.name >= other.name)

    def _is_covered(self, route: Route, routes: list[Route]) -> bool:
        """Whether a shorter path from the same rows always leads to the same table."""
        return any(
            other.target == route.target
            and other.back is route.back
            and len(other.keys) < len(route.keys)
            and self._try(other)[0] >= self._try(route)[0]
            for other in routes
        )

    def _onward(self, cast: Cast, direct: list[Route], documents: set[str]) -> list[Route]:
        """One step more, so that an order's life goes on to the payment of its invoice."""
        seen = {cast.name, *(route.target for route in direct)}
        found = []
        for route in direct if cast.role is Role.DOCUMENT else ():
            for key in self.roles.keys_from(route.target):
                is_new = key.parent in documents and key.parent not in seen
                is_named = self.roles[key.parent].table.head in v.DOCUMENT
                if is_new and is_named and self._is_entity(key) and self._try(route.then(key))[0]:
                    seen.add(key.parent)
                    found.append(route.then(key))
        return found

    def _to_masters(self, routes: list[Route]) -> list[Route]:
        best: dict[str, Route] = {}
        for route in sorted(routes, key=lambda route: -self._variety(route)):
            key, target = route.forward[-1], self.roles[route.target]
            # One value in every row, such as the company, says nothing about an event.
            is_constant = self._variety(route) == 1 and self.profile.key_column(key).busiest > 10
            is_master = target.role is Role.MASTER and not target.is_actor
            if is_master and self._is_entity(key) and not is_constant:
                best.setdefault(route.target, route)
        chosen = list(best.values())[:_MOST_MASTERS]
        for route in list(chosen):
            # A copy in stock has no name; the product that it is a copy of has.
            table = self.roles[route.target].table
            if all(not column.is_text for column in table.columns.values()):
                further = [route.then(key) for key in self.roles.keys_from(route.target)]
                named = [r for r in further if self.roles[r.target].table.has_column(v.LABEL)]
                chosen += [r for r in self._to_masters(named) if r.target not in best][:1]
        return chosen

    def _variety(self, route: Route) -> int:
        return self.profile.key_column(route.forward[-1]).distinct

    def _try(self, route: Route) -> tuple[int, float]:
        """Pairs in a sample, and whether the origin is mostly later (1) or earlier (-1)."""
        if route not in self._tried:
            first = self.profile.tables[route.forward[0].child]
            joins = [f"{first.sample_sql} AS t0"]
            for place, key in enumerate(route.forward):
                joins.append(self._join(key, f"t{place}", f"t{place + 1}"))
            later = "0"
            if route.back:
                joins.append(self._join(route.back, "t0", "origin"))
                later = f"sign(epoch(origin.at) - epoch(t{len(route.forward)}.at))"
            self._tried[route] = one_row(
                self.db, f"SELECT count(*), coalesce(avg({later}), 0) FROM {' '.join(joins)}"
            )
        return self._tried[route]

    def _join(self, key: Key, child: str, parent: str) -> str:
        ours, theirs = self.roles[key.child].table, self.roles[key.parent]
        events = sorted(theirs.events, key=lambda moment: -moment.time.filled)
        at = events[0].time.sql if events else "NULL::TIMESTAMP"
        equal = [
            " = ".join(
                f"rtrim({text_sql(f'{alias}.{c.column.sql}', c.column.type)})"
                for alias, c in ((child, ours.columns[a]), (parent, theirs.table.columns[b]))
            )
            for a, b in zip(key.columns, key.referenced, strict=True)
        ]
        typed = Table(ours.name, tuple(column.column for column in ours.columns.values()))
        rows = f'(SELECT *, {at} AS "at" FROM {theirs.table.sql}) AS {parent}'
        return f"JOIN {rows} ON {' AND '.join(equal)} AND {condition_sql(typed, key.when, child)}"
