"""OCEL 2.0 as JSON, with an event or object to a line."""

from collections.abc import Iterable
from pathlib import Path

import msgspec

from r2eg.analysis.export.ocel import TYPE_NAMES, Event, Link, Object, Ocel
from r2eg.analysis.export.values import Types


def write_ocel_json(ocel: Ocel, path: Path) -> None:
    ocel.note_cleared_values()
    sections: dict[bytes, Iterable[object]] = {
        b"objectTypes": _types(ocel.object_types),
        b"eventTypes": _types(ocel.event_types),
        b"objects": (_object(ocel, item) for item in ocel.objects()),
        b"events": map(_event, ocel.events()),
    }
    encode = msgspec.json.Encoder().encode
    with path.open("wb") as file:
        for place, (key, items) in enumerate(sections.items()):
            file.write(b'%b"%b": [' % (b",\n" if place else b"{\n", key))
            for number, item in enumerate(items):
                file.write((b",\n" if number else b"\n") + encode(item))
            file.write(b"\n]")
        file.write(b"\n}\n")


def _types(types: dict[str, Types]) -> list[object]:
    return [
        {
            "name": owner,
            "attributes": [{"name": name, "type": TYPE_NAMES[kind]} for name, kind in own.items()],
        }
        for owner, own in types.items()
    ]


def _object(ocel: Ocel, item: Object) -> object:
    values = [
        {
            "name": name,
            "time": time,
            "value": ocel.cleared_text(item.type, name) if text is None else text,
        }
        for time, name, text in item.changes
    ]
    return {"id": item.id, "type": item.type, "attributes": values, **_links(item.links)}


def _event(item: Event) -> object:
    values = [{"name": name, "value": text} for name, text in item.values]
    fixed = {"id": item.id, "type": item.type, "time": item.time}
    return {**fixed, "attributes": values, **_links(item.links)}


def _links(links: list[Link]) -> dict[str, object]:
    return {"relationships": [{"objectId": name, "qualifier": role} for name, _, role in links]}
