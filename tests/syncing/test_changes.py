"""What `sync` changes, and what it leaves alone."""

import json
import random
import shutil
import sqlite3
from contextlib import closing
from itertools import pairwise

import pytest

from r2eg.base.errors import R2egError
from r2eg.commands.build import build
from r2eg.commands.stats import stats
from r2eg.commands.sync import sync
from r2eg.commands.verify import verify
from r2eg.server import ledger
from r2eg.server.client.connection import Server
from r2eg.sources.sqlite.source import SqliteSource
from r2eg.syncing import deletions
from r2eg.syncing.result import Counts
from r2eg.transform.projection import levent
from sample_dbs import generate
from tests.support.built import built_graph
from tests.syncing.shop import CHANGES, Shop, assert_holds

pytestmark = [pytest.mark.slow, pytest.mark.keeps_indexes]

ORDER = "(o:Entity {EntityType: 'orders', IDraw: $order})"


def change_at_random(source, chance, changes):
    with closing(sqlite3.connect(source)) as db, db:
        tables = [
            name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='table'")
        ]
        for table in chance.choices(sorted(tables), k=changes):
            rows = db.execute(f"SELECT * FROM {table}").fetchall()
            columns = db.execute(f"SELECT name, pk FROM pragma_table_info('{table}')").fetchall()
            row, other = chance.choice(rows), chance.choice(rows)
            this_row = " AND ".join(f"{name} IS ?" for name, _ in columns)
            place = chance.choice([i for i, (_, in_key) in enumerate(columns) if not in_key])
            action = chance.choice(["insert", "update", "delete"])
            if action == "insert":
                new = (chance.randrange(10_000, 1_000_000), *row[1:])
                db.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(new))})", new)
            elif action == "update" and table != "change_log":  # whose values must fit its fields
                value = chance.choice([other[place], other[place], None])
                update = f"UPDATE OR IGNORE {table} SET {columns[place][0]} = ? WHERE {this_row}"
                db.execute(update, (value, *row))
            elif len(rows) > 3:
                db.execute(f"DELETE FROM {table} WHERE {this_row}", row)


@pytest.mark.parametrize(
    "options", [{}, {"model": "ekg", "snapshots": True}], ids=["levent", "ekg"]
)
def test_after_each_round_of_random_changes_the_server_equals_a_fresh_build(
    neo4j, tmp_path, eer_configs, options
):
    source, folder, chance = tmp_path / "erp.db", tmp_path / "build", random.Random(5)
    generate("erp", source, 0.1)
    before = None
    for night in range(4):
        build(source, folder, config=eer_configs / "erp.json", **options)
        parts = sync(folder, repair=night == 2, max_deletions="100%").parts
        assert_holds(neo4j, folder)
        assert {part.read_back for part in parts} == {night in (0, 2)}

        after = built_graph(folder).nodes
        if before:
            counts = [counts for part in parts for counts in part.nodes.values()]
            changed = sum(before[key] != after[key] for key in before.keys() & after.keys())
            assert sum(c.created for c in counts) == len(after.keys() - before.keys()) > 0
            assert sum(c.deleted for c in counts) == len(before.keys() - after.keys()) > 0
            assert sum(c.changed for c in counts) == changed > 0
        before = after
        change_at_random(source, chance, 45)


def test_after_random_changes_to_a_direct_graph_too(neo4j, shop):
    chance = random.Random(5)
    for _ in range(3):
        change_at_random(shop.source, chance, 8)
        shop.sync(with_source=True)
        assert_holds(neo4j, shop.folder)


def test_a_late_event_is_spliced_into_the_middle_of_a_path(neo4j, shop):
    shop.sync()
    shop.change("INSERT INTO orders VALUES (5, 1, 'open', '2024-01-02 12:00:00')")
    (part,) = shop.sync().parts
    assert part.nodes == {"Entity": Counts(1), "Event": Counts(1), "LEvent": Counts(2)}
    assert part.relationships["DF"] == Counts(created=2, deleted=1)
    (row,) = neo4j.query("MATCH p = ()-[:DF*3]->() RETURN [e IN nodes(p) | e.Start.day] AS days")
    assert row["days"] == [1, 2, 3, 5]


def test_with_nothing_changed_nothing_is_written(neo4j, shop):
    empty = neo4j.last_transaction()
    shop.sync()
    loaded = neo4j.last_transaction()
    assert loaded != empty

    results = [sync(shop.folder), shop.sync(), shop.sync(), shop.sync(repair=True)]
    assert [result.parts[0].read_back for result in results] == [False, False, False, True]
    assert not any(result.parts[0].writes or result.warnings for result in results)
    assert neo4j.last_transaction() == loaded


def test_another_way_to_store_empty_tables_is_no_change(neo4j, shop, monkeypatch):
    shop.change("CREATE TABLE unused (id INTEGER PRIMARY KEY, note TEXT)")
    with monkeypatch.context() as earlier:
        earlier.setattr(SqliteSource, "is_known_to_be_empty", lambda *_: False)
        assert sync(shop.map()).parts[0].writes
    assert not sync(shop.map()).parts[0].writes


def test_a_changed_config_and_a_changed_model(neo4j, shop):
    shop.sync()
    shop.settings["entity"][1]["attributes"] = []
    shop.settings["entity"][1]["event"]["create_from"][0]["activity"] = "Order {status}"
    for options, drifts in (({}, 1), ({"model": "ekg"}, 0), ({}, 0)):
        result = shop.sync(**options)
        assert result.warnings == result.parts[0].drift
        assert len(result.warnings) == drifts
        assert_holds(neo4j, shop.folder)

    shop.settings["max_path_rows"] = 1000  # which changes nothing in the graph
    (part,) = shop.sync().parts
    assert (part.writes, part.nodes, part.relationships) == (True, {}, {})
    manifest = json.loads((shop.folder / "manifest.json").read_text())
    entry = ledger.read_entry(neo4j.server, "Shop")
    assert (entry.config_digest, entry.build_id) == (
        manifest["config_digest"],
        manifest["build_id"],
    )
    assert (entry.finished, entry.nodes) == (True, manifest["nodes"])


def test_other_logs_and_the_direct_graph_stay(neo4j, shop, tmp_path):
    other, direct = Shop(tmp_path / "other", "Other"), Shop(tmp_path / "direct")
    sync(direct.map())
    other.sync()
    shop.sync()
    shop.change(CHANGES)
    assert not shop.sync().parts[0].read_back
    assert_holds(neo4j, shop.folder, other.folder, direct.folder)
    assert not shop.sync(repair=True).parts[0].writes


@pytest.mark.parametrize("repair", [False, True])
def test_what_analysts_added_stays_and_what_must_go_is_reported(neo4j, shop, repair):
    shop.sync()
    neo4j.query(
        f"MATCH {ORDER} SET o:Suspect:Event, o.score = 7 CREATE (:Note)-[:ABOUT]->(o) "
        "CREATE (:LEvent {mine: true})-[:E_EN]->(o) "
        "WITH o MATCH (o)<-[r:E_EN]-(e) WHERE e._id IS NOT NULL SET r.checked = true",
        order="1",
    )
    neo4j.query(
        f"MATCH {ORDER}<-[:E_EN]-(e) CREATE (:Note)-[:ABOUT]->(o), (e)-[:CAUSED]->(o), "
        "(:LEvent {mine: true})-[:DF]->(e)",
        order="4",
    )
    shop.change(CHANGES)
    untouched = neo4j.last_transaction()
    preview = shop.sync(dry_run=True, repair=repair)
    assert neo4j.last_transaction() == untouched
    result = shop.sync(repair=repair)

    assert preview.parts == result.parts
    assert result.parts[0].lost_relationships == {"ABOUT": 1, "CAUSED": 1, "DF": 1}
    assert "1 ABOUT relationship that r2eg did not make would go" in "".join(preview.warnings)
    assert "1 ABOUT relationship that r2eg did not make went" in "".join(result.warnings)
    (row,) = neo4j.query(
        f"MATCH (:Note)-[:ABOUT]->{ORDER}<-[:E_EN]-({{mine: true}}), "
        "(o)<-[:E_EN {checked: true}]-() "
        "RETURN labels(o) AS labels, o.score AS score, o.status AS status, "
        "COUNT { (:Note) } + COUNT { ({mine: true}) } AS theirs",
        order="1",
    )
    assert sorted(row.pop("labels")) == ["Entity", "Event", "Suspect"]
    assert row == {"score": 7, "status": "paid", "theirs": 4}


def test_a_property_named_like_another_tables_column_never_goes_unreported(neo4j, shop):
    shop.sync()
    neo4j.query(f"MATCH {ORDER} SET o.name = 'mine'", order="1")
    shop.change(CHANGES)
    shop.sync()
    assert not shop.sync(repair=True).parts[0].writes
    neo4j.query(f"MATCH {ORDER} SET o.status = 'edited'", order="1")
    assert shop.sync(repair=True).warnings == []
    assert neo4j.query(f"MATCH {ORDER} RETURN o.name, o.status", order="1") == [
        {"o.name": "mine", "o.status": "paid"}
    ]
    shutil.rmtree(neo4j.home / "sync")  # only a record says what r2eg wrote on which node
    warning, saved = shop.sync(repair=True).warnings
    assert warning.startswith("1 Entity node lost the property 'name'")
    assert saved.startswith("What analysts lost (1 property) is saved.")


def test_a_hub_is_deleted_in_bounded_transactions(neo4j, shop, monkeypatch):
    shop.sync()
    neo4j.query(f"MATCH {ORDER} UNWIND range(1, 250) AS i CREATE (:Note)-[:ABOUT]->(o)", order="4")
    shop.change(CHANGES)
    remaining, write = [], Server.write

    def watched(server, query, **parameters):
        rows = write(server, query, **parameters)
        remaining.append(neo4j.query("MATCH ()-[r:ABOUT]->() RETURN count(r) AS n")[0]["n"])
        return rows

    monkeypatch.setattr(deletions, "MOST_RELATIONSHIPS", 100)
    monkeypatch.setattr(Server, "write", watched)
    assert shop.sync().parts[0].lost_relationships == {"ABOUT": 250}
    assert (remaining[0], remaining[-1]) == (250, 0)
    assert max(a - b for a, b in pairwise(remaining)) <= 100


def test_newer_formats_are_refused(neo4j, shop):
    shop.sync()
    neo4j.query("MATCH (e:_r2eg) SET e.format_version = 2")
    with pytest.raises(R2egError, match=r"ledger entry .* format version 2.*Upgrade r2eg"):
        sync(shop.folder)
    manifest = shop.folder / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 3}))
    with pytest.raises(R2egError, match=r"build has format version 3.*Upgrade r2eg"):
        sync(shop.folder)


def test_the_command_prints_what_would_change_and_what_did(neo4j, shop, run_r2eg):
    empty = neo4j.last_transaction()
    said = run_r2eg("sync", shop.build(), "--dry-run").stdout
    assert "would change in 19 nodes and 26 relationships" in said
    assert neo4j.last_transaction() == empty
    (part,) = json.loads(run_r2eg("sync", shop.folder, "--json").stdout)["parts"]
    assert part["nodes"]["LEvent"] == {"created": 8, "changed": 0, "deleted": 0}


def test_levents_in_several_tables_are_the_same_graph(neo4j, shop, monkeypatch):
    shop.sync()
    whole, figures = built_graph(shop.folder), stats(shop.folder)
    monkeypatch.setattr(levent, "_LEVENTS_IN_A_TABLE", 3)
    assert not shop.sync().parts[0].writes
    assert len(list((shop.folder / "nodes").glob("*_LEvent.csv"))) == 3
    assert (built_graph(shop.folder), stats(shop.folder)) == (whole, figures)
    assert verify(shop.folder).passed
    shop.change(CHANGES)
    shop.sync()
    assert_holds(neo4j, shop.folder)
