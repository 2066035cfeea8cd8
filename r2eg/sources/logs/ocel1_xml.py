"""OCEL 1.0 in XML, which is written with XES's elements."""

import json
import re
from dataclasses import dataclass, field

from r2eg.sources.logs.detecting import LogFile
from r2eg.sources.logs.raw import RawLog, RawTables, value_type_named
from r2eg.sources.logs.text import utf8_chunks
from r2eg.sources.logs.xml import LocalNames, Misshapen, refuse_depth, stream

_SIGNS = re.compile(
    r"""<global\s+scope=["'](?:log|object)["']|<list\s+key=["'](?:ocel:)?o(?:v?map)["']"""
)
_ITEM_DEPTH = 3


def is_ocel1_xml(log: LogFile) -> bool:
    head = next(utf8_chunks(log), b"").decode()
    return bool(_SIGNS.search(head)) and "<trace" not in head


def read_ocel1_xml(log: LogFile, tables: RawTables) -> RawLog:
    stream(log, _Reader(tables), tables)
    return RawLog(has_fillers=True)


@dataclass(slots=True)
class _Element:
    tag: str
    key: str
    value: str | None
    children: list["_Element"] = field(default_factory=list)

    def content(self) -> object:
        if self.value is not None:
            return self.value
        return [[child.key, child.content()] for child in self.children]

    def as_value(self) -> tuple[str, str, str | None]:
        if self.value is None:
            return self.key, json.dumps(self.content(), ensure_ascii=False), "string"
        return self.key, self.value, value_type_named(self.tag)


class _Reader:
    def __init__(self, tables: RawTables) -> None:
        self._tables = tables
        self._names = LocalNames()
        self._open: list[_Element] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element = _Element(self._names[tag], attributes.get("key", ""), attributes.get("value"))
        if len(self._open) >= _ITEM_DEPTH:
            self._open[-1].children.append(element)
            refuse_depth(len(self._open))
        self._open.append(element)

    def end(self, tag: str) -> None:
        item = self._open.pop()
        if len(self._open) == _ITEM_DEPTH - 1 and self._open[-1].tag != "global":
            self._add(item)

    def _add(self, item: _Element) -> None:
        tables = self._tables
        parts = {child.key.removeprefix("ocel:"): child for child in item.children}

        def text(key: str) -> str | None:
            return parts.pop(key).value if key in parts else None

        def listed(key: str) -> list[_Element]:
            return parts.pop(key).children if key in parts else []

        name = text("id")
        if item.tag == "event":
            owner = tables.events.add(name, text("activity"), text("timestamp"))
            for link in listed("omap"):
                tables.event_links.add(name, link.value, None)
            for value in (*listed("vmap"), *parts.values()):
                tables.event_values.add(owner, *value.as_value(), None)
        elif item.tag == "object":
            owner = tables.objects.add(name, text("type"))
            for value in (*listed("ovmap"), *parts.values()):
                tables.object_values.add(owner, *value.as_value(), None)
        else:
            raise Misshapen(f"OCEL 1.0 has no <{item.tag}> at this place. Correct it.")
