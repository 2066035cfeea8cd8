"""`sync` and `import` give the same graph, whatever the names and values."""

import shutil

import pytest

from r2eg.base import duck
from r2eg.base.values import ValueType
from r2eg.commands.map import map_database
from r2eg.commands.sync import sync
from r2eg.graph.tables import Property
from r2eg.syncing.batches import batches_of
from r2eg.syncing.values import digest_sql
from tests.support.built import assert_same_graph, built_graph, make_sqlite
from tests.syncing.shop import assert_holds

pytestmark = pytest.mark.keeps_indexes

EVERY_TYPE = r"""
CREATE TABLE "odd`\u0060 $name" (
  id int PRIMARY KEY, "te`xt\u0060" text, whole bigint, real float8, yes bool, raw bytea, day date,
  clock time, local timestamp, zoned timestamptz, span interval,
  texts text[], wholes bigint[], reals float8[], flags bool[],
  "a|b\" int REFERENCES "odd`\u0060 $name");
INSERT INTO "odd`\u0060 $name" VALUES
  (1, E'Ærø 🙂 "x"\r\n\\', 9223372036854775807, 'NaN', true, '\x00ff80', '0001-01-01',
   '23:59:59.999999', '1969-12-31 23:59:59.000001', '2024-03-31 03:30:00.5+02',
   '1 year -2 mons 3 days -04:05:06.000007',
   '{"a,b"," ", ;}', '{1,-2}', '{1,NaN,-Infinity}', '{t,f}', 2),
  (2, '', -9223372036854775808, '-0', false, '\x', '9999-12-31',
   '00:00', '9999-12-31 23:59:59.999999', '0001-01-01 00:00Z',
   '-00:00:00.5', '{x}', '{0}', '{5e-324}', '{f}', 2),
  (3, NULL, NULL, 0.1, NULL, NULL, NULL, NULL, NULL, NULL,
   '3000000 hours', NULL, NULL, NULL, NULL, NULL);
"""


@pytest.mark.slow
@pytest.mark.restarts
def test_every_type_of_value_arrives_as_import_gives_it(neo4j, postgres_server, tmp_path):
    url, folder = postgres_server.create_database(EVERY_TYPE), tmp_path / "build"
    (table,) = map_database(url, folder).graph.nodes
    assert {item.type for item in table.properties} == set(ValueType)
    sync(folder)
    synced = neo4j.graph()

    neo4j.import_build(folder)
    assert_same_graph(synced, neo4j.graph())
    imported = neo4j.last_transaction()
    map_database(url, folder)
    shutil.rmtree(neo4j.home / "sync")  # the record of the first sync
    (part,) = sync(folder).parts
    assert (part.read_back, part.nodes, part.relationships) == (True, {}, {})
    assert neo4j.last_transaction() == imported

    neo4j.query("MATCH (n) WHERE NOT n:_r2eg SET n = {_id: n._id}")
    sync(folder, repair=True)
    assert_same_graph(neo4j.graph(), synced)


@pytest.mark.slow
def test_awkward_names_and_values_arrive_as_built(neo4j, shared, tmp_path):
    script = (shared / "cases" / "awkward.sql").read_text(encoding="utf-8")
    map_database(make_sqlite(tmp_path / "awkward.db", script), tmp_path / "build")
    sync(tmp_path / "build")
    assert not sync(tmp_path / "build", repair=True).parts[0].writes
    synced = neo4j.graph()
    assert_same_graph(synced, built_graph(tmp_path / "build"))
    assert (len(synced.nodes), synced.relationships.total()) == (12, 8)


@pytest.mark.slow
def test_a_thousand_columns_and_a_huge_cell(neo4j, tmp_path):
    columns = ", ".join(f"c{i} INTEGER DEFAULT {i}" for i in range(1000))
    source = make_sqlite(
        tmp_path / "wide.db",
        f"CREATE TABLE wide (id INTEGER PRIMARY KEY, body TEXT, {columns}); INSERT INTO wide "
        "(id, body) VALUES (1, hex(zeroblob(10000000))), (2, 'a' || char(0) || 'b')",
    )
    for change in ("", "UPDATE wide SET c999 = NULL"):
        map_database(make_sqlite(source, change), tmp_path / "build")
        sync(tmp_path / "build")
        assert_holds(neo4j, tmp_path / "build")
    assert not sync(tmp_path / "build", repair=True).parts[0].writes


def test_values_that_only_look_alike_have_different_digests():
    def one(value_type, value, name="a"):
        return [Property(name, value_type, f"({value})::{value_type.duckdb}")]

    text, moment = ValueType.TEXT, "'2024-01-01 00:00:00'"
    rows = [
        [],
        one(text, "''"),
        one(text, "'1'"),
        one(text, "'1'", "b"),
        one(text, "'1'") + one(text, "'2'", "b"),
        one(text, "'2'") + one(text, "'1'", "b"),
        one(ValueType.INTEGER, 1),
        one(ValueType.FLOAT, 1),
        one(ValueType.FLOAT, "'1.0000000000000002'"),
        one(ValueType.FLOAT, "'0.0'"),
        one(ValueType.FLOAT, "'-0.0'"),
        one(ValueType.DATETIME, moment),
        one(ValueType.LOCAL_DATETIME, moment),
        one(ValueType.DURATION, "'1 month'"),
        one(ValueType.DURATION, "'30 days'"),
        one(ValueType.TEXT_LIST, "['a,1:b']"),
        one(ValueType.TEXT_LIST, "['a', 'b']"),
    ]
    absent = [one(value_type, "NULL") for value_type in ValueType]
    with duck.connect() as db:
        digests = duck.one_row(db, f"SELECT {', '.join(map(digest_sql, rows + absent))}")
    assert len(set(digests[: len(rows)])) == len(rows)
    assert set(digests[len(rows) :]) == {digests[0]}


@pytest.mark.parametrize(
    ("columns", "size", "lengths"),
    [(1, 0, [4_000] * 3), (39, 0, [2_500] * 4 + [2_000]), (1, 2**12, [2_048, 1_952] * 3)],
)
def test_batches_are_bounded_by_rows_values_and_bytes(columns, size, lengths):
    with duck.connect() as db:
        batches = list(batches_of(db, f"SELECT {'i, ' * columns}{size} FROM range(12000) AS t(i)"))
    assert [len(batch) for batch in batches] == lengths
    assert [row[0] for batch in batches for row in batch] == list(range(12_000))
