"""What a difference would take away of what analysts added."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from r2eg.base.duck import Connection
from r2eg.server.additions.finding import Finder
from r2eg.server.additions.saved import Additions
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Entry, Footprint
from r2eg.syncing.batches import a_few_at_a_time, batches_of
from r2eg.syncing.deletions import changed
from r2eg.syncing.difference import Action, Difference
from r2eg.syncing.handmade import find_handmade
from r2eg.syncing.inventory import Inventory
from r2eg.syncing.records import Record
from r2eg.syncing.subgraph import Subgraph, kind_number
from r2eg.syncing.values import identity_cypher


@dataclass(frozen=True)
class Losses:
    server: Server
    db: Connection
    subgraph: Subgraph
    difference: Difference
    footprint: Footprint  # all that the changes may touch
    previous: Entry | None
    record: Record | None

    def of_analysts(self, recorded: Inventory | None) -> Additions:
        """`recorded` is the record's inventory, if the difference is from the server itself."""
        finder = Finder(self.server, self.subgraph.log, self.footprint)
        list(a_few_at_a_time(self._searches_of_doomed(finder)))
        for label, action in self.difference.node_counts:
            if action is Action.UPDATE:
                self._find_overwritten(finder, label)
        if recorded:
            find_handmade(finder, self.db, self.difference, self.footprint, recorded)
        return finder.found()

    def of_shared_names(self) -> Counter[tuple[str, str]]:
        """By label and name, properties to be removed that other tables of that label still have.

        With no record, there is no telling a column that a table lost from an analyst's property.
        """
        lost: Counter[tuple[str, str]] = Counter()
        for label in () if self.record else self.subgraph.entry.nodes:
            for only, wanted, _ in self._by_tables(label, Action.UPDATE):
                names = sorted(set(self.subgraph.entry.footprint.nodes[label]) - wanted)
                batches = changed(self.db, self.difference, label, Action.UPDATE, only)
                for match, ids in batches if names else ():
                    found = self.server.read(
                        f"{match} UNWIND keys(n) AS name WITH name WHERE name IN $names "
                        "RETURN name, count(*) AS nodes",
                        ids=ids,
                        names=names,
                    )
                    lost.update({(label, row["name"]): row["nodes"] for row in found})
        return lost

    def _searches_of_doomed(self, finder: Finder) -> Iterator[Callable[[], None]]:
        for label in self._doomed_labels():
            for only, _, held in self._by_tables(label, Action.DELETE):
                for match, ids in changed(self.db, self.difference, label, Action.DELETE, only):
                    yield partial(finder.on_doomed_nodes, match, label, held, ids=ids)
        for kind in self.footprint.relationships:
            if self.difference.relationship_counts[kind_number(kind), Action.DELETE]:
                identity = identity_cypher("r", kind.identity)
                for rows in batches_of(
                    self.db,
                    "SELECT source_id, target_id, identity, 0 "
                    f"FROM {self.difference.relationships} "
                    f"WHERE kind = {kind_number(kind)} AND action = '{Action.DELETE}'",
                ):
                    keys = {row[:3] for row in rows}
                    yield partial(finder.on_doomed_relationships, kind, keys, identity)

    def _find_overwritten(self, finder: Finder, label: str) -> None:
        """A new column takes the place of an analyst's property of that name."""
        for only, wanted, held in self._by_tables(label, Action.UPDATE):
            names = wanted - held
            if not self.record:
                names |= set(self.subgraph.entry.footprint.nodes[label]) - wanted
            batches = changed(self.db, self.difference, label, Action.UPDATE, only)
            for match, ids in batches if names else ():
                finder.on_overwritten_nodes(match, names, ids=ids)

    def _doomed_labels(self) -> list[str]:
        return [label for label, action in self.difference.node_counts if action is Action.DELETE]

    def _by_tables(self, label: str, action: Action) -> Iterator[tuple[str, set[str], set[str]]]:
        """A condition on changed nodes, the names that they are to have, and r2eg's names now."""
        if not self.difference.node_counts[label, action]:
            return
        earlier = self.previous.footprint if self.previous else self.footprint
        for wanted, held in self.db.execute(
            "SELECT DISTINCT coalesce(table_number, -1), coalesce(held_table_number, -1) "
            f"FROM {self.difference.nodes} WHERE action = ? AND label = ?",
            [action.value, label],
        ).fetchall():
            yield (
                f"coalesce(table_number, -1) = {wanted} "
                f"AND coalesce(held_table_number, -1) = {held}",
                set(self.subgraph.columns()[wanted]) if wanted >= 0 else set(),
                set(self.record.columns[held] if self.record else earlier.nodes.get(label, ())),
            )
