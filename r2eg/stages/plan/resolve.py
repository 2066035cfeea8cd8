"""From a config and a catalog to a plan.

It runs twice in a build: on the bare schema, to refuse a wrong config and learn what to read, and
on the staged catalog, whose columns have their types.
"""

from collections import Counter
from collections.abc import Iterator

from r2eg.catalog import Catalog
from r2eg.config.activity import Inserted, as_template, parse_activity
from r2eg.config.checking import Checker
from r2eg.config.faults import Place
from r2eg.config.model import Entity
from r2eg.config.paths import WrittenStep
from r2eg.errors import choices
from r2eg.graph import identity
from r2eg.stages.plan.entities import known_columns, resolve_entity
from r2eg.stages.plan.model import Definition, EntityPlan, Path, Plan, RelationPlan, Step
from r2eg.stages.plan.paths import resolve_path

ACTIVITY = "Activity"


def resolve_plan(catalog: Catalog, checker: Checker, *, needs_events: bool = True) -> Plan:
    """Raises one error with all the faults that the checker has by then."""
    config = checker.config
    checker.timezone(("log", "timezone"), config.log.timezone)
    if needs_events:
        _require_log_and_entities(checker)
    entries: dict[str, EntityPlan] = {}
    definitions: list[Definition] = []
    for position, entity in enumerate(config.entity):
        entry = resolve_entity(position, entity, catalog, checker)
        if entry is None:
            continue
        if entries.setdefault(entry.name, entry) is not entry:
            checker.fault(
                ("entity", position, "label"),
                f"{entry.name!r} is listed twice. Join the entries, or copy the table with `sql`.",
            )
        definitions += _definitions(entity, entry, len(definitions), catalog, checker)
    relations = _relations(entries, catalog, checker)
    _check_classes(definitions, checker)
    pieces = [(d.owner.name, d.piece) for d in definitions] + [
        ("", r.piece) for r in relations if r.reify
    ]
    if not checker.faults and len({piece for _, piece in pieces}) < len(pieces):
        checker.fault(
            ("entity",),
            "Two definitions or relations have the same hash, so their nodes could not be told "
            "apart. Rename a relation, or give a start column another name under `times`.",
        )
    checker.refuse()
    return Plan(
        log=config.log.name,
        prefix=identity.log_prefix(config.log.name),
        timezone=config.log.timezone,
        entries=tuple(entries.values()),
        definitions=tuple(definitions),
        relations=tuple(relations),
        classes=tuple(dict.fromkeys(config.classes)),
        max_path_rows=config.max_path_rows,
    )


def _require_log_and_entities(checker: Checker) -> None:
    reported = {fault.place[0] for fault in checker.faults if fault.place}
    if not checker.config.log.name and "log" not in reported:
        checker.fault(("log",), 'This key is missing. Add "log": {"name": "…"}.')
    if not checker.config.entity and "entity" not in reported:
        checker.fault(("entity",), "There are no entities. List some, or run `r2eg draft`.")


def _definitions(
    entity: Entity, owner: EntityPlan, first: int, catalog: Catalog, checker: Checker
) -> list[Definition]:
    table = owner.table
    event: Place = ("entity", owner.position, "event")

    def paths(place: Place, texts: tuple[str, ...]) -> tuple[Path, ...]:
        found = (
            resolve_path((*place, "related_entities", number), text, table, catalog, checker)
            for number, text in enumerate(texts)
        )
        different: list[Path] = []
        for path in found:
            if path and all(path.steps != other.steps for other in different):
                different.append(path)
        return tuple(different)

    written = entity.event.related_entities
    if written is None:  # a flat table's events belong to the entities that are made from it
        made = (other.label for other in checker.config.entity if other.from_table == table.name)
        written = tuple(str(WrittenStep(label)) for label in made if label in catalog.tables)
    shared_paths = paths(event, written)
    classified = [name for names in checker.config.classes for name in names if name != ACTIVITY]

    definitions: list[Definition] = []
    seen: Counter[str] = Counter()
    for number, item in enumerate(entity.event.create_from):
        place = (*event, "create_from", number)
        start = known_columns((*place, "start_column"), table, [item.start_column], checker)
        end = known_columns((*place, "end_column"), table, [item.end_column], checker)
        template = item.activity or as_template(item.start_column)
        activity = _activity((*place, "activity"), template, owner, checker)
        checker.columns((*place, "when"), table, item.when)
        carried = [*item.attributes, *(name for name in classified if name in table.column_names)]
        attributes = known_columns((*place, "attributes"), table, carried, checker)
        own_paths = item.related_entities
        related = shared_paths if own_paths is None else paths(place, own_paths)
        # Not the activity or the position: renaming or adding a definition keeps each `_id`.
        kind = identity.piece("definition", table.name, item.start_column, item.when)
        seen[kind] += 1
        if start:
            definitions.append(
                Definition(
                    owner=owner,
                    position=first + len(definitions),
                    piece=identity.piece(kind, seen[kind]),
                    start=start[0],
                    end=end[0] if end else None,
                    template=template,
                    activity=activity,
                    when=item.when,
                    attributes=attributes,
                    rank=item.rank,
                    paths=related,
                )
            )
    return definitions


def _activity(
    place: Place, template: str, owner: EntityPlan, checker: Checker
) -> tuple[str | Inserted, ...]:
    try:
        parts = parse_activity(template)
    except ValueError as error:
        checker.fault(place, str(error))
        return ()
    checker.columns(place, owner.table, (p.column for p in parts if isinstance(p, Inserted)))
    return parts


def _relations(
    entries: dict[str, EntityPlan], catalog: Catalog, checker: Checker
) -> list[RelationPlan]:
    entities = {name: entry for name, entry in entries.items() if not entry.events_only}
    relations = list(_key_relations(entities, catalog))
    taken = {relation.name for relation in relations}
    for number, relation in enumerate(checker.config.relations):
        place: Place = ("relations", number)
        if relation.name and (
            relation.name in taken or (relation.reify and relation.name in entries)
        ):
            checker.fault((*place, "name"), f"{relation.name!r} is taken. Choose another name.")
        taken.add(relation.name)
        if relation.drop_parallel_df and not relation.reify:
            checker.fault((*place, "drop_parallel_df"), "This needs `reify` to be true.")
        if relation.source not in entities:
            if relation.source:
                advice = choices(relation.source, entities)
                checker.fault((*place, "from"), f"{relation.source!r} is not an entity. {advice}")
            continue
        origin = entities[relation.source].table
        if path := resolve_path((*place, "path"), relation.path, origin, catalog, checker):
            piece = identity.piece("relation", relation.name)
            relations.append(
                RelationPlan(relation.name, path, piece, relation.reify, relation.drop_parallel_df)
            )
    return relations


def _key_relations(entities: dict[str, EntityPlan], catalog: Catalog) -> Iterator[RelationPlan]:
    links = [
        link
        for link in catalog.links
        if link.child in entities and link.parent in entities and not link.named_only
    ]
    parallel = Counter((link.child, link.parent) for link in links)
    for link in links:
        key = link.name if parallel[link.child, link.parent] > 1 else None
        step = Step(entities[link.child].table, entities[link.parent].table, True, (link,))
        name = f"{link.child}-{link.parent}{f'[{key}]' if key else ''}"
        yield RelationPlan(name, Path(str(WrittenStep(link.parent, True, key)), (step,)), "")


def _check_classes(definitions: list[Definition], checker: Checker) -> None:
    available = [ACTIVITY, *(name for d in definitions for name in d.owner.table.column_names)]
    for number, names in enumerate(checker.config.classes):
        for name in names:
            if name and name not in available:
                checker.fault(
                    ("classes", number),
                    f"No table with events has a column {name!r}. {choices(name, available)}",
                )
