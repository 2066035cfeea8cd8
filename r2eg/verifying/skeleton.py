"""A graph without the attributes that came from columns.

A folder or a server gives it as `node` and `edge`. The rules read a much smaller copy: a table for
each label and type, in which every text is a hash.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import methodcaller

from r2eg.base.duck import Connection, one_row, one_value
from r2eg.base.lanes import side_by_side
from r2eg.base.quoting.sql import literal
from r2eg.graph.identity import SHORT_HASH_LENGTH
from r2eg.graph.outline import Model
from r2eg.graph.schema import DF, DF_C, ENTITY, EVENT, LABELS, TYPES, widest_schema
from r2eg.graph.tables import NodeTable, RelationshipTable

# `roles` is how many of r2eg's labels a node has; `at_us` is its time in microseconds.
NODE_COLUMNS = (
    "n BIGINT, label VARCHAR, _id VARCHAR, roles INTEGER, type VARCHAR, id VARCHAR, log VARCHAR, "
    "at_us BIGINT"
)
EDGE_COLUMNS = "kind VARCHAR, source BIGINT, target BIGINT, type VARCHAR, id VARCHAR, count BIGINT"
ID_PREFIX = f"left(_id, {2 * SHORT_HASH_LENGTH})"  # an event's definition
_MOST_BITS = 2**28
_SPARSE = 10  # bits for each number, from which making the bitmap costs more than it saves
# The column of `node` or `edge` that each property fills. The others are not read.
_COLUMNS = {
    **dict.fromkeys(("EntityType", "Type"), "type"),
    **dict.fromkeys(("ID", "IDraw", "EntityID"), "id"),
    **dict.fromkeys(("Start", "timestamp"), "at_us"),
    "Log": "log",
    "count": "count",
}
_CHECKED_BY_PROPERTIES = (DF, DF_C)


def node_properties(model: Model) -> dict[str, dict[str, str]]:
    """By label: the property that fills each column of `node`."""
    return {label: _by_column(names) for label, names in widest_schema(model).nodes.items()}


def edge_properties(model: Model) -> dict[str, dict[str, str]]:
    """By type: the property that fills each column of `edge`."""
    return {
        item.type: _by_column(item.properties) if item.type in _CHECKED_BY_PROPERTIES else {}
        for item in widest_schema(model).relationships
    }


def _by_column(properties: Iterable[str]) -> dict[str, str]:
    return {_COLUMNS[name]: name for name in properties if name in _COLUMNS}


def skeleton_sql(
    table: NodeTable | RelationshipTable, model: Model, rows: str, columns: Sequence[str] = ()
) -> str:
    """Its rows of `node` or `edge`. `columns` are those of `rows`, if not named as in its view."""
    fixed = ("n", "_id") if isinstance(table, NodeTable) else ("source", "target")
    first, second, *values = columns or (*fixed, *(item.sql for item in table.properties))
    if isinstance(table, NodeTable):
        wanted, layout = node_properties(model)[table.label], NODE_COLUMNS
        cells = {"n": first, "_id": second, "label": literal(table.label), "roles": "1"}
    else:
        wanted, layout = edge_properties(model)[table.type], EDGE_COLUMNS
        cells = {"source": first, "target": second, "kind": literal(table.type)}
    by_name = {item.name: sql for item, sql in zip(table.properties, values, strict=True)}
    cells |= {column: by_name[name] for column, name in wanted.items() if name in by_name}
    if "at_us" in cells:
        cells["at_us"] = f"epoch_us(try_cast({cells['at_us']} AS TIMESTAMP))"
    declared = (column.split() for column in layout.split(","))
    typed = (f"({cells.get(name, 'NULL')})::{kind} AS {name}" for name, kind in declared)
    return f"SELECT {', '.join(typed)} FROM {rows}"


def nodes(*labels: str) -> str:
    """`n`, `roles`, `at_us`, and hashes: `_id`, `type`, and `name` for the type and id together."""
    if len(labels) == 1:
        return f"nodes_{labels[0]}"
    selects = (f"SELECT n, roles, _id, type, name, at_us FROM nodes_{label}" for label in labels)
    return f"({' UNION ALL '.join(selects)})"


def edges(kind: str) -> str:
    """`source` and `target`; and `type`, `name` and `count` if its properties are read."""
    return f"edges_{kind}"


def type_sql(name: str) -> str:
    return f"hash({literal(name)})"


def condense(db: Connection, model: Model, node_count: int) -> None:
    """Entities also keep `log` and `type_name`, and events `id_prefix`."""
    db.execute("SET preserve_insertion_order = false")
    number = "INTEGER" if node_count < 2**30 else "BIGINT"
    named = "hash(type) AS type, hash(type, id) AS name"
    more = {
        ENTITY: ", hash(log) AS log, type AS type_name",
        EVENT: f", {ID_PREFIX} AS id_prefix",
    }
    statements = []
    for label in LABELS:
        statements.append(
            f"CREATE TABLE {nodes(label)} AS SELECT n::{number} AS n, roles::UTINYINT AS roles, "
            f"hash(_id) AS _id, {named}, at_us{more.get(label, '')} "
            f"FROM node WHERE label = '{label}'"
        )
    for kind in TYPES:
        properties = f", {named}, count"
        statements.append(
            f"CREATE TABLE {edges(kind)} AS SELECT source::{number} AS source, target::{number} AS "
            f"target{properties if edge_properties(model).get(kind) else ''} "
            f"FROM edge WHERE kind = '{kind}'"
        )
    side_by_side(db, [methodcaller("execute", statement) for statement in statements])


@dataclass(frozen=True)
class Span:
    first: int
    last: int
    count: int

    @property
    def has_no_gaps(self) -> bool:
        return self.last - self.first + 1 == self.count


def distinct_span(db: Connection, table: str, column: str) -> Span | None:
    """If a bitmap shows that no number repeats. That is many times quicker than grouping."""
    span = Span(*one_row(db, f"SELECT min({column}), max({column}), count(*) FROM {table}"))
    if span.first is None or span.last - span.first >= _MOST_BITS:
        return None
    bits = f"bitstring_agg({column}::BIGINT, {span.first}::BIGINT, {span.last}::BIGINT)"
    is_sparse = span.last - span.first > _SPARSE * span.count
    different = f"count(DISTINCT {column})" if is_sparse else f"bit_count({bits})"
    return span if one_value(db, f"SELECT {different} FROM {table}") == span.count else None
