"""`migrate`: from a source to a verified graph on a server, as a migration file says."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from urllib.parse import quote, urlsplit

from r2eg.analysis.verify.result import Verification
from r2eg.config.migration import Migration, load_migration
from r2eg.config.model import Config, Connection
from r2eg.errors import R2egError
from r2eg.graph.manifest import Manifest
from r2eg.pipeline.building import build, map_database
from r2eg.pipeline.deriving import DeriveResult, derive_on
from r2eg.pipeline.staging import as_config, checked_source
from r2eg.pipeline.sync_result import SyncResult
from r2eg.pipeline.syncing import preview_first_sync, sync_on
from r2eg.pipeline.verifying import verify_server
from r2eg.server import ledger
from r2eg.server.connection import Server, Target, connect, resolve_target
from r2eg.server.local import LocalServer
from r2eg.server.target import address, local_target
from r2eg.sources.logs.detecting import find_log


@dataclass(frozen=True)
class MigrateResult:
    log: str
    route: str
    build_folder: Path | None  # None in a dry run
    synced: SyncResult
    derives: bool  # whether the log is derived anew, or would be
    derived: DeriveResult | None
    verification: Verification | None  # None in a dry run
    build_warnings: list[str]

    @property
    def passed(self) -> bool:
        return self.verification is None or self.verification.passed


def migrate(
    file: str | Path,
    *,
    dry_run: bool = False,
    repair: bool = False,
    uri: str | None = None,
    user: str | None = None,
    database: str | None = None,
) -> MigrateResult:
    """Build, sync, derive if that is the route, and verify. A failed check is not raised."""
    migration = load_migration(Path(file))
    config = as_config(migration.config)
    target = _named_target(migration.target, config, uri, user, database)
    _fail_early(target, config)
    if dry_run:
        return _preview(migration, config, target, repair)

    manifest = _build(migration, config, migration.build_folder)
    log = manifest.log or config.log.name
    if target is None:
        local = LocalServer()
        if not _takes_queries(local):
            local.start()
        target = resolve_target(None, user, database, config.connection)
    with connect(target) as server:
        ledger.refuse_if_held(server, log)
        synced = sync_on(
            server,
            migration.build_folder,
            dry_run=False,
            repair=repair,
            memory_limit=migration.memory_limit,
        )
        derives = _derives(server, migration, config, synced, repair)
        derived = derive_on(server, config, migration.model) if derives else None

    verification = verify_server(
        log,
        source=migration.source,
        config=config if migration.config else None,
        schemas=migration.schemas,
        uri=_with_login(target.uri, target.user, target.password),
        database=target.database,
    )
    folder, warnings = migration.build_folder, manifest.warnings
    return MigrateResult(
        log, migration.route, folder, synced, derives, derived, verification, warnings
    )


def _preview(
    migration: Migration, config: Config, target: Target | None, repair: bool
) -> MigrateResult:
    limit = migration.memory_limit
    with tempfile.TemporaryDirectory(prefix="r2eg-dry-run-") as scratch:
        folder = Path(scratch, "build")
        manifest = _build(migration, config, folder)
        if target is None and not LocalServer().store.exists():
            synced, derives = preview_first_sync(folder, limit), migration.route == "derive"
        else:
            with _borrowed(target) as server:
                synced = sync_on(server, folder, dry_run=True, repair=repair, memory_limit=limit)
                derives = _derives(server, migration, config, synced, repair)
    log = manifest.log or config.log.name
    return MigrateResult(log, migration.route, None, synced, derives, None, None, manifest.warnings)


def _build(migration: Migration, config: Config, folder: Path) -> Manifest:
    source, schemas, limit = migration.source, migration.schemas, migration.memory_limit
    if migration.route == "derive":
        if not find_log(source):
            with checked_source(source, config, schemas):  # `map` would take one with no events
                pass
        return map_database(source, folder, config=config, schemas=schemas, memory_limit=limit)
    if not migration.config and not find_log(source):
        raise R2egError(
            "A database needs a config to say what its entities and events are. Add "
            'config = "FILE" to the migration file; `r2eg draft SOURCE -o FILE` proposes one.'
        )
    return build(
        source,
        folder,
        config=config if migration.config else None,
        model=migration.model,
        with_source=migration.with_source,
        snapshots=migration.snapshots,
        schemas=schemas,
        memory_limit=limit,
    )


def _derives(
    server: Server, migration: Migration, config: Config, synced: SyncResult, repair: bool
) -> bool:
    """Deriving starts afresh and takes analysts' work with it, so not without a reason."""
    if migration.route != "derive":
        return False
    direct, log = ledger.read_entry(server, None), ledger.read_entry(server, config.log.name)
    if repair or synced.parts[0].writes or not (direct and direct.finished_at):
        return True
    return not (
        log
        and log.finished
        and (log.command, log.model, log.config_digest)
        == ("derive", migration.model, config.digest)
        and log.started_at
        and datetime.fromisoformat(log.started_at) >= datetime.fromisoformat(direct.finished_at)
    )


def _named_target(
    in_file: Connection, config: Config, uri: str | None, user: str | None, database: str | None
) -> Target | None:
    """None is the local server. The file keeps its login for the server that it names."""
    if in_file.uri and (uri is None or address(uri) == address(in_file.uri)):
        uri = _with_login(uri or in_file.uri, None, in_file.password)
        user, database = user or in_file.user, database or in_file.database
    if not (uri or os.environ.get("NEO4J_URI") or config.connection.uri):
        return None
    return resolve_target(uri, user, database, config.connection)


def _with_login(uri: str, user: str | None, password: str | None) -> str:
    """Inside its URI is the one place where a password outranks NEO4J_PASSWORD."""
    if not password:
        return uri
    address(uri)  # refuses what is not a URI
    parts = urlsplit(uri.strip())
    name = quote(user, safe="") if user else parts.username or ""
    login = f"{name}:{quote(password, safe='')}"
    return parts._replace(netloc=f"{login}@{parts.netloc.rpartition('@')[2]}").geturl()


def _fail_early(target: Target | None, config: Config) -> None:
    """A wrong password, or another run, should not show only after the build."""
    local = LocalServer()
    if target is None and _takes_queries(local):
        target = local_target(local.home)
    if target:
        with connect(target) as server:
            if config.log.name:
                ledger.refuse_if_held(server, config.log.name)


def _takes_queries(local: LocalServer) -> bool:
    return local.status().running and local.home.read_state().ready


@contextmanager
def _borrowed(target: Target | None) -> Iterator[Server]:
    """A stopped local server that holds data must be started to be read, and is stopped again."""
    local = LocalServer()
    if target or local.status().running:
        with connect(target or local_target(local.home)) as server:
            yield server
        return
    with local.exclusively():
        local.start()
        try:
            with connect(local_target(local.home)) as server:
                yield server
        finally:
            local.stop()
