"""Deleting nodes, and what analysts may lose by a change."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from r2eg.duck import Connection
from r2eg.quoting import cypher, sql
from r2eg.server.connection import Server
from r2eg.server.ledger import Footprint
from r2eg.writers.bolt.batches import MOST_ROWS, batches_of, repeating
from r2eg.writers.bolt.difference import Action, Difference
from r2eg.writers.bolt.part import Part

MOST_RELATIONSHIPS = 2 * MOST_ROWS  # deleted in one transaction


def lost_relationships(
    server: Server, db: Connection, part: Part, footprint: Footprint, difference: Difference
) -> dict[str, int]:
    """By type, the relationships of nodes to be deleted that r2eg did not make."""
    kinds: dict[str, list[object]] = {}
    for kind in footprint.relationships:
        kinds.setdefault(kind.type, []).append(
            [kind.source_label, kind.target_label, kind.identity]
        )
    lost: dict[str, str] = {}
    for match, ids in _doomed(db, difference):
        rows = server.read(
            f"{match} MATCH (n)-[r]-(m) WHERE NOT coalesce({part.owns('m')} AND any("
            "kind IN $kinds[type(r)] WHERE kind[0] IN labels(startNode(r)) "
            "AND kind[1] IN labels(endNode(r)) AND all(name IN kind[2] WHERE r[name] IS NOT NULL)"
            "), false) RETURN elementId(r) AS id, type(r) AS type",
            ids=ids,
            kinds=kinds,
        )
        lost |= {row["id"]: row["type"] for row in rows}  # both ends may be going
    return dict(sorted(Counter(lost.values()).items()))


def lost_properties(
    server: Server, db: Connection, part: Part, difference: Difference
) -> Counter[tuple[str, str]]:
    """By label and name, properties to be removed that other tables of that label still have.

    With no record, there is no telling a column that a table has lost from an analyst's property.
    """
    lost: Counter[tuple[str, str]] = Counter()
    for table in (part.nodes[place] for place in difference.tables):
        label = table.label
        names = set(part.entry.footprint.nodes[label])
        names -= {item.name for item in table.properties}
        if not names or not difference.node_counts[label, Action.UPDATE]:
            continue
        for rows in batches_of(
            db,
            f"SELECT _id, 0 FROM {table.view} WHERE n IN "
            f"(SELECT n FROM {difference.nodes} WHERE action = '{Action.UPDATE}')",
        ):
            found = server.read(
                f"MATCH (n:{cypher.name(label)}) WHERE n._id IN $ids UNWIND keys(n) AS name "
                "WITH name WHERE name IN $names RETURN name, count(*) AS nodes",
                ids=[row[0] for row in rows],
                names=sorted(names),
            )
            lost.update({(label, row["name"]): row["nodes"] for row in found})
    return lost


def delete_nodes(
    server: Server, db: Connection, difference: Difference, advance: Callable[[int], None]
) -> None:
    """DETACH DELETE alone would put all of a hub's relationships in one transaction."""
    for match, ids in _doomed(db, difference):
        delete = partial(
            server.write,
            f"{match} WITH collect(n) AS nodes, sum(COUNT {{ (n)--() }}) <= $most AS fits "
            "FOREACH (n IN CASE WHEN fits THEN nodes ELSE [] END | DETACH DELETE n) RETURN fits",
            ids=ids,
            most=MOST_RELATIONSHIPS,
        )
        unlink = partial(
            server.write,
            f"{match} MATCH (n)-[r]-() WITH r LIMIT $most DELETE r",
            ids=ids,
            most=MOST_RELATIONSHIPS,
        )
        while not repeating(delete)[0]["fits"]:
            repeating(unlink)
        advance(len(ids))


def _doomed(db: Connection, difference: Difference) -> Iterator[tuple[str, list[str]]]:
    """A MATCH that binds `n`, and its `$ids`. It needs no index, since a dry run makes none."""
    for label, action in difference.node_counts:
        if action is Action.DELETE:
            match = f"MATCH (n:{cypher.name(label)}) WHERE n._id IN $ids WITH DISTINCT n"
            for rows in batches_of(
                db,
                f"SELECT _id, 0 FROM {difference.nodes} "
                f"WHERE action = '{action}' AND label = {sql.literal(label)} ORDER BY _id",
            ):
                yield match, [row[0] for row in rows]
