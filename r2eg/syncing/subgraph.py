"""One log, or the direct graph: its tables in a build, and how its nodes are known on a server."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass

from r2eg.base.duck import Connection
from r2eg.graph.manifest import Manifest
from r2eg.graph.schema import LOG, REL
from r2eg.graph.tables import Index, NodeTable, RelationshipTable
from r2eg.server.ledger import Entry, RelationshipKind, entries_of
from r2eg.server.own_names import Names, declared_names
from r2eg.server.ownership import match_nodes


@dataclass(frozen=True)
class Subgraph:
    entry: Entry  # what the ledger is to say
    nodes: tuple[NodeTable, ...]
    relationships: tuple[RelationshipTable, ...]
    indexes: tuple[Index, ...]

    @property
    def log(self) -> str | None:
        return self.entry.log

    def match_nodes(self, label: str) -> str:
        return match_nodes(self.log, label)

    def names(self, db: Connection) -> Names:
        """By type, the names of its relationships. `db` is the build's."""
        names = declared_names(self.entry)
        if self.entry.outline and REL not in names:  # the manifest does not have them
            names[REL] = {
                name
                for table in self.relationships
                for item in table.properties
                if table.type == REL and item.name in table.identity
                for (name,) in db.execute(
                    f"SELECT DISTINCT {item.sql} FROM {table.view}"
                ).fetchall()
            }
        return names

    def columns(self) -> list[list[str]]:
        """The property names of each node table."""
        return [[item.name for item in table.properties] for table in self.nodes]


def subgraphs_of(manifest: Manifest) -> list[Subgraph]:
    graph, subgraphs = manifest.graph, []
    for entry in entries_of(manifest):
        direct = entry.log is None
        subgraphs.append(
            Subgraph(
                entry,
                tuple(table for table in graph.nodes if table.is_source == direct),
                tuple(table for table in graph.relationships if table.is_source == direct),
                tuple(index for index in graph.indexes if index.label in entry.nodes),
            )
        )
    return subgraphs


def goes_with_its_end(kind: RelationshipKind) -> bool:
    """A Log has a relationship for every event, so those count as the event's."""
    return kind.source_label == LOG


def kinds_from_logs(kinds: Iterable[RelationshipKind]) -> list[int]:
    """Their numbers."""
    return [kind_number(kind) for kind in kinds if goes_with_its_end(kind)]


def kind_number(kind: RelationshipKind | RelationshipTable) -> int:
    """Stands for a type, its end labels and its identity, in every build alike."""
    text = json.dumps([kind.type, kind.source_label, kind.target_label, kind.identity])
    return int(hashlib.sha256(text.encode()).hexdigest()[:15], 16)
