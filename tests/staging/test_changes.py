"""A build over an earlier one reads what changed, and equals a build from nothing."""

import itertools
import random
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from r2eg.base.errors import R2egError
from r2eg.commands.build import build
from r2eg.commands.draft import draft
from r2eg.commands.map import map_database
from r2eg.commands.migrate import migrate
from r2eg.graph.folder import DATABASE, read_manifest
from r2eg.staging.changes import merging
from r2eg.transform import new_build
from tests.support.built import assert_same_graph, built_graph, write_config
from tests.support.dialects import as_other
from tests.support.source_tables import wait_until

TABLE = """CREATE TABLE orders (site varchar(9), id int, amount numeric, note varchar(99),
    created timestamp NULL, changed {}, PRIMARY KEY (site, id))"""


def day(number):
    return datetime(2024, 1, 1) + timedelta(days=number)


def insert(number, changed, amount=1, note="NULL"):
    return f"INSERT INTO orders VALUES ('a''b', {number}, {amount}, {note}, '{day(0)}', {changed});"


class Nights:
    """30 orders, each changed on the day of its number."""

    def __init__(
        self, folder, server=None, declared="timestamp NULL", stamp=lambda n: f"'{day(n)}'"
    ):
        self.folder, self.server, self.stamp = folder, server, stamp
        self.source = self.url = server.create_database() if server else folder / "erp.db"
        self.settings = {"changed_column": "changed"}
        self.run(f"{TABLE.format(declared)}; {''.join(insert(n, stamp(n)) for n in range(30))}")

    def run(self, script):
        if self.server:
            return self.server.execute(self.url, script)
        with closing(sqlite3.connect(self.url)) as db:
            return db.executescript(script)

    def build(self, name="out", **options):
        entity = {"label": "orders", "event": {"create_from": [{"start_column": "created"}]}}
        config = {"log": {"name": "L"}, "entity": [entity], "tables": {"orders": self.settings}}
        path = write_config(self.folder / "c.json", config)
        return build(self.source, self.folder / name, config=path, model="ekg", **options)

    def checked(self):
        """The rows read, and why the table was read whole."""
        later, fresh = self.build(), self.build("fresh", full=True)
        assert later.catalog == fresh.catalog
        assert_same_graph(built_graph(self.folder / "out"), built_graph(self.folder / "fresh"))
        why = [each for each in later.notices() if each.kind == "read whole"]
        return later.rows_read, "".join(why)


@pytest.fixture
def nights(tmp_path):
    return Nights(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sqlite", "postgres", "mariadb", "generic"])
def test_random_nights(kind, request, tmp_path):
    name = "postgres" if kind == "generic" else kind
    nights = Nights(
        tmp_path, None if kind == "sqlite" else request.getfixturevalue(f"{name}_server")
    )
    nights.source = as_other(nights.url) if kind == "generic" else nights.url
    nights.run("UPDATE orders SET amount = 0.5, note = 'first' WHERE id = 0")
    assert nights.build().rows_read == 30
    chance, numbers = random.Random(kind), itertools.count(100)
    for night in range(32, 38, 2):
        now, (one, other) = nights.stamp(night), chance.sample(range(1, 29), 2)
        old = chance.choice([nights.stamp(3), "NULL"])
        nights.run(
            f"{insert(next(numbers), now)} {insert(next(numbers), old)}"
            f"UPDATE orders SET amount = {night}, changed = {now} WHERE id = {one};"
            f"DELETE FROM orders WHERE id = {other}"
        )
        rows, why = nights.checked()
        assert (rows < 15, why) == (True, "")


def test_late_commits_and_what_postgres_reads(postgres_server, tmp_path):
    nights = Nights(tmp_path, postgres_server, "timestamptz")
    nights.settings |= {"append_only": True}
    nights.run(
        "INSERT INTO orders SELECT 'old', n, 1, NULL, NULL, '2020-01-01' "
        "FROM generate_series(1, 3000) n; CREATE INDEX ON orders (changed); ANALYZE orders"
    )

    def read_so_far():
        others = (
            "SELECT FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        wait_until(lambda: not postgres_server.query(nights.url, others))
        counts = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables"
        return postgres_server.query(nights.url, counts)[0][0]

    with postgres_server.connect(nights.url) as late, late.transaction():
        late.execute(insert(100, nights.stamp(28.5)))
        assert nights.build().rows_read == 3030
    before = read_so_far()
    assert (nights.build().rows_read, nights.build().nodes["Event"]) == (3, 31)
    assert 0 < read_so_far() - before < 50


@pytest.mark.parametrize(
    ("declared", "stamp", "lookback", "rows"),
    [
        ("text", lambda n: f"'{day(n):%FT%T}Z'", "1 hour", 2),
        ("date", lambda n: f"'{day(n):%F}'", None, 3),
        ("text", lambda n: f"'{day(n + 2):%Y%m%d}'", None, 3),
        ("int", lambda n: f"{day(n + 2):%Y%m%d%H%M%S}", "2 days", 4),
        ("int", str, 0, 2),
        ("text", lambda n: f"'{n:010}'", 5, 7),
    ],
)
def test_kinds_of_stamps(tmp_path, declared, stamp, lookback, rows):
    nights = Nights(tmp_path, declared=declared, stamp=stamp)
    nights.settings |= {"append_only": True} | ({} if lookback is None else {"lookback": lookback})
    nights.build()
    nights.run(insert(30, stamp(30)))
    manifest = nights.build()
    assert (manifest.rows_read, manifest.nodes["Event"], manifest.warnings) == (rows, 31, [])


def test_a_time_that_is_made_of_other_columns_needs_no_whole_reading(nights):
    nights.settings |= {"times": {"begun": {"from": ["created"]}}}
    nights.build()
    nights.run(insert(30, nights.stamp(30)))
    assert nights.checked() == (3, "")


def test_a_stamp_in_the_future_hides_nothing(nights):
    nights.settings |= {"append_only": True}
    nights.run(insert(99, "'2999-01-01 00:00:00'"))
    nights.build()
    nights.run(insert(30, nights.stamp(30)))
    assert nights.checked() == (4, "")


def test_many_late_rows_move_the_start_back(nights, monkeypatch):
    monkeypatch.setattr(merging, "_MOST_KEYS", 1)
    nights.build()
    nights.run(insert(100, nights.stamp(20)) + insert(101, "NULL"))
    assert nights.checked() == (12, "")


@pytest.mark.parametrize(
    ("before", "change", "reason"),
    [
        ("", "ALTER TABLE orders ADD more int", "another schema"),
        ("", "DELETE FROM orders WHERE id > 20", "went backwards"),
        ("", "UPDATE orders SET amount = 0.5 WHERE id = 29", "another type"),
        (
            "UPDATE orders SET amount = 0.5 WHERE id = 3",
            "DELETE FROM orders WHERE id = 3",
            "another type",
        ),
        ("", "UPDATE orders SET amount = 'x' WHERE id = 29", "values of orders.amount"),
        ("UPDATE orders SET changed = 'soon' WHERE id = 3", "", "neither times nor counters"),
    ],
)
def test_what_could_differ_is_read_whole(nights, before, change, reason):
    nights.run(before)
    nights.build()
    nights.run(change)
    assert reason in nights.checked()[1]


def test_another_config_source_or_key_is_read_whole(nights, monkeypatch, tmp_path):
    monkeypatch.setenv("R2EG_PSEUDONYM_KEY", "a" * 32)
    nights.run("UPDATE orders SET note = 'Ada Lovelace'")
    nights.build()
    nights.settings |= {"pseudonymise": ["note"]}
    assert "another config" in nights.build().warnings[0]
    assert nights.checked() == (2, "")
    assert b"Lovelace" not in (tmp_path / "out" / DATABASE).read_bytes()
    monkeypatch.setenv("R2EG_PSEUDONYM_KEY", "b" * 32)
    assert "another pseudonym key" in nights.build().warnings[0]
    nights.source = nights.source.rename(tmp_path / "other.db")
    assert "another source" in nights.build().warnings[0]


@pytest.mark.parametrize(
    ("key", "text", "is_whole"),
    [
        ("where", "upper(site) <> 'X' AND id >= 0; -- all", False),
        ("where", "id IN (SELECT id FROM orders)", True),
        ("where", "created < date('now')", True),
        ("where", "created < CURRENT_TIMESTAMP", True),
        ("sql", "SELECT *, id + 1 AS next FROM ORDERS o WHERE o.id >= 0", False),
        ("sql", "SELECT a.* FROM orders a JOIN orders b USING (id)", True),
        ("sql", "SELECT *, count(*) OVER () AS n FROM orders", True),
    ],
)
def test_sql_must_go_by_the_row_alone(nights, key, text, is_whole):
    nights.settings |= {key: text}
    nights.build()
    manifest = nights.build()
    assert (manifest.rows_read, len(manifest.warnings)) == ((30, 1) if is_whole else (2, 0))


@pytest.mark.parametrize(
    ("append_only", "told"), [(False, "1 row changed"), (True, "3 rows changed, came")]
)
def test_a_full_reading_reports_stamps_that_lied(nights, append_only, told):
    nights.settings |= {"append_only": append_only}
    nights.build()
    nights.run("UPDATE orders SET amount = 2 WHERE id IN (5, 29); DELETE FROM orders WHERE id = 6")
    nights.run(insert(100, nights.stamp(3)))
    manifest = nights.build(full=True)
    assert (manifest.rows_read, told in manifest.warnings[0]) == (30, True)
    assert nights.build(full=True).warnings == []


def test_a_failed_night_leaves_the_mark_and_a_damaged_file_is_passed_over(
    nights, monkeypatch, tmp_path
):
    nights.settings |= {"append_only": True}
    nights.build()
    nights.run(insert(30, nights.stamp(30)) + insert(40, nights.stamp(40)))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(new_build, "write_bulk_files", lambda *_: 1 / 0)
        nights.build()
    assert nights.checked() == (4, "")
    (tmp_path / "out" / DATABASE).write_bytes(b"damaged")
    assert nights.build().rows_read == 32


@pytest.mark.parametrize(
    ("columns", "values", "is_kept"),
    [
        ("field_name text, new_value text", "'colour', 'hunter2'", True),
        ("field_name text, new_value text", "'password', 'hunter2'", False),
        ("login text, password text", "'ada', 'hunter2'", True),
    ],
)
def test_no_secret_is_kept(nights, tmp_path, columns, values, is_kept):
    nights.run(
        f"CREATE TABLE t (id int PRIMARY KEY, changed int, {columns});"
        f"INSERT INTO t VALUES (1, 1, {values}), (2, 2, {values})"
    )
    tables = {"t": {"changed_column": "changed", "lookback": 0}, "orders": {"exclude": True}}
    config = write_config(
        tmp_path / "c.json", {"log": {"name": "L"}, "entity": [], "tables": tables}
    )
    read = [map_database(nights.source, tmp_path / "out", config=config).rows_read for _ in "12"]
    assert read == [2, 1 if is_kept else 2]
    assert (b"hunter2" in (tmp_path / "out" / DATABASE).read_bytes()) == ("colour" in values)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"changed_column": "amount"}, "is a counter, so tables.orders.lookback must be a number"),
        ({"changed_column": "changed", "lookback": 5}, 'like "2 hours"'),
        ({"changed_column": "changed", "lookback": "soon"}, "2 hours"),
        ({"changed_column": "chnged"}, "Did you mean 'changed'"),
        ({"append_only": True}, "need a `changed_column`"),
    ],
)
def test_wrong_settings_are_refused(nights, settings, message):
    nights.settings = settings
    with pytest.raises(R2egError, match=message):
        nights.build()


@pytest.mark.slow
@pytest.mark.keeps_indexes
@pytest.mark.parametrize("route", ["build", "derive"])
def test_migrate_reads_the_changes_or_with_full_everything(neo4j, nights, tmp_path, route):
    nights.build("for its config")
    file = tmp_path / "erp.toml"
    file.write_text(f'source = "erp.db"\nconfig = "c.json"\nroute = "{route}"\nmodel = "ekg"')
    migrate(file)
    nights.run(insert(30, nights.stamp(30)) + "UPDATE orders SET amount = 2 WHERE id = 5")
    night = migrate(file)
    assert (night.passed, read_manifest(night.build_folder).rows_read) == (True, 3)
    assert "1 row changed with no new" in migrate(file, full=True).build_warnings[0]


def test_a_draft_suggests_the_column_and_does_not_set_it(nights):
    nights.run(
        "UPDATE orders SET created = changed, changed = datetime(changed, (id % 7) || ' days');"
        "ALTER TABLE orders RENAME changed TO updated_at"
    )
    config = draft(nights.source).config
    assert any(
        "`changed_column`" in each and "orders.updated_at" in each for each in config["comment"]
    )
    assert "changed_column" not in str(config.get("tables"))
