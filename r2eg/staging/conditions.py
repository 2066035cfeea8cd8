"""`when`: which rows hold one of the given values. Values are compared as text."""

from r2eg.catalog import Condition, Scalar, Table
from r2eg.quoting.sql import literal
from r2eg.values import ValueType, text_sql


def wanted_texts(values: tuple[Scalar, ...], column_type: ValueType) -> list[str]:
    return [_as_text(value, column_type) for value in values if value is not None]


def condition_sql(table: Table, when: Condition, alias: str) -> str:
    tests = ["true"]
    for name, values in when.items():
        column = table.column(name)
        value = f"{alias}.{column.sql}"
        options = [f"{value} IS NULL"] if None in values else []
        if texts := wanted_texts(values, column.type):
            options.append(f"{text_sql(value, column.type)} IN ({', '.join(map(literal, texts))})")
        tests.append(f"({' OR '.join(options)})")
    return " AND ".join(tests)


def _as_text(value: str | int | float | bool, column_type: ValueType) -> str:
    if isinstance(value, str):
        return value.replace(" ", "T") if column_type.is_moment else value
    # Dialects differ on whether a flag is 1 or true, so either spelling matches either.
    if column_type is ValueType.BOOLEAN and value in (0, 1):
        return str(bool(value)).lower()
    if isinstance(value, bool):
        return str(int(value)) if column_type.is_number else str(value).lower()
    return float_text(value) if isinstance(value, float) else str(value)


def float_text(value: float) -> str:
    """What `text_sql` gives for a FLOAT."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
