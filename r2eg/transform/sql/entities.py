"""core.log, core.entity, core.member and core.relation."""

from dataclasses import dataclass, field

from r2eg.base.duck import Connection, one_value
from r2eg.base.quoting.sql import literal
from r2eg.base.values import joined_text_sql
from r2eg.graph.core import Attributes
from r2eg.graph.identity import value_id_sql
from r2eg.graph.schema import BELONGS_TO
from r2eg.staging.keys import key_text_sql
from r2eg.transform.plan.model import Path, Plan, RelationPlan
from r2eg.transform.plan.outline import refuse_rows_without_log
from r2eg.transform.sql.path_joins import pairs_sql
from r2eg.transform.sql.rows import (
    cells_sql,
    column_text_sql,
    is_in_sql,
    log_sql,
    numbers_sql,
    union_sql,
)


@dataclass
class Entities:
    """By type. An entity's `n` is its row's position in its type, counted on from `first`."""

    numbers: dict[str, range] = field(default_factory=dict)
    attributes: dict[str, Attributes] = field(default_factory=dict)
    # For a type that takes only some rows of its table: a table of `source_row` and `position`.
    positions: dict[str, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return sum(map(len, self.numbers.values()))

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(numbers) for name, numbers in self.numbers.items()}

    def first(self, entity_type: str) -> int:
        return self.numbers[entity_type].start

    def number_sql(self, entity_type: str, row: str) -> tuple[str, str]:
        """An entity's `n` from the column with that of its row, and the join that this needs."""
        first = self.first(entity_type)
        if table := self.positions.get(entity_type):
            kind = f"kind_of_{row}"
            return (
                f"{first} + {kind}.position",
                f" JOIN {table} AS {kind} ON {kind}.source_row = {row}",
            )
        return f"{first} + {row}", ""


def create_logs(db: Connection, plan: Plan) -> None:
    names = []
    for entry in plan.entries:
        if entry.log_column:
            rows = (
                f"SELECT {column_text_sql(entry.log_column)} AS id FROM {entry.table.sql} AS r "
                f"WHERE {is_in_sql(entry.rows)}"
            )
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
        first, count = entities.count, entity.table.rows
        rows, position = f"{entity.table.sql} AS r", "r.n"
        if entity.rows.when:
            kind = entities.positions[entity.name] = f"core.kind{len(entities.numbers)}"
            count = one_value(
                db,
                f"CREATE TABLE {kind} AS SELECT n AS source_row, row_number() OVER (ORDER BY n) - "
                f"1 AS position FROM ({numbers_sql(entity.rows)})",
            )
            rows, position = f"{rows} JOIN {kind} AS kind ON kind.source_row = r.n", "kind.position"
        db.execute(
            f"CREATE VIEW {view} AS SELECT {first} + {position} AS n, '{plan.prefix}' || r.hash AS "
            f"_id, {log_sql(entity)} AS log, {literal(entity.name)} AS type, "
            f"{key_text_sql(entity.key, 'r')} AS id{cells_sql(entity.attributes)} "
            f"FROM {rows}"
        )
        entities.numbers[entity.name] = range(first, first + count)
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
        f"NULL::VARCHAR[] AS qualifiers FROM ({entity_pairs_sql(relation.path, entities)})"
        for relation in plan.relations
    ]
    if plan.belongings:
        pairs = [entity_pairs_sql(path, entities) for path in plan.belongings]
        db.execute(
            "CREATE TABLE core.belongs_to AS SELECT DISTINCT origin AS source, target "
            f"FROM ({union_sql(pairs, 'origin BIGINT, target BIGINT')}) WHERE origin <> target"
        )
        selects.append(
            f"SELECT source, target, '{BELONGS_TO}' AS type, NULL::VARCHAR[] AS qualifiers FROM "
            "core.belongs_to"
        )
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
        f"'{plan.prefix}{relation.short_hash}' || substr(a._id, {after_prefix}) "
        f"|| substr(b._id, {after_prefix}) AS _id, a.log, {literal(relation.name)} AS type, "
        f"{joined_text_sql(['a.id', 'b.id'])} AS id, origin, target "
        f"FROM ({entity_pairs_sql(relation.path, entities)}) "
        f"JOIN {ends[0]} AS a ON a.n = origin JOIN {ends[1]} AS b ON b.n = target",
    )
    entities.numbers[relation.name] = range(first, first + count)
    entities.attributes[relation.name] = Attributes(table, ())
    return table


def entity_pairs_sql(path: Path, entities: Entities) -> str:
    origin, origin_join = entities.number_sql(path.origin.name, "origin")
    target, target_join = entities.number_sql(path.target.name, "target")
    pairs = f"({pairs_sql(path)}) AS pair{origin_join}{target_join}"
    return f"SELECT {origin} AS origin, {target} AS target FROM {pairs}"
