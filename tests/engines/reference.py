"""The graphs of docs/graphs.md, computed naively. It shares no code with r2eg.

A database is {table: {"key": [...], "links": [...], "rows": [{column: value}]}}. A path is a list
of (direction, table, key name or None), and an activity a list of texts and [column] items.
"""

import hashlib
import itertools
import json
import statistics
from collections import Counter, defaultdict
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo


def md5(text):
    return hashlib.md5(text.encode()).hexdigest()


def piece(*parts):
    return md5(json.dumps(parts, sort_keys=True))[:6]


def text(value):
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime):
        moment = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
        written = moment.isoformat().rstrip("0") if moment.microsecond else moment.isoformat()
        return written + ("Z" if value.tzinfo else "")
    return str(value)


def joined(parts, separator="|"):
    if len(parts) == 1:
        return parts[0]
    return separator.join(
        p.replace("\\", "\\\\").replace(separator, "\\" + separator) for p in parts
    )


class Reference:
    def __init__(self, database, config, model):
        self.database, self.config, self.model = database, config, model
        self.log = config["log"]["name"]
        self.prefix = piece("log", self.log)
        self.entries = {entry["label"]: entry for entry in config["entity"]}
        self.nodes, self.relationships = {}, Counter()
        self.entities = {}  # _id → (type, id, has DF)
        self.correlated = defaultdict(list)  # an entity's _id → its events, in order
        self.members = {}
        self.events = sorted(self.all_events(), key=lambda event: event["order"])
        self.node(self.prefix, "Log", ID=self.log)
        self.add_entities()
        self.add_relations()
        self.add_events()

    def node(self, node_id, label, /, **properties):
        assert node_id not in self.nodes
        present = {name: value for name, value in properties.items() if value is not None}
        self.nodes[node_id] = (label, {"_id": node_id, **present})

    def relate(self, kind, source, target, **properties):
        self.relationships[kind, source, target, tuple(sorted(properties.items()))] += 1

    def rows(self, table):
        return self.database[table]["rows"]

    def key(self, table):
        return self.entries[table].get("id_column") or self.database[table]["key"]

    def hash(self, table, number):
        row = self.rows(table)[number]
        if key := self.database[table]["key"] or self.key(table):
            return md5(f"k{len(table)}:{table}" + joined([text(row[c]) for c in key]))[:16]
        # A keyless row is hashed as the source holds it, and SQLite holds times as text.
        cells = {
            c: str(v) if isinstance(v, date) else text(v) for c, v in row.items() if v is not None
        }
        content = md5("".join(f"{len(c)}:{c}{len(v)}:{v}" for c, v in sorted(cells.items())))
        copy = sum(repr(other) == repr(row) for other in self.rows(table)[: number + 1])
        return md5(f"r{len(table)}:{table}{content}{copy}")[:16]

    def entity_id(self, table, number):
        return self.prefix + self.hash(table, number)

    def reach(self, table, number, path):
        here = {number}
        for direction, target, name in path:
            child, parent = (table, target) if direction == ">" else (target, table)
            pairs = {
                pair
                for link in self.database[child]["links"]
                if link["parent"] == parent and name in (None, ",".join(link["columns"]))
                for pair in matches(self.database, child, link)
            }
            if direction == "<":
                pairs = {(b, a) for a, b in pairs}
            table, here = target, {b for a, b in pairs if a in here}
        return {self.entity_id(table, reached) for reached in here}

    def moment(self, value):
        if value is None:
            return None
        if not isinstance(value, datetime):
            value = datetime(value.year, value.month, value.day)
        zone = ZoneInfo(self.config["log"].get("timezone", "UTC"))
        return (value if value.tzinfo else value.replace(tzinfo=zone)).astimezone(UTC)

    def all_events(self):
        for position, (table, entry) in enumerate(self.entries.items()):
            seen = Counter()
            for place, definition in enumerate(entry["event"]["create_from"]):
                kind = piece("definition", table, definition["start_column"], definition["when"])
                seen[kind] += 1
                for number, row in enumerate(self.rows(table)):
                    wanted = all(row[c] in values for c, values in definition["when"].items())
                    if wanted and row[definition["start_column"]] is not None:
                        event = self.event(table, number, definition)
                        event["_id"] = (
                            self.prefix + piece(kind, seen[kind]) + self.hash(table, number)
                        )
                        tie = self.tie(table, number)
                        event["order"] = (event["start"], definition["rank"], position, tie, place)
                        yield event

    def tie(self, table, number):
        row, column = self.rows(table)[number], self.entries[table].get("order_column")
        first = () if column is None else (1,) if row[column] is None else (0, row[column])
        return first, [row[c] for c in self.key(table)] or [self.hash(table, number)]

    def event(self, table, number, definition):
        entry, row = self.entries[table], self.rows(table)[number]
        entities = set() if entry["events_only"] else {self.entity_id(table, number)}
        for path in definition.get("related_entities", entry["event"]["related_entities"]):
            entities |= self.reach(table, number, path)
        shown = {c: "(none)" if value is None else text(value) for c, value in row.items()}
        parts = definition["activity"] or [definition["start_column"]]
        activity = "".join(shown[part[0]] if isinstance(part, list) else part for part in parts)
        classified = [c for names in self.config["classes"] for c in names if c in row]
        return {
            "activity": activity,
            "shown": {**shown, "Activity": activity},
            "start": self.moment(row[definition["start_column"]]),
            "end": self.moment(row[definition.get("end_column", definition["start_column"])]),
            "attributes": {c: row[c] for c in [*definition["attributes"], *classified]},
            "entities": entities,
        }

    def add_entity(self, node_id, kind, raw, has_df, attributes):
        ids = {"ID": raw} if self.model == "ekg" else {"IDraw": raw, "IDLog": self.log + raw}
        own = {"EntityType": kind, "uID": kind + self.log + raw, "Log": self.log}
        self.node(node_id, "Entity", **own, **ids, **attributes)
        self.entities[node_id] = (kind, raw, has_df)

    def things(self):
        return [table for table, entry in self.entries.items() if not entry["events_only"]]

    def add_entities(self):
        for table in self.things():
            for number, row in enumerate(self.rows(table)):
                raw = joined([text(row[c]) for c in self.key(table)])
                self.add_entity(
                    self.entity_id(table, number), table, raw, self.entries[table]["df"], row
                )

    def add_relations(self):
        relations = list(self.config["relations"])
        for table in self.things():
            links = self.database[table]["links"]
            for link in (link for link in links if link["parent"] in self.things()):
                key, parent = ",".join(link["columns"]), link["parent"]
                several = sum(other["parent"] == parent for other in links) > 1
                name = f"{table}-{parent}" + (f"[{key}]" if several else "")
                relations.append({"name": name, "from": table, "path": [(">", parent, key)]})
        for relation in relations:
            for number in range(len(self.rows(relation["from"]))):
                a = self.entity_id(relation["from"], number)
                for b in self.reach(relation["from"], number, relation["path"]):
                    if self.model == "ekg":
                        self.relate("REL", a, b, Type=relation["name"])
                    if relation.get("reify"):
                        self.reify(relation, a, b)

    def reify(self, relation, a, b):
        pair = self.prefix + piece("relation", relation["name"]) + a[6:] + b[6:]
        raw = joined([self.entities[a][1], self.entities[b][1]])
        self.add_entity(pair, relation["name"], raw, True, {})
        for member in {a, b}:
            self.relate("DERIVED", pair, member)
        for event in self.events:
            if event["entities"] & {a, b}:
                event["entities"].add(pair)
        if relation["drop_parallel_df"] and self.model == "ekg":
            self.members[pair] = {a, b}

    def add_events(self):
        for event in self.events:
            for entity in event["entities"]:
                self.correlated[entity].append(event)
        steps = {
            entity: list(itertools.pairwise(events)) if self.entities[entity][2] else []
            for entity, events in self.correlated.items()
        }
        follows = [
            (entity, a, b)
            for entity, pairs in steps.items()
            for a, b in pairs
            if not any((a, b) in steps.get(member, []) for member in self.members.get(entity, ()))
        ]
        (self.add_ekg if self.model == "ekg" else self.add_levent)(follows)
        handovers = Counter(
            (giver, taker, self.entities[entity][0])
            for entity, a, b in follows
            for giver in a["entities"]
            for taker in b["entities"]
            if self.entities[giver][0] == self.entities[taker][0] != self.entities[entity][0]
            and self.entries.get(self.entities[giver][0], {}).get("handover")
        )
        for (giver, taker, kind), count in handovers.items():
            self.relate("HOW", giver, taker, EntityType=kind, count=count)

    def add_levent(self, follows):
        for event in self.events:
            self.node(event["_id"], "Event", **event["attributes"])
            for entity in event["entities"]:
                local, (kind, raw, _) = event["_id"] + entity[6:], self.entities[entity]
                times = {"Start": event["start"], "End": event["end"]}
                self.node(
                    local, "LEvent", Activity=event["activity"], EntityType=kind, IDraw=raw, **times
                )
                self.relate("E_EN", local, entity)
                self.relate("LE_E", local, event["_id"])
                self.relate("L_E", self.prefix, local)
        for entity, a, b in follows:
            self.relate("DF", a["_id"] + entity[6:], b["_id"] + entity[6:])

    def add_ekg(self, follows):
        for event in self.events:
            own = {"Activity": event["activity"], "timestamp": event["start"], "End": event["end"]}
            self.node(event["_id"], "Event", **own, **event["attributes"])
            self.relate("HAS", self.prefix, event["_id"])
            for entity in event["entities"]:
                self.relate("CORR", event["_id"], entity)
            for names in self.config["classes"]:
                self.relate("OBSERVED", event["_id"], self.class_of(event, names))
        waits = defaultdict(list)
        for entity, a, b in follows:
            kind, raw, _ = self.entities[entity]
            self.relate("DF", a["_id"], b["_id"], EntityType=kind, EntityID=raw)
            for names in self.config["classes"]:
                wait = (b["start"] - a["start"]) // timedelta(microseconds=1)
                waits[self.class_of(a, names), self.class_of(b, names), kind].append(wait)
        for (a, b, kind), found in waits.items():
            seconds = sum(w // 10**6 for w in found) + sum(w % 10**6 for w in found) / 1e6
            sums = {
                "mean_seconds": seconds / len(found),
                "median_seconds": statistics.median(found) / 1e6,
            }
            self.relate("DF_C", a, b, EntityType=kind, count=len(found), **sums)

    def class_of(self, event, names):
        kind = "+".join(names)
        value = joined([event["shown"].get(name, "(none)") for name in names], "+")
        class_id = self.prefix + md5(f"{len(kind)}:{kind}{value}")[:16]
        if class_id not in self.nodes:
            self.node(class_id, "Class", Type=kind, ID=value)
        return class_id


def matches(database, child, link):
    """The row numbers of each child and parent that a foreign key joins."""
    parent = database[link["parent"]]
    return [
        (a, b)
        for a, row in enumerate(database[child]["rows"])
        for b, other in enumerate(parent["rows"])
        if [row[c] for c in link["columns"]] == [other[c] for c in parent["key"]]
    ]
