"""LEvents and their relationships, kept as the correlations that they are projected from.

They are most of a `levent` graph, so an inventory does not list them, and spells out only those
that are asked for. This mirrors `transform/projection/levent.py`. Numbers are the graph's.

    traces    n, table_number, entity, event, log, previous, digest (of the E_EN): one an LEvent
    events    n, _id, log_id, activity, start_at, end_at, places: a digest of its places in traces
    entities  n, _id, type, id
"""

import glob
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

from r2eg.base.duck import Connection, one_value
from r2eg.base.quoting.sql import literal
from r2eg.base.values import ValueType
from r2eg.graph.identity import SHORT_HASH_LENGTH
from r2eg.graph.schema import DF, E_EN, ENTITY, EVENT, L_E, LE_E, LEVENT, LOG
from r2eg.graph.tables import Property, RelationshipTable
from r2eg.server.ledger import RelationshipKind
from r2eg.syncing.subgraph import Subgraph, kind_number
from r2eg.syncing.values import digest_sql

FILES = ("traces", "events", "entities")
_PROPERTIES = (
    Property("Activity", ValueType.TEXT, "e.activity"),
    Property("Start", ValueType.DATETIME, "e.start_at"),
    Property("End", ValueType.DATETIME, "e.end_at"),
    Property("EntityType", ValueType.TEXT, "a.type"),
    Property("IDraw", ValueType.TEXT, "a.id"),
)


@dataclass(frozen=True)
class Traces:
    """Its methods give queries. `only` is a condition on the rows of `traces`."""

    folder: Path

    def file(self, name: str) -> str:
        return parquet_sql(self.folder, f"{name}.parquet")

    def nodes(self, only: str = "true", digested: str = "true") -> str:
        """Those for which `digested`, a condition on the trace `t`, fails get the digest 0."""
        return (
            f"SELECT t.n, '{LEVENT}' AS label, table_number, "
            f"e._id || substr(a._id, {SHORT_HASH_LENGTH + 1}) AS _id, "
            f"CASE WHEN {digested} THEN {digest_sql(_PROPERTIES)} ELSE 0::UBIGINT END AS digest "
            f"FROM (FROM {self.file('traces')} WHERE {only}) AS t "
            f"JOIN {self.file('events')} AS e ON e.n = t.event "
            f"JOIN {self.file('entities')} AS a ON a.n = t.entity"
        )

    def relationships(self, some: str | None = None) -> str:
        """Of a table with `some` rows of `traces`. A DF goes with the LEvent that it ends at."""
        rows, bare = some or self.file("traces"), digest_sql([])
        kinds = (
            (LEVENT, E_EN, ENTITY, f"n, entity, '', digest FROM {rows}"),
            (LEVENT, LE_E, EVENT, f"n, event, '', {bare} FROM {rows}"),
            (LOG, L_E, LEVENT, f"log, n, '', {bare} FROM {rows}"),
            (LEVENT, DF, LEVENT, f"n - 1, n, '', {bare} FROM {rows} WHERE previous NOTNULL"),
        )
        return " UNION ALL ".join(
            f"SELECT {kind_number(RelationshipKind(type, source, target))}, {cells}"
            for source, type, target, cells in kinds
        )

    def may_have(self, ids: str) -> str:
        """An `only` for at least the LEvents in a query. Their `_id`s start as their events'."""
        events = self.file("events")
        start = f"left(_id, (SELECT min(length(_id)) FROM {events}))"
        return f"event IN (SELECT n FROM {events} WHERE {start} IN (SELECT {start} FROM ({ids})))"


def parquet_sql(folder: Path, pattern: str) -> str:
    path = f"{glob.escape(str(folder))}/{pattern}"
    return f"read_parquet({literal(path)}, hive_partitioning = false)"


def write_parquet(db: Connection, query: str, path: Path) -> None:
    db.execute(
        f"COPY ({query}) TO {literal(str(path))} (FORMAT parquet, PARQUET_VERSION v2, "
        "DICTIONARY_SIZE_LIMIT 1000, WRITE_BLOOM_FILTER false, COMPRESSION uncompressed)"
    )


def traces_in(folder: Path) -> Traces | None:
    has_any = any((folder / f"{name}.parquet").exists() for name in FILES)
    return Traces(folder) if has_any else None


def has_traces(subgraph: Subgraph) -> bool:
    """In the direct graph, LEvent can be a table's name."""
    return subgraph.log is not None and bool(subgraph.entry.nodes.get(LEVENT))


def without_traces(subgraph: Subgraph) -> Subgraph:
    """The tables keep their positions."""
    return replace(
        subgraph,
        nodes=tuple(replace(t, count=0) if t.label == LEVENT else t for t in subgraph.nodes),
        relationships=tuple(
            t for t in subgraph.relationships if LEVENT not in (t.source_label, t.target_label)
        ),
    )


def trace_queries(db: Connection, subgraph: Subgraph) -> dict[str, str]:
    """For each of FILES. `db` is the build's."""
    links = {table.type: table for table in subgraph.relationships}
    first = one_value(db, f"SELECT min(source) FROM {links[E_EN].view}")
    entity, event = graph_offset(db, links[E_EN], "entity"), graph_offset(db, links[LE_E], "event")
    (logs,) = (table for table in subgraph.nodes if table.label == LOG)
    log = one_value(db, f"SELECT min(n) FROM {logs.view}")
    qualifiers = digest_sql([replace(item, sql="qualifiers") for item in links[E_EN].properties])
    tables = {at: table.count for at, table in enumerate(subgraph.nodes) if table.label == LEVENT}
    ends = zip(tables, accumulate(tables.values()), strict=True)
    table_number = " ".join(f"WHEN c.n < {end} THEN {number}" for number, end in ends)
    # `hash` is too weak for texts that are nearly alike. An `_id` is a hash already.
    name = "md5_number_lower(concat(length(type), ':', type, id IS NULL, id))"
    with_logs = "core.correlation AS c JOIN (SELECT n, log FROM core.event) AS e ON e.n = event"
    if logs.count == 1:
        with_logs = "(SELECT *, 0::BIGINT AS log FROM core.correlation) AS c"
    return {
        "traces": f"""SELECT {first} + c.n AS n, CASE {table_number} END AS table_number,
                {entity} + entity AS entity, {event} + event AS event, {log} + log AS log,
                {event} + previous AS previous, {qualifiers} AS digest
            FROM {with_logs}""",
        "events": f"""SELECT {event} + e.n AS n, e._id, l._id AS log_id, activity, start_at, end_at,
                places
            FROM core.event AS e JOIN core.log AS l ON l.n = e.log JOIN (
                SELECT event, bit_xor(hash(hash(a.key, p.key, {qualifiers}))) AS places
                FROM core.correlation
                JOIN (SELECT n, hash(_id, {name}) AS key FROM core.entity) AS a ON a.n = entity
                LEFT JOIN (SELECT n, hash(_id) AS key FROM core.event) AS p ON p.n = previous
                GROUP BY event
            ) ON event = e.n""",
        "entities": f"SELECT {entity} + n AS n, _id, type, id FROM core.entity",
    }


def graph_offset(db: Connection, links: RelationshipTable, column: str) -> int:
    """How much higher the graph numbers their targets than the core does."""
    lowest = f"SELECT min({column}) FROM core.correlation"
    return int(one_value(db, f"SELECT min(target) - ({lowest}) FROM {links.view}"))
