"""Comparing what a server holds with a reference."""

from collections.abc import Sequence

from r2eg.base import progress
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Entry, Footprint
from r2eg.syncing.read_back import (
    match_ids,
    read_again,
    read_whole,
)
from r2eg.syncing.values import digest, stored_cypher
from r2eg.verifying.result import Check, Compared
from r2eg.verifying.values.choice import CHOSEN, Choice
from r2eg.verifying.values.chosen_on_server import read_chosen
from r2eg.verifying.values.comparison import FOUND_NODES, FOUND_RELATIONSHIPS, compare
from r2eg.verifying.values.reference import NodeValues, Reference, Value


def compare_server(
    server: Server, entry: Entry, footprint: Footprint, reference: Reference, choice: Choice
) -> tuple[list[Check], Compared]:
    reader = _Reader(server, entry, footprint, reference)
    if choice.is_whole:
        reader.read_all()
    else:
        reader.read_chosen()
    return compare(reference, choice, entry, reader.values)


class _Reader:
    def __init__(
        self, server: Server, entry: Entry, footprint: Footprint, reference: Reference
    ) -> None:
        self._server, self._entry, self._reference = server, entry, reference
        self._db = reference.db
        self._footprint = footprint | Footprint(reference.entry.footprint.nodes)

    def read_all(self) -> None:
        """A whole label is read at once. What then differs is read again, by its table's names."""
        db = self._db
        read_whole(
            self._server, db, self._entry.log, self._footprint, FOUND_NODES, FOUND_RELATIONSHIPS
        )
        suspects = db.execute(
            f"SELECT label, table_number, list(DISTINCT _id) FROM {CHOSEN} AS c "
            f"JOIN {FOUND_NODES} AS f USING (label, _id) WHERE c.digest <> f.digest GROUP BY ALL"
        ).fetchall()
        groups = [(label, self._names(number), ids) for label, number, ids in suspects]
        read_again(self._server, db, FOUND_NODES, groups)

    def read_chosen(self) -> None:
        with progress.step("Reading values"):
            read_chosen(self._server, self._db, self._entry.log, self._footprint, self._names)

    def values(self, label: str, ids: Sequence[str], table_number: int | None) -> NodeValues:
        names = self._footprint.nodes[label] if table_number is None else self._names(table_number)
        rows = self._server.read(
            f"{match_ids('x', label)} RETURN x._id AS id, "
            f"{stored_cypher('x', '$names')} AS stored, "
            "[name IN $names | coalesce(toStringOrNull(x[name]), x[name])] AS texts",
            ids=ids,
            names=names,
        )
        return {
            row["id"]: {
                name: Value(digest([name], [stored]), str(text))
                for name, stored, text in zip(names, row["stored"], row["texts"], strict=True)
                if stored is not None
            }
            for row in rows
        }

    def _names(self, table_number: int) -> list[str]:
        """What r2eg wrote or should have. Any other name on such a node is an analyst's."""
        names = set(self._reference.columns[table_number])
        if tables := self._reference.tables:
            names.update(self._entry.property_types.get(tables[table_number].title, ()))
        return sorted(names)
