"""A source as it is, and what stands between it and an event graph."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from r2eg.base import progress
from r2eg.base.catalog import Condition
from r2eg.base.catalog import Table as StagedTable
from r2eg.base.duck import one_value
from r2eg.base.notices import Notice
from r2eg.config.model import Config, Log
from r2eg.drafting.decisions import Decider
from r2eg.drafting.hints import Hints
from r2eg.drafting.links.foreign_keys import KeySearch
from r2eg.drafting.outline import Outline, decide
from r2eg.drafting.profiling.profile import Key, Profile, TableProfile
from r2eg.drafting.roles.tables import Role, Schema, Table
from r2eg.sources.base import Source
from r2eg.staging.links import NO_PAIRS, count_matched, resolve_links
from r2eg.staging.needs import Needs
from r2eg.staging.tables import Staging

_POOR_MATCH = 0.95


@dataclass(frozen=True)
class TableReport:
    name: str
    rows: int
    columns: int
    key: tuple[str, ...]
    key_declared: bool
    role: str
    secret_columns: tuple[str, ...]


@dataclass(frozen=True)
class KeyReport:
    table: str
    columns: tuple[str, ...]
    references: str
    referenced_columns: tuple[str, ...]
    when: Condition
    declared: bool
    why: str | None
    filled: int
    matched: int
    match_rate: float | None  # None if no row has the key


@dataclass(frozen=True)
class TimeReport:
    table: str
    columns: tuple[str, ...]
    filled: int
    fill_rate: float
    first: datetime | None
    last: datetime | None
    has_time_of_day: bool
    no_event_because: str | None


@dataclass(frozen=True)
class Obstacle:
    table: str | None
    kind: str
    message: str


@dataclass(frozen=True)
class Inspection:
    source: str
    tables: list[TableReport]
    views: list[str]
    foreign_keys: list[KeyReport]
    times: list[TimeReport]
    obstacles: list[Obstacle]
    warnings: list[Notice]


def inspect_profile(source: Source, search: KeySearch) -> Inspection:
    with progress.step("Looking for keys and roles"):
        outline = decide(search, Decider(Hints()))
    db, profile, schema = search.matcher.db, search.profile, outline.schema
    staging = Staging(db, source, Config(Log("")), Needs(), [])
    keys = []
    with progress.step("Matching foreign keys", len(schema.keys.all)) as advance:
        for key in sorted(schema.keys.all, key=lambda key: key.child):
            keys.append(_key_report(staging, profile, key))
            advance(1)
    tables = list(schema.tables.values())
    return Inspection(
        source=profile.description,
        tables=[_table_report(judged) for judged in tables],
        views=profile.views,
        foreign_keys=keys,
        times=[report for judged in tables for report in _time_reports(outline, judged)],
        obstacles=list(_obstacles(outline, keys)),
        warnings=profile.warnings,
    )


def _table_report(judged: Table) -> TableReport:
    table = judged.profile
    is_declared = bool(table.key) and table.key == table.origin.primary_key
    columns = len(table.origin.columns)
    role = (judged.decision and judged.decision.choice) or Role.EMPTY.value
    role = "unreadable" if table.error else "other" if role == Role.IGNORE else role
    rows = table.rows + table.rows_without_key
    return TableReport(table.name, rows, columns, table.key, is_declared, role, table.secrets)


def _key_report(staging: Staging, profile: Profile, key: Key) -> KeyReport:
    """Matched as a build matches it, so the source's own collation counts."""
    filled = matched = 0
    if profile.tables[key.child].rows and not profile.tables[key.parent].rows:
        rows, columns = profile.tables[key.child].sql, profile.tables[key.child].columns
        tests = " AND ".join(f"{columns[name].column.sql} IS NOT NULL" for name in key.columns)
        filled = one_value(staging.db, f"SELECT count(*) FROM {rows} WHERE {tests}")
    elif profile.tables[key.child].rows:
        ends = [profile.tables[name] for name in (key.child, key.parent)]
        origins = {table.name: table.origin for table in ends}
        link = replace(key.link, sql="matches", named_only=True)
        (link,) = resolve_links(staging, [link], {t.name: _staged(t) for t in ends}, origins)
        if link.sql != NO_PAIRS:
            matched = count_matched(staging.db, link)
            staging.db.execute("DROP TABLE matches")
        filled = matched + link.dangling
    return KeyReport(
        table=key.child,
        columns=key.columns,
        references=key.parent,
        referenced_columns=key.referenced,
        when=key.when,
        declared=key.why is None,
        why=key.why,
        filled=filled,
        matched=matched,
        match_rate=matched / filled if filled else None,
    )


def _staged(table: TableProfile) -> StagedTable:
    columns = tuple(column.column for column in table.columns.values())
    rows = f"(SELECT rowid AS n, * FROM {table.sql})"
    return StagedTable(table.name, columns, table.key, table.rows, rows)


def _time_reports(outline: Outline, judged: Table) -> Iterator[TimeReport]:
    steps = [s for each in outline.lifecycles for s in each.steps if s.definition.table is judged]
    in_use = {
        time.name
        for s in steps
        if s.activity
        for time in (s.definition.time, s.definition.end)
        if time
    }
    reasons = {
        step.definition.time.name: step.why_not
        for step in steps
        if step.subjects and not step.activity
    }
    otherwise = (
        "a history has one event a row"
        if judged.role is Role.HISTORY
        else "the table is no document"
    )
    for time in judged.profile.times:
        unused = None if time.name in in_use else reasons.get(time.name, otherwise)
        yield TimeReport(
            table=judged.name,
            columns=time.sources,
            filled=time.filled,
            fill_rate=time.filled / judged.profile.rows,
            first=time.first,
            last=time.last,
            has_time_of_day=time.has_clock,
            no_event_because=unused if time.filled else "it holds no real time",
        )


def _obstacles(outline: Outline, keys: list[KeyReport]) -> Iterator[Obstacle]:
    """After the assumptions in section 3.1 of Leander's thesis, less those that r2eg drops."""
    schema = outline.schema
    filled = [judged for judged in schema.tables.values() if judged.profile.rows]
    if not any(judged.times for judged in filled):
        cure = "Make one from text or numbers under `times`."
        yield Obstacle(None, "no_times", f"No table has a time, and events need one. {cure}")
    if len(filled) > 1 and not any(key.declared for key in keys):
        cure = "`r2eg draft` writes the likely ones under `foreign_keys`."
        yield Obstacle(None, "no_foreign_keys", f"No foreign keys are declared. {cure}")
    reached = _connected_to_times(schema)
    for judged in schema.tables.values():
        for kind, message in _table_obstacles(outline, judged, judged.name in reached):
            yield Obstacle(judged.name, kind, message)
        for note in schema.keys.notes.get(judged.name, []) if judged.profile.rows else ():
            yield Obstacle(judged.name, "unresolved_key", note)
    for link in schema.keys.doubtful:
        yield Obstacle(link.table, "doubtful_key", f"{link.column} {link.why}.")
    for key in keys:
        if key.declared and key.match_rate is not None and key.match_rate < _POOR_MATCH:
            message = (
                f"{', '.join(key.columns)} matches no row of {key.references} in "
                f"{key.filled - key.matched:,} of {key.filled:,} rows. Those get no link."
            )
            yield Obstacle(key.table, "dangling_key", message)


def _table_obstacles(
    outline: Outline, judged: Table, is_reached: bool
) -> Iterator[tuple[str, str]]:
    schema, table = outline.schema, judged.profile
    if table.error:
        yield "unreadable", table.error
    if not table.rows:
        return
    if table.key_problem:
        yield "bad_key", f"The primary key {table.key_problem}."
    if not table.key and judged.role in (Role.DOCUMENT, Role.MASTER):
        cure = "Use `events_only`, with `from_table` for the things that its columns name."
        yield "no_key", f"No columns identify a row, so rows cannot be entities. {cure}"
    kinds = [each.kinds for each in outline.types if each.table is judged and each.kinds]
    if kinds[1:]:
        cure = "`r2eg draft` makes an entity type of each."
        yield (
            "mixed_kinds",
            f"{kinds[0].column.name} suggests {len(kinds)} kinds of thing here. {cure}",
        )
    if not is_reached and judged.role is Role.MASTER:
        yield "no_events", "No chain of keys leads here from a time, so it can have no events."
    is_linked = schema.usable.leaving(table.name) or schema.usable.reaching(table.name)
    if judged.role is Role.DOCUMENT and not is_linked and len(schema.tables) > 1:
        cure = "Add its keys under `foreign_keys`."
        yield "isolated", f"It has times but no key to or from another table. {cure}"
    yield from (("doubtful_time", f"{t.name}: {doubt}.") for t in table.times for doubt in t.doubts)
    for name, problem in table.unreadable_times.items():
        yield "unreadable_time", f"{name}: {problem}."


def _connected_to_times(schema: Schema) -> set[str]:
    found = {
        judged.name
        for judged in schema.tables.values()
        if judged.event_times or judged.role is Role.HISTORY
    }
    waiting = list(found)
    while waiting:
        name = waiting.pop()
        parts = [
            k.child
            for k in schema.usable.reaching(name)
            if schema[k.child].role in (Role.LINES, Role.LINK)
        ]
        for other in {*parts, *(key.parent for key in schema.usable.leaving(name))} - found:
            found.add(other)
            waiting.append(other)
    return found
