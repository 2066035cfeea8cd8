"""Columns that go through an expression as a list get what each would get alone."""

import pytest

from r2eg.base import duck
from r2eg.base.catalog import Column
from r2eg.base.values import ValueType, text_sql
from r2eg.base.wide_rows import read_each
from r2eg.review.cells import code_sql

VALUES = [
    (ValueType.TEXT, "if(range % 3 = 0, NULL, ' 0' || range)"),
    (ValueType.FLOAT, "range / 2"),
    (ValueType.TEXT, "'a' || range % 7"),
    (ValueType.INTEGER, "nullif(range, 1)"),
    (ValueType.FLOAT, "[1e300, 'nan'::DOUBLE, NULL][range % 3 + 1]"),
    (ValueType.TEXT_LIST, "['a', range::VARCHAR]"),
    (ValueType.TEXT, "NULL::VARCHAR"),
]


def as_text(column):
    return text_sql(column.sql, column.type)


@pytest.mark.parametrize("rows", [0, 1, 5000])
def test_each_column_has_its_own_values_in_the_order_of_the_rows(rows):
    columns = [Column("", kind, f"c{at}") for at, (kind, _) in enumerate(VALUES)]
    cells = ", ".join(f"{value} AS c{at}" for at, (_, value) in enumerate(VALUES))
    with duck.connect() as db:
        db.execute(f"CREATE TABLE wide AS SELECT {cells} FROM range({rows})")
        found = read_each(db, columns, "wide", as_text, code_sql)
        for value, arrays in zip((as_text, code_sql), found, strict=True):
            for column, array in zip(columns, arrays, strict=True):
                alone = db.execute(f"SELECT {value(column)} FROM wide").fetchall()
                assert array.to_pylist() == [cell for (cell,) in alone]
