"""core.entity and the versions of each entity, from a log's objects."""

from dataclasses import dataclass, field

from r2eg.catalog import Column
from r2eg.duck import one_value
from r2eg.graph.core import Attributes
from r2eg.graph.identity import value_id_sql
from r2eg.graph.outline import EntityTypeOutline
from r2eg.quoting.sql import literal
from r2eg.stages.logs.attributes import place_values, typed_cells_sql
from r2eg.stages.logs.context import Context
from r2eg.stages.sql.casting import blank_sql
from r2eg.stages.sql.rows import cells_sql
from r2eg.stages.sql.versions import BEGINNING, last_versions_sql, versions_sql
from r2eg.values import ValueType


@dataclass
class Objects:
    types: list[EntityTypeOutline] = field(default_factory=list)
    attributes: dict[str, Attributes] = field(default_factory=dict)
    versions: dict[str, Attributes] = field(default_factory=dict)


def create_objects(context: Context) -> Objects:
    """The table core.object also has `turn`, and `kind`: the place of its type in the outline."""
    db, declared = context.db, context.raw.declared["object"]
    context.refuse_repeats("raw_object", "trace" if context.raw.is_xes else "object")
    counts = dict(db.execute("SELECT type, count(*) FROM raw_object GROUP BY type").fetchall())
    names = sorted({*declared, *counts})
    db.execute(
        "CREATE TABLE core.object AS SELECT row_number() OVER (ORDER BY kind, turn) - 1 AS n, "
        f"{value_id_sql(context.prefix, literal('OCEL object'), 'id')} AS _id, 0::BIGINT AS log, "
        "type, id, turn, kind FROM (SELECT *, list_position($1::VARCHAR[], type) - 1 AS kind "
        "FROM raw_object)",
        [names],
    )
    db.execute("CREATE VIEW core.entity AS SELECT n, _id, log, type, id FROM core.object")
    _select_changes(context)
    columns = place_values(context, "object_changes", declared, names, "object_values")
    db.execute("DROP TABLE object_changes")

    objects = Objects()
    for kind, name in enumerate(names):
        view, latest = f"core.entities{kind}", ""
        if columns[kind]:
            versions = _create_versions(context, kind, columns[kind])
            latest = f"LEFT JOIN {last_versions_sql(versions)} AS r USING (n)"
            if not context.raw.is_xes:  # a trace's attributes have no time
                objects.versions[name] = Attributes(versions, columns[kind])
        db.execute(
            f"CREATE VIEW {view} AS SELECT n, _id, log, type, id{cells_sql(columns[kind])} "
            f"FROM core.object {latest} WHERE kind = {kind}"
        )
        objects.types.append(EntityTypeOutline(name, counts.get(name, 0)))
        objects.attributes[name] = Attributes(view, columns[kind])
    db.execute("DROP TABLE object_values")
    return objects


def _select_changes(context: Context) -> None:
    db = context.db
    timeless = "coalesce(trim(v.time), '') IN ('', '0')"
    db.execute(
        "CREATE TEMP TABLE object_changes AS SELECT o.n, o.kind, o.id, v.turn, name, value, hint, "
        f"time, CASE WHEN {timeless} THEN {BEGINNING} ELSE {context.time_sql('v.time')} END "
        "AS valid_from FROM raw_object_value AS v JOIN core.object AS o ON o.turn = v.owner"
    )
    context.check_times("(SELECT *, valid_from AS moment FROM object_changes)", "attribute value")
    db.execute("DELETE FROM object_changes WHERE valid_from IS NULL")
    replaced = one_value(
        db,
        "SELECT count(*) - count(DISTINCT (n, name, valid_from)) "
        "FROM (SELECT DISTINCT n, name, valid_from, value FROM object_changes)",
    )
    context.warn(
        replaced, "attribute value", "replaced by a later one in the file that has the same time."
    )


def _create_versions(context: Context, kind: int, columns: tuple[Column, ...]) -> str:
    # To clear a value is a change only once there has been one.
    typed = ", ".join(str(i) for i, c in enumerate(columns) if c.type is not ValueType.TEXT)
    blank = f"place IN ({typed}) AND {blank_sql('value')}" if typed else "false"
    changes = (
        f"(SELECT * FROM object_values WHERE kind = {kind} QUALIFY valid_from >= min(valid_from) "
        f"FILTER (value IS NOT NULL AND NOT ({blank})) OVER (PARTITION BY n, place))"
    )
    table = f"core.versions{kind}"
    context.db.execute(
        f"CREATE TABLE {table} AS SELECT n, valid_from{typed_cells_sql(context, columns, '{}[1]')} "
        f"FROM ({versions_sql(changes, columns)})"
    )
    return table
