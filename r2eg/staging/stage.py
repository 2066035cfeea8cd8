"""Staging as a whole: tables, then the columns and tables made from them, then links."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from r2eg.base import progress
from r2eg.base.catalog import Catalog, Link, Table
from r2eg.base.duck import Connection, bare_connection
from r2eg.base.lanes import Backlog
from r2eg.base.notices import Notice
from r2eg.config.model import Config
from r2eg.sources.base import Source
from r2eg.staging import keys
from r2eg.staging.bounds import refuse_unread_numbers
from r2eg.staging.changes.kept import KeptRows
from r2eg.staging.changes.reading import keep_unless_masked
from r2eg.staging.column_recipes import ColumnName, in_order_of_making
from r2eg.staging.copies import refuse_copies
from r2eg.staging.distinct import stage_distinct_values
from r2eg.staging.empty_tables import create_shared_table
from r2eg.staging.field_logs import field_log
from r2eg.staging.kinds import check_entity_rows
from r2eg.staging.layout import SourceLayout
from r2eg.staging.links import NO_PAIRS, resolve_links
from r2eg.staging.made_columns import add_made_column
from r2eg.staging.masking import columns_for_masking, store_masked
from r2eg.staging.needs import Needs
from r2eg.staging.pseudonyms import Pseudonyms, key_fingerprint
from r2eg.staging.reading import empty_rows, load_table
from r2eg.staging.tables import RawRows, Staging, clean_table, has_made_key, hash_by_made_key


@dataclass(frozen=True)
class Staged:
    catalog: Catalog
    rows_read: int
    warnings: list[Notice]


def stage(
    db: Connection,
    source: Source,
    config: Config,
    layout: SourceLayout,
    needs: Needs,
    kept: KeptRows | None = None,
) -> Staged:
    """Fill the schema `staged` with what `needs` asks for."""
    staging = Staging(
        db,
        source,
        config,
        needs,
        warnings=[],
        personal=layout.personal,
        pseudonyms=Pseudonyms() if layout.personal else None,
        links=layout.catalog.links,
        plain_in_ids=layout.plain_in_ids,
        secrets=layout.secrets,
        kept=kept,
    )
    db.execute("CREATE SCHEMA staged")
    db.execute(f"CREATE TABLE {NO_PAIRS} (child BIGINT, parent BIGINT)")
    _add_inputs(needs, config, layout)
    _add_kept_keys(staging, layout)
    _add_field_logs(staging, layout)
    made_columns = _add_inputs(needs, config, layout)  # again, as a log's field may be made
    staging.warnings += layout.secrets.warnings(needs)
    needed = (table for table in layout.catalog.tables.values() if table.name in needs.columns)
    planned = [replace(table, sql=f"staged.table{number}") for number, table in enumerate(needed)]
    staged = _StagedRows(staging, layout, [t for t in planned if t.name in layout.origins])
    staged.add_made_columns(made_columns)
    tables = staged.tables
    if kept:
        keep_unless_masked(staging, kept, tables)
    for table in planned:
        if (made := layout.distinct.get(table.name)) and made.from_table:
            tables[table.name] = stage_distinct_values(
                staging, table, made, tables[made.from_table], layout.origins.get(made.from_table)
            )
        elif table.name in needs.hashed and has_made_key(config, table):
            tables[table.name] = hash_by_made_key(staging, tables[table.name], table.key)
    if layout.personal or layout.excluded_personal:
        refuse_copies(staging, layout, tables)
    refuse_unread_numbers(db, tables, needs.bounded)
    check_entity_rows(db, config, tables)
    keys.refuse_collisions(db, [tables[name] for name in tables if name in needs.hashed])

    with progress.step("Matching foreign keys"):
        links = staged.matched(staged.links)
    is_keyed = staging.partly_pseudonymised or any(
        column.is_pseudonym for table in tables.values() for column in table.columns
    )
    fingerprint = key_fingerprint() if is_keyed else None
    catalog = Catalog(
        tables, tuple(links), layout.catalog.settings, fingerprint, source.local_zone()
    )
    read = {name: table.rows for name, table in tables.items() if name in layout.origins}
    rows_read = sum((read | (kept.rows_read if kept else {})).values())
    return Staged(catalog, rows_read, source.warnings + staging.warnings)


class _StagedRows:
    """The source's tables. A link is matched when it is first needed, as for a made column."""

    def __init__(self, staging: Staging, layout: SourceLayout, planned: list[Table]) -> None:
        self._staging, self._layout = staging, layout
        self._unmasked = [table for table in planned if staging.is_masked_later(table.name)]
        read = _read_tables(staging, layout, [t for t in planned if t not in self._unmasked])
        for number, table in enumerate(self._unmasked):  # here, as it stays this connection's own
            read[table.name] = self._read(replace(table, sql=f"unmasked{number}"))
        self.tables = {table.name: read[table.name] for table in planned}
        self.links = [link for link in layout.catalog.links if link.identity in staging.needs.links]
        self._numbers = {link.identity: number for number, link in enumerate(self.links)}
        self._matched: dict[int, Link] = {}

    def _read(self, table: Table) -> Table:
        self._staging.warnings += self._layout.warnings.get(table.name, [])
        with progress.step(table.name) as advance:
            rows = load_table(self._staging, table, self._layout.origins[table.name], advance)
        return clean_table(self._staging, table, rows)

    def matched(self, links: list[Link]) -> list[Link]:
        numbers = [self._numbers[link.identity] for link in links]
        new = [number for number in numbers if number not in self._matched]
        named = [replace(self.links[number], sql=f"staged.link{number}") for number in new]
        found = resolve_links(self._staging, named, self.tables, self._layout.origins)
        self._matched.update(zip(new, found, strict=True))
        return [self._matched[number] for number in numbers]

    def add_made_columns(self, columns: list[ColumnName]) -> None:
        """Tables are masked as early as can be, so that other columns are made from the masks."""
        staging, layout = self._staging, self._layout
        wanted = [(t.name, c) for t in self._unmasked for c in columns_for_masking(staging, t.name)]
        early = set(in_order_of_making(wanted, staging.config, layout.routes))
        self._make([column for column in columns if column in early])
        for table in self._unmasked:
            unmasked = self.tables[table.name]
            self.tables[table.name] = store_masked(staging, layout, unmasked, table.sql)
        self._make([column for column in columns if column not in early])

    def _make(self, columns: list[ColumnName]) -> None:
        tables = self.tables
        for name, column in columns:
            routes = [
                [replace(hop, link=self.matched([hop.link])[0]) for hop in route]
                for route in self._layout.routes.get((name, column), ())
            ]
            tables[name] = add_made_column(self._staging, tables, tables[name], column, routes)


def _add_kept_keys(staging: Staging, layout: SourceLayout) -> None:
    """A key that is kept must be staged, as only that is searched for copies of personal values."""
    if not (staging.kept and (layout.personal or layout.excluded_personal)):
        return
    for name, needed in staging.needs.columns.items():
        if staging.config.table(name).changed_column and name in layout.origins:
            table = layout.catalog.tables[name]
            key = {*(layout.origins[name].primary_key or table.key)} & {*table.column_names}
            needed.update(column for column in key if (name, column) not in layout.secrets.keys)


def _add_field_logs(staging: Staging, layout: SourceLayout) -> None:
    """Where a value is needed, so is the column that says what it is a value of."""
    for name, needed in staging.needs.columns.items():
        log = field_log(layout.catalog.tables[name], layout.catalog, staging.config)
        if log and name in layout.origins and needed.intersection(log.values):
            staging.field_logs[name] = log
            needed.update(log.fields)


def _add_inputs(needs: Needs, config: Config, layout: SourceLayout) -> list[ColumnName]:
    """Add all that the needed columns and tables are made from. Returns the columns to make."""
    tables = layout.catalog.tables
    for name, entity in layout.distinct.items():
        if name in needs.columns and entity.from_table:
            needs.add_columns(entity.from_table, *tables[name].column_names)
            needs.add_condition(entity.from_table, entity.when)
    # Its key, or else its hash, orders the versions of one time.
    needs.hashed |= {name for name in needs.columns if config.table(name).versions}
    for name in needs.hashed:
        needs.add_columns(name, *tables[name].key)
    wanted = [
        (name, column)
        for name, columns in needs.columns.items()
        for column in tables[name].column_names
        if column in columns and config.table(name).is_made(column)
    ]
    ordered = in_order_of_making(wanted, config, layout.routes)
    for name, column in ordered:
        needs.add_columns(name, column)
        if made := config.table(name).made_columns.get(column):
            needs.add_condition(name, made.when)
        for route in layout.routes.get((name, column), ()):
            for hop in route:
                needs.add_link(hop.link)
                needs.add_condition(hop.end, hop.when)
    return [(name, column) for name, column in ordered if config.table(name).is_made(column)]


def _read_tables(staging: Staging, layout: SourceLayout, planned: list[Table]) -> dict[str, Table]:
    """Reading keeps one core busy, so each table is cleaned on another while the next is read."""
    tables: dict[str, Table] = {}
    warnings = {table.name: list(layout.warnings.get(table.name, [])) for table in planned}

    def clean(own: Staging, table: Table, loaded: RawRows) -> None:
        tables[table.name] = clean_table(own, table, loaded)

    with progress.step("Reading tables", len(planned)) as advance, Backlog() as cleaning:
        for table in planned:
            origin = layout.origins[table.name]
            own = replace(staging, warnings=warnings[table.name])
            if rows := empty_rows(own, table, origin):
                clean(own, table, rows)
            else:
                own.db = bare_connection(staging.db)
                with progress.step(table.name) as count_rows:
                    rows = load_table(own, table, origin, count_rows)
                cleaning.add(own.db, partial(clean, own, table, rows), rows.loaded.rows)
            advance(1)
    staging.warnings += chain.from_iterable(warnings.values())
    create_shared_table(staging.db, (tables[table.name] for table in planned))
    return tables
