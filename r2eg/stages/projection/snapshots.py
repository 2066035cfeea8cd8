"""Snapshot nodes and their edges, from the tables of stages/sql/temporal.py."""

from r2eg.graph.tables import Index, Property
from r2eg.stages.naming import SNAPSHOT_PROPERTIES
from r2eg.stages.projection import shared
from r2eg.stages.projection.shared import Projection, moment, text
from r2eg.values import ValueType


def add_snapshots(projection: Projection) -> None:
    graph, end = projection.graph, projection.end
    _add_nodes(projection)
    graph.add_relationships(
        "SNAPSHOT",
        "core.snapshot WHERE entity IS NOT NULL",
        source=end("Entity", "entity"),
        target=end("Snapshot", "n"),
    )
    graph.add_relationships(
        "REL",
        "core.snapshot_relation",
        source=end("Snapshot", "source"),
        target=end("Snapshot", "target"),
        properties=[text("Type", "type"), *shared.qualifier(projection, "core.snapshot_relation")],
        identity=("Type",),
    )
    graph.add_relationships(
        "DERIVED",
        "core.snapshot_member",
        source=end("Snapshot", "reified"),
        target=end("Snapshot", "member"),
    )
    graph.add_relationships(
        "CORR",
        "core.snapshot_correlation",
        source=end("Event", "event"),
        target=end("Snapshot", "snapshot"),
        properties=shared.qualifier(projection, "core.snapshot_correlation"),
    )
    graph.add_relationships(
        "DF",
        "core.snapshot_follows AS df JOIN core.snapshot AS s ON s.n = df.snapshot",
        source=end("Event", "df.previous"),
        target=end("Event", "df.event"),
        properties=[
            text("EntityType", "s.type"),
            text("EntityID", "s.id"),
            Property("Snapshot", ValueType.BOOLEAN, "true"),
        ],
        identity=("EntityType", "EntityID"),
        count=projection.count("core.snapshot_follows"),
    )
    graph.add_indexes(Index("Snapshot", ("_id",), unique=True))


def _add_nodes(projection: Projection) -> None:
    def add(rows: str, properties: list[Property]) -> None:
        projection.graph.add_nodes(
            "Snapshot",
            rows,
            number=projection.number("Snapshot", "s.n"),
            id="s._id",
            properties=[text("EntityType", "s.type"), text("ID", "s.id"), *properties],
            count=projection.count(rows),
        )

    projection.reserve("Snapshot", projection.count("core.snapshot"))
    for name, versions in projection.core.entity_versions.items():
        add(
            f"core.snapshot AS s JOIN {versions.view} AS a "
            "ON a.n = s.entity AND a.valid_from = s.valid_from",
            [
                moment("timestamp", "s.valid_from"),
                *projection.columns(name, versions, SNAPSHOT_PROPERTIES, "Snapshot"),
            ],
        )
    add("core.snapshot AS s WHERE s.entity IS NULL", [])
