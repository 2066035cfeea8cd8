"""An inventory of what a server really holds of a subgraph."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

from r2eg.base import progress
from r2eg.base.duck import Connection
from r2eg.base.quoting import cypher
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Footprint, RelationshipKind
from r2eg.server.ownership import match_nodes, match_relationships
from r2eg.syncing.batches import repeating
from r2eg.syncing.inventory import Inventory
from r2eg.syncing.subgraph import kind_number
from r2eg.syncing.values import digest, identity_cypher, stored_cypher

DigestRow = tuple[str | int, ...]
NodeGroup = tuple[str, Collection[str], list[str]]  # a label, r2eg's properties, and `_id`s
_ROWS_AT_A_TIME = 100_000
_IDS_IN_A_BATCH = 100_000  # many, since a label with no index is scanned for each batch
NODE_COLUMNS = {"label": "VARCHAR", "_id": "VARCHAR", "digest": "UBIGINT"}
RELATIONSHIP_COLUMNS = {
    "kind": "BIGINT",
    "source": "VARCHAR",
    "target": "VARCHAR",
    "identity": "VARCHAR",
    "digest": "UBIGINT",
}


def inventory_of(
    db: Connection,
    nodes: str,
    relationships: str,
    wanted: Inventory,
    recorded: Inventory,
    name: str,
) -> Inventory:
    """Of the tables that `read_whole` filled, which it drops. `name` starts the new ones' names."""
    # A node is found twice if an analyst gave it a second of r2eg's labels. The build's counts.
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {name}_nodes AS SELECT row_number() OVER () AS n, * FROM ("
        "SELECT DISTINCT ON (_id) label, r.table_number, _id, "
        "if(copies = 1, f.digest, NULL) AS digest FROM ("
        f"SELECT label, _id, min(digest) AS digest, count(*) AS copies FROM {nodes} "
        f"GROUP BY ALL) AS f LEFT JOIN {wanted.nodes} AS w USING (label, _id) "
        f"LEFT JOIN {recorded.nodes} AS r USING (label, _id) "
        "ORDER BY _id, w.n IS NULL, label)"
    )
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {name}_relationships AS "
        f"SELECT kind, a.n AS source, b.n AS target, identity, r.digest FROM {relationships} AS r "
        f"JOIN {name}_nodes AS a ON a._id = r.source JOIN {name}_nodes AS b ON b._id = r.target"
    )
    db.execute(f"DROP TABLE {nodes}; DROP TABLE {relationships}")
    return Inventory(f"{name}_nodes", f"{name}_relationships")


def read_whole(
    server: Server,
    db: Connection,
    log: str | None,
    footprint: Footprint,
    node_table: str,
    relationship_table: str,
) -> None:
    """Only what `footprint` names is read."""
    labels = {row["label"] for row in server.read("CALL db.labels()")}
    types = {row["relationshipType"] for row in server.read("CALL db.relationshipTypes()")}

    def nodes() -> Iterator[DigestRow]:
        for label, names in footprint.nodes.items():
            if label in labels:
                yield from _node_rows(server, match_nodes(log, label), label, sorted(names))

    def relationships() -> Iterator[DigestRow]:
        for kind in footprint.relationships:
            if kind.type in types:
                yield from relationship_rows(server, match_relationships(log, kind), kind)

    with progress.step("Reading the server's graph"):
        repeating(lambda: load_rows(db, node_table, NODE_COLUMNS, nodes()))
        repeating(lambda: load_rows(db, relationship_table, RELATIONSHIP_COLUMNS, relationships()))


def read_again(
    server: Server, db: Connection, node_table: str, groups: Iterable[NodeGroup]
) -> None:
    """`read_whole` takes the names of all of a label's tables. On a node, some are analysts'."""
    rows = (
        row
        for label, names, ids in groups
        for some in _id_batches(ids)
        for row in _node_rows(server, match_ids("x", label), label, sorted(names), ids=some)
    )
    load_rows(db, "read_again", NODE_COLUMNS, rows)
    db.execute(
        f"DELETE FROM {node_table} WHERE (label, _id) IN (SELECT label, _id FROM read_again); "
        f"INSERT INTO {node_table} FROM read_again"
    )


def match_ids(node: str, label: str) -> str:
    return f"MATCH ({node}:{cypher.name(label)}) WHERE {node}._id IN $ids WITH DISTINCT {node}"


def _id_batches(ids: list[str]) -> Iterator[list[str]]:
    return (ids[at : at + _IDS_IN_A_BATCH] for at in range(0, len(ids), _IDS_IN_A_BATCH))


def _node_rows(
    server: Server, match: str, label: str, names: Sequence[str], **parameters: object
) -> Iterator[DigestRow]:
    """`match` binds `x`."""
    query = f"{match} RETURN x._id, {stored_cypher('x', '$names')} AS stored"
    for node_id, values in server.stream(query, names=names, **parameters):
        yield label, node_id, digest(names, values)


def relationship_rows(
    server: Server, match: str, kind: RelationshipKind, **parameters: object
) -> Iterator[DigestRow]:
    """`match` binds `x`, from `a` to `b`."""
    number, names = kind_number(kind), sorted(kind.properties)
    start = f"{match} RETURN a._id, b._id"
    if not names and not kind.identity:  # as most are
        bare = digest([], [])
        for source, target in server.stream(start, **parameters):
            yield number, source, target, "", bare
        return
    own = f"{identity_cypher('x', kind.identity)}, {stored_cypher('x', '$names')}"
    found = server.stream(f"{start}, {own}", names=names, **parameters)
    for source, target, identity, values in found:
        yield number, source, target, identity, digest(names, values)


def load_rows(
    db: Connection, table: str, columns: dict[str, str], rows: Iterable[DigestRow]
) -> None:
    declared = ", ".join(f"{name} {kind}" for name, kind in columns.items())
    db.execute(f"CREATE OR REPLACE TEMP TABLE {table} ({declared})")
    add_rows(db, table, columns, rows)


def add_rows(
    db: Connection, table: str, columns: dict[str, str], rows: Iterable[DigestRow]
) -> None:
    rows = iter(rows)
    while chunk := list(islice(rows, _ROWS_AT_A_TIME)):
        import pyarrow as pa  # slow to load, and most runs read nothing back

        types = {"VARCHAR": pa.string(), "BIGINT": pa.int64(), "UBIGINT": pa.uint64()}
        schema = pa.schema((name, types[kind]) for name, kind in columns.items())
        db.from_arrow(pa.table(list(zip(*chunk, strict=True)), schema=schema)).insert_into(table)
