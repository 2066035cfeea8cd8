"""All the flows that a reader accepts, as a grammar of polynomial size.

A reader (of a pattern or a trace) walks a flow depth first and carries a small state. What it
does inside an activity depends only on the state that it enters with, so each such call is
worked out once and shared, as in an Earley parser. That also closes recursion.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from r2eg.flows.limits import Budget
from r2eg.flows.memory import Memory, State, keep
from r2eg.flows.specification import Activity, Implementation, Specification

# Costs are negative logarithms in fixed point: sums are exact, and nothing underflows.
COST_UNIT = 2**52
WHOLE_FLOW = (0,)


class Note(NamedTuple):
    """What a reader says of one occurrence of an activity."""

    slots: tuple[int, ...]  # the parts of the result that it belongs to
    matched: bool = False
    dropped: bool = False
    recorded_as: str | None = None


class Reader(Protocol):
    """An entry goes into an occurrence, an outcome comes out, and a frame is the state inside."""

    @property
    def start(self) -> Hashable:
        """The entry of the specification's `top`."""

    def enter(
        self, entry: Any, activity: Activity, body: Implementation
    ) -> Iterable[tuple[Hashable, Note]]:
        """The frames that an occurrence can begin with."""

    def descend(self, frame: Any, body: Implementation, place: int) -> Hashable:
        """The entry of a step."""

    def ascend(
        self, frame: Any, body: Implementation, place: int, outcome: Any
    ) -> Iterable[Hashable]:
        """The frames that can follow a step."""

    def leave(self, frame: Any) -> Hashable | None:
        """The outcome after the last step, or None for a dead end."""


class Visit(NamedTuple):
    activity: Activity
    body: Implementation
    cost: int
    note: Note


@dataclass
class Chart:
    """Items are numbers. Each stands for an occurrence that is finished, or read up to a step."""

    size: int = 0
    visits: list[tuple[int, Visit]] = field(default_factory=list)  # an item that is just begun
    joins: list[tuple[int, int, int]] = field(default_factory=list)  # item, earlier part, step
    goals: list[int] = field(default_factory=list)


def tabulate(specification: Specification, readers: Iterable[Reader], budget: Budget) -> Chart:
    """The flows that any of the readers accepts."""
    chart = Chart()
    memory = Memory(specification)
    for reader in readers:
        budget.spend(len(specification.activities))
        _Tabulation(specification, memory, reader, chart, budget).run()
    return chart


@dataclass(eq=False, slots=True)
class _Call:
    activity: Activity
    entry: Hashable
    state: State
    live: int  # the histories that it can change and that are read after it
    callers: "list[tuple[int, _Progress]]" = field(default_factory=list)
    outcomes: list[tuple[int, Hashable, State]] = field(default_factory=list)


class _Progress(NamedTuple):
    call: _Call
    body: Implementation | None  # None once it is finished
    place: int
    frame: Hashable  # or the outcome, once it is finished
    state: State


class _Tabulation:
    def __init__(
        self,
        specification: Specification,
        memory: Memory,
        reader: Reader,
        chart: Chart,
        budget: Budget,
    ) -> None:
        self.specification = specification
        self.memory = memory
        self.reader = reader
        self.chart = chart
        self.budget = budget
        self.calls: dict[Hashable, _Call] = {}
        self.items: dict[_Progress, int] = {}
        self.agenda: list[tuple[int, _Progress]] = []

    def run(self) -> None:
        top = self._call(self.specification.top, self.reader.start, self.memory.start, 0)
        while self.agenda:
            item, progress = self.agenda.pop()
            call, body, place, frame, state = progress
            if body is None:
                call.outcomes.append((item, frame, state))
                for caller in call.callers:
                    self._join(*caller, item, frame, state)
                continue
            inner = self._call(
                self.specification.activities[body.steps[place]],
                self.reader.descend(frame, body, place),
                state,
                call.live | self.memory.read_from(body)[place + 1],
            )
            inner.callers.append((item, progress))
            for outcome in inner.outcomes:
                self._join(item, progress, *outcome)
        self.chart.goals.extend(item for item, _, _ in top.outcomes)

    def _call(self, activity: Activity, entry: Hashable, state: State, live: int) -> _Call:
        live &= self.memory.writes[activity.name]
        key = (activity, entry, keep(state, live | self.memory.reads[activity.name]), live)
        if key in self.calls:
            return self.calls[key]
        call = self.calls[key] = _Call(*key)
        for choice, likelihood in self.memory.likelihoods(activity, call.state).items():
            if not likelihood:
                continue
            self.budget.spend()
            body = activity.implementations[choice]
            cost = round(-math.log(likelihood) * COST_UNIT)
            state = self.memory.after(call.state, activity, choice)
            for frame, note in self.reader.enter(entry, activity, body):
                item = self._item(call, body, 0, frame, state, ())
                if item is not None:
                    self.chart.visits.append((item, Visit(activity, body, cost, note)))
        return call

    def _join(
        self, earlier: int, progress: _Progress, step: int, outcome: Hashable, newer: State
    ) -> None:
        call, body, place, frame, state = progress
        assert body is not None
        self.budget.spend()
        for following in self.reader.ascend(frame, body, place, outcome):
            item = self._item(call, body, place + 1, following, state, newer)
            if item is not None:
                self.chart.joins.append((item, earlier, step))

    def _item(
        self,
        call: _Call,
        body: Implementation,
        place: int,
        frame: Hashable,
        state: State,
        newer: State,
    ) -> int | None:
        self.budget.spend()
        state = keep(state, call.live | self.memory.read_from(body)[place], newer)
        if place < len(body.steps):
            progress = _Progress(call, body, place, frame, state)
        elif (outcome := self.reader.leave(frame)) is not None:
            progress = _Progress(call, None, 0, outcome, state)
        else:
            return None
        item = self.items.setdefault(progress, self.chart.size)
        if item == self.chart.size:
            self.chart.size += 1
            self.agenda.append((item, progress))
        return item
