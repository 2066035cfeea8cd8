"""The directly-follows graph and the variants, cut down to what a page can hold."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from r2eg.analysis.queries.answering import ask
from r2eg.analysis.queries.from_folder import FolderGraph
from r2eg.analysis.queries.in_sql import type_place_sql
from r2eg.analysis.queries.questions import Question
from r2eg.analysis.queries.wording import runs_of, span_text
from r2eg.analysis.report.kinds import Kind
from r2eg.graph.folder import Build

MOST_TYPES = 60  # with edges and variants
_MOST_EDGES = 6_000
_MOST_STARTS = 20  # of one type
_SHOWN_TYPES = 6  # when the page opens
_VARIANTS = 8
_MOST_RUNS = 24  # of one variant
_LONGEST_NAME = 120


@dataclass(frozen=True)
class Activity:
    events: int
    owner: Kind | None  # the type whose life it is most a part of


@dataclass(frozen=True)
class Variant:
    count: int
    example: str
    runs: list[tuple[str, int]]
    more: int  # events after those of `runs`


@dataclass(frozen=True)
class Variants:
    kind: Kind
    total: int
    top: list[Variant]


def activities_of(build: Build, kinds: list[Kind]) -> dict[str, Activity]:
    tables: dict[str, set[str]] = defaultdict(set)
    events: Counter[str] = Counter()
    for activity, definition, count in build.db.execute(
        "SELECT activity, definition, count(*) FROM core.event GROUP BY ALL"
    ).fetchall():
        tables[activity].add(build.outline.definitions[definition].table)
        events[activity] += count
    by_place = {kind.place: kind for kind in kinds}
    claims = defaultdict(list)
    for activity, place, count in build.db.execute(
        f"SELECT activity, {type_place_sql(build.outline)} AS place, count(*) "
        "FROM core.correlation JOIN core.event AS e ON e.n = event GROUP BY ALL"
    ).fetchall():
        kind = by_place[place]
        share = min(count, events[activity])
        shortness = -kind.correlations / kind.active
        claims[activity].append(
            (kind.is_case, share, kind.name in tables[activity], shortness, place)
        )
    return {
        name: Activity(count, by_place[max(claims[name])[-1]] if claims[name] else None)
        for name, count in events.items()
    }


def graph_data(build: Build, kinds: list[Kind], activities: dict[str, Activity]) -> dict[str, Any]:
    """What graph.js draws. An edge names its type and its activities by their places."""
    drawn = [kind for kind in kinds if kind.steps][:MOST_TYPES]
    graph, places = FolderGraph(build), dict[str, int]()
    edges, starts, left_out = [], [], 0
    for number, kind in enumerate(drawn):
        answer = ask(graph, Question("dfg", kind.name, limit=_MOST_EDGES // len(drawn)))
        left_out += answer.total - len(answer.rows)
        for row in answer.rows:
            ends = [
                places.setdefault(row[end], len(places)) for end in ("activity", "next_activity")
            ]
            times = [span_text(row[f"{figure}_seconds"]) for figure in ("median", "mean")]
            edges.append([number, *ends, row["count"], *times])
    numbers = {kind.place: number for number, kind in enumerate(drawn)}
    for place, activity, count in build.db.execute(
        f"SELECT {type_place_sql(build.outline)} AS place, activity, count(*) AS count FROM "
        "(SELECT entity, min(event) AS n FROM core.correlation GROUP BY entity) "
        "JOIN core.event USING (n) GROUP BY place, activity QUALIFY row_number() OVER "
        f"(PARTITION BY place ORDER BY count DESC, activity) <= {_MOST_STARTS} ORDER BY ALL"
    ).fetchall():
        if place in numbers and activity in places:
            starts.append([numbers[place], places[activity], count])
    shown = [kind for kind in drawn if kind.is_case][:_SHOWN_TYPES] or drawn[:1]
    return {
        "types": [
            {"name": shortened(kind.name), "colour": kind.colour, "on": kind in shown}
            for kind in drawn
        ],
        "activities": [
            [shortened(name), activities[name].events, colour_of(activities[name])]
            for name in places
        ],
        "edges": edges,
        "starts": starts,
        "leftOut": left_out,
    }


def variants_of(build: Build, kinds: list[Kind]) -> list[Variants]:
    graph, found = FolderGraph(build), []
    for kind in [kind for kind in kinds if kind.steps][:MOST_TYPES]:
        answer = ask(graph, Question("variants", kind.name, limit=_VARIANTS))
        top = []
        for row in answer.rows:
            runs = runs_of(row["activities"])
            more = sum(times for _, times in runs[_MOST_RUNS:])
            top.append(Variant(row["count"], row["example"], runs[:_MOST_RUNS], more))
        found.append(Variants(kind, answer.total, top))
    return found


def colour_of(activity: Activity) -> str:
    return activity.owner.colour if activity.owner else "#64748b"


def shortened(text: str, most: int = _LONGEST_NAME) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
