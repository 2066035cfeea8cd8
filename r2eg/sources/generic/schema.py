"""Tables and keys by SQLAlchemy's reflection."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine.interfaces import ReflectedColumn
from sqlalchemy.engine.reflection import ObjectKind

from r2eg.catalog import Column
from r2eg.config.model import ForeignKey
from r2eg.sources import statements
from r2eg.sources.base import SourceTable


def read_tables(
    connection: sa.Connection, schemas: Sequence[str], notes: list[str]
) -> list[tuple[SourceTable, tuple[str, ...]]]:
    """Each table, with the parts of its name."""
    inspector = sa.inspect(connection)
    default = inspector.default_schema_name
    if schemas:
        statements.check_schemas(schemas, inspector.get_schema_names())

    def name_parts(schema: str | None, name: str) -> tuple[str, ...]:
        return (name,) if schema is None or schema == default else (schema, name)

    tables = []
    for schema in [None if name == default else name for name in schemas] or [None]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sa.exc.SAWarning)  # unknown types, which become text
            stored = set(inspector.get_table_names(schema))
            columns = inspector.get_multi_columns(schema, kind=ObjectKind.TABLE)
            columns |= _optional(inspector.get_multi_columns, schema, kind=ObjectKind.ANY_VIEW)
            primary_keys = _optional(inspector.get_multi_pk_constraint, schema)
            foreign_keys = _optional(inspector.get_multi_foreign_keys, schema)
            unique_keys = _optional(inspector.get_multi_unique_constraints, schema)
        if unreadable := sorted(stored - {name for _, name in columns}):
            notes.append(f"Left out, as they cannot be read: {statements.some(unreadable)}.")
        for place, reflected in columns.items():
            links = dict.fromkeys(
                (
                    tuple(key["constrained_columns"]),
                    ".".join(name_parts(key["referred_schema"], key["referred_table"])),
                    tuple(key["referred_columns"]),
                )
                for key in foreign_keys.get(place, ())
            )
            table = SourceTable(
                ".".join(name_parts(*place)),
                tuple(_column(column, connection.dialect) for column in reflected),
                tuple(primary_keys.get(place, {}).get("constrained_columns") or ()),
                tuple(ForeignKey(*link) for link in sorted(links)),
                tuple(sorted(tuple(key["column_names"]) for key in unique_keys.get(place, ()))),
                is_view=place[1] not in stored,
            )
            tables.append((table, name_parts(*place)))
    return sorted(tables, key=lambda pair: pair[0].name)


def _optional(reflect: Callable[..., dict[Any, Any]], *args: Any, **kwargs: Any) -> dict[Any, Any]:
    """Not every dialect knows keys or views."""
    try:
        return reflect(*args, **kwargs)
    except NotImplementedError:
        return {}


def _column(reflected: ReflectedColumn, dialect: sa.Dialect) -> Column:
    held = reflected["type"]
    try:
        declared = held.compile(dialect)
    except sa.exc.CompileError:
        declared = ""
    is_time = isinstance(held, sa.Date | sa.DateTime)
    return Column(str(reflected["name"]), declared=declared, declared_time=is_time)
