"""`map` and `build`: from a source to a build folder."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import duckdb

from r2eg import duck, progress
from r2eg.catalog import Catalog
from r2eg.config.model import Config
from r2eg.errors import R2egError, choices
from r2eg.graph import folder
from r2eg.graph.builder import GraphBuilder
from r2eg.graph.manifest import Manifest
from r2eg.graph.outline import Model
from r2eg.pipeline.staging import as_config, checked_source
from r2eg.stages.direct import add_direct_graph
from r2eg.stages.naming import Names
from r2eg.stages.projection.ekg import project_ekg
from r2eg.stages.projection.levent import project_levent
from r2eg.stages.projection.shared import Projection
from r2eg.stages.sql.engine import Derived, derive_core
from r2eg.writers.bulk_files import write_bulk_files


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
    with (
        checked_source(source, settings, schemas, needs_events=False) as checked,
        _new_build(Path(output), memory_limit) as build,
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
    schemas: Sequence[str] = (),
    memory_limit: str | None = None,
) -> Manifest:
    """Both stages, with no server: write the event graph of a source as a build folder."""
    check_model(model)
    if config is None:
        raise R2egError(
            "A database needs a config to say what its entities and events are. Give one with -c; "
            "`r2eg draft SOURCE -o FILE` proposes one."
        )
    settings = as_config(config)
    with (
        checked_source(source, settings, schemas) as checked,
        _new_build(Path(output), memory_limit) as build,
    ):
        staged, plan = checked.stage(build.db, everything=with_source)
        derived = derive_core(build.db, plan, model)
        names = Names(staged.catalog.tables)
        with progress.step("Shaping the graph"):
            projection = Projection(build.graph, derived.core, derived.outline, names)
            if model == "ekg":
                project_ekg(projection, plan.classes)
            else:
                project_levent(projection)
            if with_source:
                add_direct_graph(build.graph, staged.catalog, names)
        description = checked.source.description
        return build.write(
            description, settings, staged.catalog, derived, names, staged.rows_read, staged.warnings
        )


def check_model(model: str) -> None:
    if model not in ("levent", "ekg"):
        raise R2egError(f"{model!r} is not a model. {choices(model, ['levent', 'ekg'])}")


class _NewBuild:
    def __init__(self, path: Path, db: duck.Connection) -> None:
        self.path = path
        self.db = db
        self.graph = GraphBuilder(db)

    def write(
        self,
        source: str,
        config: Config,
        catalog: Catalog | None,
        derived: Derived | None,
        names: Names,
        rows_read: int,
        warnings: list[str],
    ) -> Manifest:
        graph = self.graph.finish()
        write_bulk_files(self.db, graph, self.path)
        manifest = Manifest(
            tool_version=version("r2eg"),
            build_id=uuid.uuid4().hex,
            built_at=datetime.now(UTC).isoformat(timespec="seconds"),
            source=source,
            config_digest=config.digest or None,
            model=derived.outline.model if derived else "direct",
            log=derived.outline.log if derived else None,
            rows_read=rows_read,
            nodes=graph.node_counts(),
            relationships=graph.relationship_counts(),
            renames=names.renames,
            warnings=warnings + (derived.warnings if derived else []),
            graph=graph,
            catalog=catalog,
            outline=derived.outline if derived else None,
            core=derived.core if derived else None,
        )
        if config.text:
            (self.path / folder.CONFIG).write_text(config.text, encoding="utf-8")
        folder.write_manifest(self.path, manifest)
        return manifest


@contextmanager
def _new_build(output: Path, memory_limit: str | None) -> Iterator[_NewBuild]:
    with folder.new_build_folder(output) as path:
        try:
            db = duck.connect(
                path / folder.DATABASE, memory_limit=memory_limit, spill_to=path.parent / "spill"
            )
        except (duckdb.ParserException, duckdb.InvalidInputException):
            raise R2egError(
                f"{memory_limit!r} is not an amount of memory. Write it like 2GB."
            ) from None
        with db:
            yield _NewBuild(path, db)
            # Closing would do this too, but would not tell of a full disk.
            db.execute("CHECKPOINT")
