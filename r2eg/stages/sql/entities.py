"""core.log, core.entity, core.member and core.relation."""

from dataclasses import dataclass, field

from r2eg.duck import Connection, one_value
from r2eg.graph.core import Attributes
from r2eg.graph.identity import value_id_sql
from r2eg.quoting.sql import literal
from r2eg.stages.plan.model import Plan, RelationPlan
from r2eg.stages.plan.outline import refuse_rows_without_log
from r2eg.stages.sql.paths import pairs_sql
from r2eg.stages.sql.rows import cells_sql, column_text_sql, log_sql, union_sql
from r2eg.staging.keys import key_text_sql
from r2eg.values import joined_text_sql


@dataclass
class Entities:
    """By type. An entity's `n` is its row's, counted on from the start of its type's numbers."""

    numbers: dict[str, range] = field(default_factory=dict)
    attributes: dict[str, Attributes] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return sum(map(len, self.numbers.values()))

    def first(self, entity_type: str) -> int:
        return self.numbers[entity_type].start


def create_logs(db: Connection, plan: Plan) -> None:
    names = []
    for entry in plan.entries:
        if entry.log_column:
            rows = f"SELECT {column_text_sql(entry.log_column)} AS id FROM {entry.table.sql} AS r"
            missing = one_value(db, f"SELECT count(*) FROM ({rows}) WHERE id IS NULL")
            refuse_rows_without_log(entry, missing)
            names.append(rows)
    if names:
        logs = (
            f"SELECT row_number() OVER (ORDER BY id) - 1 AS n, "
            f"{value_id_sql(plan.prefix, literal('Log'), 'id')} AS _id, id "
            f"FROM (SELECT DISTINCT id FROM ({union_sql(names, 'id VARCHAR')}))"
        )
    else:
        logs = f"SELECT 0::BIGINT AS n, '{plan.prefix}' AS _id, {literal(plan.log)} AS id"
    db.execute(f"CREATE TABLE core.log AS {logs}")


def create_entities(db: Connection, plan: Plan) -> Entities:
    entities = Entities()
    for entity in plan.entities:
        view = f"core.entities{len(entities.numbers)}"
        first = entities.count
        db.execute(
            f"CREATE VIEW {view} AS SELECT {first} + r.n AS n, '{plan.prefix}' || r.hash AS _id, "
            f"{log_sql(entity)} AS log, {literal(entity.name)} AS type, "
            f"{key_text_sql(entity.key, 'r')} AS id{cells_sql(entity.attributes)} "
            f"FROM {entity.table.sql} AS r"
        )
        entities.numbers[entity.name] = range(first, first + entity.table.rows)
        entities.attributes[entity.name] = Attributes(view, entity.attributes)
    pairs = [_reify(db, plan, relation, entities) for relation in plan.reified]

    views = [f"SELECT n, _id, log, type, id FROM {a.view}" for a in entities.attributes.values()]
    columns = "n BIGINT, _id VARCHAR, log BIGINT, type VARCHAR, id VARCHAR"
    db.execute(f"CREATE VIEW core.entity AS {union_sql(views, columns)}")
    members = [f"SELECT n AS reified, origin AS member FROM {table}" for table in pairs]
    members += [
        f"SELECT n AS reified, target AS member FROM {table} WHERE target <> origin"
        for table in pairs
    ]
    db.execute(f"CREATE VIEW core.member AS {union_sql(members, 'reified BIGINT, member BIGINT')}")
    return entities


def create_relations(db: Connection, plan: Plan, entities: Entities) -> None:
    selects = [
        f"SELECT origin AS source, target, {literal(relation.name)} AS type, "
        f"NULL::VARCHAR[] AS qualifiers FROM ({_entity_pairs_sql(relation, entities)})"
        for relation in plan.relations
    ]
    columns = "source BIGINT, target BIGINT, type VARCHAR, qualifiers VARCHAR[]"
    db.execute(f"CREATE VIEW core.relation AS {union_sql(selects, columns)}")


def _reify(db: Connection, plan: Plan, relation: RelationPlan, entities: Entities) -> str:
    table = f"core.entities{len(entities.numbers)}"
    first = entities.count
    ends = [
        entities.attributes[end.name].view for end in (relation.path.origin, relation.path.target)
    ]
    after_prefix = len(plan.prefix) + 1
    count = one_value(
        db,
        f"CREATE TABLE {table} AS SELECT {first} + row_number() OVER () - 1 AS n, "
        f"'{plan.prefix}{relation.piece}' || substr(a._id, {after_prefix}) "
        f"|| substr(b._id, {after_prefix}) AS _id, a.log, {literal(relation.name)} AS type, "
        f"{joined_text_sql(['a.id', 'b.id'])} AS id, origin, target "
        f"FROM ({_entity_pairs_sql(relation, entities)}) "
        f"JOIN {ends[0]} AS a ON a.n = origin JOIN {ends[1]} AS b ON b.n = target",
    )
    entities.numbers[relation.name] = range(first, first + count)
    entities.attributes[relation.name] = Attributes(table, ())
    return table


def _entity_pairs_sql(relation: RelationPlan, entities: Entities) -> str:
    path = relation.path
    return (
        f"SELECT {entities.first(path.origin.name)} + origin AS origin, "
        f"{entities.first(path.target.name)} + target AS target FROM ({pairs_sql(path)})"
    )
