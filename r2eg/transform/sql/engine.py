"""The SQL engine's passes, in order."""

from dataclasses import dataclass
from functools import partial

from r2eg.base import progress
from r2eg.base.duck import Connection, one_value
from r2eg.base.notices import Notice
from r2eg.graph.core import Core
from r2eg.graph.outline import Model, Outline
from r2eg.transform.plan.missing_events import missing_event_warnings
from r2eg.transform.plan.model import Plan
from r2eg.transform.plan.outline import outline_of, outline_warnings
from r2eg.transform.sql.correlations import correlate, count_uncorrelated, find_owners
from r2eg.transform.sql.days import place_dates
from r2eg.transform.sql.entities import Entities, create_entities, create_logs, create_relations
from r2eg.transform.sql.events import create_events, daylight_saving_warnings, event_attributes
from r2eg.transform.sql.history import create_versions
from r2eg.transform.sql.long_ids import refuse_long_ids
from r2eg.transform.sql.path_joins import refuse_exploding_paths
from r2eg.transform.sql.source_counts import count_events


@dataclass(frozen=True)
class Derived:
    core: Core
    outline: Outline
    warnings: list[Notice]


def derive_core(db: Connection, plan: Plan, model: Model) -> Derived:
    return derive_events(db, plan, model, derive_entities(db, plan))


def derive_entities(db: Connection, plan: Plan) -> Entities:
    db.execute("CREATE SCHEMA core")
    refuse_exploding_paths(db, plan)
    create_logs(db, plan)
    entities = create_entities(db, plan)
    refuse_long_ids(db, partial(_row_of, db, plan, entities))
    return entities


def without_events(plan: Plan, model: Model, entities: Entities) -> Derived:
    return Derived(
        Core(entities.attributes, {}, {}), outline_of(plan, model, entities.counts, {}, 0), []
    )


def derive_events(db: Connection, plan: Plan, model: Model, entities: Entities) -> Derived:
    with progress.step("Ordering events"):
        create_relations(db, plan, entities)
        create_events(db, plan)
        if plan.belongings:
            find_owners(db, plan)
        plan, pairs = place_dates(db, plan, entities)
        attributes = event_attributes(db, plan)
    with progress.step("Correlating events"):
        correlate(db, plan, entities, pairs)
        versions, version_warnings = create_versions(db, plan, entities)
    events = dict(db.execute("SELECT definition, count(*) FROM core.event GROUP BY ALL").fetchall())
    outline = outline_of(plan, model, entities.counts, events, count_uncorrelated(db, plan))
    warnings = daylight_saving_warnings(db, plan) + version_warnings + outline_warnings(outline)
    warnings += missing_event_warnings(plan, outline, partial(count_events, db))
    return Derived(Core(entities.attributes, attributes, versions), outline, warnings)


def _row_of(db: Connection, plan: Plan, entities: Entities, entity_type: str, number: int) -> str:
    tables = [entity.table.name for entity in plan.entities if entity.name == entity_type]
    row = number - entities.first(entity_type)
    if kind := entities.positions.get(entity_type):
        row = one_value(db, f"SELECT source_row FROM {kind} WHERE position = {row}")
    return f"row {row + 1:,} of {tables[0]}" if tables else f"a pair of {entity_type}"
