"""The passes from a log's raw tables to the core, in order."""

from dataclasses import replace

from r2eg import progress
from r2eg.config.checker import Checker
from r2eg.config.model import Config
from r2eg.duck import one_value
from r2eg.errors import choices
from r2eg.graph.core import Core
from r2eg.graph.outline import Model, Outline
from r2eg.quoting.sql import literal
from r2eg.transform.logs.context import Context
from r2eg.transform.logs.events import Events, create_events
from r2eg.transform.logs.fillers import clear_fillers
from r2eg.transform.logs.links import create_links
from r2eg.transform.logs.objects import create_objects
from r2eg.transform.plan.outline import class_type
from r2eg.transform.plan.resolve import ACTIVITY
from r2eg.transform.sql.engine import Derived
from r2eg.transform.sql.long_ids import refuse_long_ids


def check_log_config(config: Config) -> None:
    checker = Checker(config)
    checker.timezone(("log", "timezone"), config.log.timezone)
    unused = {
        ("entity",): config.entity,
        ("tables",): config.tables,
        ("relations",): config.relations,
        ("log", "column"): config.log.column,
    }
    for location, value in unused.items():
        if value:
            checker.fault(location, "A log file says this itself. Take it out, or give no config.")
    checker.refuse()


def derive_log_entities(context: Context, model: Model) -> Derived:
    """The core so far, which has no events."""
    db, name, origin = context.db, context.config.log.name, context.origin
    db.execute("CREATE SCHEMA core")
    db.execute(
        f"CREATE TABLE core.log AS SELECT 0::BIGINT AS n, '{context.prefix}' AS _id, "
        f"{literal(name)} AS id"
    )
    with progress.step("Typing objects"):
        clear_fillers(context)
        objects = create_objects(context)
        refuse_long_ids(db, lambda entity_type, _: f"an object of type {entity_type} in {origin}")
    outline = Outline(name, model, context.prefix, tuple(objects.types), definitions=())
    return Derived(Core(objects.attributes, {}, objects.versions), outline, context.warnings)


def derive_log_events(context: Context, entities: Derived) -> Derived:
    db, config, model = context.db, context.config, entities.outline.model
    with progress.step("Ordering events"):
        events = create_events(context)
        _check_classes(config, events)
        _refuse_collisions(context)
    with progress.step("Correlating events"):
        create_links(context)

    related = dict(
        db.execute(
            "SELECT e.definition, list_sort(list(DISTINCT o.type)) FROM core.correlation "
            "JOIN core.event AS e ON e.n = event JOIN core.object AS o ON o.n = entity GROUP BY 1"
        ).fetchall()
    )
    alone = one_value(
        db, "SELECT count(*) FROM core.event WHERE n NOT IN (SELECT event FROM core.correlation)"
    )
    context.warn(alone, "event", "with no object: in the graph, but on no DF path.")
    if not any(definition.count for definition in events.definitions):
        context.warnings.append("There are no events: the file has none with a time.")
    outline = replace(
        entities.outline,
        definitions=tuple(
            replace(definition, related=tuple(related.get(location, ())))
            for location, definition in enumerate(events.definitions)
        ),
        classes=tuple(map(class_type, dict.fromkeys(config.classes))) if model == "ekg" else (),
        events_without_entity=alone,
    )
    core = replace(entities.core, event_attributes=events.attributes)
    return Derived(core, outline, context.warnings)


def _check_classes(config: Config, events: Events) -> None:
    checker = Checker(config)
    known = [ACTIVITY, *(c.name for own in events.attributes.values() for c in own.columns)]
    for number, names in enumerate(config.classes):
        for name in names:
            if name not in known:
                advice = choices(name, known)
                checker.fault(("classes", number), f"No event has an attribute {name!r}. {advice}")
    checker.refuse()


def _refuse_collisions(context: Context) -> None:
    for first, second in context.db.execute(
        "SELECT min(id), max(id) FROM (SELECT _id, id FROM core.object "
        "UNION ALL SELECT _id, id FROM core.event) GROUP BY _id HAVING count(*) > 1 LIMIT 1"
    ).fetchall():
        raise context.error(
            f"{first!r} and {second!r} have the same hash, so their nodes could not be told "
            "apart. Give one of them another id."
        )
