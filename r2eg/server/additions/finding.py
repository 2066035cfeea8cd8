"""Reading what analysts added to nodes and relationships that are about to go or change."""

from collections.abc import Collection, Sequence
from typing import Any

from r2eg.base.quoting import cypher
from r2eg.server.additions.saved import Additions, Node, OnNode, OnRelationship
from r2eg.server.additions.values import all_encoded
from r2eg.server.client.connection import Row, Server
from r2eg.server.ledger import Footprint, RelationshipKind
from r2eg.server.ownership import could_be_owned, has_own_name, is_of_kind, owns


def node_cypher(node: str) -> str:
    """For `as_node`."""
    return (
        f"CASE WHEN {could_be_owned(node)} THEN [labels({node}), {node}._id, null, {{}}] "
        f"ELSE [labels({node}), null, elementId({node}), properties({node})] END"
    )


def as_node(found: Sequence[Any]) -> Node:
    labels, node_id, element, properties = found
    return Node(sorted(labels), node_id, element, all_encoded(properties))


class Finder:
    """Each `match` is Cypher that binds `n`, with its `parameters`. Nothing here writes."""

    def __init__(
        self, server: Server, log: str | None, footprint: Footprint, unmarked: Sequence[str] = ()
    ) -> None:
        """`unmarked` are the element ids of nodes that are r2eg's, though they lost their `_id`."""
        self._unmarked = unmarked
        self._server, self._log, self._footprint = server, log, footprint
        self._nodes: dict[str, OnNode] = {}
        self._relationships: dict[str, OnRelationship] = {}  # both ends may be going

    def found(self) -> Additions:
        """In one order, however many threads have searched."""
        return Additions(
            [self._nodes[element] for element in sorted(self._nodes)],
            [self._relationships[element] for element in sorted(self._relationships)],
        )

    def on_doomed_nodes(
        self, match: str, label: str, own_names: Collection[str], **parameters: object
    ) -> None:
        self._add_nodes(
            f"{match} WITH n, [key IN keys(n) WHERE NOT key IN $own] AS names, "
            "[other IN labels(n) WHERE other <> $label] AS added",
            {"own": ["_id", *own_names], "label": label, **parameters},
        )
        kinds = [
            kind
            for kind in self._footprint.relationships
            if label in (kind.source_label, kind.target_label)
        ]
        self._add_relationships(
            self._server.read(
                f"""{match} MATCH (n)-[r]-(m) WITH r, startNode(r) AS a, endNode(r) AS b, m
                WITH r, a, b, CASE WHEN {owns(self._log, "m")} OR elementId(m) IN $unmarked
                    THEN {_first_kind(kinds)} END AS ours
                WHERE ours IS NULL OR any(key IN keys(r) WHERE NOT key IN ours[1])
                RETURN {_RELATIONSHIP}, ours[0] AS identity, ours[1] AS own""",
                kinds=[[kind.identity, kind.properties] for kind in kinds],
                unmarked=self._unmarked,
                **parameters,
            )
        )

    def on_overwritten_nodes(
        self, match: str, names: Collection[str], **parameters: object
    ) -> None:
        self._add_nodes(
            f"{match} WITH n, [key IN keys(n) WHERE key IN $names] AS names, [] AS added",
            {"names": sorted(names), **parameters},
        )

    def on_doomed_relationships(
        self, kind: RelationshipKind, keys: Collection[tuple[str, str, str]], identity: str
    ) -> None:
        """`keys` are their ends' `_id`s, and the text that `identity` gives for `r`."""
        self._add_by_keys(kind, keys, identity, are_own=True)

    def on_handmade_relationships(
        self, kind: RelationshipKind, keys: Collection[tuple[str, str, str]], identity: str
    ) -> None:
        """As `on_doomed_relationships`, but analysts made these whole."""
        self._add_by_keys(kind, keys, identity, are_own=False)

    def _add_by_keys(
        self,
        kind: RelationshipKind,
        keys: Collection[tuple[str, str, str]],
        identity: str,
        *,
        are_own: bool,
    ) -> None:
        has_additions = "any(key IN keys(r) WHERE NOT key IN $own)" if are_own else "true"
        rows = self._server.read(
            f"MATCH (a:{cypher.name(kind.source_label)}) WHERE a._id IN $ids WITH DISTINCT a "
            f"MATCH (a)-[r:{cypher.name(kind.type)}]->(b:{cypher.name(kind.target_label)}) "
            f"WHERE {has_own_name(kind, 'r')} AND {has_additions} RETURN {_RELATIONSHIP}, "
            f"$identity AS identity, $own AS own, [a._id, b._id, {identity}] AS key",
            ids=list({source for source, _, _ in keys}),
            own=kind.properties if are_own else None,
            identity=kind.identity if are_own else None,
        )
        self._add_relationships([row for row in rows if tuple(row["key"]) in keys])

    def _add_nodes(self, start: str, parameters: dict[str, object]) -> None:
        for row in self._server.read(
            f"{start} WHERE names <> [] OR added <> [] RETURN elementId(n) AS element, "
            f"{node_cypher('n')} AS node, added, [key IN names | [key, n[key]]] AS properties",
            **parameters,
        ):
            properties = all_encoded(dict(row["properties"]))
            self._nodes[row["element"]] = OnNode(as_node(row["node"]), row["added"], properties)

    def _add_relationships(self, rows: list[Row]) -> None:
        for row in rows:
            stored, identity = all_encoded(row["properties"]), row["identity"]
            self._relationships[row["element"]] = OnRelationship(
                row["type"],
                as_node(row["start"]),
                as_node(row["end"]),
                {name: value for name, value in stored.items() if name not in (row["own"] or ())},
                None if identity is None else {name: stored[name] for name in identity},
            )


def _first_kind(kinds: Sequence[RelationshipKind]) -> str:
    """The element of `$kinds` for `r`, or null."""
    cases = (
        f"WHEN {is_of_kind(kind, 'a', 'r', 'b')} THEN $kinds[{position}]"
        for position, kind in enumerate(kinds)
    )
    return f"CASE {' '.join(cases)} END" if kinds else "null"


_RELATIONSHIP = (
    "elementId(r) AS element, type(r) AS type, properties(r) AS properties, "
    f"{node_cypher('a')} AS start, {node_cypher('b')} AS end"
)
