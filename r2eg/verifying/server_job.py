"""All the checks of one subgraph on a server."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from r2eg.base import duck
from r2eg.base.errors import R2egError
from r2eg.base.files import scratch_folder
from r2eg.base.lanes import meanwhile
from r2eg.graph.folder import open_for_analysis
from r2eg.graph.schema import REL
from r2eg.server import ledger
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Entry, Footprint
from r2eg.server.ledger.entry import describe
from r2eg.server.own_names import own_footprint
from r2eg.syncing.counts import miscounts
from r2eg.syncing.inventory import inventory_in, is_readable, write_compact_inventory
from r2eg.syncing.records import Record, RecordStore
from r2eg.syncing.written import written_in
from r2eg.verifying import from_server
from r2eg.verifying.checks import check_log
from r2eg.verifying.counts import Counts, direct_graph_checks
from r2eg.verifying.folder_job import rule_checks
from r2eg.verifying.from_build import check_around, has_parts
from r2eg.verifying.originals import Original
from r2eg.verifying.result import Check, Compared, VerifiedSubgraph, check_of
from r2eg.verifying.values.choice import CHOSEN, Choice, choose_all, choose_some
from r2eg.verifying.values.on_server import compare_server
from r2eg.verifying.values.reference import Reference

# Which nodes are compared by value. "written" is what the last run wrote, and a sample too.
Extent = Literal["all", "written", "sample"]

_MOST_READ_EACH_NIGHT = 1_000_000  # relationships
_NO_RECORD = "this machine has no record of them. Give --build or --source"


def verify_on_server(
    server: Server,
    entry: Entry,
    original: Original | None,
    extent: Extent,
    memory_limit: str | None,
    *,
    insist: bool = False,
) -> VerifiedSubgraph:
    """With `insist`, it is an error if values cannot be compared."""
    ledger.refuse_if_held(server, entry.log)
    stopped = f"`r2eg {entry.command}`, started at {entry.started_at}, did not. Run it again."
    finished = check_of("finished", "The last run finished", [] if entry.finished else [stopped])
    result = VerifiedSubgraph(entry.log, entry.model, [finished])
    if not entry.finished:
        return replace(result, not_compared="the last run did not finish")

    record = _record_of(server, entry)
    obstacle = None if original or record else _NO_RECORD
    if original and entry.command == "derive":
        obstacle = original.unlike(entry, ledger.read_entry(server, None))
    if obstacle and insist:
        raise R2egError(f"The values of {describe(entry.log)} cannot be compared: {obstacle}.")
    with nullcontext() if obstacle else _reference(entry, original, record) as reference:
        footprint = _own_footprint(server, entry, reference)
        on_build = original and original.was_synced and extent != "all" and is_large(entry)
        if not on_build:
            with duck.scratch(memory_limit) as db:
                result.checks.extend(_rule_checks(db, server, entry, footprint, original))
        result = replace(result, not_compared=obstacle, rules_on_build=bool(on_build))
        if reference:
            duck.limit_memory(reference.db, memory_limit)
            written = written_in(record[1]) if record and extent == "written" else None
            choice = choose_all(reference) if extent == "all" else choose_some(reference, written)
            comparing = partial(compare_server, server, entry, footprint, reference, choice)
            if original and on_build:  # reading it back would take longer than importing it
                result.checks.append(_counts_check(server, reference.entry, footprint))
                result = _with_rules_of_build(
                    result, comparing, original, reference, choice, memory_limit
                )
            else:
                checks, compared = comparing()
                if not choice.is_whole:  # a surplus may lie outside it
                    checks.append(_counts_check(server, entry, footprint))
                result = replace(result, checks=result.checks + checks, compared=compared)
    if ledger.read_entry(server, entry.log) != entry:
        raise R2egError("Another run changed the graph meanwhile. Run `r2eg verify` again.")
    return result


def is_large(entry: Entry) -> bool:
    return bool(entry.outline) and sum(entry.relationships.values()) > _MOST_READ_EACH_NIGHT


def _own_footprint(server: Server, entry: Entry, reference: Reference | None) -> Footprint:
    """With nothing to compare with, what is in doubt is counted, so that none seems missing."""
    if reference is None:
        own = own_footprint(server, entry)
        return own.footprint.with_names(own.in_doubt)
    is_same = (
        entry.config_digest is not None and entry.config_digest == reference.entry.config_digest
    )
    likely = {REL: reference.relation_names()}
    return own_footprint(server, entry, likely, is_same_config=is_same).footprint


def _with_rules_of_build(
    result: VerifiedSubgraph,
    comparing: Callable[[], tuple[list[Check], Compared]],
    original: Original,
    reference: Reference,
    choice: Choice,
    memory_limit: str | None,
) -> VerifiedSubgraph:
    """Around some nodes, they are checked while `comparing` waits for the server."""
    entry, subgraph = reference.entry, original.subgraph(reference.entry.log)
    if choice.is_whole or not (entry.outline and has_parts(subgraph, entry.outline)):
        rules = rule_checks(original.folder, original.manifest, entry, original, memory_limit)
        checks, compared = comparing()
        return replace(result, checks=result.checks + rules + checks, compared=compared)
    source = original.manifest if original.is_source else None
    with duck.another_connection(reference.db) as db:
        duck.copy_rows(reference.db, f"FROM {CHOSEN}", db, CHOSEN, temporary=True)
        check = partial(check_around, db, subgraph, entry.outline, CHOSEN, source, memory_limit)
        with meanwhile(db, check) as checking:
            checks, compared = comparing()
    checks = result.checks + checking.result() + checks
    return replace(result, checks=checks, compared=compared, rules_in_part=True)


def _counts_check(server: Server, entry: Entry, footprint: Footprint) -> Check:
    wrong = miscounts(server, entry, footprint)
    return check_of("server-counts", "The server has the counts that were written", wrong)


def _record_of(server: Server, entry: Entry) -> tuple[Record, Path] | None:
    found = RecordStore(server.target, entry.log).find(entry)
    return found if found and is_readable(found[1]) else None


def _rule_checks(
    db: duck.Connection,
    server: Server,
    entry: Entry,
    footprint: Footprint,
    original: Original | None,
) -> list[Check]:
    recorded = Counts(entry.nodes, entry.relationships)
    source = original.manifest if original and original.is_source else None
    if entry.outline is None:
        found = Counts(*from_server.count_direct_graph(server, footprint))
        return direct_graph_checks(found, recorded, source)
    from_server.load_log(db, server, entry.outline, footprint)
    return check_log(db, entry.outline, recorded, source)


@contextmanager
def _reference(
    entry: Entry, original: Original | None, record: tuple[Record, Path] | None
) -> Iterator[Reference]:
    if original:
        with open_for_analysis(original.folder) as build, scratch_folder() as scratch:
            is_recorded = original.manifest.build_id == entry.build_id
            inventory = record[1] if record and is_recorded else scratch / "inventory"
            subgraph = original.subgraph(entry.log)
            if original.was_synced and not inventory.exists():  # as when nothing has changed
                write_compact_inventory(build.db, subgraph, inventory)
            yield Reference.of_build(original.name, build.db, subgraph, inventory)
    elif record:
        with duck.scratch() as db:
            name = f"the record of `r2eg {entry.command}`"
            yield Reference(name, db, entry, inventory_in(record[1]), record[0].columns)
