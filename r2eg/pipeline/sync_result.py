"""What a `sync` did, or would do."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from r2eg.errors import counted
from r2eg.server.entry import describe
from r2eg.writers.bolt.difference import Action
from r2eg.writers.bolt.part import kind_number
from r2eg.writers.bolt.planning import Plan

_MOST_NAMED = 5


@dataclass(frozen=True)
class Counts:
    created: int = 0
    changed: int = 0
    deleted: int = 0


@dataclass(frozen=True)
class PartChanges:
    log: str | None  # None is the direct graph
    model: str
    read_back: bool  # compared with the server's graph, not with a record of it
    writes: bool  # also if only the ledger changes
    nodes: dict[str, Counts]  # by label; only those with a change
    relationships: dict[str, Counts]  # by type
    lost_relationships: dict[str, int]  # others' relationships of deleted nodes, by type


@dataclass(frozen=True)
class SyncResult:
    uri: str | None  # None is a local server that has never run
    dry_run: bool
    parts: list[PartChanges]
    warnings: list[str]


def changes_of(plans: Sequence[Plan]) -> PartChanges:
    """A part has a second plan if the first turned out not to fit the server."""
    nodes: Counter[tuple[str, Action]] = Counter()
    relationships: Counter[tuple[str, Action]] = Counter()
    lost: Counter[str] = Counter()
    for plan in plans:
        types = {kind_number(kind): kind.type for kind in plan.footprint.relationships}
        nodes.update(plan.difference.node_counts)
        for (kind, action), count in plan.difference.relationship_counts.items():
            relationships[types[kind], action] += count
        lost.update(plan.lost_relationships)
    entry = plans[0].part.entry
    return PartChanges(
        entry.log,
        entry.model,
        plans[-1].read_back,
        plans[0].writes,
        _by_name(nodes),
        _by_name(relationships),
        dict(lost),
    )


def warnings_of(plans: Sequence[Plan], source: str, dry_run: bool) -> list[str]:
    first, what = plans[0], describe(plans[0].part.log)
    warnings = _other_source(first, source, dry_run)
    if first.previous and not first.previous.finished:
        warnings.append(f"The last `r2eg {first.previous.command}` of {what} did not finish.")
    if first.miscounts or len(plans) > 1:
        found = f" ({_some(first.miscounts, '; ')})" if first.miscounts else ""
        warnings.append(
            f"Something else has changed {what} since r2eg left it{found}, so it was read back."
        )
    for plan in plans:
        warnings += [
            f"{counted(count, f'{name} relationship')} that r2eg did not make "
            f"{'would go' if dry_run else 'went'} with deleted nodes."
            for name, count in plan.lost_relationships.items()
        ]
        warnings += [
            f"{counted(count, f'{label} node')} {'would lose' if dry_run else 'lost'} the property "
            f"{name!r}, which this build has only on other {label} nodes. If it was your own, "
            "give it a name that no column has."
            for (label, name), count in plan.lost_properties.items()
        ]
    return warnings


def _other_source(plan: Plan, source: str, dry_run: bool) -> list[str]:
    if plan.part.log is not None or not plan.previous or not plan.difference:
        return []
    gone = sorted(set(plan.previous.footprint.nodes) - set(plan.part.entry.nodes))
    if plan.record and plan.record.source != source:
        earlier = f"the one of {plan.record.source}"
    elif gone:
        earlier = "one of another source or schema"
    else:
        return []
    return [
        f"A database holds one direct graph, and that of {source} "
        f"{'would replace' if dry_run else 'replaced'} {earlier}."
        + (f" This build has no {_some(gone, ', ')}." if gone else "")
    ]


def _some(items: Sequence[str], separator: str) -> str:
    more = len(items) - _MOST_NAMED
    return separator.join(items[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _by_name(counts: Counter[tuple[str, Action]]) -> dict[str, Counts]:
    return {
        name: Counts(
            counts[name, Action.CREATE],
            counts[name, Action.UPDATE],
            counts[name, Action.DELETE] + counts[name, Action.DETACH],
        )
        for name in sorted({name for name, _ in counts})
    }
