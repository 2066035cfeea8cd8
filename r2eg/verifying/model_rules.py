"""Each model's own rules, and its translation into the tables on which paths are checked.

corr (item, event, entity, at_us)   an item is what DF joins: an LEvent, or an Event
df   (source, target, entity)   `entity` is NULL if the two items do not share the edge's entity;
                                with `source_event`, `source_us`, and the same for the target
"""

from collections.abc import Iterator

from r2eg.base.duck import Connection, one_row, one_value
from r2eg.base.quoting.sql import literal
from r2eg.graph.outline import Outline
from r2eg.graph.schema import (
    CLASS,
    CORR,
    DERIVED,
    DF,
    DF_C,
    E_EN,
    ENTITY,
    EVENT,
    HAS,
    HAS_SNAPSHOT,
    L_E,
    LABELS,
    LE_E,
    LEVENT,
    LOG,
    OBSERVED,
    SNAPSHOT,
    widest_schema,
)
from r2eg.verifying.result import NO_BREACH, Rule
from r2eg.verifying.skeleton import (
    distinct_span,
    edges,
    nodes,
    type_sql,
)

CLASS_COUNTS = "class-follows"  # the one rule that needs the whole graph


def translate(db: Connection, outline: Outline) -> None:
    step = (
        "e.source, e.target, a.event AS source_event, b.event AS target_event, "
        "a.at_us AS source_us, b.at_us AS target_us"
    )
    if outline.model == "levent":
        db.execute(
            "CREATE TABLE item AS SELECT n, b.target AS event, a.target AS entity, at_us, name "
            f"FROM {nodes(LEVENT)} LEFT JOIN {edges(E_EN)} AS a ON a.source = n "
            f"LEFT JOIN {edges(LE_E)} AS b ON b.source = n; "
            f"CREATE TABLE df AS SELECT {step}, if(a.entity = b.entity, a.entity, NULL) "
            f"AS entity FROM {edges(DF)} AS e LEFT JOIN item AS a ON a.n = e.source "
            "LEFT JOIN item AS b ON b.n = e.target"
        )
        db.execute(
            "CREATE VIEW corr AS SELECT n AS item, * EXCLUDE (n) FROM item WHERE entity NOTNULL"
        )
        return
    # Pairs of snapshots can have other types. Their edges are compared, but follow no rule here.
    types = ", ".join(["NULL", *(type_sql(kind.name) for kind in outline.entity_types)])
    db.execute(
        "CREATE TABLE corr AS SELECT source AS item, source AS event, target AS entity, e.at_us, "
        f"owner.name FROM (SELECT DISTINCT source, target FROM {edges(CORR)}) "
        f"LEFT JOIN {nodes(EVENT)} AS e ON e.n = source "
        f"LEFT JOIN {nodes(ENTITY, SNAPSHOT)} AS owner ON owner.n = target; "
        f"CREATE TABLE df AS SELECT {step}, b.entity FROM {edges(DF)} AS e "
        "LEFT JOIN corr AS a ON a.item = e.source AND a.name = e.name "
        "LEFT JOIN corr AS b ON b.item = e.target AND b.entity = a.entity "
        f"WHERE e.type IN ({types})"
    )


def structure_rules(db: Connection, outline: Outline) -> Iterator[Rule]:
    yield Rule(
        "identity",
        "No two nodes have one _id, and no two entities one log, type and id",
        _repeated(db, nodes(*LABELS), "_id", "node", "_id")
        + " UNION ALL "
        + _repeated(
            db, nodes(ENTITY), "log, name", f"node WHERE label = '{ENTITY}'", "log, type, id"
        ),
    )
    yield Rule(
        "labels",
        "A node has only one of r2eg's labels",
        f"SELECT n FROM {nodes(*LABELS)} WHERE roles > 1",
    )
    yield Rule(
        "ends",
        "Each relationship joins nodes of the right labels",
        " UNION ALL ".join(_wrong_ends(db, outline)),
    )
    yield Rule(
        "log",
        "The Log node has the log's name",
        f"SELECT n FROM node WHERE label = '{LOG}' AND _id = '{outline.id_prefix}' "
        f"AND id IS DISTINCT FROM {literal(outline.log)}",
    )
    yield from _levent_rules(db) if outline.model == "levent" else _ekg_rules(db, outline)
    yield from _snapshot_rules() if outline.snapshots else ()
    alone = f"SELECT n FROM {nodes(EVENT)} ANTI JOIN corr ON event = n"
    lonely = one_value(db, f"SELECT count(*) FROM ({alone})")
    yield Rule(
        "event-has-entity",
        "Each event has an entity",
        alone if lonely else NO_BREACH,
        only_a_note=lonely <= outline.events_without_entity,
    )
    yield Rule(
        "entity-has-event",
        "Each entity has an event",
        f"SELECT n FROM {nodes(ENTITY)} ANTI JOIN corr ON entity = n",
        only_a_note=True,
    )


def _repeated(db: Connection, hashed: str, hashes: str, whole: str, texts: str) -> str:
    """The texts are read again only if two hashes are equal, which could be chance."""
    if one_value(db, f"SELECT count(DISTINCT hash({hashes})) < count(*) FROM {hashed}"):
        return f"SELECT min(n) FROM {whole} GROUP BY {texts} HAVING count(*) > 1"
    return NO_BREACH


def _repeated_pairs(table: str, first: str, second: str) -> str:
    return f"SELECT {first} FROM {table} GROUP BY {first}, {second} HAVING count(*) > 1"


def _wrong_ends(db: Connection, outline: Outline) -> Iterator[str]:
    ranges = {}  # a build numbers a label's nodes without gaps, which saves a join for each end
    for label in LABELS:
        first, last, count = one_row(db, f"SELECT min(n), max(n), count(*) FROM {nodes(label)}")
        has_gaps = not count or last - first + 1 != count
        ranges[label] = (
            f"IN (SELECT n FROM {nodes(label)})" if has_gaps else f"BETWEEN {first} AND {last}"
        )
    schema = widest_schema(outline.model)
    for kind in schema.types:
        declared = [each for each in schema.relationships if each.type == kind]
        source = " OR ".join(f"source {ranges[label]}" for label in {d.source for d in declared})
        target = " OR ".join(f"target {ranges[label]}" for label in {d.target for d in declared})
        wrong = f"{edges(kind)} WHERE NOT (({source}) AND ({target}))"
        if one_value(db, f"SELECT count(*) FROM {wrong}"):
            is_node = f"source IN (SELECT n FROM {nodes(*LABELS)})"
            yield f"SELECT if({is_node}, source, target) FROM {wrong}"
    yield NO_BREACH


def _exactly_one(db: Connection, label: str, kind: str, end: str) -> Rule:
    own = distinct_span(db, nodes(label), "n")
    # As many different numbers as lie between the first and the last are all of those.
    matches = own and own.has_no_gaps and own == distinct_span(db, edges(kind), end)
    return Rule(
        f"one-{kind}",
        f"Each {label} has exactly one {kind}",
        NO_BREACH
        if matches
        else f"SELECT n FROM (SELECT n, 0 AS ends FROM {nodes(label)} UNION ALL SELECT {end}, 1 "
        f"FROM {edges(kind)}) GROUP BY n HAVING min(ends) = 0 AND count(*) <> 2",
    )


def _levent_rules(db: Connection) -> Iterator[Rule]:
    yield _exactly_one(db, LEVENT, E_EN, "source")
    yield _exactly_one(db, LEVENT, LE_E, "source")
    yield _exactly_one(db, LEVENT, L_E, "target")
    yield Rule(
        "same-entity",
        "An LEvent has the EntityType and IDraw of its entity",
        f"SELECT item FROM corr JOIN {nodes(ENTITY)} AS b ON b.n = entity "
        "WHERE corr.name <> b.name",
    )
    yield Rule(
        "same-time",
        "The LEvents of an event all have one Start",
        "SELECT event FROM corr GROUP BY event "
        "HAVING min(at_us) <> max(at_us) OR count(at_us) < count(*)",
    )
    yield Rule(
        "correlated-once",
        "An event has at most one LEvent for an entity",
        _repeated_pairs("corr", "event", "entity"),
    )


def _ekg_rules(db: Connection, outline: Outline) -> Iterator[Rule]:
    yield _exactly_one(db, EVENT, HAS, "target")
    yield Rule(
        "log-has-event",
        "Each log has an event",
        f"SELECT n FROM {nodes(LOG)} ANTI JOIN {edges(HAS)} ON source = n",
        only_a_note=not any(definition.count for definition in outline.definitions),
    )
    yield Rule(
        "timestamp",
        "Each event has a timestamp",
        f"SELECT n FROM {nodes(EVENT)} WHERE at_us IS NULL",
    )
    yield Rule(
        "correlated-once",
        "An event has at most one CORR to an entity",
        _repeated_pairs(edges(CORR), "source", "target"),
    )
    yield Rule(
        "df-log",
        "A DF edge stays within one log",
        f"SELECT df.source FROM df JOIN {edges(HAS)} AS a ON a.target = df.source "
        f"JOIN {edges(HAS)} AS b ON b.target = df.target WHERE a.source <> b.source",
    )
    observed = (
        f"(SELECT source AS event, n, type FROM {edges(OBSERVED)} "
        f"JOIN {nodes(CLASS)} ON n = target)"
    )
    kinds = len(outline.classes)
    yield Rule(
        "one-OBSERVED",
        "Each event has exactly one class of each type",
        f"SELECT n FROM {nodes(EVENT)} ANTI JOIN (SELECT event FROM {observed} GROUP BY event "
        f"HAVING count(*) = {kinds} AND count(DISTINCT type) = {kinds}) ON event = n",
    )
    yield Rule(
        "class-type",
        "A DF_C edge joins classes of one type",
        f"SELECT source FROM {edges(DF_C)} JOIN {nodes(CLASS)} AS a ON a.n = source "
        f"JOIN {nodes(CLASS)} AS b ON b.n = target WHERE a.type <> b.type",
    )
    summed = (
        "SELECT a.n AS source, b.n AS target, owner.type, count(*) AS count FROM df "
        f"JOIN {nodes(ENTITY)} AS owner ON owner.n = df.entity "
        f"JOIN {observed} AS a ON a.event = df.source "
        f"JOIN {observed} AS b ON b.event = df.target AND b.type = a.type GROUP BY ALL"
    )
    yield Rule(
        CLASS_COUNTS,
        "The DF_C edges count exactly the DF edges between their classes",
        f"SELECT source FROM (SELECT *, 1 AS side FROM ({summed}) UNION ALL "
        f"SELECT source, target, type, count, -1 FROM {edges(DF_C)}) "
        "GROUP BY source, target, type, count HAVING sum(side) <> 0",
    )


def _snapshot_rules() -> Iterator[Rule]:
    versions = (
        "(SELECT source AS owner, n, at_us, lead(at_us) OVER (PARTITION BY source ORDER BY at_us) "
        f"AS until FROM {edges(HAS_SNAPSHOT)} JOIN {nodes(SNAPSHOT)} ON n = target)"
    )
    yield Rule(
        "one-SNAPSHOT",
        "Each snapshot belongs to exactly one entity, or is reified",
        f"SELECT n FROM {nodes(SNAPSHOT)} ANTI JOIN {edges(DERIVED)} AS d ON d.source = n "
        f"ANTI JOIN (SELECT target FROM {edges(HAS_SNAPSHOT)} GROUP BY target HAVING count(*) = 1) "
        "AS s ON s.target = n",
    )
    valid = (
        f"SELECT event, v.n FROM corr AS e JOIN {versions} AS v "
        "ON v.owner = entity AND v.at_us <= e.at_us AND e.at_us < coalesce(v.until, e.at_us + 1)"
    )
    seen = f"SELECT event, entity FROM corr SEMI JOIN {versions} ON n = entity"
    yield Rule(
        "snapshot-valid",
        "An event sees the snapshot of each of its entities that was then valid, and no other",
        f"SELECT event FROM (({valid} EXCEPT {seen}) UNION ALL ({seen} EXCEPT {valid}))",
    )
