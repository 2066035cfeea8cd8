"""Events with no time of day: found, and moved behind the earlier steps of their day."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from r2eg.base.duck import Connection
from r2eg.base.quoting.sql import literal
from r2eg.base.values import ValueType
from r2eg.graph.outline import Dates
from r2eg.staging.times.zones import is_midnight_sql, local_day_sql, to_utc_sql
from r2eg.transform.plan.days import Midnights, Move, movable, moves_of, with_dates, with_marks
from r2eg.transform.plan.model import Plan
from r2eg.transform.sql.correlations import keep_event_pairs
from r2eg.transform.sql.entities import Entities
from r2eg.transform.sql.events import move_events
from r2eg.transform.sql.rows import union_sql


def place_dates(db: Connection, plan: Plan, entities: Entities) -> tuple[Plan, str | None]:
    """Returns the plan with its `dates`, and the pairs for `correlate` if it has needed them."""
    counted = cache(lambda zone: count_midnights(db, zone))
    plan = with_dates(plan, lambda definition, zone: counted(zone)[definition.position])
    moves = moves_of(plan)
    if not (moves or plan.ranks_within_day):
        return plan, None
    _create_dated(db, plan)
    if pairs := keep_event_pairs(db, plan, entities) if moves else None:
        _create_day_steps(db, plan, entities, pairs)
        for move in moves:
            _move(db, plan, move)
        db.execute("DROP TABLE day_steps")
    marked = "dated" if plan.ranks_within_day else "(FROM dated WHERE start_at > day_start)"
    rows = db.execute(f"SELECT DISTINCT definition FROM {marked}").fetchall()
    if rows or plan.ranks_within_day:
        move_events(db, plan, f"(SELECT _id, start_at AS moved_to FROM {marked})")
    db.execute("DROP TABLE dated")
    return with_marks(plan, (position for (position,) in rows)), pairs


def count_midnights(db: Connection, zone: str) -> dict[int, list[Midnights]]:
    """By definition."""
    found = defaultdict(list)
    for position, *counts in db.execute(
        "SELECT definition, activity, count(*), count(day_start) FROM core.event "
        f"LEFT JOIN ({_days_sql(zone)}) ON day_start = start_at "
        "GROUP BY definition, activity HAVING count(day_start) > 0"
    ).fetchall():
        found[position].append(Midnights(*counts))
    return found


def has_dates_sql(position: int, dates: Dates) -> str:
    """Whether a row of core.event is among those whose midnights are dates."""
    activities = ", ".join(map(literal, dates.activities))
    return f"definition = {position}" + (f" AND activity IN ({activities})" if activities else "")


def _days_sql(zone: str) -> str:
    """A query for the days at whose first moment an event starts."""
    next_day = to_utc_sql(f"({local_day_sql('start_at', zone)} + 1)", ValueType.DATE, zone)
    # Zones are slow to work out. Since 1973, every day has begun at a quarter of an hour in UTC.
    return (
        f"SELECT start_at AS day_start, {next_day} AS day_end FROM ("
        "SELECT DISTINCT start_at FROM core.event WHERE epoch_us(start_at) % 900000000 = 0 "
        f"OR start_at < TIMESTAMP '1973-01-01') WHERE {is_midnight_sql('start_at', zone)}"
    )


def _create_dated(db: Connection, plan: Plan) -> None:
    """The events with no time of day that can move, or are marked anyway."""
    positions = {d.position for d in movable(plan)}
    tests = defaultdict(list)
    for position, dates in plan.dates.items():
        if dates.marked or position in positions:
            tests[dates.zone].append(f"({has_dates_sql(position, dates)})")
    selects = [
        "SELECT n, _id, definition, start_at, end_at, day_start, day_end FROM core.event "
        f"JOIN ({_days_sql(zone)}) ON day_start = start_at WHERE {' OR '.join(wanted)}"
        for zone, wanted in tests.items()
    ]
    columns = "_id VARCHAR, definition INTEGER, start_at TIMESTAMP"
    db.execute(f"CREATE TEMP TABLE dated AS {union_sql(selects, columns)}")


def _create_day_steps(db: Connection, plan: Plan, entities: Entities, pairs: str) -> None:
    """Each document's events on those days."""
    # On the clocks of two zones days overlap, so a date can move in from the day before.
    days_back = 2 if len({dates.zone for dates in plan.dates.values()}) > 1 else 0
    offsets = ", ".join(f"({offset})" for offset in range(-days_back, 3))
    ranges = (entities.numbers[name] for name in plan.documents)
    is_document = " OR ".join(f"entity BETWEEN {r.start} AND {r.stop - 1}" for r in ranges)
    db.execute(
        f"""CREATE TEMP TABLE day_steps AS
        SELECT entity, event, definition, start_at, day_start, day_end
        FROM ({pairs}) JOIN core.event ON n = event
        JOIN (
            SELECT day_start, day_end, day_start::DATE + later AS utc_day
            FROM (SELECT DISTINCT day_start, day_end FROM dated)
            CROSS JOIN (VALUES {offsets}) AS days (later)
        ) ON utc_day = start_at::DATE
        WHERE start_at >= day_start - INTERVAL {days_back} DAYS AND start_at < day_end
            AND ({is_document})"""
    )


def _move(db: Connection, plan: Plan, move: Move) -> None:
    latest = "moves.latest"
    if not plan.ranks_within_day:
        latest = f"if(dated.end_at > dated.day_start, least({latest}, dated.end_at), {latest})"
    db.execute(
        f"""UPDATE dated SET start_at = {latest} FROM (
            WITH earlier AS (
                SELECT s.entity, s.day_start, s.day_end,
                    max(coalesce(d.start_at, s.start_at)) AS latest
                FROM day_steps AS s LEFT JOIN dated AS d ON d.n = s.event
                WHERE s.definition IN ({_listed(move.earlier)})
                    AND coalesce(d.start_at, s.start_at) >= s.day_start
                    AND coalesce(d.start_at, s.start_at) < s.day_end
                GROUP BY s.entity, s.day_start, s.day_end)
            SELECT s.event, max(e.latest) AS latest FROM day_steps AS s
            JOIN dated AS d ON d.n = s.event AND d.day_start = s.day_start AND d.day_end = s.day_end
            JOIN earlier AS e
                ON e.entity = s.entity AND e.day_start = s.day_start AND e.day_end = s.day_end
            WHERE s.definition IN ({_listed(d.position for d in move.dated)}) GROUP BY s.event
        ) AS moves WHERE moves.event = dated.n"""
    )


def _listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, numbers))
