"""Columns that may hold secrets: more than a build withholds, since a draft gets reviewed."""

import re
from functools import lru_cache

from r2eg.base.duck import Connection
from r2eg.base.secret_names import PASSWORD, PASSWORD_HASH, is_secret_name, secret_columns
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.profiling.profile import TableProfile
from r2eg.sources.base import SourceTable

_INSIDE_A_WORD = re.compile(rf"{PASSWORD}|secret(?!ar)|token|(user|admin|mail)pass")
_ABOUT_A_SECRET = v.Words("date time at on expir* count length policy type rate required id")
_HASH = re.compile(PASSWORD_HASH)
_MOST_FIELDS = 20_000


def possible_secrets(table: SourceTable) -> tuple[str, ...]:
    certain = secret_columns(table.name, table.columns)
    return tuple(c.name for c in table.columns if c.name in certain or is_secret(c.name))


@lru_cache(maxsize=2**15)
def is_secret(name: str) -> bool:
    if is_secret_name(name):
        return True
    phrase = names.words(name)
    if phrase and phrase[-1] in _ABOUT_A_SECRET:
        return False
    return bool(
        v.SECRET.among(phrase)
        or _INSIDE_A_WORD.search("".join(phrase))
        or ({"key", "hash"} & set(phrase) and v.SECRET_KEY_KINDS.among(phrase))
    )


def hide_secret_values(db: Connection, table: TableProfile) -> None:
    """Some columns give themselves away only by their values, or by those beside them."""
    columns = list(table.columns.values())
    for column in columns:
        if column.is_text and any(map(_HASH.match, column.values)):
            table.secrets += (column.name,)
            del table.columns[column.name]

    texts = [column for column in table.columns.values() if column.is_text and column.filled]
    values = [column for column in texts if v.VALUE.among(column.words)]
    fields = [
        column
        for column in texts
        if values
        and column not in values
        and (v.FIELD.among(column.words) or column.words[-1:] in (("name",), ("key",)))
    ]
    for field in fields:
        named = f"SELECT DISTINCT {field.text} FROM {table.sql} WHERE length({field.text}) < 100"
        found = db.execute(f"{named} LIMIT {_MOST_FIELDS}").fetchall()
        if any(is_secret(name) for (name,) in found):
            for column in values:
                table.secrets += (column.name,)
                column.values, column.busiest, column.could_be_key = {}, 0, False
            return
