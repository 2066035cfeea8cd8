"""What r2eg wrote of a log that came by plain `neo4j-admin`, and so has no ledger entry."""

from r2eg.server.connection import Server
from r2eg.server.ledger import Footprint, RelationshipKind
from r2eg.writers.bolt.part import Part

# What only one model has, by the relationship that a Log has in it.
_MODELS = {
    "L_E": Footprint(
        {"LEvent": (), "Entity": ("IDLog", "IDraw")},
        (
            RelationshipKind("L_E", "Log", "LEvent"),
            RelationshipKind("DF", "LEvent", "LEvent"),
            RelationshipKind("E_EN", "LEvent", "Entity"),
            RelationshipKind("LE_E", "LEvent", "Event"),
        ),
    ),
    "HAS": Footprint(
        {"Class": (), "Snapshot": (), "Entity": ("ID",), "Event": ("Activity", "End", "timestamp")},
        (
            RelationshipKind("HAS", "Log", "Event"),
            RelationshipKind("OBSERVED", "Event", "Class"),
            RelationshipKind("DF_C", "Class", "Class", identity=("EntityType",)),
            RelationshipKind("DF", "Event", "Event", identity=("EntityType", "EntityID")),
            RelationshipKind("SNAPSHOT", "Entity", "Snapshot"),
            *(RelationshipKind("CORR", "Event", label) for label in ("Entity", "Snapshot")),
            *(RelationshipKind("REL", x, x, identity=("Type",)) for x in ("Entity", "Snapshot")),
            *(RelationshipKind("DERIVED", x, x) for x in ("Entity", "Snapshot")),
        ),
    ),
}


def unrecorded_footprint(server: Server, part: Part) -> Footprint:
    """Enough to replace it by the other model. Columns that it had are not known, and stay."""
    if part.log is None:
        return Footprint()
    rows = server.read(
        f"{part.match_nodes('Log')} MATCH (x)-[r:L_E|HAS]->() RETURN type(r) LIMIT 1"
    )
    return _MODELS[rows[0]["type(r)"]] if rows else Footprint()
