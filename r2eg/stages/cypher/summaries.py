"""The relationships that sum up others, or that join two entities: REL, DF_C and HOW."""

from r2eg.quoting.cypher import literal
from r2eg.stages.cypher.nodes import pairs_of
from r2eg.stages.cypher.run import Derivation
from r2eg.stages.plan.model import EntityPlan, RelationPlan

_HUB = 5_000  # values in a row, as a guess: each row here sums up many events


def relate(run: Derivation, relation: RelationPlan) -> None:
    run.relationships["REL"] += run.in_batches(
        pairs_of(run.rows, relation),
        "(x, y) { MATCH (a:Entity {_id: $prefix + x._id}) WITH a "
        "MATCH (b:Entity {_id: $prefix + y._id}) "
        f"CREATE (a)-[:REL {{Type: {literal(relation.name)}}}]->(b) }}",
        values_a_row=10,
    )["done"]


def sum_up_classes(run: Derivation) -> None:
    run.relationships["DF_C"] += run.in_batches(
        "MATCH (source:Class) WHERE source._id STARTS WITH $prefix",
        "(source) { MATCH (source)<-[:OBSERVED]-(a)-[df:DF]->(b) "
        "MATCH (b)-[:OBSERVED]->(target) WHERE target.Type = source.Type "
        "WITH target, df.EntityType AS type, a.timestamp AS earlier, b.timestamp AS later "
        "WITH target, type, (later.epochSeconds - earlier.epochSeconds) * 1000000 "
        "+ later.microsecond - earlier.microsecond AS wait "
        "WITH target, type, count(*) AS edges, sum(wait / 1000000) AS seconds, "
        "sum(wait % 1000000) AS rest, percentileCont(wait, 0.5) AS median "
        "CREATE (source)-[:DF_C {EntityType: type, count: edges, "
        "mean_seconds: (seconds + rest / 1e6) / edges, median_seconds: median / 1e6}]->(target) "
        "RETURN count(*) AS made }",
        values_a_row=_HUB,
        result="sum(made) AS done",
    )["done"]


def hand_over(run: Derivation, entity: EntityPlan) -> None:
    kind = literal(entity.name)
    if run.model == "ekg":
        steps = (
            "MATCH (giver)<-[:CORR]-()-[df:DF]->(next) WITH giver, next, df.EntityType AS type "
            f"WHERE type <> {kind} MATCH (next)-[:CORR]->(taker)"
        )
    else:
        steps = (
            "MATCH (giver)<-[:E_EN]-()-[:LE_E]->(event) "
            "MATCH (event)<-[:LE_E]-(along)-[:DF]->()-[:LE_E]->(next) "
            f"WITH giver, next, along.EntityType AS type WHERE type <> {kind} "
            "MATCH (next)<-[:LE_E]-()-[:E_EN]->(taker)"
        )
    run.relationships["HOW"] += run.in_batches(
        run.rows.match("x", entity.table),
        f"(x) {{ MATCH (giver:Entity {{_id: $prefix + x._id}}) WITH giver {steps} "
        f"WHERE taker.EntityType = {kind} WITH giver, taker, type, count(*) AS handovers "
        "CREATE (giver)-[:HOW {EntityType: type, count: handovers}]->(taker) "
        "RETURN count(*) AS made }",
        values_a_row=_HUB,
        result="sum(made) AS done",
    )["done"]
