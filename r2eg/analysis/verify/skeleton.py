"""The two tables that the checks read: a graph without the attributes that came from columns."""

from r2eg.duck import Connection

LABELS = ("Log", "Entity", "Event", "LEvent", "Class", "Snapshot")
# By label: the property that fills each column of `node`.
NODE_PROPERTIES = {
    "levent": {
        "Log": {"id": "ID"},
        "Entity": {"type": "EntityType", "id": "IDraw", "log": "Log"},
        "Event": {},
        "LEvent": {"type": "EntityType", "id": "IDraw", "at_us": "Start"},
    },
    "ekg": {
        "Log": {"id": "ID"},
        "Entity": {"type": "EntityType", "id": "ID", "log": "Log"},
        "Event": {"at_us": "timestamp"},
        "Class": {"type": "Type", "id": "ID"},
        "Snapshot": {"type": "EntityType", "id": "ID", "at_us": "timestamp"},
    },
}
# By type: the property that fills each column of `edge`.
EDGE_PROPERTIES: dict[str, dict[str, dict[str, str]]] = {
    "levent": {kind: {} for kind in ("E_EN", "LE_E", "L_E", "DF", "DERIVED", "HOW")},
    "ekg": {
        **{kind: {} for kind in ("HAS", "CORR", "REL", "OBSERVED", "DERIVED", "HOW", "SNAPSHOT")},
        "DF": {"type": "EntityType", "id": "EntityID"},
        "DF_C": {"type": "EntityType", "count": "count"},
    },
}


def create_skeleton(db: Connection) -> None:
    """`roles` is how many of r2eg's labels a node has; `at_us` is its time in microseconds."""
    db.execute(
        "CREATE TABLE node (n BIGINT, label VARCHAR, _id VARCHAR, roles INTEGER DEFAULT 1, "
        "type VARCHAR, id VARCHAR, log VARCHAR, at_us BIGINT); "
        "CREATE TABLE edge (kind VARCHAR, source BIGINT, target BIGINT, "
        "type VARCHAR, id VARCHAR, count BIGINT)"
    )
