"""Cutting two inventories down to what may differ, by one row for each event."""

from collections.abc import Iterator
from contextlib import contextmanager

from r2eg.base.duck import Connection
from r2eg.syncing.inventory import Inventory
from r2eg.syncing.traces import Traces

_EVENTS = "paired_events"  # held, wanted: their numbers; differs
_SPELLED = "spelled_events"  # those of them that differ, or that one which differs follows
_COMPARED = ("log_id", "activity", "start_at", "end_at", "places")


@contextmanager
def narrowed(
    db: Connection, held: Inventory, wanted: Inventory
) -> Iterator[tuple[Inventory, Inventory]]:
    """Two inventories with the same difference, which lack the LEvents of unchanged events.

    If DuckDB's `hash` has changed since `held` was made, all events differ. That costs only time.
    """
    if not (held.traces and wanted.traces):
        yield held, wanted
        return
    differs = " OR ".join(f"h.{name} IS DISTINCT FROM w.{name}" for name in _COMPARED)
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {_EVENTS} AS SELECT h.n AS held, w.n AS wanted, "
        f"{differs} AS differs FROM {held.traces.file('events')} AS h "
        f"FULL JOIN {wanted.traces.file('events')} AS w USING (_id)"
    )
    sides = {"held": held.traces, "wanted": wanted.traces}
    for side, traces in sides.items():
        db.execute(
            f"CREATE OR REPLACE TEMP TABLE {side}_traces AS FROM {traces.file('traces')} "
            f"WHERE event IN (SELECT {side} FROM {_EVENTS} WHERE differs)"
        )
    # A DF needs both its ends, and a node that only one side had would seem to come or go.
    is_followed = " OR ".join(f"{side} IN (SELECT previous FROM {side}_traces)" for side in sides)
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {_SPELLED} AS FROM {_EVENTS} WHERE differs OR {is_followed}"
    )
    yield _part(db, held, held.traces, "held"), _part(db, wanted, wanted.traces, "wanted")
    parts = (f"{side}_{kind}" for side in sides for kind in ("traces", "levents", "links"))
    for table in (_EVENTS, _SPELLED, *parts):
        db.execute(f"DROP TABLE {table}")


def _part(db: Connection, whole: Inventory, traces: Traces, side: str) -> Inventory:
    changed = f"{side}_traces"
    spelled = f"event IN (SELECT {side} FROM {_SPELLED})"
    levents = traces.nodes(spelled, digested=f"t.n IN (SELECT n FROM {changed})")
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE {side}_levents AS {levents}; "
        f"CREATE OR REPLACE TEMP TABLE {side}_links AS FROM {whole.listed_relationships} "
        f"UNION ALL {traces.relationships(changed)}"
    )
    return Inventory(f"(FROM {whole.listed_nodes} UNION ALL FROM {side}_levents)", f"{side}_links")
