import itertools

import pytest
from hypothesis import Phase, given, settings

from r2eg.pipeline.building import build, map_database
from r2eg.pipeline.deriving import derive
from r2eg.server import ledger
from r2eg.stages.cypher import correlations
from tests.engines.cases import CLASSES, Case, cases
from tests.support.built import assert_same_graph, built_graph
from tests.support.neo4j import StoredGraph

MODELS = ["levent", "ekg"]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=20, phases=[Phase.generate])  # the seed-driven rows do not shrink
@given(case=cases())
def test_sql_engine_equals_the_reference(tmp_path_factory, model, case):
    folder = tmp_path_factory.mktemp("case")
    source, config = case.write(folder)
    build(source, folder / "out", config=config, model=model)
    assert_same_graph(built_graph(folder / "out"), case.expected(model))


def several_cases_as_one(count, timezone):
    """An import takes seconds, so the richest of many cases share a database and a config."""
    drawn = []

    @settings(max_examples=60)
    @given(case=cases(prefixes=(f"t{number}" for number in itertools.count())))
    def draw(case):
        drawn.append(case)

    draw()
    drawn.sort(key=lambda case: -len({kind for kind, *_ in case.expected("ekg").relationships}))
    chosen = drawn[:count]
    config = {"log": {"name": "L'1", "timezone": timezone}, "classes": CLASSES}
    for key in ("entity", "relations"):
        config[key] = [item for case in chosen for item in case.config[key]]
    return Case({name: t for case in chosen for name, t in case.database.items()}, config)


def plus(a, b):
    return StoredGraph(a.nodes | b.nodes, a.relationships + b.relationships)


@pytest.mark.slow
@pytest.mark.restarts
def test_both_routes_give_one_graph_in_neo4j(neo4j, tmp_path, monkeypatch):
    # So small that these graphs have several slices, and seams between runs.
    monkeypatch.setattr(correlations, "_CORRELATIONS_IN_A_SLICE", 20)
    monkeypatch.setattr(correlations, "_RUN_LENGTH", 3)
    case = several_cases_as_one(2, "Europe/Amsterdam")
    source, config = case.write(tmp_path)
    map_database(source, tmp_path / "direct", config=config)
    direct = built_graph(tmp_path / "direct")
    built = {
        model: build(source, tmp_path / model, config=config, model=model, with_source=True)
        for model in MODELS
    }
    # The direct graph in the server is the one that `map` makes, so `derive` can start from it.
    neo4j.import_build(tmp_path / "ekg")
    assert_same_graph(neo4j.graph(), plus(direct, case.expected("ekg")))

    for model, manifest in built.items():
        result = derive(config, model=model)
        derived, entry = neo4j.graph(), ledger.read_entry(neo4j.server, "L'1")
        assert {"DF", "DERIVED", "HOW"} <= {kind for kind, *_ in derived.relationships}
        assert_same_graph(derived, plus(direct, case.expected(model)))
        assert_same_graph(derived, built_graph(tmp_path / model))
        _, by_build = ledger.entries_of(manifest)
        assert (entry.build_id, entry.outline) == (None, manifest.outline)
        assert entry.footprint == by_build.footprint
        assert (result.nodes, result.relationships) == (by_build.nodes, by_build.relationships)
        assert set(result.warnings) == {w for w in manifest.warnings if "dangling" not in w}
