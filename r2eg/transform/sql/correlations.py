"""core.correlation: which events belong to which entity, and which one each follows."""

from collections.abc import Iterable, Iterator

from r2eg.base.duck import Connection, one_value
from r2eg.transform.plan.model import Definition, Plan
from r2eg.transform.plan.outline import refuse_too_many_rows
from r2eg.transform.sql.entities import Entities
from r2eg.transform.sql.path_joins import pairs_sql
from r2eg.transform.sql.rows import has_event_sql, numbers_sql, union_sql


def correlate(db: Connection, plan: Plan, entities: Entities, pairs: str | None) -> None:
    """`pairs` is what `keep_event_pairs` gave, if that was called."""
    pairs = pairs or _event_pairs_sql(db, plan, entities)
    if plan.reified:
        db.execute(f"CREATE TEMP TABLE direct_pairs AS {pairs}")
        _refuse_exploding_pairs(db, plan, entities)
        pairs = (
            "SELECT entity, event FROM direct_pairs UNION ALL "
            "SELECT DISTINCT reified, event FROM core.member JOIN direct_pairs ON entity = member"
        )
    without_df = [entities.numbers[entity.name] for entity in plan.entities if not entity.df]
    sequence_correlations(db, pairs, without_df)
    for table in ("direct_pairs", "reached", "kept_pairs"):
        db.execute(f"DROP TABLE IF EXISTS {table}")


def keep_event_pairs(db: Connection, plan: Plan, entities: Entities) -> str:
    """A query like `_event_pairs_sql`, which still holds once the events are numbered anew."""
    db.execute(
        "CREATE TEMP TABLE kept_pairs AS SELECT entity, definition, row_n "
        f"FROM ({_event_pairs_sql(db, plan, entities)}) JOIN core.event ON n = event"
    )
    db.execute("DROP TABLE IF EXISTS reached")
    return "SELECT entity, n AS event FROM kept_pairs JOIN core.event USING (definition, row_n)"


def _event_pairs_sql(db: Connection, plan: Plan, entities: Entities) -> str:
    """A query for each `event` and `entity` that belong together, reified entities aside."""
    selects = [select for group in _alike(plan) for select in _correlations_sql(group, entities)]
    pairs = union_sql(selects, "entity BIGINT, event BIGINT")
    if not plan.belongings:
        return pairs
    db.execute(f"CREATE OR REPLACE TEMP TABLE reached AS {pairs}")
    estimate = one_value(
        db,
        "SELECT coalesce(sum(events), 0) FROM owners JOIN "
        "(SELECT entity, count(*) AS events FROM reached GROUP BY entity) ON entity = member",
    )
    refuse_too_many_rows(plan, "Passing events along `belongs_to`", estimate)
    return "FROM reached UNION SELECT owner, event FROM reached JOIN owners ON member = entity"


def find_owners(db: Connection, plan: Plan) -> None:
    """Create `owners`: each `member` with each `owner` that it belongs to, however indirectly."""
    db.execute(
        "CREATE TEMP TABLE owners AS SELECT source AS member, target AS owner FROM core.belongs_to"
    )
    db.execute("CREATE TEMP TABLE newest_owners AS FROM owners")
    total = 0
    # Step by step and not recursively, so that a result too large is refused as it grows.
    while found := one_value(
        db,
        "CREATE OR REPLACE TEMP TABLE newest_owners AS SELECT member, target AS owner "
        "FROM newest_owners JOIN core.belongs_to ON source = owner EXCEPT FROM owners",
    ):
        total += found
        refuse_too_many_rows(plan, "Following `belongs_to`", total)
        db.execute("INSERT INTO owners FROM newest_owners")
    db.execute("DROP TABLE newest_owners")


def sequence_correlations(
    db: Connection,
    pairs: str,
    without_df: Iterable[range] = (),
    qualifiers: str = "NULL::VARCHAR[]",
) -> None:
    """`pairs` is a query for distinct `entity` and `event`. `qualifiers` is SQL over it."""
    has_df = "".join(f" AND entity NOT BETWEEN {r.start} AND {r.stop - 1}" for r in without_df)
    # DuckDB keeps a subquery's order, and runs `OVER ()` at half the cost of `OVER (ORDER BY …)`.
    db.execute(
        "CREATE TABLE core.correlation AS SELECT row_number() OVER () - 1 AS n, entity, event, "
        f"CASE WHEN lag(entity) OVER () = entity{has_df} THEN lag(event) OVER () END AS previous, "
        f"{qualifiers} AS qualifiers "
        f"FROM (SELECT * FROM ({pairs}) ORDER BY entity, event)"
    )


def count_uncorrelated(db: Connection, plan: Plan) -> int:
    loose = [definition for definition in plan.definitions if definition.owner.events_only]
    if not loose:
        return 0
    alone = "n NOT IN (SELECT event FROM core.correlation)"
    return int(one_value(db, f"SELECT count(*) FROM ({_events_sql(loose)}) WHERE {alone}"))


def _alike(plan: Plan) -> Iterable[list[Definition]]:
    """Definitions with one table and the same paths share their joins."""
    groups: dict[tuple[str, ...], list[Definition]] = {}
    for definition in plan.definitions:
        key = (definition.owner.name, *(path.text for path in definition.paths))
        groups.setdefault(key, []).append(definition)
    return groups.values()


def _correlations_sql(group: list[Definition], entities: Entities) -> Iterator[str]:
    owner, events = group[0].owner, _events_sql(group)
    ways: dict[str, list[str]] = {}
    for path in group[0].paths:
        pairs = pairs_sql(path, has_event_sql(group))
        ways.setdefault(path.target.name, []).append(f"SELECT origin, target FROM ({pairs})")
    if owner.name in ways:
        ways[owner.name].append(f"SELECT n, n FROM ({numbers_sql(owner.rows)})")
    elif not owner.events_only:
        own, join = entities.number_sql(owner.name, "row_n")
        yield f"SELECT {own} AS entity, n AS event FROM ({events}){join}"
    for target, selects in ways.items():
        entity, join = entities.number_sql(target, "target")
        yield (
            f"SELECT {entity} AS entity, n AS event "
            f"FROM ({events}) JOIN ({' UNION '.join(selects)}) ON origin = row_n{join}"
        )


def _events_sql(definitions: list[Definition]) -> str:
    positions = ", ".join(str(definition.position) for definition in definitions)
    return f"SELECT n, row_n FROM core.event WHERE definition IN ({positions})"


def _refuse_exploding_pairs(db: Connection, plan: Plan, entities: Entities) -> None:
    for relation in plan.reified:
        numbers = entities.numbers[relation.name]
        estimate = one_value(
            db,
            "SELECT coalesce(sum(events), 0) FROM core.member JOIN "
            "(SELECT entity, count(*) AS events FROM direct_pairs GROUP BY entity) "
            f"ON entity = member WHERE reified BETWEEN {numbers.start} AND {numbers.stop - 1}",
        )
        refuse_too_many_rows(plan, f"Reifying {relation.name!r}", estimate)
