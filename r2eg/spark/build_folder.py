"""A build folder while Spark fills it."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from r2eg.base import duck
from r2eg.graph.folder import FOLDER_VARIABLE, TABLE_FILES
from r2eg.graph.manifest import FORMAT_IN_PARTS, Finding
from r2eg.graph.tables import Graph
from r2eg.spark.database import SparkDatabase
from r2eg.spark.fields import restoring_sql
from r2eg.spark.import_files import PartWriter
from r2eg.transform.new_build import BuildOptions, NewBuild, Review

_FOLDER = f"coalesce(getvariable('{FOLDER_VARIABLE}'), '.')"


class SparkBuild(NewBuild):
    format_version = FORMAT_IN_PARTS
    joins_in_pieces = False

    def __init__(self, path: Path, db: SparkDatabase, options: BuildOptions) -> None:
        super().__init__(path, cast(duck.Connection, db), options)
        self.writer = PartWriter(db, path)
        self._spark = db

    @contextmanager
    def writing_meanwhile(self) -> Iterator[None]:
        """No core is idle."""
        yield

    def write_and_review(self, graph: Graph, review: Review | None) -> list[Finding] | None:
        self.write_import_files(graph)
        db = self._finished_database()
        return review(db) if review else None

    def _finished_database(self) -> duck.Connection:
        """Move each table's files into the folder. A view of them takes the place of its shape."""
        shapes = self._spark.shapes
        shapes.execute(f"SET VARIABLE {FOLDER_VARIABLE} = ?", [glob.escape(str(self.path))])
        for name, relation in self._spark.lasting.items():
            if relation.table is None or not relation.table.parts:
                continue
            folder = self.path / TABLE_FILES / name
            folder.mkdir(parents=True)
            for number, part in enumerate(relation.table.parts):
                part.path.rename(folder / f"{number:06}.parquet")
            files = f"{_FOLDER} || '/{TABLE_FILES}/{name}/*.parquet'"
            shapes.execute(
                f"DROP TABLE {name}; CREATE VIEW {name} AS SELECT {restoring_sql(relation.fields)} "
                f"FROM read_parquet({files}, hive_partitioning = false)"
            )
        shapes.execute("CHECKPOINT")
        return shapes
