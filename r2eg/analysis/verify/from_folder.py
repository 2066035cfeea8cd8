"""Reading a build folder's import files: they, not the DuckDB file, are what the importer gets."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import duckdb

from r2eg.analysis.verify.skeleton import EDGE_PROPERTIES, NODE_PROPERTIES, create_skeleton
from r2eg.duck import Connection, one_value
from r2eg.errors import R2egError
from r2eg.graph.bulk import read_import_files
from r2eg.graph.manifest import Manifest
from r2eg.graph.tables import NodeTable, RelationshipTable
from r2eg.quoting.sql import literal

_FIXED_COLUMNS = 2  # a node's number and `_id`, or a relationship's ends


def load_log(db: Connection, folder: Path, manifest: Manifest) -> None:
    create_skeleton(db)
    for table, rows in _files(folder, manifest, is_source=False):
        if isinstance(table, NodeTable):
            wanted = NODE_PROPERTIES[manifest.model][table.label]
            into, cells = "node", f"f0 AS n, f1 AS _id, {literal(table.label)} AS label"
        else:
            wanted = EDGE_PROPERTIES[manifest.model][table.type]
            into, cells = "edge", f"f0 AS source, f1 AS target, {literal(table.type)} AS kind"
        places = {item.name: _FIXED_COLUMNS + i for i, item in enumerate(table.properties)}
        for column, name in wanted.items():
            if name in places:
                cell = f"f{places[name]}"
                value = f"epoch_us(try_cast({cell} AS TIMESTAMP))" if column == "at_us" else cell
                cells += f", {value} AS {column}"
        _reading(db, f"INSERT INTO {into} BY NAME SELECT {cells} FROM {rows}", folder)


def count_direct_graph(
    db: Connection, folder: Path, manifest: Manifest
) -> tuple[Counter[str], Counter[str]]:
    nodes: Counter[str] = Counter()
    relationships: Counter[str] = Counter()
    for table, rows in _files(folder, manifest, is_source=True):
        count = _reading(db, f"SELECT count(*) FROM {rows}", folder)
        if isinstance(table, NodeTable):
            nodes[table.label] += count
        else:
            relationships[table.type] += count
    return nodes, relationships


def _files(
    folder: Path, manifest: Manifest, *, is_source: bool
) -> Iterator[tuple[NodeTable | RelationshipTable, str]]:
    files, widest_row = read_import_files(folder, manifest.graph)
    for file in files:
        if file.table.is_source == is_source:
            width = _FIXED_COLUMNS + len(file.table.properties) + file.has_kind_column
            columns = ", ".join(f"f{place}: 'VARCHAR'" for place in range(width))
            pattern = "".join(f"[{c}]" if c in "*?[" else c for c in str(folder / file.path))
            yield (
                file.table,
                f"read_csv({literal(pattern)}, columns = {{{columns}}}, header = true, "
                "auto_detect = false, delim = ',', quote = '\"', escape = '\"', new_line = '\\n', "
                f"allow_quoted_nulls = false, max_line_size = {widest_row})",
            )


def _reading(db: Connection, query: str, folder: Path) -> int:
    try:
        return int(one_value(db, query))
    except (duckdb.IOException, duckdb.InvalidInputException, duckdb.ConversionException) as error:
        said = str(error).partition("\n")[0]
        raise R2egError(f"An import file in {folder} is damaged ({said}). Build again.") from None
