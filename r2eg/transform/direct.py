"""Stage 1: a node for each row, and a relationship for each foreign-key match."""

from r2eg.base.catalog import NO_ROWS, Catalog
from r2eg.base.quoting.sql import literal
from r2eg.base.values import ValueType
from r2eg.graph.builder import GraphBuilder
from r2eg.graph.tables import Index, Property
from r2eg.transform.names import Names

KEY_PROPERTY = "key"
# Each takes Neo4j a moment however small its table, so only the largest tables get one at once.
_MOST_CONSTRAINTS = 100


def add_direct_graph(graph: GraphBuilder, catalog: Catalog, names: Names) -> None:
    first = {}
    for table in catalog.tables.values():
        first[table.name] = graph.reserve(table.rows)
        label = names.label(table.name)
        renamed = names.properties(table.name, table.column_names)
        properties = [Property(renamed[c.name], c.type, c.sql) for c in table.columns]
        if table.sql == NO_ROWS:
            graph.add_empty_source_table(label, properties, table.name)
            continue
        graph.add_nodes(
            label,
            table.sql,
            number=f"{first[table.name]} + n",
            id="hash",
            properties=properties,
            count=table.rows,
            holds=table.name,
            is_source=True,
        )
    filled = sorted((t for t in catalog.tables.values() if t.rows), key=lambda t: -t.rows)
    graph.add_indexes(
        *(Index(names.label(t.name), ("_id",), unique=True) for t in filled[:_MOST_CONSTRAINTS])
    )
    for link in catalog.links:
        graph.add_relationships(
            names.relationship_type(link),
            link.sql,
            source=(names.label(link.child), f"{first[link.child]} + child"),
            target=(names.label(link.parent), f"{first[link.parent]} + parent"),
            properties=[Property(KEY_PROPERTY, ValueType.TEXT, literal(link.name))],
            identity=(KEY_PROPERTY,),
            count=link.matches,
            is_source=True,
        )
