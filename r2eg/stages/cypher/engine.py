"""The Cypher engine's passes, in order."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from r2eg import progress
from r2eg.graph.outline import Outline
from r2eg.server.schema import ensure_indexes
from r2eg.stages.cypher import correlations, nodes, summaries
from r2eg.stages.cypher.run import Derivation
from r2eg.stages.plan.outline import outline_of
from r2eg.stages.projection.ekg import EKG_INDEXES
from r2eg.stages.projection.levent import LEVENT_INDEXES

Item = TypeVar("Item")
Result = TypeVar("Result")


def derive_graph(run: Derivation) -> Outline:
    """Create the log's event graph, where there is none."""
    plan, ekg = run.plan, run.model == "ekg"
    indexes = EKG_INDEXES if ekg else LEVENT_INDEXES

    def each(
        title: str, work: Callable[[Derivation, Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        results = []
        with progress.step(title, len(items)) as advance:
            for item in items:
                results.append(work(run, item))
                advance(1)
        return results

    nodes.create_logs(run)
    if ekg:
        nodes.create_classes(run)
    ensure_indexes(run.server, [index for index in indexes if index.label in ("Log", "Class")])
    each("Creating entities", nodes.create_entities, plan.entities)
    made = [nodes.sole_definition(plan, entity) for entity in plan.entities]
    each("Creating events", nodes.create_events, [d for d in plan.definitions if d not in made])
    # Filling an index at once is much faster than keeping it up node by node.
    with progress.step("Indexing"):
        ensure_indexes(run.server, indexes)
    pairs = each("Reifying relations", nodes.create_pairs, plan.reified)
    each("Correlating and ordering events", correlations.correlate_entities, plan.entities)
    each("Ordering the events of pairs", correlations.correlate_pairs, plan.reified)
    if ekg:
        each("Relating entities", summaries.relate, plan.relations)
        with progress.step("Summing up classes"):
            summaries.sum_up_classes(run)
    each("Counting handovers", summaries.hand_over, [e for e in plan.entities if e.handover])

    pairs_by_name = {relation.name: n for relation, n in zip(plan.reified, pairs, strict=True)}
    return outline_of(plan, run.model, pairs_by_name, run.events, _uncorrelated(run))


def _uncorrelated(run: Derivation) -> int:
    correlation = "CORR" if run.model == "ekg" else "LE_E"
    return sum(
        run.count(
            f"MATCH (e:Event) WHERE e._id STARTS WITH $prefix + '{definition.piece}' "
            f"AND NOT (e)-[:{correlation}]-() RETURN count(*)"
        )
        for definition in run.plan.definitions
        if definition.owner.events_only
    )
