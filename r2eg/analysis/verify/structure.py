"""Each model's own rules, and its translation into the tables on which paths are checked.

corr (item, event, entity)   an item is what DF joins: an LEvent, or an Event
df   (source, target, entity)   `entity` is NULL if the two items do not share the edge's entity
"""

from collections.abc import Iterator

from r2eg.analysis.verify.result import Rule
from r2eg.duck import Connection, one_value
from r2eg.graph.outline import Outline
from r2eg.quoting.sql import literal

_THINGS = ("Entity", "Snapshot")
_Ends = dict[str, tuple[tuple[str, ...], tuple[str, ...]]]  # by type: the labels at each end
_ENDS: dict[str, _Ends] = {
    "levent": {
        "E_EN": (("LEvent",), ("Entity",)),
        "LE_E": (("LEvent",), ("Event",)),
        "L_E": (("Log",), ("LEvent",)),
        "DF": (("LEvent",), ("LEvent",)),
    },
    "ekg": {
        "HAS": (("Log",), ("Event",)),
        "CORR": (("Event",), _THINGS),
        "DF": (("Event",), ("Event",)),
        "REL": (_THINGS, _THINGS),
        "OBSERVED": (("Event",), ("Class",)),
        "DF_C": (("Class",), ("Class",)),
        "SNAPSHOT": (("Entity",), ("Snapshot",)),
    },
}
_BETWEEN_THINGS: _Ends = {"DERIVED": (_THINGS, _THINGS), "HOW": (("Entity",), ("Entity",))}


def edges(kind: str) -> str:
    return f"(SELECT * FROM edge WHERE kind = '{kind}')"


def nodes(*labels: str) -> str:
    return f"(SELECT * FROM node WHERE label IN ({', '.join(map(literal, labels))}))"


def translate(db: Connection, outline: Outline) -> None:
    if outline.model == "levent":
        db.execute(
            "CREATE TABLE corr AS SELECT a.source AS item, b.target AS event, a.target AS entity "
            f"FROM {edges('E_EN')} AS a LEFT JOIN {edges('LE_E')} AS b USING (source); "
            "CREATE TABLE df AS SELECT e.source, e.target, "
            "CASE WHEN a.entity = b.entity THEN a.entity END AS entity "
            f"FROM {edges('DF')} AS e LEFT JOIN corr AS a ON a.item = e.source "
            "LEFT JOIN corr AS b ON b.item = e.target"
        )
        return
    # A DF edge of an entity type that r2eg did not make is an analyst's.
    types = ", ".join(["NULL", *(literal(kind.name) for kind in outline.entity_types)])
    db.execute(
        "CREATE TABLE corr AS SELECT DISTINCT source AS item, source AS event, target AS entity "
        f"FROM {edges('CORR')}; "
        "CREATE TABLE df AS WITH named AS "
        "(SELECT item, entity, type, id FROM corr JOIN node ON n = entity) "
        f"SELECT e.source, e.target, b.entity FROM {edges('DF')} AS e "
        "LEFT JOIN named AS a ON a.item = e.source AND a.type = e.type AND a.id = e.id "
        "LEFT JOIN corr AS b ON b.item = e.target AND b.entity = a.entity "
        f"WHERE e.type IN ({types})"
    )


def structure_rules(db: Connection, outline: Outline) -> Iterator[Rule]:
    yield Rule(
        "identity",
        "No two nodes have one _id, and no two entities one log, type and id",
        "SELECT min(n) FROM node GROUP BY _id HAVING count(*) > 1 UNION ALL "
        f"SELECT min(n) FROM {nodes('Entity')} GROUP BY log, type, id HAVING count(*) > 1",
    )
    yield Rule(
        "labels", "A node has only one of r2eg's labels", "SELECT n FROM node WHERE roles > 1"
    )
    allowed = ", ".join(
        f"('{kind}', '{source}', '{target}')"
        for kind, (sources, targets) in (_ENDS[outline.model] | _BETWEEN_THINGS).items()
        for source in sources
        for target in targets
    )
    yield Rule(
        "ends",
        "Each relationship joins nodes of the right labels",
        "SELECT coalesce(a.n, b.n) FROM edge LEFT JOIN node AS a ON a.n = source "
        f"LEFT JOIN node AS b ON b.n = target ANTI JOIN (VALUES {allowed}) AS ok (kind, a, b) "
        "ON ok.kind = edge.kind AND ok.a = a.label AND ok.b = b.label",
    )
    yield Rule(
        "log",
        "The Log node has the log's name",
        f"SELECT n FROM {nodes('Log')} WHERE _id = '{outline.id_prefix}' "
        f"AND id IS DISTINCT FROM {literal(outline.log)}",
    )
    yield from _levent_rules() if outline.model == "levent" else _ekg_rules(outline)
    yield from _snapshot_rules() if outline.snapshots else ()
    alone = f"SELECT n FROM {nodes('Event')} ANTI JOIN corr ON event = n"
    expected = one_value(db, f"SELECT count(*) FROM ({alone})") <= outline.events_without_entity
    yield Rule("event-has-entity", "Each event has an entity", alone, only_a_note=expected)
    yield Rule(
        "entity-has-event",
        "Each entity has an event",
        f"SELECT n FROM {nodes('Entity')} ANTI JOIN corr ON entity = n",
        only_a_note=True,
    )


def _exactly_one(label: str, kind: str, end: str) -> Rule:
    return Rule(
        f"one-{kind}",
        f"Each {label} has exactly one {kind}",
        f"SELECT n FROM {nodes(label)} ANTI JOIN "
        f"(SELECT {end} FROM {edges(kind)} GROUP BY {end} HAVING count(*) = 1) ON {end} = n",
    )


def _levent_rules() -> Iterator[Rule]:
    yield _exactly_one("LEvent", "E_EN", "source")
    yield _exactly_one("LEvent", "LE_E", "source")
    yield _exactly_one("LEvent", "L_E", "target")
    yield Rule(
        "same-entity",
        "An LEvent has the EntityType and IDraw of its entity",
        "SELECT item FROM corr JOIN node AS a ON a.n = item JOIN node AS b ON b.n = entity "
        "WHERE a.type IS DISTINCT FROM b.type OR a.id IS DISTINCT FROM b.id",
    )
    yield Rule(
        "same-time",
        "The LEvents of an event all have one Start",
        "SELECT event FROM corr JOIN node ON n = item GROUP BY event "
        "HAVING min(at_us) <> max(at_us) OR count(at_us) < count(*)",
    )
    yield Rule(
        "correlated-once",
        "An event has at most one LEvent for an entity",
        "SELECT event FROM corr GROUP BY event, entity HAVING count(*) > 1",
    )


def _ekg_rules(outline: Outline) -> Iterator[Rule]:
    yield _exactly_one("Event", "HAS", "target")
    yield Rule(
        "log-has-event",
        "Each log has an event",
        f"SELECT n FROM {nodes('Log')} ANTI JOIN {edges('HAS')} ON source = n",
        only_a_note=not any(definition.count for definition in outline.definitions),
    )
    yield Rule(
        "timestamp",
        "Each event has a timestamp",
        f"SELECT n FROM {nodes('Event')} WHERE at_us IS NULL",
    )
    yield Rule(
        "correlated-once",
        "An event has at most one CORR to an entity",
        f"SELECT source FROM {edges('CORR')} GROUP BY source, target HAVING count(*) > 1",
    )
    yield Rule(
        "df-log",
        "A DF edge stays within one log",
        f"SELECT df.source FROM df JOIN {edges('HAS')} AS a ON a.target = df.source "
        f"JOIN {edges('HAS')} AS b ON b.target = df.target WHERE a.source <> b.source",
    )
    observed = (
        f"(SELECT source AS event, n, node.type FROM {edges('OBSERVED')} JOIN node ON n = target)"
    )
    kinds = len(outline.classes)
    yield Rule(
        "one-OBSERVED",
        "Each event has exactly one class of each type",
        f"SELECT n FROM {nodes('Event')} ANTI JOIN (SELECT event FROM {observed} GROUP BY event "
        f"HAVING count(*) = {kinds} AND count(DISTINCT type) = {kinds}) ON event = n",
    )
    yield Rule(
        "class-type",
        "A DF_C edge joins classes of one type",
        f"SELECT source FROM {edges('DF_C')} JOIN node AS a ON a.n = source "
        "JOIN node AS b ON b.n = target WHERE a.type IS DISTINCT FROM b.type",
    )
    summed = (
        "SELECT a.n AS source, b.n AS target, owner.type, count(*) AS count FROM df "
        f"JOIN {nodes('Entity')} AS owner ON owner.n = df.entity "
        f"JOIN {observed} AS a ON a.event = df.source "
        f"JOIN {observed} AS b ON b.event = df.target AND b.type = a.type GROUP BY ALL"
    )
    yield Rule(
        "class-follows",
        "The DF_C edges count exactly the DF edges between their classes",
        f"SELECT source FROM (SELECT *, 1 AS side FROM ({summed}) UNION ALL "
        f"SELECT source, target, type, count, -1 FROM {edges('DF_C')}) "
        "GROUP BY source, target, type, count HAVING sum(side) <> 0",
    )


def _snapshot_rules() -> Iterator[Rule]:
    versions = (
        "(SELECT source AS owner, n, at_us, lead(at_us) OVER (PARTITION BY source ORDER BY at_us) "
        f"AS until FROM {edges('SNAPSHOT')} JOIN node ON n = target)"
    )
    yield Rule(
        "one-SNAPSHOT",
        "Each snapshot belongs to exactly one entity, or is reified",
        f"SELECT n FROM {nodes('Snapshot')} ANTI JOIN {edges('DERIVED')} AS d ON d.source = n "
        f"ANTI JOIN (SELECT target FROM {edges('SNAPSHOT')} GROUP BY target HAVING count(*) = 1) "
        "AS s ON s.target = n",
    )
    valid = (
        f"SELECT event, v.n FROM corr JOIN node AS e ON e.n = event JOIN {versions} AS v "
        "ON v.owner = entity AND v.at_us <= e.at_us AND e.at_us < coalesce(v.until, e.at_us + 1)"
    )
    seen = f"SELECT event, entity FROM corr SEMI JOIN {versions} ON n = entity"
    yield Rule(
        "snapshot-valid",
        "An event sees the snapshot of each of its entities that was then valid, and no other",
        f"SELECT event FROM (({valid} EXCEPT {seen}) UNION ALL ({seen} EXCEPT {valid}))",
    )
