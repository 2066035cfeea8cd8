"""An inventory: a digest of each node and relationship, enough to find what changed."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb

from r2eg.base import duck
from r2eg.base.duck import Connection
from r2eg.base.lanes import side_by_side
from r2eg.base.quoting.sql import literal
from r2eg.syncing.subgraph import Subgraph, kind_number
from r2eg.syncing.traces import (
    FILES,
    Traces,
    has_traces,
    parquet_sql,
    trace_queries,
    traces_in,
    without_traces,
    write_parquet,
)
from r2eg.syncing.values import digest_sql, identity_sql

_NO_NODES = (
    "SELECT 0::BIGINT AS n, '' AS label, 0 AS table_number, '' AS _id, "
    "0::UBIGINT AS digest WHERE false"
)
_NO_RELATIONSHIPS = (
    "SELECT 0::BIGINT AS kind, 0::BIGINT AS source, 0::BIGINT AS target, '' AS identity, "
    "0::UBIGINT AS digest WHERE false"
)
_TABLES_IN_A_FILE = 100  # DuckDB limits how deep a UNION can be
UNREADABLE = (duckdb.IOException, duckdb.InvalidInputException, duckdb.BinderException)


@dataclass(frozen=True)
class Inventory:
    """FROM clauses. `source` and `target` are the `n` of this inventory's own nodes.

    `table_number` is that of a node's table in its subgraph. In what is read from a server it is
    the record's, or else NULL. So is the digest of an `_id` that several nodes have.
    """

    listed_nodes: str  # n, label, table_number, _id, digest
    listed_relationships: str  # kind, source, target, identity, digest
    traces: Traces | None = None  # they stand for more of both

    @property
    def nodes(self) -> str:
        return self._nodes("true", "true")

    @property
    def relationships(self) -> str:
        more = f" UNION ALL {self.traces.relationships()}" if self.traces else ""
        return f"(FROM {self.listed_relationships}{more})"

    @property
    def numbers(self) -> str:
        """Each node's `n` and `table_number`."""
        parts = [self.listed_nodes, *([self.traces.file("traces")] if self.traces else [])]
        return f"({' UNION ALL '.join(f'SELECT n, table_number FROM {part}' for part in parts)})"

    def nodes_numbered(self, numbers: str) -> str:
        """Those in a query. This spells out no others, as a condition on `nodes` would."""
        return self._nodes(f"n IN ({numbers})", f"n IN ({numbers})")

    def nodes_with_ids(self, ids: str) -> str:
        """Likewise, for a query of `_id`s."""
        likely = self._nodes("true", self.traces.may_have(ids) if self.traces else "")
        return f"(FROM {likely} WHERE _id IN ({ids}))"

    def _nodes(self, listed: str, traced: str) -> str:
        more = f" UNION ALL {self.traces.nodes(traced)}" if self.traces else ""
        return f"(FROM {self.listed_nodes} WHERE {listed}{more})"


EMPTY = Inventory(f"({_NO_NODES})", f"({_NO_RELATIONSHIPS})")


def write_compact_inventory(db: Connection, subgraph: Subgraph, folder: Path) -> Inventory:
    """`db` is a build's. Its LEvents are kept as traces."""
    if not has_traces(subgraph):
        return write_inventory(db, subgraph, folder)
    return _write(db, _listing(without_traces(subgraph)) | trace_queries(db, subgraph), folder)


def write_inventory(db: Connection, subgraph: Subgraph, folder: Path) -> Inventory:
    return _write(db, _listing(subgraph), folder)


def _listing(subgraph: Subgraph) -> dict[str, str]:
    """Queries, by the stems of their files."""
    nodes = [
        f"SELECT n, {literal(table.label)}, {table_number}, _id, {digest_sql(table.properties)} "
        f"FROM {table.view}"
        for table_number, table in enumerate(subgraph.nodes)
        if table.count
    ]
    relationships = [
        f"SELECT {kind_number(table)}, source, target, "
        f"{identity_sql(table.properties, table.identity)}, {digest_sql(table.properties)} "
        f"FROM {table.view}"
        for table in subgraph.relationships
        if table.count
    ]
    kinds = (("nodes", _NO_NODES, nodes), ("relationships", _NO_RELATIONSHIPS, relationships))
    return {
        f"{stem}{at}": " UNION ALL ".join([heading, *queries[at : at + _TABLES_IN_A_FILE]])
        for stem, heading, queries in kinds
        for at in range(0, len(queries) or 1, _TABLES_IN_A_FILE)
    }


def inventory_in(folder: Path) -> Inventory:
    nodes, links = (parquet_sql(folder, f"{stem}*.parquet") for stem in ("nodes", "relationships"))
    return Inventory(nodes, links, traces_in(folder))


def is_readable(folder: Path) -> bool:
    """Whether none of its files is lost, cut short or of another layout."""
    inventory = inventory_in(folder)
    try:
        with duck.scratch() as db:
            db.execute(f"SELECT count(table_number) FROM {inventory.listed_nodes}")
            db.execute(f"SELECT count(*) FROM {inventory.listed_relationships}")
            if traces := inventory.traces:
                for name in FILES:
                    db.execute(f"SELECT count(n) FROM {traces.file(name)}")
    except UNREADABLE:
        return False
    return True


def _write(db: Connection, queries: dict[str, str], folder: Path) -> Inventory:
    folder.mkdir()
    paths = {folder / f"{stem}.parquet": query for stem, query in queries.items()}
    side_by_side(db, [partial(write_parquet, query=q, path=path) for path, q in paths.items()])
    return inventory_in(folder)
