"""The model of Leander's thesis: an LEvent for each event and correlated entity."""

from r2eg.graph.identity import PIECE_LENGTH
from r2eg.stages.naming import ROW_PROPERTIES
from r2eg.stages.projection import shared
from r2eg.stages.projection.shared import Projection, moment, text

LEVENT_INDEXES = shared.SHARED_INDEXES


def project_levent(projection: Projection) -> None:
    graph, end = projection.graph, projection.end
    shared.add_logs(projection)
    shared.add_entities(
        projection, [text("IDraw", "a.id"), text("IDLog", "l.id || a.id")], ROW_PROPERTIES
    )
    shared.add_events(projection, [])

    count = projection.count("core.correlation")
    projection.reserve("LEvent", count)
    with_event = "core.correlation AS c JOIN core.event AS e ON e.n = c.event"
    # Cut before the join, where there are fewer rows.
    entities = f"(SELECT n, type, id, substr(_id, {PIECE_LENGTH + 1}) AS tail FROM core.entity)"
    graph.add_nodes(
        "LEvent",
        f"{with_event} JOIN {entities} AS a ON a.n = c.entity",
        number=projection.number("LEvent", "c.n"),
        id="e._id || a.tail",
        properties=[
            text("Activity", "e.activity"),
            moment("Start", "e.start_at"),
            moment("End", "e.end_at"),
            text("EntityType", "a.type"),
            text("IDraw", "a.id"),
        ],
        count=count,
    )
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
        rows if one_log else with_event,
        source=end("Log", "0" if one_log else "e.log"),
        target=local,
        count=count,
    )
    following = f"{rows} WHERE previous IS NOT NULL"
    graph.add_relationships("DF", following, source=end("LEvent", "c.n - 1"), target=local)
    shared.add_handovers(projection, f"(SELECT * FROM {following})")
    graph.add_indexes(*LEVENT_INDEXES)
