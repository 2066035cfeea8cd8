"""What the passes of one `derive` share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from r2eg.graph.outline import Model
from r2eg.server.connection import Row, Server
from r2eg.stages.cypher.rows import Rows
from r2eg.stages.plan.model import Plan

_VALUES_IN_A_BATCH = 25_000
_MOST_ROWS_IN_A_BATCH = 2_500


@dataclass
class Derivation:
    server: Server
    rows: Rows
    model: Model
    # Cypher has no hash function, so these come as parameters: text → `_id`.
    logs: dict[str, str] = field(default_factory=dict)
    classes: list[dict[str, str]] = field(default_factory=list)
    floats: dict[str, str] = field(default_factory=dict)  # Java's text → ours
    expected_correlations: Counter[str] = field(default_factory=Counter)  # by type, at most
    nodes: Counter[str] = field(default_factory=Counter)
    relationships: Counter[str] = field(default_factory=Counter)

    @property
    def plan(self) -> Plan:
        return self.rows.plan

    def read(self, query: str) -> list[Row]:
        return self.server.read(query, floats=self.floats, prefix=self.plan.prefix)

    def count(self, query: str) -> int:
        (row,) = self.read(query)
        (value,) = row.values()
        return int(value)

    def write_rows(self, change: str, rows: Sequence[object]) -> int:
        """Run a statement over `$rows`, a part at a time. Returns how many it reached."""
        parts = range(0, len(rows), _MOST_ROWS_IN_A_BATCH)
        statement = f"{change} RETURN count(*) AS done"
        return sum(
            self.server.write(statement, rows=rows[at : at + _MOST_ROWS_IN_A_BATCH])[0]["done"]
            for at in parts
        )

    def in_batches(
        self,
        rows: str,
        change: str,
        *,
        values_a_row: int,
        result: str = "count(*) AS done",
        **parameters: str,
    ) -> Row:
        """Run the subquery `change` for each of `rows`, in transactions of bounded size."""
        size = max(1, min(_MOST_ROWS_IN_A_BATCH, _VALUES_IN_A_BATCH // values_a_row))
        (row,) = self.server.run(
            f"{rows} CALL {change} IN TRANSACTIONS OF {size} ROWS RETURN {result}",
            prefix=self.plan.prefix,
            logs=self.logs,
            classes=self.classes,
            floats=self.floats,
            **parameters,
        )
        return row
