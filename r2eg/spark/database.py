"""A stand-in for a connection to DuckDB, whose rows lie in files and are worked on by Spark."""

from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, Self, cast

from pyspark.sql import DataFrame
from sqlglot import exp

from r2eg.base import duck
from r2eg.base.quoting.sql import name as quoted
from r2eg.spark.changes import after_delete, after_update
from r2eg.spark.cluster import Cluster
from r2eg.spark.dialect import parse, sql_of, windows_over_all
from r2eg.spark.fields import Field, fields_of, restoring_sql
from r2eg.spark.normalising import DEFAULT_SCHEMA, normalised
from r2eg.spark.numbering import in_order, sorted_joins, split_at_order, split_at_windows
from r2eg.spark.parts import StoredTable, filled, read_sql
from r2eg.spark.row_wise import is_row_wise, queries_for_parts, run_into_part, typed_as
from r2eg.spark.translating import Translator
from r2eg.spark.unions import is_large_union, union_branches, union_pieces

_numbers = count()


@dataclass(frozen=True)
class Relation:
    view: str  # in Spark
    fields: tuple[Field, ...]
    rows: int  # of a view: those that it reads
    table: StoredTable | None = None
    part_queries: list[str] | None = None  # for DuckDB, unless rows have to meet to make it


class SparkDatabase:
    """`shapes` gets every statement too, but no rows. It checks them, and types their results.

    Tables with no schema are temporary, and so each connection's own.
    """

    def __init__(
        self, cluster: Cluster, shapes: duck.Connection, lasting: dict[str, Relation] | None = None
    ) -> None:
        self.cluster, self.shapes = cluster, shapes
        self.lasting = {} if lasting is None else lasting
        self.description: list[tuple[Any, ...]] = []
        self._temporary: dict[str, Relation] = {}
        self._result: list[tuple[Any, ...]] = []
        self._parameters: Mapping[str, object] = {}

    def execute(self, sql: str, parameters: Mapping[str, object] | None = None) -> Self:
        self._parameters = parameters or {}
        with self.cluster.turn:
            for statement in self.shapes.extract_statements(sql):
                if statement.type.name in ("SET", "CALL"):  # the latter is CHECKPOINT
                    self.shapes.execute(statement)
                else:
                    self._execute(statement.query)
        return self

    def fetchall(self) -> list[tuple[Any, ...]]:
        return self._result

    def cursor(self) -> "SparkDatabase":
        return SparkDatabase(self.cluster, self.shapes.cursor(), self.lasting)

    def interrupt(self) -> None:
        """A job ends with its session."""

    def close(self) -> None:
        self.shapes.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def adopt(self, name: str, table: StoredTable) -> None:
        """As a temporary table."""
        columns = ", ".join(f"{quoted(each.name)} {each.type}" for each in table.fields)
        self.shapes.execute(f"CREATE OR REPLACE TEMP TABLE {quoted(name)} ({columns})")
        self._keep(exp.table_(name, quoted=True), table)

    def rows_of(self, query: str) -> tuple[DataFrame, tuple[Field, ...]]:
        """To be used at once, since the tasks are sized for it."""
        fields = self._fields(query)
        return self._dataframe(self._normalised(parse(query)), fields), fields

    def stored(self, query: str) -> StoredTable:
        """The parts are in the order of the query, if it has one."""
        fields = self._fields(query)
        return self._stored(self._normalised(parse(query)), fields)

    def _stored(self, query: exp.Expr, fields: tuple[Field, ...]) -> StoredTable:
        if isinstance(query, exp.Select) and windows_over_all(query):
            return replace(self._numbered(query), fields=fields)
        if (queries := self._part_queries(query, fields)) is not None:
            task = partial(run_into_part, self.cluster.folder)
            return StoredTable(fields, filled(self.cluster.run(task, queries)))
        return self._written(query, fields)

    def _part_queries(self, query: exp.Expr, fields: tuple[Field, ...]) -> list[str] | None:
        queries = []
        for branch in union_branches(query):
            if self._parameters or not is_row_wise(branch):
                return None
            (table,) = branch.find_all(exp.Table)
            if (parts := self._relation(table).part_queries) is None:
                return None
            queries += [typed_as(each, fields) for each in queries_for_parts(branch, parts)]
        return queries

    def _execute(self, sql: str) -> None:
        tree = parse(sql)
        if isinstance(tree, exp.Query):
            self._select(sql, tree)
            return
        query = _query_of(tree)
        if isinstance(tree, exp.Create) and tree.kind == "VIEW" and query:
            self._create_view(tree.this, query)
        elif isinstance(tree, exp.Insert) and query:
            held, added = self._table(tree.this), self.stored(query)
            self._put(tree.this, replace(held, parts=held.parts + added.parts))
            self._result = [(added.rows,)]
        elif query:
            self._keep(tree.this, table := self.stored(query))
            self._result = [(table.rows,)]
        self.shapes.execute(sql, self._parameters or None)
        if isinstance(tree, exp.Drop):
            for name in tree.find_all(exp.Table):
                self._forget(name)
        elif isinstance(tree, exp.Alter):  # it adds a column. No file has that until the UPDATE.
            fields = self._fields(f"FROM {sql_of(tree.this)}")
            self._put(tree.this, replace(self._table(tree.this), fields=fields))
        elif isinstance(tree, exp.Create) and isinstance(tree.this, exp.Schema):
            self._keep(tree.this.this, StoredTable(self._fields(f"FROM {sql_of(tree.this.this)}")))

    def _select(self, sql: str, tree: exp.Expr) -> None:
        if any(_key(table) in self._holder(table) for table in tree.find_all(exp.Table)):
            rows, fields = self.rows_of(sql)
            self.shapes.register("spark_result", rows.toArrow())
            result = self.shapes.execute(f"SELECT {restoring_sql(fields)} FROM spark_result")
        else:  # it asks about the tables, or reads none
            result = self.shapes.execute(sql, self._parameters or None)
        self.description, self._result = result.description, result.fetchall()

    def _create_view(self, name: exp.Table, query: str) -> None:
        rows, fields = self.rows_of(query)
        tree, view = self._normalised(parse(query)), self.cluster.view(rows, fields)
        queries = self._part_queries(tree, fields)
        relation = Relation(view, fields, self._rows_read(tree), part_queries=queries)
        self._holder(name)[_key(name)] = relation

    def _written(self, query: exp.Expr, fields: tuple[Field, ...]) -> StoredTable:
        is_sorted = bool(query.find(exp.Order))
        with self._interim_tables():
            rows = self._dataframe(query, fields)
            return StoredTable(fields, self.cluster.write(rows, is_sorted))

    def _numbered(self, select: exp.Select) -> StoredTable:
        rows, cells = split_at_windows(select)
        with self._interim_tables():
            self._store_beforehand(rows)  # which may leave no join
            if joins := sorted_joins(rows):  # else Spark would join twice: first for its ranges
                unsorted, sorting = split_at_order(joins, name := f"unsorted{next(_numbers)}")
                self.adopt(name, self._written(unsorted, self._fields(sql_of(unsorted))))
                sort = self._normalised(parse(sorting))
                rows = cast(exp.Select, sort) if joins is rows else rows
                joins.replace(sort)
            table = self._written(rows, self._fields(sql_of(rows)))
        return in_order(self.cluster, table, cells)

    @contextmanager
    def _interim_tables(self) -> Iterator[None]:
        """Those that the block makes are deleted after it."""
        before = set(self._temporary)
        yield
        for name in set(self._temporary) - before:
            self._forget(exp.table_(name))

    def _dataframe(self, query: exp.Expr, fields: tuple[Field, ...]) -> DataFrame:
        query = exp.Subquery(this=query)  # so that the whole of it can be replaced
        self._store_beforehand(query)
        translator = Translator(
            self.shapes,
            self._parameters,
            lambda table: self._relation(table).view,
            self.cluster.function_name,
        )
        self.cluster.size_tasks(self._rows_read(query))
        return self.cluster.query(translator.spark_sql(query.this), fields)

    def _store_beforehand(self, query: exp.Expr) -> None:
        self._number_beforehand(query)
        self._store_large_unions(query)

    def _number_beforehand(self, query: exp.Expr) -> None:
        """Once for equal subqueries: each activity of a table asks for the same numbers."""
        numbered: dict[str, exp.Expr] = {}
        while select := next(filter(windows_over_all, query.find_all(exp.Select)), None):
            if (text := sql_of(select)) not in numbered:
                numbered[text] = self._query_for(self._numbered(select))
            select.replace(numbered[text].copy())

    def _store_large_unions(self, query: exp.Expr) -> None:
        while union := next(filter(is_large_union, query.find_all(exp.Union)), None):
            fields = self._fields(sql_of(union))
            pieces = [self._stored(piece, fields) for piece in union_pieces(union)]
            parts = tuple(part for piece in pieces for part in piece.parts)
            union.replace(self._query_for(StoredTable(fields, parts)))

    def _query_for(self, table: StoredTable) -> exp.Expr:
        self.adopt(name := f"interim{next(_numbers)}", table)
        return self._normalised(parse(f"FROM {name}"))

    def _rows_read(self, query: exp.Expr) -> int:
        return sum(self._relation(table).rows for table in query.find_all(exp.Table))

    def _fields(self, query: str) -> tuple[Field, ...]:
        return fields_of(self.shapes.sql(query, params=self._parameters or None))

    def _normalised(self, query: exp.Expr) -> exp.Expr:
        return normalised(query, lambda table: [f.name for f in self._relation(table).fields])

    def _holder(self, name: exp.Table) -> MutableMapping[str, Relation]:
        return self._temporary if name.db in ("", DEFAULT_SCHEMA) else self.lasting

    def _relation(self, name: exp.Table) -> Relation:
        return self._holder(name)[_key(name)]

    def _table(self, name: exp.Table) -> StoredTable:
        table = self._relation(name).table
        if table is None:
            raise AssertionError(f"{name} is a view")
        return table

    def _keep(self, name: exp.Table, table: StoredTable) -> None:
        self._forget(name)
        self._put(name, table)

    def _put(self, name: exp.Table, table: StoredTable) -> None:
        view = self.cluster.view(self.cluster.read(table), table.fields)
        queries = [read_sql(part, table.fields) for part in table.parts]
        self._holder(name)[_key(name)] = Relation(view, table.fields, table.rows, table, queries)

    def _forget(self, name: exp.Table) -> None:
        relation = self._holder(name).pop(_key(name), None)
        if relation and relation.table:
            relation.table.delete()


def _key(name: exp.Table) -> str:
    return (name.name if name.db in ("", DEFAULT_SCHEMA) else f"{name.db}.{name.name}").lower()


def _query_of(statement: exp.Expr) -> str | None:
    """For the rows that it stores or shows."""
    if isinstance(statement, exp.Update):
        return after_update(statement)
    if isinstance(statement, exp.Delete):
        return after_delete(statement)
    if isinstance(statement, exp.Create | exp.Insert):
        return sql_of(statement.expression) if statement.expression else None
    if isinstance(statement, exp.Drop | exp.Alter):
        return None
    raise AssertionError(f"Spark has no counterpart of {sql_of(statement)}")
