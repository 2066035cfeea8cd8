"""Log, Entity, Class and Event nodes."""

from r2eg.catalog import Column, Table
from r2eg.config.activity import NO_VALUE
from r2eg.graph.identity import value_id
from r2eg.quoting.cypher import literal
from r2eg.stages.cypher.rows import Rows, joined_text, properties
from r2eg.stages.cypher.run import Derivation
from r2eg.stages.naming import EKG_ENTITY_PROPERTIES, EVENT_PROPERTIES, ROW_PROPERTIES
from r2eg.stages.plan.model import Definition, EntityPlan, Plan, RelationPlan
from r2eg.stages.plan.outline import class_type
from r2eg.stages.plan.resolve import ACTIVITY

VALUES_OF_A_CORRELATION = 10


def create_logs(run: Derivation) -> None:
    plan = run.plan
    run.logs = {} if plan.has_log_column else {plan.log: plan.prefix}
    for entry in plan.entries:
        if entry.log_column:
            rows = run.rows.match("r", entry.table)
            for row in run.read(f"{rows} RETURN DISTINCT {run.rows.log_name('r', entry)} AS id"):
                run.logs[row["id"]] = value_id(plan.prefix, "Log", row["id"])
    _create(run, "Log", [{"_id": id, "ID": name} for name, id in run.logs.items()])


def create_classes(run: Derivation) -> None:
    run.classes = []
    for names in run.plan.classes:
        kind, ids = class_type(names), {}
        for definition in run.plan.definitions:
            for row in run.read(
                f"{_event_rows(run.rows, definition)} "
                f"RETURN DISTINCT {_class_text(run.rows, names, definition)} AS id"
            ):
                ids[row["id"]] = value_id(run.plan.prefix, kind, row["id"])
        run.classes.append(ids)
        _create(run, "Class", [{"_id": id, "Type": kind, "ID": text} for text, id in ids.items()])


def create_entities(run: Derivation, entity: EntityPlan) -> None:
    """Where a row is an entity with just its own event, that is made and correlated here too."""
    rows = run.rows
    values = entity_values(run, entity)
    size = len(values)
    change = (
        f"WITH {rows.key_text('r', entity)} AS id, {rows.log_name('r', entity)} AS log "
        f"CREATE (entity:Entity {properties(values)})"
    )
    has_event = "false"
    if definition := sole_definition(run.plan, entity):
        has_event = rows.has_event("r", [definition])
        size += len(event_values(run, definition)) + VALUES_OF_A_CORRELATION
        change += f" WITH entity WHERE {has_event} {_with_own_correlation(run, definition)}"
    done = run.in_batches(
        rows.match("r", entity.table),
        f"(r) {{ {change} }}",
        values_a_row=size,
        result=f"count(*) AS entities, count(CASE WHEN {has_event} THEN 1 END) AS events",
        key="r._id",
    )
    run.nodes["Entity"] += done["entities"]
    if definition:
        _count_events(run, definition, done["events"])
        count_correlations(run, done["events"], 0)


def sole_definition(plan: Plan, entity: EntityPlan) -> Definition | None:
    """The definition of an entity's own event, if it can have no other."""
    definitions = [d for d in plan.definitions if entity.name in d.related]
    if len(definitions) != 1 or any(p.target.name == entity.name for p in definitions[0].paths):
        return None
    return definitions[0]


def create_pairs(run: Derivation, relation: RelationPlan) -> int:
    """The entities of a reified relation. Returns how many there are."""
    rows, path = run.rows, relation.path
    first, second = run.plan.entry(path.origin), run.plan.entry(path.target)
    values = _own_entity_values(run, relation.name, f"$prefix + '{relation.piece}' + x._id + y._id")
    pair_id = joined_text([rows.key_text("x", first), rows.key_text("y", second)])
    done = run.in_batches(
        pairs_of(rows, relation),
        f"(x, y) {{ WITH {pair_id} AS id, {rows.log_name('x', first)} AS log "
        f"CREATE (pair:Entity {properties(values)}) "
        "WITH pair UNWIND range(0, CASE WHEN x = y THEN 0 ELSE 1 END) AS side "
        "MATCH (member:Entity {_id: $prefix + [x._id, y._id][side]}) "
        "CREATE (pair)-[:DERIVED]->(member) }",
        values_a_row=20,
        result="count(*) AS pairs, sum(CASE WHEN x = y THEN 1 ELSE 2 END) AS members",
    )
    run.nodes["Entity"] += done["pairs"]
    run.relationships["DERIVED"] += done["members"]
    return int(done["pairs"])


def pairs_of(rows: Rows, relation: RelationPlan, only: str = "true") -> str:
    """Binds `x` and `y` to each related pair of rows."""
    path = relation.path
    walk = rows.walk("x", path.steps, "y")
    return f"{rows.match('x', path.origin)} AND {only} CALL (x) {{ {walk} }}"


def create_events(run: Derivation, definition: Definition) -> None:
    done = run.in_batches(
        _event_rows(run.rows, definition),
        f"(r) {{ {_event(run, definition)} }}",
        values_a_row=len(event_values(run, definition)) + 5,
        key="r._id",
    )
    _count_events(run, definition, done["done"])


def correlation(run: Derivation, local_id: str, activity: str, start: str, end: str) -> str:
    """Over `event` and `entity`. In `levent` it needs `log` too, and binds `local`."""
    if run.model == "ekg":
        return "CREATE (event)-[:CORR]->(entity)"
    return (
        f"CREATE (local:LEvent {{_id: {local_id}, Activity: {activity}, Start: {start}, "
        f"End: {end}, EntityType: entity.EntityType, IDraw: entity.IDraw}}), "
        "(local)-[:E_EN]->(entity), (local)-[:LE_E]->(event), (log)-[:L_E]->(local)"
    )


def count_correlations(run: Derivation, correlations: int, edges: int) -> None:
    if run.model == "ekg":
        run.relationships.update(CORR=correlations, DF=edges)
    else:
        run.nodes.update(LEvent=correlations)
        run.relationships.update(E_EN=correlations, LE_E=correlations, L_E=correlations, DF=edges)


def _event(run: Derivation, definition: Definition) -> str:
    found, links = "", ""
    if run.model == "ekg":
        found = _log_of(run, definition)
        links = ", (log)-[:HAS]->(event)"
        for place, names in enumerate(run.plan.classes):
            text = _class_text(run.rows, names, definition)
            found += f" WITH * MATCH (class{place}:Class {{_id: $classes[{place}][{text}]}})"
            links += f", (event)-[:OBSERVED]->(class{place})"
    return f"{found} CREATE (event:Event {properties(event_values(run, definition))}){links}"


def _with_own_correlation(run: Derivation, definition: Definition) -> str:
    rows, table = run.rows, definition.owner.table
    return " ".join(
        (
            "" if run.model == "ekg" else _log_of(run, definition),
            _event(run, definition),
            correlation(
                run,
                f"$prefix + '{definition.piece}' + r._id + r._id",
                rows.activity("r", definition),
                rows.utc("r", table, definition.start),
                rows.utc("r", table, definition.end or definition.start),
            ),
        )
    )


def _log_of(run: Derivation, definition: Definition) -> str:
    return f"MATCH (log:Log {{_id: $logs[{run.rows.log_name('r', definition.owner)}]}})"


def _count_events(run: Derivation, definition: Definition, count: int) -> None:
    run.events[definition.position] = count
    run.nodes["Event"] += count
    if run.model == "ekg":
        run.relationships.update(HAS=count, OBSERVED=count * len(run.plan.classes))


def entity_values(run: Derivation, entity: EntityPlan) -> dict[str, str]:
    own = EKG_ENTITY_PROPERTIES if run.model == "ekg" else ROW_PROPERTIES
    attributes = _attributes(run.rows, entity.table, entity.attributes, own, "Entity")
    return _own_entity_values(run, entity.name, "$prefix + r._id") | attributes


def event_values(run: Derivation, definition: Definition) -> dict[str, str]:
    rows, table = run.rows, definition.owner.table
    values = {"_id": f"$prefix + '{definition.piece}' + r._id"}
    if run.model == "ekg":
        values |= {
            "Activity": rows.activity("r", definition),
            "timestamp": rows.utc("r", table, definition.start),
            "End": rows.utc("r", table, definition.end or definition.start),
        }
    return values | _attributes(rows, table, definition.attributes, EVENT_PROPERTIES, "Event")


def _create(run: Derivation, label: str, nodes: list[dict[str, str]]) -> None:
    change = f"UNWIND $rows AS values CREATE (n:{label}) SET n = values"
    run.nodes[label] += run.write_rows(change, nodes)


def _own_entity_values(run: Derivation, entity_type: str, node_id: str) -> dict[str, str]:
    """Over the variables `id` and `log`."""
    kind = literal(entity_type)
    ids = {"ID": "id"} if run.model == "ekg" else {"IDraw": "id", "IDLog": "log + id"}
    return {"_id": node_id, "EntityType": kind, **ids, "uID": f"{kind} + log + id", "Log": "log"}


def _attributes(
    rows: Rows, table: Table, columns: tuple[Column, ...], own: frozenset[str], on: str
) -> dict[str, str]:
    renamed = rows.names.properties(table.name, (column.name for column in columns), own, on)
    return {renamed[column.name]: rows.value("r", table, column) for column in columns}


def _event_rows(rows: Rows, definition: Definition) -> str:
    return f"{rows.match('r', definition.owner.table)} AND {rows.has_event('r', [definition])}"


def _class_text(rows: Rows, names: tuple[str, ...], definition: Definition) -> str:
    table = definition.owner.table
    texts = {c.name: rows.text("r", table, c) for c in definition.attributes if c.name in names}
    texts[ACTIVITY] = rows.activity("r", definition)
    return joined_text([f"coalesce({texts.get(n, 'null')}, '{NO_VALUE}')" for n in names], "+")
