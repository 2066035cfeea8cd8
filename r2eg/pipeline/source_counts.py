"""What a source holds now, counted without either engine, for `verify` to hold a graph against."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from r2eg import duck
from r2eg.analysis.verify.counts import SourceCounts, event_name
from r2eg.config.model import Config
from r2eg.graph.outline import Outline
from r2eg.pipeline.staging import checked_source
from r2eg.sources.logs.detecting import LogFile
from r2eg.stages.naming import Names
from r2eg.stages.sql.rows import has_event_sql
from r2eg.staging.needs import Needs
from r2eg.staging.stage import stage


def count_rows(source: str | Path, config: Config, schemas: Sequence[str]) -> dict[str, int]:
    """By the label of each table in the direct graph."""
    with (
        checked_source(source, config, schemas, needs_events=False) as checked,
        duck.scratch() as db,
    ):
        tables = checked.layout.catalog.tables
        needs = Needs({name: set(table.column_names[:1]) for name, table in tables.items()})
        _add_entity_keys(needs, config)
        staged = stage(db, checked.source, config, checked.layout, needs)
    names = Names(tables)
    return {names.label(name): table.rows for name, table in staged.catalog.tables.items()}


def count_entities_and_events(
    source: str | Path, config: Config, schemas: Sequence[str]
) -> SourceCounts:
    """Reads only ids, times and conditions. Times are parsed, since a zero date is no event."""
    with checked_source(source, config, schemas) as checked, duck.scratch() as db:
        plan, needs = checked.plan, Needs()
        for entry in plan.entries:
            needs.add_columns(entry.name, *entry.table.column_names[:1])
        _add_entity_keys(needs, config)
        for definition in plan.definitions:
            needs.add_columns(definition.owner.name, definition.start.name, *definition.when)
            needs.times.add((definition.owner.name, definition.start.name))
        tables = stage(db, checked.source, config, checked.layout, needs).catalog.tables
        events, names = {}, {}
        for definition in plan.definitions:
            table, prefix = tables[definition.owner.name], plan.prefix + definition.piece
            owner = replace(definition.owner, table=table)
            read = replace(definition, owner=owner, start=table.column(definition.start.name))
            query = f"SELECT count(*) FROM {table.sql} AS r WHERE {has_event_sql([read])}"
            events[prefix] = duck.one_value(db, query)
            names[prefix] = event_name(table.name, definition.start.name, definition.template)
    return SourceCounts({e.name: tables[e.name].rows for e in plan.entities}, events, names)


def count_log_file(log: LogFile, config: Config, outline: Outline) -> SourceCounts:
    from r2eg.sources.logs.reading import read_log
    from r2eg.stages.logs.engine import derive_log_core

    config = replace(config, log=replace(config.log, name=outline.log))
    with duck.scratch() as db, tempfile.TemporaryDirectory() as scratch:
        raw = read_log(log, db, Path(scratch))
        now = derive_log_core(db, raw, str(log.path), config, outline.model).outline
    return SourceCounts(
        {kind.name: kind.count for kind in now.entity_types},
        {definition.id_prefix: definition.count for definition in now.definitions},
        {definition.id_prefix: definition.activity for definition in now.definitions},
    )


def _add_entity_keys(needs: Needs, config: Config) -> None:
    """Staging checks that these identify their rows."""
    for entity in config.entity:
        needs.add_columns(entity.label, *entity.id_column)
