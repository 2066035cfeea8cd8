"""OCEL 2.0 in JSON, an event or object at a time."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, TypeVar

import ijson
import msgspec

from r2eg.errors import R2egError, counted
from r2eg.sources.logs.detecting import LogFile
from r2eg.sources.logs.raw import Kind, RawLog, RawTables, Rows
from r2eg.sources.logs.text import text_pieces
from r2eg.values import ValueType

Name = str | int  # some tools write an id as a number
Item = TypeVar("Item")

_NESTED = msgspec.json.Encoder(decimal_format="number")
_BARE_NAN = re.compile(r'("value"\s*:\s*)(NaN|-?Infinity)')
_HALF_CHARACTER = re.compile(r"(?is)(\\ud[89ab]..)(?!\\ud[c-f]).{4}")


class _Declaration(msgspec.Struct):
    name: str
    type: str | None = None


class _Type(msgspec.Struct):
    name: Name
    attributes: list[_Declaration] | None = None


class _Value(msgspec.Struct):
    name: str
    value: Any = None
    time: Name | None = None


class _Link(msgspec.Struct, rename="camel"):
    object_id: Name
    qualifier: Name | None = None


class _Object(msgspec.Struct):
    id: Name
    type: Name
    attributes: list[_Value] | None = None
    relationships: list[_Link] | None = None


class _Event(_Object):
    time: Name | None = None


def read_ocel_json(log: LogFile, tables: RawTables) -> RawLog:
    raw = RawLog()
    sections: dict[str, tuple[type[msgspec.Struct], Callable[[Any], None]]] = {
        "eventTypes": (_Type, lambda item: _declare(raw, "event", item)),
        "objectTypes": (_Type, lambda item: _declare(raw, "object", item)),
        "events": (_Event, lambda item: _add_event(tables, item)),
        "objects": (_Object, lambda item: _add_object(tables, item)),
    }
    # A parser in C for each list is faster than one whose tokens pass through Python.
    found = {key: ijson.sendable_list() for key in sections}
    parsers = [ijson.items_coro(found[key], f"{key}.item") for key in sections]
    seen = dict.fromkeys(sections, 0)
    unknown: Counter[str] = Counter()
    start = ""
    try:
        for text in _with_quoted_nans(_whole_characters(log)):
            start = start or text
            for parser in parsers if text else ():
                parser.send(text.encode())
            for key, (shape, add) in sections.items():
                for item in found[key]:
                    add(_checked(log, item, shape, f"{key}[{seen[key]}]"))
                    seen[key] += 1
                    unknown.update(item.keys() - shape.__struct_fields__)
                found[key].clear()
        for parser in parsers:
            parser.close()
    except (ijson.JSONError, UnicodeError) as error:
        raise R2egError(
            f"{log.path} is not valid JSON: {_cause(error)}. Correct it, or export it again."
        ) from None
    if '"ocel:' in start and not any(seen.values()):
        raise R2egError(f"{log.path} is OCEL 1.0. Convert it to OCEL 2.0, for instance with pm4py.")
    if not any(seen.values()):
        raise R2egError(
            f"{log.path} is JSON, but has no list of `events` or `objects` with anything in it. "
            "Give an OCEL 2.0 file."
        )
    raw.warnings += [
        f"{counted(count, 'value')} left out, since OCEL 2.0 has no key {key!r} at that place."
        for key, count in sorted(unknown.items())
    ]
    return raw


def _whole_characters(log: LogFile) -> Iterator[str]:
    """The parser would turn half of a surrogate pair into a question mark, and say nothing."""
    tail = ""
    for text in text_pieces(log):
        escapes = (tail + text).replace("\\\\", "__")
        if half := _HALF_CHARACTER.search(escapes):
            raise R2egError(f"{log.path} has {half[1]}, which is half a character. Remove it.")
        tail = escapes[-10:]
        yield text


def _with_quoted_nans(pieces: Iterator[str]) -> Iterator[str]:
    """Python's tools write NaN and Infinity bare, which JSON does not allow."""
    held = ""  # the end of a piece, where one may have been cut in two
    for piece in pieces:
        text = _BARE_NAN.sub(r'\1"\2"', held + piece)
        held = text[-64:]
        yield text[:-64]
    yield held


def _cause(error: Exception) -> str:
    """The parser's message has the reason, the text around the place, and an arrow."""
    message = error.args[0]
    text = message.decode(errors="replace") if isinstance(message, bytes) else str(error)
    reason, _, rest = text.partition("\n")
    near = " ".join(rest.partition("(right here)")[0].split())
    return reason.rstrip(".") + (f", near {near!r}" if near else "")


def _checked(log: LogFile, item: Any, shape: type[Item], place: str) -> Item:
    try:
        return msgspec.convert(item, shape)
    except msgspec.ValidationError as error:
        named = f" ({item['id']!r})" if isinstance(item, dict) and "id" in item else ""
        raise R2egError(
            f"{log.path} is not OCEL 2.0 at {place}{named}: {error}. Correct it there."
        ) from None


def _declare(raw: RawLog, kind: Kind, item: _Type) -> None:
    raw.declared[kind].setdefault(str(item.name), {})
    for attribute in item.attributes or ():
        raw.declare(kind, str(item.name), attribute.name, attribute.type)


def _add_event(tables: RawTables, item: _Event) -> None:
    owner = tables.events.add(str(item.id), str(item.type), _text(item.time))
    for value in item.attributes or ():
        tables.event_values.add(owner, value.name, *_hinted(value.value))
    _add_links(tables.event_links, item)


def _add_object(tables: RawTables, item: _Object) -> None:
    owner = tables.objects.add(str(item.id), str(item.type))
    for value in item.attributes or ():
        tables.object_values.add(owner, value.name, *_hinted(value.value), _text(value.time))
    _add_links(tables.object_links, item)


def _add_links(links: Rows, item: _Object) -> None:
    for link in item.relationships or ():
        links.add(str(item.id), str(link.object_id), _text(link.qualifier))


def _text(value: Name | None) -> str | None:
    return None if value is None else str(value)


def _hinted(value: object) -> tuple[str | None, str | None]:
    match value:
        case None:
            return None, None
        case str():
            return value, ValueType.TEXT
        case bool():
            return str(value).lower(), ValueType.BOOLEAN
        case int():
            return str(value), ValueType.INTEGER
        case Decimal():
            return str(value), ValueType.FLOAT
        case _:
            return _NESTED.encode(value).decode(), ValueType.TEXT
