"""What the codes of a column stand for, where a small table spells them out."""

from r2eg.drafting import vocabulary as v
from r2eg.drafting.profile import Key, Profile
from r2eg.duck import Connection

_MOST_ROWS = 5_000


def code_labels(db: Connection, profile: Profile, key: Key) -> dict[str, str]:
    """Each code, as text, with the name that the parent's row gives it."""
    parent = profile.tables[key.parent]
    texts = [
        column
        for column in parent.columns.values()
        if column.is_text
        and column.name not in key.referenced
        and column.distinct * 2 > parent.rows
    ]
    named = [column for column in texts if v.LABEL.among(column.words)] or texts
    if len(key.columns) > 1 or not named or parent.rows > _MOST_ROWS:
        return {}
    label = min(named, key=lambda column: not v.TABLE_NAMING.among(column.words))
    code = parent.columns[key.referenced[0]]
    rows = db.execute(f"SELECT {code.text}, trim({label.text}) FROM {parent.sql} ORDER BY ALL")
    return {value: text for value, text in rows.fetchall() if text}
