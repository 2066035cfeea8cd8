"""Removing one log's event graph, and nothing else."""

from r2eg.errors import counted
from r2eg.quoting.cypher import name
from r2eg.stages.cypher.run import Derivation

# LEvents first: by the time a hub goes, its relationships are gone, so no batch is huge.
_LABELS = ("LEvent", "Event", "Snapshot", "Entity", "Class", "Log")
# Relationships that one node can have by the million, with the label that they start from.
_BULKY = {
    "CORR": "Event",
    "DF": "Event",
    "REL": "Entity",
    "DERIVED": "Entity",
    "HOW": "Entity",
    "SNAPSHOT": "Entity",
    "DF_C": "Class",
}
_OWN_TYPES = {*_BULKY, "E_EN", "LE_E", "L_E", "HAS", "OBSERVED"}


def clear_log(run: Derivation) -> list[str]:
    """Returns warnings about relationships that analysts had added to its nodes."""
    warnings = _added_relationships(run)
    present = [label for label in _LABELS if run.read(f"{_ours(label)} RETURN 1 LIMIT 1")]
    for kind, label in _BULKY.items():
        if label in present:
            rows = f"{_ours(label)} MATCH (n)-[r:{kind}]->()"
            run.in_batches(rows, "(r) { DELETE r }", values_a_row=10)
    for label in present:
        run.in_batches(_ours(label), "(n) { DETACH DELETE n }", values_a_row=20)
    return warnings


def _ours(label: str) -> str:
    return f"MATCH (n:{label}) WHERE n._id STARTS WITH $prefix"


def _added_relationships(run: Derivation) -> list[str]:
    rows = run.rows
    known = _OWN_TYPES | {rows.names.relationship_type(link) for link in rows.catalog.links}
    types = [row["relationshipType"] for row in run.read("CALL db.relationshipTypes()")]
    warnings = []
    for kind in sorted(set(types) - known):
        lost = run.count(
            f"MATCH (a)-[r:{name(kind)}]->(b) WHERE any(n IN [a, b] WHERE "
            f"n:{'|'.join(_LABELS)} AND n._id STARTS WITH $prefix) RETURN count(r)"
        )
        if lost:
            warnings.append(
                f"{counted(lost, f'{kind} relationship')} that r2eg did not make went with the "
                "replaced nodes. `r2eg sync` keeps what analysts add; `derive` starts afresh."
            )
    return warnings
