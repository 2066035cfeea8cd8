"""Holding the config's names against a schema, and noting each one that does not fit."""

from collections.abc import Iterable, Sequence
from functools import cache
from zoneinfo import available_timezones

from r2eg.catalog import Table
from r2eg.config.faults import Fault, Place, refuse
from r2eg.config.model import Config
from r2eg.errors import choices


class Checker:
    """An empty name was faulty as written and has been reported, so it is passed over."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.faults = list(config.faults)
        self.unreadable_tables: set[str] = set()

    def fault(self, place: Place, message: str) -> None:
        self.faults.append(Fault(place, message))

    def refuse(self) -> None:
        refuse(self.config.origin, self.faults)

    def table(self, place: Place, name: str, tables: dict[str, Table]) -> Table | None:
        if name in tables:
            return tables[name]
        if self.config.table(name).exclude:
            self.fault(place, f"{name!r} is excluded under `tables`. Take out one or the other.")
        elif name and name not in self.unreadable_tables:
            self.fault(place, f"There is no table {name!r}. {choices(name, tables)}")
        return None

    def columns(self, place: Place, table: Table, names: Iterable[str | None]) -> bool:
        known = table.column_names
        missing = [name for name in names if name is not None and name not in known]
        for name in filter(None, missing):
            excluded = name in self.config.table(table.name).exclude_columns
            advice = "It is in `exclude_columns`." if excluded else choices(name, known)
            self.fault(place, f"{table.name!r} has no column {name!r}. {advice}")
        return not missing

    def timezone(self, place: Place, zone: str | None) -> None:
        if zone not in (None, "UTC") and zone not in _zones():
            self.fault(place, f"{zone!r} is not a time zone. {choices(str(zone), _zones())}")


@cache
def _zones() -> Sequence[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})
