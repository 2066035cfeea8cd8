"""Counts in the graph, against what the build recorded and what the source holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from r2eg.analysis.verify.result import Check, check_of, differences
from r2eg.duck import Connection
from r2eg.graph.identity import PIECE_LENGTH
from r2eg.graph.outline import Outline


@dataclass(frozen=True)
class Counts:
    nodes: Mapping[str, int]
    relationships: Mapping[str, int]


@dataclass(frozen=True)
class SourceCounts:
    entities: dict[str, int]  # by type; reified types have no rows of their own
    events: dict[str, int]  # by how their `_id`s start
    event_names: dict[str, str]  # what to call each of those


def recorded_counts_check(found: Counts, recorded: Counts) -> Check:
    """Analysts may add relationships of any type, so only too few of those is a fault."""
    enough = {
        kind: min(found.relationships.get(kind, 0), count)
        for kind, count in recorded.relationships.items()
    }
    return check_of(
        "counts",
        "The graph has the nodes and relationships that were recorded for it",
        differences(found.nodes, recorded.nodes, "the record")
        + differences(enough, recorded.relationships, "the record"),
    )


def log_count_checks(
    db: Connection, outline: Outline, recorded: Counts, source: SourceCounts | None
) -> Iterator[Check]:
    def counted(what: str, rows: str) -> dict[str, int]:
        return dict(db.execute(f"SELECT {what}, count(*) FROM {rows} GROUP BY ALL").fetchall())

    yield recorded_counts_check(Counts(counted("label", "node"), counted("kind", "edge")), recorded)
    entities = counted("coalesce(type, '(no type)')", "node WHERE label = 'Entity'")
    events = counted(f"left(_id, {2 * PIECE_LENGTH})", "node WHERE label = 'Event'")
    names = {
        d.id_prefix: event_name(d.table, d.start_column, d.activity) for d in outline.definitions
    }

    where = "the source" if source else "the record"
    types = {kind.name: kind.count for kind in outline.entity_types}
    definitions = {definition.id_prefix: definition.count for definition in outline.definitions}
    if source:
        types = {t.name: t.count for t in outline.entity_types if t.members} | source.entities
        definitions, names = source.events, names | source.event_names
    yield check_of(
        "entities",
        f"Each type has as many entities as in {where}",
        differences(entities, types, where),
    )

    def by_name(counts: Mapping[str, int]) -> dict[str, int]:
        return {f"{names.get(p, 'Unknown events')}, _id {p}…": n for p, n in counts.items()}

    yield check_of(
        "events",
        f"Each definition has as many events as in {where}",
        differences(by_name(events), by_name(definitions), where),
    )


def event_name(table: str, start_column: str, activity: str) -> str:
    return f"{activity} ({table}.{start_column})"
