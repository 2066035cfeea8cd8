"""The common case, at the cost of one cast: year-first text with no zone."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime

from r2eg.base.catalog import Column
from r2eg.base.duck import Connection, one_row
from r2eg.base.values import ValueType
from r2eg.staging.times.columns import ZERO_DATE

_HEAD = 200
_PLAIN = re.compile(
    r"[1-9]\d{3}([-/])\d\d\1\d\d(?:[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII
)
_ZERO_DATE = re.compile(ZERO_DATE)


@dataclass(frozen=True)
class Plain:
    sql: str
    type: ValueType
    zeros: int = 0


NO_TIMES = Plain("NULL::TIMESTAMP", ValueType.LOCAL_DATETIME)


def read_plain(db: Connection, rows: str, column: Column) -> Plain | None:
    """A cast, if it takes every value faithfully."""
    texts = f"SELECT {column.sql}::VARCHAR AS text FROM {rows} WHERE {column.sql} IS NOT NULL"
    head = [text for (text,) in db.execute(f"{texts} LIMIT {_HEAD}").fetchall()]
    found = plain_as_in(head, column)
    if found and len(head) == _HEAD:
        # The cast also takes offsets (and drops them), short years, `epoch` and `infinity`.
        filled, good, zeros, longest = one_row(
            db,
            f"""SELECT count(*), count(size) FILTER (size > 0), count(size) FILTER (size = 0),
                       coalesce(max(size), 0)
                FROM (SELECT CASE
                    WHEN try_cast(text AS TIMESTAMP)
                        BETWEEN TIMESTAMP '1000-01-01' AND TIMESTAMP '9999-12-31 23:59:59.999999'
                        AND strlen(text) BETWEEN 10 AND 26 AND (text)[-1] BETWEEN '0' AND '9'
                        AND NOT contains(text, '+') AND text NOT LIKE '%:%-%' THEN strlen(text)
                    WHEN regexp_full_match(text, '{ZERO_DATE}') THEN 0
                END AS size FROM ({texts}))""",
        )
        return _cast(column, longest, zeros) if good + zeros == filled else None
    return found


def plain_as_in(texts: Collection[str], column: Column) -> Plain | None:
    """The same, if these are all of the column's values."""
    times = [text for text in texts if not _ZERO_DATE.fullmatch(text)]
    if not all(map(_is_plain, times)):
        return None
    return _cast(column, max(map(len, times), default=0), len(texts) - len(times))


def _cast(column: Column, longest: int, zeros: int) -> Plain:
    if not longest:
        return replace(NO_TIMES, zeros=zeros)
    value_type = ValueType.DATE if longest == 10 else ValueType.LOCAL_DATETIME
    return Plain(f"try_cast({column.sql} AS {value_type.duckdb})", value_type, zeros)


def _is_plain(text: str) -> bool:
    try:
        return bool(_PLAIN.fullmatch(text) and datetime.fromisoformat(text.replace("/", "-")))
    except ValueError:
        return False
