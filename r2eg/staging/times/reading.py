"""From one or two columns to SQL for their time, with every value accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from r2eg.catalog import LINE_COLUMN, Column
from r2eg.config.model import TimeRule
from r2eg.duck import Connection, one_row
from r2eg.errors import R2egError, counted
from r2eg.staging.times import formats, parsing, zones
from r2eg.staging.times.columns import Choice, Values, choose_clock, choose_date, plausible_epoch
from r2eg.staging.times.parsing import let
from r2eg.staging.times.plain import plain_type
from r2eg.values import ValueType, text_sql

_LONGEST_SHOWN = 80


@dataclass(frozen=True)
class TimeReading:
    sql: str | None  # None: the column stays as it is
    type: ValueType
    assumed_zone: str | None = None
    warnings: list[str] = field(default_factory=list)


def read_time(
    db: Connection,
    rows: str,
    *,
    table: str,
    name: str,
    sources: Sequence[Column],
    key: Sequence[Column],
    rule: TimeRule,
    default_zone: str,
    on_bad: Literal["stop", "skip", "keep"],
) -> TimeReading:
    """Work out how to read a column, or a date and a time column, of the table `rows`."""
    first = sources[0]
    if len(sources) == 1 and not (rule.null_values or rule.timezone):
        if first.type.is_moment:
            return TimeReading(first.sql, first.type, first.assumed_zone)
        if first.type is ValueType.TEXT and not rule.format:
            plain = plain_type(db, rows, first.sql)
            if plain:
                return TimeReading(f"CAST({first.sql} AS {plain.duckdb})", plain)

    subject, setting = f"{table}.{name}", f"tables.{table}.times.{name}"
    columns = [
        Values(db, rows, column, rule.null_values, is_clock=index > 0)
        for index, column in enumerate(sources)
    ]
    try:
        choices = _choose(columns, rule.format)
    except ValueError as error:
        raise R2egError(
            f"{setting}.format is {rule.format!r}, which cannot be used: {error}. "
            "Give a strftime format such as '%d.%m.%Y %H:%M', or 'epoch_s' or 'epoch_ms'."
        ) from None

    def give_up(problem: str, cure: str) -> TimeReading:
        if on_bad != "keep":
            raise R2egError(f"{subject}: {problem}. {cure}")
        return TimeReading(
            None, first.type, None, [f"{subject} is kept as it is: {problem}. {cure}"]
        )

    if choices[0].rivals:
        return give_up(*_doubt(choices, setting))

    zone = rule.timezone or default_zone
    moments = _Moments(columns, choices, rule)
    tally = moments.tally()
    notes = [choice.note for choice in choices if choice.note]
    if tally["unreadable"]:
        problem = moments.unreadable(tally["unreadable"], key)
        if on_bad != "skip":
            return give_up(problem, _cure(columns[0], choices, setting, on_bad))
        notes.append(f"{problem}. Skipped: read as NULL.")
    notes += [
        f"{counted(tally[what], 'value')} {told}" for what, told in _NOTES.items() if tally[what]
    ]

    local = tally["read"] - tally["zoned"]
    assumed = None
    if tally["zoned"] or rule.timezone or rule.format in parsing.EPOCH_UNITS:
        value_type = ValueType.DATETIME
        if local:
            zoneless = moments.sql("CASE WHEN _m['shift'] IS NULL THEN _m['wall'] END")
            changes = zones.daylight_saving_counts(
                db, rows, zoneless, ValueType.LOCAL_DATETIME, zone
            )
            notes += zones.daylight_saving_notes(*changes, zone)
        if local and not rule.timezone:
            assumed = zone
            notes.append(
                f"{counted(local, 'value')} with no offset, unlike the rest: read in {zone}."
            )
        sql = moments.sql(_utc(zone if local else "UTC"))
    elif tally["timed"] or not (tally["read"] or first.type is ValueType.DATE):
        value_type, sql = ValueType.LOCAL_DATETIME, moments.sql("_m['wall']")
    else:
        value_type, sql = ValueType.DATE, moments.sql("_m['wall']::DATE")
    return TimeReading(sql, value_type, assumed, [f"{subject}: {note}" for note in notes])


_NOTES = {
    "zero": "with a zero date or blank text: read as NULL.",
    "listed": "listed in null_values: read as NULL.",
    "cut": "with digits beyond microseconds: cut to microseconds.",
    "no_clock": "with a date but no time of day: read as midnight.",
    "two_clocks": "with a time of day in the date column too: the time column counts.",
    "epoch_zero": "of 0: read as 1970-01-01. If 0 means no time, add it to null_values.",
}


def _choose(columns: list[Values], format: str | None) -> list[Choice]:
    if len(columns) == 1:
        return [choose_date(columns[0], format)]
    date, clock = formats.split_format(format or "")
    return [choose_date(columns[0], date), choose_clock(columns[1], clock)]


def _utc(zone: str) -> str:
    local = zones.to_utc_sql("_m['wall']", ValueType.LOCAL_DATETIME, zone)
    return f"coalesce(_m['wall'] - to_minutes(_m['shift']), {local})"


class _Moments:
    """The time of each row, as the struct `_m` of `parsing.parts`."""

    def __init__(self, columns: list[Values], choices: list[Choice], rule: TimeRule) -> None:
        self.columns = columns
        date = columns[0]
        is_epoch = choices[0].format in parsing.EPOCH_UNITS
        zero = f"{date.text} = ''" if is_epoch else date.zero
        self.conditions = dict.fromkeys(_NOTES, "false") | {
            "listed": date.listed,
            "zero": f"{zero} AND NOT {date.listed}",
            "cut": "_m['cut']",
            "read": "_m IS NOT NULL",
            "zoned": "_m['shift'] IS NOT NULL",
            "timed": "_m['timed']",
            "unreadable": f"_m IS NULL AND NOT ({zero} OR {date.listed})",
        }
        if is_epoch:
            self.conditions["epoch_zero"] = "_m['wall'] = TIMESTAMP '1970-01-01'"
        parsed = choices[0].parsed
        if len(columns) == 2:
            clock = columns[1]
            absent = f"coalesce({clock.zero} OR {clock.listed}, true)"
            self.conditions["no_clock"] = f"_m IS NOT NULL AND {absent}"
            self.conditions["two_clocks"] = (
                f"_m IS NOT NULL AND NOT {absent} AND {parsed}['wall']::TIME <> TIME '00:00'"
            )
            joined = parsing.parts(
                "_d['wall']::DATE + to_microseconds(epoch_us(_c['wall']))",
                "coalesce(_c['shift'], _d['shift'])",
                cut="_c['cut']",
            )
            alone = parsing.parts("_d['wall']", "_d['shift']")
            both = let("_c", choices[1].parsed, joined)
            parsed = let("_d", parsed, f"CASE WHEN {absent} THEN {alone} ELSE {both} END")
        # Only near the ends of the calendar can a zone carry a time out of it.
        inner = "_m['wall'] BETWEEN TIMESTAMP '0001-01-03' AND TIMESTAMP '9999-12-29'"
        near = "_m['wall'] BETWEEN TIMESTAMP '0001-01-01' AND TIMESTAMP '10000-01-01'"
        self.valid = (
            f"CASE WHEN {inner} THEN true"
            f" WHEN {near} THEN {parsing.in_range(_utc(rule.timezone or 'UTC'))} END"
        )
        self.parsed = f"CASE WHEN NOT {date.listed} THEN {parsed} END"

    def sql(self, body: str) -> str:
        return let("_m", self.parsed, f"CASE WHEN {self.valid} THEN {body} END")

    def _rows(self) -> str:
        return f"(SELECT *, {self.sql('_m')} AS _m FROM {self.columns[0].rows})"

    def tally(self) -> dict[str, int]:
        counts = ", ".join(f"count(*) FILTER ({what})" for what in self.conditions.values())
        found = one_row(self.columns[0].db, f"SELECT {counts} FROM {self._rows()}")
        return dict(zip(self.conditions, found, strict=True))

    def unreadable(self, count: int, key: Sequence[Column]) -> str:
        shown = [*key, *(values.column for values in self.columns)]
        row = one_row(
            self.columns[0].db,
            f"""SELECT {", ".join(text_sql(column.sql, column.type) for column in shown)}
                FROM {self._rows()} WHERE {self.conditions["unreadable"]}
                ORDER BY {", ".join(column.sql for column in shown)} LIMIT 1""",
        )
        value = " ".join(
            repr(text[:_LONGEST_SHOWN]) for text in row[len(key) :] if text is not None
        )
        if [column.name for column in key] == [LINE_COLUMN]:
            place = f" in row {row[0]}"
        else:
            named = (
                f"{column.name} = {text if column.type.is_number else repr(text)}"
                for column, text in zip(key, row, strict=False)
            )
            place = f" in the row with {', '.join(named)}" if key else ""
        such_as = ", such as" if count > 1 else ":"
        return f"{counted(count, 'value')} cannot be read as a time{such_as} {value}{place}"


def _doubt(choices: list[Choice], setting: str) -> tuple[str, str]:
    date = choices[0]
    clock = "".join(f" {choice.format}" for choice in choices[1:] if choice.format)
    options = " or ".join(f'"{format}{clock}"' for format in date.rivals)
    what = "day, month and year" if date.rivals[-1].startswith("%y") else "day and month"
    if len(date.examples) == 1:
        problem = f"{what} cannot be told apart, as in {date.examples[0]!r}"
    else:
        problem = "{} cannot be told apart, as {!r} and {!r} disagree".format(what, *date.examples)
    return problem, f"Set {setting}.format to {options}."


def _cure(date: Values, choices: list[Choice], setting: str, on_bad: str) -> str:
    if choices[0].format:
        found = " ".join(choice.format for choice in choices if choice.format)
        cure = f'The column is read as "{found}". Set {setting}.format if that is wrong'
    elif epoch := plausible_epoch(date.sample()):
        return f'If these numbers count from 1970, set {setting}.format to "{epoch}".'
    else:
        cure = f"Set {setting}.format"
    cure += f", or list values that mean no time in {setting}.null_values"
    return cure + ("." if on_bad == "keep" else ', or set "on_bad_time": "skip" to leave them out.')
