"""What a subgraph needs, found by the cheapest way that can be trusted. Nothing here writes."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from r2eg.base import progress
from r2eg.base.catalog import Catalog
from r2eg.base.duck import Connection
from r2eg.base.notices import Notice
from r2eg.server.additions.saved import Additions
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Entry, Footprint
from r2eg.server.own_names import OwnFootprint, own_footprint
from r2eg.syncing.batches import a_few_at_a_time
from r2eg.syncing.counts import miscounts
from r2eg.syncing.deletions import changed
from r2eg.syncing.difference import NONE, Action, Difference, compare
from r2eg.syncing.drift import drift_of
from r2eg.syncing.inventory import (
    EMPTY,
    UNREADABLE,
    Inventory,
    inventory_in,
    is_readable,
    write_compact_inventory,
)
from r2eg.syncing.losses import Losses
from r2eg.syncing.name_clashes import doubts_about, refuse_analysts_names
from r2eg.syncing.narrowing import narrowed
from r2eg.syncing.read_back import NodeGroup, inventory_of, read_again, read_whole
from r2eg.syncing.records import Record, RecordStore
from r2eg.syncing.subgraph import Subgraph, kinds_from_logs
from r2eg.syncing.unmarked import Unmarked, UnmarkedSearch
from r2eg.syncing.written import write_written


@dataclass(frozen=True)
class SyncPlan:
    subgraph: Subgraph
    previous: Entry | None  # what the ledger said
    difference: Difference
    footprint: Footprint  # all that the changes may touch
    read_back: bool = False
    record: Record | None = None  # of what r2eg last wrote
    recorded: Inventory | None = None  # the record's, beside a read-back
    miscounts: list[str] = field(default_factory=list)  # against the ledger
    additions: Additions = field(default_factory=Additions)  # that analysts would lose
    drift: list[Notice] = field(default_factory=list)
    lost_properties: Counter[tuple[str, str]] = field(default_factory=Counter)
    unmarked: list[Unmarked] = field(default_factory=list)  # nodes that get their `_id` back
    doubts: list[Notice] = field(default_factory=list)  # about whose a relationship is

    def own_properties(self, position: int) -> set[str]:
        """What r2eg may have written on the nodes that a table updates."""
        if self.record is None:
            return set(self.footprint.nodes[self.subgraph.nodes[position].label])
        return {
            name for held in self.difference.tables[position] for name in self.record.columns[held]
        }

    @property
    def writes(self) -> bool:
        """A new build id alone is no reason to: the earlier build had the same graph."""
        held = self.previous
        if self.difference or not held or not held.finished or not held.build_id:
            return True
        stamps: tuple[str, ...] = ("build_id", "command", "finished", "started_at", "finished_at")
        # Nor are types that only one side has, since older builds and ledgers lack them.
        if not (held.property_types and self.subgraph.entry.property_types):
            stamps += ("property_types",)
        # Earlier releases said less of the same tables, and a write would cause a `derive`.
        if held.built_at is None or _tell_the_same(held.catalog, self.subgraph.entry.catalog):
            stamps += ("catalog",)
        wanted = replace(self.subgraph.entry, **{name: getattr(held, name) for name in stamps})
        if held.outline and wanted.outline and held.outline.relations is None:
            wanted = replace(wanted, outline=replace(wanted.outline, relations=None))
        return held != wanted


def _tell_the_same(one: Catalog | None, other: Catalog | None) -> bool:
    return one is not None and other is not None and one.without_sql() == other.without_sql()


class SyncPlanner:
    """For one subgraph. `folder` is where the build's inventory is written, once it is needed."""

    def __init__(self, db: Connection, subgraph: Subgraph, folder: Path) -> None:
        self.subgraph = subgraph
        self.folder = folder
        self.db = db
        self._name = "direct" if subgraph.log is None else "log"

    def wanted(self) -> Inventory:
        if self.folder.exists():
            return inventory_in(self.folder)
        with progress.step("Taking stock of the build"):
            return write_compact_inventory(self.db, self.subgraph, self.folder)

    def for_empty_server(self) -> SyncPlan:
        return SyncPlan(self.subgraph, None, self._compare(EMPTY), self.subgraph.entry.footprint)

    def plan(
        self, server: Server, previous: Entry | None, *, repair: bool, also_own: Footprint
    ) -> SyncPlan:
        """`also_own` is what an earlier graph may have written that the ledger does not name."""
        unrecorded = Entry(
            log=self.subgraph.log, model=self.subgraph.entry.model, footprint=also_own
        )
        earlier = self._earlier_footprint(server, previous or unrecorded)
        footprint = self._footprint | earlier.footprint
        wrong: list[str] = []
        plan = None
        if previous and previous.finished:
            refuse_analysts_names(server, previous.log, earlier.footprint, self._footprint)
            wrong = miscounts(server, previous, earlier.footprint)
            if not wrong and not repair:
                plan = self._from_record(server, previous, footprint)
        if plan is None:
            plan = self._read_back(server, previous, footprint)
            plan = replace(plan, miscounts=wrong, doubts=doubts_about(earlier.in_doubt))
        lost = self._losses(server, plan)
        return replace(
            plan,
            lost_properties=lost.of_shared_names(),
            drift=drift_of(server, self.db, self.subgraph, previous) if previous else [],
        )

    def with_additions(self, server: Server, plan: SyncPlan) -> SyncPlan:
        """Much quicker once the changed labels have their indexes, which a dry run cannot make."""
        return replace(plan, additions=self._losses(server, plan).of_analysts(plan.recorded))

    def _losses(self, server: Server, plan: SyncPlan) -> Losses:
        return Losses(
            server,
            self.db,
            self.subgraph,
            plan.difference,
            plan.footprint,
            plan.previous,
            plan.record,
        )

    def note_written(self, difference: Difference, footprint: Footprint) -> None:
        """Beside the inventory, so that `verify` can look at just those nodes."""
        if difference:
            write_written(self.db, difference, footprint, self.folder)

    def miscounts(self, server: Server, entry: Entry) -> list[str]:
        """`entry` is the build's."""
        return miscounts(server, entry, self._footprint)

    def _from_record(
        self, server: Server, previous: Entry, footprint: Footprint
    ) -> SyncPlan | None:
        if previous.build_id == self.subgraph.entry.build_id:
            return SyncPlan(self.subgraph, previous, NONE, footprint)
        if found := RecordStore(server.target, self.subgraph.log).find(previous):
            record, folder = found
            self.wanted()  # a failure to write that must not pass for a damaged record
            with suppress(*UNREADABLE):
                difference = self._compare(inventory_in(folder))
                if self._finds_changed_nodes(server, difference):
                    return SyncPlan(self.subgraph, previous, difference, footprint, record=record)
        return None

    def _finds_changed_nodes(self, server: Server, difference: Difference) -> bool:
        """No total shows that a node has lost its `_id`, and a change to it would go nowhere."""

        def finds_all(match: str, ids: list[str]) -> bool:
            (row,) = server.read(f"{match} RETURN count(n) AS found", ids=ids)
            return bool(row["found"] >= len(ids))

        searches = (
            partial(finds_all, match, ids)
            for label, action in difference.node_counts
            if action is Action.UPDATE
            for match, ids in changed(self.db, difference, label, action)
        )
        return all(list(a_few_at_a_time(searches)))

    def _read_back(self, server: Server, previous: Entry | None, footprint: Footprint) -> SyncPlan:
        db, subgraph, wanted = self.db, self.subgraph, self.wanted()
        tables = (f"{self._name}_found", f"{self._name}_links")
        read_whole(server, db, subgraph.log, footprint, *tables)
        record, recorded = None, EMPTY
        found = RecordStore(server.target, subgraph.log).find(previous)
        if found and is_readable(found[1]):
            record, recorded = found[0], inventory_in(found[1])
            read_again(server, db, tables[0], self._differing(tables[0], record, recorded))
        unmarked = []
        if previous:
            search = UnmarkedSearch(server, db, subgraph, footprint, previous, wanted, *tables)
            unmarked = search.add_to_tables()
        held = inventory_of(db, *tables, wanted, recorded, f"{self._name}_held")
        return SyncPlan(
            subgraph,
            previous,
            self._compare(held),
            footprint,
            read_back=True,
            record=record,
            recorded=recorded if record else None,
            unmarked=unmarked,
        )

    def _differing(self, found: str, record: Record, recorded: Inventory) -> list[NodeGroup]:
        """With the names that r2eg wrote on them, or is to write."""
        columns = self.subgraph.columns()
        groups = self.db.execute(
            f"SELECT label, r.table_number, w.table_number, list(DISTINCT _id) FROM {found} AS f "
            f"JOIN {recorded.nodes} AS r USING (label, _id) "
            f"JOIN {self.wanted().nodes} AS w USING (label, _id) "
            "WHERE f.digest <> w.digest GROUP BY ALL"
        ).fetchall()
        return [
            (label, {*record.columns[held], *columns[wanted]}, ids)
            for label, held, wanted, ids in groups
        ]

    @cached_property
    def _footprint(self) -> Footprint:
        """The build's."""
        return self.subgraph.entry.footprint.with_names(self.subgraph.names(self.db))

    def _earlier_footprint(self, server: Server, earlier: Entry) -> OwnFootprint:
        digest = self.subgraph.entry.config_digest
        is_same = digest is not None and digest == earlier.config_digest
        return own_footprint(server, earlier, self.subgraph.names(self.db), is_same_config=is_same)

    def _compare(self, held: Inventory) -> Difference:
        wanted, from_hubs = self.wanted(), kinds_from_logs(self._footprint.relationships)
        with progress.step("Comparing"), narrowed(self.db, held, wanted) as parts:
            return compare(self.db, *parts, f"{self._name}_changed", from_hubs)
