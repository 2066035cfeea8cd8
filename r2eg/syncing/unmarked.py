"""Finding nodes of r2eg's that have lost their `_id`, so that they get it back and no twin.

Such a node stands in the place of one that the server lacks. It has that one's label and
identifying values, and a neighbour of its. If the label is short of the ledger's count, the values
are enough. A node that an analyst made stands in no such place, and stays theirs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from r2eg.base.duck import Connection, one_value
from r2eg.base.quoting import cypher, sql
from r2eg.graph.natural_keys import NATURAL_KEYS
from r2eg.graph.schema import CLASS, LOG
from r2eg.server import ledger
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Entry, Footprint, RelationshipKind
from r2eg.server.ownership import any_of, has_own_name, owns, pattern_of
from r2eg.syncing.batches import MOST_ROWS
from r2eg.syncing.inventory import Inventory
from r2eg.syncing.read_back import (
    NODE_COLUMNS,
    RELATIONSHIP_COLUMNS,
    DigestRow,
    load_rows,
    relationship_rows,
)
from r2eg.syncing.subgraph import Subgraph, kind_number
from r2eg.syncing.values import digest, digest_sql, stored_cypher

_HUBS = (LOG, CLASS)  # that many nodes share one of these says nothing about them
_CHANGED = 0  # a digest that stands for no values


@dataclass(frozen=True)
class Unmarked:
    label: str
    element_id: str
    id: str  # that it is to get back


@dataclass(frozen=True)
class UnmarkedSearch:
    """`nodes` and `relationships` are the tables that `read_whole` filled."""

    server: Server
    db: Connection
    subgraph: Subgraph
    footprint: Footprint
    previous: Entry
    wanted: Inventory
    nodes: str
    relationships: str

    def add_to_tables(self) -> list[Unmarked]:
        """The tables then have them and their relationships, as if each had its `_id`."""
        labels = self._labels_with_candidates()
        found: list[Unmarked] = []
        # One that is found can be the neighbour by which another is.
        while more := [each for label in labels for each in self._find(label, found)]:
            found += more
            rows = ((each.label, each.id, _CHANGED) for each in more)
            self._insert(self.nodes, NODE_COLUMNS, rows)
        if found:
            self._insert(self.relationships, RELATIONSHIP_COLUMNS, self._relationships_of(found))
        return found

    def _labels_with_candidates(self) -> list[str]:
        lacking = self.db.execute(
            f"SELECT DISTINCT label FROM {self.wanted.nodes} ANTI JOIN {self.nodes} USING (_id) "
            "ORDER BY label"
        ).fetchall()
        logs = [entry.log for entry in ledger.read_entries(self.server)]
        return [
            label
            for (label,) in lacking
            if self.server.read(f"{_match_unowned(label, logs)} RETURN 1 LIMIT 1")
        ]

    def _find(self, label: str, found: Sequence[Unmarked]) -> list[Unmarked]:
        names, ids = self._identifying(label), _ids(found)
        self._load_lacking(label, names)
        self._load_candidates(label, names, ids)
        pairs: dict[str, str] = {}  # by `_id`: the element id
        taken = set()
        for node_id, element in self._with_shared_neighbours(label, ids):
            if node_id not in pairs and element not in taken:
                pairs[node_id] = element
                taken.add(element)
        if not pairs and names and self._is_short(label):
            pairs = self._alone_with_their_values()
        return [Unmarked(label, element, node_id) for node_id, element in pairs.items()]

    def _identifying(self, label: str) -> list[str]:
        entry = self.subgraph.entry
        if entry.outline:
            return sorted(NATURAL_KEYS[entry.outline.model][label])
        assert entry.catalog
        (table,) = (table for table in self.subgraph.nodes if table.label == label)
        names, key = {item.name for item in table.properties}, entry.catalog.tables[table.holds].key
        return sorted(key if key and names.issuperset(key) else names)

    def _load_lacking(self, label: str, names: Sequence[str]) -> None:
        self.db.execute("CREATE OR REPLACE TEMP TABLE lacking (n BIGINT, _id TEXT, key UBIGINT)")
        for table in (table for table in self.subgraph.nodes if table.label == label):
            key = digest_sql([item for item in table.properties if item.name in names])
            self.db.execute(
                f"INSERT INTO lacking SELECT n, _id, {key} FROM {table.view} "
                f"WHERE _id NOT IN (SELECT _id FROM {self.nodes})"
            )

    def _load_candidates(self, label: str, names: Sequence[str], ids: dict[str, str]) -> None:
        logs = [entry.log for entry in ledger.read_entries(self.server)]
        records = self.server.stream(
            f"{_match_unowned(label, logs)} AND $ids[elementId(x)] IS NULL "
            f"RETURN elementId(x), {stored_cypher('x', '$names')}",
            names=names,
            ids=ids,
        )
        rows = ((element, digest(names, values)) for element, values in records)
        load_rows(self.db, "candidates", {"element": "VARCHAR", "key": "UBIGINT"}, rows)

    def _with_shared_neighbours(self, label: str, ids: dict[str, str]) -> list[tuple[str, str]]:
        """An `_id` and an element id each, the pairs that share the most first."""
        alike = "SELECT element FROM candidates SEMI JOIN lacking USING (key)"
        elements = [element for (element,) in self.db.execute(alike).fetchall()]
        columns = {
            "element": "VARCHAR",
            "kind": "BIGINT",
            "end_name": "VARCHAR",
            "other": "VARCHAR",
        }
        load_rows(self.db, "neighbours", columns, self._neighbours(label, elements, ids))
        wanted_links = " UNION ALL ".join(
            f"SELECT l._id, key, kind, {sql.literal(end)} AS end_name, other._id AS other "
            f"FROM lacking AS l JOIN {self.wanted.relationships} AS r ON r.{own} = l.n "
            f"JOIN {self.wanted.nodes} AS other ON other.n = r.{far}"
            for end, own, far in (("a", "source", "target"), ("b", "target", "source"))
        )
        return self.db.execute(
            f"SELECT _id, element FROM neighbours JOIN candidates USING (element) "
            f"JOIN ({wanted_links}) USING (key, kind, end_name, other) "
            "GROUP BY _id, element ORDER BY count(*) DESC, _id, element"
        ).fetchall()

    def _neighbours(
        self, label: str, elements: list[str], ids: dict[str, str]
    ) -> Iterator[DigestRow]:
        for kind in self.footprint.relationships if elements else ():
            ends = (("a", kind.source_label, "b"), ("b", kind.target_label, "a"))
            for end, own_label, other in ends:
                far_label = kind.target_label if end == "a" else kind.source_label
                if own_label != label or far_label in _HUBS:
                    continue
                for element, other_id in self.server.stream(
                    f"{self._match_from(kind, end, other)} "
                    f"RETURN DISTINCT elementId({end}), {_id_of(other)}",
                    elements=elements,
                    ids=ids,
                ):
                    yield element, kind_number(kind), end, other_id

    def _is_short(self, label: str) -> bool:
        held = one_value(
            self.db, f"SELECT count(*) FROM {self.nodes} WHERE label = {sql.literal(label)}"
        )
        return self.previous.finished and held < self.previous.nodes.get(label, 0)

    def _alone_with_their_values(self) -> dict[str, str]:
        return dict(
            self.db.execute(
                "SELECT _id, element FROM "
                "(FROM lacking QUALIFY count(*) OVER (PARTITION BY key) = 1) "
                "JOIN (FROM candidates QUALIFY count(*) OVER (PARTITION BY key) = 1) USING (key)"
            ).fetchall()
        )

    def _relationships_of(self, found: Sequence[Unmarked]) -> Iterator[DigestRow]:
        elements, ids = _elements_by_label(found), _ids(found)
        marked = f"WITH x, {{_id: {_id_of('a')}}} AS a, {{_id: {_id_of('b')}}} AS b"
        for kind in self.footprint.relationships:
            for label, match in (
                (kind.source_label, self._match_from(kind, "a", "b")),
                (
                    kind.target_label,
                    f"{self._match_from(kind, 'b', 'a')} AND $ids[elementId(a)] IS NULL",
                ),
            ):
                if label in elements:
                    yield from relationship_rows(
                        self.server,
                        f"{match} {marked}",
                        kind,
                        elements=elements[label],
                        ids=ids,
                    )

    def _match_from(self, kind: RelationshipKind, end: str, other: str) -> str:
        """Binds `x`, with one of `$elements` at `end` and one of r2eg's nodes at the other."""
        is_own = f"$ids[elementId({other})] IS NOT NULL OR {owns(self.subgraph.log, other)}"
        return (
            f"UNWIND $elements AS element MATCH ({end}) WHERE elementId({end}) = element "
            f"WITH DISTINCT {end} MATCH {pattern_of(kind)} "
            f"WHERE {has_own_name(kind, 'x')} AND ({is_own})"
        )

    def _insert(self, table: str, columns: dict[str, str], rows: Iterator[DigestRow]) -> None:
        load_rows(self.db, "unmarked", columns, rows)
        self.db.execute(f"INSERT INTO {table} FROM unmarked")


def give_ids_back(server: Server, log: str | None, nodes: Sequence[Unmarked]) -> None:
    ids = _ids(nodes)
    for label, elements in _elements_by_label(nodes).items():
        for at in range(0, len(elements), MOST_ROWS):
            server.write(
                f"UNWIND $rows AS row MATCH (x:{cypher.name(label)}) WHERE elementId(x) = row[0] "
                f"AND NOT {any_of([owns(log, 'x')])} SET x._id = row[1]",
                rows=[[element, ids[element]] for element in elements[at : at + MOST_ROWS]],
            )


def _match_unowned(label: str, logs: Sequence[str | None]) -> str:
    return f"MATCH (x:{cypher.name(label)}) WHERE NOT {any_of(owns(log, 'x') for log in logs)}"


def _id_of(node: str) -> str:
    return f"coalesce($ids[elementId({node})], {node}._id)"


def _ids(nodes: Sequence[Unmarked]) -> dict[str, str]:
    return {node.element_id: node.id for node in nodes}


def _elements_by_label(nodes: Sequence[Unmarked]) -> dict[str, list[str]]:
    elements = defaultdict(list)
    for node in nodes:
        elements[node.label].append(node.element_id)
    return dict(elements)
