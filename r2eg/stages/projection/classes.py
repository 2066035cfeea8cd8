"""Class, OBSERVED and DF_C: events grouped by their values, and DF summed up between the groups."""

from r2eg.config.activity import NO_VALUE
from r2eg.graph.core import Attributes
from r2eg.graph.identity import value_id_sql
from r2eg.graph.tables import Property
from r2eg.quoting.sql import literal
from r2eg.stages.plan.outline import class_type
from r2eg.stages.plan.resolve import ACTIVITY
from r2eg.stages.projection.shared import Projection, text
from r2eg.stages.sql.rows import column_text_sql, union_sql
from r2eg.values import ValueType, joined_text_sql


def add_classes(projection: Projection, classes: tuple[tuple[str, ...], ...], follows: str) -> None:
    graph, end = projection.graph, projection.end
    values = [
        f"SELECT r.n AS event, {literal(class_type(names))} AS type, "
        f"{_class_sql(names, attributes)} AS id FROM {attributes.view} AS r"
        for names in classes
        for attributes in (
            [Attributes("core.event", ())]
            if names == (ACTIVITY,)
            else projection.core.event_attributes.values()
        )
    ]
    observed = union_sql(values, "event BIGINT, type VARCHAR, id VARCHAR")
    class_id = value_id_sql(projection.outline.id_prefix, "type", "id")
    graph.db.execute(
        "CREATE TABLE core.class AS SELECT row_number() OVER (ORDER BY type, id) - 1 AS n, "
        f"{class_id} AS _id, type, id, dense_rank() OVER (ORDER BY type) AS kind "
        f"FROM (SELECT DISTINCT type, id FROM ({observed}))"
    )
    graph.db.execute(
        "CREATE TABLE core.observed AS SELECT event, n AS class, kind "
        f"FROM ({observed}) JOIN core.class USING (type, id)"
    )
    graph.db.execute(f"CREATE TABLE core.class_follows AS {_class_follows_sql(follows)}")

    count = projection.count("core.class")
    projection.reserve("Class", count)
    graph.add_nodes(
        "Class",
        "core.class",
        number=projection.number("Class", "n"),
        id="_id",
        properties=[text("Type", "type"), text("ID", "id")],
        count=count,
    )
    graph.add_relationships(
        "OBSERVED", "core.observed", source=end("Event", "event"), target=end("Class", "class")
    )
    graph.add_relationships(
        "DF_C",
        "core.class_follows",
        source=end("Class", "source"),
        target=end("Class", "target"),
        properties=[
            text("EntityType", "type"),
            Property("count", ValueType.INTEGER, "count"),
            Property("mean_seconds", ValueType.FLOAT, "mean_seconds"),
            Property("median_seconds", ValueType.FLOAT, "median_seconds"),
        ],
        identity=("EntityType",),
    )


def _class_sql(names: tuple[str, ...], attributes: Attributes) -> str:
    texts = {column.name: column_text_sql(column) for column in attributes.columns}
    texts[ACTIVITY] = "r.activity"
    return joined_text_sql(
        [f"coalesce({texts.get(name, 'NULL')}, '{NO_VALUE}')" for name in names], "+"
    )


def _class_follows_sql(follows: str) -> str:
    # Whole seconds and the rest are summed apart, as in Cypher, where one sum could overflow.
    return (
        "WITH seen AS (SELECT event, class, kind, epoch_us(start_at) AS at_us "
        "FROM core.observed JOIN core.event ON n = event) "
        "SELECT source, target, type, count(*) AS count, "
        "(sum(wait // 1000000)::DOUBLE + sum(wait % 1000000)::DOUBLE / 1e6) / count(*) "
        "AS mean_seconds, median(wait::DOUBLE) / 1e6 AS median_seconds FROM ("
        "SELECT a.class AS source, b.class AS target, entity.type, b.at_us - a.at_us AS wait "
        f"FROM {follows} AS df JOIN core.entity ON entity.n = df.entity "
        "JOIN seen AS a ON a.event = df.previous "
        "JOIN seen AS b ON b.event = df.event AND b.kind = a.kind) GROUP BY source, target, type"
    )
