"""The definitions, applied literally to explicit flows. It shares no code with the search."""

import itertools
from dataclasses import dataclass, field


@dataclass(eq=False)
class Occurrence:
    activity: str
    guard: str | None = None
    silent: bool = False
    steps: list = field(default_factory=list)
    edges: list = field(default_factory=list)

    def walk(self):
        yield self
        for step in self.steps:
            yield from step.walk()


def flows(document, floor):
    """Each flow that is at least as likely as the floor. Edges must follow the listed order."""

    def expand(name, history, likelihood):
        activity = document["activities"].get(name)
        if activity is None:
            yield Occurrence(name), history, likelihood
            return
        for body in activity["implementations"]:
            reached = likelihood * choice_likelihood(activity, body, history)
            if reached < floor:
                continue
            ids = [step["id"] for step in body["steps"]]
            edges = [(ids.index(a), ids.index(b)) for a, b in body["edges"]]
            partial = [([], [*history, (name, body["guard"])], reached)]
            for step in body["steps"]:
                partial = [
                    ([*done, occurrence], *rest)
                    for done, *state in partial
                    for occurrence, *rest in expand(step["activity"], *state)
                ]
            for steps, *state in partial:
                silent = activity.get("silent", False)
                yield Occurrence(name, body["guard"], silent, steps, edges), *state

    return [(flow, likelihood) for flow, _, likelihood in expand(document["root"], [], 1.0)]


def choice_likelihood(activity, body, history):
    for dependency in activity.get("dependencies", ()):
        if all(
            ([None] * len(last) + [guard for owner, guard in history if owner == name])[
                -len(last) :
            ]
            == last
            for name, last in dependency["after"].items()
        ):
            return dependency["likelihoods"].get(body["guard"], 0)
    return body["likelihood"]


class Graph:
    """The activation-completion graph of a flow, inside one more pair that is the whole flow."""

    def __init__(self, flow, dropped=(), renamed=None):
        self.top = Occurrence("", silent=True, steps=[flow])
        self.dropped, self.renamed = dropped, renamed or {}
        self.next = {(self.top, "end"): []}
        for owner in self.top.walk():
            steps, edges = owner.steps, owner.edges
            first = [(s, "start") for n, s in enumerate(steps) if all(b != n for _, b in edges)]
            self.next[owner, "start"] = first or [(owner, "end")]
            for number, step in enumerate(steps):
                following = [(steps[b], "start") for a, b in edges if a == number]
                self.next[step, "end"] = following or [(owner, "end")]

    def hidden(self, occurrence):
        return occurrence.silent or occurrence.activity in self.dropped

    def name(self, occurrence):
        return self.renamed.get(occurrence.activity, occurrence.activity)

    def inside(self, owner, deep):
        for step in owner.steps:
            if not self.hidden(step):
                yield step
            if deep or self.hidden(step):
                yield from self.inside(step, deep)

    def paths(self, source, target, deep):
        """The occurrences that start strictly between two points, for each path."""
        for point in self.next[source]:
            occurrence, side = point
            if point == target:
                yield ()
            elif side == "end":
                yield from self.paths(point, target, deep)
            else:
                onward = point if deep or self.hidden(occurrence) else (occurrence, "end")
                yield from ((occurrence, *rest) for rest in self.paths(onward, target, deep))

    def embeddings(self, pattern):
        """Pairs of an occurrence for each node, and the possible paths for each edge."""
        placings = [[self.top]]
        for node in pattern.nodes[1:]:
            placings = [
                [*placing, occurrence]
                for placing in placings
                for occurrence in self.inside(
                    placing[node.parent], pattern.nodes[node.parent].transitive
                )
                if node.name in (None, self.name(occurrence))
                and node.guard in (None, occurrence.guard)
            ]
        for placing in placings:
            paths = [self._edge_paths(pattern, placing, edge) for edge in pattern.edges]
            if all(paths):
                yield placing, paths

    def _edge_paths(self, pattern, placing, edge):
        owner, deep = placing[edge.parent], pattern.nodes[edge.parent].transitive
        source = (owner, "start") if edge.source is None else (placing[edge.source], "end")
        target = (owner, "end") if edge.target is None else (placing[edge.target], "start")
        return [
            path
            for path in self.paths(source, target, deep)
            if edge.transitive or all(self.hidden(each) or (deep and each.steps) for each in path)
        ]

    def projections(self, pattern):
        for placing, paths in self.embeddings(pattern):
            nodes = tuple(
                (occurrence.activity, occurrence.guard) if node.marked else None
                for node, occurrence in zip(pattern.nodes, placing, strict=True)
            )
            options = [
                {shown(path) for path in found} if edge.marked else {None}
                for edge, found in zip(pattern.edges, paths, strict=True)
            ]
            yield from ((nodes, chosen) for chosen in itertools.product(*options))

    def leaves(self, trace):
        """Whether the recorded occurrences can start in the order of the trace."""
        recorded = [each for each in self.top.walk() if not self.hidden(each)]
        root = self.top.steps[0]
        for these in (recorded, [each for each in recorded if each is not root]):
            if sorted(map(self.name, these)) == sorted(trace):
                later = {each: self._reachable((each, "start")) for each in these}
                if self._can_order(these, trace, later):
                    return True
        return False

    def _can_order(self, left, trace, later):
        return not left or any(
            self._can_order([other for other in left if other is not first], trace[1:], later)
            for first in left
            if self.name(first) == trace[0]
            and not any((first, "start") in later[other] for other in left)
        )

    def _reachable(self, point):
        found, stack = set(), [point]
        while stack:
            new = set(self.next[stack.pop()]) - found
            found |= new
            stack += new
        return found


def shown(occurrences):
    return tuple((each.activity, each.guard) for each in occurrences if not each.silent)
