import json
from pathlib import Path

import pytest

from r2eg.flows.loading import read_specification


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[2] / "docs" / "examples"


@pytest.fixture(scope="session")
def agency(examples):
    return read_specification(examples / "travel-agency.json")


@pytest.fixture
def agency_document(examples):
    return json.loads((examples / "travel-agency.json").read_text())
