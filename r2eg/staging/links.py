"""One foreign key: which child row matches which parent row."""

from dataclasses import replace

from r2eg.catalog import Column, Link, Table
from r2eg.duck import one_row
from r2eg.errors import counted
from r2eg.sources.base import Reading, SourceTable
from r2eg.staging.conditions import condition_sql
from r2eg.staging.keys import key_text_sql
from r2eg.staging.tables import Staging
from r2eg.values import text_sql

_LOOSE = "loose_matches"


def resolve_link(
    staging: Staging, link: Link, child: Table, parent: Table, origins: dict[str, SourceTable]
) -> Link:
    """Create `link.sql`, and count its matches and the rows that dangle."""
    db = staging.db
    ours = [child.column(name) for name in link.columns]
    theirs = [parent.column(name) for name in link.referenced_columns]
    filled = " AND ".join(f"c.{column.sql} IS NOT NULL" for column in ours)
    keyed = f"{filled} AND {condition_sql(child, link.when, 'c')}"
    equal = " AND ".join(_equal_sql(*pair) for pair in zip(ours, theirs, strict=True))
    (matches,) = one_row(
        db,
        f"CREATE TABLE {link.sql} AS SELECT c.n AS child, p.n AS parent "
        f"FROM {child.sql} AS c JOIN {parent.sql} AS p ON {equal} WHERE {keyed}",
    )
    (expected,) = one_row(db, f"SELECT count(*) FROM {child.sql} AS c WHERE {keyed}")
    to_key = set(link.referenced_columns) == set(parent.key)
    count_matched = f"SELECT count(DISTINCT child) FROM {link.sql}"
    matched = matches if to_key else one_row(db, count_matched)[0]

    unmatched = f"{keyed} AND c.n NOT IN (SELECT child FROM {link.sql})"
    if matched < expected and _load_loose_matches(staging, link, origins):
        (added,) = one_row(
            db,
            f"INSERT INTO {link.sql} SELECT DISTINCT c.n, p.n FROM {child.sql} AS c "
            f"JOIN {_LOOSE} AS m ON {_same_text_sql('c', ours, 'child')} "
            f"JOIN {parent.sql} AS p ON {_same_text_sql('p', theirs, 'parent')} WHERE {unmatched}",
        )
        db.execute(f"DROP TABLE {_LOOSE}")
        matches += added
        (matched,) = one_row(db, count_matched)

    dangling = expected - matched
    if dangling and not link.named_only:
        examples = db.execute(
            f"SELECT DISTINCT left({key_text_sql(ours, 'c')}, 40) AS k FROM {child.sql} AS c "
            f"WHERE {unmatched} ORDER BY k LIMIT 3"
        ).fetchall()
        staging.warnings.append(
            f"{child.name}[{link.name}]: {counted(dangling, 'row')} with a dangling key that "
            f"matches no row of {parent.name}, such as {', '.join(repr(k) for (k,) in examples)}."
        )
    return replace(link, matches=matches, dangling=dangling, to_one=matches == matched)


def _equal_sql(ours: Column, theirs: Column) -> str:
    left, right = f"c.{ours.sql}", f"p.{theirs.sql}"
    if ours.type is theirs.type:
        return f"{left} = {right}"
    if ours.type.is_moment and theirs.type.is_moment:
        return f"{left}::TIMESTAMP = {right}::TIMESTAMP"
    return f"{text_sql(left, ours.type)} = {text_sql(right, theirs.type)}"


def _same_text_sql(alias: str, columns: list[Column], side: str) -> str:
    return " AND ".join(
        f"{text_sql(f'{alias}.{column.sql}', column.type)} = m.{side}{place}"
        for place, column in enumerate(columns)
    )


def _load_loose_matches(staging: Staging, link: Link, origins: dict[str, SourceTable]) -> bool:
    readings = []
    for table, names in ((link.child, link.columns), (link.parent, link.referenced_columns)):
        settings = staging.config.table(table)
        if table not in origins or set(names) & set(settings.times):
            return False  # made here, so the source has no view on it
        readings.append(Reading(origins[table], names, settings.where))
    return staging.source.load_loose_matches(readings[0], readings[1], staging.db, _LOOSE)
