"""One log, or the direct graph: its tables in a build, and how its nodes are known on a server."""

import hashlib
import json
from dataclasses import dataclass

from r2eg.graph.identity import log_prefix
from r2eg.graph.manifest import Manifest
from r2eg.graph.tables import Index, NodeTable, RelationshipTable
from r2eg.quoting import cypher
from r2eg.server.ledger import Entry, RelationshipKind, entries_of

_ROW_ID_LENGTH = 16  # no `_id` of a log is this long, so a row that starts like one is told apart


@dataclass(frozen=True)
class Part:
    entry: Entry  # what the ledger is to say
    nodes: tuple[NodeTable, ...]
    relationships: tuple[RelationshipTable, ...]
    indexes: tuple[Index, ...]

    @property
    def log(self) -> str | None:
        return self.entry.log

    def owns(self, node: str) -> str:
        """Cypher: whether a node that has one of the part's labels is the part's."""
        if self.log is None:
            return f"{node}._id =~ '[0-9a-f]{{{_ROW_ID_LENGTH}}}'"
        prefix = cypher.literal(log_prefix(self.log))
        return f"{node}._id STARTS WITH {prefix} AND size({node}._id) <> {_ROW_ID_LENGTH}"

    def match_nodes(self, label: str) -> str:
        """Cypher that binds `x` to each of the part's nodes with a label."""
        return f"MATCH (x:{cypher.name(label)}) WHERE {self.owns('x')}"

    def match_relationships(self, kind: RelationshipKind) -> str:
        """Cypher that binds `x` to each of the part's relationships of a kind, from `a` to `b`."""
        conditions = [self.owns("a"), self.owns("b")]
        conditions += [f"x.{cypher.name(name)} IS :: STRING NOT NULL" for name in kind.identity]
        return (
            f"MATCH (a:{cypher.name(kind.source_label)})-[x:{cypher.name(kind.type)}]->"
            f"(b:{cypher.name(kind.target_label)}) WHERE {' AND '.join(conditions)}"
        )

    def columns(self) -> list[list[str]]:
        """The property names of each node table."""
        return [[item.name for item in table.properties] for table in self.nodes]


def parts_of(manifest: Manifest) -> list[Part]:
    graph, parts = manifest.graph, []
    for entry in entries_of(manifest):
        direct = entry.log is None
        parts.append(
            Part(
                entry,
                tuple(table for table in graph.nodes if table.is_source == direct),
                tuple(table for table in graph.relationships if table.is_source == direct),
                tuple(index for index in graph.indexes if index.label in entry.nodes),
            )
        )
    return parts


def kind_number(kind: RelationshipKind | RelationshipTable) -> int:
    """Stands for a type, its end labels and its identity, in every build alike."""
    text = json.dumps([kind.type, kind.source_label, kind.target_label, kind.identity])
    return int(hashlib.sha256(text.encode()).hexdigest()[:15], 16)
