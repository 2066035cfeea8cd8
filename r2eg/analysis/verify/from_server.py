"""Reading one log from a server, as a few long lists at a time: a record costs far more."""

from collections import Counter
from collections.abc import Iterator

import pyarrow

from r2eg import progress
from r2eg.analysis.verify.skeleton import EDGE_PROPERTIES, LABELS, NODE_PROPERTIES, create_skeleton
from r2eg.duck import Connection
from r2eg.graph.outline import Outline
from r2eg.quoting.cypher import literal, name
from r2eg.server.connection import Row, Server
from r2eg.server.ledger import Footprint

_IDS_IN_A_BATCH = 200_000
# Lists cannot be collected with nulls in them, so these stand in for a missing value.
_NO_TEXT = "\x00"
_NO_NUMBER = -(2**62)


def load_log(db: Connection, server: Server, outline: Outline) -> None:
    create_skeleton(db)
    labels = NODE_PROPERTIES[outline.model]
    label = " ".join(f"WHEN x:{label} THEN '{label}'" for label in labels)
    nodes = (
        f"MATCH (x) WHERE id(x) IN range($first, $last) AND x:{'|'.join(labels)} "
        f"AND x._id STARTS WITH $prefix WITH x, CASE {label} END AS label "
        "RETURN label, collect(id(x)) AS n, collect(x._id) AS _id, "
        f"collect(size([l IN labels(x) WHERE l IN {list(LABELS)}])) AS roles"
        f"{_collected(labels, 'label')}"
    )
    for row in _batches(server, "(x)", nodes, outline, "Reading nodes"):
        _insert(db, "node", "label", row)

    kinds = EDGE_PROPERTIES[outline.model]
    edges = (
        f"MATCH (a)-[x]->(b) WHERE id(x) IN range($first, $last) AND type(x) IN {list(kinds)} "
        "WITH *, type(x) AS kind RETURN kind, collect(id(a)) AS source, collect(id(b)) AS target"
        f"{_collected(kinds, 'kind')}"
    )
    for row in _batches(server, "()-[x]->()", edges, outline, "Reading relationships"):
        _insert(db, "edge", "kind", row)
    # What has an end outside the log is another log's, or an analyst's.
    db.execute(
        "DELETE FROM edge WHERE source NOT IN (SELECT n FROM node) "
        "OR target NOT IN (SELECT n FROM node)"
    )


def count_direct_graph(server: Server, footprint: Footprint) -> tuple[Counter[str], Counter[str]]:
    """Nodes that analysts gave the same labels have no `_id`."""
    nodes: Counter[str] = Counter()
    for row in server.read(
        "MATCH (x) WHERE x._id IS NOT NULL UNWIND labels(x) AS label RETURN label, count(*) AS n"
    ):
        if row["label"] in footprint.nodes:
            nodes[row["label"]] = row["n"]
    types = {kind.type for kind in footprint.relationships}
    rows = server.read(
        "MATCH (a)-[x]->(b) WHERE x.key IS NOT NULL AND a._id IS NOT NULL AND b._id IS NOT NULL "
        "RETURN type(x) AS type, count(*) AS n"
    )
    return nodes, Counter({row["type"]: row["n"] for row in rows if row["type"] in types})


def _collected(properties: dict[str, dict[str, str]], kind: str) -> str:
    lists = ""
    for column in dict.fromkeys(column for wanted in properties.values() for column in wanted):
        cases = " ".join(
            f"WHEN '{owner}' THEN {_value(column, f'x.{name(wanted[column])}')}"
            for owner, wanted in properties.items()
            if column in wanted
        )
        lists += f", collect(CASE {kind} {cases} END) AS {name(column)}"
    return lists


def _value(column: str, stored: str) -> str:
    if column == "at_us":
        micros = f"{stored}.epochSeconds * 1000000 + {stored}.microsecond"
        return (
            f"CASE WHEN {stored} IS :: ZONED DATETIME NOT NULL THEN {micros} ELSE {_NO_NUMBER} END"
        )
    if column == "count":
        return f"coalesce(toIntegerOrNull({stored}), {_NO_NUMBER})"
    return f"coalesce(toStringOrNull({stored}), {literal(_NO_TEXT)})"


def _batches(
    server: Server, pattern: str, query: str, outline: Outline, title: str
) -> Iterator[Row]:
    """Neo4j's own ids only cut the work into pieces and join its parts; they decide nothing."""
    highest = server.read(f"MATCH {pattern} RETURN coalesce(max(id(x)), -1) AS id")[0]["id"]
    with progress.step(title, highest + 1) as advance:
        for first in range(0, highest + 1, _IDS_IN_A_BATCH):
            last = min(first + _IDS_IN_A_BATCH - 1, highest)
            yield from server.read(query, first=first, last=last, prefix=outline.id_prefix)
            advance(last - first + 1)


def _insert(db: Connection, table: str, kind: str, row: Row) -> None:
    lists = {column: values for column, values in row.items() if column != kind and values}
    cells = ", ".join(
        f"nullif({column}, {literal(_NO_TEXT if isinstance(values[0], str) else _NO_NUMBER)}) "
        f"AS {column}"
        for column, values in lists.items()
    )
    db.register("batch", pyarrow.table(lists))
    db.execute(
        f"INSERT INTO {table} BY NAME SELECT {literal(row[kind])} AS {kind}, {cells} FROM batch"
    )
    db.unregister("batch")
