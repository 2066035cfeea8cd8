"""Which nodes are compared. Each brings the relationships that start at it."""

from dataclasses import dataclass

from r2eg.base.duck import one_row
from r2eg.syncing.inventory import EMPTY
from r2eg.verifying.values.reference import Reference

CHOSEN = "chosen_nodes"  # with the columns of an inventory's nodes
_FROM_EACH_TABLE = 200
_MOST_TABLES = 100


@dataclass(frozen=True)
class Choice:
    is_whole: bool
    written: int = 0


def choose_all(reference: Reference) -> Choice:
    reference.db.execute(f"CREATE TEMP VIEW {CHOSEN} AS FROM {reference.inventory.nodes}")
    return Choice(is_whole=True)


def choose_some(reference: Reference, written: str | None) -> Choice:
    """The nodes whose `_id` is in the FROM clause `written`, and a fresh sample of the others."""
    db, inventory = reference.db, reference.inventory
    found = inventory.nodes_with_ids(f"SELECT _id FROM {written}") if written else EMPTY.nodes
    db.execute(f"CREATE TEMP TABLE {CHOSEN} AS SELECT *, true AS is_written FROM {found}")
    drawn = f"""SELECT unnest(numbers) FROM (
        SELECT min_by(n, random(), {_FROM_EACH_TABLE}) AS numbers FROM {inventory.numbers}
        ANTI JOIN {CHOSEN} USING (n)
        GROUP BY table_number ORDER BY random() LIMIT {_MOST_TABLES})"""
    db.execute(
        f"CREATE TEMP TABLE drawn AS {drawn}; INSERT INTO {CHOSEN} "
        f"SELECT *, false FROM {inventory.nodes_numbered('FROM drawn')}; DROP TABLE drawn"
    )
    chosen, touched = one_row(db, f"SELECT count(*), count(*) FILTER (is_written) FROM {CHOSEN}")
    if 2 * chosen < sum(reference.entry.nodes.values()):
        return Choice(is_whole=False, written=touched)
    db.execute(f"DROP TABLE {CHOSEN}")  # reading all is then the quicker way
    return choose_all(reference)
