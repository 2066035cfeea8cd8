"""OCEL 2.0 in XML."""

from collections import Counter

from r2eg.errors import counted
from r2eg.sources.logs.detecting import LogFile
from r2eg.sources.logs.raw import Kind, RawLog, RawTables, value_type_named
from r2eg.sources.logs.xml import LocalNames, required, stream

SECTIONS = ("object-types", "event-types", "objects", "events")


def read_ocel_xml(log: LogFile, tables: RawTables) -> RawLog:
    reader = _Reader(tables)
    stream(log, reader, wants_text=True)
    reader.raw.warnings += [
        f"{counted(count, f'<{tag}> element')} left out, since OCEL 2.0 has none at that place."
        for tag, count in reader.unknown.items()
    ]
    return reader.raw


class _Reader:
    def __init__(self, tables: RawTables) -> None:
        self.raw = RawLog()
        self.unknown: Counter[str] = Counter()
        self._tables = tables
        self._names = LocalNames()
        self._path: list[str] = []
        self._kind: Kind = "event"
        self._id = ""  # of the type, event or object that is open
        self._owner = 0
        self._value: dict[str, str] | None = None
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = self._names[tag]
        self._path.append(tag)
        match self._path[1:]:
            case ["events" | "objects", "event" | "object", "attributes", "attribute"]:
                required(attributes, tag, "name")
                self._value, self._text = attributes, []
            # The standard's example writes <relationship>, and its schema <object>.
            case ["events", "event", "objects", "relationship" | "object"]:
                self._tables.event_links.add(*self._link(tag, attributes))
            case ["objects", "object", "objects", "relationship" | "object"]:
                self._tables.object_links.add(*self._link(tag, attributes))
            case [] | [_, _, "attributes" | "objects"]:
                pass
            case ["events", "event"]:
                self._kind, self._id = "event", required(attributes, tag, "id")
                kind = required(attributes, tag, "type")
                self._owner = self._tables.events.add(self._id, kind, attributes.get("time"))
            case ["objects", "object"]:
                self._kind, self._id = "object", required(attributes, tag, "id")
                self._owner = self._tables.objects.add(self._id, required(attributes, tag, "type"))
            case ["event-types", "event-type"] | ["object-types", "object-type"]:
                self._kind = "event" if tag == "event-type" else "object"
                self._id = required(attributes, tag, "name")
                self.raw.declared[self._kind].setdefault(self._id, {})
            case [_, "event-type" | "object-type", "attributes", "attribute"]:
                name = required(attributes, tag, "name")
                self.raw.declare(self._kind, self._id, name, attributes.get("type"))
            case [section] if section in SECTIONS:
                pass
            case _:
                self.unknown[tag] += 1

    def text(self, text: str) -> None:
        if self._value is not None:
            self._text.append(text)

    def end(self, tag: str) -> None:
        if self._path.pop() != "attribute" or self._value is None:
            return
        value, self._value = self._value, None
        text = "".join(self._text) or value.get("value", "")
        row = self._owner, value["name"], text, value_type_named(value.get("type"))
        if self._kind == "event":
            self._tables.event_values.add(*row)
        else:
            self._tables.object_values.add(*row, value.get("time"))

    def _link(self, tag: str, attributes: dict[str, str]) -> tuple[str, str, str | None]:
        return self._id, required(attributes, tag, "object-id"), attributes.get("qualifier")
