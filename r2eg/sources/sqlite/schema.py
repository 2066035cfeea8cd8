"""Tables and keys of a SQLite file, in a few queries however many tables there are."""

import re
import string
from dataclasses import replace
from functools import lru_cache
from typing import Any

from r2eg.base.catalog import Column
from r2eg.base.notices import Notice
from r2eg.base.quoting.sql import literal
from r2eg.config.model import ForeignKey
from r2eg.sources.base import SourceTable
from r2eg.sources.decimals import has_scale
from r2eg.sources.rows import grouped
from r2eg.sources.sqlite.snapshot import QueryError, Snapshot

_TABLES = r"""
    SELECT name, type FROM pragma_table_list
    WHERE schema = 'main' AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"""
_STORED = f"({_TABLES} AND type IN ('table', 'shadow')) AS t"
_COLUMNS = f"""
    SELECT t.name, c.name, c.type, c.pk FROM {_STORED}, pragma_table_xinfo(t.name) AS c
    ORDER BY t.name, c.cid"""
_FOREIGN_KEYS = f"""
    SELECT t.name, k.id, k."table", k."from", coalesce(k."to", '')
    FROM {_STORED}, pragma_foreign_key_list(t.name) AS k ORDER BY t.name, k.id DESC, k.seq"""
_UNIQUE_KEYS = f"""
    SELECT t.name, i.name, coalesce(c.name, '')
    FROM {_STORED}, pragma_index_list(t.name) AS i, pragma_index_info(i.name) AS c
    WHERE i."unique" AND NOT i.partial AND i.origin != 'pk' ORDER BY t.name, i.name, c.seqno"""
_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


@lru_cache(maxsize=2**15)  # an ERP has the same columns in hundreds of tables
def column(name: str, declared: str) -> Column:
    is_time = re.search(r"(?i)\b(date|(small)?datetime\w*|timestamp\w*)\b", declared)
    return Column(
        name, declared=declared, declared_time=bool(is_time), is_decimal=has_scale(declared)
    )


def read_tables(snapshot: Snapshot, warnings: list[Notice]) -> dict[str, SourceTable]:
    stored = grouped(snapshot.rows(_COLUMNS))
    unique_keys = grouped(snapshot.rows(_UNIQUE_KEYS))
    tables = {}
    for name, kind in sorted(snapshot.rows(_TABLES)):
        try:
            columns = stored.get(name) or snapshot.rows(
                f"SELECT name, type, pk FROM pragma_table_xinfo({literal(name)}) WHERE hidden != 1"
            )
        except QueryError as error:
            noun = "view" if kind == "view" else "virtual table"
            message = f"The {noun} {name!r} is left out, since it cannot be read: {error}."
            warnings.append(Notice("unreadable table", message, name))
            continue
        keys = (tuple(c for (c,) in key) for key in grouped(unique_keys.get(name, ())).values())
        tables[name] = SourceTable(
            name,
            tuple(column(c, declared) for c, declared, _ in columns),
            primary_key=tuple(
                c for c, _, position in sorted(columns, key=lambda c: c[2]) if position
            ),
            unique_keys=tuple(dict.fromkeys(key for key in keys if all(key))),
            # Shadow tables are the insides of a virtual table, whose rows are read once, from it.
            is_view=kind in ("view", "shadow"),
        )
    by_folded = {name.translate(_ASCII_LOWER): table for name, table in tables.items()}
    for name, parts in grouped(snapshot.rows(_FOREIGN_KEYS)).items():
        found = [_foreign_key(key, by_folded) for key in grouped(parts).values()]
        distinct = {(k.columns, k.references, k.referenced_columns): k for k in found}
        tables[name] = replace(tables[name], foreign_keys=tuple(distinct.values()))
    return tables


def _foreign_key(parts: list[tuple[Any, ...]], tables: dict[str, SourceTable]) -> ForeignKey:
    parents, columns, referenced = zip(*parts, strict=True)
    parent = tables.get(parents[0].translate(_ASCII_LOWER))
    if parent is None:
        return ForeignKey(columns, parents[0], referenced if all(referenced) else ())
    if not all(referenced):
        return ForeignKey(columns, parent.name, parent.primary_key)
    if {column.name for column in parent.columns}.issuperset(referenced):
        return ForeignKey(columns, parent.name, referenced)
    spelling = {c.name.translate(_ASCII_LOWER): c.name for c in parent.columns}
    spelled = tuple(spelling.get(name.translate(_ASCII_LOWER), name) for name in referenced)
    return ForeignKey(columns, parent.name, spelled)
