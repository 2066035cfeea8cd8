"""A table that has a `changed_column`: what to read of it, and whether its rows can be kept."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from importlib.metadata import version

from r2eg.base.catalog import Column, Table
from r2eg.base.duck import one_value
from r2eg.base.errors import R2egError
from r2eg.base.notices import Notice
from r2eg.base.quoting.sql import literal
from r2eg.base.secret_names import PASSWORD_HASH
from r2eg.base.values import ValueType, text_sql
from r2eg.sources.base import Loaded, SourceTable
from r2eg.staging import keys
from r2eg.staging.changes import ReadWholeError
from r2eg.staging.changes.kept import KeptRows, Reading
from r2eg.staging.changes.merging import Merger, Read
from r2eg.staging.changes.stamps import stamps_in
from r2eg.staging.layout import source_sql
from r2eg.staging.pseudonyms import key_fingerprint
from r2eg.staging.tables import RAW, Staging


class ChangedTable:
    def __init__(
        self, staging: Staging, kept: KeptRows, table: Table, origin: SourceTable, read: Read
    ) -> None:
        self._staging, self._kept, self._table, self._origin = staging, kept, table, origin
        self._read_rows = read
        self._settings = staging.config.table(table.name)
        self._key, self._stamp = (
            origin.primary_key or table.key,
            self._settings.changed_column or "",
        )
        self._rows_read = 0

    def load(self, names: Collection[str], ordinarily: Callable[[], Loaded]) -> Loaded:
        """Fills RAW, which may get further columns."""
        names = {column.name for column in self._origin.columns}.intersection(names)
        try:
            self._require_fit(names)
            loaded = self._merged_or_whole({*names, *self._key, self._stamp})
        except ReadWholeError as error:
            tell_why_whole(self._staging, self._table.name, str(error))
            loaded = ordinarily()
            self._rows_read += loaded.rows
        self._kept.rows_read[self._table.name] = self._rows_read
        return replace(loaded, columns=tuple(c for c in loaded.columns if c.name in names))

    def _require_fit(self, names: Collection[str]) -> None:
        from r2eg.staging.changes.own_rows import require_own_rows  # it loads a parser of SQL

        staging, name = self._staging, self._table.name
        if staging.source.has_row_order:
            raise ReadWholeError("it is a file")
        where = source_sql(staging.config, name, "where", staging.source.dialect)
        require_own_rows(staging.source, self._origin, where)
        if not self._key or not {c.name for c in self._origin.columns}.issuperset(self._key):
            raise ReadWholeError("it has no key among the source's columns")
        secret = staging.secrets.withheld_from(name)
        hidden = {*staging.personal.get(name, ()), *self._settings.exclude_columns, *secret}
        hidden |= {c for table, c in staging.secrets.keys if table == name and c not in names}
        plain = {column for table, column in staging.plain_in_ids if table == name} | secret
        for column in sorted(hidden & {*self._key, self._stamp} | plain.intersection(names)):
            raise ReadWholeError(f"the values of {column} may not be kept")

    def _merged_or_whole(self, names: set[str]) -> Loaded:
        loaded, name, merger = None, self._table.name, None
        try:
            merger = self._merger(names)
            if merger and not self._kept.full:
                loaded = merger.merge(self._read_part, names, self._kept.begun)
        except (ReadWholeError, R2egError) as error:  # a fault of the source's will come again
            tell_why_whole(self._staging, name, str(error).rstrip("."))
        if loaded is None:
            loaded = self._read(names, None, is_whole_row=True)
            if keys.key_problem(self._staging.db, RAW, self._named(loaded, self._key)):
                raise ReadWholeError("its key is NULL or repeats")
            if merger and self._kept.full:
                self._staging.warnings += merger.lies(loaded)
        if merger:
            merger.tidy()
        try:
            self._keep(loaded)
        except ReadWholeError as error:
            tell_why_whole(self._staging, name, str(error))
        return loaded

    def _merger(self, names: set[str]) -> Merger | None:
        """None if there is nothing to go on from."""
        staging, name = self._staging, self._table.name
        earlier = self._kept.earlier.get(name)
        if earlier is None:
            return None
        for what, digest in self._circumstances().items():
            if earlier.circumstances.get(what) != digest:
                raise ReadWholeError(f"the earlier build had another {what}")
        columns = {column.name: column for column in earlier.columns}
        if not names <= columns.keys():
            raise ReadWholeError("the earlier build read fewer of its columns")
        db, stamp = staging.db, columns[self._stamp]
        stamps = stamps_in(db, earlier.sql, stamp, staging.config, name)
        mark = stamps.mark(db, earlier.sql, stamp.sql, earlier.read_at)
        if mark is None:
            raise ReadWholeError(f"every {stamp.name} lay in the future")
        dialect, append_only = staging.source.dialect, self._settings.append_only
        return Merger(db, self._origin, dialect, earlier, self._key, stamps, mark, append_only)

    def _read_part(self, names: Collection[str], condition: str | None) -> Loaded:
        loaded = self._read(names, condition, is_whole_row=condition is not None)
        self._require_plain_values(loaded)
        return loaded

    def _read(self, names: Collection[str], condition: str | None, *, is_whole_row: bool) -> Loaded:
        loaded = self._read_rows(names, condition)
        self._rows_read += loaded.rows * is_whole_row
        return loaded

    def _require_plain_values(self, loaded: Loaded) -> None:
        """A reader's warning about a column counts values, or guesses from them."""
        for warning in loaded.warnings:
            if warning.subject != self._table.name:
                raise ReadWholeError(f"there is a warning about the values of {warning.subject}")

    def _keep(self, loaded: Loaded) -> None:
        staging, name, db = self._staging, self._table.name, self._staging.db
        (stamp,) = self._named(loaded, [self._stamp])
        if not one_value(db, f"SELECT count({stamp.sql}) FROM {RAW}"):
            if loaded.rows:
                raise ReadWholeError(f"{stamp.name} is NULL in every row")
            return
        self._require_plain_values(loaded)
        stamps_in(db, RAW, stamp, staging.config, name)  # refuses a wrong `lookback` at once
        for column in loaded.columns:
            is_searched = (
                column.type is ValueType.TEXT and (name, column.name) in staging.secrets.searched
            )
            hashes = f"regexp_matches({column.sql}, {literal(f'^({PASSWORD_HASH})')})"
            if is_searched and one_value(db, f"SELECT bool_or({hashes}) FROM {RAW}"):
                raise ReadWholeError(f"the values of {column.name} may not be kept")
        reading = Reading(name, RAW, loaded.columns, self._circumstances(), self._kept.begun)
        if staging.is_masked_later(name):
            copy = f"unchecked{len(self._kept.unchecked)}"
            db.execute(f"CREATE TEMP TABLE {copy} AS FROM {RAW}")
            self._kept.unchecked[name] = replace(reading, sql=copy)
        else:
            self._kept.keep(db, reading)

    def _circumstances(self) -> dict[str, str]:
        staging, origin = self._staging, self._origin
        personal = sorted(staging.personal.get(origin.name, {}).items())
        found = {
            "release of r2eg": version("r2eg"),
            "source": self._kept.source,
            "config": (staging.config.digest, sorted(staging.config.parameters.items())),
            "schema": (origin.columns, origin.primary_key, personal),
            "pseudonym key": key_fingerprint() if personal else None,
        }
        return {
            what: hashlib.sha256(ascii(each).encode()).hexdigest() for what, each in found.items()
        }

    @staticmethod
    def _named(loaded: Loaded, names: Collection[str]) -> list[Column]:
        return [column for column in loaded.columns if column.name in names]


def keep_unless_masked(staging: Staging, kept: KeptRows, tables: Mapping[str, Table]) -> None:
    """A log of changed fields is kept only if staging has hidden none of its values."""
    for name, reading in kept.unchecked.items():
        log = staging.field_logs.get(name)
        values = {*(log.values if log else ())} - {*staging.personal.get(name, ())}
        columns = (column for column in reading.columns if column.name in values)
        if all(_is_staged_as_read(staging, reading, tables[name], column) for column in columns):
            kept.keep(staging.db, reading)
        else:
            tell_why_whole(staging, name, "some of its values are hidden, and may not be kept")
        staging.db.execute(f"DROP TABLE {reading.sql}")


def _is_staged_as_read(staging: Staging, reading: Reading, table: Table, column: Column) -> bool:
    if column.name not in table.column_names:
        return False
    staged = table.column(column.name)
    read, shown = text_sql(f"r.{column.sql}", column.type), text_sql(f"s.{staged.sql}", staged.type)
    joined = f"{reading.sql} r JOIN {table.sql} s ON s.n = r.rowid"
    return not one_value(
        staging.db, f"SELECT bool_or({read} IS DISTINCT FROM {shown}) FROM {joined}"
    )


def tell_why_whole(staging: Staging, table: str, reason: str) -> None:
    if not any(each.kind == "read whole" and each.subject == table for each in staging.warnings):
        staging.warnings.append(Notice("read whole", f"{table} is read whole: {reason}.", table))
