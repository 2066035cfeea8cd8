"""The draft's `tables`: keys, times and secrets."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from r2eg.drafting.profile import Key, Profile, TableProfile, TimeProfile
from r2eg.errors import counted

_MOST_LISTED = 15
_SMALL_SOURCE = 100


@dataclass
class Settings:
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    proposed_keys: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def table_settings(
    profile: Profile,
    used: set[str],
    followed: set[Key],
    times: list[tuple[str, TimeProfile]],
    *,
    everything: bool,
) -> Settings:
    """`used` are the tables that the draft reads, and `times` the columns of its events."""
    settings = Settings()
    proposed = [key for key in profile.keys if key.why]
    keys = [key for key in proposed if key in followed]
    if everything and len(profile.tables) <= _SMALL_SOURCE:
        keys = proposed
    elif everything and len(proposed) == len(profile.keys):
        keys = [key for key in proposed if key.has_matches]
    settings.proposed_keys = len(keys)
    if unused := len(proposed) - len(keys):
        settings.notes.append(
            f"Left out: {counted(unused, 'likely foreign key')} that this draft does not need. "
            "`r2eg inspect` lists them."
        )
    written, keyed = set(keys), used | {key.parent for key in keys}
    for table in sorted(profile.tables.values(), key=lambda table: table.name not in used):
        own = [key for key in profile.keys_from(table.name) if key in written]
        if table.query and table.name in keyed:  # a query has no declared keys
            own += [key for key in profile.keys_from(table.name) if key in followed - written]
        entry = _identity(table, settings) if table.name in keyed else {}
        if table.name in used and (notes := profile.notes.get(table.name)):
            entry["comment"] = [*entry.get("comment", ()), *notes]
        if table.secrets:
            entry["exclude_columns"] = list(table.secrets)
        if own:
            entry["foreign_keys"] = [_foreign_key(profile, key) for key in own]
        if entry:
            settings.tables[table.name] = entry
    for name, time in times:
        settings.warnings += [f"{name}.{time.name}: {doubt}." for doubt in time.doubts]
        if time.rule:
            comment = {"comment": f"{'; '.join(time.doubts)}."} if time.doubts else {}
            rules = settings.tables.setdefault(name, {}).setdefault("times", {})
            rules[time.name] = time.rule | comment
    settings.warnings = list(dict.fromkeys(settings.warnings))
    if any(table.secrets for table in profile.tables.values()):
        settings.notes.append("Each of `exclude_columns` looks like a password or a token.")
    return settings


def listed(items: Sequence[str], conjunction: str | None = None) -> str:
    if len(items) > _MOST_LISTED:
        return f"{', '.join(items[:_MOST_LISTED])} and {len(items) - _MOST_LISTED:,} more"
    if conjunction and len(items) > 1:
        return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"
    return ", ".join(items)


def _one_or_many(columns: Sequence[Any]) -> Any:
    return columns[0] if len(columns) == 1 else list(columns)


def _identity(table: TableProfile, settings: Settings) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    if table.key_problem:
        problem = f"The primary key of {table.name} {table.key_problem}."
        entry["comment"] = [problem]
        settings.warnings.append(problem)
    if table.query:
        entry["sql"] = table.query
    if table.where:
        entry["where"] = table.where
    if table.key and table.key != table.origin.primary_key:
        entry["key"] = _one_or_many(table.key)
    return entry


def _foreign_key(profile: Profile, key: Key) -> dict[str, Any]:
    entry: dict[str, Any] = {"columns": _one_or_many(key.columns), "references": key.parent}
    if key.referenced != profile.tables[key.parent].key:
        entry["referenced_columns"] = _one_or_many(key.referenced)
    if key.when:
        entry["when"] = {column: _one_or_many(values) for column, values in key.when.items()}
    return entry | {"comment": key.why or "declared by the source"}
