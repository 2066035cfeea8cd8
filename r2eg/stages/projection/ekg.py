"""The model of Esser and Fahland: events correlated to entities, with a DF edge for each."""

from r2eg.graph.tables import Index
from r2eg.quoting.sql import literal
from r2eg.stages.naming import EKG_ENTITY_PROPERTIES
from r2eg.stages.projection import shared
from r2eg.stages.projection.classes import add_classes
from r2eg.stages.projection.shared import Projection, moment, text
from r2eg.stages.projection.snapshots import add_snapshots

EKG_INDEXES = (*shared.SHARED_INDEXES, Index("Class", ("_id",), unique=True))
FOLLOWS = "core.follows"  # this model's DF edges: `entity`, `previous`, `event`


def project_ekg(projection: Projection, classes: tuple[tuple[str, ...], ...]) -> None:
    graph, end = projection.graph, projection.end
    shared.add_logs(projection)
    shared.add_entities(projection, [text("ID", "a.id")], EKG_ENTITY_PROPERTIES)
    shared.add_events(
        projection,
        [
            text("Activity", "a.activity"),
            moment("timestamp", "a.start_at"),
            moment("End", "a.end_at"),
        ],
    )
    graph.add_relationships("HAS", "core.event", source=end("Log", "log"), target=end("Event", "n"))
    graph.add_relationships(
        "CORR",
        "core.correlation",
        source=end("Event", "event"),
        target=end("Entity", "entity"),
        properties=shared.qualifier(projection, "core.correlation"),
    )
    graph.add_relationships(
        "REL",
        "core.relation",
        source=end("Entity", "source"),
        target=end("Entity", "target"),
        properties=[text("Type", "type"), *shared.qualifier(projection, "core.relation")],
        identity=("Type",),
    )
    _create_follows(projection)
    graph.add_relationships(
        "DF",
        f"{FOLLOWS} AS df JOIN core.entity AS a ON a.n = df.entity",
        source=end("Event", "df.previous"),
        target=end("Event", "df.event"),
        properties=[text("EntityType", "a.type"), text("EntityID", "a.id")],
        identity=("EntityType", "EntityID"),
        count=projection.count(FOLLOWS),
    )
    add_classes(projection, classes, FOLLOWS)
    shared.add_handovers(projection, FOLLOWS)
    graph.add_indexes(*EKG_INDEXES)
    if projection.outline.snapshots:
        add_snapshots(projection)


def _create_follows(projection: Projection) -> None:
    types = projection.outline.entity_types
    edges = "SELECT entity, previous, event FROM core.correlation WHERE previous IS NOT NULL"
    if projection.outline.snapshots:  # its reified entities come last, and are pruned already
        plain = sum(kind.count for kind in types if not kind.bridging_df_kept)
        edges = f"({edges} AND entity < {plain} UNION ALL SELECT * FROM core.pair_follows)"
    pruned = [literal(t.name) for t in types if t.parallel_df_dropped and not t.bridging_df_kept]
    if not pruned:
        projection.graph.db.execute(f"CREATE VIEW {FOLLOWS} AS {edges}")
        return
    projection.graph.db.execute(
        f"CREATE TABLE {FOLLOWS} AS {edges} EXCEPT "
        "SELECT m.reified, c.previous, c.event FROM core.member AS m "
        "JOIN core.correlation AS c ON c.entity = m.member "
        f"WHERE m.reified IN (SELECT n FROM core.entity WHERE type IN ({', '.join(pruned)}))"
    )
