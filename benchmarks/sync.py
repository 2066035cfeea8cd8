"""`sync` at a tenth of BPI 17's size: the first beside a plain loader, later ones beside the first.

Each load gets a new server, so that neither profits from the other's warm JVM.
"""

import random
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from benchmarks.harness import Bench, Measurement
from r2eg.graph.folder import read_manifest
from r2eg.pipeline.building import build
from sample_dbs import generate
from tests.support.neo4j import Neo4jServer

CONFIG = Path(__file__).parents[1] / "eer_configs" / "bpi17.json"
NIGHTS = 3
_EVENT_TABLES = ("application_events", "offer_events", "workflow_events")
_MEMORY = {"heap": "2g", "page_cache": "1g"}


def run(bench: Bench) -> None:
    source, folder = bench.scratch / "sync.sqlite", bench.scratch / "sync-build"
    generate("bpi17", source, 0.1 * bench.scale)
    build(source, folder, config=CONFIG)

    with Neo4jServer(bench.scratch / "sync-loader", **_MEMORY) as neo4j:
        login = {
            "NEO4J_URI": neo4j.uri,
            "NEO4J_USERNAME": "neo4j",
            "NEO4J_PASSWORD": neo4j.password,
        }
        loader = (sys.executable, "-m", "benchmarks.baselines.unwind_loader", folder)
        plain = bench.command("Plain UNWIND loader", *loader, env=login)
        _check_counts(neo4j, folder)
    shutil.rmtree(neo4j.home)

    with Neo4jServer(bench.scratch / "sync-server", **_MEMORY) as neo4j:

        def sync(name: str, *options: str) -> Measurement:
            command = ("sync", folder, "--uri", neo4j.uri, *options)
            measured = bench.r2eg(name, *command, env=neo4j.env)
            _check_counts(neo4j, folder)
            return measured

        first = sync("First sync")
        later = []
        for night in range(1, NIGHTS + 1):
            change_one_percent(source, random.Random(night))
            build(source, folder, config=CONFIG)
            later.append(sync(f"Sync after 1% of the rows changed, night {night}").seconds)
        build(source, folder, config=CONFIG)
        sync("Sync with nothing changed")
        sync("Sync that reads the server back", "--repair")
    shutil.rmtree(neo4j.home)

    bench.target("First sync / plain UNWIND loader", first.seconds / plain.seconds, at_most=1)
    bench.target(
        f"Sync after 1% changed (slowest of {NIGHTS}) / first sync",
        max(later) / first.seconds,
        at_most=0.1,
    )


def change_one_percent(source: Path, chance: random.Random) -> None:
    """Of the event rows, a third each are deleted, moved in time, and added in mid-history."""
    with closing(sqlite3.connect(source)) as db, db:
        for table in _EVENT_TABLES:
            ids = [row for (row,) in db.execute(f"SELECT ID FROM {table}")]
            chosen = [(row,) for row in chance.sample(ids, max(3, len(ids) // 100))]
            db.executemany(f"DELETE FROM {table} WHERE ID = ?", chosen[0::3])
            db.execute(f"CREATE TEMP TABLE copies AS SELECT * FROM {table} WHERE false")
            db.executemany(f"INSERT INTO copies SELECT * FROM {table} WHERE ID = ?", chosen[1::3])
            db.execute("UPDATE copies SET ID = rowid + ?", (max(ids),))
            db.execute(f"UPDATE copies SET {_later('+1 hour')}")
            db.execute(f"INSERT INTO {table} SELECT * FROM copies")
            db.execute("DROP TABLE copies")
            db.executemany(f"UPDATE {table} SET {_later('+1 day')} WHERE ID = ?", chosen[2::3])
        db.execute("UPDATE offers SET MonthlyCost = MonthlyCost + 1 WHERE rowid % 100 = 0")
        db.execute(
            "UPDATE applications SET RequestedAmount = RequestedAmount + 1 WHERE rowid % 100 = 0"
        )


def _later(by: str) -> str:
    return ", ".join(
        f"{column} = strftime('%Y-%m-%d %H:%M:%f', {column}, '{by}')"
        for column in ("startTime", "completeTime")
    )


def _check_counts(neo4j: Neo4jServer, folder: Path) -> None:
    manifest = read_manifest(folder)
    (nodes,) = neo4j.query("MATCH (n) WHERE NOT n:_r2eg RETURN count(n) AS found")
    (relationships,) = neo4j.query("MATCH ()-[r]->() RETURN count(r) AS found")
    found = (nodes["found"], relationships["found"])
    if found != (sum(manifest.nodes.values()), sum(manifest.relationships.values())):
        raise RuntimeError(f"The server has {found} nodes and relationships, unlike the build.")
