"""Value inclusion: how many of a column's values a key holds. All pairs are tested in one join."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from r2eg.drafting.profile import Profile, TableProfile, is_placeholder
from r2eg.duck import Connection
from r2eg.staging.keys import key_text_sql

_MOST_VALUES = 200
_LEAST_TELLING_VALUES = 4


@dataclass(frozen=True)
class Target:
    """Columns whose values identify a table's rows."""

    table: str
    columns: tuple[str, ...]


@dataclass
class Probe:
    values: dict[str, int]  # with the rows that hold each
    targets: list[Target]
    shares: dict[Target, float] = field(default_factory=dict)  # of the values; none is 0

    @property
    def is_telling(self) -> bool:
        """Whether the values are too particular to be in another table by chance."""
        return len(self.values) >= _LEAST_TELLING_VALUES and all(map(is_particular, self.values))


def is_particular(value: str) -> bool:
    """`ORD-0042` and `0000001234` are; `17` and `EUR` could be anything's."""
    return len(value) >= (6 if value.isdecimal() else 4) and not value.startswith("-")


def values_of(
    db: Connection, table: TableProfile, columns: Sequence[str], where: str = "true"
) -> dict[str, int]:
    if len(columns) == 1 and where == "true":
        values = table.columns[columns[0]].values
    else:
        text = key_text_sql(table.columns[name].column for name in columns)
        values = dict(
            db.execute(
                f"SELECT {text} AS k, count(*) FROM {table.sample_sql} WHERE k IS NOT NULL "
                f"AND {where} GROUP BY k ORDER BY md5(k) LIMIT {_MOST_VALUES}"
            ).fetchall()
        )
    return {value: rows for value, rows in values.items() if not is_placeholder(value)}


class KeyValues:
    """The values of the keys that have been asked about, in one table."""

    def __init__(self, db: Connection, profile: Profile) -> None:
        self.db, self.profile = db, profile
        self.numbers: dict[Target, int] = {}
        db.execute("CREATE TEMP TABLE key_values (target INTEGER, value VARCHAR)")

    def measure(self, probes: Sequence[Probe], anywhere: Sequence[Target] = ()) -> None:
        """Fill `shares`: for each probe's own targets, and for `anywhere` if it is telling."""
        telling = [place for place, probe in enumerate(probes) if anywhere and probe.is_telling]
        self._add(target for probe in probes if probe.values for target in probe.targets)
        self._add(anywhere if telling else ())
        values = [(place, _plain(text)) for place, p in enumerate(probes) for text in p.values]
        pairs = [
            (place, self.numbers[target])
            for place, probe in enumerate(probes)
            for target in (probe.targets if probe.values else ())
        ]
        self._register("probed", values, value=pa.string())
        self._register("paired", pairs, target=pa.int32())
        found = self.db.execute(
            """SELECT probe, target, count(*) FROM (
                   SELECT probe, target, value FROM probed JOIN paired USING (probe)
                   SEMI JOIN key_values USING (target, value)
                   UNION SELECT probe, target, value FROM probed JOIN key_values USING (value)
                   WHERE probe IN (SELECT unnest(?::INTEGER[]))
                     AND target IN (SELECT unnest(?::INTEGER[]))
               ) GROUP BY ALL ORDER BY ALL""",
            [telling, [self.numbers[target] for target in anywhere if telling]],
        ).fetchall()
        targets = list(self.numbers)
        for place, target, count in found:
            probe = probes[place]
            probe.shares[targets[target]] = min(1, count / len(set(map(_plain, probe.values))))

    def _register(self, name: str, rows: Sequence[tuple[int, object]], **second: object) -> None:
        schema = pa.schema({"probe": pa.int32(), **second})
        columns = [[row[0] for row in rows], [row[1] for row in rows]]
        self.db.register(name, pa.table(columns, schema=schema))

    def _add(self, targets: Iterable[Target]) -> None:
        selects = []
        for target in targets:
            if target not in self.numbers:
                number = self.numbers[target] = len(self.numbers)
                table = self.profile.tables[target.table]
                text = key_text_sql(table.columns[name].column for name in target.columns)
                if table.rows:
                    selects.append(f"SELECT {number}, rtrim({text}, ' ') FROM {table.sql}")
        for start in range(0, len(selects), 50):
            self.db.execute(f"INSERT INTO key_values {' UNION ALL '.join(selects[start:][:50])}")


def _plain(value: str) -> str:
    return value.rstrip(" ")
