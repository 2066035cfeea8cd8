"""Turn a relational database into an event graph in Neo4j.

The functions here mirror the commands. Every module inside the package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from r2eg.errors import R2egError

if TYPE_CHECKING:
    from r2eg.pipeline.building import build, map_database
    from r2eg.pipeline.deriving import derive
    from r2eg.pipeline.drafting import draft
    from r2eg.pipeline.importing import import_build
    from r2eg.pipeline.migrating import migrate
    from r2eg.pipeline.syncing import sync
    from r2eg.pipeline.verifying import verify

__all__ = [
    "R2egError",
    "build",
    "derive",
    "draft",
    "import_build",
    "map_database",
    "migrate",
    "sync",
    "verify",
]

# Imported on first use, so that `r2eg --help` loads no database library.
_MODULES = {
    "build": "building",
    "derive": "deriving",
    "draft": "drafting",
    "import_build": "importing",
    "map_database": "building",
    "migrate": "migrating",
    "sync": "syncing",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'r2eg' has no attribute {name!r}")
    return getattr(import_module(f"r2eg.pipeline.{_MODULES[name]}"), name)
