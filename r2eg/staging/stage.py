"""Staging as a whole: tables, then the tables made from them, then links."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

from r2eg import progress
from r2eg.catalog import Catalog, Table
from r2eg.config.model import Config
from r2eg.duck import Connection, another_connection
from r2eg.sources.base import Source
from r2eg.staging import keys
from r2eg.staging.distinct import stage_distinct_values
from r2eg.staging.layout import Layout
from r2eg.staging.links import resolve_link
from r2eg.staging.needs import Needs
from r2eg.staging.tables import Staging, clean_table, load_table

_TABLES_AHEAD = 4  # so that a small table after a large one does not hold up the reading


@dataclass(frozen=True)
class Staged:
    catalog: Catalog
    rows_read: int
    warnings: list[str]


def stage(db: Connection, source: Source, config: Config, layout: Layout, needs: Needs) -> Staged:
    """Fill the schema `staged` with what `needs` asks for."""
    staging = Staging(db, source, config, needs, [])
    db.execute("CREATE SCHEMA staged")
    for name, entity in layout.distinct.items():
        if name in needs.columns and entity.from_table:
            columns = layout.catalog.tables[name].column_names
            needs.add_columns(entity.from_table, *columns, *entity.when)

    needed = (table for table in layout.catalog.tables.values() if table.name in needs.columns)
    planned = [replace(table, sql=f"staged.table{place}") for place, table in enumerate(needed)]
    tables = _read_tables(staging, layout, [t for t in planned if t.name in layout.origins])
    for table in planned:
        if (made := layout.distinct.get(table.name)) and made.from_table:
            tables[table.name] = stage_distinct_values(
                staging, table, made, tables[made.from_table]
            )
    for entity in config.entity:
        keys.check_entity_key(
            db, tables[entity.label], () if entity.from_table else entity.id_column
        )
    keys.refuse_collisions(db, [tables[name] for name in tables if name in needs.hashed])

    wanted_links = [link for link in layout.catalog.links if link.identity in needs.links]
    links = []
    with progress.step("Matching foreign keys", len(wanted_links)) as advance:
        for place, link in enumerate(wanted_links):
            ends = tables[link.child], tables[link.parent]
            named = replace(link, sql=f"staged.link{place}")
            links.append(resolve_link(staging, named, *ends, layout.origins))
            advance(1)

    catalog = Catalog(tables, tuple(links), layout.catalog.settings)
    rows_read = sum(table.rows for table in tables.values() if table.name in layout.origins)
    return Staged(catalog, rows_read, source.warnings + staging.warnings)


def _read_tables(staging: Staging, layout: Layout, planned: list[Table]) -> dict[str, Table]:
    """Reading keeps one core busy, so each table is cleaned on another while the next is read."""
    tables: dict[str, Table] = {}
    cleaning: list[tuple[Staging, Future[Table]]] = []

    def collect(leaving: int) -> None:
        while len(cleaning) > leaving or (cleaning and cleaning[0][1].done()):
            own, future = cleaning[0]
            table = future.result()
            tables[table.name] = table
            staging.warnings += own.warnings
            own.db.close()
            del cleaning[0]
            advance(1)

    with progress.step("Reading tables", len(planned)) as advance, ThreadPoolExecutor(1) as pool:
        try:
            for table in planned:
                warnings = list(layout.warnings.get(table.name, []))
                own = replace(staging, db=another_connection(staging.db), warnings=warnings)
                with progress.step(table.name) as count_rows:
                    loaded = load_table(own, table, layout.origins[table.name], count_rows)
                cleaning.append((own, pool.submit(clean_table, own, table, loaded)))
                collect(leaving=_TABLES_AHEAD)
            collect(leaving=0)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for own, _ in cleaning:
                own.db.interrupt()
    return tables
