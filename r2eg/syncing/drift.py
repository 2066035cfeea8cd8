"""Properties that a build has gained, lost or retyped since the last run."""

from r2eg.base.duck import Connection, one_value
from r2eg.base.errors import shown
from r2eg.base.notices import Notice
from r2eg.base.quoting import cypher
from r2eg.base.values import ValueType
from r2eg.graph.manifest import Manifest
from r2eg.graph.schema import ENTITY, EVENT
from r2eg.graph.tables import NodeTable, Property
from r2eg.server.client.connection import Server
from r2eg.server.ledger import Entry
from r2eg.syncing.subgraph import Subgraph

_MOST_NAMED = 5
_TYPE_NAMES = {ValueType.TEXT: "text", ValueType.INTEGER: "integer", ValueType.FLOAT: "float"}


def drift_of(server: Server, db: Connection, subgraph: Subgraph, previous: Entry) -> list[Notice]:
    """Where the ledger has no types, as from an older r2eg, only new names on a label show."""
    found = []
    for table in subgraph.nodes:
        if not table.holds or previous.model != subgraph.entry.model:
            continue
        before = previous.property_types.get(table.title)
        if before is None and (previous.property_types or table.label not in previous.nodes):
            continue
        known = previous.footprint.nodes.get(table.label, ()) if before is None else before
        names = [item.name for item in table.properties]
        changes = [f"{name!r} is new" for name in names if name not in known]
        changes += [f"{name!r} is gone" for name in before or () if name not in names]
        changes += [
            f"{item.name!r} was {_named(old)} and is now {_named(item.type)}"
            for item in table.properties
            if (old := (before or {}).get(item.name, item.type)) != item.type
            and _has_values_on_both_sides(server, db, subgraph, table, item)
        ]
        if changes:
            message = f"The properties of {table.title} have changed: {'; '.join(changes)}."
            found.append(Notice("changed properties", message))
    return list(dict.fromkeys(found))


def retyped_by_values(
    server: Server, db: Connection, manifest: Manifest, subgraph: Subgraph, previous: Entry
) -> str | None:
    """Properties that a value turned from a number, a time or text into another of these.

    A saved query would then find nothing, and no error.
    """
    if previous.model != subgraph.entry.model:  # a column's name can be the other model's own
        return None
    causes = []
    for table in subgraph.nodes:
        before = previous.property_types.get(table.title, {})
        for item in table.properties:
            old = before.get(item.name, item.type)
            if _family(old) == _family(item.type):
                continue
            cure = _cure(manifest, previous, table, item, old)
            if cure and _has_values_on_both_sides(server, db, subgraph, table, item):
                evidence = _evidence(server, db, subgraph, table, item, old)
                causes.append(
                    f"In {table.title}, {item.name!r} was {_family(old)} and would be "
                    f"{_family(item.type)}{evidence}. {cure}"
                )
    return " ".join(list(dict.fromkeys(causes))[:_MOST_NAMED]) or None


def _family(value_type: ValueType) -> str:
    if value_type.is_number:
        return "a number"
    if value_type.is_moment:
        return "a time"
    return "text" if value_type is ValueType.TEXT else f"of the type {value_type}"


def _cure(
    manifest: Manifest, previous: Entry, table: NodeTable, item: Property, old: ValueType
) -> str | None:
    """None if the source's schema or the config chose the new type."""
    if manifest.catalog is None:
        return "Correct the log file."
    origin = _source_table(manifest, table)
    renamed = (each.name for each in manifest.renames if each.renamed == item.name)
    inferred = manifest.inferred_types.get(origin, [])
    column = next((name for name in (item.name, *renamed) if name in inferred), None)
    if column is None:
        return None
    if not (old.is_moment or item.type.is_moment):
        return f"Correct the source, or set the type of {column!r} in tables.{origin}.types."
    is_declared = manifest.catalog.tables[origin].column(column).declared_time
    if previous.config_digest != manifest.config_digest and not is_declared:
        return None  # text is read as a time only while an event needs it
    return f"Correct the source, or set {column!r} in tables.{origin}.times or .types."


def _source_table(manifest: Manifest, table: NodeTable) -> str:
    if table.is_source or not (manifest.outline and manifest.source_counts):
        return table.holds
    entries = {each.title: each.table for each in manifest.outline.definitions}
    entry = entries.get(table.holds, "") if table.label == EVENT else table.holds
    return manifest.source_counts.tables.get(entry, "")


def _evidence(
    server: Server,
    db: Connection,
    subgraph: Subgraph,
    table: NodeTable,
    item: Property,
    old: ValueType,
) -> str:
    """The value that makes the column text: in the build, or until now on the server."""
    if item.type is ValueType.TEXT:
        value = _least_fit(db, f"(SELECT {item.sql} AS value FROM {table.view})", old)
        return f", for the value {shown(value)}"
    if old is not ValueType.TEXT:
        return ""
    rows = server.read(
        f"{_held_values(subgraph, table, item)} RETURN DISTINCT "
        f"toStringOrNull(x.{cypher.name(item.name)}) AS value",
        holds=table.holds,
    )
    db.execute(
        "CREATE OR REPLACE TEMP TABLE held_values AS SELECT unnest(?::VARCHAR[]) AS value",
        [[row["value"] for row in rows]],
    )
    return f", now that the value {shown(_least_fit(db, 'held_values', item.type))} is gone"


def _least_fit(db: Connection, values: str, wanted: ValueType) -> str:
    """One that is of no such type, else one with a leading zero, else the longest."""
    cast = "DOUBLE" if wanted.is_number else wanted.duckdb
    return str(
        one_value(
            db,
            f"SELECT value FROM {values} WHERE value NOTNULL ORDER BY "
            f"try_cast(value AS {cast}) NOTNULL, regexp_matches(value, '\\d') AND NOT "
            "regexp_matches(value, '^0\\d'), length(value) DESC, value LIMIT 1",
        )
    )


def _named(value_type: ValueType) -> str:
    return _TYPE_NAMES.get(value_type, value_type.value)


def _has_values_on_both_sides(
    server: Server, db: Connection, subgraph: Subgraph, table: NodeTable, item: Property
) -> bool:
    """A column that is all NULL has a type only in name."""
    return bool(one_value(db, f"SELECT count({item.sql}) FROM {table.view}")) and bool(
        server.read(f"{_held_values(subgraph, table, item)} RETURN 1 LIMIT 1", holds=table.holds)
    )


def _held_values(subgraph: Subgraph, table: NodeTable, item: Property) -> str:
    """Binds `x` to the nodes that have the property. It takes the parameter `holds`."""
    of_type = " AND x.EntityType = $holds" if table.label == ENTITY else ""
    return (
        f"{subgraph.match_nodes(table.label)}{of_type} AND x.{cypher.name(item.name)} IS NOT NULL"
    )
