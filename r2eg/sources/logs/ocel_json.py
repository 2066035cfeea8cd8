"""OCEL 2.0 in JSON, some thousands of events or objects at a time."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from r2eg.errors import R2egError, counted
from r2eg.sources.background import read_ahead
from r2eg.sources.logs import ocel1_json
from r2eg.sources.logs.detecting import LogFile
from r2eg.sources.logs.json_runs import Run, decoded, runs_of
from r2eg.sources.logs.raw import Kind, RawLog, RawTables, hinted
from r2eg.sources.logs.rows import Rows
from r2eg.values import ValueType

Name = str | int  # some tools write an id as a number


class _Strict(msgspec.Struct, forbid_unknown_fields=True, gc=False, rename="camel"):
    pass


class _Declaration(_Strict):
    name: str
    type: str | None = None


class _Type(_Strict):
    name: Name
    attributes: list[_Declaration] | None = None


class _Value(_Strict):
    name: str
    value: Any = None
    time: Name | None = None


class _Link(_Strict):
    object_id: Name
    qualifier: Name | None = None


class _Object(_Strict):
    id: Name
    type: Name
    attributes: list[_Value] | None = None
    relationships: list[_Link] | None = None


class _Event(_Object):
    time: Name | None = None


_PRINTED_AS_THEY_ARE: dict[type, str] = {
    str: ValueType.TEXT.value,
    int: ValueType.INTEGER.value,
    Decimal: ValueType.FLOAT.value,
}
_SHAPES: dict[str, Any] = {
    "eventTypes": _Type,
    "objectTypes": _Type,
    "events": _Event,
    "objects": _Object,
}


def read_ocel_json(log: LogFile, tables: RawTables) -> RawLog:
    reader = _Reader(log, tables)
    for run in read_ahead(runs_of(log)):
        if run.key in _SHAPES and run.text.startswith(b"["):
            reader.add(run)
        elif run.key in ocel1_json.SECTIONS:
            ocel1_json.add_members(log, run, tables, reader.unknown)
            reader.raw.has_fillers = True
        else:
            decoded(log, run.text)
    if not (any(reader.seen.values()) or tables.events.count or tables.objects.count):
        raise R2egError(
            f"{log.path} is JSON, but has no list of `events` or `objects` with anything in it. "
            "Give an OCEL file."
        )
    reader.raw.warnings += [
        f"{counted(count, 'value')} left out, since OCEL has no key {key!r} at that place."
        for key, count in sorted(reader.unknown.items())
    ]
    return reader.raw


class _Reader:
    def __init__(self, log: LogFile, tables: RawTables) -> None:
        self.raw = RawLog()
        self.seen: Counter[str] = Counter()
        self.unknown: Counter[str] = Counter()
        self._log, self._tables = log, tables

    def add(self, run: Run) -> None:
        items, tables = self._items(run), self._tables
        self.seen[run.key] += len(items)
        if run.key == "events":
            ids, times = _texts([e.id for e in items]), _texts([e.time for e in items])
            first = tables.events.extend(ids, _texts([e.type for e in items]), times)
            tables.event_values.extend(*_values(items, first)[:-1], None)
            _add_links(tables.event_links, items, ids)
        elif run.key == "objects":
            ids = _texts([o.id for o in items])
            first = tables.objects.extend(ids, _texts([o.type for o in items]))
            tables.object_values.extend(*_values(items, first))
            _add_links(tables.object_links, items, ids)
        else:
            for item in items:
                self._declare("event" if run.key == "eventTypes" else "object", item)

    def _items(self, run: Run) -> Any:
        shape = _SHAPES[run.key]
        try:
            return msgspec.json.Decoder(list[shape], float_hook=Decimal).decode(run.text)  # type: ignore[valid-type]
        except (msgspec.DecodeError, UnicodeError):
            items = enumerate(decoded(self._log, run.text), self.seen[run.key])
            return [self._checked(item, shape, f"{run.key}[{at}]") for at, item in items]

    def _checked(self, item: Any, shape: Any, position: str) -> Any:
        self._drop_unknown_keys(item, shape)
        try:
            return msgspec.convert(item, shape)
        except msgspec.ValidationError as error:
            named = f" ({item['id']!r})" if isinstance(item, dict) and "id" in item else ""
            raise R2egError(
                f"{self._log.path} is not OCEL 2.0 at {position}{named}: {error}. Correct it there."
            ) from None

    def _drop_unknown_keys(self, item: Any, shape: Any) -> None:
        if not isinstance(item, dict):
            return
        for key in item.keys() - shape.__struct_encode_fields__:
            self.unknown[key] += 1
            del item[key]
        attribute = _Declaration if shape is _Type else _Value
        for key, inner in (("attributes", attribute), ("relationships", _Link)):
            for each in item[key] if isinstance(item.get(key), list) else ():
                self._drop_unknown_keys(each, inner)

    def _declare(self, kind: Kind, item: _Type) -> None:
        self.raw.declared[kind].setdefault(str(item.name), {})
        for attribute in item.attributes or ():
            self.raw.declare(kind, str(item.name), attribute.name, attribute.type)


def _values(items: Sequence[_Object], first: int) -> tuple[Any, ...]:
    """The columns of their values: owner, name, value, hint and time."""
    values = [value for item in items for value in item.attributes or ()]
    counts = [len(item.attributes or ()) for item in items]
    written = [value.value for value in values]
    texts: list[str | None] = list(map(str, written))
    hints = list(map(_PRINTED_AS_THEY_ARE.get, map(type, written)))
    for at in [at for at, hint in enumerate(hints) if hint is None] if None in hints else ():
        texts[at], hints[at] = hinted(written[at])
    owners = np.repeat(np.arange(first, first + len(items)), counts)
    return owners, [v.name for v in values], texts, hints, _texts([v.time for v in values])


def _add_links(rows: Rows, items: Sequence[_Object], ids: pa.Array) -> None:
    links = [link for item in items for link in item.relationships or ()]
    sources = np.repeat(np.arange(len(items)), [len(item.relationships or ()) for item in items])
    targets = _texts([link.object_id for link in links])
    rows.extend(ids.take(sources), targets, _texts([link.qualifier for link in links]))


def _texts(names: list[Name | None]) -> pa.Array:
    try:
        return pa.array(names, pa.string())
    except pa.ArrowException:
        return pa.array([None if name is None else str(name) for name in names], pa.string())
