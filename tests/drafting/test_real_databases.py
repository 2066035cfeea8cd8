"""Drafts of other people's databases, on their own servers."""

import pytest

from r2eg import duck
from r2eg.graph.folder import DATABASE
from r2eg.pipeline.building import build
from tests.drafting.conftest import lives

pytestmark = pytest.mark.slow


def test_dolibarr_is_drafted_and_built_with_no_edit(dolibarr_mariadb, mariadb_server, drafted):
    result = drafted(dolibarr_mariadb)
    assert result.activities("llx_propal") == [
        *("Create propal", "Issue propal", "Validate propal", "Close propal")
    ]
    assert ">llx_user[fk_user_valid]" in result.paths("llx_commande", "Validate commande")
    assert result.entities["llx_user"]["df"] is result.entities["llx_societe"]["df"] is False
    assert '"start_column": "tms"' not in result.text
    assert mariadb_server.password not in result.text

    result.build()
    found = lives(result.folder / "build")
    assert {"Create propal", "Close propal", "Create commande"} <= set(found["llx_propal 25"])
    assert {"Validate commande", "Create expedition", "Create facture"} <= set(
        found["llx_commande 5"]
    )
    paid = [life for name, life in found.items() if name.startswith("llx_facture ")]
    assert sum({"Create facture", "Make paiement"} <= set(life) for life in paid) == 9
    written = b"".join(path.read_bytes() for path in (result.folder / "build").rglob("*.csv"))
    hashes = mariadb_server.query(dolibarr_mariadb, "SELECT pass_crypted FROM llx_user")
    assert b"Einstein" in written
    assert not [text for (text,) in hashes if text and text.encode() in written]


def test_the_dolibarr_config_follows_polymorphic_links(dolibarr_mariadb, eer_configs, tmp_path):
    build(dolibarr_mariadb, tmp_path / "build", config=eer_configs / "dolibarr.json", model="ekg")
    with duck.connect(tmp_path / "build" / DATABASE, read_only=True) as db:
        counts = dict(
            db.execute("SELECT type, count(*) FROM core.relation GROUP BY ALL").fetchall()
        )
    assert [counts[n] for n in ("proposal-order", "order-shipment", "order-invoice")] == [4, 2, 1]
    assert {"Create shipment", "Create invoice"} <= set(lives(tmp_path / "build")["llx_commande 5"])


def test_northwind(northwind_postgres, drafted):
    result = drafted(northwind_postgres)
    assert list(result.entities) == ["orders", "customers", "shippers", "employees", "products"]
    assert result.activities("orders") == ["Place order", "Ship order"]
    assert result.build().nodes["Event"] == 830 + 809


def test_pagila(pagila_postgres, drafted):
    result = drafted(pagila_postgres)
    activities = [name for label in result.entities for name in result.activities(label)]
    assert activities == ["Create rental", "Return rental", "Make payment"]
    assert result.tables["staff"]["exclude_columns"] == ["password"]
    assert result.build().nodes["Event"] == 16044 + 15861 + 16049
