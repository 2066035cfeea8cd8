"""`map` and `build`: from a source to a build folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from r2eg import progress
from r2eg.config.model import Config
from r2eg.duck import one_value
from r2eg.errors import R2egError
from r2eg.graph.manifest import Manifest
from r2eg.graph.outline import Model, check_model
from r2eg.pipeline.new_build import NewBuild, new_build
from r2eg.pipeline.staging import as_config, checked_source
from r2eg.sources.logs.detecting import LogFile, find_log
from r2eg.sources.opening import open_source
from r2eg.stages.direct import add_direct_graph
from r2eg.stages.naming import Names
from r2eg.stages.projection.ekg import project_ekg
from r2eg.stages.projection.levent import project_levent
from r2eg.stages.projection.shared import Projection
from r2eg.stages.sql.engine import Derived, derive_core
from r2eg.stages.sql.temporal import add_temporal_core


def map_database(
    source: str | Path,
    output: str | Path,
    *,
    config: Config | str | Path | None = None,
    schemas: Sequence[str] = (),
    memory_limit: str | None = None,
) -> Manifest:
    """Stage 1: write the direct graph of a source as a build folder."""
    settings = as_config(config)
    if log := _as_log(source, settings):
        raise _has_no_tables(log, "Make its event graph with `r2eg build`.")
    with (
        checked_source(source, settings, schemas, needs_events=False) as checked,
        new_build(Path(output), memory_limit, len(checked.layout.catalog.tables)) as build,
    ):
        if not checked.layout.catalog.tables:
            raise R2egError(
                f"{checked.source.description} has no tables. Check its name, and --schema."
            )
        staged, _ = checked.stage(build.db, everything=True)
        names = Names(staged.catalog.tables)
        add_direct_graph(build.graph, staged.catalog, names)
        description = checked.source.description
        return build.write(
            description, settings, staged.catalog, None, names, staged.rows_read, staged.warnings
        )


def build(
    source: str | Path,
    output: str | Path,
    *,
    config: Config | str | Path | None = None,
    model: Model = "levent",
    with_source: bool = False,
    snapshots: bool = False,
    schemas: Sequence[str] = (),
    memory_limit: str | None = None,
) -> Manifest:
    """Both stages, with no server: write the event graph of a source as a build folder."""
    check_model(model)
    if snapshots and model != "ekg":
        raise R2egError("Snapshots are part of the model ekg. Add --model ekg.")
    settings = as_config(config)
    if log := _as_log(source, settings):
        if with_source or schemas:
            raise _has_no_tables(log, f"Leave out --{'with-source' if with_source else 'schema'}.")
        return _build_log(log, Path(output), settings, model, snapshots, memory_limit)
    if config is None:
        if "://" not in str(source):
            with open_source(source):  # a missing or unreadable file is the nearer cause
                pass
        raise R2egError(
            "A database needs a config to say what its entities and events are. Give one with -c; "
            "`r2eg draft SOURCE -o FILE` proposes one. Only OCEL 2.0 and XES files need none."
        )
    with (
        checked_source(source, settings, schemas) as checked,
        new_build(Path(output), memory_limit, len(checked.layout.catalog.tables)) as build,
    ):
        staged, plan = checked.stage(build.db, everything=with_source)
        names = Names(staged.catalog.tables)
        derived = _project(build, derive_core(build.db, plan, model), settings, names, snapshots)
        if with_source:
            add_direct_graph(build.graph, staged.catalog, names)
        description = checked.source.description
        return build.write(
            description, settings, staged.catalog, derived, names, staged.rows_read, staged.warnings
        )


def _build_log(
    log: LogFile,
    output: Path,
    config: Config,
    model: Model,
    snapshots: bool,
    memory_limit: str | None,
) -> Manifest:
    from r2eg.sources.logs.reading import read_log
    from r2eg.stages.logs.engine import check_log_config, derive_log_core

    check_log_config(config)
    config = replace(config, log=replace(config.log, name=config.log.name or log.name))
    with new_build(output, memory_limit) as build:
        raw = read_log(log, build.db, build.path.parent)
        rows = one_value(
            build.db, "SELECT (SELECT count(*) FROM raw_event) + (SELECT count(*) FROM raw_object)"
        )
        derived = derive_log_core(build.db, raw, str(log.path), config, model)
        names = Names()
        derived = _project(build, derived, config, names, snapshots)
        return build.write(str(log.path), config, None, derived, names, rows, [])


def _project(
    build: NewBuild, derived: Derived, config: Config, names: Names, snapshots: bool
) -> Derived:
    if snapshots:
        derived = add_temporal_core(build.db, derived, config.max_path_rows)
    with progress.step("Shaping the graph"):
        projection = Projection(build.graph, derived.core, derived.outline, names)
        if derived.outline.model == "ekg":
            project_ekg(projection, tuple(dict.fromkeys(config.classes)))
        else:
            project_levent(projection)
    return derived


def _as_log(source: str | Path, config: Config) -> LogFile | None:
    """A config that speaks of tables takes OCEL's SQLite form for the database that it also is."""
    log = find_log(source)
    return None if log and _is_database(log) and (config.entity or config.tables) else log


def _is_database(log: LogFile) -> bool:
    return log.syntax == "sqlite" and not log.gzipped


def _has_no_tables(log: LogFile, cure: str) -> R2egError:
    if _is_database(log):
        cure += f" To read it as a plain database, name it sqlite:///{log.path}."
    return R2egError(f"{log.path} is an event log, and so has no direct graph or schemas. {cure}")
