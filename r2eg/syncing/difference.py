"""What a server must be told, to get from the inventory that it holds to the one that is wanted."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

from r2eg.base.duck import Connection
from r2eg.syncing.inventory import Inventory

_GONE = -1  # the number of a held node that is not wanted


class Action(StrEnum):
    CREATE = "create"
    UPDATE = "update"
    DELETE = "delete"
    DETACH = "detach"  # a relationship that goes with one of its nodes


@dataclass(frozen=True)
class Difference:
    """`nodes` and `relationships` are tables in DuckDB. Numbers are the build's."""

    nodes: str  # action, label, table_number, _id, n
    relationships: str  # action, kind, source, target, source_id, target_id, identity, copies
    node_counts: Counter[tuple[str, Action]]  # by label
    relationship_counts: Counter[tuple[int, Action]]  # by `kind_number`
    # By their numbers: each node table to write from, and the held ones of the nodes it updates.
    tables: dict[int, list[int]]

    def __bool__(self) -> bool:
        return bool(self.node_counts or self.relationship_counts)


NONE = Difference("", "", Counter(), Counter(), {})


def compare(
    db: Connection, held: Inventory, wanted: Inventory, name: str, from_hubs: Collection[int] = ()
) -> Difference:
    """`name` starts the names of the temporary tables.

    To know the kinds of relationship that start at a hub only saves time.
    """
    pairs, nodes, relationships = (f"{name}_{end}" for end in ("pairs", "nodes", "relationships"))
    # An `_id` that the server has twice pairs with nothing: all its nodes go, and one is made.
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE {pairs} AS
        SELECT h.n AS held, w.n, h.table_number AS held_table_number, w.table_number, CASE
                WHEN h.n IS NULL THEN 'create' WHEN w.n IS NULL THEN 'delete'
                WHEN h.digest <> w.digest THEN 'update' END AS action,
            CASE WHEN action IS NOT NULL THEN coalesce(w.label, h.label) END AS label,
            CASE WHEN action IS NOT NULL THEN coalesce(w._id, h._id) END AS _id
        FROM {held.nodes} AS h FULL JOIN {wanted.nodes} AS w
        ON if(h.digest IS NULL, NULL, h._id) = w._id AND h.label = w.label"""
    )
    db.execute(f"CREATE OR REPLACE TEMP TABLE {nodes} AS FROM {pairs} WHERE action IS NOT NULL")
    changes = _relationships_sql(_suspects_sql(held, wanted, pairs, from_hubs), wanted)
    db.execute(f"CREATE OR REPLACE TEMP TABLE {relationships} AS {changes}")
    db.execute(f"DROP TABLE {pairs}")
    by_label = db.execute(f"SELECT label, action, count(*) FROM {nodes} GROUP BY ALL").fetchall()
    by_kind = db.execute(
        f"SELECT kind, action, sum(copies) FROM {relationships} GROUP BY ALL"
    ).fetchall()
    tables = db.execute(
        "SELECT table_number, coalesce(list(DISTINCT held_table_number) FILTER (held_table_number "
        "IS NOT NULL), []) "
        f"FROM {nodes} WHERE table_number IS NOT NULL GROUP BY table_number ORDER BY table_number"
    ).fetchall()
    return Difference(
        nodes,
        relationships,
        Counter({(label, Action(action)): count for label, action, count in sorted(by_label)}),
        Counter({(kind, Action(action)): count for kind, action, count in sorted(by_kind)}),
        dict(tables),
    )


def _suspects_sql(
    held: Inventory, wanted: Inventory, pairs: str, from_hubs: Collection[int]
) -> str:
    """Both sides' relationships, by the wanted numbers, wherever the sums at two nodes differ.

    That rules out nearly all of them, in far less memory than a group for each would take.
    """
    node = f"if(kind IN {[0, *from_hubs]}, target, source)"

    def both(of_held: str = "true", of_wanted: str = "true") -> str:
        return f"""(
        SELECT kind, coalesce(a.n, {_GONE}) AS source, coalesce(b.n, {_GONE}) AS target, identity,
            digest, true AS held
        FROM (FROM {held.relationships} WHERE {of_held}) AS r
        LEFT JOIN {pairs} AS a ON a.held = r.source LEFT JOIN {pairs} AS b ON b.held = r.target
        UNION ALL SELECT kind, source, target, identity, digest, false
        FROM {wanted.relationships} WHERE {of_wanted})"""

    # Hashed twice, or two relationships that swap an end could keep their sum.
    content = "(hash(hash(kind, digest, source, target)) >> 1)::BIGINT"
    in_held = f"SELECT held FROM {pairs} WHERE coalesce(n, {_GONE}) >> 1 IN (FROM suspects)"
    return f"""WITH suspects AS MATERIALIZED (
            SELECT {node} >> 1 AS bucket FROM {both()} GROUP BY bucket
            HAVING sum(if(held, -1, 1) * {content}) <> 0
        ) FROM {both(f"{node} IN ({in_held})", f"{node} >> 1 IN (FROM suspects)")}"""


def _relationships_sql(suspects: str, wanted: Inventory) -> str:
    """Where a key is not one relationship on both sides, all that have it are made anew."""
    return f"""
    WITH different AS (
        SELECT kind, source, target, identity, count(*) FILTER (held) AS before,
            count(*) - before AS after
        FROM ({suspects})
        GROUP BY kind, source, target, identity
        HAVING before <> after OR sum(if(held, -digest::HUGEINT, digest)) <> 0
    ), steps AS (
        SELECT *, unnest(CASE
            WHEN source = {_GONE} OR target = {_GONE} THEN ['detach']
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
