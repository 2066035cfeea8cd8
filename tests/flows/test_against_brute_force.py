"""On seeded random specifications, the search gives what listing every flow gives."""

import itertools
import random
from collections import Counter

import pytest

from r2eg.flows.loading import load_specification
from r2eg.flows.patterns import parse_pattern
from r2eg.flows.queries import origins, top
from r2eg.flows.trace_reader import Record
from r2eg.flows.tracing import Tracing
from tests.flows.brute_force import Graph, flows, shown

FLOOR = 0.0137  # no product of the likelihoods below is near it
SPLITS = {
    1: [[1.0]],
    2: [[0.5, 0.5], [0.3, 0.7], [0.6, 0.4]],
    3: [[0.2, 0.3, 0.5], [0.5, 0.25, 0.25]],
}
SEEDS = 120


def random_document(chance):
    """Half are recursive, and some have parallel, empty or silent parts, or memory."""
    compound = ["R", "S", "T"][: chance.randint(1, 3)]
    recursive, remembers = chance.random() < 0.5, chance.random() < 0.4
    counts = {name: chance.randint(1 if name != "R" else 2, 3) for name in compound}
    activities = {}
    for place, name in enumerate(compound):
        implementations = []
        for number, likelihood in enumerate(chance.choice(SPLITS[counts[name]])):
            pool = ["a", "b", "c", *(compound if recursive and number else compound[place + 1 :])]
            size = chance.choice([0, 1, 2, 2, 3, 3])
            steps = [{"id": f"s{n}", "activity": chance.choice(pool)} for n in range(size)]
            pairs = itertools.combinations([step["id"] for step in steps], 2)
            edges = [list(pair) for pair in pairs if chance.random() < 0.6]
            implementations.append(
                {"guard": f"g{number}", "likelihood": likelihood, "steps": steps, "edges": edges}
            )
        activities[name] = {"implementations": implementations, "silent": chance.random() < 0.2}
        if remembers and counts[name] > 1:
            activities[name]["dependencies"] = [
                random_dependency(chance, counts, name) for _ in range(2)
            ]
    return {"root": "R", "activities": activities}


def random_dependency(chance, counts, name):
    after = {}
    remembered = list(counts)[-2:]
    for other in chance.sample(remembered, chance.randint(1, len(remembered))):
        length = chance.randint(1, 2 if other == remembered[0] else 1)
        last = [f"g{chance.randrange(counts[other])}" for _ in range(length)]
        after[other] = [None, *last[1:]] if chance.random() < 0.2 else last
    guards = chance.sample(range(counts[name]), chance.randint(2, counts[name]))
    split = chance.choice(SPLITS[len(guards)])
    return {"after": after, "likelihoods": {f"g{n}": p for n, p in zip(guards, split, strict=True)}}


def random_pattern(chance, names, marks):
    def mark(text):
        return f"[{text}]" if marks and chance.random() < 0.5 else text

    def node():
        name = chance.choice([*names, "*", "*"])
        return mark(name + ("(g0)" if name in "RST*" and chance.random() < 0.2 else ""))

    def arrow():
        return f" {mark(chance.choice(['->', '->>', '->>']))} "

    shape = chance.choice(
        [
            "N", "N-N", "N-N", "N-N-N", "N, N", "-N", "N-", "-", "N{N}", "N{{N-N}}", "N{N-N}",
            "N{-}", "N{{-}}", "N{-N}-N", "N{{N{N} }}", "N{{N-}}, N",
            "*#x-N, *#x-N", "*#x-*#y, *#x-N-*#y",
        ]
    )  # fmt: skip
    return "".join(node() if c == "N" else arrow() if c == "-" else c for c in shape)


def random_tracing(chance, names):
    dropped = frozenset(name for name in names if chance.random() < 0.35)
    renamed = {n: chance.choice("xa") for n in names if n not in dropped and chance.random() < 0.3}
    return Tracing(dropped, renamed)


def cases():
    for seed in range(SEEDS):
        chance = random.Random(seed)
        document = random_document(chance)
        listed = flows(document, FLOOR)
        if all(len(list(flow.walk())) <= 22 for flow, _ in listed):
            yield chance, load_specification(document), listed


@pytest.fixture(scope="module")
def samples():
    return [(chance.random(), *rest) for chance, *rest in cases()]


def signature(steps):
    return tuple((step.activity, step.guard) for step in steps)


def assert_same(search, expected, sort=tuple):
    """Equal down to the floor, and equal in the first few when fewer are asked for."""
    expected = sorted(((round(p, 9), repr(sort(what))) for p, what in expected), reverse=True)

    def found(k):
        pairs = [
            (round(r.likelihood, 9), repr(sort(signature(r.answer)))) for r in search(k).results
        ]
        assert [p for p, _ in pairs] == sorted((p for p, _ in pairs), reverse=True)
        return [pair for pair in pairs if pair[0] >= FLOOR]

    if len(expected) < 60:
        assert sorted(found(len(expected) + 2), reverse=True) == expected
    few = found(2)
    assert [p for p, _ in few] == [p for p, _ in expected[:2]]
    assert not Counter(few) - Counter(expected)
    return bool(expected)


def check_pattern(search, pattern, graphs):
    if not pattern.projects:
        matching = [(p, shown(g.top.walk())) for g, p in graphs if any(g.embeddings(pattern))]
        return assert_same(search, matching)
    best = {}
    for graph, likelihood in graphs:
        for projection in graph.projections(pattern):
            best[projection] = max(likelihood, best.get(projection, 0))
    expected = [
        (likelihood, [*filter(None, nodes), *itertools.chain(*filter(None, paths))])
        for (nodes, paths), likelihood in best.items()
    ]
    return assert_same(search, expected, sort=lambda steps: sorted(steps, key=repr))


def test_the_samples_have_what_they_should_test(samples):
    def nests_in_itself(flow):
        return any(
            inner.activity == outer.activity
            for outer in flow.walk()
            for inner in list(outer.walk())[1:]
        )

    assert sum(any(nests_in_itself(flow) for flow, _ in listed) for *_, listed in samples) >= 20
    assert sum(bool(spec.activities["R"].dependencies) for _, spec, _ in samples) >= 20


def test_flows_without_a_pattern(samples):
    for _, spec, listed in samples:
        expected = [(likelihood, shown(flow.walk())) for flow, likelihood in listed]
        assert assert_same(lambda k, spec=spec: top(spec, k=k), expected)


@pytest.mark.slow
@pytest.mark.parametrize("marks", [False, True], ids=["selections", "projections"])
@pytest.mark.parametrize("traced", [False, True], ids=["top", "origins"])
def test_patterns(samples, marks, traced):
    answered = 0
    for seed, spec, listed in samples:
        chance = random.Random(f"{seed} {marks} {traced}")
        tracing = random_tracing(chance, spec.names) if traced else Tracing()
        names = sorted({tracing.recorded(n) for n in spec.names if n not in tracing.dropped})
        graphs = [(Graph(flow, tracing.dropped, tracing.renamed), p) for flow, p in listed]
        for _ in range(2):
            text = random_pattern(chance, names, marks)
            if "(g0)" in text and not set(names) & set("RST"):
                continue
            pattern = parse_pattern(text)

            def search(k, spec=spec, pattern=pattern, tracing=tracing):
                return origins(spec, pattern, tracing, k=k) if traced else top(spec, pattern, k=k)

            answered += check_pattern(search, pattern, graphs)
    assert answered >= 60


def random_trace(chance, listed, tracing):
    """The trace of one of the flows, now and then with two neighbours swapped."""
    flow = chance.choice(listed)[0]
    occurrences = list(flow.walk())[chance.randint(0, 1) :]
    trace = [tracing.recorded(n) for n, _ in shown(occurrences) if n not in tracing.dropped]
    if len(trace) > 1 and chance.random() < 0.5:
        at = chance.randrange(len(trace) - 1)
        trace[at], trace[at + 1] = trace[at + 1], trace[at]
    return trace


@pytest.mark.slow
def test_origins_with_known_tracing(samples):
    answered = 0
    for seed, spec, listed in samples:
        chance = random.Random(seed)
        for _ in range(3):
            tracing = random_tracing(chance, spec.names)
            trace = random_trace(chance, listed, tracing)[:9]
            expected = [
                (likelihood, shown(flow.walk()))
                for flow, likelihood in listed
                if Graph(flow, tracing.dropped, tracing.renamed).leaves(trace)
            ]
            records = [Record(name) for name in trace]
            search = lambda k: origins(spec, records, tracing, k=k)  # noqa: B023, E731
            answered += assert_same(search, expected)
    assert answered >= 200


def every_tracing(names, seen, trust_names):
    """All ways to drop each activity, or to record it under one of the names."""
    strangers = [name for name in seen if not trust_names or name not in names]
    options = [[name] if trust_names and name in seen else [None, *strangers] for name in names]
    for chosen in itertools.product(*options):
        renamed = dict(zip(names, chosen, strict=True))
        yield {name for name in names if renamed[name] is None}, renamed


@pytest.mark.slow
@pytest.mark.parametrize("trust_names", [True, False])
def test_origins_with_unknown_tracing(samples, trust_names):
    answered = 0
    for seed, spec, listed in samples:
        if len(listed) > 8 or len(spec.names) > 4:
            continue
        chance = random.Random(seed)
        trace = random_trace(chance, listed, random_tracing(chance, spec.names))[:4]
        tracings = list(every_tracing(spec.names, sorted(set(trace)), trust_names))
        expected = [
            (likelihood, shown(flow.walk()))
            for flow, likelihood in listed
            if any(Graph(flow, *tracing).leaves(trace) for tracing in tracings)
        ]
        records = [Record(name) for name in trace]
        search = lambda k: origins(spec, records, k=k, trust_names=trust_names)  # noqa: B023, E731
        answered += assert_same(search, expected)
    assert answered >= 30


@pytest.mark.slow
def test_patterns_with_unknown_tracing(samples):
    answered = 0
    for seed, spec, listed in samples:
        if len(listed) > 8 or len(spec.names) > 4:
            continue
        chance = random.Random(seed)
        text = random_pattern(chance, [*spec.names, "x"], marks=False).replace("(g0)", "")
        pattern = parse_pattern(text)
        seen = sorted({node.name or "" for node in pattern.nodes})
        tracings = list(every_tracing(spec.names, seen, trust_names=True))
        expected = [
            (likelihood, shown(flow.walk()))
            for flow, likelihood in listed
            if any(any(Graph(flow, *tracing).embeddings(pattern)) for tracing in tracings)
        ]
        answered += assert_same(lambda k: origins(spec, pattern, k=k), expected)  # noqa: B023
    assert answered >= 20
