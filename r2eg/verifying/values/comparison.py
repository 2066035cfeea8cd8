"""The checks `values` and `relationships`, once what the graph holds is in two tables."""

from collections.abc import Mapping

from r2eg.base import progress
from r2eg.base.duck import one_value
from r2eg.server.ledger import Entry, RelationshipKind
from r2eg.syncing.inventory import Inventory
from r2eg.syncing.subgraph import kind_number, kinds_from_logs
from r2eg.verifying.result import Check, Compared, differences
from r2eg.verifying.values.choice import CHOSEN, Choice
from r2eg.verifying.values.naming import GraphValues, Namer
from r2eg.verifying.values.reference import Reference

FOUND_NODES = "found_nodes"  # label, _id, digest
FOUND_RELATIONSHIPS = "found_relationships"  # kind, source, target, identity, digest; by `_id`s
_MOST_GROUPS = 12
_NODES_LOOKED_INTO = 200


def compare(
    reference: Reference, choice: Choice, entry: Entry, graph_values: GraphValues
) -> tuple[list[Check], Compared]:
    """`entry` describes the graph."""
    db, wanted, namer = reference.db, reference.entry, Namer(reference, graph_values)
    kinds = {kind_number(k): k for k in (entry.footprint | wanted.footprint).relationships}
    with progress.step(f"Comparing with {reference.name}"):
        _create_wanted(reference, choice, kinds)
        checks = [
            _check(
                "values",
                f"Nodes have the values that {reference.name} gives them",
                _node_differences(reference, namer),
                differences(entry.nodes, wanted.nodes, reference.name),
            ),
            _check(
                "relationships",
                f"Nodes are related as in {reference.name}",
                _relationship_differences(reference, namer, kinds),
                differences(entry.relationships, wanted.relationships, reference.name),
            ),
        ]
    all_nodes = sum(wanted.nodes.values())
    if choice.is_whole:
        nodes, relationships = all_nodes, sum(wanted.relationships.values())
    else:
        nodes, relationships = (
            one_value(db, f"SELECT count(*) FROM {t}") for t in (CHOSEN, "wanted")
        )
    return checks, Compared(reference.name, nodes, relationships, all_nodes, choice.written)


def by_ids(inventory: Inventory) -> str:
    """A query for its relationships, with `_id`s for ends."""
    return (
        "SELECT kind, a._id AS source, b._id AS target, identity, r.digest "
        f"FROM {inventory.relationships} AS r "
        f"LEFT JOIN {inventory.nodes} AS a ON a.n = r.source "
        f"LEFT JOIN {inventory.nodes} AS b ON b.n = r.target"
    )


def _check(name: str, rule: str, found: tuple[int, list[str]], miscounts: list[str]) -> Check:
    """What the graph has too much of may lie outside a sample, and then only counts show it."""
    cases, examples = found if found[0] else (len(miscounts), miscounts)
    return Check(name, rule, "failed" if cases else "passed", cases, tuple(examples))


def _create_wanted(
    reference: Reference, choice: Choice, kinds: Mapping[int, RelationshipKind]
) -> None:
    db, inventory = reference.db, reference.inventory
    if not choice.is_whole:
        by_end = [0, *kinds_from_logs(kinds.values())]
        ends = inventory.nodes_numbered("SELECT unnest([source, target]) FROM chosen_links")
        db.execute(
            f"CREATE TEMP TABLE chosen_links AS FROM {inventory.relationships} "
            f"WHERE if(kind IN {by_end}, target, source) IN (SELECT n FROM {CHOSEN}); "
            f"CREATE TEMP TABLE chosen_ends AS SELECT n, _id FROM {ends}"
        )
        inventory = Inventory("chosen_ends", "chosen_links")
    db.execute(f"CREATE TEMP VIEW wanted AS {by_ids(inventory)}")


def _node_differences(reference: Reference, namer: Namer) -> tuple[int, list[str]]:
    groups = reference.db.execute(
        f"""SELECT count(*) AS nodes, label, c.table_number,
            CASE WHEN f.digest IS NULL THEN 'missing' WHEN c.digest IS NULL THEN 'extra'
                ELSE 'changed' END AS fault,
            min(_id, {_NODES_LOOKED_INTO})
        FROM {CHOSEN} AS c FULL JOIN {FOUND_NODES} AS f USING (label, _id)
        WHERE c.digest IS DISTINCT FROM f.digest
        GROUP BY label, c.table_number, fault ORDER BY nodes DESC, label, c.table_number, fault"""
    ).fetchall()
    examples = [line for group in groups[:_MOST_GROUPS] for line in namer.nodes(*group)]
    return sum(group[0] for group in groups), examples


def _relationship_differences(
    reference: Reference, namer: Namer, kinds: Mapping[int, RelationshipKind]
) -> tuple[int, list[str]]:
    groups = reference.db.execute(
        f"""WITH unequal AS (
            SELECT kind, source, target, identity, sum(side) AS surplus
            FROM (SELECT *, 1 AS side FROM {FOUND_RELATIONSHIPS} UNION ALL SELECT *, -1 FROM wanted)
            GROUP BY kind, source, target, identity, digest HAVING surplus <> 0
        ), faults AS (
            SELECT kind, source, target, greatest(max(surplus), -min(surplus)) AS copies,
                CASE WHEN max(surplus) < 0 THEN 'missing' WHEN min(surplus) > 0 THEN 'extra'
                    ELSE 'changed' END AS fault
            FROM unequal GROUP BY kind, source, target, identity
        ) SELECT sum(copies) AS cases, kind, fault, min([source, target]) FROM faults
        GROUP BY kind, fault ORDER BY cases DESC, kind, fault"""
    ).fetchall()
    examples = [
        namer.relationships(cases, kinds[kind], fault, *ends)
        for cases, kind, fault, ends in groups[:_MOST_GROUPS]
    ]
    return sum(group[0] for group in groups), examples
