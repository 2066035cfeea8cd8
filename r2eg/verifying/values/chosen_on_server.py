"""Reading some nodes from a server, each with its relationships.

Finding a node by its `_id` costs as much as all that is then read of it, so it is found once.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from r2eg.base.duck import Connection
from r2eg.base.quoting import cypher
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Footprint, RelationshipKind
from r2eg.server.ownership import has_own_name, own_id_pattern
from r2eg.syncing.batches import a_few_at_a_time
from r2eg.syncing.read_back import (
    NODE_COLUMNS,
    RELATIONSHIP_COLUMNS,
    DigestRow,
    add_rows,
    load_rows,
    match_ids,
)
from r2eg.syncing.subgraph import goes_with_its_end, kind_number
from r2eg.syncing.values import digest, identity_cypher, stored_cypher
from r2eg.verifying.values.choice import CHOSEN
from r2eg.verifying.values.comparison import FOUND_NODES, FOUND_RELATIONSHIPS

_NODES_IN_A_QUERY = 5_000  # its answer is one record, which the server must hold whole
_KINDS_IN_A_QUERY = 8  # a table can have a hundred foreign keys, and planning grows faster


@dataclass(frozen=True)
class _Reading:
    label: str
    ids: list[str]
    names: list[str] | None  # of the nodes' properties, unless another reading has them
    kinds: Sequence[RelationshipKind]


def read_chosen(
    server: Server,
    db: Connection,
    log: str | None,
    footprint: Footprint,
    names_of: Callable[[int], list[str]],
) -> None:
    """Fills FOUND_NODES and FOUND_RELATIONSHIPS. `names_of` takes a table's number."""
    readings = []
    for label, number, ids in db.execute(
        f"SELECT label, table_number, list_sort(list(_id)) FROM {CHOSEN} GROUP BY ALL"
    ).fetchall():
        kinds = [kind for kind in footprint.relationships if _ends(kind)[0] == label]
        readings += [
            _Reading(
                label,
                ids[first : first + _NODES_IN_A_QUERY],
                None if at else names_of(number),
                kinds[at : at + _KINDS_IN_A_QUERY],
            )
            for first in range(0, len(ids), _NODES_IN_A_QUERY)
            for at in range(0, len(kinds) or 1, _KINDS_IN_A_QUERY)
        ]
    load_rows(db, FOUND_NODES, NODE_COLUMNS, ())
    load_rows(db, FOUND_RELATIONSHIPS, RELATIONSHIP_COLUMNS, ())
    found = a_few_at_a_time(partial(_read, server, reading) for reading in readings)
    for reading, rows in zip(readings, found, strict=True):
        if (names := reading.names) is not None:
            nodes = ((reading.label, row[0], digest(names, row[1])) for row in rows)
            add_rows(db, FOUND_NODES, NODE_COLUMNS, nodes)
        add_rows(db, FOUND_RELATIONSHIPS, RELATIONSHIP_COLUMNS, _relationships(log, reading, rows))


def _ends(kind: RelationshipKind) -> tuple[str, str]:
    """The label of the node that brings it, and that of the other."""
    labels = (kind.source_label, kind.target_label)
    return labels[::-1] if goes_with_its_end(kind) else labels


def _read(server: Server, reading: _Reading) -> list[list[Any]]:
    """For each node: its `_id`, its values, and a list for each kind."""
    values = "null" if reading.names is None else stored_cypher("x", "$names")
    cells = ", ".join(["x._id", values, *map(_list_cypher, reading.kinds)])
    query = f"{match_ids('x', reading.label)} RETURN collect([{cells}]) AS rows"
    return list(server.read(query, ids=reading.ids, names=reading.names)[0]["rows"])


def _list_cypher(kind: RelationshipKind) -> str:
    step = f"-[r:{cypher.name(kind.type)}]-"
    step = f"<{step}" if goes_with_its_end(kind) else f"{step}>"
    cell = "other._id"
    if kind.properties or kind.identity:
        names = f"[{', '.join(map(cypher.literal, sorted(kind.properties)))}]"
        cell = f"[{cell}, {identity_cypher('r', kind.identity)}, {stored_cypher('r', names)}]"
    return (
        f"[(x){step}(other:{cypher.name(_ends(kind)[1])}) WHERE {has_own_name(kind, 'r')} | {cell}]"
    )


def _relationships(
    log: str | None, reading: _Reading, rows: list[list[Any]]
) -> Iterator[DigestRow]:
    """Whose the other end is, is tested here: on the server that would add a quarter."""
    is_own, bare = re.compile(own_id_pattern(log)).fullmatch, ("", digest([], []))
    for position, kind in enumerate(reading.kinds, 2):
        number, names = kind_number(kind), sorted(kind.properties)
        is_bare, is_incoming = not (names or kind.identity), goes_with_its_end(kind)
        for row in rows:
            for cell in row[position]:
                other = cell if is_bare else cell[0]
                if isinstance(other, str) and is_own(other):
                    ends = (other, row[0]) if is_incoming else (row[0], other)
                    yield number, *ends, *(bare if is_bare else (cell[1], digest(names, cell[2])))
