"""What a server must be told, to get from the inventory that it holds to the one that is wanted."""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum

from r2eg.duck import Connection
from r2eg.writers.bolt.inventory import Inventory


class Action(StrEnum):
    CREATE = "create"
    UPDATE = "update"
    DELETE = "delete"
    DETACH = "detach"  # a relationship that goes with one of its nodes


@dataclass(frozen=True)
class Difference:
    """`nodes` and `relationships` are tables in DuckDB. Numbers are the build's."""

    nodes: str  # action, label, _id, n
    relationships: str  # action, kind, source, target, source_id, target_id, identity, copies
    node_counts: Counter[tuple[str, Action]]  # by label
    relationship_counts: Counter[tuple[int, Action]]  # by `kind_number`

    def __bool__(self) -> bool:
        return bool(self.node_counts or self.relationship_counts)


NONE = Difference("", "", Counter(), Counter())


def compare(db: Connection, held: Inventory, wanted: Inventory, name: str) -> Difference:
    """`name` starts the names of the temporary tables."""
    pairs, nodes, relationships = (f"{name}_{end}" for end in ("pairs", "nodes", "relationships"))
    # An `_id` that the server has twice pairs with nothing: all its nodes go, and one is made.
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {pairs} AS SELECT h.n AS held, w.n, "
        "h.digest <> w.digest AS changed "
        f"FROM (FROM {held.nodes} WHERE digest IS NOT NULL) AS h "
        f"JOIN {wanted.nodes} AS w USING (_id, label)"
    )
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {nodes} AS "
        f"SELECT if(p.changed, 'update', 'create') AS action, label, _id, n FROM {wanted.nodes} "
        f"LEFT JOIN {pairs} AS p USING (n) WHERE p.changed IS NOT false "
        f"UNION ALL SELECT 'delete', label, _id, NULL FROM {held.nodes} AS h "
        f"ANTI JOIN {pairs} AS p ON p.held = h.n"
    )
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {relationships} AS "
        + _relationships_sql(held, wanted, pairs)
    )
    db.execute(f"DROP TABLE {pairs}")
    by_label = db.execute(f"SELECT label, action, count(*) FROM {nodes} GROUP BY ALL").fetchall()
    by_kind = db.execute(
        f"SELECT kind, action, sum(copies) FROM {relationships} GROUP BY ALL"
    ).fetchall()
    return Difference(
        nodes,
        relationships,
        Counter({(label, Action(action)): count for label, action, count in sorted(by_label)}),
        Counter({(kind, Action(action)): count for kind, action, count in sorted(by_kind)}),
    )


def _relationships_sql(held: Inventory, wanted: Inventory, pairs: str) -> str:
    """Where a key is not one relationship on both sides, all that have it are made anew."""
    return f"""
    WITH both_sides AS (
        SELECT kind, a.n AS source, b.n AS target, identity, 1 AS held, -digest::HUGEINT AS digest
        FROM {held.relationships} AS r
        LEFT JOIN {pairs} AS a ON a.held = r.source LEFT JOIN {pairs} AS b ON b.held = r.target
        UNION ALL
        SELECT kind, source, target, identity, 0, digest FROM {wanted.relationships}
    ), different AS (
        SELECT kind, source, target, identity, sum(held)::BIGINT AS before,
            count(*) - before AS after
        FROM both_sides GROUP BY kind, source, target, identity
        HAVING before <> after OR sum(digest) <> 0
    ), steps AS (
        SELECT *, unnest(CASE
            WHEN source IS NULL OR target IS NULL THEN ['detach']
            WHEN before = 0 THEN ['create']
            WHEN after = 0 THEN ['delete']
            WHEN before = 1 AND after = 1 THEN ['update']
            ELSE ['delete', 'create'] END) AS action
        FROM different
    )
    SELECT action, kind, source, target, a._id AS source_id, b._id AS target_id, identity,
        if(action = 'create', after, before) AS copies
    FROM steps
    LEFT JOIN {wanted.nodes} AS a ON a.n = source LEFT JOIN {wanted.nodes} AS b ON b.n = target"""
