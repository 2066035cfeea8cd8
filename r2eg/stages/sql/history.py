"""`history`: the versions of an entity's attributes, from a table of its changes."""

from r2eg.duck import Connection
from r2eg.graph.core import Attributes
from r2eg.stages.plan.model import Plan
from r2eg.stages.sql.entities import Entities


def create_versions(
    db: Connection, plan: Plan, entities: Entities
) -> tuple[dict[str, Attributes], list[str]]:
    """`Core.entity_versions`, and warnings."""
    return {}, []
