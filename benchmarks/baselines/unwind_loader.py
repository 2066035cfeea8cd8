"""A plain loader: one connection, and UNWIND over batches of 10,000 maps.

    python -m benchmarks.baselines.unwind_loader DIR

It is given every fair advantage: rows come straight from the build's DuckDB file, nothing is
merged or compared, and the indexes are made only once the nodes are there.
"""

import sys
from collections.abc import Iterator, Sequence
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING

from r2eg.duck import Connection
from r2eg.graph.folder import open_build
from r2eg.graph.tables import Graph, Index, Property
from r2eg.quoting.cypher import name
from r2eg.server.driver import load_driver
from r2eg.values import ValueType

if TYPE_CHECKING:
    from neo4j import Session

BATCH = 10_000


def load(session: "Session", db: Connection, graph: Graph) -> None:
    for nodes in graph.nodes:
        create = f"UNWIND $rows AS row CREATE (n:{name(nodes.label)}) SET n = row"
        for rows in _batches(db, f"SELECT * EXCLUDE (n) FROM {nodes.view}"):
            maps = [{"_id": row[0], **_map(nodes.properties, row[1:])} for row in rows]
            session.run(create, rows=maps).consume()

    _make_indexes(session, graph)
    every_node = " UNION ALL ".join(f"SELECT n, _id FROM {nodes.view}" for nodes in graph.nodes)
    db.execute(f"CREATE TEMP TABLE ids AS {every_node}")
    for links in graph.relationships:
        create = (
            f"UNWIND $rows AS row MATCH (a:{name(links.source_label)} {{_id: row.a}}) "
            f"MATCH (b:{name(links.target_label)} {{_id: row.b}}) "
            f"CREATE (a)-[r:{name(links.type)}]->(b){' SET r = row.p' if links.properties else ''}"
        )
        cells = "".join(f", {item.sql}" for item in links.properties)
        for rows in _batches(
            db,
            f"SELECT a._id, b._id{cells} FROM {links.view} JOIN ids AS a ON a.n = source "
            "JOIN ids AS b ON b.n = target ORDER BY source, target",
        ):
            maps = [{"a": row[0], "b": row[1]} for row in rows]
            if links.properties:
                for item, row in zip(maps, rows, strict=True):
                    item["p"] = _map(links.properties, row[2:])
            session.run(create, rows=maps).consume()


def _make_indexes(session: "Session", graph: Graph) -> None:
    unique = {index.label for index in graph.indexes if index.unique}
    by_id = (Index(label, ("_id",)) for label in graph.node_counts() if label not in unique)
    for index in (*graph.indexes, *by_id):
        subject = f"FOR (n:{name(index.label)})"
        columns = ", ".join(f"n.{name(column)}" for column in index.properties)
        session.run(
            f"CREATE CONSTRAINT {subject} REQUIRE ({columns}) IS UNIQUE"
            if index.unique
            else f"CREATE INDEX {subject} ON ({columns})"
        ).consume()
    session.run("CALL db.awaitIndexes(3600)").consume()


def _batches(db: Connection, query: str) -> Iterator[list[tuple]]:
    result = db.execute(query)
    while rows := result.fetchmany(BATCH):
        yield rows


def _map(properties: Sequence[Property], values: Sequence) -> dict[str, object]:
    return {
        item.name: value.replace(tzinfo=UTC) if item.type is ValueType.DATETIME else value
        for item, value in zip(properties, values, strict=True)
        if value is not None
    }


if __name__ == "__main__":
    load_driver()  # as `r2eg sync` does
    from benchmarks.baselines.bolt import session_for_new_graph

    with open_build(Path(sys.argv[1])) as build, session_for_new_graph() as opened:
        load(opened, build.db, build.manifest.graph)
