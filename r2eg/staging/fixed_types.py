"""Types that the rows do not decide: those under `types`, and floats for decimals.

A float may round a value, which is counted. No other type changes one.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from r2eg.base.catalog import Column, Link, Table
from r2eg.base.duck import Connection, one_row, one_value
from r2eg.base.errors import R2egError, counted, shown
from r2eg.base.notices import Notice
from r2eg.base.values import ValueType, text_sql
from r2eg.config.model import Config, FixedType
from r2eg.sources.decimals import same_digits_sql, spelled_number_sql
from r2eg.sources.key_columns import key_columns
from r2eg.staging.needs import Needs

_TYPES = {
    "text": ValueType.TEXT,
    "integer": ValueType.INTEGER,
    "float": ValueType.FLOAT,
    "boolean": ValueType.BOOLEAN,
}
_DECIMAL = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_NOT_FINITE = "'NaN', 'Infinity', '-Infinity'"  # as PostgreSQL prints them


def exact_columns(config: Config, needs: Needs, links: Collection[Link], table: Table) -> set[str]:
    """Those that are never rounded unasked: keys, times, and those under `types`."""
    settings = config.table(table.name)
    names = {*table.key, *key_columns(config, table.name), *settings.types, *settings.times}
    for link in links:
        names.update(link.columns if link.child == table.name else ())
        names.update(link.referenced_columns if link.parent == table.name else ())
    names.update(source for rule in settings.times.values() for source in rule.sources)
    return names | {column for owner, column in needs.times if owner == table.name}


def with_decimals_as_floats(
    db: Connection,
    rows: str,
    table: str,
    columns: Sequence[Column],
    exact: Collection[str],
    warnings: list[Notice],
    *,
    is_filled: bool,
) -> list[Column]:
    """Each as an expression over `rows`. One that also holds other text stays as it is."""
    decimals = [c for c in columns if _is_exact_decimal(c) and c.name not in exact]
    if not decimals:
        return list(columns)
    floats = {column: _converted(column, ValueType.FLOAT) for column in decimals}
    if doubtful := _may_change(db, rows, decimals) if is_filled else []:
        counts = ", ".join(
            f"count(*) FILTER ({_misfit_sql(c, ValueType.FLOAT)}), "
            f"count(*) FILTER ({_rounded_sql(c)})"
            for c in doubtful
        )
        found = one_row(db, f"SELECT {counts} FROM {rows}")
        for column, misfits, rounded in zip(doubtful, found[::2], found[1::2], strict=True):
            if misfits:
                del floats[column]
            elif rounded:
                warnings += _rounding_warnings(db, rows, table, column)
    return [floats.get(column, column) for column in columns]


def _may_change(db: Connection, rows: str, decimals: list[Column]) -> list[Column]:
    """A float holds any integer of 15 digits, and one test settles that for all columns."""
    integers = ", ".join(c.sql for c in decimals if c.type is ValueType.INTEGER)
    is_long = f"greatest({integers}) >= {10**15} OR least({integers}) <= -{10**15}"
    if not integers or one_value(db, f"SELECT bool_or({is_long}) FROM {rows}"):
        return decimals
    return [column for column in decimals if column.type is not ValueType.INTEGER]


def with_fixed_type(
    db: Connection,
    rows: str,
    table: str,
    column: Column,
    fixed: FixedType,
    warnings: list[Notice],
) -> Column:
    """The column as an expression over `rows`."""
    wanted = _TYPES[fixed]
    if column.type is wanted:
        return replace(column, declared_time=False)
    misfits, example = _count_with_example(db, rows, column, _misfit_sql(column, wanted))
    if misfits:
        raise R2egError(
            f"{table}.{column.name} has {counted(misfits, 'value')} that the type {fixed} cannot "
            f"hold, such as {shown(example)}. Correct the source, or change tables.{table}.types."
        )
    if wanted is ValueType.FLOAT and column.type is not ValueType.BOOLEAN:
        warnings += _rounding_warnings(db, rows, table, column)
    return _converted(column, wanted)


def _is_exact_decimal(column: Column) -> bool:
    is_exact = column.type in (ValueType.INTEGER, ValueType.TEXT)
    return is_exact and column.is_decimal and not column.is_pseudonym


def _converted(column: Column, wanted: ValueType) -> Column:
    sql = f"({_converted_sql(column, wanted)})"
    return replace(column, type=wanted, sql=sql, declared_time=False, decimal_mark="")


def _count_with_example(db: Connection, rows: str, column: Column, where: str) -> tuple[int, str]:
    text = text_sql(column.sql, column.type)
    count, example = one_row(db, f"SELECT count(*), min({text}) FROM {rows} WHERE {where}")
    return count, example


def _rounding_warnings(db: Connection, rows: str, table: str, column: Column) -> list[Notice]:
    count, example = _count_with_example(db, rows, column, _rounded_sql(column))
    if not count:
        return []
    message = (
        f"{table}.{column.name}: {counted(count, 'value')} rounded to the nearest float, such as "
        f'{shown(example)}. To keep every digit, make it "text" under tables.{table}.types.'
    )
    return [Notice("rounded", message, f"{table}.{column.name}")]


def _misfit_sql(column: Column, wanted: ValueType) -> str:
    return f"{column.sql} NOTNULL AND ({_converted_sql(column, wanted)}) ISNULL"


def _rounded_sql(column: Column) -> str:
    return f"NOT ({same_digits_sql(_number_text_sql(column))})"


def _number_text_sql(column: Column) -> str:
    if column.decimal_mark and not column.is_pseudonym:
        return f"({spelled_number_sql(column.sql, column.decimal_mark)})"
    return text_sql(column.sql, column.type)


def _converted_sql(column: Column, wanted: ValueType) -> str:
    """NULL for a value that does not fit."""
    value, text = column.sql, text_sql(column.sql, column.type)
    if wanted.is_number and column.type in (ValueType.BOOLEAN, ValueType.INTEGER):
        return f"{value}::{wanted.duckdb}"
    match wanted:
        case ValueType.INTEGER if column.type is ValueType.FLOAT:
            whole = f"try_cast({value} AS BIGINT)"
            return f"CASE WHEN {whole}::DOUBLE = {value} THEN {whole} END"
        case ValueType.INTEGER:
            whole = rf"regexp_extract({text}, '^([-+]?\d+)(\.0*)?$', 1)"
            return f"try_cast({whole} AS BIGINT)"
        case ValueType.FLOAT:
            number = _number_text_sql(column)
            double = f"try_cast({number} AS DOUBLE)"
            fits = f"regexp_full_match({number}, '{_DECIMAL}') AND isfinite({double})"
            return f"CASE WHEN {fits} OR {text} IN ({_NOT_FINITE}) THEN {double} END"
        case ValueType.BOOLEAN:
            return (
                f"CASE WHEN lower({text}) IN ('1', 'true') THEN true "
                f"WHEN lower({text}) IN ('0', 'false') THEN false END"
            )
        case _:
            return text
