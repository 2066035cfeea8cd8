"""Reading a table so that no later step meets a secret or a plain personal value."""

from collections.abc import Callable, Collection
from dataclasses import replace

from r2eg.base.catalog import Column, Table
from r2eg.base.duck import Connection
from r2eg.base.errors import R2egError
from r2eg.base.secret_names import secret_columns
from r2eg.sources.base import Loaded, ReadRequest, Source, SourceTable
from r2eg.sources.statements import condition_sql
from r2eg.staging import keys
from r2eg.staging.changes.reading import ChangedTable
from r2eg.staging.empty_tables import no_rows_sql
from r2eg.staging.layout import source_sql
from r2eg.staging.pseudonyms import as_pseudonym, without_values
from r2eg.staging.tables import RAW, RawRows, Staging, wanted_columns


def empty_rows(staging: Staging, table: Table, origin: SourceTable) -> RawRows | None:
    """In place of `load_table`, if the source knows of no rows, and staging adds nothing."""
    settings = staging.config.table(table.name)
    if settings.made_columns or settings.changed_column or settings.where:
        return None
    if not staging.source.is_known_to_be_empty(origin):
        return None
    names, unread = _source_columns(staging, table), staging.secrets.unread
    asked = (
        c.name for c in origin.columns if c.name in names and (table.name, c.name) not in unread
    )
    personal = staging.personal.get(table.name, {})
    columns = tuple(
        as_pseudonym(column) if column.name in personal else column
        for column in staging.source.types_without_rows(ReadRequest(origin, tuple(asked)))
    )
    return RawRows(Loaded(columns, 0), (), no_rows_sql(columns))


def _source_columns(staging: Staging, table: Table) -> set[str]:
    times, wanted = staging.config.table(table.name).times, wanted_columns(staging, table)
    return wanted.union(*(times[column].sources for column in wanted if column in times))


def load_table(
    staging: Staging, table: Table, origin: SourceTable, advance: Callable[[int], None]
) -> RawRows:
    """Read the columns that are needed into the temporary table RAW."""
    names = _source_columns(staging, table)
    secrets = {name for name in names if (table.name, name) in staging.secrets.unread}
    # A row with no key is known by all its values, and its `_id` must stay as it is.
    by_values = table.name in staging.needs.hashed and not table.key
    asked = names if by_values else names - secrets
    personal = staging.personal.get(table.name, {})
    plain: dict[Column, str] = {}

    def with_pseudonyms(loaded: Loaded) -> Loaded:
        hidden = {c: personal[c.name] for c in loaded.columns if c.name in personal}
        plain.update(
            {c: f"plain_{c.sql}" for c in hidden if (table.name, c.name) in staging.plain_in_ids}
        )
        if hidden and staging.pseudonyms:
            staging.pseudonyms.replace_in(staging.db, RAW, hidden, keep_as=plain)
        return loaded

    def read_whole() -> Loaded:
        loaded = read_plain(staging, origin, asked, advance)
        if secrets and _has_failing_primary_key(staging, table, origin, loaded):
            staging.db.execute(f"DROP TABLE {RAW}")
            loaded = read_plain(staging, origin, names, lambda _: None)
        return with_pseudonyms(loaded)

    def read_some(columns: Collection[str], condition: str | None) -> Loaded:
        return with_pseudonyms(read_plain(staging, origin, columns, advance, condition))

    if staging.kept and staging.config.table(table.name).changed_column:
        loaded = ChangedTable(staging, staging.kept, table, origin, read_some).load(
            asked, read_whole
        )
    else:
        loaded = read_whole()
    shown = {c: as_pseudonym(c) if c.name in personal else c for c in loaded.columns}
    return RawRows(
        replace(loaded, columns=tuple(c for c in shown.values() if c.name not in secrets)),
        tuple(replace(c, sql=plain[c]) if c in plain else shown[c] for c in loaded.columns),
    )


def read_plain(
    staging: Staging,
    origin: SourceTable,
    names: Collection[str],
    advance: Callable[[int], None],
    condition: str | None = None,
) -> Loaded:
    where = source_sql(staging.config, origin.name, "where", staging.source.dialect)
    reading = ReadRequest(origin, tuple(c.name for c in origin.columns if c.name in names), where)
    if condition:
        own = condition_sql(reading, staging.source.dialect)
        reading = replace(reading, where=f"{own} AND ({condition})")
    settings = staging.config.table(origin.name)
    if (
        settings.pseudonymise
        or settings.exclude_columns
        or origin.name in staging.personal
        or origin.name in staging.field_logs
        or secret_columns(origin.name, origin.columns)
    ):
        return load_discreetly(staging.source, reading, staging.db, RAW, advance)
    return staging.source.load(reading, staging.db, RAW, advance)


def load_discreetly(
    source: Source,
    reading: ReadRequest,
    db: Connection,
    target: str,
    advance: Callable[[int], None],
) -> Loaded:
    """A reader's messages may quote any part of a row, also one that is not read."""
    names = [reading.table.name, *(column.name for column in reading.table.columns)]
    try:
        loaded = source.load(reading, db, target, advance)
    except R2egError as error:
        raise R2egError(without_values(str(error), names)) from None
    warnings = [warning.reworded(without_values(warning, names)) for warning in loaded.warnings]
    return replace(loaded, warnings=warnings)


def _has_failing_primary_key(
    staging: Staging, table: Table, origin: SourceTable, loaded: Loaded
) -> bool:
    if table.name not in staging.needs.hashed or not table.key or table.key != origin.primary_key:
        return False
    key = [column for column in loaded.columns if column.name in table.key]
    return keys.key_problem(staging.db, RAW, key) is not None
