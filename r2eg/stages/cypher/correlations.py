"""Correlations and DF, made together, one entity at a time.

An entity's events come from the rows that hold them, which have all that the total order needs, so
nothing is stored for sorting and removed again. The sorted events are cut into short runs, and a
transaction takes a fixed number of runs: its size is bounded by events, however many of them one
entity has.

Neo4j cannot always tell that such a statement does not read what it writes, and then holds all its
rows before it writes the first. So one statement covers only a slice of the entities.
"""

from itertools import pairwise

from r2eg import progress
from r2eg.graph.identity import PIECE_LENGTH
from r2eg.stages.cypher.event_rows import ORDER, events_of
from r2eg.stages.cypher.nodes import (
    VALUES_OF_A_CORRELATION,
    correlation,
    count_correlations,
    pairs_of,
    sole_definition,
)
from r2eg.stages.cypher.run import Derivation
from r2eg.stages.plan.model import EntityPlan, RelationPlan

_RUN_LENGTH = 40
_CORRELATIONS_IN_A_SLICE = 100_000
_IN_SLICE = "x._id >= $first AND x._id < $beyond"


def correlate_entities(run: Derivation, entity: EntityPlan) -> None:
    events = events_of(run.rows, "x", entity, in_full=run.model == "levent")
    if not events or sole_definition(run.plan, entity):
        return
    definitions = [d for d in run.plan.definitions if entity.name in d.related]
    only_its_own = not any(p.target.name == entity.name for d in definitions for p in d.paths)
    longest_run = min(len(definitions), _RUN_LENGTH) if only_its_own else _RUN_LENGTH
    has_df = entity.df and longest_run > 1
    ordered = f"CALL (x) {{ {events} }} {f'WITH * ORDER BY {ORDER}' if has_df else ''}"
    _write_paths(
        run,
        f"{run.rows.match('x', entity.table)} AND {_IN_SLICE} CALL (x) {{ {_in_runs(ordered)} }}",
        run.expected_correlations[entity.name],
        entity_id="$prefix + x._id",
        follows="true" if has_df else None,
        longest_run=longest_run,
    )


def correlate_pairs(run: Derivation, relation: RelationPlan) -> None:
    members = {"x": run.plan.entry(relation.path.origin), "y": run.plan.entry(relation.path.target)}
    selects = [
        f"CALL ({row}) {{ {events} }} RETURN event, {ORDER}, "
        f"{repr(row) if member.df else 'null'} AS member"
        for row, member in members.items()
        if (events := events_of(run.rows, row, member, in_full=run.model == "levent"))
    ]
    if not selects:
        return
    ordered = (
        f"CALL (x, y) {{ {' UNION ALL '.join(selects)} }} "
        f"WITH event, {ORDER}, collect(member) AS members ORDER BY {ORDER} "
        "WITH event + [members] AS event"
    )
    # Neighbours that both belong to one member are that member's neighbours too.
    parallel = "any(member IN items[i][-1] WHERE member IN items[i - 1][-1])"
    _write_paths(
        run,
        f"{pairs_of(run.rows, relation, _IN_SLICE)} CALL (x, y) {{ {_in_runs(ordered)} }}",
        run.expected_correlations[relation.name],
        entity_id=f"$prefix + '{relation.piece}' + x._id + y._id",
        follows=f"NOT {parallel}" if relation.drop_parallel_df and run.model == "ekg" else "true",
        longest_run=_RUN_LENGTH,
    )


def _in_runs(ordered: str) -> str:
    """Returns `items`: a run of events, after the event before it (null for the first run)."""
    # Neo4j would charge each run with the memory of the whole list: if it were a slice and not a
    # copy, and if its row still held `events`, which only an aggregation takes out of it.
    return (
        f"{ordered} WITH collect(event) AS events "
        f"UNWIND range(0, size(events) - 1, {_RUN_LENGTH}) AS first "
        "WITH first, collect("
        f"[at IN range(first - 1, first + size(events[first..first + {_RUN_LENGTH}]) - 1) "
        "| CASE WHEN at >= 0 THEN events[at] END]) AS one RETURN one[0] AS items"
    )


def _write_paths(
    run: Derivation,
    runs: str,
    expected: int,
    *,
    entity_id: str,
    follows: str | None,
    longest_run: int,
) -> None:
    """`follows` says whether `items[i - 1]` and `items[i]` get a DF edge; None means never."""
    ekg = run.model == "ekg"
    log, made = ("", "event") if ekg else ("MATCH (log:Log {_id: $logs[entity.Log]})", "local")
    local_id = f"items[j][0] + substring(entity_id, {PIECE_LENGTH})"
    correlate = correlation(run, local_id, "items[j][1]", "items[j][2]", "items[j][3]")
    if follows:
        correlate += (
            f" WITH entity, collect({made}) AS made UNWIND steps AS i "
            f"WITH entity, made[i - 2] AS a, made[i - 1] AS b {_edge(run)}"
        )
    slices = _slices(expected)
    with progress.step("Writing paths", len(slices)) as advance:
        for first, beyond in slices:
            done = run.in_batches(
                f"{runs} WITH {entity_id} AS entity_id, items, "
                f"[i IN range(2, size(items) - 1) WHERE {follows or 'false'}] AS steps",
                f"(entity_id, items, steps) {{ MATCH (entity:Entity {{_id: entity_id}}) {log} "
                "UNWIND range(1, size(items) - 1) AS j MATCH (event:Event {_id: items[j][0]}) "
                f"USING INDEX event:Event(_id) {correlate} }}",
                values_a_row=VALUES_OF_A_CORRELATION * longest_run,
                result="sum(size(items) - 1) AS correlations, sum(size(steps)) AS edges, collect("
                f"CASE WHEN items[0] IS NOT NULL AND any(i IN [1] WHERE {follows or 'false'}) "
                "THEN [entity_id, items[0][0], items[1][0]] END) AS seams",
                key="entity_id + items[1][0]",
                first=first,
                beyond=beyond,
            )
            count_correlations(
                run, done["correlations"], done["edges"] + _join_runs(run, done["seams"])
            )
            advance(1)


def _slices(correlations: int) -> list[tuple[str, str]]:
    """Ranges of a row's `_id`, which is a hash and so spreads the entities evenly."""
    count = min(correlations // _CORRELATIONS_IN_A_SLICE + 1, 0x1000)
    return list(pairwise([*(f"{0x1000 * place // count:03x}" for place in range(count)), "g"]))


def _join_runs(run: Derivation, seams: list[list[str]]) -> int:
    """Add the DF edges between runs, each given as an entity and two events."""

    def found(node: str, event_id: str) -> str:
        if run.model == "ekg":
            return f"MATCH ({node}:Event {{_id: {event_id}}}) WITH *"
        return (
            f"MATCH ({node}_event:Event {{_id: {event_id}}}) WITH * "
            f"MATCH ({node}_event)<-[:LE_E]-({node}) "
            f"WHERE {node}._id = {event_id} + substring(seam[0], {PIECE_LENGTH}) WITH *"
        )

    return run.write_rows(
        "UNWIND $rows AS seam MATCH (entity:Entity {_id: seam[0]}) WITH * "
        f"{found('a', 'seam[1]')} {found('b', 'seam[2]')} {_edge(run)}",
        seams,
    )


def _edge(run: Derivation) -> str:
    owner = " {EntityType: entity.EntityType, EntityID: entity.ID}" if run.model == "ekg" else ""
    return f"CREATE (a)-[:DF{owner}]->(b)"
