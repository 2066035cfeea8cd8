"""What `derive` is about to write, for the ledger. A later `sync` tells analysts' work by it."""

from r2eg.server.footprint import Footprint, RelationshipKind
from r2eg.stages.cypher.nodes import entity_values, event_values
from r2eg.stages.cypher.run import Derivation

_LEVENT = Footprint(
    {"Log": ("ID",), "LEvent": ("Activity", "End", "EntityType", "IDraw", "Start")},
    (
        RelationshipKind("DF", "LEvent", "LEvent"),
        RelationshipKind("E_EN", "LEvent", "Entity"),
        RelationshipKind("LE_E", "LEvent", "Event"),
        RelationshipKind("L_E", "Log", "LEvent"),
    ),
)
_PER_ENTITY = ("EntityType", "EntityID")
_SUMS = ("EntityType", "count", "mean_seconds", "median_seconds")
_EKG = Footprint(
    {"Log": ("ID",), "Class": ("ID", "Type")},
    (
        RelationshipKind("CORR", "Event", "Entity"),
        RelationshipKind("DF", "Event", "Event", _PER_ENTITY, _PER_ENTITY),
        RelationshipKind("DF_C", "Class", "Class", _SUMS, ("EntityType",)),
        RelationshipKind("HAS", "Log", "Event"),
        RelationshipKind("OBSERVED", "Event", "Class"),
        RelationshipKind("REL", "Entity", "Entity", ("Type",), ("Type",)),
    ),
)
_DERIVED = RelationshipKind("DERIVED", "Entity", "Entity")
_HOW = RelationshipKind("HOW", "Entity", "Entity", ("EntityType", "count"), ("EntityType",))


def footprint_of(run: Derivation) -> Footprint:
    plan = run.plan
    nodes = {
        "Entity": [name for entity in plan.entities for name in entity_values(run, entity)],
        "Event": [
            name for definition in plan.definitions for name in event_values(run, definition)
        ],
    }
    optional = {_DERIVED: bool(plan.reified), _HOW: any(e.handover for e in plan.entities)}
    return (_EKG if run.model == "ekg" else _LEVENT) | Footprint(
        {label: tuple(set(names) - {"_id"}) for label, names in nodes.items() if names},
        tuple(kind for kind, present in optional.items() if present),
    )
