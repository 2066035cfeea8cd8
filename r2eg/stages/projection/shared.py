"""What both models take from the core in the same way."""

from dataclasses import dataclass

from r2eg.duck import one_value
from r2eg.graph.builder import GraphBuilder
from r2eg.graph.core import Attributes, Core
from r2eg.graph.outline import Outline
from r2eg.graph.tables import Index, Property
from r2eg.quoting.sql import literal
from r2eg.stages.naming import EVENT_PROPERTIES, Names
from r2eg.values import ValueType

# What analysts and `derive` look nodes up by.
SHARED_INDEXES = (
    Index("Log", ("_id",), unique=True),
    Index("Entity", ("_id",), unique=True),
    Index("Entity", ("uID",)),
    Index("Event", ("_id",), unique=True),
)


@dataclass
class Projection:
    graph: GraphBuilder
    core: Core
    outline: Outline
    names: Names

    def __post_init__(self) -> None:
        self._first: dict[str, int] = {}
        self.reserve("Log", self.count("core.log"))
        self.reserve("Entity", sum(kind.count for kind in self.outline.entity_types))
        self.reserve("Event", sum(kind.count for kind in self.outline.definitions))

    def count(self, rows: str) -> int:
        return int(one_value(self.graph.db, f"SELECT count(*) FROM {rows}"))

    def reserve(self, label: str, count: int) -> None:
        self._first[label] = self.graph.reserve(count)

    def number(self, label: str, n: str) -> str:
        """SQL for a node's number in the graph, from its `n` in the core."""
        return f"{self._first[label]} + {n}"

    def end(self, label: str, n: str) -> tuple[str, str]:
        return label, self.number(label, n)

    def columns(
        self, table: str, attributes: Attributes, own: frozenset[str], on: str
    ) -> list[Property]:
        renamed = self.names.properties(table, (c.name for c in attributes.columns), own, on)
        return [Property(renamed[c.name], c.type, f"a.{c.sql}") for c in attributes.columns]


def text(name: str, sql: str) -> Property:
    return Property(name, ValueType.TEXT, sql)


def moment(name: str, sql: str) -> Property:
    return Property(name, ValueType.DATETIME, sql)


def add_logs(projection: Projection) -> None:
    projection.graph.add_nodes(
        "Log",
        "core.log",
        number=projection.number("Log", "n"),
        id="_id",
        properties=[text("ID", "id")],
        count=projection.count("core.log"),
    )


def add_entities(projection: Projection, properties: list[Property], own: frozenset[str]) -> None:
    """`properties` are over `a`, the entity, and `l`, its log."""
    logs = projection.graph.db.execute("SELECT id FROM core.log LIMIT 2").fetchall()
    # A constant is much cheaper than a join.
    log = (
        f"CROSS JOIN (SELECT {literal(logs[0][0])} AS id) AS l"
        if len(logs) == 1
        else "JOIN core.log AS l ON l.n = a.log"
    )
    for kind in projection.outline.entity_types:
        attributes = projection.core.entity_attributes[kind.name]
        projection.graph.add_nodes(
            "Entity",
            f"{attributes.view} AS a {log}",
            number=projection.number("Entity", "a.n"),
            id="a._id",
            properties=[
                text("EntityType", "a.type"),
                *properties,
                text("uID", "a.type || l.id || a.id"),
                text("Log", "l.id"),
                *projection.columns(kind.name, attributes, own, "Entity"),
            ],
            count=kind.count,
        )
    if any(kind.members for kind in projection.outline.entity_types):
        projection.graph.add_relationships(
            "DERIVED",
            "core.member",
            source=projection.end("Entity", "reified"),
            target=projection.end("Entity", "member"),
        )


def add_events(projection: Projection, properties: list[Property]) -> None:
    """`properties` are over `a`, the event. Definitions without attributes share one table."""

    def add(rows: str, columns: list[Property], count: int) -> None:
        number = projection.number("Event", "a.n")
        projection.graph.add_nodes(
            "Event", rows, number=number, id="a._id", properties=properties + columns, count=count
        )

    bare = {}
    for position, definition in enumerate(projection.outline.definitions):
        attributes = projection.core.event_attributes[position]
        if attributes.columns:
            columns = projection.columns(definition.table, attributes, EVENT_PROPERTIES, "Event")
            add(f"{attributes.view} AS a", columns, definition.count)
        else:
            bare[str(position)] = definition.count
    if bare:
        add(f"core.event AS a WHERE definition IN ({', '.join(bare)})", [], sum(bare.values()))


def qualifier(projection: Projection, table: str) -> list[Property]:
    """`qual`, for a log file that has qualifiers: a list, since one link can have several."""
    if not projection.count(f"(SELECT 1 FROM {table} WHERE qualifiers IS NOT NULL LIMIT 1)"):
        return []
    return [Property("qual", ValueType.TEXT_LIST, "qualifiers")]


def add_handovers(projection: Projection, follows: str) -> None:
    """`follows` has the model's DF edges: `entity`, `previous`, `event`."""
    for place, kind in enumerate(projection.outline.entity_types):
        if not kind.handover:
            continue
        table = f"core.handovers{place}"
        view = projection.core.entity_attributes[kind.name].view
        projection.graph.db.execute(
            f"CREATE TABLE {table} AS WITH work AS "
            f"(SELECT entity, event FROM core.correlation WHERE entity IN (SELECT n FROM {view})) "
            "SELECT giver.entity AS giver, taker.entity AS taker, along.type, count(*) AS count "
            f"FROM {follows} AS df JOIN core.entity AS along ON along.n = df.entity "
            "JOIN work AS giver ON giver.event = df.previous "
            "JOIN work AS taker ON taker.event = df.event "
            f"WHERE along.type <> {literal(kind.name)} GROUP BY ALL"
        )
        projection.graph.add_relationships(
            "HOW",
            table,
            source=projection.end("Entity", "giver"),
            target=projection.end("Entity", "taker"),
            properties=[text("EntityType", "type"), Property("count", ValueType.INTEGER, "count")],
            identity=("EntityType",),
        )
