"""Finding out what a part needs, by the cheapest way that can be trusted. Nothing here writes."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import duckdb

from r2eg import progress
from r2eg.duck import Connection
from r2eg.server import ledger
from r2eg.server.connection import Server
from r2eg.server.ledger import Entry, Footprint
from r2eg.writers.bolt.counting import miscounts
from r2eg.writers.bolt.deleting import lost_properties, lost_relationships
from r2eg.writers.bolt.difference import NONE, Difference, compare
from r2eg.writers.bolt.inventory import EMPTY, Inventory, inventory_in, write_inventory
from r2eg.writers.bolt.part import Part
from r2eg.writers.bolt.reading import read_back
from r2eg.writers.bolt.records import Record, Records


@dataclass(frozen=True)
class Plan:
    part: Part
    previous: Entry | None  # what the ledger said
    difference: Difference
    footprint: Footprint  # all that the changes may touch
    read_back: bool = False
    record: Record | None = None  # that was compared with
    miscounts: list[str] = field(default_factory=list)  # against the ledger
    lost_relationships: dict[str, int] = field(default_factory=dict)
    lost_properties: Counter[tuple[str, str]] = field(default_factory=Counter)

    def own_properties(self, place: int) -> set[str]:
        """What r2eg may have written on the nodes that a table updates."""
        if self.record is None:
            return set(self.footprint.nodes[self.part.nodes[place].label])
        return {
            name for held in self.difference.tables[place] for name in self.record.columns[held]
        }

    @property
    def writes(self) -> bool:
        """A new build id alone is no reason to: the earlier build had the same graph."""
        held = self.previous
        if self.difference or not held or not held.finished or not held.build_id:
            return True
        stamps = ("build_id", "command", "finished", "started_at", "finished_at")
        return held != replace(self.part.entry, **{name: getattr(held, name) for name in stamps})


class Planner:
    """For one part. `folder` is where the build's inventory is written, once it is needed."""

    def __init__(self, db: Connection, part: Part, folder: Path) -> None:
        self.part = part
        self.folder = folder
        self.db = db
        self._name = "direct" if part.log is None else "log"

    def wanted(self) -> Inventory:
        if self.folder.exists():
            return inventory_in(self.folder)
        with progress.step("Taking stock of the build"):
            return write_inventory(self.db, self.part, self.folder)

    def for_empty_server(self) -> Plan:
        return Plan(self.part, None, self._compare(EMPTY), self.part.entry.footprint)

    def plan(
        self, server: Server, previous: Entry | None, *, repair: bool, also_own: Footprint
    ) -> Plan:
        """`also_own` is what an earlier graph may have written that the ledger does not name."""
        footprint = self.part.entry.footprint | (previous.footprint if previous else also_own)
        wrong: list[str] = []
        plan = None
        if previous and previous.finished:
            wrong = self.miscounts(server, previous)
            if not wrong and not repair:
                plan = self._from_record(server, previous, footprint)
        if plan is None:
            held = read_back(
                server, self.db, self.part, footprint, self.wanted(), f"{self._name}_held"
            )
            difference = self._compare(held)
            plan = Plan(
                self.part,
                previous,
                difference,
                footprint,
                read_back=True,
                miscounts=wrong,
                lost_properties=lost_properties(server, self.db, self.part, difference),
            )
        lost = lost_relationships(server, self.db, self.part, footprint, plan.difference)
        return replace(plan, lost_relationships=lost)

    def miscounts(self, server: Server, entry: Entry) -> list[str]:
        others = [other for other in ledger.read_entries(server) if other.log != self.part.log]
        return miscounts(server, self.part, entry, others)

    def _from_record(self, server: Server, previous: Entry, footprint: Footprint) -> Plan | None:
        if previous.build_id == self.part.entry.build_id:
            return Plan(self.part, previous, NONE, footprint)
        if found := Records(server.target, self.part.log).find(previous):
            record, folder = found
            with suppress(duckdb.IOException, duckdb.InvalidInputException):  # it is damaged
                difference = self._compare(inventory_in(folder))
                return Plan(self.part, previous, difference, footprint, record=record)
        return None

    def _compare(self, held: Inventory) -> Difference:
        wanted = self.wanted()
        with progress.step("Comparing"):
            return compare(self.db, held, wanted, f"{self._name}_changed")
