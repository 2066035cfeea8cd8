"""What on a server is r2eg's, as Cypher. Every command asks here; all else is an analyst's.

A node is a subgraph's if it has one of its labels and an `_id` of its form. A relationship is if it
joins two such nodes as a kind in the footprint does, and has one of that kind's `names`.
"""

from collections.abc import Iterable

from r2eg.base.quoting import cypher
from r2eg.graph.identity import SHORT_HASH_LENGTH, log_prefix
from r2eg.server.ledger import RelationshipKind

_HEX = "[0-9a-f]"
_ROW_ID_LENGTH = 16  # no `_id` of a log is this long, so a row that starts like one is told apart


def own_id_pattern(log: str | None) -> str:
    """A regular expression for a whole `_id`, which Java and Python read alike."""
    if log is None:
        return f"{_HEX}{{{_ROW_ID_LENGTH}}}"
    not_a_row = f"(?!.{{{_ROW_ID_LENGTH - SHORT_HASH_LENGTH}}}$)"
    return f"{log_prefix(log)}{not_a_row}{_HEX}*"


def owns(log: str | None, node: str) -> str:
    """Whether a node that has one of the subgraph's labels is the subgraph's. It can be null."""
    return f"{node}._id =~ '{own_id_pattern(log)}'"


def could_be_owned(node: str) -> str:
    """Whether its `_id` has the form of any subgraph's. It can be null."""
    return f"{node}._id =~ '{_HEX}{{{SHORT_HASH_LENGTH},}}'"


def match_nodes(log: str | None, label: str, node: str = "x") -> str:
    """Binds `node` to each of the subgraph's nodes with a label."""
    # An index serves a prefix, and no pattern.
    seek = "" if log is None else f"{node}._id STARTS WITH '{log_prefix(log)}' AND "
    return f"MATCH ({node}:{cypher.name(label)}) WHERE {seek}{owns(log, node)}"


def has_own_name(kind: RelationshipKind, relationship: str) -> str:
    """Whether one of this kind's type, between two of r2eg's nodes of its labels, is r2eg's."""
    if kind.named_by is None:
        return "true"
    assert kind.names is not None, "the footprint did not come from `own_footprint`"
    name = f"{relationship}.{cypher.name(kind.named_by)}"
    is_own = f"{name} IN [{', '.join(map(cypher.literal, kind.names))}]"
    if not kind.identity:
        return f"({name} IS NULL OR {is_own})"
    rest = (f"{relationship}.{cypher.name(p)} IS :: STRING NOT NULL" for p in kind.identity[1:])
    return " AND ".join([is_own, *rest])


def has_ends(kind: RelationshipKind, source: str, target: str) -> str:
    return (
        f"{source}:{cypher.name(kind.source_label)} AND {target}:{cypher.name(kind.target_label)}"
    )


def is_of_kind(kind: RelationshipKind, source: str, relationship: str, target: str) -> str:
    """For any relationship between two of r2eg's nodes."""
    return (
        f"type({relationship}) = {cypher.literal(kind.type)} AND {has_ends(kind, source, target)} "
        f"AND {has_own_name(kind, relationship)}"
    )


def match_between(log: str | None, kind: RelationshipKind) -> str:
    """Binds `x`, from `a` to `b`, whatever its name."""
    return f"MATCH {pattern_of(kind)} WHERE {owns(log, 'a')} AND {owns(log, 'b')}"


def match_relationships(log: str | None, kind: RelationshipKind) -> str:
    """Binds `x` to each of the subgraph's relationships of a kind, from `a` to `b`."""
    return f"{match_between(log, kind)} AND {has_own_name(kind, 'x')}"


def pattern_of(kind: RelationshipKind) -> str:
    return (
        f"(a:{cypher.name(kind.source_label)})-[x:{cypher.name(kind.type)}]->"
        f"(b:{cypher.name(kind.target_label)})"
    )


def any_of(conditions: Iterable[str]) -> str:
    """Never null."""
    return f"coalesce({' OR '.join(f'({each})' for each in conditions) or 'false'}, false)"
