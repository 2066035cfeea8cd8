"""Two statements at a time, since DuckDB leaves a core idle in small tables and in ordered work."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from r2eg.base.duck import Connection, another_connection
from r2eg.base.errors import R2egError

FEW_ROWS = 100_000  # DuckDB works through these on one core, and they take little memory
_MOST_WAITING = 32
_Result = TypeVar("_Result")


@contextmanager
def meanwhile(db: Connection, job: Callable[[], _Result]) -> Iterator[Future[_Result]]:
    """Run a job, which has `db` to itself, on a second thread.

    The block ends by waiting for the job, or by interrupting it if the block has failed.
    """
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        try:
            yield running
            running.result()
        finally:
            _interrupt(db, running)


def _interrupt(db: Connection, running: Future[Any]) -> None:
    # Again and again, since an interrupt between two statements is lost.
    while not (running.done() or wait([running], timeout=0.05).done):
        db.interrupt()


@dataclass(frozen=True)
class _Waiting:
    db: Connection
    rows: int
    running: Future[object]


class Backlog:
    """Jobs that other threads work off. Their failures come out in the order of the jobs."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(2)
        self._waiting: deque[_Waiting] = deque()

    def add(self, db: Connection, job: Callable[[], object], rows: int) -> None:
        """Takes `db` over, and closes it. Waits until all jobs but one hold few rows."""
        try:
            while not self._has_room_for(rows):
                self._finish_oldest()
        except BaseException:
            db.close()
            raise
        self._waiting.append(_Waiting(db, rows, self._pool.submit(job)))

    def _has_room_for(self, rows: int) -> bool:
        sizes = [rows, *(each.rows for each in self._waiting)]
        return len(sizes) <= _MOST_WAITING and sum(sizes) - max(sizes) <= FEW_ROWS

    def _finish_oldest(self) -> None:
        self._waiting[0].running.result()
        self._waiting.popleft().db.close()

    def __enter__(self) -> "Backlog":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            while self._waiting and not failure:
                self._finish_oldest()
        finally:
            self._pool.shutdown(wait=False, cancel_futures=True)
            for each in self._waiting:
                _interrupt(each.db, each.running)
                each.db.close()


def side_by_side(db: Connection, jobs: Sequence[Callable[[Connection], _Result]]) -> list[_Result]:
    """Their results, or the refusal that running them in order would give.

    Each job gets either `db` or a second connection, which has other temporary tables.
    """
    if len(jobs) < 2:
        return [job(db) for job in jobs]
    results: dict[int, _Result] = {}
    errors: dict[int, R2egError] = {}
    waiting, stopped = iter(range(len(jobs))), threading.Event()

    def work(own: Connection, number: int | None) -> None:
        while number is not None:
            try:
                results[number] = jobs[number](own)
            except R2egError as error:
                errors[number] = error
            except BaseException:
                stopped.set()
                raise
            number = None if errors or stopped.is_set() else next(waiting, None)

    first, second = next(waiting, None), next(waiting, None)
    with another_connection(db) as other, meanwhile(other, partial(work, other, second)):
        work(db, first)
        if 0 in errors:  # no job comes before it, so there is nothing to wait for
            raise errors[0]
    if errors:
        raise errors[min(errors)]
    return [results[number] for number in range(len(jobs))]
