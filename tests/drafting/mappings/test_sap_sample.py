"""The mapping for SAP recovers just what the sample recorded, whichever tables it is given."""

import csv
import json
import shutil
import sqlite3
from collections import Counter, defaultdict
from contextlib import closing
from datetime import datetime

import pytest

import r2eg
from r2eg.base import duck
from r2eg.commands.query import query
from r2eg.drafting.mappings.fitting import fit
from r2eg.drafting.mappings.mapping import find_mapping
from r2eg.graph.folder import DATABASE
from r2eg.sources.opening import open_source
from sample_dbs import generate
from sample_dbs.sap import simulate
from tests.conftest import REPOSITORY
from tests.drafting.mappings.conftest import found_by_controls
from tests.support.built import assert_same_graph, built_graph

pytestmark = pytest.mark.slow

CLIENTS = {client.number: client for client in simulate(1, 1)}
GOODS_MOVEMENTS = (
    "Post goods issue",
    "Receive returned goods",
    "Cancel goods movement",
    "Issue goods for transfer",
)


def plain(key):
    return tuple(part.lstrip("0") for part in key)


def recorded(steps, without=()):
    """Each step as its activity, time, user and documents."""
    return Counter(
        (
            step.activity,
            step.at,
            step.user,
            frozenset((d.type, plain(d.key)) for d in step.documents if d.type not in without),
        )
        for step in steps
    )


def recovered(source, config, folder, expected_client="100", **parameters):
    built = r2eg.build(source, folder / "build", config=config, model="ekg", parameters=parameters)
    assert not [warning for warning in built.warnings if "dangling" in warning]
    with duck.connect(folder / "build" / DATABASE, read_only=True) as db:
        events = db.execute(
            "SELECT activity, start_at, list([x.type, x.id]) FROM core.event AS e "
            "LEFT JOIN core.correlation ON event = e.n LEFT JOIN core.entity AS x ON x.n = entity "
            "GROUP BY e.n, activity, start_at"
        ).fetchall()
    found = Counter()
    for activity, at, entities in events:
        assert {text.split("|")[0] for _, text in entities} == {expected_client}
        keys = [(kind, text.split("|")[1:]) for kind, text in entities]
        (user,) = [key[0] for kind, key in keys if kind == "User"] or [None]
        documents = {
            (k, plain(key)) for k, key in keys if k not in ("User", "Supplier", "Customer")
        }
        is_dated = activity in ("Create requisition", "Create purchase order")
        found[activity, at.date() if is_dated else at, user, frozenset(documents)] += 1
    return found


def planted(client):
    cases = CLIENTS[client].true_cases
    return {name: {plain(document.key) for document in cases[name]} for name in cases}


def controlled(folder):
    found = found_by_controls(folder)
    return {name: {plain(each.split("|")[1:]) for each in found[name]} for name in found}


def assert_same(found, wanted):
    assert (list(found - wanted)[:2], list(wanted - found)[:2]) == ([], [])


def extract(sap_sqlite, tmp_path, script):
    shutil.copy(sap_sqlite, tmp_path / "extract.db")
    with closing(sqlite3.connect(tmp_path / "extract.db")) as db:
        db.executescript(script)
    return tmp_path / "extract.db"


def dropping(tables):
    return "".join(f"DROP TABLE {name};" for name in tables.split())


def test_the_sample_has_every_activity_and_the_hard_shapes():
    steps = [step for client in CLIENTS.values() for step in client.steps]
    entities = find_mapping("sap").config["entity"]
    mapped = {d["activity"] for e in entities for d in e.get("event", {}).get("create_from", ())}
    assert mapped - {step.activity for step in steps} == {"Cancel return to supplier"}
    for activity, order in [
        ("Create invoice", "Sales order"),
        ("Create delivery", "Sales order"),
        ("Record invoice receipt", "Purchase order"),
    ]:
        orders = [
            [d for d in s.documents if d.type == order] for s in steps if s.activity == activity
        ]
        assert max(map(len, orders)) > 1, "collective"
        assert max(Counter(each for some in orders for each in some).values()) > 1, "in parts"
    numbers = [{row["EBELN"] for row in client.rows["EKKO"]} for client in CLIENTS.values()]
    assert numbers[1] < numbers[0]


def test_from_postgres_in_a_schema_and_in_lower_case(postgres_server, tmp_path):
    url = postgres_server.create_database()
    generate("sap", url)
    postgres_server.execute(
        url,
        """CREATE SCHEMA sapsr3; DO $$ DECLARE c record; BEGIN
        FOR c IN SELECT * FROM information_schema.columns WHERE table_schema = 'public' LOOP
            EXECUTE format('ALTER TABLE %I RENAME %I TO %I',
                c.table_name, c.column_name, lower(c.column_name));
        END LOOP;
        FOR c IN SELECT * FROM pg_tables WHERE schemaname = 'public' LOOP
            EXECUTE format('ALTER TABLE %I RENAME TO %I', c.tablename, lower(c.tablename));
            EXECUTE format('ALTER TABLE %I SET SCHEMA sapsr3', lower(c.tablename));
        END LOOP; END $$""",
    )
    config = tmp_path / "sap.json"
    proposal = r2eg.draft(url, config, schemas=["sapsr3"])
    assert (proposal.mapping, proposal.gaps) == ("SAP", [])
    assert list(proposal.unset_parameters) == ["client"]
    with pytest.raises(r2eg.R2egError, match="--set client=VALUE"):
        r2eg.build(url, tmp_path / "none", config=config, schemas=["sapsr3"])
    source = f"{url}{'&' if '?' in url else '?'}options=-csearch_path%3Dsapsr3"
    r2eg.draft(source, config, force=True, parameters={"client": "200"})
    assert_same(recovered(source, config, tmp_path, "200"), recorded(CLIENTS["200"].steps))


def test_from_postgres_with_the_shipped_file_as_it_is(postgres_server, tmp_path):
    url = postgres_server.create_database()
    generate("sap", url)
    config = REPOSITORY / "r2eg/drafting/mappings/shipped/sap.json"
    built = recovered(url, config, tmp_path, client="100")
    assert_same(built, recorded(CLIENTS["100"].steps))


def test_from_csv_as_a_spreadsheet_saves_it(tmp_path, fitted):
    """With a prefix, German dates, empty cells for blanks, and no leading zeros."""
    generate("sap", f"{tmp_path}/sap/")
    (tmp_path / "saved").mkdir()
    dates = ("BADAT", "AEDAT", "BEDAT", "BUDAT", "BLDAT", "CPUDT", "AUGDT", "ERDAT", "UDATE")
    dates += ("EINDT", "EDATU")
    for path in tmp_path.glob("sap/*.csv"):
        names, *rows = csv.reader(path.read_text().splitlines())
        with (tmp_path / "saved" / f"export_{path.name}").open("w") as file:
            csv.writer(file, delimiter=";").writerows(
                [names]
                + [
                    [
                        f"{v[6:]}.{v[4:6]}.{v[:4]}" if name in dates else saved(name, v)
                        for name, v in zip(names, row, strict=True)
                    ]
                    for row in rows
                ]
            )
    config = fitted(tmp_path / "saved", "sap", client="100")
    assert_same(recovered(tmp_path / "saved", config, tmp_path), recorded(CLIENTS["100"].steps))
    assert controlled(tmp_path / "build") == planted("100")


def saved(name, value):
    return str(int(value)) if value.isdecimal() and len(value) <= 10 else value.strip()


def test_from_mariadb_with_only_the_order_history(mariadb_server, sap_sqlite, tmp_path, fitted):
    url = mariadb_server.create_database()
    with closing(sqlite3.connect(sap_sqlite)) as sample, mariadb_server.connect(url) as db:
        for table in ("EKKO", "EKPO", "EKBE"):
            rows = sample.execute(f"SELECT * FROM {table}")
            names = [name for name, *_ in rows.description]
            db.cursor().execute(f"CREATE TABLE {table} ({', '.join(f'{n} TEXT' for n in names)})")
            marks = ", ".join(["%s"] * len(names))
            db.cursor().executemany(f"INSERT INTO {table} VALUES ({marks})", rows.fetchall())
        db.commit()
    found = recovered(url, fitted(url, "sap", client="100"), tmp_path)
    of_orders = [
        s for s in CLIENTS["100"].steps if "Purchase order" in {d.type for d in s.documents}
    ]
    wanted = recorded(of_orders, without=("Payable", "Requisition item"))
    for activity in ("Create purchase order", "Cancel goods receipt", "Record invoice receipt"):
        assert_same(only(found, activity), only(wanted, activity))
    reversals = only(wanted, "Cancel invoice receipt", "Record supplier credit memo")
    assert only(found, "Record supplier credit memo").total() == reversals.total()


def only(steps, *activities):
    return Counter({step: count for step, count in steps.items() if step[0] in activities})


@pytest.mark.parametrize(
    "script",
    [
        pytest.param("DELETE FROM MKPF; DELETE FROM MSEG;" + dropping("BSAK BSAD LFA1"), id="S/4"),
        pytest.param(dropping("MKPF MSEG MATDOC RSEG LIPS VBRP KNA1"), id="histories and flow"),
        pytest.param(
            "".join(f"DELETE FROM {name} WHERE MJAHR = '2024';" for name in ("MKPF", "MSEG"))
            + "DELETE FROM MATDOC WHERE CPUDT < '20231215'; DROP TABLE BSEG",
            id="converted, with open and cleared items for BSEG",
        ),
    ],
)
def test_other_tables_stand_in(sap_sqlite, tmp_path, fitted, script):
    source = extract(sap_sqlite, tmp_path, script)
    found = recovered(source, fitted(source, "sap", client="100"), tmp_path)
    assert_same(found, recorded(CLIENTS["100"].steps))
    cases = controlled(tmp_path / "build")
    assert len(cases) >= 7
    assert cases == {name: planted("100")[name] for name in cases}


def test_accounting_gives_invoices_and_deliveries_give_goods_issues(sap_sqlite, tmp_path, fitted):
    script = dropping("RBKP RSEG EKBE VBFA BSAK") + "ALTER TABLE BSEG DROP COLUMN AUGGJ"
    source = extract(sap_sqlite, tmp_path, script)
    found = recovered(source, fitted(source, "sap", client="100"), tmp_path)
    wanted = recorded(CLIENTS["100"].steps, without=("Supplier invoice", "Goods movement"))
    moved, true = only(found, *GOODS_MOVEMENTS), only(wanted, *GOODS_MOVEMENTS)
    # Only RBKP tells that this payment cleared an invoice and its reversal without paying them.
    ((*payment, documents),) = found - moved - wanted
    ((*same, paid),) = wanted - true - found
    assert payment == same
    assert paid < documents
    assert [kind for kind, _ in documents - paid] == ["Payable", "Payable"]
    last_days = {documents: at.date() for _, at, _, documents in sorted(true, key=lambda s: s[1])}
    assert {documents: at.date() for _, at, _, documents in moved} == last_days
    with duck.connect(tmp_path / "build" / DATABASE, read_only=True) as db:
        first = db.execute(
            "SELECT DISTINCT activity FROM core.correlation JOIN core.event AS e ON event = e.n "
            "JOIN core.entity AS x ON x.n = entity WHERE type = 'Delivery' AND previous IS NULL"
        ).fetchall()
    assert {activity for (activity,) in first} <= {"Create delivery", "Create returns delivery"}


def test_controls_and_the_values_of_documents(sap_sqlite, tmp_path, fitted):
    config, folder = fitted(sap_sqlite, "sap", client="200"), tmp_path / "build"
    r2eg.build(sap_sqlite, folder, config=config, model="ekg")
    client, rows = CLIENTS["200"], CLIENTS["200"].rows
    assert controlled(folder) == planted("200")
    for name, cases in client.true_cases.items():
        assert cases
        assert client.near_misses[name]
    worth = {row["name"]: row["value"] for row in query("controls", folder).rows}
    assert worth["Invoice with no order"] == {"EUR": 80, "USD": 125}
    assert worth["Invoiced above what was received"] == {"EUR": (5 + 2 + 5) * 12.5}
    assert worth["Still open"]["USD"] == (4 + 10) * 12.5

    def values(entity, activity, *columns):
        where = [f"has('{activity}')"] if activity else []
        found = query("cases", folder, entity=entity, where=where, show=columns, limit=0).rows
        return Counter(tuple(row[column] for column in columns) for row in found)

    receipts = defaultdict(list)
    for line in (row for row in rows["MATDOC"] if row["BWART"] in ("101", "103", "107")):
        receipts[line["MBLNR"], line["MJAHR"]].append(line)
    received = values("Goods receipt", "Record goods receipt", "quantity", "amount", "currency")
    assert received == Counter(
        (sum(line["BSTMG"] for line in lines), sum(line["DMBTR"] for line in lines), "EUR")
        for lines in receipts.values()
    )
    invoices = Counter((row["WRBTR"],) for row in rows["BSEG"] if row["BSCHL"] == "31")
    amount = "total('Record invoice receipt', amount)"
    assert values("Payable", "Record invoice receipt", amount) == invoices
    promised = values("Purchase order item", None, "strftime(promised, '%Y%m%d')")
    assert promised == Counter((row["EINDT"],) for row in rows["EKET"])


def test_a_control_that_the_source_cannot_support_is_left_out_and_named(sap_sqlite, tmp_path):
    script = dropping("EKET CDPOS VBAK VBFA") + "ALTER TABLE EKPO DROP ELIKZ"
    with open_source(extract(sap_sqlite, tmp_path, script)) as opened, duck.connect() as db:
        result = fit(db, opened, find_mapping("sap"), {"client": "100"})
    kept = [control["name"] for control in result.config["controls"]]
    assert kept == [
        "Invoiced before receipt",
        "Invoiced above what was received",
        "Invoice with no order",
    ]
    for name in planted("100").keys() - kept:
        assert f"the control {name!r}" in " ".join(result.gaps)


def test_a_period_and_a_company_keep_whole_chains(sap_sqlite, tmp_path, fitted):
    config = fitted(sap_sqlite, "sap", client="100")
    period = {"since": "2023-12-01", "until": "2023-12-31", "company": "1000"}
    found = recovered(sap_sqlite, config, tmp_path, **period)
    steps, seen = CLIENTS["100"].steps, Counter()
    for order in {
        d for s in steps for d in s.documents if d.type in ("Sales order", "Purchase order")
    }:
        name, row = (order.type, plain(order.key)), order.row
        created, company = row.get("ERDAT", row["AEDAT"]), row.get("BUKRS_VF") or row["BUKRS"]
        is_selected = created.startswith("202312") and company == "1000"
        whole = Counter((s.activity, s.at) for s in steps if order in s.documents and is_selected)
        assert Counter(step[:2] for step in found.elements() if name in step[3]) == whole
        for earlier in {d for s in steps if order in s.documents for d in s.documents} & {
            *order.earlier
        }:
            assert not is_selected or any((earlier.type, plain(earlier.key)) in s[3] for s in found)
        seen[is_selected] += 1
    assert min(seen[True], seen[False]) > 10
    assert max(step[1] for step in only(found, "Clear supplier invoice")) > datetime(2024, 1, 15)
    assert all(any("order" in kind for kind, _ in s[3]) for s in only(found, "Create invoice"))


def test_a_later_build_reads_only_the_new_change_documents(sap_sqlite, tmp_path, fitted):
    path = fitted(sap_sqlite, "sap", client="100")
    config = json.loads(path.read_text())
    for name in ("CDHDR", "CDPOS", "resets"):
        config["tables"][name] |= {"changed_column": "CHANGENR", "lookback": 1, "append_only": True}
    path.write_text(json.dumps(config))
    latest = "(SELECT CHANGENR FROM CDHDR WHERE MANDANT = '100' ORDER BY 1 DESC LIMIT 1 OFFSET 20)"
    script = "".join(
        f"DELETE FROM {name} WHERE CHANGENR > {latest};" for name in ("CDPOS", "CDHDR")
    )
    source = extract(sap_sqlite, tmp_path, script)
    earlier = r2eg.build(source, tmp_path / "out", config=path)

    shutil.copy(sap_sqlite, source)
    later, fresh = (r2eg.build(source, tmp_path / to, config=path) for to in ("out", "fresh"))
    assert later.nodes["Event"] > earlier.nodes["Event"]
    assert later.warnings == fresh.warnings
    assert_same_graph(built_graph(tmp_path / "out"), built_graph(tmp_path / "fresh"))
    changes = sum(fresh.catalog.tables[name].rows for name in ("CDHDR", "CDPOS"))
    assert fresh.rows_read - later.rows_read > 0.8 * changes


@pytest.mark.keeps_indexes
def test_the_migration_file(neo4j, sap_sqlite, tmp_path):
    shutil.copytree(REPOSITORY / "migrations", tmp_path / "migrations")
    (tmp_path / "r2eg").symlink_to(REPOSITORY / "r2eg")
    (tmp_path / "out").mkdir()
    shutil.copy(sap_sqlite, tmp_path / "out/sap.sqlite")
    r2eg.migrate(tmp_path / "migrations/sap.toml")
    events = sum("Event" in labels for labels, _ in neo4j.graph().nodes.values())
    assert events == len(CLIENTS["100"].steps)
