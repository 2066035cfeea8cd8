"""Cypher over the direct graph: a row's values, and the rows that a path leads to."""

from collections.abc import Iterable, Sequence

from r2eg.catalog import Catalog, Column, Table
from r2eg.config.activity import NO_VALUE, Inserted
from r2eg.quoting.cypher import literal, name
from r2eg.stages.direct import KEY_PROPERTY
from r2eg.stages.naming import Names
from r2eg.stages.plan.model import Definition, EntityPlan, Plan, Step
from r2eg.staging.conditions import wanted_texts
from r2eg.values import ValueType


class Rows:
    """Every `row` argument is the name of a variable that holds a node of the direct graph."""

    def __init__(self, plan: Plan, catalog: Catalog) -> None:
        self.plan = plan
        self.catalog = catalog
        self.names = Names(catalog.tables)
        self._properties: dict[str, dict[str, str]] = {}

    def match(self, row: str, table: Table) -> str:
        """Nodes that analysts gave the same label have no `_id`."""
        return f"MATCH ({row}:{name(self.names.label(table.name))}) WHERE {row}._id IS NOT NULL"

    def value(self, row: str, table: Table, column: Column) -> str:
        if table.name not in self._properties:
            stored = Names().properties(table.name, table.column_names)
            self._properties[table.name] = stored
        return f"{row}.{name(self._properties[table.name][column.name])}"

    def text(self, row: str, table: Table, column: Column) -> str:
        return _text(self.value(row, table, column), column.type)

    def sort_key(self, row: str, table: Table, column: Column) -> str:
        """Cypher sorts bytes as signed numbers, so they go by their text."""
        return (self.text if column.type is ValueType.BYTES else self.value)(row, table, column)

    def key_text(self, row: str, entry: EntityPlan) -> str:
        return joined_text([self.text(row, entry.table, column) for column in entry.key])

    def log_name(self, row: str, entry: EntityPlan) -> str:
        column = entry.log_column
        return self.text(row, entry.table, column) if column else literal(self.plan.log)

    def utc(self, row: str, table: Table, column: Column) -> str:
        value = self.value(row, table, column)
        if column.type is ValueType.DATETIME:
            return value
        part = "date" if column.type is ValueType.DATE else "datetime"
        zone = "Z" if self.plan.timezone == "UTC" else self.plan.timezone
        moment = f"datetime({{{part}: {value}, timezone: {literal(zone)}}})"
        if zone != "Z":
            moment = f"datetime({{datetime: {moment}, timezone: 'Z'}})"
        return f"CASE WHEN {value} IS NOT NULL THEN {moment} END"

    def activity(self, row: str, definition: Definition) -> str:
        table = definition.owner.table
        return " + ".join(
            f"coalesce({self.text(row, table, table.column(part.column))}, '{NO_VALUE}')"
            if isinstance(part, Inserted)
            else literal(part)
            for part in definition.activity
        )

    def has_event(self, row: str, definitions: Iterable[Definition]) -> str:
        return "(" + " OR ".join(self._has_event(row, d) for d in definitions) + ")"

    def _has_event(self, row: str, definition: Definition) -> str:
        table = definition.owner.table
        tests = [f"{self.value(row, table, definition.start)} IS NOT NULL"]
        for column_name, values in definition.when.items():
            column = table.column(column_name)
            options = [f"{self.value(row, table, column)} IS NULL"] if None in values else []
            if texts := wanted_texts(values, column.type):
                options.append(f"{self.text(row, table, column)} IN {listed(texts)}")
            tests.append(f"({' OR '.join(options)})")
        return f"({' AND '.join(tests)})"

    def walk(self, row: str, steps: Sequence[Step], reached: str) -> str:
        """A subquery's body that returns, once each, the rows that the steps lead to."""
        clauses, here = [], row
        for number, step in enumerate(steps):
            there = f"step{number}"
            # Two rows share at most one relationship for each key.
            once = "" if number == 0 and len(step.links) == 1 else "DISTINCT "
            clauses.append(f"{self.step(here, step, there)} WITH {once}{there}")
            here = there
        return f"{' '.join(clauses)} RETURN {here} AS {reached}"

    def step(self, row: str, step: Step, reached: str) -> str:
        link = step.links[0]
        edge = f"[{reached}_key:{name(self.names.relationship_type(link))}]"
        arrow = f"-{edge}->" if step.forward else f"<-{edge}-"
        clause = f"MATCH ({row}){arrow}({reached}:{name(self.names.label(step.target.name))})"
        if len(step.links) == len(self.catalog.links_between(link.child, link.parent)):
            return clause
        keys = listed(link.name for link in step.links)
        return f"{clause} WHERE {reached}_key.{KEY_PROPERTY} IN {keys}"


def listed(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(literal, texts))}]"


def properties(values: dict[str, str]) -> str:
    return "{" + ", ".join(f"{name(key)}: {value}" for key, value in values.items()) + "}"


def joined_text(parts: list[str], separator: str = "|") -> str:
    """The twin of `values.joined_text_sql`."""
    if len(parts) == 1:
        return parts[0]
    backslash = "\\"
    escaped = (
        f"replace(replace({part}, {literal(backslash)}, {literal(2 * backslash)}), "
        f"{literal(separator)}, {literal(backslash + separator)})"
        for part in parts
    )
    return "(" + f" + {literal(separator)} + ".join(escaped) + ")"


def _text(value: str, value_type: ValueType) -> str:
    """The twin of `values.text_sql`."""
    match value_type:
        case ValueType.TEXT:
            return value
        case ValueType.FLOAT:
            # Java prints other digits than DuckDB does, so the engine passes the texts in.
            return f"CASE WHEN {value} IS NOT NULL THEN $floats[toString({value})] END"
        case ValueType.BYTES:
            digit = "substring('0123456789abcdef', {}, 1)"
            pair = f"{digit.format('(b + 256) % 256 / 16')} + {digit.format('(b + 256) % 16')}"
            return f"reduce(hex = '', b IN {value} | hex + {pair})"
        case ValueType.LOCAL_TIME:
            return _clock(value)
        case ValueType.LOCAL_DATETIME | ValueType.DATETIME:
            day = f"{_padded(value, 'year', 4)} + '-' + {_padded(value, 'month', 2)}"
            zone = " + 'Z'" if value_type is ValueType.DATETIME else ""
            return f"({day} + '-' + {_padded(value, 'day', 2)} + 'T' + {_clock(value)}{zone})"
        case _:
            return f"toString({value})"


def _clock(value: str) -> str:
    whole = " + ':' + ".join(_padded(value, field, 2) for field in ("hour", "minute", "second"))
    return f"({whole} + rtrim(rtrim('.' + {_padded(value, 'microsecond', 6)}, '0'), '.'))"


def _padded(value: str, field: str, width: int) -> str:
    return f"right('{'0' * width}' + toString({value}.{field}), {width})"
