"""From a written path to the links that it follows."""

from dataclasses import replace

from r2eg.catalog import Catalog, Table
from r2eg.config.checking import Checker
from r2eg.config.faults import Place
from r2eg.config.paths import WrittenStep, parse_path
from r2eg.errors import choices
from r2eg.stages.plan.model import Path, Step
from r2eg.staging.layout import any_row_link_name


def resolve_path(
    place: Place, text: str, origin: Table, catalog: Catalog, checker: Checker
) -> Path | None:
    try:
        written = parse_path(text) if text else []
    except ValueError as error:
        checker.fault(place, str(error))
        return None
    steps: list[Step] = []
    here = origin
    for step in written:
        for part in _through_flat_table(step, here, checker):
            resolved = _resolve_step(place, part, here, catalog, checker)
            if resolved is None:
                return None
            steps.append(resolved)
            here = resolved.target
    if not steps:
        return None
    entry = next((entity for entity in checker.config.entity if entity.label == here.name), None)
    if entry is None or entry.events_only:
        cure = "It has `events_only`" if entry else "Add it to `entity`, or go on to one"
        checker.fault(place, f"{text!r} ends at {here.name!r}, which is not an entity. {cure}.")
        return None
    return Path(text, tuple(steps))


def _through_flat_table(step: WrittenStep, here: Table, checker: Checker) -> list[WrittenStep]:
    """Between two `from_table` entities, a step means that their ids occur in one row."""
    made = {entity.label: entity for entity in checker.config.entity if entity.from_table}
    origin, target = made.get(here.name), made.get(step.table)
    if not (origin and target and origin.from_table and origin.from_table == target.from_table):
        return [step]
    # The row must belong to the side that refers; it need only mention the other.
    if step.forward:
        return [WrittenStep(origin.from_table, False), replace(step, key=any_row_link_name(target))]
    return [
        WrittenStep(origin.from_table, False, any_row_link_name(origin)),
        WrittenStep(step.table),
    ]


def _resolve_step(
    place: Place, step: WrittenStep, here: Table, catalog: Catalog, checker: Checker
) -> Step | None:
    target = checker.table(place, step.table, catalog.tables)
    if target is None:
        return None
    child, parent = (here.name, target.name) if step.forward else (target.name, here.name)
    links = catalog.links_between(child, parent)
    if not links:
        checker.fault(
            place, f"{child!r} has no foreign key to {parent!r}. {_other_way(step, here, catalog)}"
        )
        return None
    followed = [
        link for link in links if link.name == step.key or not (step.key or link.named_only)
    ]
    if not followed:
        advice = choices(step.key or "", [link.name for link in links])
        checker.fault(place, f"{child!r} has no key {step.key!r} to {parent!r}. {advice}")
        return None
    return Step(here, target, step.forward, tuple(followed))


def _other_way(step: WrittenStep, here: Table, catalog: Catalog) -> str:
    possible = _steps_from(here.name, catalog)
    turned = replace(step, forward=not step.forward)
    if replace(turned, key=None) in possible:
        return f"The key runs the other way: write {str(turned)!r}."
    for first in possible:
        for second in _steps_from(first.table, catalog):
            if second.table == step.table:
                return f"Go by {f'{first}:{second}'!r}, or add the key under `foreign_keys`."
    listed = ", ".join(repr(str(option)) for option in possible[:12])
    onward = f"From {here.name!r} there is {listed}. " if possible else ""
    return f"{onward}Declare a missing key under `tables`, in `foreign_keys`."


def _steps_from(table: str, catalog: Catalog) -> list[WrittenStep]:
    forward = [WrittenStep(link.parent) for link in catalog.links if link.child == table]
    back = [WrittenStep(link.child, False) for link in catalog.links if link.parent == table]
    return list(dict.fromkeys(forward + back))
