"""A build folder while it is being made."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from r2eg import duck
from r2eg.catalog import Catalog
from r2eg.config.model import Config
from r2eg.graph import folder
from r2eg.graph.builder import GraphBuilder
from r2eg.graph.manifest import Manifest
from r2eg.stages.naming import Names
from r2eg.stages.sql.engine import Derived
from r2eg.writers.bulk_files import write_bulk_files

# Trying these took a fifth of a build, to shrink a file that is small beside the CSVs anyway.
_SLOW_COMPRESSION = "alp,alprd,dict_fsst,dictionary,fsst,rle,roaring,zstd"
_MANY_TABLES = 50


class NewBuild:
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
        # Closing would do this too, but would not tell of a full disk, and would wait for the CSVs.
        self.db.execute("CHECKPOINT")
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
def new_build(output: Path, memory_limit: str | None, tables: int = 0) -> Iterator[NewBuild]:
    # Each table and link takes at least a block, 256 KiB by default, in memory and on disk.
    block_size = 2**14 if tables > _MANY_TABLES else None
    with (
        folder.new_build_folder(output) as path,
        duck.connect(
            path / folder.DATABASE, spill_to=path.parent / "spill", block_size=block_size
        ) as db,
    ):
        duck.limit_memory(db, memory_limit)
        db.execute(f"SET disabled_compression_methods = '{_SLOW_COMPRESSION}'")
        yield NewBuild(path, db)
