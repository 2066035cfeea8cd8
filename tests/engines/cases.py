"""Random databases and configs. Few values, so that ties, NULLs and meeting paths are common."""

import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone

from hypothesis import strategies as st

from tests.engines.reference import Reference
from tests.support.built import as_stored, write_config
from tests.support.neo4j import StoredGraph

VALUES = {
    "INTEGER": [2, 10, -1, 1, 2**53 + 1],
    # U+FF5E sorts before the emoji by code point, and after it in UTF-16.
    "TEXT": ["a", "B", "10", "2", "a|b", "\\", "～", "🙂", 'it\'s "x"'],
    "REAL": [1.0, 2.5, 1e-05, 12345678.25, 1e22, -3.0],
    "BLOB": [b"\x01", b"\xff", b"\x01\x80"],
    "BOOLEAN": [True, False],
    "DATE": [date(2024, 3, 31), date(2024, 10, 27), date(2024, 1, 1)],
    # Amsterdam skips the second of these and repeats the third.
    "DATETIME": [
        datetime(2024, 3, 31),
        datetime(2024, 3, 31, 2, 30),
        datetime(2024, 10, 27, 2, 30),
        datetime(2024, 1, 1, 0, 0, 0, 250000),
    ],
    "TIMESTAMP": [
        datetime(2024, 3, 31, tzinfo=UTC),
        datetime(2024, 3, 31, 2, tzinfo=timezone(timedelta(hours=2))),
        datetime(2024, 10, 27, 0, 30, tzinfo=UTC),
    ],
}
TIMES = {"day": "DATE", "local": "DATETIME", "zoned": "TIMESTAMP"}
OTHERS = {"status": "TEXT", "amount": "REAL", "flag": "BOOLEAN", "seq": "INTEGER"}
KEYS = [
    ["INTEGER"],
    ["TEXT"],
    ["INTEGER", "TEXT"],
    ["TEXT", "TEXT"],
    ["REAL"],
    ["BLOB"],
    ["DATE"],
    [],
]
CLASSES = [["Activity"], ["status"], ["Activity", "amount"]]


@dataclass
class Case:
    database: dict
    config: dict

    def write(self, folder):
        """Returns the paths of the SQLite file and the config."""
        source = folder / "source.db"
        source.unlink(missing_ok=True)
        with closing(sqlite3.connect(source)) as db, db:
            db.execute("PRAGMA synchronous = OFF")
            for name, table in self.database.items():
                db.execute(_create_table(name, table))
                db.executemany(
                    f'INSERT INTO "{name}" VALUES ({", ".join("?" * len(table["columns"]))})',
                    [[_stored(row[c]) for c in table["columns"]] for row in table["rows"]],
                )
        return source, write_config(folder / "config.json", _written(self.config))

    def expected(self, model):
        reference = Reference(self.database, self.config, model)

        def stored(value):
            aware = isinstance(value, datetime) and value.tzinfo
            return as_stored(value.astimezone(UTC) if aware else value)

        nodes = {
            node_id: ((label,), {name: stored(value) for name, value in properties.items()})
            for node_id, (label, properties) in reference.nodes.items()
        }
        relationships = Counter()
        for (*ends, properties), count in reference.relationships.items():
            relationships[(*ends, tuple((k, stored(v)) for k, v in properties))] = count
        return StoredGraph(nodes, relationships)


def _stored(value):
    return str(value) if isinstance(value, date) else value


def _create_table(name, table):
    parts = [f"{column} {kind}" for column, kind in table["columns"].items()]
    if table["key"]:
        parts.append(f"PRIMARY KEY ({', '.join(table['key'])})")
    for link in table["links"]:
        parts.append(f'FOREIGN KEY ({", ".join(link["columns"])}) REFERENCES "{link["parent"]}"')
    return f'CREATE TABLE "{name}" ({", ".join(parts)})'


def _written(value, key=None):
    """The config as a user writes it: paths and activities as text."""
    if isinstance(value, dict):
        return {k: _written(v, k) for k, v in value.items() if k != "activity" or v}
    if key == "path":
        return ":".join(f"{to}`{table}`{f'[{name}]' if name else ''}" for to, table, name in value)
    if key == "related_entities":
        return [_written(path, "path") for path in value]
    if key == "activity":
        return "".join(
            f"{{{part[0]}}}"
            if isinstance(part, list)
            else part.replace("{", "{{").replace("}", "}}")
            for part in value
        )
    return [_written(item) for item in value] if isinstance(value, list) else value


@st.composite
def cases(draw, prefixes=None):
    """With an iterator of prefixes for their names, several cases can share one database."""
    prefix = next(prefixes) if prefixes else ""
    random = draw(st.randoms(use_true_random=True))
    names = [prefix + name for name in ["a", "b b", "c:<c>", "d"][: draw(st.integers(1, 4))]]
    database = {name: _keyed_table(random, draw(st.sampled_from(KEYS))) for name in names}
    for table in database.values():
        _fill(random, table, database)

    entries = {name: _entry(random, name, database[name]) for name in names}
    listed = random.sample(names, max(1, len(names) - (random.random() < 0.3)))
    things = [name for name in listed if not entries[name]["events_only"]]
    for name in listed:
        event = entries[name]["event"]
        event["related_entities"] = _paths(random, name, database, things)
        for definition in event["create_from"]:
            if random.random() < 0.2:
                definition["related_entities"] = _paths(random, name, database, things)
    relations = []
    for name in things:
        for path in _paths(random, name, database, things)[: random.random() < 0.5]:
            reify = random.random() < 0.7
            options = {"reify": reify, "drop_parallel_df": reify and random.random() < 0.5}
            relations.append({"name": f"with {name}", "from": name, "path": path, **options})
    has_events = any(entries[name]["event"]["create_from"] for name in listed)
    config = {
        "log": {"name": "L'1", "timezone": draw(st.sampled_from(["UTC", "Europe/Amsterdam"]))},
        "entity": [entries[name] for name in listed],
        "relations": relations,
        "classes": CLASSES[: random.randint(1, 3) if has_events else 1],
    }
    return Case(database, config)


def _keyed_table(random, kinds):
    key = [f"k{place}" for place in range(len(kinds))]
    count = random.choice([0, 1, 3, 4, 5, 6, 6])
    rows = [tuple(random.choice(VALUES[kind]) for kind in kinds) for _ in range(count)]
    rows = list(dict.fromkeys(rows)) if key else rows
    return {
        "key": key,
        "columns": {**dict(zip(key, kinds, strict=True)), **TIMES, **OTHERS, "code": "TEXT"},
        "rows": [dict(zip(key, row, strict=True)) for row in rows],
        "links": [],
    }


def _fill(random, table, database):
    for row, code in zip(table["rows"], random.sample(VALUES["TEXT"], 6), strict=False):
        row["code"] = code
        for column, kind in {**TIMES, **OTHERS}.items():
            row[column] = random.choice([*VALUES[kind][:5], None])
    parents = [name for name, other in database.items() if other["key"]]
    for number in range(random.choice([0, 1, 2, 2, 3]) if parents else 0):
        parent = database[name := random.choice(parents)]
        columns = {f"fk{number}_{column}": column for column in parent["key"]}
        table["links"].append({"parent": name, "columns": list(columns)})
        for row in table["rows"]:
            target = random.choice(parent["rows"]) if parent["rows"] else {}
            for column, referenced in columns.items():
                stray = random.choice([*VALUES[parent["columns"][referenced]], None, None, None])
                row[column] = target[referenced] if target and random.random() < 0.85 else stray
        table["columns"] |= {c: parent["columns"][referenced] for c, referenced in columns.items()}


def _entry(random, name, table):
    events_only = random.random() < (0.15 if table["key"] else 0.7)
    if events_only and not table["key"] and table["rows"]:
        table["rows"].append(dict(table["rows"][0]))
    entry = {
        "label": name,
        "events_only": events_only,
        "df": random.random() < 0.85,
        "handover": not events_only and random.random() < 0.3,
        "event": {"create_from": [_definition(random) for _ in range(random.choice([0, 1, 2, 3]))]},
    }
    if not events_only and (not table["key"] or random.random() < 0.15):
        entry["id_column"] = ["code"]
    if random.random() < 0.3:
        entry["order_column"] = random.choice([*OTHERS, "local"])
    return entry


def _definition(random):
    parts = ["Do", " {it} ", "'`\\u0060", *([column] for column in (*OTHERS, *TIMES))]
    definition = {
        "start_column": random.choice(list(TIMES)),
        "activity": random.sample(parts, random.randint(0, 2)),
        "rank": random.choice([0, 0, 0, -1, 1]),
        "attributes": random.sample(list(OTHERS), random.choice([0, 0, 2])),
        "when": {
            column: random.sample([*VALUES[OTHERS[column]][:5], None], 2)
            for column in random.sample(list(OTHERS), random.random() < 0.3)
        },
    }
    if random.random() < 0.4:
        definition["end_column"] = random.choice(list(TIMES))
    return definition


def _paths(random, origin, database, things):
    paths = []
    for _ in range(random.randint(1, 4)):
        here, path = origin, []
        for _ in range(random.randint(1, 3)):
            steps = [(">", link["parent"], link) for link in database[here]["links"]]
            steps += [
                ("<", child, link)
                for child, table in database.items()
                for link in table["links"]
                if link["parent"] == here
            ]
            if steps:
                direction, here, link = random.choice(steps)
                name = ",".join(link["columns"]) if random.random() < 0.5 else None
                path.append((direction, here, name))
        if path and here in things:
            paths.append(path)
    return paths
