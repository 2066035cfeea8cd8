"""Whether a column that nobody has called a time looks like one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from r2eg.base.catalog import Column
from r2eg.base.duck import Connection, one_row, one_value
from r2eg.base.quoting.sql import literal
from r2eg.base.values import ValueType
from r2eg.staging.times import formats, parsing
from r2eg.staging.times.columns import (
    PLAUSIBLE_COUNTS,
    Choice,
    Values,
    are_odata_dates,
    choose_date,
    matching_dates,
    plausible_count,
    without_thousands_marks,
)
from r2eg.staging.times.plain import read_plain

_LEAST_SHARE = 0.9
_MOST_FORMATS = 3
_YEARS_OF_DIGITS = "year(_m['wall']) BETWEEN 1900 AND 2100 OR year(_m['wall']) = 9999"


@dataclass(frozen=True)
class Recognition:
    format: str  # a valid `format`; the likeliest one if `candidates` is filled
    type: ValueType  # LOCAL_TIME for a time of day only
    candidates: tuple[str, ...] = ()  # the formats to choose from, if the values do not tell
    unreadable: int = 0
    digits_only: bool = False  # numbers could be ids or amounts too: weigh the column's name
    cast: str | None = None  # SQL, if it is known that this reads every value

    @property
    def ambiguous(self) -> bool:
        return bool(self.candidates)

    @property
    def time_only(self) -> bool:
        return self.type is ValueType.LOCAL_TIME

    @property
    def is_epoch(self) -> bool:
        return self.format in parsing.EPOCHS

    @property
    def needs_format(self) -> bool:
        """Whether `read_time` reads the column only when it is given a format."""
        return self.ambiguous or self.format in parsing.NAMED_FORMATS.keys() - {parsing.ODATA}


def recognise(db: Connection, rows: str, column: Column) -> Recognition | None:
    """Say how a text or number column reads as times, if nine in ten of its values do."""
    if column.type is not ValueType.TEXT and not column.type.is_number:
        return None
    values = without_thousands_marks(Values(db, rows, column, quick=True))
    column = values.column
    head = [text.strip() for text in values.sample]
    digits_only = all(text.replace(".", "", 1).isdecimal() for text in head)
    if patterns := [pattern for pattern in matching_dates(head) if _mostly(pattern, head)]:
        if plain := read_plain(db, rows, column):
            return Recognition(formats.spelled(patterns[0], max(head, key=len)), plain.type)
        found = _confirmed(values, lambda them: choose_date(them, None), digits_only)
        if found or not digits_only:  # ticks have the shape of 202401311200001234
            return found
    if named := parsing.ODATA if are_odata_dates(head) else plausible_count(head):
        return _confirmed(values, lambda them: choose_date(them, named), digits_only)
    if clock := _clock(head, column):
        values = replace(values, is_clock=True)
        return _confirmed(
            values, lambda them: Choice(them.parsed(clock), clock.format), digits_only
        )
    return None


def several_formats(db: Connection, rows: str, column: Column) -> list[str]:
    """Formats of different shapes that the values settle, the commonest first, then epochs."""
    found: list[str] = []
    epochs = []
    for name in parsing.EPOCHS[:2]:  # longer ones have the shape of dates with no separators
        values, (low, high) = Values(db, rows, column), PLAUSIBLE_COUNTS[name]
        fits = f"coalesce(try_cast({values.text} AS DOUBLE) BETWEEN {low} AND {high}, false)"
        if one_value(db, f"SELECT bool_or({fits}) FROM {rows}"):
            epochs.append(name)
            rows = f"(FROM {rows} WHERE NOT {fits})"
    while len(found) < _MOST_FORMATS:
        values = Values(db, rows, column)
        choice = choose_date(values, None)
        if choice.format is None or choice.rivals:
            break
        found.append(choice.format)
        is_odata = choice.format == parsing.ODATA
        shape = literal(
            parsing.ODATA_DATE if is_odata else formats.date_pattern(choice.format).regex
        )
        rows = f"(FROM {rows} WHERE NOT regexp_matches({values.text}, {shape}))"
    return list(dict.fromkeys(found + epochs))


def _mostly(pattern: formats.Pattern, head: list[str]) -> bool:
    return bool(head) and sum(bool(pattern.match(t)) for t in head) >= _LEAST_SHARE * len(head)


def _clock(head: list[str], column: Column) -> formats.Pattern | None:
    clock = formats.clock_pattern("%H:%M:%S")
    if _mostly(clock, head) and any(":" in text for text in head):  # 12.50 is a price
        example = max((text for text in head if clock.match(text)), key=len)
        return replace(clock, format=formats.spelled(clock, example))
    packed = formats.clock_pattern("%H%M%S")
    padded = [text.zfill(6) for text in head] if column.type.is_number else head
    return packed if _mostly(packed, padded) and max(map(len, head)) >= 5 else None


def _confirmed(
    values: Values, choose: Callable[[Values], Choice], digits_only: bool
) -> Recognition | None:
    found = _checked(values, choose(values), digits_only)
    if found is None or found.unreadable:
        thorough = replace(values, quick=False)
        return _checked(thorough, choose(thorough), digits_only)
    return found


def _checked(values: Values, choice: Choice, digits_only: bool) -> Recognition | None:
    if choice.format is None:
        return None
    read = "_m['wall'] IS NOT NULL"
    if digits_only and not values.is_clock:
        read = _YEARS_OF_DIGITS
    filled, good, timed, zoned = one_row(
        values.db,
        f"""SELECT count(*), count(*) FILTER ({read}),
                   bool_or(_m['timed']), bool_or(_m['shift'] IS NOT NULL)
            FROM (SELECT {choice.parsed} AS _m FROM {values.rows} WHERE NOT {values.zero})""",
    )
    # Four in ten of all six-digit numbers up to 240000 are a time of day.
    if good < filled * (1 if digits_only and values.is_clock else _LEAST_SHARE):
        return None
    if values.is_clock:
        value_type = ValueType.LOCAL_TIME
    elif zoned:
        value_type = ValueType.DATETIME
    else:
        value_type = ValueType.LOCAL_DATETIME if timed else ValueType.DATE
    return Recognition(choice.format, value_type, choice.rivals, filled - good, digits_only)
