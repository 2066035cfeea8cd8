"""The part of a build's graph that lies around some chosen nodes, in each model.

Each function creates the table PART of its nodes, and gives a FROM clause for each table of
relationships. A chosen node brings its own, wherever they lead.
"""

from r2eg.base.duck import Connection, as_list, one_value
from r2eg.base.quoting.sql import literal
from r2eg.graph.outline import Outline
from r2eg.graph.schema import CLASS, CORR, DF, E_EN, ENTITY, EVENT, HAS, LE_E, LEVENT, LOG
from r2eg.graph.tables import RelationshipTable
from r2eg.syncing.subgraph import Subgraph
from r2eg.syncing.traces import graph_offset
from r2eg.transform.sql.rows import union_sql

PART = "part"  # n, is_levent
_STARTS, _ENDS = (f"{end} IN (SELECT n FROM {PART})" for end in ("source", "target"))

Links = list[tuple[RelationshipTable, str]]


def levent_part(db: Connection, subgraph: Subgraph, chosen: str) -> Links:
    """The chosen LEvents, those numbered next to them, and their events and entities.

    A chosen event or entity is taken by itself only if it has no LEvent at all.
    """
    views = {table.type: table.view for table in subgraph.relationships}
    levents, events, entities = (_picked(chosen, label) for label in (LEVENT, EVENT, ENTITY))
    db.execute(
        f"""CREATE TEMP TABLE pieces AS SELECT source AS n, target AS entity FROM {views[E_EN]}
            WHERE source IN (SELECT n + unnest([-1, 0, 1]) FROM {levents});
        CREATE TEMP TABLE {PART} AS
            SELECT n, true AS is_levent FROM (FROM {levents} UNION SELECT n FROM pieces)
            UNION SELECT *, false FROM (
                ({_all_of(subgraph, LOG)}) UNION SELECT entity FROM pieces
                UNION SELECT target FROM {views[LE_E]} WHERE source IN (SELECT n FROM pieces)
                UNION SELECT n FROM {events} ANTI JOIN {views[LE_E]} ON target = n
                UNION SELECT n FROM {entities} ANTI JOIN {views[E_EN]} ON target = n)"""
    )
    follows = f"""(
        FROM {views[DF]} WHERE {_STARTS} AND ({_ENDS} OR source IN (SELECT n FROM {chosen}))
        UNION ALL FROM (
            SELECT lag(n) OVER (PARTITION BY entity ORDER BY n) AS source, n AS target FROM pieces
        ) WHERE source < target - 1 AND target IN (SELECT target FROM {views[DF]}))"""
    own = {kind: f"{views[kind]} WHERE {_STARTS}" for kind in (E_EN, LE_E)}
    return _links(subgraph, own | {DF: follows})


def ekg_part(db: Connection, subgraph: Subgraph, outline: Outline, chosen: str) -> Links:
    """The chosen events and one of each log, their entities, and their neighbours in each trace.

    A chosen entity is taken by itself only if it has no event at all.
    """
    tables = {table.type: table for table in subgraph.relationships}
    views = {kind: table.view for kind, table in tables.items()}
    first_entity = graph_offset(db, tables[CORR], "entity")
    first_event = one_value(db, f"SELECT min(n) FROM ({_all_of(subgraph, EVENT)})")
    db.execute(
        f"""CREATE TEMP TABLE centres AS FROM {_picked(chosen, EVENT)}
            UNION SELECT min(target) FROM {views[HAS]} GROUP BY source;
        CREATE TEMP TABLE pieces AS
            SELECT {first_entity} + entity AS entity, {first_event} + event AS event
            FROM core.correlation WHERE n IN (
                SELECT n + unnest([-1, 0, 1]) FROM core.correlation
                WHERE event IN (SELECT n - {first_event} FROM centres));
        CREATE TEMP TABLE {PART} AS SELECT n, false AS is_levent FROM (
            FROM centres UNION SELECT unnest([entity, event]) FROM pieces
            UNION ({_all_of(subgraph, LOG, CLASS)})
            UNION SELECT n FROM {_picked(chosen, ENTITY)} ANTI JOIN {views[CORR]} ON target = n)"""
    )
    with as_list(db, "FROM centres") as centres:
        db.execute(
            f"CREATE TEMP TABLE at_centres AS FROM {views[DF]} WHERE source IN {centres} UNION ALL "
            f"FROM {views[DF]} WHERE target IN {centres} AND source NOT IN (FROM centres)"
        )
    correlations = f"""(FROM {views[CORR]} WHERE {_STARTS})
        WHERE source IN (FROM centres) OR (source, target) IN (SELECT event, entity FROM pieces)"""
    cells = {item.name: item.sql for item in tables[DF].properties}
    with_df = ", ".join(["NULL", *(literal(kind.name) for kind in outline.entity_types if kind.df)])
    follows = f"""(
        FROM at_centres UNION ALL BY NAME
        SELECT source, target, a.type AS {cells["EntityType"]}, a.id AS {cells["EntityID"]}
        FROM (
            SELECT entity, lag(event) OVER (PARTITION BY entity ORDER BY event) AS source,
                event AS target FROM pieces
        ) JOIN core.entity AS a ON a.n = entity - {first_entity}
        WHERE source NOT IN (FROM centres) AND target NOT IN (FROM centres)
            AND source NOTNULL AND a.type IN ({with_df}))"""
    return _links(subgraph, {CORR: correlations, DF: follows})


def _picked(chosen: str, label: str) -> str:
    return f"(SELECT n FROM {chosen} WHERE label = '{label}')"


def _all_of(subgraph: Subgraph, *labels: str) -> str:
    tables = (table for table in subgraph.nodes if table.label in labels)
    return union_sql([f"SELECT n FROM {table.view}" for table in tables], "n BIGINT")


def _links(subgraph: Subgraph, own: dict[str, str]) -> Links:
    """Those of any other type are in the part if both their ends are."""
    return [
        (table, own.get(table.type, f"{table.view} WHERE {_ENDS} AND {_STARTS}"))
        for table in subgraph.relationships
    ]
