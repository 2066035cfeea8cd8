"""Staging as a whole: tables, then the tables made from them, then links."""

from dataclasses import dataclass, replace

from r2eg import progress
from r2eg.catalog import Catalog, Table
from r2eg.config.model import Config
from r2eg.duck import Connection
from r2eg.sources.base import Source
from r2eg.staging import keys
from r2eg.staging.distinct import stage_distinct_values
from r2eg.staging.layout import Layout
from r2eg.staging.links import resolve_link
from r2eg.staging.needs import Needs
from r2eg.staging.tables import Staging, stage_table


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

    wanted = [table for table in layout.catalog.tables.values() if table.name in needs.columns]
    tables: dict[str, Table] = {}
    with progress.step("Reading tables", len(wanted)) as advance:
        for place, planned in enumerate(wanted):
            table = replace(planned, sql=f"staged.table{place}")
            tables[table.name] = _stage_one(staging, layout, table, tables)
            advance(1)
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


def _stage_one(staging: Staging, layout: Layout, table: Table, done: dict[str, Table]) -> Table:
    entity = layout.distinct.get(table.name)
    if entity and entity.from_table:
        return stage_distinct_values(staging, table, entity, done[entity.from_table])
    staging.warnings += layout.warnings.get(table.name, [])
    with progress.step(table.name) as advance:
        return stage_table(staging, table, layout.origins[table.name], advance)
