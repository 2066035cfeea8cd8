"""Assembling a Graph: each table that is added becomes a view."""

from collections.abc import Sequence

from r2eg.base.catalog import NO_ROWS
from r2eg.base.duck import Connection, one_value
from r2eg.base.values import ValueType
from r2eg.graph.tables import Graph, Index, NodeTable, Property, RelationshipTable

_NO_NODES = "graph.no_nodes"


class GraphBuilder:
    """In its arguments, `rows` is a FROM clause, and a Property's `sql` an expression over it."""

    def __init__(self, db: Connection) -> None:
        self.db = db
        self._nodes: list[NodeTable] = []
        self._relationships: list[RelationshipTable] = []
        self._indexes: list[Index] = []
        self._empty_views: dict[tuple[ValueType, ...], str] = {}  # by their properties' types
        self._next_number = 0
        self.lines: dict[str, str] = {}  # by view: a quicker query for its import file's lines
        db.execute("CREATE SCHEMA graph")

    def reserve(self, count: int) -> int:
        """The first of `count` node numbers."""
        self._next_number += count
        return self._next_number - count

    def add_nodes(
        self,
        label: str,
        rows: str,
        *,
        number: str,
        id: str,
        properties: Sequence[Property] = (),
        count: int,
        is_source: bool = False,
        holds: str = "",
    ) -> None:
        view = f"graph.nodes{len(self._nodes)}"
        self._create_view(view, f"{number} AS n, {id} AS _id", properties, rows)
        stored = _as_stored(properties)
        self._nodes.append(NodeTable(label, view, stored, count, is_source, holds))

    def add_empty_source_table(self, label: str, properties: Sequence[Property], name: str) -> None:
        """For one of those that share NO_ROWS, and so can share a view."""
        if not any(table.view == _NO_NODES for table in self._nodes):
            self.db.execute(f"CREATE VIEW {_NO_NODES} AS SELECT *, hash AS _id FROM {NO_ROWS}")
        self._nodes.append(NodeTable(label, _NO_NODES, tuple(properties), 0, True, name))

    def add_relationships(
        self,
        type: str,
        rows: str,
        *,
        source: tuple[str, str],
        target: tuple[str, str],
        properties: Sequence[Property] = (),
        identity: tuple[str, ...] = (),
        count: int | None = None,
        is_source: bool = False,
    ) -> None:
        """`source` and `target` are each a label and the SQL for a node's number."""
        view = f"graph.relationships{len(self._relationships)}"
        ends = f"{source[1]} AS source, {target[1]} AS target"
        # An ERP has thousands of empty ones, which can share a view.
        types = tuple(item.type for item in properties)
        shared = self._empty_views.setdefault(types, view) if count == 0 else view
        if shared == view:
            self._create_view(view, ends, properties, rows)
        view, stored = shared, _as_stored(properties)
        if count is None:
            count = int(one_value(self.db, f"SELECT count(*) FROM {view}"))
        self._relationships.append(
            RelationshipTable(type, source[0], target[0], view, stored, count, identity, is_source)
        )

    def set_lines(self, query: str) -> None:
        """For the node table that was added last."""
        self.lines[self._nodes[-1].view] = query

    def add_indexes(self, *indexes: Index) -> None:
        self._indexes += indexes

    def finish(self) -> Graph:
        return Graph(tuple(self._nodes), tuple(self._relationships), tuple(self._indexes))

    def _create_view(
        self, view: str, fixed: str, properties: Sequence[Property], rows: str
    ) -> None:
        cells = "".join(f", {item.sql} AS p{position}" for position, item in enumerate(properties))
        self.db.execute(f"CREATE VIEW {view} AS SELECT {fixed}{cells} FROM {rows}")


def _as_stored(properties: Sequence[Property]) -> tuple[Property, ...]:
    return tuple(Property(item.name, item.type, f"p{i}") for i, item in enumerate(properties))
