"""The declared foreign keys, and those that names, types and values suggest."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.inclusion import KeyValues, Probe, Target, is_particular, values_of
from r2eg.drafting.key_names import (
    ABBREVIATED,
    LIKELY,
    POSSIBLE,
    SURE,
    WEAK,
    Hint,
    NameIndex,
    aligned,
)
from r2eg.drafting.names import Phrase
from r2eg.drafting.polymorphic import add_polymorphic_keys
from r2eg.drafting.profile import ColumnProfile, Key, Profile, TableProfile
from r2eg.drafting.row_keys import is_own_id
from r2eg.duck import Connection

_NUMERIC = re.compile(r"(?i)int|serial|num|dec")
_BY_VALUES = 0.6
_PLAIN = 1.35  # the score of a like name when all values are found


@dataclass
class _Question:
    """Where do these columns point?"""

    child: TableProfile
    column: ColumnProfile
    columns: tuple[str, ...]
    hints: list[Hint]
    probe: Probe


def find_keys(db: Connection, profile: Profile) -> None:
    _add_declared_keys(profile)
    index, key_values = NameIndex(profile), KeyValues(db, profile)
    particular = [t for t in index.targets.values() if _has_particular_values(profile, t)]
    questions = [q for table in profile.tables.values() for q in _ask(db, profile, index, table)]
    key_values.measure([question.probe for question in questions], particular)
    _agree_on_abbreviations(questions)
    answers: dict[tuple[str, str], list[tuple[float, Key]]] = {}
    for question in questions:
        if answer := _answer(profile, question):
            answers.setdefault((question.child.name, question.column.name), []).append(answer)
    proposed = {place: max(found, key=lambda a: a[0])[1] for place, found in answers.items()}
    polymorphic = add_polymorphic_keys(db, profile, index, key_values, particular, proposed)
    for place, key in proposed.items():
        if place not in polymorphic:
            profile.add_key(key)
            # A column can be a key by itself and also the last part of a longer one.
            longer = [a for a in answers[place] if len(a[1].columns) > len(key.columns)]
            if (
                longer
                and key.has_matches
                and (best := max(longer, key=lambda a: a[0]))[0] >= _PLAIN
            ):
                profile.add_key(best[1])


def _add_declared_keys(profile: Profile) -> None:
    for table in profile.tables.values():
        seen = set()
        for declared in table.origin.foreign_keys:
            parent = profile.tables.get(declared.references)
            referenced = declared.referenced_columns or (
                parent.origin.primary_key if parent else ()
            )
            key = Key(table.name, declared.columns, declared.references, referenced)
            if not table.columns.keys() >= set(key.columns) or (key.name, key.parent) in seen:
                continue
            seen.add((key.name, key.parent))
            if (
                parent
                and len(referenced) == len(key.columns)
                and {*referenced} <= {*parent.columns}
            ):
                is_used = profile.key_column(key).filled > 0 and parent.rows > 0
                profile.add_key(replace(key, has_matches=is_used))
            else:
                profile.notes.setdefault(table.name, []).append(
                    f"{key.name} refers to {key.parent}, which is missing or has no such key."
                )


def _has_particular_values(profile: Profile, target: Target) -> bool:
    values = profile.tables[target.table].columns[target.columns[0]].values
    return len(target.columns) == 1 and sum(map(is_particular, values)) * 2 > len(values)


def _ask(
    db: Connection, profile: Profile, index: NameIndex, child: TableProfile
) -> list[_Question]:
    declared = profile.linked_columns(child.name)
    times = {name for time in child.times for name in time.sources}
    questions = []
    for column in child.columns.values():
        if column.name in declared | times or (child.rows and not column.could_be_key):
            continue
        if child.key == (column.name,) and not names.core(column.words):
            continue
        by_columns: dict[tuple[str, ...], list[Hint]] = {(column.name,): []}
        for hint in index.hints(child, column):
            columns = aligned(child, column, hint.target, profile.tables) or ()
            by_columns.setdefault(columns, []).append(hint)
        for columns, hints in by_columns.items():
            values = values_of(db, child, columns) if column.filled else {}
            probe = Probe(values, [hint.target for hint in hints])
            if hints or probe.is_telling:
                questions.append(_Question(child, column, columns, hints, probe))
    return questions


def _agree_on_abbreviations(questions: list[_Question]) -> None:
    """`cust_id` means one table everywhere, and the columns with most values show which."""
    votes: dict[Phrase, Counter[str]] = defaultdict(Counter)
    # A name of several words may well mean another table in each module.
    unsure = [q for q in questions if len(names.core(q.column.words)) == 1 and len(q.columns) == 1]
    for question in unsure:
        for hint in question.hints:
            share = question.probe.shares.get(hint.target, 0)
            if hint.why == ABBREVIATED and share >= 0.8:
                votes[question.column.words][hint.target.table] += round(
                    share * len(question.probe.values)
                )
    for question in unsure:
        for favourite, _ in votes[question.column.words].most_common(1):
            question.hints = [
                hint
                for hint in question.hints
                if hint.why != ABBREVIATED or hint.target.table == favourite
            ]


def _answer(profile: Profile, question: _Question) -> tuple[float, Key] | None:
    child, probe = question.child, question.probe
    if not probe.values:
        return _answer_by_name(profile, question)
    hints = {target: Hint(target, _BY_VALUES, "by its values alone") for target in probe.shares}
    for hint in question.hints:
        if hint.score > _BY_VALUES or not probe.is_telling:
            hints[hint.target] = hint
    ranked = []
    for target, hint in hints.items():
        parent, share = profile.tables[target.table], probe.shares.get(target, 0)
        coverage = min(1, question.column.distinct / max(parent.rows, 1))
        if _is_borne_out(question, hint, share, coverage) and _may_refer(question, hint, parent):
            # Of two tables that hold all the values, the one with fewer others is likelier.
            ranked.append((hint.score + 0.5 * share + 0.02 * coverage, hint, share))
    if not ranked:
        return None
    score, hint, share = max(ranked, key=lambda item: item[0])
    why = f"{hint.why}; {share:.0%} of values found"
    return score, Key(child.name, question.columns, hint.target.table, hint.target.columns, why)


def _is_borne_out(question: _Question, hint: Hint, share: float, coverage: float) -> bool:
    """The less a name says, the more the values must."""
    values, words = question.probe.values, question.column.words
    if len(question.columns) > 1:
        return share >= 0.9
    if hint.score >= SURE:
        return share >= 0.5
    if hint.score >= LIKELY:
        return share >= (0.6 if v.KEY.among(words) else 0.9)
    if hint.score >= POSSIBLE:
        is_flag = set(values) == {"1"} and not (v.KEY.among(words) or v.ACTING.among(words))
        return share >= 0.8 and not is_flag
    if question.probe.is_telling:
        return share >= 0.9 and not v.MEASURE.among(words) and not v.LABEL.among(words)
    if hint.score >= WEAK and v.KEY.among(words):
        return share >= 0.95 and len(values) > 1
    is_code = v.STATUS.among(words) or v.KIND.among(words) or v.TIME.among(words)
    return share == 1 and len(values) > 2 and coverage >= 0.5 and not is_code


def _may_refer(question: _Question, hint: Hint, parent: TableProfile) -> bool:
    """A table's own key refers only to the table where those ids are at home."""
    child = question.child
    if parent is child:
        # Any small number is some row's id, so `order_no` beside `id` needs more than its name.
        words = question.column.words
        is_above = v.SELF.among(words) or v.ORIGIN.among(words) or names.names_an_actor(words)
        is_plain = hint.score >= LIKELY and ("fk" in words or not is_own_id(child, question.column))
        is_same = set(question.columns) >= set(hint.target.columns)
        return not is_same and (is_above or is_plain or question.probe.is_telling)
    varying = {name for name in child.key if child.columns[name].distinct != 1}
    if set(question.columns) not in (set(child.key), varying):
        return True
    about = "".join(names.core(question.column.words))
    if about in ("".join(child.noun_words), "".join(child.words)):
        return False
    if about == child.head and about != "".join(parent.noun_words):
        return False
    if hint.score >= 1:
        return True
    is_named_alike = hint.score >= LIKELY or question.probe.is_telling
    return is_named_alike and (parent.rows, child.name) > (child.rows, parent.name)


def _answer_by_name(profile: Profile, question: _Question) -> tuple[float, Key] | None:
    """With no values to try, only a plain name and a like type will do."""
    if question.column.filled or not v.KEY.among(question.column.words):
        return None
    fitting = [
        hint
        for hint in question.hints
        if hint.score >= LIKELY
        and _may_refer(question, hint, parent := profile.tables[hint.target.table])
        and _kinds_agree(question.column, parent.columns[hint.target.columns[-1]])
    ]
    if not fitting or (len(fitting) > 1 and fitting[0].score == fitting[1].score):
        return None
    hint = fitting[0]
    why = f"{hint.why}; it has no values to try"
    target = hint.target
    key = Key(question.child.name, question.columns, target.table, target.columns, why)
    return hint.score, replace(key, has_matches=False)


def _kinds_agree(ours: ColumnProfile, theirs: ColumnProfile) -> bool:
    types = (ours.column.declared, theirs.column.declared)
    return not all(types) or len({bool(_NUMERIC.search(declared)) for declared in types}) == 1
