"""The rules hold around any nodes of a sound build, and damage there fails them."""

from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings

from r2eg.commands.build import build
from r2eg.graph.folder import open_build
from r2eg.syncing.subgraph import subgraphs_of
from r2eg.verifying.from_build import check_around
from sample_dbs import generate
from tests.support.built import write_config
from tests.transform.cases import cases

pytestmark = pytest.mark.slow
MODELS = ("levent", "ekg")


@pytest.fixture(scope="module")
def folders(tmp_path_factory, eer_configs):
    path = tmp_path_factory.mktemp("erp")
    generate("erp", path / "erp.db", 0.1)
    for model in MODELS:
        build(path / "erp.db", path / model, config=eer_configs / "erp.json", model=model)
    return path


def failed(folder, is_chosen, damaged=None, rows="{}"):
    """`rows` takes the place of the view of the type `damaged`. `x` is in mid-trace."""
    with open_build(folder) as built:
        (subgraph,) = subgraphs_of(built.manifest)
        (df,) = (table.view for table in subgraph.relationships if table.type == "DF")
        nodes = (
            f"SELECT n, '{table.label}' AS label FROM {table.view}" for table in subgraph.nodes
        )
        built.db.execute(
            f"CREATE TEMP MACRO x() AS (SELECT min(source) FROM {df} WHERE source IN "
            f"(SELECT target FROM {df}) AND target IN (SELECT source FROM {df})); "
            f"CREATE TEMP TABLE chosen AS FROM ({' UNION ALL '.join(nodes)}) WHERE {is_chosen}"
        )
        links = tuple(
            replace(table, view=f"({rows.format(table.view)})") if table.type == damaged else table
            for table in subgraph.relationships
        )
        subgraph = replace(subgraph, relationships=links)
        checks = check_around(built.db, subgraph, built.outline, "chosen", built.manifest, None)
    return {check.name for check in checks if check.status == "failed"}


@pytest.mark.parametrize("is_chosen", ["true", "n % 4 = 0", "hash(n) % 9 = 0", "false"])
@pytest.mark.parametrize("model", MODELS)
def test_a_sound_build_passes(folders, model, is_chosen):
    assert failed(folders / model, is_chosen) == set()


@settings(max_examples=8, phases=[Phase.generate])
@given(case=cases())
def test_random_builds_with_pairs_pass(tmp_path_factory, case):
    folder = tmp_path_factory.mktemp("case")
    source, config = case.write(folder)
    if build(source, folder / "out", config=config, model="ekg").relationships.get("CORR"):
        for is_chosen in ("hash(n) % 2 = 0", "hash(n) % 7 = 0"):
            assert failed(folder / "out", is_chosen) == set()


def test_each_of_several_logs_has_an_event_in_the_part(tmp_path):
    rows = "".join(f"{n % 3},{n % 6},2024-01-{n + 1:02}\n" for n in range(24))
    (tmp_path / "steps.csv").write_text(f"site,ticket,at\n{rows}")
    event = {"create_from": [{"start_column": "at"}], "related_entities": [">Ticket"]}
    entities = [
        {"label": "steps", "events_only": True, "event": event},
        {"label": "Ticket", "from_table": "steps", "id_column": "ticket"},
    ]
    config = {"log": {"name": "L", "column": "site"}, "entity": entities}
    path = write_config(tmp_path / "c.json", config)
    assert (
        build(tmp_path / "steps.csv", tmp_path / "out", config=path, model="ekg").nodes["Log"] == 3
    )
    assert failed(tmp_path / "out", "n = x()") == set()


@pytest.mark.parametrize(
    ("check", "damaged", "rows"),
    [
        ("df-path", "DF", "FROM {} WHERE source <> x()"),
        ("df-path", "DF", "FROM {} WHERE target <> x()"),
        ("df-entity", "DF", "FROM {} UNION ALL SELECT x(), x() + 200"),
        ("one-E_EN", "E_EN", "FROM {} WHERE source <> x()"),
        ("one-LE_E", "LE_E", "FROM {0} UNION ALL FROM {0} WHERE source = x()"),
        ("one-L_E", "L_E", "FROM {} WHERE target <> x()"),
    ],
)
def test_damage_at_a_chosen_node_fails(folders, check, damaged, rows):
    assert check in failed(folders / "levent", "n = x()", damaged, rows)


@pytest.mark.parametrize(
    ("check", "damaged", "rows"),
    [
        ("df-path", "DF", "FROM {} WHERE source <> x()"),
        ("df-path", "DF", "FROM {} WHERE target <> x()"),
        ("df-entity", "DF", "SELECT * REPLACE (if(source = x(), 1, target) AS target) FROM {}"),
        ("event-has-entity", "CORR", "FROM {} WHERE source <> x()"),
        ("correlated-once", "CORR", "FROM {0} UNION ALL FROM {0} WHERE source = x()"),
        ("one-HAS", "HAS", "FROM {} WHERE target <> x()"),
        ("one-OBSERVED", "OBSERVED", "FROM {} WHERE source <> x()"),
    ],
)
def test_damage_at_a_chosen_event_fails(folders, check, damaged, rows):
    assert check in failed(folders / "ekg", "n = x()", damaged, rows)
