"""Correlations and DF, made together, one entity at a time.

The paths are walked backwards from the entity's row to the rows that hold its events. Those rows
have all that the total order needs, so nothing is stored for sorting and removed again. The sorted
events are cut into short runs, and a transaction takes a fixed number of runs: its size is bounded
by events, however many of them one entity has.
"""

from r2eg.graph.identity import PIECE_LENGTH
from r2eg.stages.cypher.nodes import pairs_of
from r2eg.stages.cypher.rows import Rows
from r2eg.stages.cypher.run import Derivation
from r2eg.stages.plan.model import Definition, EntityPlan, RelationPlan

_RUN_LENGTH = 20
_ORDER = "start, rank, position, first_tie, other_ties, definition"


def correlate_entities(run: Derivation, entity: EntityPlan) -> None:
    events = events_of(run.rows, "x", entity)
    if not events:
        return
    ordered = f"CALL (x) {{ {events} }} WITH * ORDER BY {_ORDER}"
    _write_paths(
        run,
        f"{run.rows.match('x', entity.table)} CALL (x) {{ {_in_runs(run, ordered, '')} }}",
        [entity],
        entity_id="$prefix + x._id",
        follows="true" if entity.df else None,
    )


def correlate_pairs(run: Derivation, relation: RelationPlan) -> None:
    members = {"x": run.plan.entry(relation.path.origin), "y": run.plan.entry(relation.path.target)}
    selects = [
        f"CALL ({row}) {{ {events} }} RETURN r, id, {_ORDER}, "
        f"{repr(row) if member.df else 'null'} AS member"
        for row, member in members.items()
        if (events := events_of(run.rows, row, member))
    ]
    if not selects:
        return
    ordered = (
        f"CALL (x, y) {{ {' UNION ALL '.join(selects)} }} "
        f"WITH r, id, {_ORDER}, collect(member) AS members ORDER BY {_ORDER}"
    )
    # Neighbours that both belong to one member are that member's neighbours too.
    parallel = "any(member IN items[i].members WHERE member IN items[i - 1].members)"
    _write_paths(
        run,
        f"{pairs_of(run.rows, relation)} "
        f"CALL (x, y) {{ {_in_runs(run, ordered, ', members: members')} }}",
        list(members.values()),
        entity_id=f"$prefix + '{relation.piece}' + x._id + y._id",
        follows=f"NOT {parallel}" if relation.drop_parallel_df and run.model == "ekg" else "true",
    )


def events_of(rows: Rows, row: str, entity: EntityPlan) -> str:
    """A subquery's body that returns each event of the entity at `row` once; empty if none can."""
    groups: dict[tuple[str, tuple[str, ...]], list[Definition]] = {}
    for definition in rows.plan.definitions:
        ways = [f"RETURN {row} AS r"] if definition.owner.name == entity.name else []
        ways += [
            rows.walk(row, path.reversed().steps, "r")
            for path in definition.paths
            if path.target.name == entity.name
        ]
        if ways:
            groups.setdefault((definition.owner.name, tuple(ways)), []).append(definition)
    return " UNION ALL ".join(
        f"CALL ({row}) {{ {' UNION '.join(ways)} }} {_events_in_row(rows, definitions)}"
        for (_, ways), definitions in groups.items()
    )


def _events_in_row(rows: Rows, definitions: list[Definition]) -> str:
    owner = definitions[0].owner
    kinds = ", ".join(
        f"CASE WHEN {rows.has_event('r', [d])} THEN "
        f"[{rows.utc('r', owner.table, d.start)}, {d.rank}, {d.position}, '{d.piece}'] END"
        for d in definitions
    )
    ties = [rows.sort_key("r", owner.table, column) for column in owner.tie_breakers]
    ties += [] if owner.key else ["r._id"]
    return (
        f"UNWIND [{kinds}] AS kind WITH r, kind WHERE kind IS NOT NULL "
        f"RETURN r, $prefix + kind[3] + r._id AS id, kind[0] AS start, kind[1] AS rank, "
        f"{owner.position} AS position, {ties[0]} AS first_tie, "
        f"[{', '.join(ties[1:])}] AS other_ties, kind[2] AS definition"
    )


def _in_runs(run: Derivation, ordered: str, more: str) -> str:
    """Returns `items`: a run of events, after the event before it (null for the first run)."""
    if run.model == "levent":
        more += ", row: r, definition: definition, start: start"
    # A copy, since Neo4j would charge every slice with the memory of the whole list.
    return (
        f"{ordered} WITH collect({{id: id{more}}}) AS events "
        f"UNWIND range(0, size(events) - 1, {_RUN_LENGTH}) AS first "
        "RETURN [CASE WHEN first > 0 THEN events[first - 1] END] "
        f"+ [item IN events[first..first + {_RUN_LENGTH}] | item] AS items"
    )


def _write_paths(
    run: Derivation, runs: str, members: list[EntityPlan], *, entity_id: str, follows: str | None
) -> None:
    """`follows` says whether `items[i - 1]` and `items[i]` get a DF edge; None means never."""
    if run.model == "ekg":
        log = ""
        correlate = "CREATE (event)-[:CORR]->(entity) WITH entity, collect(event) AS made"
        earlier = "OPTIONAL MATCH (earlier:Event {_id: items[0].id})"
        edge = "DF {EntityType: entity.EntityType, EntityID: entity.ID}"
    else:
        log = "MATCH (log:Log {_id: $logs[entity.Log]})"
        correlate = f"{_local_event(run.rows, members)} WITH entity, collect(local) AS made"
        earlier = (
            "OPTIONAL MATCH (:Event {_id: items[0].id})<-[:LE_E]-(earlier) "
            f"WHERE earlier._id = items[0].id + substring(entity_id, {PIECE_LENGTH})"
        )
        edge = "DF"
    chain = "RETURN 0"
    if follows:
        chain = (
            f"{earlier} WITH entity, [earlier] + made AS path UNWIND range(1, size(path) - 1) AS i "
            f"WITH entity, i, path[i - 1] AS a, path[i] AS b WHERE a IS NOT NULL AND {follows} "
            f"CREATE (a)-[:{edge}]->(b) RETURN count(*)"
        )
    done = run.in_batches(
        f"{runs} WITH {entity_id} AS entity_id, items",
        f"(entity_id, items) {{ MATCH (entity:Entity {{_id: entity_id}}) {log} "
        "UNWIND items[1..] AS item "
        f"MATCH (event:Event {{_id: item.id}}) USING INDEX event:Event(_id) {correlate} "
        f"{chain} AS edges }}",
        values_a_row=10 * _RUN_LENGTH,
        result="sum(size(items) - 1) AS correlations, sum(edges) AS edges",
    )
    count = done["correlations"]
    if run.model == "ekg":
        run.relationships.update(CORR=count, DF=done["edges"])
    else:
        run.nodes.update(LEvent=count)
        run.relationships.update(E_EN=count, LE_E=count, L_E=count, DF=done["edges"])


def _local_event(rows: Rows, members: list[EntityPlan]) -> str:
    types = {member.name for member in members}
    definitions = [d for d in rows.plan.definitions if types.intersection(d.related)]
    activity = " ".join(f"WHEN {d.position} THEN {rows.activity('r', d)}" for d in definitions)
    end = " ".join(
        f"WHEN {d.position} THEN {rows.utc('r', d.owner.table, d.end)}"
        for d in definitions
        if d.end
    )
    return (
        "WITH entity, log, event, item, item.row AS r "
        f"CREATE (local:LEvent {{_id: item.id + substring(entity_id, {PIECE_LENGTH}), "
        f"Activity: CASE item.definition {activity} END, Start: item.start, "
        f"End: {f'CASE item.definition {end} ELSE item.start END' if end else 'item.start'}, "
        "EntityType: entity.EntityType, IDraw: entity.IDraw}), "
        "(local)-[:E_EN]->(entity), (local)-[:LE_E]->(event), (log)-[:L_E]->(local)"
    )
