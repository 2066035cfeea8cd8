"""The events of one entity, read from the direct graph by walking the paths backwards."""

from collections.abc import Callable

from r2eg.stages.cypher.rows import Rows
from r2eg.stages.plan.model import Definition, EntityPlan

ORDER = "start, rank, position, first_tie, other_ties, definition"


def events_of(rows: Rows, row: str, entity: EntityPlan, *, in_full: bool = False) -> str:
    """A subquery's body that returns each event of the entity at `row` once; empty if none can.

    It returns the columns of ORDER, and `event`: a list of the `_id` and, `in_full`, the activity,
    start and end.
    """
    groups: dict[tuple[str, tuple[str, ...]], list[Definition]] = {}
    for definition in rows.plan.definitions:
        ways = [f"RETURN {row} AS r"] if definition.owner.name == entity.name else []
        ways += [
            rows.walk(row, path.reversed().steps, "r")
            for path in definition.paths
            if path.target.name == entity.name
        ]
        if ways:
            groups.setdefault((definition.owner.name, tuple(ways)), []).append(definition)
    return " UNION ALL ".join(
        f"CALL ({row}) {{ {' UNION '.join(ways)} }} {_events_in_row(rows, definitions, in_full)}"
        for (_, ways), definitions in groups.items()
    )


def _events_in_row(rows: Rows, definitions: list[Definition], in_full: bool) -> str:
    owner = definitions[0].owner

    def each(value: Callable[[Definition], object]) -> str:
        values = {d.position: str(value(d)) for d in definitions}
        if len(set(values.values())) == 1:
            return values[definitions[0].position]
        return f"CASE definition {' '.join(f'WHEN {k} THEN {v}' for k, v in values.items())} END"

    event = [each(lambda d: f"$prefix + '{d.piece}' + r._id")]
    if in_full:
        end = each(lambda d: rows.utc("r", owner.table, d.end) if d.end else "start")
        event += [each(lambda d: rows.activity("r", d)), "start", end]
    ties = [rows.sort_key("r", owner.table, column) for column in owner.tie_breakers]
    ties += [] if owner.key else ["r._id"]
    return (
        f"UNWIND [definition IN {[d.position for d in definitions]} "
        f"WHERE {each(lambda d: rows.has_event('r', [d]))}] AS definition "
        f"WITH r, definition, {each(lambda d: rows.utc('r', owner.table, d.start))} AS start "
        f"RETURN [{', '.join(event)}] AS event, start, {each(lambda d: d.rank)} AS rank, "
        f"{owner.position} AS position, {ties[0]} AS first_tie, "
        f"[{', '.join(ties[1:])}] AS other_ties, definition"
    )
