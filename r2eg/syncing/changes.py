"""Making a difference's changes on the server."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from r2eg.base import progress
from r2eg.base.duck import Connection, as_list
from r2eg.base.quoting import cypher
from r2eg.graph.tables import Index, Property, RelationshipTable
from r2eg.server.client.connection import Server
from r2eg.server.client.indexes import ensure_indexes
from r2eg.server.ledger import RelationshipKind
from r2eg.server.ownership import has_own_name
from r2eg.syncing.batches import Rows, Sender, batches_of
from r2eg.syncing.deletions import deleting_nodes
from r2eg.syncing.difference import Action, Difference
from r2eg.syncing.planner import SyncPlan
from r2eg.syncing.subgraph import Subgraph, kind_number
from r2eg.syncing.unmarked import give_ids_back
from r2eg.syncing.values import identity_cypher, identity_sql, received_cypher, sent_sql, size_sql

# Columns are much cheaper for the driver to pack than a map for each row.
_EACH_ROW = "UNWIND range(0, $rows - 1) AS i"


def prepare(server: Server, plan: SyncPlan) -> None:
    """Let `_id` find the nodes that change or go, and the ends of the relationships that go."""
    give_ids_back(server, plan.subgraph.log, plan.unmarked)
    labels = {label for label, action in plan.difference.node_counts if action is not Action.CREATE}
    ensure_indexes(server, _by_id(plan.subgraph, labels | _ends(plan, Action.DELETE)))


def apply(server: Server, db: Connection, plan: SyncPlan) -> None:
    """After `prepare`."""
    subgraph, difference = plan.subgraph, plan.difference
    nodes, counts = difference.node_counts, difference.relationship_counts
    kinds = {kind_number(kind): kind for kind in plan.footprint.relationships}
    total = nodes.total() + sum(n for (_, action), n in counts.items() if action != Action.DETACH)

    with progress.step("Writing the changes", total) as advance:
        changes = _Changes(db, difference, Sender(server, subgraph.log, advance))
        for kind in kinds.values():
            changes.delete_relationships(kind)
        with deleting_nodes(server, db, difference, advance) as deletions:
            changes.sender.send(changes.node_batches(plan, Action.CREATE), beside=deletions)
        changes.sender.send(changes.node_batches(plan, Action.UPDATE))
        # Only now, since an index is filled much faster than it is kept up.
        ends = _ends(plan, Action.CREATE, Action.UPDATE)
        ensure_indexes(server, [*subgraph.indexes, *_by_id(subgraph, ends)])
        for links in subgraph.relationships:
            changes.write_relationships(links, kinds[kind_number(links)])
        changes.sender.close()


def _ends(plan: SyncPlan, *actions: Action) -> set[str]:
    kinds = {kind_number(kind): kind for kind in plan.footprint.relationships}
    counts = plan.difference.relationship_counts
    changed = (kinds[number] for number, action in counts if action in actions)
    return {label for kind in changed for label in (kind.source_label, kind.target_label)}


def _by_id(subgraph: Subgraph, labels: Iterable[str]) -> list[Index]:
    own = set(subgraph.indexes)
    return [Index(label, ("_id",), Index(label, ("_id",), True) in own) for label in sorted(labels)]


@dataclass(frozen=True)
class _Changes:
    db: Connection
    difference: Difference
    sender: Sender

    def node_batches(self, plan: SyncPlan, action: Action) -> Iterator[tuple[str, Rows]]:
        for position in self.difference.tables:
            if self.difference.node_counts[plan.subgraph.nodes[position].label, action]:
                yield from self._table_batches(plan, position, action)

    def _table_batches(
        self, plan: SyncPlan, position: int, action: Action
    ) -> Iterator[tuple[str, Rows]]:
        table = plan.subgraph.nodes[position]
        values = _values(table.properties, first_column=1)
        statement = f"CREATE (:{cypher.name(table.label)} {_map({'_id': '$c0[i]'} | values)})"
        if action is Action.UPDATE:
            change = _assignment(values, plan.own_properties(position))
            statement = f"{_seek('x', table.label, 0)} {change}"
        changed = f"{self.difference.nodes} WHERE table_number = {position} AND action = '{action}'"
        with as_list(self.db, f"SELECT n FROM {changed}") as numbers:
            cells = f"_id, {_cells(table.properties)}"
            query = f"SELECT {cells} FROM {table.view} WHERE n IN {numbers} ORDER BY n"
            for rows in batches_of(self.db, query):
                yield f"{_EACH_ROW} {statement}", rows

    def delete_relationships(self, kind: RelationshipKind) -> None:
        if self.difference.relationship_counts[kind_number(kind), Action.DELETE]:
            self._send(
                _on_existing(kind, "DELETE x"),
                "SELECT source_id, target_id, identity, strlen(identity) "
                f"FROM {self._changed(kind, Action.DELETE)} ORDER BY source, target",
            )

    def write_relationships(self, table: RelationshipTable, kind: RelationshipKind) -> None:
        if not table.count:
            return
        identity = identity_sql(table.properties, table.identity)

        def rows(action: Action, keys: str) -> str:
            return (
                f"SELECT {keys}, {_cells(table.properties)} FROM {table.view} AS v "
                f"JOIN {self._changed(kind, action)} AS d ON d.source = v.source "
                f"AND d.target = v.target AND d.identity = {identity} ORDER BY v.source, v.target"
            )

        counts, number = self.difference.relationship_counts, kind_number(kind)
        if counts[number, Action.UPDATE]:
            change = _assignment(_values(table.properties, first_column=3), kind.properties)
            self._send(
                _on_existing(kind, change), rows(Action.UPDATE, "source_id, target_id, identity")
            )
        if counts[number, Action.CREATE]:
            created = _map(_values(table.properties, first_column=2))
            self._send(
                f"{_seek_ends(kind)} CREATE (a)-[:{cypher.name(kind.type)} {created}]->(b)",
                rows(Action.CREATE, "source_id, target_id"),
            )

    def _changed(self, kind: RelationshipKind, action: Action) -> str:
        return (
            f"(FROM {self.difference.relationships} "
            f"WHERE kind = {kind_number(kind)} AND action = '{action}')"
        )

    def _send(self, statement: str, query: str) -> None:
        self.sender.send((f"{_EACH_ROW} {statement}", rows) for rows in batches_of(self.db, query))


def _cells(properties: Sequence[Property]) -> str:
    """The columns that `_values` reads, and then the row's size."""
    sizes = ", ".join(["0", *(size for size in map(size_sql, properties) if size != "0")])
    return ", ".join([*map(sent_sql, properties), f"list_sum([{sizes}])::BIGINT"])


def _values(properties: Sequence[Property], first_column: int) -> dict[str, str]:
    return {
        item.name: received_cypher(f"$c{position}[i]", item.type)
        for position, item in enumerate(properties, first_column)
    }


def _map(values: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{cypher.name(name)}: {value}" for name, value in values.items()) + "}"


def _assignment(values: dict[str, str], own_names: Iterable[str]) -> str:
    return f"SET x += {_map(dict.fromkeys(sorted(own_names), 'null') | values)}"


def _seek(node: str, label: str, column: int) -> str:
    # Without the hint, statistics from before the nodes were made can lead to a scan for each row.
    named = f"{node}:{cypher.name(label)}"
    return f"MATCH ({named} {{_id: $c{column}[i]}}) USING INDEX SEEK {named}(_id)"


def _seek_ends(kind: RelationshipKind) -> str:
    return f"{_seek('a', kind.source_label, 0)} {_seek('b', kind.target_label, 1)}"


def _on_existing(kind: RelationshipKind, change: str) -> str:
    # With both ends bound first, Neo4j searches from the one that is not a hub.
    return (
        f"{_seek_ends(kind)} CALL (a, b, i) {{ MATCH (a)-[x:{cypher.name(kind.type)}]->(b) "
        f"WHERE {has_own_name(kind, 'x')} AND {identity_cypher('x', kind.identity)} = $c2[i] "
        f"{change} }}"
    )
