"""Foreign keys: which child row matches which parent row."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from r2eg.base.catalog import Column, Link, Table
from r2eg.base.duck import Connection, one_row, one_value
from r2eg.base.errors import R2egError, counted
from r2eg.base.lanes import FEW_ROWS, side_by_side
from r2eg.base.notices import DANGLING_KEY, Notice
from r2eg.base.quoting.sql import literal
from r2eg.base.values import ValueType, text_sql, without_zeros_sql
from r2eg.sources.base import ReadRequest, SourceTable
from r2eg.staging.conditions import condition_sql, wanted_texts
from r2eg.staging.keys import key_text_sql
from r2eg.staging.layout import source_sql
from r2eg.staging.tables import Staging

NO_PAIRS = "staged.no_pairs"  # the table of every link whose child holds no key
_LOOSE = "loose_matches"
_Result = TypeVar("_Result")


@dataclass
class _Match:
    """A link on its way, with its SQL over the child `c` and the parent `p`."""

    link: Link
    child: Table
    parent: Table
    ours: list[Column]
    theirs: list[Column]
    keyed: str  # true of the child's rows that hold a key
    parents: str  # a FROM clause
    expected: int = 0  # the rows that hold a key
    matched: int = 0  # those of them that have a parent
    pairs: int = 0

    @property
    def unmatched(self) -> str:
        return f"{self.keyed} AND c.n NOT IN (SELECT child FROM {self.link.sql})"


def resolve_links(
    staging: Staging,
    links: Sequence[Link],
    tables: Mapping[str, Table],
    origins: Mapping[str, SourceTable],
) -> list[Link]:
    """Create each one's `sql`, and count its matches and the rows that dangle.

    If there are several, none of their tables may be temporary.
    """
    matches = [_match(staging, link, tables[link.child], tables[link.parent]) for link in links]
    by_child: dict[str, list[_Match]] = {}
    for match in matches:
        if match.child.rows:
            by_child.setdefault(match.child.name, []).append(match)
    _for_each(staging.db, list(by_child.values()), _match_exactly)
    for match in matches:
        if match.matched < match.expected and match.parent.rows:
            _match_loosely(staging, match, origins)
    dangling = [[m] for m in matches if m.matched < m.expected and not m.link.named_only]
    staging.warnings += _for_each(staging.db, dangling, lambda db, m: _dangling_warning(db, *m))
    return [
        replace(
            match.link,
            sql=match.link.sql if match.expected else NO_PAIRS,
            matches=match.pairs,
            dangling=match.expected - match.matched,
            to_one=match.pairs == match.matched,
        )
        for match in matches
    ]


def _for_each(
    db: Connection, groups: list[list[_Match]], work: Callable[[Connection, list[_Match]], _Result]
) -> list[_Result]:
    """Two at a time where the tables are small. A large join needs the cores and the memory."""
    sizes = [max(max(m.child.rows, m.parent.rows) for m in group) for group in groups]
    small = [group for group, size in zip(groups, sizes, strict=True) if size <= FEW_ROWS]
    done = iter(side_by_side(db, [lambda own, group=group: work(own, group) for group in small]))
    return [
        next(done) if size <= FEW_ROWS else work(db, group)
        for group, size in zip(groups, sizes, strict=True)
    ]


def _match(staging: Staging, link: Link, child: Table, parent: Table) -> _Match:
    ours = [child.column(name) for name in link.columns]
    theirs = [parent.column(name) for name in link.referenced_columns]
    _refuse_one_sided_pseudonyms(link, ours, theirs)
    keyed = " AND ".join(_filled_sql(staging, column, link) for column in ours)
    if link.when:
        keyed += f" AND {condition_sql(child, link.when, 'c')}"
    parents = parent.sql
    if link.parent_when:
        parents = f"(FROM {parents} AS p WHERE {condition_sql(parent, link.parent_when, 'p')})"
    return _Match(link, child, parent, ours, theirs, keyed, parents)


def _match_exactly(db: Connection, matches: list[_Match]) -> None:
    """For the links of one child. Most keys of an ERP are never filled."""
    counts = ", ".join(f"count(*) FILTER ({match.keyed})" for match in matches)
    found = one_row(db, f"SELECT {counts} FROM {matches[0].child.sql} AS c")
    for match, expected in zip(matches, found, strict=True):
        link, match.expected = match.link, expected
        if not expected:
            continue
        equal = _equal_sql(match.ours, match.theirs, link.ignore_leading_zeros)
        match.matched = match.pairs = one_value(
            db,
            f"CREATE TABLE {link.sql} AS SELECT c.n AS child, p.n AS parent "
            f"FROM {match.child.sql} AS c JOIN {match.parents} AS p ON {equal} WHERE {match.keyed}",
        )
        to_key = {*link.referenced_columns} == {*match.parent.key} and not link.ignore_leading_zeros
        if match.pairs and not to_key:
            match.matched = count_matched(db, link)


def _match_loosely(staging: Staging, match: _Match, origins: Mapping[str, SourceTable]) -> None:
    if not _load_loose_matches(staging, match.link, origins):
        return
    match.pairs += one_value(
        staging.db,
        f"INSERT INTO {match.link.sql} SELECT DISTINCT c.n, p.n FROM {match.child.sql} AS c "
        f"JOIN {_LOOSE} AS m ON {_same_text_sql('c', match.ours, 'child')} "
        f"JOIN {match.parents} AS p ON {_same_text_sql('p', match.theirs, 'parent')} "
        f"WHERE {match.unmatched}",
    )
    staging.db.execute(f"DROP TABLE {_LOOSE}")
    match.matched = count_matched(staging.db, match.link)


def count_matched(db: Connection, link: Link) -> int:
    return int(one_value(db, f"SELECT count(DISTINCT child) FROM {link.sql}"))


def _refuse_one_sided_pseudonyms(link: Link, ours: list[Column], theirs: list[Column]) -> None:
    for own, other in zip(ours, theirs, strict=True):
        if own.is_pseudonym != other.is_pseudonym:
            raise R2egError(
                f"{link.child}.{own.name} refers to {link.parent}.{other.name}, and only one of "
                "them is pseudonymised: the other is made from plain values. Make it in the "
                "table's `sql`, or keep the id and pseudonymise what describes the person."
            )


def _unset_texts(staging: Staging, link: Link, column: Column) -> list[str]:
    if not (column.is_pseudonym and staging.pseudonyms):
        return wanted_texts(link.null_values, column.type)
    unpadded = staging.personal.get(link.child, {}).get(column.name, False)
    texts = wanted_texts(link.null_values, column.type)
    return [staging.pseudonyms.of(staging.db, text, unpadded) for text in texts]


def _dangling_warning(db: Connection, match: _Match) -> Notice:
    link, ours, theirs = match.link, match.ours, match.theirs
    orphans = f"(FROM {match.child.sql} AS c WHERE {match.unmatched})"

    def examples(rows: str, columns: list[Column]) -> str:
        found = db.execute(
            f"SELECT DISTINCT left({key_text_sql(columns)}, 40) AS k FROM {rows} "
            "WHERE k IS NOT NULL ORDER BY k LIMIT 3"
        ).fetchall()
        return ", ".join(repr(text) for (text,) in found)

    warning = (
        f"{link.child}[{link.name}]: {counted(match.expected - match.matched, 'row')} with a "
        f"dangling key that matches no row of {link.parent}, such as {examples(orphans, ours)}."
    )
    if spelled := match.parent.rows and examples(match.parents, theirs):
        warning += f" Keys there read like {spelled}."
    setting = f"on this key under tables.{link.child}.foreign_keys"
    padded = match.parent.rows and one_value(
        db,
        f"SELECT count(*) FROM {orphans} AS c "
        f"SEMI JOIN {match.parents} AS p ON {_equal_sql(ours, theirs, ignore_zeros=True)}",
    )
    if padded:
        warning += f' {padded:,} would match with "ignore_leading_zeros": true {setting}.'
    texts = " UNION ALL ".join(
        f"SELECT trim({text_sql(column.sql, column.type)}) AS text FROM {orphans}"
        for column in ours
    )
    stand_ins = db.execute(
        f"SELECT DISTINCT text FROM ({texts}) WHERE regexp_full_match(text, '0*|-1') ORDER BY text"
    ).fetchall()
    if stand_ins and not padded:
        values = json.dumps([int(t) if t in ("0", "-1") else t for (t,) in stand_ins])
        warning += f' If {values[1:-1]} means no parent, set "null_values": {values} {setting}.'
    return Notice(DANGLING_KEY, warning, f"{link.child}[{link.name}]")


def _filled_sql(staging: Staging, column: Column, link: Link) -> str:
    value = f"c.{column.sql}"
    unset = [text.strip() for text in _unset_texts(staging, link, column)]
    if not unset:
        return f"{value} IS NOT NULL"
    text, listed = f"trim({text_sql(value, column.type)})", [literal(text) for text in unset]
    if link.ignore_leading_zeros:
        text, listed = without_zeros_sql(text), list(map(without_zeros_sql, listed))
    return f"{value} IS NOT NULL AND {text} NOT IN ({', '.join(listed)})"


def _equal_sql(ours: list[Column], theirs: list[Column], ignore_zeros: bool) -> str:
    def equal(own: Column, other: Column) -> str:
        left, right = f"c.{own.sql}", f"p.{other.sql}"
        texts = [text_sql(left, own.type), text_sql(right, other.type)]
        if ignore_zeros and ValueType.TEXT in (own.type, other.type):
            return " = ".join(map(without_zeros_sql, texts))
        if own.type is other.type:
            return f"{left} = {right}"
        if own.type.is_moment and other.type.is_moment:
            return f"{left}::TIMESTAMP = {right}::TIMESTAMP"
        return " = ".join(texts)

    return " AND ".join(map(equal, ours, theirs))


def _same_text_sql(alias: str, columns: list[Column], side: str) -> str:
    return " AND ".join(
        f"{text_sql(f'{alias}.{column.sql}', column.type)} = m.{side}{position}"
        for position, column in enumerate(columns)
    )


def _load_loose_matches(staging: Staging, link: Link, origins: Mapping[str, SourceTable]) -> bool:
    if spellings := staging.spellings.get(link.parent):
        staging.db.execute(f"CREATE TEMP TABLE {_LOOSE} AS FROM {spellings}")
        return True
    readings = []
    for table, names in ((link.child, link.columns), (link.parent, link.referenced_columns)):
        settings = staging.config.table(table)
        if table not in origins or set(names) & {*settings.times, *settings.made_columns}:
            return False  # made here, so the source has no view on it
        where = source_sql(staging.config, table, "where", staging.source.dialect)
        readings.append(ReadRequest(origins[table], names, where))
    if not staging.source.load_loose_matches(readings[0], readings[1], staging.db, _LOOSE):
        return False
    personal = staging.personal.get(link.child, {})
    hidden = {
        Column(name, sql=f"{side}{position}"): personal[name]
        for position, name in enumerate(link.columns)
        for side in ("child", "parent")
        if name in personal
    }
    if hidden and staging.pseudonyms:
        staging.pseudonyms.replace_in(staging.db, _LOOSE, hidden)
    return True
