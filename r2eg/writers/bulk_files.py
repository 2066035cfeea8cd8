"""A graph as CSV files and an argument file for `neo4j-admin database import full`."""

import re
from collections.abc import Sequence
from pathlib import Path

from r2eg import progress
from r2eg.duck import Connection, one_row, one_value
from r2eg.graph.bulk import DEFAULT_READ_BUFFER, tables_with_files
from r2eg.graph.folder import IMPORT_ARGUMENTS, NODE_FILES, RELATIONSHIP_FILES
from r2eg.graph.tables import Graph, NodeTable, Property, RelationshipTable
from r2eg.quoting.sql import literal, name
from r2eg.values import LIST_SEPARATOR, ValueType

_OPTIONS = (
    "--id-type=integer",
    "--strict=true",
    "--bad-tolerance=0",
    "--input-encoding=UTF-8",
    "--legacy-style-quoting=false",
    "--trim-strings=false",
    "--ignore-empty-strings=false",
    f"--array-delimiter=U+{ord(LIST_SEPARATOR):04X}",
)
_TIMESTAMP = "%Y-%m-%dT%H:%M:%S.%f"
_FITS_AN_ARGUMENT = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]*")


def write_bulk_files(db: Connection, graph: Graph, folder: Path) -> None:
    tables = tables_with_files(graph)
    has_line_breaks, widest_row = _survey_text(db)
    arguments = list(_OPTIONS)
    files_with_text = []
    db.execute("SET preserve_insertion_order = false")  # threads then write as they finish
    (folder / NODE_FILES).mkdir()
    (folder / RELATIONSHIP_FILES).mkdir()
    with progress.step("Writing import files", sum(table.count for table in tables)) as advance:
        for place, table in enumerate(tables):
            argument, file = _write_table(db, table, folder, place)
            arguments.append(argument)
            if any(_is_text(item) for item in table.properties):
                files_with_text.append(file)
            advance(table.count)
    if has_line_breaks and files_with_text:
        arguments += [
            "--multiline-fields-format=v2",
            f"--multiline-fields={','.join(files_with_text)}",
        ]
    if widest_row > DEFAULT_READ_BUFFER:
        arguments.append(f"--read-buffer-size={widest_row}")
    (folder / IMPORT_ARGUMENTS).write_text("\n".join(arguments) + "\n", encoding="utf-8")


def _write_table(
    db: Connection, table: NodeTable | RelationshipTable, folder: Path, place: int
) -> tuple[str, str]:
    """Returns the importer's argument, and the file's path inside the folder."""
    if isinstance(table, NodeTable):
        option, directory, kind, kind_header = "nodes", NODE_FILES, table.label, ":LABEL"
        columns = [(":ID", "n", False), ("_id:string", "_id", False)]
    else:
        option, directory, kind, kind_header = (
            "relationships",
            RELATIONSHIP_FILES,
            table.type,
            ":TYPE",
        )
        columns = [(":START_ID", "source", False), (":END_ID", "target", False)]
    columns += [(f"{p.name}:{p.type}", _cell_sql(p), _is_text(p)) for p in table.properties]
    # A name goes on the command line if it can, to save repeating it in every row.
    prefix = f"{kind}=" if _FITS_AN_ARGUMENT.fullmatch(kind) else ""
    if not prefix:
        columns.append((kind_header, literal(kind), True))

    # The importer takes a file name as a regular expression, so it stays plain.
    file = f"{directory}/{place}_{re.sub(r'[^A-Za-z0-9]+', '_', kind)[:40]}.csv"
    header = ",".join(_header_cell(heading) for heading, _, _ in columns)
    cells = ", ".join(f"{sql} AS f{i}" for i, (_, sql, _) in enumerate(columns))
    quoted = ", ".join(f"f{i}" for i, (_, _, is_text) in enumerate(columns) if is_text)
    quoting = f", FORCE_QUOTE ({quoted})" if quoted else ""
    if isinstance(table, RelationshipTable) and len(columns) == 2:
        # Most rows of a build are two numbers, and DuckDB writes one bare cell a third faster.
        cells, quoting = "concat(source, ',', target)", ", QUOTE ''"
    written = one_value(
        db,
        f"COPY (SELECT {cells} FROM {table.view}) TO {literal(str(folder / file))} "
        f"(FORMAT csv, HEADER false, PREFIX {literal(header + chr(10))}, SUFFIX {literal(chr(10))}"
        f", TIMESTAMPFORMAT '{_TIMESTAMP}Z'{quoting})",
    )
    if written != table.count:
        raise AssertionError(f"{file} has {written} rows where {table.count} were counted")
    return f"--{option}={prefix}{file}", file


def _header_cell(heading: str) -> str:
    return '"' + heading.replace('"', '""') + '"' if re.search(r'[",]', heading) else heading


def _is_text(item: Property) -> bool:
    return item.type in (ValueType.TEXT, ValueType.TEXT_LIST)


def _cell_sql(item: Property) -> str:
    value = item.sql
    match item.type:
        case ValueType.FLOAT:
            return _float_sql(value)
        case ValueType.FLOAT_LIST:
            return _joined_sql(f"list_transform({value}, lambda x: {_float_sql('x')})")
        case ValueType.BYTES:
            unsigned = f"regexp_extract_all(hex({value}), '..')"
            return _joined_sql(
                f"list_transform({unsigned}, lambda x: (('0x' || x)::INTEGER + 128) % 256 - 128)"
            )
        case ValueType.DURATION:
            return _duration_sql(value)
        case ValueType.LOCAL_DATETIME:
            return f"strftime({value}, '{_TIMESTAMP}')"
        case _:
            return _joined_sql(value) if item.type.is_list else value


def _float_sql(value: str) -> str:
    """Java's spelling of what is not a finite number."""
    return (
        f"CASE WHEN isnan({value}) THEN 'NaN' WHEN isinf({value}) "
        f"THEN if({value} > 0, 'Infinity', '-Infinity') ELSE {value}::VARCHAR END"
    )


def _joined_sql(items: str) -> str:
    return f"array_to_string({items}, chr({ord(LIST_SEPARATOR)}))"


def _duration_sql(value: str) -> str:
    """Months, days and seconds stay apart, as both PostgreSQL and Neo4j keep them."""
    months = f"(year({value}) * 12 + month({value}))"
    micros = f"((hour({value}) * 60 + minute({value})) * 60000000 + microsecond({value}))"
    seconds = f"({micros}::DECIMAL(30, 0) * 0.000001)"
    return f"'P' || {months} || 'M' || day({value}) || 'DT' || {seconds} || 'S'"


def _survey_text(db: Connection) -> tuple[bool, int]:
    """Whether any text spans lines, and a bound on a CSV row's size.

    It reads the stored tables, which are much smaller than the views that repeat their values.
    """
    tables = db.execute(
        "SELECT schema_name, table_name, list((column_name, data_type)) FROM duckdb_columns() "
        "WHERE data_type IN ('VARCHAR', 'VARCHAR[]', 'BLOB', 'BIGINT[]', 'DOUBLE[]', 'BOOLEAN[]') "
        "AND column_name NOT IN ('hash', '_id') AND table_oid IN "
        "(SELECT table_oid FROM duckdb_tables() WHERE NOT temporary) GROUP BY ALL"
    ).fetchall()
    surveys = [
        _survey(db, f"{name(schema)}.{name(table)}", columns) for schema, table, columns in tables
    ]
    widest = max((width for _, width in surveys), default=0)
    # A row can hold a key three times, or values of two tables, and quotes are doubled.
    return any(breaks for breaks, _ in surveys), 4 * widest + 2**20


def _survey(db: Connection, table: str, columns: Sequence[tuple[str, str]]) -> tuple[bool, int]:
    breaks, widths = ["false"], []
    for column, kind in columns:
        if kind == "BLOB":
            widths.append(f"max(octet_length({name(column)})) * 2")
            continue
        text = name(column) if kind == "VARCHAR" else _joined_sql(name(column))
        widths.append(f"max(strlen({text}))")
        breaks.append(f"bool_or(contains({text}, chr(10)) OR contains({text}, chr(13)))")
    found = one_row(db, f"SELECT [{', '.join(breaks)}], [{', '.join(widths)}] FROM {table}")
    return any(found[0]), sum(filter(None, found[1]))
