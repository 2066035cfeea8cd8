"""`query` and `stats`: questions to a build folder or a server."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from r2eg.analysis.queries.answering import EventGraph, ask, cypher_for
from r2eg.analysis.queries.from_folder import FolderGraph
from r2eg.analysis.queries.questions import Answer, Question, UsageError
from r2eg.analysis.stats import Stats, stats_of
from r2eg.errors import R2egError
from r2eg.graph.folder import Build, open_build
from r2eg.quoting.sql import literal


def query(
    name: str,
    folder: str | Path | None = None,
    *,
    log: str | None = None,
    uri: str | None = None,
    user: str | None = None,
    database: str | None = None,
    **options: Any,
) -> Answer:
    """Ask a build folder, or with none a server. `options` are the fields of a `Question`."""
    question = Question(name, **options)
    with _event_graph(folder, log, uri, user, database) as graph:
        return ask(graph, question)


def query_cypher(
    name: str,
    folder: str | Path | None = None,
    *,
    log: str | None = None,
    uri: str | None = None,
    user: str | None = None,
    database: str | None = None,
    **options: Any,
) -> str:
    """The Cypher that `query` runs on the server, or would once the folder is loaded."""
    question = Question(name, **options)
    with _event_graph(folder, log, uri, user, database) as graph:
        return cypher_for(graph, question)


def stats(folder: str | Path) -> Stats:
    """The counts, degrees and longest traces of a build folder's graph."""
    with analysing(Path(folder)) as build:
        return stats_of(build)


@contextmanager
def analysing(folder: Path) -> Iterator[Build]:
    """An open build that spills elsewhere, since its own folder may be read-only."""
    with tempfile.TemporaryDirectory(prefix="r2eg-") as scratch, open_build(folder) as build:
        build.db.execute(f"SET temp_directory = {literal(scratch)}")
        yield build


@contextmanager
def _event_graph(
    folder: str | Path | None,
    log: str | None,
    uri: str | None,
    user: str | None,
    database: str | None,
) -> Iterator[EventGraph]:
    if folder is None:
        # The driver takes a good part of a folder's answer time to import.
        from r2eg.analysis.queries.from_server import ServerGraph
        from r2eg.server.connection import connect, resolve_target

        with connect(resolve_target(uri, user, database)) as server:
            yield ServerGraph(server, log)
        return
    if uri or user or database:
        raise UsageError("Give a build folder or a server, but not both.")
    with analysing(Path(folder)) as build:
        if log not in (None, build.outline.log):
            raise R2egError(f"{folder} holds the log {build.outline.log!r}. Leave out --log.")
        yield FolderGraph(build)
