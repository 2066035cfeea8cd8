"""Links whose table is named by a second column: a type beside an id."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.inclusion import KeyValues, Probe, Target, values_of
from r2eg.drafting.key_names import LIKELY, Hint, NameIndex
from r2eg.drafting.labels import code_labels
from r2eg.drafting.profile import ColumnProfile, Key, Profile, TableProfile
from r2eg.duck import Connection
from r2eg.quoting.sql import literal

_MOST_TYPES = 100
Place = tuple[str, str]  # a table and a column


@dataclass
class _Case:
    """The ids that stand beside one value of a type column."""

    value: str
    label: str
    hints: list[Hint]
    probe: Probe


def add_polymorphic_keys(
    db: Connection,
    profile: Profile,
    index: NameIndex,
    key_values: KeyValues,
    particular: Sequence[Target],
    proposed: dict[Place, Key],
) -> set[Place]:
    """Returns the id columns that have turned out to be polymorphic."""
    pairs = []
    for table in profile.tables.values():
        for kind, ids in _pairs(profile, table, proposed):
            declared = [key for key in profile.keys_from(table.name) if key.columns == (kind.name,)]
            coded = declared[0] if declared else proposed.get((table.name, kind.name))
            labels = code_labels(db, profile, coded) if coded else {}
            pairs.append((table, kind, ids, list(_cases(db, index, table, kind, ids, labels))))
    key_values.measure([case.probe for *_, cases in pairs for case in cases], particular)

    found: set[Place] = set()
    for table, kind, ids, cases in pairs:
        targets: dict[Target, list[_Case]] = {}
        unknown = []
        for case in cases:
            if target := _target(case):
                targets.setdefault(target, []).append(case)
            else:
                unknown.append(case.label)
        plain = proposed.get((table.name, ids.name))
        is_plain = plain and {target.table for target in targets} == {plain.parent} and not unknown
        # A bare `type` mostly means something else, and may be named like one table by chance.
        is_chance = (
            not _about(kind) and len(targets) < 2 and _about(ids) and _about(ids) not in v.OBJECT
        )
        if not targets or is_plain or is_chance or (table.name, ids.name) in found:
            continue
        found.add((table.name, ids.name))
        for target, matching in targets.items():
            share = min(case.probe.shares[target] for case in matching)
            why = f"{kind.name} names the table; {share:.0%} of values found"
            when = {kind.name: tuple(case.value for case in matching)}
            profile.add_key(
                Key(table.name, (ids.name,), target.table, target.columns, why, {**when})
            )
        if unknown:
            profile.notes.setdefault(table.name, []).append(
                f"No table was found for {ids.name} where {kind.name} is "
                f"{', '.join(map(repr, unknown))}. Add those under `foreign_keys`, with `when`."
            )
    return found


def _pairs(
    profile: Profile, table: TableProfile, proposed: dict[Place, Key]
) -> Iterator[tuple[ColumnProfile, ColumnProfile]]:
    taken = profile.linked_columns(table.name) | set(table.key if len(table.key) == 1 else ())
    columns = [column for column in table.columns.values() if column.filled and column.could_be_key]
    for kind in columns:
        if not v.TABLE_NAMING.among(kind.words):
            continue
        if kind.distinct > _MOST_TYPES or not (kind.is_text or v.KEY.among(kind.words)):
            continue
        for ids in columns:
            if ids is kind or ids.name in taken:
                continue
            about, is_marked = _about(ids), v.KEY.among(ids.words)
            is_free = is_marked and (table.name, ids.name) not in proposed
            if (about and about == _about(kind)) or (
                (is_free or (is_marked and about in v.OBJECT))
                and (not _about(kind) or (about in v.OBJECT and _about(kind) in v.OBJECT))
            ):
                yield kind, ids


def _about(column: ColumnProfile) -> str:
    words = [w for w in names.core(column.words) if w not in ("name", "doc") and len(w) > 2]
    return "".join(v.TABLE_NAMING.removed_from(words))


def _cases(
    db: Connection,
    index: NameIndex,
    table: TableProfile,
    kind: ColumnProfile,
    ids: ColumnProfile,
    labels: dict[str, str],
) -> Iterator[_Case]:
    named = {value: labels.get(value, value) for value in kind.values if value.strip()}
    hints = {
        value: [hint for hint in index.tables_called(label, table) if len(hint.target.columns) == 1]
        for value, label in named.items()
    }
    if not any(hints.values()) and not (len(named) > 1 and Probe(ids.values, []).is_telling):
        return
    for value, label in named.items():
        if values := values_of(db, table, [ids.name], f"{kind.text} = {literal(value)}"):
            targets = list(dict.fromkeys(hint.target for hint in hints[value]))
            yield _Case(value, label, hints[value], Probe(values, targets))


def _target(case: _Case) -> Target | None:
    shares = case.probe.shares
    fitting = [
        hint
        for hint in case.hints
        # Such links are rarely cleaned up, so under a plain name many may dangle.
        if shares.get(hint.target, 0)
        >= (0.2 if hint.score > LIKELY else 0.5 if hint.score == LIKELY else 0.9)
    ]
    if fitting:
        return max(fitting, key=lambda hint: (hint.score, shares[hint.target])).target
    by_values = [target for target, share in shares.items() if share >= 0.9]
    return by_values[0] if len(by_values) == 1 and case.probe.is_telling else None
