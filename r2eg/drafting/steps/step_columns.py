"""The columns that say what happened in a row of a log, and how much it was worth."""

from functools import cache

from r2eg.base.values import ValueType
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.links.usage import Usage
from r2eg.drafting.profiling.profile import ColumnProfile, TableProfile

Change = tuple[ColumnProfile, ColumnProfile]  # the old and the new value

_MOST_STEPS = 200
_MOST_STATES = 30
_NO_STEP = (v.OLD, v.CASE, v.ACTING, v.ACTOR, v.CONTACT)


def step_column(table: TableProfile) -> ColumnProfile | None:
    """The one that is named like an activity or a state, if there is one."""
    times = table.time_sources
    columns = [
        column
        for column in table.columns.values()
        if column.could_be_key
        and column.filled
        and column.name not in times
        and not table.is_in_json(column.name)
        and (column.name,) != table.key
        and column.distinct <= max(20, min(column.filled // 2, 1000))
        and _likeness_to_a_step(column.words)
    ]
    return max(
        columns,
        key=lambda c: (_likeness_to_a_step(c.words), c.is_text, -len(c.words)),
        default=None,
    )


@cache
def _likeness_to_a_step(words: names.Phrase) -> int:
    about = [word for word in names.core(words) if word != "name"]
    if any(each.among(words) for each in _NO_STEP):
        return 0
    if words[-2:] == ("concept", "name"):  # the XES standard's name for the activity
        return 4
    if v.ACTIVITY.among(about[-1:]) or (v.ACTIVITY.among(about) and v.KIND.among(about)):
        is_a_thing = v.KEY.among(words) and about[-1] in v.DOCUMENT
        return 0 if is_a_thing else 1 if "lifecycle" in words else 3
    return 2 * v.STATUS.among(words)


def varying_step_column(
    own: list[ColumnProfile], usage: Usage, is_shared: bool
) -> ColumnProfile | None:
    """Named as the step, or one that tells steps apart more finely. `usage` is of the subject."""
    arrays, table = usage.child, usage.child.table
    worded = [
        column
        for column in own
        if column.could_be_key
        and column.is_worded
        and column.filled * 2 > table.sampled
        and {text.upper() for text in column.values} != {"Y", "N"}
        and 1 < column.distinct <= min(_MOST_STEPS, table.sampled / 3)
        and not any(words.among(column.words) for words in (*_NO_STEP, v.VALUE))
    ]
    named = step_column(table)
    if named and (named.distinct > 1 or (is_shared and named.is_worded)):
        finer = [
            column
            for column in worded
            if not v.STATUS.among(named.words)
            and column.distinct > 2 * named.distinct
            and len({*arrays.joined_codes((named.name, column.name))}) <= 1.15 * column.distinct
        ]
        return max(finer, key=lambda column: column.distinct, default=named)
    shares = {c.name: round(usage.share_that_differs(arrays.codes(c.name)), 2) for c in worded}
    varying = [column for column in worded if shares[column.name] >= 0.5]
    return max(varying, key=lambda column: shares[column.name], default=None)


def changed_values(table: TableProfile) -> Change | None:
    """Of one pair for each type of value, the fullest of texts."""
    return max(changes(table), key=lambda pair: (pair[1].is_text, pair[1].filled), default=None)


def changes(table: TableProfile) -> list[Change]:
    """Such as `old_value` with `new_value` or with plain `value`."""
    found = []
    for old in [c for c in table.named_like(v.OLD) if _holds_old_values(table, c)]:
        about = v.OLD.removed_from(old.words)
        alike = [
            new
            for new in table.columns.values()
            if new.filled and new is not old and v.NEW.removed_from(new.words) == about
        ]
        named = [new for new in alike if v.NEW.among(new.words)]
        is_plain = v.VALUE.among(about) or (v.STATUS.among(about) and table.head in v.HISTORY)
        found += [(old, new) for new in (named or alike * is_plain)[:1]]
    return found


def _holds_old_values(table: TableProfile, column: ColumnProfile) -> bool:
    """`from_warehouse` and `from_date` do not."""
    words = column.words
    # In JSON, a bare `from` with few values is a state. A sender's address is none.
    is_a_state = table.is_in_json(column.name) and column.distinct <= _MOST_STATES
    is_a_state &= not any("@" in text for text in column.values)
    is_a_route = "from" in words and not (v.STATUS.among(words) or "value" in words or is_a_state)
    return not (v.TIME.among(words) or is_a_route)


def field_column(table: TableProfile) -> ColumnProfile | None:
    """The one that says which field has changed."""
    columns = [c for c in table.named_like(v.FIELD) if c.could_be_key and c.filled]
    return max(columns, key=lambda c: (not v.KIND.among(c.words), c.distinct), default=None)


def amount_column(table: TableProfile) -> ColumnProfile | None:
    """The plainest total: `grand_total` before `total`, and that before `tax_amount`."""
    columns = [
        column
        for column in table.columns.values()
        if column.column.type in (ValueType.FLOAT, ValueType.INTEGER)
        and column.distinct > 1
        and v.AMOUNT.among(column.words)
        and not (v.KEY.among(column.words) or column.name in table.secrets)
    ]
    return min(
        columns, key=lambda c: (len(v.AMOUNT.removed_from(c.words)), -len(c.words)), default=None
    )
