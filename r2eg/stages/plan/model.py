"""The plan. It holds tables and links themselves, so engines look nothing up by name."""

from dataclasses import dataclass

from r2eg.catalog import LINE_COLUMN, Column, Condition, Link, Table
from r2eg.config.activity import Inserted
from r2eg.config.model import History


@dataclass(frozen=True)
class Step:
    origin: Table
    target: Table
    forward: bool  # from child to parent
    links: tuple[Link, ...]

    @property
    def to_one(self) -> bool:
        return self.forward and len(self.links) == 1 and self.links[0].to_one


@dataclass(frozen=True)
class Path:
    text: str
    steps: tuple[Step, ...]

    @property
    def origin(self) -> Table:
        return self.steps[0].origin

    @property
    def target(self) -> Table:
        return self.steps[-1].target

    @property
    def to_one(self) -> bool:
        return all(step.to_one for step in self.steps)

    def reversed(self) -> "Path":
        steps = (Step(s.target, s.origin, not s.forward, s.links) for s in reversed(self.steps))
        return Path(self.text, tuple(steps))


@dataclass(frozen=True)
class HistoryPlan:
    settings: History
    table: Table
    link: Link  # from a change to its entity


@dataclass(frozen=True)
class EntityPlan:
    """An entry of the config's `entity`, also one whose rows are only events."""

    table: Table
    position: int
    key: tuple[Column, ...]  # empty only for a table of events that has none
    attributes: tuple[Column, ...]
    order_column: Column | None
    log_column: Column | None
    df: bool
    events_only: bool
    handover: bool
    history: HistoryPlan | None

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def tie_breakers(self) -> list[Column]:
        """Order this table's events of one time and rank. With no key, the hash comes last."""
        line = [column for column in self.table.columns if column.name == LINE_COLUMN]
        return [*([self.order_column] if self.order_column else []), *(self.key or line)]


@dataclass(frozen=True)
class Definition:
    owner: EntityPlan
    position: int  # among all definitions
    piece: str
    start: Column
    end: Column | None
    template: str
    activity: tuple[str | Inserted, ...]
    when: Condition
    attributes: tuple[Column, ...]
    rank: int
    paths: tuple[Path, ...]

    @property
    def related(self) -> tuple[str, ...]:
        """The entity types that its events can be correlated to, reified ones aside."""
        own = [] if self.owner.events_only else [self.owner.name]
        return tuple(dict.fromkeys([*own, *(path.target.name for path in self.paths)]))


@dataclass(frozen=True)
class RelationPlan:
    name: str
    path: Path
    piece: str
    reify: bool = False
    drop_parallel_df: bool = False


@dataclass(frozen=True)
class Plan:
    log: str
    prefix: str
    timezone: str
    entries: tuple[EntityPlan, ...]
    definitions: tuple[Definition, ...]
    relations: tuple[RelationPlan, ...]  # the foreign keys between entities, then the config's
    classes: tuple[tuple[str, ...], ...]
    max_path_rows: int

    @property
    def entities(self) -> list[EntityPlan]:
        return [entry for entry in self.entries if not entry.events_only]

    @property
    def reified(self) -> list[RelationPlan]:
        return [relation for relation in self.relations if relation.reify]

    @property
    def has_log_column(self) -> bool:
        return any(entry.log_column for entry in self.entries)

    def entry(self, table: Table) -> EntityPlan:
        return next(entry for entry in self.entries if entry.name == table.name)
