"""The synthetic BPI 17 database, and fresh servers, for the benchmarks that share them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import Bench, Run, baseline
from sample_dbs import generate
from tests.support.neo4j import Neo4jServer

CONFIG = Path(__file__).parents[1] / "eer_configs" / "bpi17.json"


def bpi17(bench: Bench, size: float = 1) -> Path:
    path = bench.scratch / f"bpi17-{size}.sqlite"
    if not path.exists():
        generate("bpi17", path, size * bench.scale)
    return path


def plain_read(source: Path) -> Run:
    return baseline("Plain `sqlite3` read of every table", "sqlite_read", source)


@contextmanager
def fresh_server(bench: Bench, heap: str, page_cache: str = "4g") -> Iterator[Neo4jServer]:
    """No run profits from another's warm JVM."""
    with Neo4jServer(bench.scratch / "server", heap=heap, page_cache=page_cache) as neo4j:
        yield neo4j
    shutil.rmtree(neo4j.home)


def login(neo4j: Neo4jServer) -> dict[str, str]:
    """The environment in which a baseline finds the server."""
    return {"NEO4J_URI": neo4j.uri, "NEO4J_USERNAME": "neo4j", "NEO4J_PASSWORD": neo4j.password}


def require_counts(neo4j: Neo4jServer, expected: dict[str, int]) -> None:
    """A fast wrong answer must not become a figure. Labels and types are told apart by case."""
    for kind, count in expected.items():
        pattern = f"()-[x:{kind}]->()" if kind.isupper() else f"(x:{kind})"
        (row,) = neo4j.query(f"MATCH {pattern} RETURN count(x) AS found")
        if row["found"] != count:
            raise RuntimeError(f"The server has {row['found']:,} {kind}, not {count:,}.")
