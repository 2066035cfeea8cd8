"""One table that was read: type its times, and give each row a number and a hash."""

from dataclasses import dataclass, field, replace

from r2eg.base.catalog import LINE_COLUMN, Column, Link, Table
from r2eg.base.duck import Connection, one_row
from r2eg.base.errors import counted
from r2eg.base.notices import MIXED_TYPES, Notice
from r2eg.base.quoting.sql import literal
from r2eg.base.secret_names import PASSWORD_HASH
from r2eg.base.values import ValueType
from r2eg.config.model import Config, TimeRule
from r2eg.sources.base import Loaded, Source
from r2eg.staging import keys
from r2eg.staging.changes.kept import KeptRows
from r2eg.staging.column_recipes import ColumnName
from r2eg.staging.empty_tables import in_shared_table
from r2eg.staging.field_logs import FieldLog
from r2eg.staging.fixed_types import exact_columns, with_decimals_as_floats, with_fixed_type
from r2eg.staging.layout import entity_key
from r2eg.staging.needs import Needs
from r2eg.staging.personal_columns import PersonalColumns
from r2eg.staging.pseudonyms import Pseudonyms
from r2eg.staging.secrets import Secrets
from r2eg.staging.times import read_time
from r2eg.staging.times.plain import NO_TIMES

RAW = "raw_rows"
_WHOLE_HASH = rf"^({PASSWORD_HASH})\S{{20}}"  # and not just the name of its method


@dataclass
class Staging:
    """What the steps of one run share."""

    db: Connection
    source: Source
    config: Config
    needs: Needs
    warnings: list[Notice]
    personal: PersonalColumns = field(default_factory=dict)
    pseudonyms: Pseudonyms | None = None
    links: tuple[Link, ...] = ()  # all of the source's, needed or not
    plain_in_ids: set[ColumnName] = field(default_factory=set)  # as in SourceLayout
    secrets: Secrets = field(default_factory=Secrets)
    field_logs: dict[str, FieldLog] = field(default_factory=dict)  # by table
    partly_pseudonymised: set[str] = field(default_factory=set)  # tables, in some fields' rows
    kept: KeptRows | None = None  # if the build is one that a later one can go on from
    spellings: dict[str, str] = field(default_factory=dict)  # by entity type; see spellings.py

    def is_masked_later(self, table: str) -> bool:
        return table in self.field_logs or any(table == name for name, _ in self.secrets.tested)


@dataclass(frozen=True)
class RawRows:
    """A table's rows as they were read."""

    loaded: Loaded
    for_hashes: tuple[Column, ...]  # with secrets and plain values, which must go nowhere else
    sql: str = RAW  # a FROM clause


def clean_table(staging: Staging, table: Table, rows: RawRows) -> Table:
    """Create `table.sql` from what was loaded. It does not use the source."""
    db, loaded, hashed = staging.db, rows.loaded, table.name in staging.needs.hashed
    wanted = wanted_columns(staging, table)
    staging.warnings += loaded.warnings
    raw = {column.name: column for column in _typed_columns(staging, table, rows)}

    # Until the table is made, a column's `sql` is an expression over the raw rows.
    columns = [
        typed_as_time(staging, rows.sql, table, name, raw, is_filled=bool(loaded.rows))
        for name in table.column_names
        if name in wanted and (table.name, name) not in staging.secrets.unread
    ]
    if loaded.rows:
        columns = _without_empty_bytes(staging, table.name, columns)
        columns = _without_password_hashes(staging, table.name, columns)
    as_read = {column.name: column for column in columns} | raw
    waits = has_made_key(staging.config, table)  # for `hash_by_made_key`
    key = table.key if hashed and not waits else ()
    if key and loaded.rows:
        key = _usable_key(staging, table, as_read, _showable(staging, table, loaded))
    if rows.sql != RAW:
        return in_shared_table(replace(table, key=key), columns)
    if not hashed or waits or not loaded.rows:
        row_hash = "NULL::VARCHAR"
    elif key:
        plain = {c.name: c for c in rows.for_hashes if (table.name, c.name) in staging.plain_in_ids}
        row_hash = keys.keyed_hash_sql(table.name, [(as_read | plain)[name] for name in key])
    else:
        row_hash = keys.keyless_hash_sql(table.name, rows.for_hashes, "rowid")
    cells = "".join(f", {column.sql} AS c{position}" for position, column in enumerate(columns))
    kind = "TEMP TABLE" if staging.is_masked_later(table.name) else "TABLE"
    db.execute(
        f"CREATE {kind} {table.sql} AS SELECT rowid AS n, {row_hash} AS hash{cells} FROM {RAW}"
    )
    db.execute(f"DROP TABLE {RAW}")
    stored = tuple(replace(column, sql=f"c{position}") for position, column in enumerate(columns))
    return replace(table, columns=stored, key=key, rows=loaded.rows)


def has_made_key(config: Config, table: Table) -> bool:
    return any(map(config.table(table.name).is_made, table.key))


def hash_by_made_key(staging: Staging, table: Table, key: tuple[str, ...]) -> Table:
    columns = [table.column(name) for name in key]
    if problem := keys.key_problem(staging.db, table.sql, columns):
        raise keys.bad_key(table.name, key, problem)
    staging.db.execute(f"UPDATE {table.sql} SET hash = {keys.keyed_hash_sql(table.name, columns)}")
    return replace(table, key=key)


def wanted_columns(staging: Staging, table: Table) -> set[str]:
    """Those that come from the source. Made ones are added later."""
    needs, settings = staging.needs, staging.config.table(table.name)
    identifying = (table.key or table.column_names) if table.name in needs.hashed else ()
    return {
        name for name in (*needs.columns[table.name], *identifying) if not settings.is_made(name)
    }


def _typed_columns(staging: Staging, table: Table, rows: RawRows) -> list[Column]:
    columns, is_filled = list(rows.loaded.columns), bool(rows.loaded.rows)
    if any(column.is_decimal for column in columns):
        exact = exact_columns(staging.config, staging.needs, staging.links, table)
        columns = with_decimals_as_floats(
            staging.db, rows.sql, table.name, columns, exact, staging.warnings, is_filled=is_filled
        )
    return [typed_as_fixed(staging, rows.sql, table, column) for column in columns]


def typed_as_fixed(staging: Staging, rows: str, table: Table, column: Column) -> Column:
    fixed = staging.config.table(table.name).types.get(column.name)
    if not fixed:
        return column
    return with_fixed_type(staging.db, rows, table.name, column, fixed, staging.warnings)


def typed_as_time(
    staging: Staging,
    rows: str,
    table: Table,
    name: str,
    raw: dict[str, Column],
    *,
    is_filled: bool = True,
) -> Column:
    """The column as an expression over `rows`: read as a time if it should be, else as it is."""
    config = staging.config
    rule = config.table(table.name).times.get(name)
    if name == LINE_COLUMN and name not in raw and not rule:
        return Column(name, ValueType.INTEGER, "rowid + 1")
    must_be_time = rule is not None or (table.name, name) in staging.needs.times
    if rule is None and (raw[name].type.is_moment or not (must_be_time or raw[name].declared_time)):
        return raw[name]
    if rule is None and not is_filled:
        return replace(raw[name], type=NO_TIMES.type, sql=NO_TIMES.sql)
    rule = rule or TimeRule()
    shown_key = [raw[part] for part in table.key if part in raw]
    time = read_time(
        staging.db,
        rows,
        table=table.name,
        name=name,
        sources=[raw[source] for source in rule.sources or (name,)],
        key=shown_key or [Column("row", ValueType.INTEGER, "(rowid + 1)")],
        rule=rule,
        default_zone=config.log.timezone,
        on_bad=(rule.on_bad_time or config.on_bad_time) if must_be_time else "keep",
    )
    staging.warnings += time.warnings
    column = raw.get(name, Column(name))
    if time.sql is None:
        return column
    as_text = (MIXED_TYPES, f"{table.name}.{name}")  # which it no longer is
    staging.warnings[:] = [
        each for each in staging.warnings if (each.kind, each.subject) != as_text
    ]
    return replace(column, type=time.type, sql=f"({time.sql})", assumed_zone=time.assumed_zone)


def _without_password_hashes(staging: Staging, table: str, columns: list[Column]) -> list[Column]:
    tests = {
        column: f"regexp_matches({column.sql}, {literal(_WHOLE_HASH)})"
        for column in columns
        if column.type is ValueType.TEXT and (table, column.name) in staging.secrets.searched
    }
    if not tests:
        return columns
    counts = ", ".join(f"count(*) FILTER ({test})" for test in tests.values())
    masked = {}
    for column, count in zip(
        tests, one_row(staging.db, f"SELECT {counts} FROM {RAW}"), strict=True
    ):
        if count:
            mark = literal(f"({column.name} withheld)")
            masked[column] = f"CASE WHEN {tests[column]} THEN {mark} ELSE {column.sql} END"
            message = (
                f"Withheld as secret: {counted(count, 'password hash', 'password hashes')} in "
                f"{table}.{column.name}. To have them written, list it in the table's `keep_plain`."
            )
            staging.warnings.append(Notice("secret", message))
    return [replace(column, sql=masked.get(column, column.sql)) for column in columns]


def _without_empty_bytes(staging: Staging, table: str, columns: list[Column]) -> list[Column]:
    """The importer cannot tell no bytes from no value, so no route may."""
    binary = [column for column in columns if column.type is ValueType.BYTES]
    if not binary:
        return columns
    counts = ", ".join(f"count(*) FILTER (octet_length({column.sql}) = 0)" for column in binary)
    for column, empty in zip(
        binary, one_row(staging.db, f"SELECT {counts} FROM {RAW}"), strict=True
    ):
        if empty:
            message = (
                f"{table}.{column.name}: {counted(empty, 'empty byte string')} left out like NULL, "
                "since neo4j-admin cannot import one."
            )
            staging.warnings.append(Notice("empty bytes", message, f"{table}.{column.name}"))
    return [replace(c, sql=f"nullif({c.sql}, ''::BLOB)") if c in binary else c for c in columns]


def _showable(staging: Staging, table: Table, loaded: Loaded) -> str:
    """The raw rows without what may be secret, for messages that give examples."""
    log = staging.field_logs.get(table.name)
    hidden = {*staging.secrets.withheld_from(table.name), *(log.values if log else ())}
    hidden -= {name for part in table.key for name in staging.config.table(table.name).inputs(part)}
    cells = ", ".join(column.sql for column in loaded.columns if column.name not in hidden)
    return f"(SELECT {cells} FROM {RAW})"


def _usable_key(
    staging: Staging, table: Table, columns: dict[str, Column], rows: str
) -> tuple[str, ...]:
    """SQLite lets a primary key hold NULLs, and 1 beside '1'. Only a chosen key must hold."""
    if not table.key:
        return ()
    problem = keys.key_problem(staging.db, rows, [columns[name] for name in table.key])
    if problem is None:
        return table.key
    config = staging.config
    chosen = entity_key(config, table.name)
    is_entity = any(not (e.when and e.id_column) for e in config.entities_of(table.name))
    if config.table(table.name).key or (is_entity and chosen in ((), table.key)):
        raise keys.bad_key(table.name, table.key, problem)
    message = (
        f"The primary key of {table.name} {problem}, so its rows are identified by "
        f"{', '.join(chosen) or 'all their values'}."
    )
    staging.warnings.append(Notice("bad primary key", message, table.name))
    return _usable_key(staging, replace(table, key=chosen), columns, rows)
