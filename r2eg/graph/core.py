"""The core: what stage 2 yields before either model is projected from it.

Every build folder with an event graph has these tables, whatever its model and source:

    core.log         n, _id, id
    core.entity      n, _id, type, id
    core.event       n, _id, log, definition, activity, start_at, end_at
    core.correlation n, entity, event, qualifiers
    core.relation    source, target, type, qualifiers
    core.member      reified, member

Each `n` counts from 0 without gaps, and the other integer columns refer to one. `event.n` is the
place in the total order. `correlation.n` runs in the order of (entity, event), so that two
neighbours with one entity are a directly-follows pair, provided that its type has `df`.
`definition` is a place in `Outline.definitions`. Times are in UTC. `qualifiers` is a sorted list,
NULL for SQL sources.
"""

from dataclasses import dataclass

from r2eg.catalog import Column

CORE_TABLES = {
    "log": "n BIGINT, _id VARCHAR, id VARCHAR",
    "entity": "n BIGINT, _id VARCHAR, type VARCHAR, id VARCHAR",
    "event": "n BIGINT, _id VARCHAR, log BIGINT, definition INTEGER, activity VARCHAR, "
    "start_at TIMESTAMP, end_at TIMESTAMP",
    "correlation": "n BIGINT, entity BIGINT, event BIGINT, qualifiers VARCHAR[]",
    "relation": "source BIGINT, target BIGINT, type VARCHAR, qualifiers VARCHAR[]",
    "member": "reified BIGINT, member BIGINT",
}


@dataclass(frozen=True)
class Attributes:
    """A table or view with `n` (of an entity or event) and columns under the source's names."""

    view: str
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class Core:
    """Where the attributes are. Types and definitions that have none are left out."""

    entity_attributes: dict[str, Attributes]  # by type; one row for each entity of that type
    event_attributes: dict[int, Attributes]  # by definition; one row for each of its events
    # By type. Any number of rows for an entity: `n`, `valid_from`, and all values from then on.
    entity_versions: dict[str, Attributes]
