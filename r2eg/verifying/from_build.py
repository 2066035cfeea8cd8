"""A model's rules, checked around some nodes, as a build's DuckDB file has them.

A hub's trace changes every night, so whole traces would be half of the graph. The part that is
checked has pieces of traces, and a DF over each stretch that is left out. So it obeys every rule
but that of the counts on DF_C.
"""

from r2eg.base import duck, progress
from r2eg.base.duck import Connection
from r2eg.graph.manifest import Manifest
from r2eg.graph.outline import Outline
from r2eg.graph.schema import CORR, E_EN, LEVENT
from r2eg.syncing.subgraph import Subgraph
from r2eg.transform.sql.rows import union_sql
from r2eg.verifying.checks import check_rules
from r2eg.verifying.counts import kind_count_checks
from r2eg.verifying.model_rules import CLASS_COUNTS
from r2eg.verifying.parts import PART, ekg_part, levent_part
from r2eg.verifying.result import Check
from r2eg.verifying.skeleton import EDGE_COLUMNS, ID_PREFIX, NODE_COLUMNS, condense, skeleton_sql


def has_parts(subgraph: Subgraph, outline: Outline) -> bool:
    """Not with snapshots, whose rules go by all versions of an entity."""
    counts = subgraph.entry.relationships
    return bool(counts.get(E_EN) or counts.get(CORR)) and not outline.snapshots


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
    model = outline.model
    if model == "levent":
        links = levent_part(build, subgraph, chosen)
    else:
        links = ekg_part(build, subgraph, outline, chosen)
    edges = [skeleton_sql(table, model, rows) for table, rows in links if table.count]
    in_part = f"SELECT n FROM {PART} WHERE is_levent"
    with duck.scratch(memory_limit) as db:
        with progress.step("Preparing the checks"), duck.as_list(build, in_part) as levents:
            nodes = []
            for table in (table for table in subgraph.nodes if table.count):
                among = levents if table.label == LEVENT else f"(SELECT n FROM {PART})"
                nodes.append(skeleton_sql(table, model, f"{table.view} WHERE n IN {among}"))
            duck.copy_rows(build, union_sql(nodes, NODE_COLUMNS), db, "node")
            duck.copy_rows(build, union_sql(edges, EDGE_COLUMNS), db, "edge")
            condense(db, model, sum(subgraph.entry.nodes.values()))
        return counts + [check for check in check_rules(db, outline) if check.name != CLASS_COUNTS]
