"""The common case, at the cost of one cast: year-first text with no zone and nothing to report."""

import re
from datetime import datetime

from r2eg.duck import Connection, one_row
from r2eg.values import ValueType

_HEAD = 200
_PLAIN = re.compile(
    r"[1-9]\d{3}([-/])\d\d\1\d\d(?:[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII
)


def plain_type(db: Connection, rows: str, value: str) -> ValueType | None:
    """The type to which a cast takes every value faithfully, if there is one."""
    query = f"SELECT {value} FROM {rows} WHERE {value} IS NOT NULL LIMIT {_HEAD}"
    head = [text for (text,) in db.execute(query).fetchall()]
    if not head or not all(map(_is_plain, head)):
        return None
    longest = max(map(len, head))
    if len(head) == _HEAD:
        # The cast also takes offsets (and drops them), short years, `epoch` and `infinity`.
        unfit, longest = one_row(
            db,
            f"""SELECT count(*) - count_if(
                    try_cast(text AS TIMESTAMP)
                        BETWEEN TIMESTAMP '1000-01-01' AND TIMESTAMP '9999-12-31 23:59:59.999999'
                    AND strlen(text) BETWEEN 10 AND 26 AND text[-1] <= '9'
                    AND NOT contains(text, '+') AND text NOT LIKE '%:%-%'
                ), max(strlen(text))
                FROM (SELECT {value} AS text FROM {rows} WHERE {value} IS NOT NULL)""",
        )
        if unfit:
            return None
    return ValueType.DATE if longest == 10 else ValueType.LOCAL_DATETIME


def _is_plain(text: str) -> bool:
    try:
        return bool(_PLAIN.fullmatch(text) and datetime.fromisoformat(text.replace("/", "-")))
    except ValueError:
        return False
