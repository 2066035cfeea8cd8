"""How a value travels to the server, and the digest by which a change in it is noticed.

Times travel as the text that the importer is given, so both make the same value of it and the
driver's own conversions play no part. A digest is taken in SQL of a build and in Python of what
a server returns; the two spell each value alike.
"""

import functools
import hashlib
from collections.abc import Sequence

from r2eg.base.quoting import cypher
from r2eg.base.values import ValueType, joined_text_sql, text_sql
from r2eg.graph.tables import Property

_TEXT_TIMES = (ValueType.DATE, ValueType.LOCAL_TIME, ValueType.LOCAL_DATETIME, ValueType.DATETIME)
_SCALARS: dict[type, ValueType] = {
    str: ValueType.TEXT,
    int: ValueType.INTEGER,
    float: ValueType.FLOAT,
    bool: ValueType.BOOLEAN,
}


def sent_sql(item: Property) -> str:
    """SQL for the parameter that `received_cypher` makes the value of."""
    if item.type is ValueType.DURATION:
        return f"CASE WHEN {item.sql} IS NOT NULL THEN {_duration_parts_sql(item.sql)} END"
    return text_sql(item.sql, item.type) if item.type in _TEXT_TIMES else item.sql


def received_cypher(parameter: str, value_type: ValueType) -> str:
    if value_type is ValueType.DURATION:
        return (
            f"CASE WHEN {parameter} IS NOT NULL THEN duration({{months: {parameter}[0], "
            f"days: {parameter}[1], seconds: {parameter}[2] / 1000000, "
            f"microseconds: {parameter}[2] % 1000000}}) END"
        )
    return f"{value_type}({parameter})" if value_type in _TEXT_TIMES else parameter


def size_sql(item: Property) -> str:
    """About how many bytes a value takes beyond what any value does."""
    if item.type is ValueType.BYTES:
        return f"octet_length({item.sql})"
    if item.type.is_list:
        return f"strlen({item.sql}::VARCHAR) + 16 * len({item.sql})"
    return f"strlen({item.sql})" if item.type is ValueType.TEXT else "0"


def identity_sql(properties: Sequence[Property], identity: Sequence[str]) -> str:
    """One text that tells apart the relationships of a kind between two nodes."""
    columns = {item.name: item.sql for item in properties}
    return joined_text_sql([columns[name] for name in identity]) if identity else "''"


def identity_cypher(relationship: str, identity: Sequence[str]) -> str:
    parts = [f"{relationship}.{cypher.name(name)}" for name in identity]
    if len(parts) > 1:  # an analyst's relationship can have anything there
        parts = [f"CASE WHEN {part} IS :: STRING THEN {part} END" for part in parts]
        parts = [rf"replace(replace({part}, '\\', '\\\\'), '|', '\\|')" for part in parts]
    return " + '|' + ".join(parts) or "''"


def digest_sql(properties: Sequence[Property]) -> str:
    """An absent property leaves no trace, so a new column that is all NULL changes nothing."""
    fields = [_field_sql(item) for item in sorted(properties, key=lambda item: item.name)]
    if not fields:
        return f"{digest([], [])}::UBIGINT"
    # Not `hash`, which takes 0.0 for -0.0 and a month for 30 days, and changes between versions.
    return f"('0x' || left(sha1(concat({', '.join(fields)})), 16))::UBIGINT"


def _field_sql(item: Property) -> str:
    """Arguments for `concat`, which passes over NULL. Joining them first is slower."""
    tag, value = _tag(item.name, item.type), item.sql
    if item.type is not ValueType.TEXT:
        return f"'{tag}' || {_spelling_sql(value, item.type)}"
    tag, colon = (f"CASE WHEN {value} IS NOT NULL THEN '{text}' END" for text in (tag, ":"))
    return f"{tag}, strlen({value}), {colon}, {value}"


def digest(names: Sequence[str], values: Sequence[object]) -> int:
    """`names` are sorted, and `values` are what `stored_cypher` gives for them."""
    fields = []
    for name, value in zip(names, values, strict=True):
        if type(value) is str:  # as most are
            fields.append(f"{_tag(name, 'string')}{len(value.encode())}:{value}")
        elif value is not None:
            value_type, text = _spelling(value)
            fields.append(_tag(name, value_type) + text)
    whole = hashlib.sha1("".join(fields).encode(), usedforsecurity=False).digest()
    return int.from_bytes(whole[:8], "big")


def stored_cypher(element: str, names: str) -> str:
    """A list of an element's properties. A time comes as a map from its type to whole numbers."""
    micros = "v.epochSeconds * 1000000 + v.microsecond"
    local = "datetime({datetime: v, timezone: 'Z'}).epochSeconds * 1000000 + v.microsecond"
    of_day = "((v.hour * 60 + v.minute) * 60 + v.second) * 1000000 + v.microsecond"
    length = "v.months + ',' + v.days + ',' + (v.seconds * 1000000 + v.microsecondsOfSecond)"
    # r2eg writes neither nanoseconds nor zones, so a time that has one must come out different.
    return f"""[v IN [name IN {names} | {element}[name]] | CASE
        WHEN v IS :: STRING THEN v
        WHEN v IS :: ZONED DATETIME THEN {{datetime: CASE
            WHEN v.nanosecond % 1000 = 0 AND v.timezone = 'Z' THEN {micros} END}}
        WHEN v IS :: LOCAL DATETIME THEN {{localdatetime: CASE
            WHEN v.nanosecond % 1000 = 0 THEN {local} END}}
        WHEN v IS :: DATE THEN {{date: v.year * 10000 + v.month * 100 + v.day}}
        WHEN v IS :: LOCAL TIME THEN {{localtime: CASE
            WHEN v.nanosecond % 1000 = 0 THEN {of_day} END}}
        WHEN v IS :: DURATION THEN {{duration: CASE
            WHEN v.nanosecondsOfSecond % 1000 = 0 THEN {length} END}}
        ELSE v END]"""


@functools.cache
def _tag(name: str, value_type: str) -> str:
    return ";" + hashlib.sha256(f"{value_type} {name}".encode()).hexdigest()[:8]


def _spelling_sql(value: str, value_type: ValueType) -> str:
    match value_type:
        case ValueType.TEXT:
            return f"strlen({value})::VARCHAR || ':' || {value}"
        case ValueType.FLOAT:
            return f"CASE WHEN isnan({value}) THEN 'nan' ELSE printf('%.16e', {value}) END"
        case ValueType.BYTES:
            return f"lower(hex({value}))"
        case ValueType.DATE:
            return f"(year({value}) * 10000 + month({value}) * 100 + day({value}))::VARCHAR"
        case ValueType.LOCAL_TIME | ValueType.LOCAL_DATETIME | ValueType.DATETIME:
            return f"epoch_us({value})::VARCHAR"
        case ValueType.DURATION:
            parts = f"array_to_string({_duration_parts_sql(value)}, ',')"
            return f"CASE WHEN {value} IS NOT NULL THEN {parts} END"
        case _ if value_type.is_list:
            item = _spelling_sql("x", ValueType(value_type.removesuffix("[]")))
            return f"array_to_string(list_transform({value}, lambda x: {item}), ',')"
        case _:
            return f"{value}::VARCHAR"


def _spelling(value: object) -> tuple[str, str]:
    """A stored value's type, and the text that `_spelling_sql` gives for it."""
    match value:
        case str():
            return ValueType.TEXT, f"{len(value.encode())}:{value}"
        case dict():
            ((value_type, numbers),) = value.items()
            return value_type, str(numbers)
        case float():
            return ValueType.FLOAT, f"{value:.16e}"
        case int():
            return _SCALARS[type(value)], str(value).lower()
        case bytes() | bytearray():
            return ValueType.BYTES, value.hex()
        case [first, *_] if type(first) in _SCALARS:
            return f"{_SCALARS[type(first)]}[]", ",".join(_spelling(item)[1] for item in value)
        case _:
            return "a type that r2eg does not write", ""


def _duration_parts_sql(value: str) -> str:
    micros = f"(hour({value}) * 60 + minute({value})) * 60000000 + microsecond({value})"
    return f"[year({value}) * 12 + month({value}), day({value}), {micros}]"
