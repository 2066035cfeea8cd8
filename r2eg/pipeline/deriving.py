"""`derive`: stage 2 inside Neo4j."""

from dataclasses import dataclass, replace
from pathlib import Path

from r2eg import progress
from r2eg.catalog import Catalog
from r2eg.config.checking import Checker
from r2eg.config.faults import refuse
from r2eg.config.model import Config
from r2eg.errors import R2egError
from r2eg.graph.outline import Model, check_model
from r2eg.pipeline.staging import as_config
from r2eg.server import ledger
from r2eg.server.connection import Server, TransientServerError, connect, resolve_target
from r2eg.server.errors import ServerUnreachableError
from r2eg.stages.cypher import preflight
from r2eg.stages.cypher.clearing import clear_log
from r2eg.stages.cypher.engine import derive_graph
from r2eg.stages.cypher.footprint import footprint_of
from r2eg.stages.cypher.rows import Rows
from r2eg.stages.cypher.run import Derivation
from r2eg.stages.plan.outline import outline_warnings
from r2eg.stages.plan.resolve import resolve_plan

_ATTEMPTS = 3


@dataclass(frozen=True)
class DeriveResult:
    log: str
    model: Model
    nodes: dict[str, int]
    relationships: dict[str, int]
    warnings: list[str]


def derive(
    config: Config | str | Path,
    *,
    model: Model = "levent",
    snapshots: bool = False,
    uri: str | None = None,
    user: str | None = None,
    database: str | None = None,
) -> DeriveResult:
    """Derive a log's event graph from the direct graph in Neo4j, in place of its earlier one."""
    check_model(model)
    if snapshots:
        raise R2egError(
            "`derive` makes no snapshots. Use `r2eg build --model ekg --snapshots`, then "
            "`r2eg import` or `r2eg sync`."
        )
    settings = as_config(config)
    try:
        with connect(resolve_target(uri, user, database, settings.connection)) as server:
            return derive_on(server, settings, model)
    except ServerUnreachableError:
        refuse(settings.origin, settings.faults)
        raise


def derive_on(server: Server, config: Config, model: Model) -> DeriveResult:
    direct, catalog = _direct_graph(server, config)
    preflight.refuse_other_staging(config, catalog)
    plan = resolve_plan(catalog, Checker(config))
    preflight.refuse_other_times(plan, catalog)
    run = Derivation(server, Rows(plan, catalog), model)
    with ledger.hold(server, plan.log, "derive") as held:
        with progress.step("Checking the direct graph"):
            warnings = preflight.prepare(run)
        entry = ledger.Entry(model=model, config_digest=config.digest, footprint=footprint_of(run))
        held.begin(entry)
        # A batched statement cannot be resumed, so a transient failure starts the graph again.
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                with progress.step("Removing the earlier event graph"):
                    warnings += clear_log(run)
                outline = derive_graph(run)
                break
            except TransientServerError as error:
                if attempt == _ATTEMPTS or isinstance(error, ServerUnreachableError):
                    raise
                run.concurrent = False  # a concurrent batch's failure comes without its code
                run.nodes.clear()
                run.relationships.clear()
        if ledger.read_entry(server, None) != direct:
            raise R2egError("The direct graph was changed meanwhile. Run `r2eg derive` again.")
        nodes, relationships = dict(run.nodes), dict(run.relationships)
        held.finish(
            replace(
                entry,
                nodes=nodes,
                relationships=relationships,
                outline=outline,
                renames=run.rows.names.renames,
            )
        )
    return DeriveResult(plan.log, model, nodes, relationships, warnings + outline_warnings(outline))


def _direct_graph(server: Server, config: Config) -> tuple[ledger.Entry, Catalog]:
    entry = ledger.read_entry(server, None)
    if entry is None or entry.catalog is None:
        refuse(config.origin, config.faults)
        raise R2egError(
            f"The database at {server.target.uri} holds no direct graph that r2eg knows of. Run "
            "`r2eg map SOURCE -o DIR` and `r2eg import DIR`. If you imported one with neo4j-admin, "
            "`r2eg sync DIR` records its schema."
        )
    ledger.refuse_if_held(server, None)
    if not entry.finished:
        raise R2egError("The direct graph was only partly loaded. Run `r2eg sync` on it again.")
    return entry, entry.catalog
