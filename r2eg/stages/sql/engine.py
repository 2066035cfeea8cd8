"""The SQL engine's passes, in order."""

from dataclasses import dataclass

from r2eg import progress
from r2eg.duck import Connection
from r2eg.graph.core import Core
from r2eg.graph.outline import Model, Outline
from r2eg.stages.plan.model import Plan
from r2eg.stages.plan.outline import outline_of, outline_warnings
from r2eg.stages.sql.correlations import correlate, count_uncorrelated
from r2eg.stages.sql.entities import create_entities, create_logs, create_relations
from r2eg.stages.sql.events import create_events, daylight_saving_warnings
from r2eg.stages.sql.history import create_versions
from r2eg.stages.sql.paths import refuse_exploding_paths


@dataclass(frozen=True)
class Derived:
    core: Core
    outline: Outline
    warnings: list[str]


def derive_core(db: Connection, plan: Plan, model: Model) -> Derived:
    db.execute("CREATE SCHEMA core")
    refuse_exploding_paths(db, plan)
    with progress.step("Ordering events"):
        create_logs(db, plan)
        entities = create_entities(db, plan)
        create_relations(db, plan, entities)
        event_attributes = create_events(db, plan)
    with progress.step("Correlating events"):
        correlate(db, plan, entities)
        versions, version_warnings = create_versions(db, plan, entities)
    events = dict(db.execute("SELECT definition, count(*) FROM core.event GROUP BY ALL").fetchall())
    pairs = {relation.name: len(entities.numbers[relation.name]) for relation in plan.reified}
    outline = outline_of(plan, model, pairs, events, count_uncorrelated(db, plan))
    warnings = daylight_saving_warnings(db, plan) + version_warnings + outline_warnings(outline)
    return Derived(Core(entities.attributes, event_attributes, versions), outline, warnings)
