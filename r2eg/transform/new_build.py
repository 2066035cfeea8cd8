"""A build folder while it is being made."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

from r2eg.base import duck, progress
from r2eg.base.catalog import Catalog
from r2eg.base.lanes import meanwhile
from r2eg.base.notices import Notice
from r2eg.config.model import Config
from r2eg.graph import folder
from r2eg.graph.builder import GraphBuilder
from r2eg.graph.csv_writer import CsvWriter, write_bulk_files
from r2eg.graph.manifest import PLAIN_FORMAT, Finding, Manifest, SourceCounts, Topic
from r2eg.graph.outline import Model
from r2eg.graph.tables import Graph
from r2eg.transform.inferred_types import inferred_types
from r2eg.transform.names import Names
from r2eg.transform.sql.engine import Derived
from r2eg.transform.staged_source import StagedSource

# Trying these took a fifth of a build, to shrink a file that is small beside the CSVs anyway.
_SLOW_COMPRESSION = "alp,alprd,dict_fsst,dictionary,fsst,rle,roaring,zstd"
_MANY_TABLES = 50

Reviewer = Callable[[duck.Connection, Derived, StagedSource | None], list[Finding]]
Review = Callable[[duck.Connection], list[Finding]]


@dataclass(frozen=True)
class BuildOptions:
    model: Model = "levent"
    with_source: bool = False
    snapshots: bool = False
    memory_limit: str | None = None
    import_files: bool = True  # a build that is only compared with needs none
    reviewer: Reviewer | None = None  # nor does it need a review
    earlier: Path | None = None  # a build folder, of which only the changes are read anew
    full: bool = False  # read everything all the same


class NewBuild:
    format_version = PLAIN_FORMAT
    joins_in_pieces = True  # since one that spills takes DuckDB over twice as long

    def __init__(self, path: Path, db: duck.Connection, options: BuildOptions) -> None:
        self._import_files, self._reviewer = options.import_files, options.reviewer
        self._begun = datetime.now(UTC)
        self.path = path
        self.db = db
        self.graph = GraphBuilder(db)
        self.writer = CsvWriter(db, path, self.graph.lines)

    @contextmanager
    def writing_meanwhile(self) -> Iterator[None]:
        """Write the nodes that the graph has so far, on a core that the block leaves idle."""
        if not self._import_files:
            yield
            return
        with duck.another_connection(self.db) as db:
            write_nodes = partial(self.writer.write_ahead, db, self.graph.finish())
            with meanwhile(db, write_nodes):
                yield

    def write_and_review(self, graph: Graph, review: Review | None) -> list[Finding] | None:
        """The review keeps one core busy, and small files leave one idle."""
        if review is None:
            self.write_import_files(graph)
            return None
        with (
            duck.another_connection(self.db) as db,
            meanwhile(db, partial(review, db)) as reviewing,
        ):
            self.write_import_files(graph)
        return reviewing.result()

    def write_import_files(self, graph: Graph) -> None:
        if self._import_files:
            write_bulk_files(self.writer, graph)
            _flush(self.path / folder.DATABASE)

    def write(
        self,
        source: str,
        config: Config,
        catalog: Catalog | None,
        derived: Derived | None,
        names: Names,
        rows_read: int,
        warnings: list[Notice],
        *,
        source_counts: SourceCounts | None = None,
        staged: StagedSource | None = None,
    ) -> Manifest:
        graph = self.graph.finish()
        # Closing would do this too, but would not tell of a full disk, and would wait for the CSVs.
        self.db.execute("CHECKPOINT")
        review = None
        if derived and self._reviewer:
            review = partial(_review, self._reviewer, derived, staged)
        findings = self.write_and_review(graph, review)
        warnings = warnings + (derived.warnings if derived else [])
        manifest = Manifest(
            format_version=self.format_version,
            tool_version=version("r2eg"),
            build_id=uuid.uuid4().hex,
            built_at=self._begun.isoformat(),
            source=source,
            source_path=_absolute(source),
            config_digest=config.digest or None,
            model=derived.outline.model if derived else "direct",
            log=derived.outline.log if derived else None,
            rows_read=rows_read,
            nodes=graph.node_counts(),
            relationships=graph.relationship_counts(),
            renames=names.renames,
            warnings=[str(warning) for warning in warnings],
            warning_topics=[Topic(warning.kind, warning.subject) for warning in warnings],
            findings=findings,
            graph=graph,
            catalog=catalog,
            outline=derived.outline if derived else None,
            core=derived.core if derived else None,
            source_counts=source_counts,
            inferred_types=inferred_types(source, config, catalog) if catalog else {},
        )
        if self._import_files and not derived:
            from r2eg.server.ledger.import_file import add_ledger_file  # it loads the driver

            add_ledger_file(self.path, manifest)
        if config.text:
            (self.path / folder.CONFIG).write_text(config.text, encoding="utf-8")
        folder.write_manifest(self.path, manifest)
        return manifest


def _review(
    reviewer: Reviewer, derived: Derived, staged: StagedSource | None, db: duck.Connection
) -> list[Finding]:
    with progress.step("Reviewing"):
        return reviewer(db, derived, staged)


def _absolute(source: str) -> str | None:
    if not os.path.exists(source):  # noqa: PTH110 (Path's method raises on a long URL)
        return None
    return os.fsencode(Path(source).resolve()).decode(errors="replace")  # JSON holds only Unicode


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file)


@contextmanager
def new_build(output: Path, options: BuildOptions, tables: int = 0) -> Iterator[NewBuild]:
    # Each table and link takes at least a block, 256 KiB by default, in memory and on disk.
    block_size = 2**14 if tables > _MANY_TABLES else None
    with (
        folder.new_build_folder(output) as path,
        duck.connect(
            path / folder.DATABASE, spill_to=path.parent / "spill", block_size=block_size
        ) as db,
    ):
        duck.limit_memory(db, options.memory_limit)
        db.execute(f"SET disabled_compression_methods = '{_SLOW_COMPRESSION}'")
        # It takes up to a quarter of the time to plan a large union, and speeds up nothing here.
        db.execute("SET disabled_optimizers = 'projection_pullup'")
        # No unfinished build is kept, so `write` flushes once.
        db.execute("SET fsync_mode = 'NONE'")
        yield NewBuild(path, db, options)
