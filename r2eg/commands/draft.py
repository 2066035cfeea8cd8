"""`draft`: from a source to a proposed config."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from r2eg.base import duck, progress
from r2eg.base.catalog import Scalar
from r2eg.base.errors import R2egError, choices
from r2eg.base.notices import Notice
from r2eg.base.outputs import ExistingFile, FileKind, check_output, replacing
from r2eg.config.loading import config_schema, parse_config
from r2eg.drafting.decisions import Decider
from r2eg.drafting.hints import Hints
from r2eg.drafting.links.foreign_keys import KeySearch
from r2eg.drafting.mappings.mapping import NO_MAPPING, find_mapping, table_of
from r2eg.drafting.mappings.source_names import recognised_mappings
from r2eg.drafting.personal_data import personal_looking
from r2eg.drafting.proposal import Proposal, propose
from r2eg.drafting.rendering.json_layout import as_text
from r2eg.drafting.source import changed_column_comments, open_tables, profile_source
from r2eg.sources.base import Source
from r2eg.sources.logs.detecting import needs_no_config
from r2eg.sources.logs.log_tables import holds_log


def draft(
    source: str | Path,
    output: str | Path | None = None,
    *,
    around: Sequence[str] = (),
    schemas: Sequence[str] = (),
    force: bool = False,
    mapping: str | Path | None = None,
    parameters: Mapping[str, Scalar] | None = None,
    hints: str | Path | Mapping[str, Any] | None = None,
) -> Proposal:
    """Propose a config for a source, and write it to `output` if that is given.

    `mapping` is a shipped one's name, a file, or "none". By default, a known ERP gets its own.
    `hints` is a file of hints, or its content.
    """
    around = [around] if isinstance(around, str) else around
    if output is not None:
        _check_output(Path(output), force)
    given = Hints(hints)
    with drafter(source, around, schemas, mapping, parameters) as drafted:
        proposal = drafted(given)
    if output is not None:
        _check_output(Path(output), force)  # it may have appeared meanwhile
        with replacing(Path(output), _CONFIG) as scratch:
            scratch.write_text(as_text(proposal.config), encoding="utf-8")
    return proposal


@contextmanager
def drafter(
    source: str | Path,
    around: Sequence[str] = (),
    schemas: Sequence[str] = (),
    mapping: str | Path | None = None,
    parameters: Mapping[str, Scalar] | None = None,
    *,
    checks_mapping: bool = True,
) -> Iterator[Callable[[Hints], Proposal]]:
    """Reads the source once, and gives a function that drafts from that with any hints."""
    chosen = None if mapping in (None, NO_MAPPING) else find_mapping(mapping or "")
    if chosen and around:
        raise R2egError("--around is for the general rules. Leave it out, or leave out --mapping.")
    notes = []
    file_settings = parse_config(chosen.config) if chosen else None
    with open_tables(source, schemas, file_settings) as opened, duck.scratch() as db:
        if mapping is None and "://" not in str(source) and holds_log(opened):
            raise needs_no_config(source, "an OCEL log")
        known = next(recognised_mappings(opened), None) if mapping is None else None
        tried = chosen or (None if around else known)
        if tried:
            # These load a parser of SQL and Neo4j's driver, which the general rules do without.
            from r2eg.commands.check import check
            from r2eg.drafting.mappings.fitting import fit
            from r2eg.drafting.mappings.proposing import propose_mapping

            fitted = fit(db, opened, tried, parameters or {})
            if fitted.has_events:
                tables = opened.tables()
                opened.close()
                checked = partial(check, source, schemas=schemas) if checks_mapping else None
                yield partial(propose_mapping, fitted, tried.title, tables, checked)
                return
            if chosen:
                raise R2egError(
                    f"The mapping {chosen.name} gives no events on {opened.description}. Check "
                    f"--schema, or use --mapping none. {' '.join(fitted.gaps[:3])}"
                )
        if parameters:
            raise R2egError("--set is for a mapping, and none fits this source. Leave it out.")
        if known:
            why = "--around is given" if around else "too many of its tables are missing"
            message = f"This looks like {known.title}, but its mapping is not used: {why}."
            notes.append(Notice("mapping not used", message))
        yield partial(_by_general_rules, _profiled(db, opened, around), opened, around, notes)


def _profiled(db: duck.Connection, opened: Source, around: Sequence[str]) -> KeySearch:
    for name in around:
        if name not in opened.table_names():
            advice = choices(name, opened.table_names())
            raise R2egError(f"--around: there is no table {name!r}. {advice}")
    search = profile_source(db, opened, around)
    opened.close()
    for name in around:
        if not search.profile.tables[name].rows:
            cause = search.profile.tables[name].error or "It is empty."
            raise R2egError(f"--around: {name!r} gives nothing to draft from. {cause}")
    return search


def _by_general_rules(
    search: KeySearch, opened: Source, around: Sequence[str], notes: list[Notice], hints: Hints
) -> Proposal:
    with progress.step("Drafting"):
        proposal = propose(search, Decider(hints), around)
    if not opened.has_row_order:  # files are always read whole
        used = set(map(table_of, proposal.config["entity"]))
        proposal.config["comment"] += changed_column_comments(search.profile, used)
    personal = personal_looking(proposal.config, opened.tables(), search.profile.tables)
    return replace(proposal, personal_columns=personal, warnings=notes + proposal.warnings)


def _check_output(output: Path, force: bool) -> None:
    check_output(output, _CONFIG)
    if output.exists() and not force:
        raise R2egError(
            f"{output} exists, and may hold your edits. Name another file, or add --force."
        )


def _is_config(file: ExistingFile) -> bool:
    """A faulty one too: that is when people draft again."""
    keys = file.json_keys()
    if keys is None:
        return False
    return keys >= {"log", "entity"} or keys <= config_schema()["properties"].keys()


_CONFIG = FileKind("a config", _is_config)
