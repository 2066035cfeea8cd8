"""An inventory of what a server really holds of a part."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from r2eg import progress
from r2eg.duck import Connection
from r2eg.server.connection import Server
from r2eg.server.ledger import Footprint, RelationshipKind
from r2eg.writers.bolt.batches import repeating
from r2eg.writers.bolt.inventory import Inventory
from r2eg.writers.bolt.part import Part, kind_number
from r2eg.writers.bolt.values import digest, identity_cypher, stored_cypher

_Row = tuple[str | int, ...]
_ROWS_AT_A_TIME = 100_000
_NODES = {"label": "VARCHAR", "_id": "VARCHAR", "digest": "UBIGINT"}
_RELATIONSHIPS = {
    "kind": "BIGINT",
    "source": "VARCHAR",
    "target": "VARCHAR",
    "identity": "VARCHAR",
    "digest": "UBIGINT",
}


def read_back(
    server: Server, db: Connection, part: Part, footprint: Footprint, wanted: Inventory, name: str
) -> Inventory:
    """Only what `footprint` names is read. `name` starts the names of the temporary tables."""
    labels = {row["label"] for row in server.read("CALL db.labels()")}
    types = {row["relationshipType"] for row in server.read("CALL db.relationshipTypes()")}

    def nodes() -> Iterator[_Row]:
        for label, names in footprint.nodes.items():
            if label in labels:
                yield from _nodes(server, part, label, sorted(names))

    def relationships() -> Iterator[_Row]:
        for kind in footprint.relationships:
            if kind.type in types:
                yield from _relationships(server, part, kind)

    with progress.step("Reading the server's graph"):
        repeating(lambda: _load(db, f"{name}_found", _NODES, nodes()))
        repeating(lambda: _load(db, f"{name}_links", _RELATIONSHIPS, relationships()))
    # A node is found twice if an analyst gave it a second of r2eg's labels. The build's counts.
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {name}_nodes AS SELECT row_number() OVER () AS n, * FROM ("
        "SELECT DISTINCT ON (_id) label, NULL::INTEGER AS place, _id, "
        "if(copies = 1, f.digest, NULL) AS digest FROM ("
        f"SELECT label, _id, min(digest) AS digest, count(*) AS copies FROM {name}_found "
        f"GROUP BY ALL) AS f LEFT JOIN {wanted.nodes} AS w USING (label, _id) "
        "ORDER BY _id, w.n IS NULL, label)"
    )
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {name}_relationships AS "
        f"SELECT kind, a.n AS source, b.n AS target, identity, r.digest FROM {name}_links AS r "
        f"JOIN {name}_nodes AS a ON a._id = r.source JOIN {name}_nodes AS b ON b._id = r.target"
    )
    db.execute(f"DROP TABLE {name}_found; DROP TABLE {name}_links")
    return Inventory(f"{name}_nodes", f"{name}_relationships")


def _nodes(server: Server, part: Part, label: str, names: Sequence[str]) -> Iterator[_Row]:
    query = f"{part.match_nodes(label)} RETURN x._id, {stored_cypher('x', '$names')} AS stored"
    for node_id, values in server.stream(query, names=names):
        yield label, node_id, digest(names, values)


def _relationships(server: Server, part: Part, kind: RelationshipKind) -> Iterator[_Row]:
    number, names = kind_number(kind), sorted(kind.properties)
    query = f"{part.match_relationships(kind)} RETURN a._id, b._id"
    if not names and not kind.identity:  # as most are, and each column costs the driver time
        bare = digest([], [])
        for source, target in server.stream(query):
            yield number, source, target, "", bare
        return
    query += f", {identity_cypher('x', kind.identity)} AS identity"
    query += f", {stored_cypher('x', '$names')} AS stored"
    for source, target, identity, values in server.stream(query, names=names):
        yield number, source, target, identity, digest(names, values)


def _load(db: Connection, table: str, columns: dict[str, str], rows: Iterable[_Row]) -> None:
    declared = ", ".join(f"{name} {kind}" for name, kind in columns.items())
    db.execute(f"CREATE OR REPLACE TEMP TABLE {table} ({declared})")
    rows = iter(rows)
    while chunk := list(islice(rows, _ROWS_AT_A_TIME)):
        import pyarrow as pa  # slow to load, and most runs read nothing back

        types = {"VARCHAR": pa.string(), "BIGINT": pa.int64(), "UBIGINT": pa.uint64()}
        schema = pa.schema((name, types[kind]) for name, kind in columns.items())
        db.register("arrived", pa.table(list(zip(*chunk, strict=True)), schema=schema))
        db.execute(f"INSERT INTO {table} FROM arrived")
        db.unregister("arrived")
