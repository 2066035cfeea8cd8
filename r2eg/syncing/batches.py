"""Sending rows to a server in transactions of bounded size, each of which takes effect once."""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from r2eg.base.duck import Connection
from r2eg.server.client.connection import Server, ServerMemoryError, TransientServerError
from r2eg.server.ledger.lease import LABEL, subgraph_key

Rows = Sequence[tuple[Any, ...]]
_Result = TypeVar("_Result")

MOST_ROWS = 4_000  # so that a night's changes keep both connections busy
_MOST_VALUES = 100_000
_MOST_BYTES = 8 * 2**20
_ATTEMPTS = 3
_READERS = 3
_LANES = ("last_batch_1", "last_batch_2")  # each connection has a mark of its own
_ENTRY = f"MATCH (e:{LABEL} {{part: $part}})"
_MARK = f"{_ENTRY} SET e += $marks"
# It writes first, and so waits for a commit that is still under way.
_LAST_MARK = f"{_ENTRY} SET e._turn = true REMOVE e._turn RETURN e[$lane] AS batch"


def batches_of(db: Connection, query: str) -> Iterator[Rows]:
    """The rows of a query whose last column is each row's size in bytes."""
    result = db.execute(query)
    most = max(1, min(MOST_ROWS, _MOST_VALUES // len(result.description)))
    while rows := result.fetchmany(most):
        start = size = 0
        for position, row in enumerate(rows):
            size += row[-1]
            if size > _MOST_BYTES and position > start:
                yield rows[start:position]
                start, size = position, row[-1]
        yield rows[start:]


def repeating(work: Callable[[], _Result]) -> _Result:
    """For work that can be done twice: `Server` retries neither a stream nor a lost commit."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return work()
        except TransientServerError:
            continue
    return work()


def a_few_at_a_time(jobs: Iterable[Callable[[], _Result]]) -> Iterator[_Result]:
    """Their results, in order. A server gives a query one core. This thread takes the jobs."""
    pool, running = ThreadPoolExecutor(_READERS), deque[Future[_Result]]()
    try:
        for job in jobs:
            running.append(pool.submit(job))
            if len(running) > 2 * _READERS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class Sender:
    """Runs statements that take a batch as `$rows`, its length, and columns `$c0`, `$c1`, …"""

    def __init__(self, server: Server, log: str | None, advance: Callable[[int], None]) -> None:
        self._server = server
        self._subgraph = subgraph_key(log)
        self._advance = advance
        self._marked = False

    def send(self, batches: Iterable[tuple[str, Rows]], beside: Iterable[object] = ()) -> None:
        """Each with its statement. They go over two connections, so in no fixed order.

        The second connection first steps through `beside`, which is other work for the server.
        """
        remaining, turn, stopped = iter(batches), threading.Lock(), threading.Event()

        def take() -> tuple[str, Rows] | None:
            with turn:
                return None if stopped.is_set() else next(remaining, None)

        def work(lane: str) -> None:
            while batch := take():
                self._send_or_split(*batch, lane)

        def work_beside() -> None:
            try:
                for _ in beside:
                    if stopped.is_set():
                        return
                work(_LANES[1])
            except BaseException:
                stopped.set()
                raise

        with ThreadPoolExecutor(1) as pool:
            second = pool.submit(work_beside)
            try:
                work(_LANES[0])
                second.result()
            finally:
                stopped.set()

    def close(self) -> None:
        if self._marked:
            marks = dict.fromkeys(_LANES)
            repeating(lambda: self._server.write(_MARK, part=self._subgraph, marks=marks))

    def _send_or_split(self, statement: str, rows: Rows, lane: str) -> None:
        try:
            self._send_once(statement, rows, lane)
        except ServerMemoryError:
            if len(rows) == 1:
                raise
            self._send_or_split(statement, rows[: len(rows) // 2], lane)
            self._send_or_split(statement, rows[len(rows) // 2 :], lane)
        else:
            self._advance(len(rows))

    def _send_once(self, statement: str, rows: Rows, lane: str) -> None:
        """A batch leaves a mark in the ledger, which tells whether a lost commit went through.

        That makes CREATE safe to replay, where MERGE would search before every write.
        """
        *columns, _ = zip(*rows, strict=True)
        parameters = {f"c{position}": column for position, column in enumerate(columns)}
        batch, in_doubt = secrets.token_hex(8), False

        def attempt() -> None:
            nonlocal in_doubt
            if in_doubt and self._last_mark(lane) == batch:
                return
            in_doubt = self._marked = True
            self._server.write_all(
                [statement, _MARK],
                rows=len(rows),
                part=self._subgraph,
                marks={lane: batch},
                **parameters,
            )

        repeating(attempt)

    def _last_mark(self, lane: str) -> str | None:
        rows = self._server.write(_LAST_MARK, part=self._subgraph, lane=lane)
        return rows[0]["batch"] if rows else None
