"""The source's schema as the config shapes it, worked out before any row is read."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import msgspec

from r2eg.base.catalog import LINE_COLUMN, Catalog, Column, Link, Table
from r2eg.base.errors import R2egError, choices
from r2eg.base.notices import Notice
from r2eg.base.quoting.source_sql import with_values
from r2eg.base.values import ValueType
from r2eg.config.checker import Checker
from r2eg.config.faults import Location
from r2eg.config.model import Config, Entity, ForeignKey, TableConfig
from r2eg.config.named_tables import named_tables
from r2eg.config.parameters import parameters_in
from r2eg.sources.base import Source, SourceTable, tables_to_read
from r2eg.sources.statements import withheld
from r2eg.staging.column_recipes import ColumnName, Routes, check_made_columns
from r2eg.staging.personal_columns import PersonalColumns, personal_columns
from r2eg.staging.secrets import Secrets


@dataclass
class SourceLayout:
    catalog: Catalog  # names and keys; types and counts come with staging
    origins: dict[str, SourceTable]
    distinct: dict[str, Entity]  # tables made of another table's distinct values
    routes: Routes = field(default_factory=dict)  # of made columns
    personal: PersonalColumns = field(default_factory=dict)
    # Personal columns whose rows are hashed by the plain values, as stored graphs have them.
    plain_in_ids: set[ColumnName] = field(default_factory=set)
    # Those with `exclude` and `pseudonymise`, whose values no other column may give away.
    excluded_personal: dict[str, SourceTable] = field(default_factory=dict)
    secrets: Secrets = field(default_factory=Secrets)  # known once the plan is resolved
    # About one table each, and worth telling only if that table is read.
    warnings: dict[str, list[Notice]] = field(default_factory=dict)

    def key_of(self, table: Table) -> tuple[str, ...]:
        """What a foreign key refers to, unless it says."""
        origin = self.origins.get(table.name)
        return table.key or (origin.primary_key if origin and origin.query is not None else ())


def lay_out(source: Source, checker: Checker) -> SourceLayout:
    config = checker.config
    in_source = source.tables()
    origins = _choose_tables(source, in_source, checker)
    tables = {name: _shape(origin, source, checker) for name, origin in origins.items()}
    layout = SourceLayout(Catalog(tables, ()), origins, {})
    for name, origin in origins.items():
        layout.warnings[name] = withheld(origin, config.table(name).exclude_columns)
    links = [link for name in origins for link in _links_of(name, layout, checker)]
    for location, entity in enumerate(config.entity):
        if entity.from_table:
            links += _add_distinct_table(("entity", location), entity, layout, checker)
    layout.routes = check_made_columns(tables, links, checker)
    layout.personal, layout.plain_in_ids = personal_columns(
        tables, links, origins | in_source, checker
    )
    layout.excluded_personal = {
        name: table
        for name, table in in_source.items()
        if name not in origins and config.table(name).pseudonymise and not config.table(name).sql
    }
    settings = {name: text for name in tables if (text := staging_settings(config, name))}
    layout.catalog = Catalog(tables, tuple(links), settings)
    return layout


def staging_settings(config: Config, table: str) -> str:
    """All that the config says about how one table is staged; empty if it says nothing."""
    for entity in config.entity:
        if entity.from_table and entity.label == table:
            made_of = (entity.from_table, entity.id_column, entity.when, entity.attributes)
            return json.dumps([*msgspec.to_builtins(made_of), config.log.column], sort_keys=True)
    written = replace(config.table(table), changed_column=None, lookback=None, append_only=False)
    if written == TableConfig():
        return ""
    settings = msgspec.to_builtins(written)
    settings["parameters"] = [
        *parameters_in(f"{written.sql} {written.where}", config.parameters).items()
    ]
    return json.dumps(_without_defaults(settings), sort_keys=True)


def any_row_link_name(entity: Entity) -> str:
    """Names the link that ignores a `from_table` entity's condition."""
    return ",".join(entity.id_column) + (" in any row" if entity.when else "")


def _without_defaults(value: object) -> object:
    """So that a key added by a later release does not change a stored fingerprint."""
    if isinstance(value, dict):
        pruned = {key: _without_defaults(inner) for key, inner in value.items()}
        return {key: inner for key, inner in pruned.items() if inner}
    return [_without_defaults(item) for item in value] if isinstance(value, list | tuple) else value


def _choose_tables(
    source: Source, found: dict[str, SourceTable], checker: Checker
) -> dict[str, SourceTable]:
    config = checker.config
    read = tables_to_read(found, {n for n in named_tables(config) if not config.table(n).exclude})
    chosen = {name: table for name, table in found.items() if name in read}
    for name, settings in config.tables.items():
        if settings.exclude and (name in found or settings.sql):
            chosen.pop(name, None)
        elif settings.sql:
            try:
                chosen[name] = _described(source, config, name, found.get(name))
            except R2egError as error:
                checker.fault(("tables", name, "sql"), str(error))
                checker.unreadable_tables.add(name)
                chosen.pop(name, None)
        elif name not in found:
            checker.fault(("tables", name), f"There is no table {name!r}. {choices(name, found)}")
    return {n: replace(t, encoding=config.table(n).csv.encoding) for n, t in chosen.items()}


def _described(
    source: Source, config: Config, name: str, replaced: SourceTable | None
) -> SourceTable:
    """A query. One that replaces a table keeps its keys, where their columns are still there."""
    table = source.describe_query(name, source_sql(config, name, "sql", source.dialect) or "")
    if replaced is None:
        return table
    names = {column.name for column in table.columns}
    return replace(
        table,
        primary_key=replaced.primary_key if names.issuperset(replaced.primary_key) else (),
        foreign_keys=tuple(key for key in replaced.foreign_keys if names.issuperset(key.columns)),
    )


def source_sql(
    config: Config, table: str, key: Literal["sql", "where"], dialect: str
) -> str | None:
    """What the config has under that key, with the values of its parameters."""
    text = getattr(config.table(table), key)
    try:
        return with_values(text, dialect, config.parameters) if text else None
    except ValueError as error:
        raise R2egError(f"Cannot use the `{key}` of table {table!r}: {error}.") from None


def refuse_hidden_keys(layout: SourceLayout, config: Config) -> None:
    """The direct graph would lack relationships, and nothing in the config would show it."""
    for name, table in layout.origins.items():
        is_told = config.has_key("tables", name, "foreign_keys")
        if table.hidden_keys and len(layout.origins) > 1 and not is_told:
            raise R2egError(
                f"{name!r} is granted to this user by column, so the server hides its foreign "
                f"keys. Its indexes allow for one on {', '.join(table.hidden_keys)}. List them "
                f"in the config as tables.{name}.foreign_keys, which may be [], or have SELECT "
                "granted on the whole table."
            )


def _shape(origin: SourceTable, source: Source, checker: Checker) -> Table:
    name = origin.name
    settings = checker.config.table(name)
    location: Location = ("tables", name)
    checker.denied_columns |= {(name, column) for column in origin.denied_columns}
    excluded = (
        column for column in settings.exclude_columns if column not in origin.denied_columns
    )
    checker.has_columns((*location, "exclude_columns"), Table(name, origin.columns), excluded)
    kept = Table(name, tuple(c for c in origin.columns if c.name not in settings.exclude_columns))
    checker.has_columns((*location, "changed_column"), kept, [settings.changed_column])
    if not settings.changed_column and (settings.append_only or settings.lookback is not None):
        checker.fault(location, "`lookback` and `append_only` need a `changed_column`.")
    for column in settings.made_columns.keys() & kept.column_names:
        checker.fault(
            (*location, "made_columns", column), f"{name!r} has this column. Take a new name."
        )
    kept = Table(name, (*kept.columns, *map(Column, settings.made_columns)))
    made = []
    for column, rule in settings.times.items():
        where = (*location, "times", column)
        checker.columns((*where, "from") if rule.sources else where, kept, rule.sources or [column])
        checker.timezone((*where, "timezone"), rule.timezone)
        if column not in kept.column_names:
            made.append(Column(column))
    table = Table(name, (*kept.columns, *made))

    checker.columns((*location, "keep_plain"), table, settings.keep_plain)
    checker.has_columns((*location, "types"), table, settings.types)
    for column in sorted(settings.types.keys() & settings.times):
        checker.fault((*location, "types", column), "It is under `times` too. Keep one of them.")
    checker.columns((*location, "key"), table, settings.key)
    candidates = [settings.key, origin.primary_key, entity_key(checker.config, name)]
    if origin.query is not None:  # its rows keep the `_id`s that they had with no primary key
        of_things = any(not entity.events_only for entity in checker.config.entities_of(name))
        candidates = [candidates[0], candidates[2], origin.primary_key if of_things else ()]
    names = set(table.column_names)
    key = next((key for key in candidates if key and names.issuperset(key)), ())
    if source.has_row_order and not key and LINE_COLUMN not in names:
        return Table(name, (*table.columns, Column(LINE_COLUMN, ValueType.INTEGER)))
    return replace(table, key=key)


def entity_key(config: Config, table: str) -> tuple[str, ...]:
    """The `id_column` of an entity that takes the whole table."""
    whole = (e for e in config.entities_of(table) if not (e.from_table or e.when))
    return next((entity.id_column for entity in whole if entity.id_column), ())


def _links_of(child: str, layout: SourceLayout, checker: Checker) -> list[Link]:
    configured: dict[tuple[str, str, str], Link] = {}
    for number, key in enumerate(checker.config.table(child).foreign_keys):
        location: Location = ("tables", child, "foreign_keys", number)
        link = _configured_link(location, child, key, layout, checker)
        if link and configured.setdefault(link.identity, link) is not link:
            checker.fault(
                location, f"Another key to {link.parent!r} is named {link.name!r}. Set its `name`."
            )
    # A configured key takes the place of a declared one over the same columns.
    replaced = {(link.columns, link.parent) for link in configured.values()}
    parents = {link.parent for link in configured.values()}
    links = configured
    for link in _declared_links(child, layout, checker.config):
        if (link.columns, link.parent) in replaced or (link.inherited and link.parent in parents):
            continue
        if links.setdefault(link.identity, link) != link:  # to other columns of the same parent
            other = replace(link, name=f"{link.name}={','.join(link.referenced_columns)}")
            links[other.identity] = other
    return list(links.values())


def _declared_links(child: str, layout: SourceLayout, config: Config) -> Iterator[Link]:
    tables = layout.catalog.tables
    for key in layout.origins[child].foreign_keys:
        parent = tables.get(key.references)
        referenced = key.referenced_columns or (layout.key_of(parent) if parent else ())
        name, inherited = ",".join(key.columns), layout.origins[child].query is not None
        link = Link(name, child, key.columns, key.references, referenced, inherited=inherited)
        left_out = (
            config.table(key.references).exclude
            or set(key.columns) & set(config.table(child).exclude_columns)
            or set(referenced) & set(config.table(key.references).exclude_columns)
        )
        if left_out:
            continue
        if parent is None:
            problem = "is not among the tables read"
        elif len(referenced) != len(key.columns) or set(referenced) - set(parent.column_names):
            problem = "has no matching key"
        else:
            yield link
            continue
        message = (
            f"{child}[{link.name}] refers to {key.references}, which {problem}: it gives no links."
        )
        layout.warnings.setdefault(child, []).append(
            Notice("unusable key", message, f"{child}[{link.name}]")
        )


def _configured_link(
    location: Location, child: str, key: ForeignKey, layout: SourceLayout, checker: Checker
) -> Link | None:
    tables = layout.catalog.tables
    fits = checker.columns((*location, "columns"), tables[child], key.columns)
    fits &= checker.condition(location, tables[child], key.when)
    parent = checker.table((*location, "references"), key.references, tables)
    if parent is None:
        return None
    referenced = key.referenced_columns or layout.key_of(parent)
    fits &= checker.columns((*location, "referenced_columns"), parent, referenced)
    if fits and len(referenced) != len(key.columns):
        checker.fault(
            location,
            f"{list(key.columns)} cannot refer to {list(referenced) or 'a table with no key'}. "
            f"List as many `referenced_columns` of {parent.name!r} as there are `columns`.",
        )
    # Kept even if faulty, so that paths along it are not blamed as well.
    name = key.name or ",".join(key.columns)
    return Link(
        name,
        child,
        key.columns,
        parent.name,
        referenced,
        key.when,
        parent_when=key.parent_when,
        null_values=key.null_values,
        ignore_leading_zeros=key.ignore_leading_zeros,
    )


def _add_distinct_table(
    location: Location, entity: Entity, layout: SourceLayout, checker: Checker
) -> list[Link]:
    tables = layout.catalog.tables
    flat = checker.table((*location, "from_table"), entity.from_table or "", tables)
    if not entity.id_column:
        checker.fault(location, "`from_table` needs an `id_column`: the one that holds the ids.")
    if entity.label in tables:
        checker.fault(
            (*location, "label"), f"{entity.label!r} is a table already. Take a new name."
        )
        return []
    if flat is None or not entity.id_column:
        checker.unreadable_tables.add(entity.label)
        return []
    checker.columns((*location, "id_column"), flat, entity.id_column)
    checker.condition(location, flat, entity.when)
    checker.columns((*location, "attributes"), flat, entity.attributes or ())
    # Logs share no entities, so the log is part of the key.
    log = [checker.config.log.column] if checker.config.log.column else []
    key = tuple(dict.fromkeys([*log, *entity.id_column]))
    names = dict.fromkeys([*key, *(entity.attributes or ())])
    tables[entity.label] = Table(entity.label, tuple(Column(name) for name in names), key)
    layout.distinct[entity.label] = entity
    own = Link(",".join(entity.id_column), flat.name, key, entity.label, key, entity.when)
    if not entity.when:
        return [own]
    return [own, replace(own, name=any_row_link_name(entity), when={}, named_only=True)]
