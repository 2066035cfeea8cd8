"""In a process of r2eg's own, keeping libraries from importing others that no command needs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.abc import MetaPathFinder


class _Refuser(MetaPathFinder):
    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> None:
        if fullname in self._names:
            raise ModuleNotFoundError(f"No module named {fullname!r}", name=fullname)


@contextmanager
def hidden(*names: str) -> Iterator[None]:
    """As if they were not installed, unless they are loaded already."""
    sys.meta_path.insert(0, refuser := _Refuser(names))
    try:
        yield
    finally:
        sys.meta_path.remove(refuser)


@contextmanager
def without_pandas() -> Iterator[None]:
    """Arrow would load it, just to know its types. Only Spark needs it."""
    with hidden("pandas"):
        yield


def load_driver() -> None:
    """Neo4j's imports these if it can, which takes longer than a small sync does."""
    with hidden("numpy", "pandas", "pyarrow"):
        import neo4j  # noqa: F401
