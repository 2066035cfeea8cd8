"""OCEL 2.0 as XML that the standard's XSD accepts.

That schema wants a link written as <object>, and each attribute name declared for one type only.
"""

from collections.abc import Iterator
from pathlib import Path

from r2eg.analysis.export.ocel import TYPE_NAMES, Event, Link, Object, Ocel
from r2eg.analysis.export.values import Types
from r2eg.analysis.export.xml import Element, XmlWriter, xml_log


def write_ocel_xml(ocel: Ocel, path: Path) -> None:
    ocel.note_cleared_values()
    objects, events = _Declarations(ocel.object_types), _Declarations(ocel.event_types)
    with xml_log(ocel.export, path, {}) as xml:
        xml.section("object-types", objects.elements(xml, "object-type"))
        xml.section("event-types", events.elements(xml, "event-type"))
        xml.section("objects", (_object(xml, ocel, objects, item) for item in ocel.objects()))
        xml.section("events", (_event(xml, events, item) for item in ocel.events()))
    ocel.export.note(
        objects.repeats + events.repeats,
        "attribute",
        "with the name of another type's: OCEL's XML schema lets one type declare a name, so the "
        "values carry their type themselves. Other tools may read them as text.",
    )


class _Declarations:
    def __init__(self, types: dict[str, Types]) -> None:
        self._types = types
        self._owners: dict[str, str] = {}
        for owner, own in types.items():
            for name in own:
                self._owners.setdefault(name, owner)
        self.repeats = sum(map(len, types.values())) - len(self._owners)

    def elements(self, xml: XmlWriter, tag: str) -> Iterator[Element]:
        for owner, own in self._types.items():
            element = xml.element(None, tag, {"name": owner})
            attributes = xml.element(element, "attributes", {})
            for name, kind in own.items():
                if self._owners[name] == owner:
                    xml.element(attributes, "attribute", {"name": name, "type": TYPE_NAMES[kind]})
            yield element

    def naming(self, owner: str, name: str) -> dict[str, str]:
        if self._owners[name] == owner:
            return {"name": name}
        return {"name": name, "type": TYPE_NAMES[self._types[owner][name]]}


def _object(xml: XmlWriter, ocel: Ocel, declared: _Declarations, item: Object) -> Element:
    element = xml.element(None, "object", {"id": item.id, "type": item.type})
    attributes = xml.element(element, "attributes", {})
    for time, name, text in item.changes:
        value = ocel.cleared_text(item.type, name) if text is None else text
        xml.element(
            attributes, "attribute", declared.naming(item.type, name) | {"time": time}, value
        )
    return _with_links(xml, element, item.links)


def _event(xml: XmlWriter, declared: _Declarations, item: Event) -> Element:
    element = xml.element(None, "event", {"id": item.id, "type": item.type, "time": item.time})
    attributes = xml.element(element, "attributes", {})
    for name, text in item.values:
        xml.element(attributes, "attribute", declared.naming(item.type, name), text)
    return _with_links(xml, element, item.links)


def _with_links(xml: XmlWriter, element: Element, links: list[Link]) -> Element:
    objects = xml.element(element, "objects", {})
    for name, kind, qualifier in links:
        xml.element(objects, "object", {"object-id": name, "type": kind, "qualifier": qualifier})
    return element
