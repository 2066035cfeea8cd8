"""`sync`: bring a running server up to date with a build folder."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from r2eg.duck import limit_memory
from r2eg.errors import R2egError
from r2eg.graph.folder import open_build, read_manifest
from r2eg.pipeline.sync_result import PartChanges, SyncResult, changes_of, warnings_of
from r2eg.pipeline.unrecorded import unrecorded_footprint
from r2eg.quoting.sql import literal
from r2eg.server import ledger
from r2eg.server.connection import Server, connect, resolve_target
from r2eg.server.entry import describe
from r2eg.server.schema import ensure_indexes
from r2eg.writers.bolt.applying import apply
from r2eg.writers.bolt.part import parts_of
from r2eg.writers.bolt.planning import Plan, Planner
from r2eg.writers.bolt.records import Record, Records


def sync(
    folder: str | Path,
    *,
    dry_run: bool = False,
    repair: bool = False,
    memory_limit: str | None = None,
    uri: str | None = None,
    user: str | None = None,
    database: str | None = None,
) -> SyncResult:
    """Apply what a build differs in from the server. `repair` trusts no record of earlier runs."""
    read_manifest(Path(folder))  # a wrong folder is the nearer cause
    with connect(resolve_target(uri, user, database)) as server:
        return sync_on(
            server, Path(folder), dry_run=dry_run, repair=repair, memory_limit=memory_limit
        )


def sync_on(
    server: Server, folder: Path, *, dry_run: bool, repair: bool, memory_limit: str | None
) -> SyncResult:
    with _planners(folder, memory_limit) as (source, planners), ExitStack() as locks:
        for planner in planners:
            ledger.refuse_if_held(server, planner.part.log)
        jobs = [_Job(server, planner, source, repair) for planner in planners]
        # Every lock is taken before the first change, so that a refused run has changed nothing.
        for job in jobs:
            job.prepare(None if dry_run else locks)
        if not dry_run:
            for job in jobs:
                job.carry_out()
    return SyncResult(
        server.target.uri,
        dry_run,
        [job.changes() for job in jobs],
        [warning for job in jobs for warning in job.warnings(dry_run)],
    )


def preview_first_sync(folder: Path, memory_limit: str | None) -> SyncResult:
    """What a dry run gives on an empty database, with no server."""
    with _planners(folder, memory_limit) as (_, planners):
        changes = [changes_of([planner.for_empty_server()]) for planner in planners]
    return SyncResult(None, True, changes, [])


@contextmanager
def _planners(folder: Path, memory_limit: str | None) -> Iterator[tuple[str, list[Planner]]]:
    with tempfile.TemporaryDirectory(prefix="r2eg-sync-") as scratch, open_build(folder) as build:
        build.db.execute(f"SET temp_directory = {literal(str(Path(scratch, 'spill')))}")
        limit_memory(build.db, memory_limit)
        yield (
            build.manifest.source,
            [
                Planner(build.db, part, Path(scratch, f"inventory{place}"))
                for place, part in enumerate(parts_of(build.manifest))
            ],
        )


class _Job:
    """One part's way through a run."""

    def __init__(self, server: Server, planner: Planner, source: str, repair: bool) -> None:
        self._server = server
        self._planner = planner
        self._part = planner.part
        self._source = source
        self._repair = repair
        self._plans: list[Plan] = []
        self._run: ledger.Run | None = None
        self._notes: list[str] = []

    def prepare(self, locks: ExitStack | None) -> None:
        """Taking the lock writes, so a part that may need nothing is compared without it."""
        log = self._part.log
        previous = ledger.read_entry(self._server, log)
        if locks is None or (previous and previous.finished):
            plan = self._plan(previous, self._repair)
            self._plans = [plan]
            if locks is None or not (
                plan.writes or ledger.read_entry(self._server, log) != previous
            ):
                return
        self._run = locks.enter_context(ledger.hold(self._server, log, "sync"))
        if not self._plans or self._run.previous != previous:
            self._plans = [self._plan(self._run.previous, self._repair)]

    def carry_out(self) -> None:
        (plan,), entry = self._plans, self._part.entry
        if self._run is None:
            ensure_indexes(self._server, self._part.indexes)
            self._keep_record(plan.previous or entry, renew=plan.read_back)
            return
        self._run.begin(replace(entry, footprint=entry.footprint | plan.footprint))
        apply(self._server, self._planner.db, plan)
        if self._planner.miscounts(self._server, entry):  # the server was not what the plan took
            plan = self._plan(replace(entry, footprint=self._run.footprint), repair=True)
            self._plans.append(plan)
            apply(self._server, self._planner.db, plan)
            if wrong := self._planner.miscounts(self._server, entry):
                raise R2egError(
                    f"After the changes, {describe(entry.log)} does not have the build's counts "
                    f"({'; '.join(wrong)}). Something else is changing r2eg's nodes or "
                    "relationships. Stop that, and run the command again."
                )
        self._run.finish(entry)
        self._keep_record(replace(entry, finished=True), renew=True)

    def changes(self) -> PartChanges:
        return changes_of(self._plans)

    def warnings(self, dry_run: bool) -> list[str]:
        return warnings_of(self._plans, self._source, dry_run) + self._notes

    def _plan(self, previous: ledger.Entry | None, repair: bool) -> Plan:
        also_own = (
            ledger.Footprint() if previous else unrecorded_footprint(self._server, self._part)
        )
        return self._planner.plan(self._server, previous, repair=repair, also_own=also_own)

    def _keep_record(self, entry: ledger.Entry, *, renew: bool) -> None:
        records = Records(self._server.target, entry.log)
        if not renew and records.find(entry):
            records.mark_used()
            return
        self._planner.wanted()
        try:
            records.keep(entry, Record(self._source, self._part.columns()), self._planner.folder)
        except OSError as error:
            self._notes.append(
                f"Cannot keep a record of this run in {records.path} ({error.strerror}), so the "
                "next one will read the server's graph back. Set R2EG_HOME to a writable folder."
            )
