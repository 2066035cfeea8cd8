"""Blocking calls on a thread of their own, so that reading overlaps writing and Ctrl-C works."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    """Runs calls in order. Unlike an executor's thread, it never holds up the process's exit."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="r2eg-source", daemon=True)
        self._thread.start()

    def submit(self, call: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._calls.put((call, future))
        return future

    def run(self, call: Callable[[], T]) -> T:
        return call() if threading.current_thread() is self._thread else self.submit(call).result()

    def ahead(self, step: Callable[[], T | None], lead: int = 1) -> Iterator[T]:
        """What `step` gives until it gives None, always fetching `lead` items ahead."""
        pending = deque(self.submit(step) for _ in range(lead))
        while (item := pending.popleft().result()) is not None:
            pending.append(self.submit(step))
            yield item

    def stop(self, last_call: Callable[[], object]) -> None:
        """Leaves a call that cannot be cancelled to end by itself; `last_call` follows it."""
        self.submit(last_call)
        self._calls.put(None)
        self._thread.join(timeout=1)

    def _work(self) -> None:
        while item := self._calls.get():
            call, future = item
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)
