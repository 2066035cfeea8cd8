"""With no option set, a build does not take the place of one that it should not follow."""

import shutil

import pytest

from r2eg.base.errors import R2egError
from r2eg.commands.map import map_database
from r2eg.commands.migrate import migrate
from r2eg.commands.sync import sync
from r2eg.commands.verify import verify
from r2eg.verifying.values import choice
from tests.commands.nightly.conftest import refused
from tests.support.built import make_sqlite
from tests.syncing.shop import CHANGES, Shop, assert_holds

pytestmark = [pytest.mark.slow, pytest.mark.keeps_indexes]

DERIVE = 'route = "derive"\n'
KEY = "R2EG_PSEUDONYM_KEY"
# What makes a ledger one of a release that recorded none of this.
FORGET = "MATCH (e:_r2eg) REMOVE e.built_at, e.source, e.pseudonym_key, e.links"


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path / "shop")


@pytest.mark.parametrize("route", ["", DERIVE])
def test_another_pseudonym_key(neo4j, job, monkeypatch, route):
    job.more = route
    job.settings["tables"] = {"customers": {"pseudonymise": ["name"]}}
    monkeypatch.setenv(KEY, "the key that it was made with")
    job.migrate()
    monkeypatch.setenv(KEY, "a key of another machine")
    with refused(neo4j, f"made with another {KEY}", "--allow other-key"):
        job.migrate()
    neo4j.query(FORGET)
    with refused(neo4j, f"made with another {KEY}", "--allow other-key"):
        job.migrate()
    job.migrate(allow=["other-key"])

    job.change("UPDATE customers SET name = name || ' Ltd'")
    job.migrate()
    neo4j.query(FORGET)
    job.change("UPDATE customers SET name = 'Ada' WHERE id > 1")
    job.migrate()


def test_plain_values_in_place_of_pseudonyms(neo4j, shop, monkeypatch):
    monkeypatch.setenv(KEY, "the key that it was made with")
    shop.settings["tables"] = {"customers": {"pseudonymise": ["name"]}}
    sync(shop.map())
    map_database(shop.source, shop.folder)
    with refused(
        neo4j, "has the plain values, since it was made with no config", "--allow other-key"
    ):
        sync(shop.folder)


def test_an_older_build(neo4j, shop, run_r2eg):
    older = shutil.copytree(shop.build(), shop.folder.with_name("older"))
    shop.sync()
    assert not sync(older).parts[0].writes  # it has the same graph
    shop.change(CHANGES)
    shop.sync()
    with refused(
        neo4j, "would take the log 'Shop' back in time.* was built at", "--allow older-build"
    ):
        sync(older)
    neo4j.query(FORGET)
    with refused(neo4j, "was loaded at", "--allow older-build"):
        sync(older, dry_run=True)
    neo4j.query("MATCH (o:Entity {uID: 'ordersShop1'}) SET o.status = 'edited'")
    assert sync(shop.folder, repair=True).parts[0].writes  # the very build that is there
    run_r2eg("sync", older, "--allow", "older-build")
    assert_holds(neo4j, older)


def test_the_direct_graph_of_another_source(neo4j, shop, tmp_path, monkeypatch):
    sync(shop.map())
    shop.change(CHANGES)
    monkeypatch.chdir(shop.source.parent)
    map_database("shop.db", shop.folder)  # the same one, spelled another way
    sync(shop.folder)

    namesake = Shop(tmp_path / "test system")
    with refused(
        neo4j, "that of .*test system/shop.db would replace that of ", "--allow other-source"
    ):
        sync(namesake.map())
    neo4j.query(FORGET)
    map_database(make_sqlite(tmp_path / "hr.db", "CREATE TABLE staff (id)"), shop.folder)
    with refused(
        neo4j, "This build has no customers, orders", "--allow other-source --max-deletions 100%"
    ):
        sync(shop.folder)
    sync(namesake.folder, allow="other-source")
    assert_holds(neo4j, namesake.folder)


@pytest.mark.parametrize("source", ["sqlite", "csv"])
def test_a_value_that_would_turn_numbers_into_text(neo4j, shop, source):
    def with_total(total):
        rows = [("1", "100"), ("2", "200.5"), ("3", total)]
        if source == "csv":
            lines = "".join(f"{id},{value},2024-01-01 10:00\n" for id, value in rows)
            shop.source.write_text(f"id,total,placed\n{lines}")
        else:
            shop.change(
                "".join(f"UPDATE orders SET total = '{v}' WHERE id = {id};" for id, v in rows)
            )

    if source == "csv":
        shop.source = shop.source.with_name("orders.csv")
        event = {"create_from": [{"start_column": "placed"}]}
        shop.settings["entity"] = [{"label": "orders", "id_column": "id", "event": event}]
    else:
        shop.change("ALTER TABLE orders ADD total NUMERIC")
    with_total("300")
    shop.sync()
    with_total("on request")
    why = "'total' was a number and would be text, for the value 'on request'.*tables.orders.types"
    with refused(neo4j, why, "--allow other-types"):
        shop.sync()

    shop.settings["tables"] = {"orders": {"types": {"total": "text"}}}
    assert "'total' was float and is now text" in shop.sync().warnings[0]
    del shop.settings["tables"]
    with_total("300")
    with refused(
        neo4j, "would be a number, now that the value 'on request' is gone", "--allow other-types"
    ):
        shop.sync()


def test_a_column_that_is_named_like_the_other_model_s_own_property(neo4j, shop):
    shop.change("CREATE TABLE sites (ID NUMERIC PRIMARY KEY); INSERT INTO sites VALUES (1)")
    shop.settings["entity"].append({"label": "sites"})
    for model in ("levent", "ekg", "levent"):
        assert shop.sync(model=model).parts[0].writes


def test_a_value_that_would_turn_times_into_text(neo4j, shop):
    shop.change("ALTER TABLE orders ADD due DATE DEFAULT '2024-02-01'")
    sync(shop.map())
    shop.change("UPDATE orders SET due = 'soon' WHERE id = 1")
    with refused(
        neo4j, "'due' was a time and would be text, for the value 'soon'", "--allow other-types"
    ):
        sync(shop.map())
    assert sync(shop.folder, allow=["other-types"]).parts[0].writes


def test_a_type_that_the_schema_changes_is_reported(neo4j, job):
    job.migrate()
    job.change("ALTER TABLE orders ALTER total TYPE text")
    (warning,) = job.migrate().synced.warnings
    assert "and is now text" in warning


@pytest.mark.parametrize("route", ["", DERIVE])
def test_a_failed_check_stands_until_it_is_mended(neo4j, job, run_r2eg, monkeypatch, route):
    job.more = route
    job.migrate()
    neo4j.query("MATCH (o:Entity {uID: 'ordersShop7'}) SET o.total = -1")
    assert not migrate(job.file, full=True).passed

    monkeypatch.setattr(choice, "_FROM_EACH_TABLE", 1)
    for _ in range(2):
        assert not migrate(job.file).passed
    if not route:  # which leaves a record to compare with
        assert not verify().passed
        assert "up to date" not in run_r2eg("migrate", job.file, status=1).stdout
    job.migrate(repair=True)
    compared = job.migrate().verification.parts[0].compared
    assert compared.nodes < compared.all_nodes


def test_sync_does_not_trust_its_record_after_a_failed_check(neo4j, job):
    job.migrate()
    neo4j.query("MATCH (o:Entity {uID: 'ordersShop7'}) SET o.total = -1")
    assert not migrate(job.file, full=True).passed
    assert sync(job.folder).parts[0].read_back
    assert_holds(neo4j, job.folder)
    assert not sync(job.folder).parts[0].read_back


def test_nothing_of_that_name_can_be_allowed(tmp_path):
    with pytest.raises(R2egError, match="Did you mean 'older-build'"):
        sync(tmp_path, allow=["older"])
