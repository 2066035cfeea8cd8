"""The build folder: opened for reading, or made whole or not at all."""

import glob
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec
import psutil

from r2eg.base import duck
from r2eg.base.errors import R2egError
from r2eg.base.files import scratch_folder
from r2eg.base.quoting.sql import literal
from r2eg.graph.core import Core
from r2eg.graph.manifest import FORMAT_IN_PARTS, FORMAT_VERSION, Manifest
from r2eg.graph.outline import Outline

MANIFEST = "manifest.json"
DATABASE = "build.duckdb"
IMPORT_ARGUMENTS = "import.args"
CONFIG = "config.json"  # the config that was used, without its connection
NODE_FILES = "nodes"
RELATIONSHIP_FILES = "relationships"
TABLE_FILES = "tables"  # the Parquet behind the views of a build from Spark
FOLDER_VARIABLE = "r2eg_folder"  # through which those views find it, wherever the folder is moved
# neo4j-admin leaves its report in the folder that it is run from.
_OURS = {MANIFEST, DATABASE, IMPORT_ARGUMENTS, CONFIG, NODE_FILES, RELATIONSHIP_FILES} | {
    TABLE_FILES,
    "import.report",
    ".DS_Store",
}


@dataclass(frozen=True)
class _Heading:
    """Of a manifest in any format."""

    tool: object = None
    format_version: object = None


@dataclass(frozen=True)
class Build:
    """An open build folder. `db` is read-only, but takes temporary tables."""

    path: Path
    manifest: Manifest
    db: duck.Connection

    @property
    def outline(self) -> Outline:
        if self.manifest.outline is None:
            raise self._no_events()
        return self.manifest.outline

    @property
    def core(self) -> Core:
        if self.manifest.core is None:
            raise self._no_events()
        return self.manifest.core

    def _no_events(self) -> R2egError:
        return R2egError(
            f"{self.path} holds a direct graph from `r2eg map`, with no events. "
            "Make an event graph with `r2eg build`."
        )


def read_manifest(folder: Path) -> Manifest:
    cure = "Make one with `r2eg build` or `r2eg map`."
    if not folder.is_dir():
        raise R2egError(f"There is no build folder at {folder}. {cure}")
    if not _is_build(folder):
        raise R2egError(f"{folder} is not a build folder: it has no {MANIFEST} of r2eg's. {cure}")
    try:
        return msgspec.json.decode((folder / MANIFEST).read_bytes(), type=Manifest)
    except msgspec.ValidationError as error:
        raise R2egError(f"{folder / MANIFEST} is damaged ({error}). Build again.") from None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    (folder / MANIFEST).write_bytes(msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")


@contextmanager
def open_build(folder: Path) -> Iterator[Build]:
    manifest = read_manifest(folder)
    if not (folder / DATABASE).is_file():
        raise R2egError(f"{folder} has lost its {DATABASE}. Build again.")
    if manifest.format_version == FORMAT_IN_PARTS and not (folder / TABLE_FILES).is_dir():
        raise R2egError(f"{folder} has lost its folder {TABLE_FILES}. Build again.")
    with duck.connect(folder / DATABASE, read_only=True) as db:
        db.execute(
            f"SET VARIABLE {FOLDER_VARIABLE} = {literal(glob.escape(str(folder.resolve())))}"
        )
        yield Build(folder, manifest, db)


@contextmanager
def new_build_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `folder` only if the block finishes."""
    folder = folder.resolve()
    _refuse_foreign(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    _clear_leftovers(folder)
    scratch = Path(
        tempfile.mkdtemp(prefix=f"{_scratch_prefix(folder)}{os.getpid()}-", dir=folder.parent)
    )
    new, old = scratch / "new", scratch / "old"
    try:
        new.mkdir(mode=0o700)  # it holds the source's rows
        yield new
        _refuse_foreign(folder)
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
    finally:
        _remove_scratch(scratch, folder)


def _scratch_prefix(folder: Path) -> str:
    return f".{folder.name}.r2eg-"


def _remove_scratch(scratch: Path, folder: Path) -> None:
    if (scratch / "old").is_dir() and not folder.exists():  # stopped between the two renames
        (scratch / "old").rename(folder)
    shutil.rmtree(scratch, ignore_errors=True)


def _clear_leftovers(folder: Path) -> None:
    """A killed run cannot tidy up, so the next one does."""
    prefix = _scratch_prefix(folder)
    for entry in folder.parent.iterdir():
        pid = entry.name.removeprefix(prefix).partition("-")[0]
        if entry.name.startswith(prefix) and pid.isdigit() and not psutil.pid_exists(int(pid)):
            _remove_scratch(entry, folder)


def _refuse_foreign(folder: Path) -> None:
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if not (folder.is_dir() and _is_build(folder)):
        raise R2egError(
            f"{folder} exists and r2eg did not make it, so it will not replace it. "
            "Name a new or empty folder."
        )
    others = sorted(entry.name for entry in folder.iterdir() if entry.name not in _OURS)
    if others:
        raise R2egError(
            f"{folder} also holds {', '.join(others)}, which replacing the build would delete. "
            "Move that out of the folder, or name another."
        )


def _is_build(folder: Path) -> bool:
    """Refuses one of a later format."""
    try:
        heading = msgspec.json.decode((folder / MANIFEST).read_bytes(), type=_Heading)
    except (FileNotFoundError, ValueError):
        return False
    is_ours, version = heading.tool == "r2eg", heading.format_version
    if is_ours and isinstance(version, int) and version > FORMAT_VERSION:
        raise R2egError(
            f"{folder} has format version {version}, and this r2eg knows versions up to "
            f"{FORMAT_VERSION}. Upgrade r2eg, or build again into another folder."
        )
    return is_ours


@contextmanager
def open_for_analysis(folder: Path, memory_limit: str | None = None) -> Iterator[Build]:
    """An open build that spills elsewhere, since its own folder may be read-only."""
    with scratch_folder() as scratch, open_build(folder) as build:
        build.db.execute(f"SET temp_directory = {literal(str(scratch / 'spill'))}")
        duck.limit_memory(build.db, memory_limit)
        yield build
