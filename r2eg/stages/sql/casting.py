"""Text as typed values, for sources that hold only text: log files and tables of changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from r2eg.catalog import Column
from r2eg.duck import Connection, one_row
from r2eg.errors import counted
from r2eg.staging.times import to_utc_sql
from r2eg.staging.times.parsing import let
from r2eg.values import ValueType

_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?"
_CLOCK = r"\d\d?:\d\d(:\d\d(\.\d+)?)?"
_OFFSET = r"(Z| UTC|[+-](0\d|1[0-8])(:?[0-5]\d)?)"
_LOCAL = f"{_DATE}([T ]{_CLOCK})?"
_ZONED = f"{_DATE}[T ]{_CLOCK}{_OFFSET}"
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_NOUNS = {
    ValueType.INTEGER: "an integer of 64 bits",
    ValueType.FLOAT: "a float",
    ValueType.BOOLEAN: "true or false",
    ValueType.DATE: "an ISO date",
    ValueType.LOCAL_TIME: "a time of day",
    ValueType.LOCAL_DATETIME: "an ISO time with no offset",
    ValueType.DATETIME: "an ISO time",
}
_LONGEST_SHOWN = 60


def cast_sql(text: str, value_type: ValueType, zone: str) -> str:
    """NULL for text that is not exactly such a value. DuckDB's own casts round and guess."""
    value = f"trim({text})"

    def matching(pattern: str, result: str) -> str:
        return f"CASE WHEN regexp_full_match({value}, '{pattern}') THEN {result} END"

    match value_type:
        case ValueType.TEXT:
            return text
        case ValueType.INTEGER:
            return matching(r"[+-]?\d+(\.0*)?", f"try_cast({value} AS BIGINT)")
        case ValueType.FLOAT:
            number = f"try_cast({value} AS DOUBLE)"
            exact = f"try_cast({number} AS HUGEINT) = try_cast({value} AS HUGEINT)"
            return (
                f"CASE WHEN regexp_full_match({value}, '[+-]?\\d+') "
                f"THEN if({exact}, {number}, NULL) "
                f"WHEN regexp_full_match({value}, '{_NUMBER}') AND isfinite({number}) "
                f"OR regexp_full_match({value}, '(?i)nan|[+-]?inf(inity)?') THEN {number} END"
            )
        case ValueType.BOOLEAN:
            return (
                f"CASE WHEN lower({value}) IN ('true', 't', 'yes', 'y', '1', '1.0') THEN true "
                f"WHEN lower({value}) IN ('false', 'f', 'no', 'n', '0', '0.0') THEN false END"
            )
        case ValueType.DATE:
            midnight = _DATE + r"([T ]00:00(:00(\.0+)?)?)?"
            return _in_calendar(matching(midnight, f"try_cast({value} AS DATE)"))
        case ValueType.LOCAL_TIME:
            return matching(_CLOCK, f"try_cast({value} AS TIME)")
        case ValueType.LOCAL_DATETIME:
            return _in_calendar(matching(_LOCAL, f"try_cast({value} AS TIMESTAMP)"))
        case ValueType.DATETIME:
            local = matching(_LOCAL, f"try_cast({value} AS TIMESTAMP)")
            zoned = matching(_ZONED, f"make_timestamp(epoch_us(try_cast({value} AS TIMESTAMPTZ)))")
            return _in_calendar(
                f"coalesce({zoned}, {to_utc_sql(local, ValueType.LOCAL_DATETIME, zone)})"
            )
        case _:
            return f"NULL::{value_type.duckdb}"


def _in_calendar(moment: str) -> str:
    """An offset can carry a time out of the years that ISO text and Python hold."""
    return let("t", moment, "CASE WHEN year(t) BETWEEN 1 AND 9999 THEN t END")


def blank_sql(text: str) -> str:
    """What stands for no value where a number, a flag or a time belongs."""
    return f"lower(trim({text})) IN ('', 'null', 'none', 'nat')"


def too_precise_sql(text: str) -> str:
    return rf"regexp_matches({text}, ':\d\d\.\d{{6}}0*[1-9]')"


def shown(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…")


@dataclass(frozen=True)
class Typed:
    columns: tuple[Column, ...]
    warnings: list[str]


def settle_types(
    db: Connection, owner: str, values: str, wanted: Sequence[Column], zone: str
) -> Typed:
    """A column has the wanted type if all its values fit. If not, it gets one that loses nothing.

    `values` is a FROM clause with `place`, a place in `wanted`, and the text `value`.
    """
    places: dict[str, list[str]] = {}  # by the SQL that casts them
    for place, column in enumerate(wanted):
        if column.type is not ValueType.TEXT:
            cast = cast_sql("value", column.type, column.assumed_zone or zone)
            places.setdefault(cast, []).append(str(place))
    if not places:
        return Typed(tuple(wanted), [])
    cases = " ".join(
        f"WHEN place IN ({', '.join(alike)}) THEN {cast} IS NULL" for cast, alike in places.items()
    )
    timed = [str(place) for place, column in enumerate(wanted) if column.type.is_moment]
    cut = f"place IN ({', '.join(timed)}) AND {too_precise_sql('value')}" if timed else "false"
    found = db.execute(
        "SELECT place, count(*) FILTER (unfit), min(value) FILTER (unfit), count(*) FILTER (cut) "
        f"FROM (SELECT place, value, CASE {cases} END AS unfit, {cut} AS cut FROM {values} "
        f"WHERE NOT {blank_sql('value')}) WHERE unfit OR cut GROUP BY place ORDER BY place"
    ).fetchall()
    columns, warnings = list(wanted), []
    for place, unfit, example, too_precise in found:
        column, subject = wanted[place], f"{owner}.{wanted[place].name}"
        if not unfit:
            warnings.append(f"{subject}: {counted(too_precise, 'time')} cut to microseconds.")
            continue
        widen = column.type is ValueType.INTEGER and _all_floats(db, values, place)
        columns[place] = replace(column, type=ValueType.FLOAT if widen else ValueType.TEXT)
        warnings.append(
            f"{subject} is kept as {'floats' if widen else 'text'}: it has "
            f"{counted(unfit, 'value')} that cannot be read as "
            f"{_NOUNS.get(column.type, column.type)}, such as {shown(example)}."
        )
    return Typed(tuple(columns), warnings)


def _all_floats(db: Connection, values: str, place: int) -> bool:
    (filled, floats) = one_row(
        db,
        f"SELECT count(*), count({cast_sql('value', ValueType.FLOAT, 'UTC')}) FROM {values} "
        f"WHERE place = {place} AND NOT {blank_sql('value')}",
    )
    return bool(filled == floats)
