"""core.correlation and core.relation, from a log's links: each once, with all its qualifiers."""

from r2eg.duck import one_row, one_value
from r2eg.stages.logs.context import Context
from r2eg.stages.sql.correlations import sequence_correlations
from r2eg.values import LIST_SEPARATOR

_SEPARATOR = f"chr({ord(LIST_SEPARATOR)})"
_QUALIFIER = f"replace(qualifier, {_SEPARATOR}, '␟')"
_QUALIFIERS = f"list_sort(list_distinct(list({_QUALIFIER}) FILTER (qualifier <> '')))"


def create_links(context: Context) -> None:
    db = context.db
    _count_faults(context, "raw_event_link", "event", "core.event")
    _count_faults(context, "raw_object_link", "object", "core.object")
    if context.raw.is_xes:
        pairs = "SELECT o.n AS entity, e.n AS event FROM core.event e JOIN core.object o USING (id)"
    else:
        pairs = (
            f"SELECT o.n AS entity, e.n AS event, {_QUALIFIERS} AS qualifiers FROM raw_event_link "
            "JOIN core.event AS e ON e.id = source JOIN core.object AS o ON o.id = target "
            "GROUP BY o.n, e.n"
        )
    sequence_correlations(db, pairs, qualified=not context.raw.is_xes)
    db.execute(
        "CREATE TABLE core.relation AS SELECT a.n AS source, b.n AS target, "
        f"a.type || '-' || b.type AS type, {_QUALIFIERS} AS qualifiers FROM raw_object_link "
        "JOIN core.object AS a ON a.id = source JOIN core.object AS b ON b.id = target "
        "GROUP BY a.n, b.n, a.type, b.type"
    )
    db.execute(
        "CREATE VIEW core.member AS SELECT 0::BIGINT AS reified, 0::BIGINT AS member WHERE false"
    )


def _count_faults(context: Context, links: str, noun: str, sources: str) -> None:
    if not one_value(context.db, f"SELECT count(*) FROM {links}"):
        return
    from_nothing, source, to_nothing, target, separated = one_row(
        context.db,
        "SELECT count(*) FILTER (a.id IS NULL), arg_min(source, link.turn) FILTER (a.id IS NULL), "
        "count(a.id) FILTER (b.id IS NULL), "
        "arg_min(target, link.turn) FILTER (a.id IS NOT NULL AND b.id IS NULL), "
        f"count(*) FILTER (contains(qualifier, {_SEPARATOR})) FROM {links} AS link "
        f"LEFT JOIN {sources} AS a ON a.id = source LEFT JOIN core.object AS b ON b.id = target",
    )
    context.warn(from_nothing, "link", f"from a missing {noun} left out, such as from {source!r}.")
    context.warn(
        to_nothing, "link", f"from an {noun} to a missing object left out, such as to {target!r}."
    )
    context.warn(
        separated, "qualifier", "with the character U+001F, which no list can hold: written as ␟."
    )
