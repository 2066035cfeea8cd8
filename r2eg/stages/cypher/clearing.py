"""Removing one log's event graph, and nothing else."""

from r2eg.errors import counted
from r2eg.quoting.cypher import name
from r2eg.stages.cypher.run import Derivation

# LEvents first: by the time a hub goes, its relationships are gone, so no batch is huge.
_LABELS = ("LEvent", "Event", "Snapshot", "Entity", "Class", "Log")
_OWN_TYPES = {
    *("E_EN", "LE_E", "L_E", "DF", "HAS", "CORR", "OBSERVED"),
    *("DF_C", "REL", "DERIVED", "HOW", "SNAPSHOT"),
}


def clear_log(run: Derivation) -> list[str]:
    """Returns warnings about relationships that analysts had added to its nodes."""
    warnings = _added_relationships(run)
    present = [label for label in _LABELS if run.read(f"{_ours(label)} RETURN 1 LIMIT 1")]
    for label in present:
        if label == "Entity":  # a hub's REL and DERIVED come from other entities
            outgoing = "(n) { MATCH (n)-[r]->() DELETE r }"
            run.in_batches(_ours(label), outgoing, values_a_row=20)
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
