"""Which columns hold times, and what a config must say so that each can be read."""

import re
from collections import Counter
from datetime import date, datetime, time
from typing import Any

from r2eg.base.duck import Connection, one_row
from r2eg.base.errors import R2egError, counted, shown
from r2eg.base.notices import Notice
from r2eg.base.values import ValueType
from r2eg.config.model import TimeRule
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.profiling.profile import SHUFFLED, ColumnProfile, TableProfile, TimeProfile
from r2eg.staging.times import Recognition, read_time, recognise
from r2eg.staging.times.columns import all_between, are_century_days
from r2eg.staging.times.formats import DURATION_CLOCK
from r2eg.staging.times.parsing import CENTURY_DAYS, DAY_NUMBERS
from r2eg.staging.times.plain import plain_as_in, read_plain
from r2eg.staging.times.recognising import several_formats

_SAMPLE_ROWS = 500
_MOST_PLACEHOLDERS = 8
_EPOCHS = {date(1969, 12, 31), date(1970, 1, 1), date(1901, 1, 1)}
_DATE_LIKE = re.compile(
    r"\s*(\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{2,4}|\d{8}|\d\d(,\d{3}){4}"
    r"|\d\d?[A-Za-z]{3}\d\d|[A-Za-z]{3,9}\W.*\d{4}|\\?/Date\()"
)
_CLOCK_LIKE = re.compile(r"\s*(\d\d?:\d\d.{0,16}|\d{1,6}|17(53|54)-01-01 .*|1899-12-3. .*)")
_SURELY_A_TIME = v.Words("date datetime timestamp datum zeitpunkt zeitstempel fecha tijdstip at")
_RECENT_DAY_NUMBERS = (32_874, 54_789)  # 1990 to 2049
_FEWEST_DIGITS = 5
_JD_EDWARDS_DATE = re.compile(r"(?i)[a-z]{2}([a-z]{2,3}j|ivd|dgl)")  # SDTRDJ, SDIVD
_TAKEN_FOR = {DAY_NUMBERS: "a spreadsheet's days", CENTURY_DAYS: "JD Edwards dates"}


def find_times(db: Connection, table: TableProfile) -> None:
    dates = {}
    for column in table.columns.values():
        if column.filled and (found := _recognised(db, table, column)):
            dates[column.name] = found
        elif _holds_unknown_times(table, column):
            table.unreadable_times[column.name] = _unknown_format(table, column)
    table.times = []
    for name, found in dates.items():
        column = table.columns[name]
        clock = _clock_for(table, column, dates)
        read = clock and _read(db, table, [column, clock], found)
        if read := read or _read(db, table, [column], found):
            table.times.append(read)
    clocks = {name for read in table.times for name in read.sources[1:]}
    table.times = [read for read in table.times if read.sources[0] not in clocks]
    _measure(db, table)
    for read in table.times:
        if read.name in table.key and read.rule:  # the key must keep its values
            read.rule["from"], read.name = read.name, table.new_name(f"{read.name}_time")


def settle_day_and_month(db: Connection, tables: list[TableProfile]) -> None:
    """Where a column does not tell day from month, follow the columns that do."""
    times = [(table, read) for table in tables for read in table.times]
    votes = Counter(read.order for _, read in times if read.order and not read.candidates)
    for table, read in times:
        if not read.candidates:
            continue
        sources = [table.columns[name] for name in read.sources]
        readings = {read.candidates[0]: read} | {
            format: again
            for format in read.candidates[1:]
            if (again := _read(db, table, sources, Recognition(format, ValueType.DATE, (format,))))
        }
        ranks = {
            # Hardly anyone puts the month first between dots.
            format: (
                -votes[day_month_order(format)],
                format[:3] == "%m.",
                _scatter(db, table, each),
            )
            for format, each in readings.items()
        }
        chosen = min(ranks, key=ranks.__getitem__)
        if (best := readings[chosen]) is not read:
            read.sql, read.rule, read.doubts = best.sql, read.rule | best.rule, best.doubts
            _measure(db, table)
        others = " or ".join(repr(format) for format in read.candidates if format != chosen)
        ground = "as in the source's other columns" if votes[day_month_order(chosen)] else "a guess"
        message = (
            f"day and month cannot be told apart: {chosen!r} is {ground}, and it could be {others}"
        )
        read.doubts.append(Notice("day and month", message))


def _scatter(db: Connection, table: TableProfile, read: TimeProfile) -> tuple[int, int]:
    """The wrong order spreads a few days over a year. But years of firsts of months are real."""
    unread, days = one_row(
        db,
        "SELECT count(*) - count(t), "
        "if(bool_and(day(t) = 1) AND min(year(t)) < max(year(t)), 0, "
        f"max(t::DATE) - min(t::DATE)) FROM (SELECT {read.sql} AS t FROM {table.sql})",
    )
    return unread, days or 0


def is_placeholder_sql(time: str) -> str:
    """What systems write for "never" and "for ever": their calendars' ends, and their epochs."""
    return (
        f"(year({time}) NOT BETWEEN 1901 AND 2098 "
        f"OR {time}::DATE IN (DATE '1969-12-31', DATE '1970-01-01', DATE '1901-01-01'))"
    )


def day_month_order(format: str) -> str:
    return format[:2] if format[:2] in ("%d", "%m") and "%m" in format else ""


def _recognised(db: Connection, table: TableProfile, profile: ColumnProfile) -> Recognition | None:
    column = profile.column
    if column.type.is_moment:
        return Recognition("", column.type)
    if not (profile.is_text or column.type.is_number) or column.name in table.secrets:
        return None
    named = column.declared_time or _is_named_like_a_time(profile)
    values = [value for value in profile.values if value.strip("0 :./T-")]
    shaped = sum(profile.values[value] for value in values if _DATE_LIKE.match(value))
    mostly = shaped * 2 >= sum(profile.values[value] for value in values)
    if _says_time(profile) and all_between(values, *_RECENT_DAY_NUMBERS):
        return Recognition(DAY_NUMBERS, ValueType.LOCAL_DATETIME)
    if (_says_time(profile) or _JD_EDWARDS_DATE.fullmatch(column.name)) and are_century_days(
        values
    ):
        return Recognition(CENTURY_DAYS, ValueType.DATE)
    if not values or not (column.declared_time or (mostly and (named or profile.is_text))):
        return None
    found = _as_plain(db, table, profile) or recognise(db, table.sql, column)
    if found and not found.time_only and (named or not found.digits_only):
        return found
    # Too many bad values for `recognise`, but name and shape agree that these are times.
    if not found and (column.declared_time or (named and not values[-1].isdecimal())):
        return Recognition("", ValueType.LOCAL_DATETIME)
    return None


def _as_plain(db: Connection, table: TableProfile, profile: ColumnProfile) -> Recognition | None:
    """Most times are, and of a small table all values are at hand."""
    plain = plain_as_in(profile.values, profile.column)
    if plain and (table.sampled < table.rows or len(profile.values) < profile.distinct):
        plain = read_plain(db, table.sql, profile.column)
    return Recognition("", plain.type, cast=plain.sql) if plain else None


def _says_time(column: ColumnProfile) -> bool:
    """Beyond doubt: `time` and `days` may be lengths."""
    return _is_named_like_a_time(column) and _SURELY_A_TIME.among(column.words)


def _holds_unknown_times(table: TableProfile, column: ColumnProfile) -> bool:
    values = [value for value in column.values if value.strip("0 :./T-")]
    is_named = _says_time(column) or (column.is_text and v.TIME.among(column.words[-1:]))
    return (
        is_named
        and column.name not in table.secrets
        and bool(values)
        and not any(value.startswith(("{", "[")) for value in values)
        and all(sum(map(str.isdecimal, value)) >= _FEWEST_DIGITS for value in values)
        and not _holds_clocks(column)
    )


def _unknown_format(table: TableProfile, column: ColumnProfile) -> str:
    example = shown(next((text for text in column.values if text.strip("0 :./T-")), None))
    return (
        f"values such as {example} cannot be read as times; set "
        f"tables.{table.name}.times.{column.name}.format"
    )


def _is_named_like_a_time(column: ColumnProfile) -> bool:
    words = column.words
    if not words or v.KEY.among(words) or v.MEASURE.among(words):
        return False
    return (
        v.TIME.among(words)
        or words[-1] in ("at", "on", "am")
        or any(word.endswith(v.DATE_ENDINGS) for word in words)
        or names.verb_of(words) == v.CREATE
        or (words[-1].endswith("ed") and names.verb_of(words) is not None)
    )


def _clock_for(
    table: TableProfile, date: ColumnProfile, dates: dict[str, Recognition]
) -> ColumnProfile | None:
    """The time of day for a column of dates: the one named like it, or else the next column."""
    if not _holds_days(date, dates[date.name]):
        return None
    columns = [column for column in table.columns.values() if column.filled]
    stems = {_stem(table.columns[name], v.DATE_ENDINGS) for name in dates}
    following = None
    for position, column in enumerate(columns):
        if column is date or not _holds_clocks(column):
            continue
        own = _stem(column, v.CLOCK_ENDINGS)
        if own == _stem(date, v.DATE_ENDINGS) or (not own and len(dates) == 1):
            return column
        if position and columns[position - 1] is date and own not in stems:
            following = column
    return following


def _holds_days(column: ColumnProfile, found: Recognition) -> bool:
    clocks = (re.search(r"[T ](\d\d?:\d\d(:\d\d)?)", text) for text in column.values)
    at_midnight = all(clock and not clock[1].strip("0:") for clock in clocks)
    return found.type is ValueType.DATE or at_midnight


def _holds_clocks(column: ColumnProfile) -> bool:
    if column.column.type in (ValueType.LOCAL_TIME, ValueType.DURATION):
        return True
    texts = [value.replace("T", " ") for value in column.values if value.strip()]
    is_named = v.TIME.among(column.words) or "".join(column.words).endswith(v.CLOCK_ENDINGS)
    if texts and all(DURATION_CLOCK.match(text.strip()) for text in column.values if text.strip()):
        return is_named
    is_shaped = any(len(text) > 4 for text in texts) and all(map(_CLOCK_LIKE.fullmatch, texts))
    return is_shaped and (is_named or all(":" in text for text in texts))


def _stem(column: ColumnProfile, endings: tuple[str, ...]) -> str:
    text = "".join(v.TIME.removed_from(column.words))
    return next((text.removesuffix(end) for end in endings if text.endswith(end)), text)


def _read(
    db: Connection,
    table: TableProfile,
    sources: list[ColumnProfile],
    found: Recognition,
    formats: tuple[str, ...] = (),
) -> TimeProfile | None:
    first = sources[0]
    rule: dict[str, Any] = {}
    name = first.name
    if found.cast and len(sources) == 1:
        return TimeProfile(name, (name,), first.words, f"({found.cast})::TIMESTAMP", rule, [])
    if len(sources) > 1:
        name = table.new_name("_".join(source.name for source in sources))
        rule["from"] = [source.name for source in sources]
    if found.needs_format:
        rule["format"] = found.candidates[0] if found.candidates else found.format
    if formats:
        rule["format"] = list(formats)
    if found.is_epoch and "0" in first.values:
        rule["null_values"] = [0]
    try:
        reading = read_time(
            db,
            table.sql,
            table=table.name,
            name=name,
            sources=[source.column for source in sources],
            key=(),
            rule=TimeRule(
                format=formats or rule.get("format"), null_values=(*rule.get("null_values", ()),)
            ),
            default_zone="UTC",
            on_bad="skip",
        )
    except R2egError as error:
        if len(sources) == 1:
            table.unreadable_times[name] = str(error).removeprefix(f"{table.name}.{name}: ")[:-1]
        return None
    doubts = []
    if found.format in _TAKEN_FOR:
        doubts.append(
            Notice("day numbers", f"its numbers are taken for {_TAKEN_FOR[found.format]}")
        )
    if count := reading.unreadable:
        if len(sources) > 1 and count * 10 > table.rows:
            return None
        if len(sources) == 1 and not formats and (found.is_epoch or "format" not in rule):
            several = tuple(several_formats(db, table.sql, first.column))
            if len(several) > 1 and len(set(map(day_month_order, several)) - {""}) < 2:
                return _read(db, table, sources, found, several)
        rule["on_bad_time"] = "skip"
        message = f"{counted(count, 'value')} cannot be read as a time, and will be skipped"
        doubts.append(Notice("unreadable time", message))
    read = TimeProfile(
        name,
        tuple(s.name for s in sources),
        first.words,
        f"({reading.sql})::TIMESTAMP",
        rule,
        doubts,
    )
    read.candidates, read.order = found.candidates, day_month_order(found.format)
    return read


def _measure(db: Connection, table: TableProfile) -> None:
    if not table.times:
        return
    cells = ", ".join(f"{read.sql} AS t{position}" for position, read in enumerate(table.times))
    if table.rows <= _SAMPLE_ROWS:
        rows = db.execute(f"SELECT {cells} FROM {table.sql}").fetchall()
    else:
        rows = db.execute(
            f"SELECT {cells} FROM (FROM {table.sample_sql} "
            f"ORDER BY {SHUFFLED} LIMIT {_SAMPLE_ROWS})"
        ).fetchall()
    for position, read in enumerate(table.times):
        read.sample = [None if _is_placeholder(row[position]) else row[position] for row in rows]
        real = [moment for moment in read.sample if moment]
        if table.rows <= _SAMPLE_ROWS and len(real) == sum(
            row[position] is not None for row in rows
        ):
            read.filled, read.first, read.last = (
                len(real),
                min(real, default=None),
                max(real, default=None),
            )
        else:
            _measure_all_rows(db, table, read)
        read.has_clock = any(moment.time() != time() for moment in real)
        if not read.filled and "on_bad_time" in read.rule:
            source = table.columns[read.sources[0]]
            table.unreadable_times[read.name] = _unknown_format(table, source)


def _is_placeholder(moment: datetime | None) -> bool:
    return moment is None or (not 1901 <= moment.year <= 2098 or moment.date() in _EPOCHS)


def _measure_all_rows(db: Connection, table: TableProfile, read: TimeProfile) -> None:
    source = table.columns[read.sources[0]]
    odd = is_placeholder_sql("t")
    read.filled, read.first, read.last, count, placeholders = one_row(
        db,
        f"SELECT count(t) FILTER (NOT odd), min(t) FILTER (NOT odd), max(t) FILTER (NOT odd), "
        f"count(t) FILTER (odd), min(DISTINCT text, {_MOST_PLACEHOLDERS + 1}) FILTER (odd) "
        f"FROM (SELECT *, {odd} AS odd FROM "
        f"(SELECT {read.sql} AS t, {source.text} AS text FROM {table.sql}))",
    )
    if not count or set(placeholders) <= set(read.rule.get("null_values", ())):
        return
    if len(placeholders) > _MOST_PLACEHOLDERS:
        message = f"{counted(count, 'value')} lie far in the past or the future"
        read.doubts.append(Notice("far time", message))
        return
    read.rule["null_values"] = [*read.rule.get("null_values", ()), *placeholders]
    message = f"{counted(count, 'placeholder')} such as {placeholders[0]} mean no time"
    read.doubts.append(Notice("placeholder", message))
