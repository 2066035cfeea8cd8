"""`verify`: check a build folder, or what a server holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from r2eg import duck
from r2eg.analysis.verify import from_folder, from_server
from r2eg.analysis.verify.checks import check_log
from r2eg.analysis.verify.counts import Counts, SourceCounts, recorded_counts_check
from r2eg.analysis.verify.result import Check, Verification, VerifiedPart, check_of, differences
from r2eg.config.model import Config
from r2eg.errors import R2egError, choices
from r2eg.graph.folder import CONFIG, read_manifest
from r2eg.graph.outline import Outline
from r2eg.pipeline import source_counts
from r2eg.pipeline.staging import as_config
from r2eg.server import ledger
from r2eg.server.connection import Server, connect, resolve_target
from r2eg.sources.logs.detecting import find_log


def verify(
    folder: str | Path | None = None,
    *,
    log: str | None = None,
    source: str | Path | None = None,
    config: Config | str | Path | None = None,
    schemas: Sequence[str] = (),
    uri: str | None = None,
    user: str | None = None,
    database: str | None = None,
) -> Verification:
    """Check a build folder, or with none a server. A failed check is returned, not raised."""
    if folder is None:
        return verify_server(
            log,
            source=source,
            config=config,
            schemas=schemas,
            uri=uri,
            user=user,
            database=database,
        )
    if log or uri or user or database:
        raise R2egError("Give a build folder, or --log and a server, but not both.")
    return verify_folder(Path(folder), source=source, config=config, schemas=schemas)


def verify_folder(
    folder: Path,
    *,
    source: str | Path | None = None,
    config: Config | str | Path | None = None,
    schemas: Sequence[str] = (),
) -> Verification:
    manifest = read_manifest(folder)
    if source and config is None and manifest.config_digest:
        config = folder / CONFIG
    original = _Original(source, as_config(config), schemas)
    parts = []
    for entry in ledger.entries_of(manifest):
        with duck.scratch() as db:
            if entry.outline:
                from_folder.load_log(db, folder, manifest)
                checks = _check_log(db, entry, entry.outline, original)
            else:
                found = Counts(*from_folder.count_direct_graph(db, folder, manifest))
                checks = _check_direct_graph(found, entry, original)
        parts.append(VerifiedPart(entry.log, entry.model, checks))
    return Verification(parts)


def verify_server(
    log: str | None = None,
    *,
    source: str | Path | None = None,
    config: Config | str | Path | None = None,
    schemas: Sequence[str] = (),
    uri: str | None = None,
    user: str | None = None,
    database: str | None = None,
) -> Verification:
    """One log, which the config can name too; with neither, all that the ledger lists."""
    settings = as_config(config)
    with connect(resolve_target(uri, user, database, settings.connection)) as server:
        entries = _chosen_entries(server, log or settings.log.name or None)
        if source and len(entries) > 1:
            raise R2egError(
                "The database holds several graphs. Say with -c or --log which is the source's."
            )
        original = _Original(source, settings, schemas)
        parts = [VerifiedPart(e.log, e.model, _check_entry(server, e, original)) for e in entries]
    return Verification(parts)


@dataclass(frozen=True)
class _Original:
    source: str | Path | None
    config: Config
    schemas: Sequence[str]

    def counts(self, outline: Outline) -> SourceCounts | None:
        if self.source is None:
            return None
        if not self.config.entity:
            if log := find_log(self.source):
                return source_counts.count_log_file(log, self.config, outline)
            raise R2egError("To count the source's entities and events, give its config with -c.")
        return source_counts.count_entities_and_events(self.source, self.config, self.schemas)


def _chosen_entries(server: Server, log: str | None) -> list[ledger.Entry]:
    entries = ledger.read_entries(server)
    if not entries:
        raise R2egError(
            f"The database at {server.target.uri} holds no graph that r2eg knows of. Load one with "
            "`r2eg import` or `r2eg sync`; `sync` also adopts one that neo4j-admin imported."
        )
    chosen = [entry for entry in entries if log in (None, entry.log)]
    if log and not chosen:
        logs = [entry.log for entry in entries if entry.log]
        raise R2egError(f"The database holds no log {log!r}. {choices(log, logs)}")
    return chosen


def _check_entry(server: Server, entry: ledger.Entry, original: _Original) -> list[Check]:
    ledger.refuse_if_held(server, entry.log)
    stopped = f"`r2eg {entry.command}`, started at {entry.started_at}, did not. Run it again."
    finished = check_of("finished", "The last run finished", [] if entry.finished else [stopped])
    if not entry.finished:
        return [finished]
    if entry.outline is None:
        found = Counts(*from_server.count_direct_graph(server, entry.footprint))
        return [finished, *_check_direct_graph(found, entry, original)]
    with duck.scratch() as db:
        from_server.load_log(db, server, entry.outline)
        if ledger.read_entry(server, entry.log) != entry:
            raise R2egError("Another run changed the graph meanwhile. Run `r2eg verify` again.")
        return [finished, *_check_log(db, entry, entry.outline, original)]


def _check_log(
    db: duck.Connection, entry: ledger.Entry, outline: Outline, original: _Original
) -> list[Check]:
    recorded = Counts(entry.nodes, entry.relationships)
    return check_log(db, outline, recorded, original.counts(outline))


def _check_direct_graph(found: Counts, entry: ledger.Entry, original: _Original) -> list[Check]:
    checks = [recorded_counts_check(found, Counts(entry.nodes, entry.relationships))]
    if original.source:
        rows = source_counts.count_rows(original.source, original.config, original.schemas)
        problems = differences(found.nodes, rows, "the source")
        checks.append(check_of("rows", "Each table has as many nodes as rows", problems))
    return checks
