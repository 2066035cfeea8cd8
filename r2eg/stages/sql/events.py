"""core.event: an event for each row and definition, numbered in the total order."""

from r2eg.catalog import Column
from r2eg.config.activity import NO_VALUE, Inserted
from r2eg.duck import Connection
from r2eg.graph.core import Attributes
from r2eg.quoting.sql import literal
from r2eg.stages.plan.model import Definition, EntityPlan, Plan
from r2eg.stages.plan.needs import local_event_times
from r2eg.stages.sql.rows import cells_sql, column_text_sql, has_event_sql, log_sql, union_sql
from r2eg.staging.times.zones import daylight_saving_counts, daylight_saving_notes, to_utc_sql
from r2eg.values import ValueType

_COLUMNS = (
    "_id VARCHAR, log BIGINT, definition INTEGER, activity VARCHAR, start_at TIMESTAMP, "
    "end_at TIMESTAMP, row_n BIGINT, precedence INTEGER, tie BIGINT"
)


def create_events(db: Connection, plan: Plan) -> dict[int, Attributes]:
    """The table also has `row_n`, the `n` of the row that each event comes from."""
    # Rank and the entity's position are known now, so they sort as one small number.
    precedences = sorted({(d.rank, d.owner.position) for d in plan.definitions})
    selects = [
        _events_sql(
            plan, definition, precedences.index((definition.rank, definition.owner.position))
        )
        for definition in plan.definitions
    ]
    db.execute(
        "CREATE TABLE core.event AS "
        "SELECT row_number() OVER () - 1 AS n, * FROM ("  # see `sequence_correlations`
        "SELECT _id, log, definition, activity, start_at, end_at, row_n "
        f"FROM ({union_sql(selects, _COLUMNS)}) ORDER BY start_at, precedence, tie, definition)"
    )
    return {definition.position: _attributes(db, definition) for definition in plan.definitions}


def daylight_saving_warnings(db: Connection, plan: Plan) -> list[str]:
    warnings = []
    for table, column in local_event_times(plan):
        counts = daylight_saving_counts(db, table.sql, column.sql, column.type, plan.timezone)
        notes = daylight_saving_notes(*counts, plan.timezone)
        warnings += [f"{table.name}.{column.name}: {note}" for note in notes]
    return warnings


def _events_sql(plan: Plan, definition: Definition, precedence: int) -> str:
    def utc(column: Column) -> str:
        return to_utc_sql(f"r.{column.sql}", column.type, plan.timezone)

    return (
        f"SELECT '{plan.prefix}{definition.piece}' || r.hash AS _id, "
        f"{log_sql(definition.owner)} AS log, {definition.position} AS definition, "
        f"{_activity_sql(definition)} AS activity, {utc(definition.start)} AS start_at, "
        f"{utc(definition.end or definition.start)} AS end_at, r.n AS row_n, "
        f"{precedence} AS precedence, r.tie "
        f"FROM (SELECT *, {_tie_sql(definition.owner)} AS tie FROM {definition.owner.table.sql}) "
        f"AS r WHERE {has_event_sql([definition])}"
    )


def _tie_sql(owner: EntityPlan) -> str:
    """An integer that orders a table's rows, whatever the types of its key."""
    columns = owner.tie_breakers
    if owner.key and [column.type for column in columns] == [ValueType.INTEGER]:
        return columns[0].sql
    order = [f"{column.sql} NULLS LAST" for column in columns] + ([] if owner.key else ["hash"])
    return f"row_number() OVER (ORDER BY {', '.join(order)})"


def _activity_sql(definition: Definition) -> str:
    table = definition.owner.table
    return " || ".join(
        f"coalesce({column_text_sql(table.column(part.column))}, '{NO_VALUE}')"
        if isinstance(part, Inserted)
        else literal(part)
        for part in definition.activity
    )


def _attributes(db: Connection, definition: Definition) -> Attributes:
    view = f"core.events{definition.position}"
    row = (
        f"JOIN {definition.owner.table.sql} AS r ON r.n = e.row_n" if definition.attributes else ""
    )
    db.execute(
        f"CREATE VIEW {view} AS SELECT e.*{cells_sql(definition.attributes)} "
        f"FROM core.event AS e {row} WHERE e.definition = {definition.position}"
    )
    return Attributes(view, definition.attributes)
