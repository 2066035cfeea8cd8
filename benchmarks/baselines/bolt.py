"""What the baselines that run inside Neo4j share."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from neo4j import GraphDatabase, Session

AWAIT_INDEXES = "CALL db.awaitIndexes(3600)"
_VARIABLES = ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD")


class Step(NamedTuple):
    name: str
    cypher: str


@contextmanager
def session_for_new_graph() -> Iterator[Session]:
    """A session on the server that the environment names, which must hold no event graph."""
    if missing := [name for name in _VARIABLES if name not in os.environ]:
        raise SystemExit(f"Set {', '.join(missing)} to name the Neo4j server.")
    uri, user, password = (os.environ[name] for name in _VARIABLES)
    with (
        GraphDatabase.driver(
            uri, auth=(user, password), notifications_min_severity="OFF"
        ) as driver,
        driver.session(database=os.environ.get("NEO4J_DATABASE", "neo4j")) as session,
    ):
        for label in ("Entity", "Event", "Log"):
            if count_nodes(session, label):
                raise SystemExit(f"The database holds {label} nodes. Use one with no event graph.")
        yield session


def count_nodes(session: Session, label: str) -> int:
    """`label` is Cypher."""
    return int(session.run(f"MATCH (n:{label}) RETURN count(n)").value()[0])


def run_steps(session: Session, steps: Iterable[Step]) -> None:
    """One transaction a step, never retried. Prints each one's time."""
    for step in steps:
        began = time.perf_counter()
        session.run(step.cypher).consume()
        print(f"{time.perf_counter() - began:8.2f} s  {step.name}", flush=True)
