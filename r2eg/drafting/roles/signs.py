"""What speaks for each role of a table."""

import numpy as np

from r2eg.base.values import ValueType
from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.chains.routes import Route
from r2eg.drafting.decisions import Seen, Signs
from r2eg.drafting.profiling.profile import Key
from r2eg.drafting.roles.placed import Placed, is_named_after
from r2eg.drafting.roles.tables import Role
from r2eg.drafting.steps.flat_columns import activity_column, id_columns
from r2eg.drafting.steps.step_columns import changed_values
from r2eg.review.cells import Rows
from r2eg.review.chance import DAY

_FEW_CODES = 300
_SEVERAL_DAYS = 5
_PARTS = (Role.LINES, Role.LINK, Role.HISTORY)

sign = Signs[Placed]()


@sign
def could_be_anything(placed: Placed) -> Seen:
    return "shows too little of any role"


@sign
def is_named_like_a_document(placed: Placed) -> Seen:
    return names.names_a_business_document(placed.profile.noun_words)


@sign
def is_named_like_a_posting(placed: Placed) -> Seen:
    return placed.profile.head in v.POSTING


@sign
def is_named_like_lines(placed: Placed) -> Seen:
    return placed.profile.head in v.LINE and placed.profile.noun_words != ("item",)


@sign
def is_named_after_its_parent(placed: Placed) -> Seen:
    owner = placed.owner
    return bool(owner and is_named_after(placed.profile, placed.schema[owner.parent].profile))


@sign
def is_named_like_a_link(placed: Placed) -> Seen:
    return placed.profile.head in v.JOINING and len(_sides(placed)) > 1


@sign
def is_named_like_a_history(placed: Placed) -> Seen:
    words = placed.profile.noun_words
    return placed.profile.head in v.HISTORY or (words[-1:] == ("entry",) and v.HISTORY.among(words))


@sign
def is_named_like_master_data(placed: Placed) -> Seen:
    profile = placed.profile
    is_master = profile.head in v.MASTER and not is_named_like_lines(placed)
    return is_master or profile.is_named_like_actors or "master" in profile.words


@sign
def is_named_like_codes(placed: Placed) -> Seen:
    return placed.profile.head in v.LOOKUP


@sign
def is_named_by_around(placed: Placed) -> Seen:
    is_whole = not (placed.is_owned and placed.table.role in _PARTS)
    return placed.is_centre and is_whole and not is_named_like_master_data(placed)


@sign
def has_no_time_of_an_event(placed: Placed) -> Seen:
    return not (placed.table.event_times or has_its_steps_in_a_log(placed))


@sign
def has_business_times(placed: Placed) -> Seen:
    own_dates = (each.is_own_date and each.is_likely for each in placed.table.times)
    return any(own_dates) or any(each.is_action for each in placed.table.event_times)


@sign
def goes_through_several_steps(placed: Placed) -> Seen:
    return sum(each.is_action or each.is_first for each in placed.table.event_times) > 1


@sign
def has_a_status(placed: Placed) -> Seen:
    return placed.profile.has_column(v.STATUS)


@sign
def has_amounts(placed: Placed) -> Seen:
    return placed.profile.has_amounts and not changed_values(placed.profile)


@sign
def is_a_short_list(placed: Placed) -> Seen:
    profile, own = placed.profile, placed.own_columns
    is_coded = any(column.words in (("code",), ("active",)) for column in own)
    is_small = profile.rows <= _FEW_CODES and not (placed.subjects or profile.has_column(v.CONTACT))
    is_narrow = len(own) <= 2 or (is_coded and len(own) <= 10)
    return is_small and is_narrow and not placed.table.event_times


@sign
def has_old_and_new_values(placed: Placed) -> Seen:
    return changed_values(placed.profile) is not None and bool(placed.subjects)


@sign
def has_rows_that_arrive_over_time(placed: Placed) -> Seen:
    first = placed.profile.first_time
    return len({t.date() for t in first.sample if t} if first else ()) >= _SEVERAL_DAYS


@sign
def is_older_than_the_business(placed: Placed) -> Seen:
    """As is what shipped with the software."""
    times = placed.arrays.first_times
    if times is None or (keeps_step_with_linked_rows(placed) and has_business_times(placed)):
        return False
    return bool((times < placed.business_start - 30 * DAY).mean() >= 0.7)


@sign
def keeps_step_with_linked_rows(placed: Placed) -> Seen:
    """Directly, or through lines and link tables."""
    keys = [*placed.users, *placed.subjects] if placed.profile.first_time else []
    usages = (placed.usage(key) for key in keys)
    if any(each.timing.beats_chance and not each.is_written_with_parent for each in usages):
        return True
    schema = placed.schema
    backs = [
        key
        for key in placed.users
        if not schema[key.child].event_times or placed.usage(key).is_written_with_parent
    ]
    return bool(has_rows_that_arrive_over_time(placed)) and any(
        schema.timing(Route((back,), forward)).beats_chance
        for back in backs
        for key in schema.subjects(back.child)
        for forward in [(key, *schema[key.parent].owners[:1])]
        if key.columns != back.columns and forward[-1].parent != back.parent
    )


@sign
def has_lines(placed: Placed) -> Seen:
    keys = [key for key in placed.users if placed.usage(key).share > 0.3]
    return any(
        child.profile.has_amounts
        and (
            (child.role is Role.LINES and key in child.owners)
            or (placed.profile.first_time and Placed(placed.schema, child).is_numbered_within(key))
        )
        for key in keys
        for child in [placed.schema[key.child]]
    )


@sign
def has_its_steps_in_a_log(placed: Placed) -> Seen:
    logs = [k for k in placed.users if placed.role_of(k.child) is Role.HISTORY]
    logs = [key for key in logs if key in placed.schema[key.child].owners]
    used = [key for key in logs if placed.usage(key).parents_used * 2 > placed.profile.rows]
    is_log = any(not placed.schema[k.child].shows("holds_versions_of_its_parent") for k in used)
    return is_log and not heads_logged_changes(placed) and f"has its steps in {used[0].child}"


@sign
def is_the_only_table_with_events(placed: Placed) -> Seen:
    """Or no other is more like a document."""
    table = placed.table
    if table.role in (None, *_PARTS) or not (table.event_times or has_its_steps_in_a_log(placed)):
        return False
    others = {*placed.schema.having(Role.DOCUMENT, Role.HISTORY)} - {table}
    documents = (each for each in others if each.role is Role.DOCUMENT or each.is_flat)
    if not all(each.shows("is_the_only_table_with_events") for each in documents):
        return False
    return not (others and is_named_like_master_data(placed)) or bool(
        has_its_steps_in_a_log(placed)
    )


@sign
def is_referred_to(placed: Placed) -> Seen:
    """By other than its own lines and logs."""
    return any(key not in placed.schema[key.child].owners for key in placed.users)


@sign
def holds_those_who_act(placed: Placed) -> Seen:
    words = [placed.schema.profile.key_column(key).words for key in placed.users if not key.when]
    is_acting = sum(map(names.names_an_actor, words)) * 2 > len(words)
    is_busy = has_lines(placed) or keeps_step_with_linked_rows(placed) or has_business_times(placed)
    return is_acting or (placed.profile.is_named_like_actors and not is_busy)


@sign
def is_used_again_and_again(placed: Placed) -> Seen:
    keys = [key for key in placed.users if not key.when and _counts_as_use(placed, key)]
    parts = (
        placed.schema[key.child] for key in placed.users if key in placed.schema[key.child].owners
    )
    has_lasting_parts = any(
        part.role is Role.LINES and part.shows("is_used_again_and_again") for part in parts
    )
    return has_lasting_parts or any(placed.usage(key).is_lasting for key in keys)


@sign
def stands_on_the_lines_of_many_documents(placed: Placed) -> Seen:
    """As a product does. An order stands on the lines of one or two deliveries."""
    for key in placed.users:
        lines = placed.schema[key.child]
        if lines.role is Role.LINES and key not in lines.owners:
            ours = np.concatenate(
                [Route((key,), (owner,)).pairs(placed.schema.matcher)[0] for owner in lines.owners]
                + [np.empty(0, int)]
            )
            if len(ours) >= max(8, 3 * len(np.unique(ours))):
                return f"stands in {key.child} for many documents"
    return False


@sign
def is_shared_by_most_documents(placed: Placed) -> Seen:
    """As a company, a channel or a price list is."""
    usages = (placed.usage(key) for key in placed.users if _counts_as_use(placed, key))
    return any(each.linked >= 12 and each.busiest >= max(8, each.linked / 4) for each in usages)


@sign
def hangs_on_rows_of_any_table(placed: Placed) -> Seen:
    """As notes, attachments and postings do."""
    if placed.profile.head in v.POSTING:
        optional = {key.parent for key in placed.process_keys if placed.usage(key).share < 0.8}
        if sum(placed.role_of(parent) is Role.LINES for parent in optional) > 1:
            return 2, "is written for the lines of several documents"
    most = 1 + placed.profile.has_amounts
    is_a_header = has_lines(placed) or any(
        placed.usage(key).is_written_at_once for key in placed.users
    )
    return not is_a_header and any(
        len(placed.schema.alternatives(key)) > most for key in placed.subjects
    )


@sign
def belongs_to_no_document(placed: Placed) -> Seen:
    return not placed.is_owned


@sign
def is_part_of_a_document(placed: Placed) -> Seen:
    if not (placed.owner and placed.is_owned) or changed_values(placed.profile):
        return False
    if not any(
        placed.schema[key.parent].event_times or key in placed.process_keys for key in placed.owners
    ):
        return False
    usage = placed.usage(placed.owner)
    is_part = not placed.table.event_times or usage.is_written_with_parent
    return is_part and f"has no time of its own beside that of {placed.owner.parent}"


@sign
def has_lines_and_a_date_of_its_own(placed: Placed) -> Seen:
    return any(each.is_own_date for each in placed.table.event_times) and has_lines(placed)


@sign
def comes_singly_and_later(placed: Placed) -> Seen:
    """As the invoice of an order does, and its lines do not."""
    if not (placed.owner and placed.table.event_times) or placed.profile.rows < 20:
        return False
    usage = placed.usage(placed.owner)
    return (
        usage.rows_per_parent < 1.3
        and usage.timing.beats_chance
        and not usage.is_written_with_parent
    )


@sign
def is_numbered_within_its_parent(placed: Placed) -> Seen:
    owner = placed.owner
    return (
        bool(owner and placed.is_numbered_within(owner))
        and f"is numbered within {owner and owner.parent}"
    )


@sign
def is_written_at_once_for_its_parent(placed: Placed) -> Seen:
    if not (placed.owner and placed.is_owned and (first := placed.profile.first_time)):
        return False
    is_exact = first.has_clock or placed.usage(placed.owner).is_written_with_parent
    return is_exact and placed.is_written_at_once and not changed_values(placed.profile)


@sign
def does_little_but_join_documents(placed: Placed) -> Seen:
    """An id and audit columns do not make it a document, nor does one amount."""
    sides = _sides(placed)
    if len(sides) < 2 or any(each.is_action for each in placed.table.event_times):
        return False
    own = [c for c in placed.own_columns if c.is_text or c.column.type is ValueType.FLOAT]
    always = [key.parent for key in sides if placed.usage(key).share > 0.9]
    is_within_one_table = len(set(always)) < len(always)
    is_small = len(own) <= 2 and (is_within_one_table or not placed.table.event_times)
    return not own or is_small or all(key.when for key in sides)


@sign
def holds_versions_of_its_parent(placed: Placed) -> Seen:
    key, child = placed.owner, placed.profile
    if not key or key.when or not child.times:
        return False
    parent, usage = placed.schema[key.parent].profile, placed.usage(key)
    untimed = parent.columns.keys() - parent.time_sources
    is_alike = len(untimed & child.columns.keys()) >= max(2, 0.7 * len(untimed))
    if (
        not 0.7 * len(parent.columns)
        <= len(child.columns)
        <= len(parent.columns) + 5 * (1 + is_alike)
    ):
        return False
    if child.head in v.HISTORY and is_alike:
        return not changed_values(child) or changed_values(parent) is not None
    if (
        usage.share < 0.8
        or usage.rows_per_parent < 1.2
        or has_lines(placed)
        or child.head in v.LINE
    ):
        return False
    differ = any(usage.share_that_differs(usage.child.seconds(time)) > 0.2 for time in child.times)
    return differ and usage.is_written_with_parent and usage.is_a_copy


@sign
def heads_logged_changes(placed: Placed) -> Seen:
    """Its rows have the time and the subject, and another table has what changed."""
    if not (placed.subjects and placed.table.times):
        return False
    for key in placed.users:
        child = placed.schema[key.child]
        if changed_values(child.profile) and not key.when and placed.usage(key).share > 0.8:
            is_timed = any(not each.time.is_burst for each in child.times)
            if not is_timed or placed.usage(key).is_written_with_parent:
                return f"has its changes in {key.child}"
    return False


@sign
def has_several_steps_for_one_row(placed: Placed) -> Seen:
    owner = placed.owner
    if not (owner and placed.table.times) or has_lines(placed):
        return False
    usage, is_shared = placed.usage(owner), len(placed.owners) > 1
    step = placed.schema.step_column(placed.table, placed.owners)
    in_json = (c for c in placed.profile.columns.values() if placed.profile.is_in_json(c.name))
    step = step or next((column for column in in_json if v.STATUS.among(column.words)), None)
    if is_shared and (step or placed.profile.has_column(v.CHANGE)):
        return (0.4 if placed.is_written_at_once else 1, "has steps of rows in several tables")
    if not step or usage.rows_per_parent < 1.2 or placed.is_written_at_once:
        return False
    is_narrow = len(placed.own_columns) <= 4 or v.ACTIVITY.among(step.words)
    return (1 if is_narrow else 0.4, f"has several steps for a row of {owner.parent}")


@sign
def lists_events(placed: Placed) -> Seen:
    """A column says what happened, and it differs between the rows of one case."""
    profile = placed.profile
    is_a_part = any(
        placed.role_of(key.parent) not in (Role.MASTER, Role.IGNORE) for key in placed.subjects
    )
    if is_a_part or placed.users or not placed.table.times:
        return False
    step, ids = activity_column(profile, placed.table.times), id_columns(profile)
    is_one_a_case = len(profile.key) == 1 and v.CASE.among(profile.columns[profile.key[0]].words)
    linked = placed.schema.keys.columns_of(profile.name)
    if not (step and ids) or is_one_a_case or ids[0].name in linked:
        return False
    if len(placed.schema.tables) == 1:
        return 3, ""
    steps = len(np.unique(placed.arrays.joined_codes((ids[0].name, step.name))))
    return steps >= 1.5 * ids[0].distinct and not profile.has_amounts


def _sides(placed: Placed) -> list[Key]:
    """One key for each column that leads to another document than the others do."""
    schema, everything = placed.schema, np.arange(placed.profile.rows)
    sides: dict[Key, tuple[str, Rows]] = {}
    for key in {schema.profile.key_column(key).name: key for key in placed.process_keys}.values():
        keys = (key, *schema[key.parent].owners[:1])
        table, rows = keys[-1].parent, schema.matcher.follow(everything, keys)
        if not any(
            table == other and (rows == same).mean() > 0.9 for other, same in sides.values()
        ):
            sides[key] = table, rows
    return list(sides)


def _counts_as_use(placed: Placed, key: Key) -> bool:
    """Its own lines and its log refer to a document again and again too."""
    child = placed.schema[key.child]
    if child.role is None:
        return (
            not is_named_after(child.profile, placed.profile) and child.profile.head in v.DOCUMENT
        )
    if child.role is Role.DOCUMENT:
        return True
    if child.role not in (Role.LINES, Role.LINK):
        return False
    others = [other for other in placed.schema.subjects(child.name) if other.columns != key.columns]
    joins_documents = any(
        placed.role_of(other.parent) is Role.DOCUMENT
        and np.isclose(placed.usage(other).share, 1)
        and placed.usage(other).parents_used > 4 * placed.usage(key).parents_used
        for other in others
    )
    return joins_documents and not has_business_times(placed)
