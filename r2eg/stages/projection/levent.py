"""The model of Leander's thesis: an LEvent for each event and correlated entity."""

from r2eg.duck import one_row
from r2eg.graph.identity import PIECE_LENGTH
from r2eg.stages.naming import ROW_PROPERTIES
from r2eg.stages.projection import shared
from r2eg.stages.projection.shared import Projection, moment, text

LEVENT_INDEXES = shared.SHARED_INDEXES
# A join that spills takes over twice as long, so LEvents come in parts. Each part scans all events.
_LEVENTS_IN_A_TABLE = 4_500_000
_MOST_TABLES = 32


def project_levent(projection: Projection) -> None:
    graph, end = projection.graph, projection.end
    shared.add_logs(projection)
    shared.add_entities(
        projection, [text("IDraw", "a.id"), text("IDLog", "l.id || a.id")], ROW_PROPERTIES
    )
    shared.add_events(projection, [])

    count = projection.count("core.correlation")
    projection.reserve("LEvent", count)
    size = max(_LEVENTS_IN_A_TABLE, count // _MOST_TABLES + 1)
    for first in range(0, count or 1, size):
        _add_levents(projection, range(first, min(first + size, count)))
    local, rows = end("LEvent", "c.n"), "core.correlation AS c"
    graph.add_relationships(
        "E_EN",
        rows,
        source=local,
        target=end("Entity", "c.entity"),
        properties=shared.qualifier(projection, "core.correlation"),
        count=count,
    )
    graph.add_relationships("LE_E", rows, source=local, target=end("Event", "c.event"), count=count)
    one_log = projection.count("core.log") == 1
    graph.add_relationships(
        "L_E",
        rows if one_log else f"{rows} JOIN core.event AS e ON e.n = c.event",
        source=end("Log", "0" if one_log else "e.log"),
        target=local,
        count=count,
    )
    following = f"{rows} WHERE previous IS NOT NULL"
    graph.add_relationships("DF", following, source=end("LEvent", "c.n - 1"), target=local)
    shared.add_handovers(projection, f"(SELECT * FROM {following})")
    graph.add_indexes(*LEVENT_INDEXES)


def _add_levents(projection: Projection, numbers: range) -> None:
    part = f"(SELECT * FROM core.correlation WHERE n >= {numbers.start} AND n < {numbers.stop})"
    bounds = f"SELECT coalesce(min(entity), 0), coalesce(max(entity), 0) FROM {part}"
    first, last = one_row(projection.graph.db, bounds)
    entities = (
        f"(SELECT n, type, id, substr(_id, {PIECE_LENGTH + 1}) AS tail FROM core.entity "
        f"WHERE n BETWEEN {first} AND {last})"
    )
    projection.graph.add_nodes(
        "LEvent",
        f"{part} AS c JOIN core.event AS e ON e.n = c.event JOIN {entities} AS a ON a.n = c.entity",
        number=projection.number("LEvent", "c.n"),
        id="e._id || a.tail",
        properties=[
            text("Activity", "e.activity"),
            moment("Start", "e.start_at"),
            moment("End", "e.end_at"),
            text("EntityType", "a.type"),
            text("IDraw", "a.id"),
        ],
        count=len(numbers),
    )
