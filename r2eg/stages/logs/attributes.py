"""The attributes of each type of event or object: their names, and the types that they get."""

from collections.abc import Sequence

from r2eg.catalog import Column
from r2eg.quoting.sql import literal
from r2eg.sources.logs.raw import Declared
from r2eg.stages.logs.context import Context
from r2eg.stages.sql.casting import cast_sql, settle_types
from r2eg.values import ValueType


def place_values(
    context: Context, values: str, declared: Declared, types: Sequence[str], target: str
) -> list[tuple[Column, ...]]:
    """The columns of each of `types`. Creates `target`: the values, each with its `place` there.

    `values` has `kind` (a place in `types`), `name`, `value` and `hint`.
    """
    db = context.db
    wanted = [dict(declared.get(name, {})) for name in types]
    for kind, name, hints in db.execute(
        f"SELECT kind, name, list(DISTINCT hint) FILTER (hint IS NOT NULL) FROM {values} "
        "GROUP BY ALL ORDER BY ALL"
    ).fetchall():
        if wanted[kind].get(name) is None:
            wanted[kind][name] = _common_type(context, f"{types[kind]}.{name}", hints or [])
    columns = [
        [
            Column(name, value_type or ValueType.TEXT, f"c{place}")
            for place, (name, value_type) in enumerate(attributes.items())
        ]
        for attributes in wanted
    ]
    places = [
        f"({kind}, {literal(column.name)}, {place})"
        for kind, own in enumerate(columns)
        for place, column in enumerate(own)
    ]
    db.execute(
        f"CREATE TEMP TABLE {target} AS SELECT * EXCLUDE (name, hint) FROM {values} "
        f"JOIN (VALUES {', '.join(['(-1, NULL::VARCHAR, 0)', *places])}) "
        "AS places (kind, name, place) USING (kind, name)"
    )
    settled = []
    for kind, name in enumerate(types):
        own_values = f"(FROM {target} WHERE kind = {kind})"
        typed = settle_types(db, name, own_values, columns[kind], context.config.log.timezone)
        context.warnings += typed.warnings
        settled.append(typed.columns)
    return settled


def typed_cells_sql(context: Context, columns: Sequence[Column], text: str) -> str:
    """In `text`, `{}` stands for a column's `sql`."""
    zone = context.config.log.timezone
    return "".join(
        f", {cast_sql(text.format(column.sql), column.type, zone)} AS {column.sql}"
        for column in columns
    )


def _common_type(context: Context, subject: str, hints: list[str]) -> ValueType:
    """The type of an attribute that is not declared, from the types of its values."""
    found = set(map(ValueType, hints))
    if len(found) <= 1:
        return found.pop() if found else ValueType.TEXT
    if all(value_type.is_number for value_type in found):
        return ValueType.FLOAT
    listed = ", ".join(sorted(found))
    context.warnings.append(f"{subject} is kept as text, since it mixes types: {listed}.")
    return ValueType.TEXT
