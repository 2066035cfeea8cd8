"""Deleting nodes, in transactions of bounded size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from r2eg.base.duck import Connection, another_connection, copy_rows, one_value
from r2eg.base.quoting import cypher, sql
from r2eg.server.client.connection import Server
from r2eg.syncing.batches import MOST_ROWS, batches_of, repeating
from r2eg.syncing.difference import Action, Difference

MOST_RELATIONSHIPS = 6 * MOST_ROWS  # deleted in one transaction


@contextmanager
def deleting_nodes(
    server: Server, db: Connection, difference: Difference, advance: Callable[[int], None]
) -> Iterator[Iterator[None]]:
    """Gives the transactions that another thread is to step through while nodes are created.

    They lock each other's nodes, so they take turns. They are done beforehand if any `_id` is both
    deleted and created, as that of a copied node is.
    """
    doomed = f"FROM {difference.nodes} WHERE action = '{Action.DELETE}'"
    created = f"SELECT _id FROM {difference.nodes} WHERE action = '{Action.CREATE}'"
    if not difference or one_value(db, f"SELECT count(*) {doomed} AND _id IN ({created})"):
        list(_deletions(server, db, difference, advance))
        yield iter(())
        return
    with another_connection(db) as own:
        copy_rows(db, doomed, own, difference.nodes, temporary=True)
        yield _deletions(server, own, difference, advance)


def _deletions(
    server: Server, db: Connection, difference: Difference, advance: Callable[[int], None]
) -> Iterator[None]:
    """Yields after each transaction. DETACH DELETE alone would put all of a hub in one."""
    doomed = (label for label, action in difference.node_counts if action is Action.DELETE)
    for match, ids in (
        b for label in doomed for b in changed(db, difference, label, Action.DELETE)
    ):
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
            yield
        advance(len(ids))
        yield


def changed(
    db: Connection, difference: Difference, label: str, action: Action, only: str = "true"
) -> Iterator[tuple[str, list[str]]]:
    """A MATCH that binds `n`, and its `$ids`. It needs no index, since a dry run makes none."""
    match = f"MATCH (n:{cypher.name(label)}) WHERE n._id IN $ids WITH DISTINCT n"
    for rows in batches_of(
        db,
        f"SELECT _id, 0 FROM {difference.nodes} "
        f"WHERE action = '{action}' AND label = {sql.literal(label)} AND {only} ORDER BY _id",
    ):
        yield match, [row[0] for row in rows]
