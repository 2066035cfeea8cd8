"""`python -m tests.stored.store NAME` keeps one of everything that users store, as NAME.tar.xz.

Add an archive whenever a format changes, and never rewrite one: every later release must open it.
"""

import json
import sys
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import r2eg
from r2eg.flows.learning import learn
from r2eg.models import commands as models
from tests.support.built import make_sqlite, write_config
from tests.support.neo4j import Neo4jServer

SOURCE = """
CREATE TABLE customers (code TEXT, site INTEGER, name TEXT, PRIMARY KEY (code, site));
CREATE TABLE orders (id INTEGER PRIMARY KEY, code TEXT, site INTEGER, "total(eur)" REAL,
  placed DATETIME, shipped DATE, FOREIGN KEY (code, site) REFERENCES customers);
CREATE TABLE prices (order_id INTEGER REFERENCES orders, since DATETIME, "total(eur)" REAL);
INSERT INTO customers VALUES ('a|b', 1, 'Zoë'), ('c', 2, NULL);
INSERT INTO orders VALUES (1, 'a|b', 1, 9.5, '2024-01-01 10:00:00', '2024-01-04'),
  (2, 'a|b', 1, 20, '2024-01-02 10:00:00', '2024-01-04'), (3, 'c', 2, 1, '2024-01-03', NULL);
INSERT INTO prices VALUES (1, '2024-01-01 09:00:00', 12.25), (1, '2024-01-03 09:00:00', 9.5);
"""
ORDERS = {
    "label": "orders",
    "event": {
        "related_entities": [">customers"],
        "create_from": [
            {"start_column": "placed", "activity": "Place"},
            {"start_column": "shipped", "activity": "Ship", "when": {"site": 1}},
        ],
    },
    "history": {"table": "prices", "time_column": "since"},
}
MIGRATIONS = {"levent": "with_source = true", "ekg": 'model = "ekg"\nsnapshots = true'}


def write_everything(neo4j):
    """Into the working directory, so that no stored path is this machine's."""
    make_sqlite(Path("shop.db"), SOURCE)
    for log, settings in MIGRATIONS.items():
        config = {
            "log": {"name": log, "timezone": "Europe/Amsterdam"},
            "entity": [ORDERS, {"label": "customers"}],
            "relations": [{"name": "of", "from": "orders", "path": ">customers", "reify": True}],
        }
        write_config(Path(f"{log}.json"), config)
        Path(f"{log}.toml").write_text(f'source = "shop.db"\nconfig = "{log}.json"\n{settings}\n')
        ekg = log == "ekg"
        r2eg.build(
            "shop.db", log, config=f"{log}.json", model=log, snapshots=ekg, with_source=not ekg
        )
        r2eg.sync(log)
    entries = neo4j.query("MATCH (e:_r2eg) RETURN properties(e) AS entry")
    Path("ledger.json").write_text(json.dumps([row["entry"] for row in entries]))
    models.add(Path("models.sqlite"), [Path("levent")])
    make_sqlite(Path("models.sqlite"), "UPDATE models SET source = '/shop/levent'; VACUUM")
    learn(Path("levent"), "orders", Path("flows.json"))


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as home,
        tempfile.TemporaryDirectory() as folder,
        Neo4jServer(home) as server,
        server.in_environment(),
        tarfile.open(Path(__file__).with_name(f"{sys.argv[1]}.tar.xz"), "x:xz") as archive,
        chdir(folder),
    ):
        write_everything(server)
        archive.add(".", filter=_anonymous)
