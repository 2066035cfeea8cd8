"""The rules of `levent`, checked around some nodes, as a build's DuckDB file has them.

A hub's trace changes every night, so whole traces would be half of the graph. The part that is
checked has pieces of traces, and a DF over each stretch that is left out. So it obeys every rule.
"""

from r2eg.base import duck, progress
from r2eg.base.duck import Connection
from r2eg.graph.manifest import Manifest
from r2eg.graph.outline import Outline
from r2eg.graph.schema import DF, E_EN, ENTITY, EVENT, LE_E, LEVENT, LOG
from r2eg.graph.tables import RelationshipTable
from r2eg.syncing.subgraph import Subgraph
from r2eg.transform.sql.rows import union_sql
from r2eg.verifying.checks import check_rules
from r2eg.verifying.counts import kind_count_checks
from r2eg.verifying.result import Check
from r2eg.verifying.skeleton import (
    EDGE_COLUMNS,
    ID_PREFIX,
    NODE_COLUMNS,
    condense,
    skeleton_sql,
)


def check_around(
    build: Connection,
    subgraph: Subgraph,
    outline: Outline,
    chosen: str,
    source: Manifest | None,
    memory_limit: str | None,
) -> list[Check]:
    """`chosen` is a table of nodes. The counts are those of the whole build."""
    counts = kind_count_checks(
        build, ("type", "core.entity"), (ID_PREFIX, "core.event"), outline, source
    )
    _create_part(build, subgraph, chosen)
    in_pieces = f"SELECT n FROM pieces UNION FROM {_picked(chosen, LEVENT)}"
    edges = [
        skeleton_sql(table, "levent", _in_part(table, chosen))
        for table in subgraph.relationships
        if table.count
    ]

    with duck.scratch(memory_limit) as db:
        with progress.step("Preparing the checks"), duck.as_list(build, in_pieces) as levents:
            nodes = [
                skeleton_sql(table, "levent", f"{table.view} WHERE n IN {among}")
                for table in subgraph.nodes
                if table.count
                for among in [levents if table.label == LEVENT else "(FROM part)"]
            ]
            duck.copy_rows(build, union_sql(nodes, NODE_COLUMNS), db, "node")
            duck.copy_rows(build, union_sql(edges, EDGE_COLUMNS), db, "edge")
            condense(db, "levent", sum(subgraph.entry.nodes.values()))
        return counts + check_rules(db, outline)


def _create_part(db: Connection, subgraph: Subgraph, chosen: str) -> None:
    """The chosen LEvents, those numbered next to them, and their events and entities.

    A chosen event or entity is taken by itself only if it has no LEvent at all.
    """
    views = {table.type: table.view for table in subgraph.relationships}
    (logs,) = (table.view for table in subgraph.nodes if table.label == LOG)
    levents, events, entities = (_picked(chosen, label) for label in (LEVENT, EVENT, ENTITY))
    db.execute(
        f"""CREATE TEMP TABLE pieces AS SELECT source AS n, target AS entity FROM {views[E_EN]}
            WHERE source IN (SELECT n + unnest([-1, 0, 1]) FROM {levents});
        CREATE TEMP TABLE part AS FROM {levents} UNION SELECT n FROM {logs}
            UNION SELECT unnest([n, entity]) FROM pieces
            UNION SELECT target FROM {views[LE_E]} WHERE source IN (SELECT n FROM pieces)
            UNION SELECT n FROM {events} ANTI JOIN {views[LE_E]} ON target = n
            UNION SELECT n FROM {entities} ANTI JOIN {views[E_EN]} ON target = n"""
    )


def _picked(chosen: str, label: str) -> str:
    return f"(SELECT n FROM {chosen} WHERE label = '{label}')"


def _in_part(table: RelationshipTable, chosen: str) -> str:
    """A FROM clause. A chosen LEvent brings its relationships, wherever they lead."""
    starts, ends = "source IN (FROM part)", "target IN (FROM part)"
    if table.type in (E_EN, LE_E):
        return f"{table.view} WHERE {starts}"
    if table.type != DF:
        return f"{table.view} WHERE {ends} AND {starts}"
    return f"""(FROM {table.view} WHERE {starts} AND ({ends} OR source IN (SELECT n FROM {chosen}))
        UNION ALL FROM (
            SELECT lag(n) OVER (PARTITION BY entity ORDER BY n) AS source, n AS target FROM pieces
        ) WHERE source < target - 1 AND target IN (SELECT target FROM {table.view}))"""
