"""Filling a build folder: with a source's direct graph, its event graph, or a log file's."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from r2eg.base import progress
from r2eg.base.duck import another_connection, in_modest_memory, one_value
from r2eg.base.errors import R2egError
from r2eg.base.lanes import meanwhile
from r2eg.base.notices import Notice
from r2eg.config.model import Config
from r2eg.graph.folder import DATABASE
from r2eg.graph.identity import log_prefix
from r2eg.graph.manifest import Manifest
from r2eg.sources.logs.detecting import LogFile
from r2eg.staging.changes.kept import KeptRows
from r2eg.staging.stage import Staged
from r2eg.transform.checked_source import CheckedSource
from r2eg.transform.direct import add_direct_graph
from r2eg.transform.names import Names
from r2eg.transform.new_build import BuildOptions, NewBuild, new_build
from r2eg.transform.plan.model import Plan
from r2eg.transform.projection import ekg, levent
from r2eg.transform.projection.shared import Projection
from r2eg.transform.sql.engine import Derived, derive_entities, derive_events, without_events
from r2eg.transform.sql.source_counts import count_source
from r2eg.transform.sql.temporal import add_temporal_core
from r2eg.transform.staged_source import StagedSource


def write_direct_graph(checked: CheckedSource, output: Path, options: BuildOptions) -> Manifest:
    source, tables = checked.source.description, checked.layout.catalog.tables
    with new_build(output, options, len(tables)) as build:
        if not tables:
            raise R2egError(f"{source} has no tables. Check its name, and --schema.")
        staged, _ = _stage(build, checked, options, everything=True)
        # The rows keep their placeholders. `derive` leaves them out, and says so then.
        staged.warnings[:] = [each for each in staged.warnings if each.kind != "placeholder"]
        if len(staged.catalog.tables) > 1 and not staged.catalog.links:
            message = (
                "No foreign keys are declared, so the graph has no relationships. "
                "`r2eg draft` proposes them; give its config to `map` with -c."
            )
            staged.warnings.append(Notice("no foreign keys", message))
        names = Names(staged.catalog.tables)
        add_direct_graph(build.graph, staged.catalog, names)
        return build.write(
            source, checked.config, staged.catalog, None, names, staged.rows_read, staged.warnings
        )


def _stage(
    build: NewBuild, checked: CheckedSource, options: BuildOptions, *, everything: bool
) -> tuple[Staged, Plan]:
    if not (options.earlier and any(t.changed_column for t in checked.config.tables.values())):
        return checked.stage(build.db, everything=everything)
    kept = KeptRows(checked.address, options.full)
    with kept.beside(build.db, options.earlier / DATABASE):
        return checked.stage(build.db, everything=everything, kept=kept)


def write_event_graph(checked: CheckedSource, output: Path, options: BuildOptions) -> Manifest:
    with new_build(output, options, len(checked.layout.catalog.tables)) as build:
        return fill_event_graph(build, checked, options)


def fill_event_graph(build: NewBuild, checked: CheckedSource, options: BuildOptions) -> Manifest:
    staged, plan = _stage(build, checked, options, everything=options.with_source)
    names = Names(staged.catalog.tables)
    with (
        another_connection(build.db) as other,
        meanwhile(other, partial(count_source, other, plan, options.model)) as counting,
    ):
        entities = derive_entities(build.db, plan)
    add_events = partial(derive_events, build.db, plan, options.model, entities)
    so_far = without_events(plan, options.model, entities)
    derived = _project(build, so_far, add_events, checked.config, names, options)
    if options.with_source:
        add_direct_graph(build.graph, staged.catalog, names)
    return build.write(
        checked.source.description,
        checked.config,
        staged.catalog,
        derived,
        names,
        staged.rows_read,
        staged.warnings,
        source_counts=counting.result(),
        staged=StagedSource(checked.config, checked.layout.routes, staged.catalog, plan),
    )


def write_log_graph(log: LogFile, config: Config, output: Path, options: BuildOptions) -> Manifest:
    def write(limit: str | None) -> Manifest:
        return _write_log_graph(log, config, output, replace(options, memory_limit=limit))

    return in_modest_memory(write, options.memory_limit)


def _write_log_graph(log: LogFile, config: Config, output: Path, options: BuildOptions) -> Manifest:
    from r2eg.sources.logs.readers import read_log
    from r2eg.transform.logs.context import Context
    from r2eg.transform.logs.engine import check_log_config, derive_log, summarise_log
    from r2eg.transform.logs.secrets import withhold_secrets

    check_log_config(config)
    config = replace(config, log=replace(config.log, name=config.log.name or log.name))
    with new_build(output, options) as build:
        raw = read_log(log, build.db, build.path.parent)
        rows = one_value(
            build.db, "SELECT (SELECT count(*) FROM raw.event) + (SELECT count(*) FROM raw.object)"
        )
        prefix, names = log_prefix(config.log.name), Names()
        context = Context(build.db, raw, str(log.path), config, prefix, list(raw.warnings))
        withhold_secrets(context)
        so_far = derive_log(context, options.model)
        derived = _project(
            build, so_far, partial(summarise_log, context, so_far), config, names, options
        )
        return build.write(str(log.path), config, None, derived, names, rows, [])


def _project(
    build: NewBuild,
    entities: Derived,
    add_events: Callable[[], Derived],
    config: Config,
    names: Names,
    options: BuildOptions,
) -> Derived:
    """The entities' files are written while the events are derived."""
    if options.snapshots:  # they add entities of their own
        derived = add_temporal_core(build.db, add_events(), config.max_path_rows)
        _project_events(_project_entities(build, derived, names), derived, config)
        return derived
    projection = _project_entities(build, entities, names)
    with build.writing_meanwhile():
        derived = add_events()
        _project_events(projection, derived, config)
    return derived


def _project_entities(build: NewBuild, derived: Derived, names: Names) -> Projection:
    projection = Projection(
        build.graph, derived.core, derived.outline, names, build.joins_in_pieces
    )
    (ekg if derived.outline.model == "ekg" else levent).project_entities(projection)
    return projection


def _project_events(projection: Projection, derived: Derived, config: Config) -> None:
    projection.core, projection.outline = derived.core, derived.outline
    with progress.step("Shaping the graph"):
        if derived.outline.model == "ekg":
            ekg.project_events(projection, tuple(dict.fromkeys(config.classes)))
        else:
            levent.project_events(projection)
