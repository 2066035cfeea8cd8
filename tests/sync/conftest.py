import pytest

from tests.sync.shop import Shop


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path / "shop")


@pytest.fixture(scope="package")
def cleared_once(neo4j_server):
    neo4j_server.start().clear()
    return neo4j_server


@pytest.fixture
def neo4j(cleared_once, monkeypatch):
    """Empty, but with its indexes: dropping one makes Neo4j plan every statement again."""
    monkeypatch.setenv("R2EG_HOME", str(cleared_once.home))
    cleared_once.start().query("MATCH (n) DETACH DELETE n")
    return cleared_once
