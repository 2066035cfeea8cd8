"""`inspect`, `draft` and `check`: understanding a database. None of them writes a build folder."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from r2eg import duck, progress
from r2eg.config.model import Config
from r2eg.drafting.foreign_keys import find_keys
from r2eg.drafting.inspection import Inspection, inspect_profile
from r2eg.drafting.profile import Profile
from r2eg.drafting.proposal import Proposal, propose
from r2eg.drafting.reach import Reach, measure_reach
from r2eg.drafting.reading import read_tables
from r2eg.drafting.writing import as_text
from r2eg.errors import R2egError, choices
from r2eg.files import replacing
from r2eg.pipeline.staging import as_config, checked_source
from r2eg.sources.base import Source
from r2eg.sources.logs.detecting import find_log
from r2eg.sources.opening import open_source


def inspect(source: str | Path, *, schemas: Sequence[str] = ()) -> Inspection:
    """Report a source's tables, keys and times, and what stands in the way of an event graph."""
    with _open_tables(source, schemas) as opened, duck.scratch() as db:
        return inspect_profile(db, opened, _profile(db, opened))


def draft(
    source: str | Path,
    output: str | Path | None = None,
    *,
    around: Sequence[str] = (),
    schemas: Sequence[str] = (),
    force: bool = False,
) -> Proposal:
    """Propose a config for a source, and write it to `output` if that is given."""
    around = [around] if isinstance(around, str) else around
    if output is not None:
        _check_output(Path(output), Path(source), force)
    with _open_tables(source, schemas) as opened, duck.scratch() as db:
        for name in around:
            if name not in opened.tables():
                advice = choices(name, opened.tables())
                raise R2egError(f"--around: there is no table {name!r}. {advice}")
        profile = _profile(db, opened, around)
        for name in around:
            if not profile.tables[name].rows:
                cause = profile.tables[name].error or "It is empty."
                raise R2egError(f"--around: {name!r} gives nothing to draft from. {cause}")
        with progress.step("Drafting"):
            proposal = propose(db, profile, around)
    if output is not None:
        _check_output(Path(output), Path(source), force)  # it may have appeared meanwhile
        with replacing(Path(output)) as scratch:
            scratch.write_text(as_text(proposal.config), encoding="utf-8")
    return proposal


def check(source: str | Path, config: Config | str | Path, *, schemas: Sequence[str] = ()) -> Reach:
    """Count what a config would reach. Drift raises one error that lists all of it."""
    _refuse_event_logs(source)
    settings = as_config(config)
    with checked_source(source, settings, schemas) as checked, duck.scratch() as db:
        staged, plan = checked.stage(db)
        relations = {relation.name for relation in settings.relations}
        with progress.step("Following paths"):
            return measure_reach(db, plan, relations, staged.warnings)


def _open_tables(source: str | Path, schemas: Sequence[str]) -> AbstractContextManager[Source]:
    _refuse_event_logs(source)
    return open_source(source, schemas=schemas)


def _refuse_event_logs(source: str | Path) -> None:
    if find_log(source):
        raise R2egError(
            f"{source} is an event log, which says itself what its events and entities are. "
            "It needs no config: run `r2eg build` on it."
        )


def _profile(db: duck.Connection, source: Source, views: Sequence[str] = ()) -> Profile:
    profile = read_tables(db, source, views)
    with progress.step("Looking for keys"):
        find_keys(db, profile)
    return profile


def _check_output(output: Path, source: Path, force: bool) -> None:
    if output.is_dir():
        raise R2egError(f"{output} is a folder. Name a file to write.")
    if not output.exists():
        return
    if output.resolve() == source.resolve() or not _looks_like_json(output):
        raise R2egError(f"{output} exists and is not a config. Name another file.")
    if not force:
        raise R2egError(
            f"{output} exists, and may hold your edits. Name another file, or add --force."
        )


def _looks_like_json(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(1024).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"")
