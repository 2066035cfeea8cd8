"""Resolving one entry of the config's `entity`, with its history."""

from collections.abc import Iterable

from r2eg.catalog import LINE_COLUMN, Catalog, Column, Table
from r2eg.config.checking import Checker
from r2eg.config.faults import Place
from r2eg.config.model import Entity, History
from r2eg.errors import choices
from r2eg.stages.plan.model import EntityPlan, HistoryPlan


def known_columns(
    place: Place, table: Table, names: Iterable[str | None], checker: Checker
) -> tuple[Column, ...]:
    """The named columns; those that are missing are reported and left out."""
    wanted = list(dict.fromkeys(names))
    checker.columns(place, table, wanted)
    by_name = {column.name: column for column in table.columns}
    return tuple(by_name[name] for name in wanted if name in by_name)


def resolve_entity(
    position: int, entity: Entity, catalog: Catalog, checker: Checker
) -> EntityPlan | None:
    place: Place = ("entity", position)
    table = checker.table((*place, "label"), entity.label, catalog.tables)
    _check_settings_agree(place, entity, checker)
    if table is None:
        return None
    if not (entity.id_column or table.key or entity.events_only):
        checker.fault(
            place,
            f"{table.name!r} has no primary key. Name the column that identifies its rows in "
            "`id_column`, or set `events_only` if they are not things.",
        )
    every_column = [name for name in table.column_names if name != LINE_COLUMN]
    attributes = every_column if entity.attributes is None else entity.attributes
    order = known_columns((*place, "order_column"), table, [entity.order_column], checker)
    log = known_columns(("log", "column"), table, [checker.config.log.column], checker)
    history = None
    if entity.history:
        history = _resolve_history((*place, "history"), entity.history, table, catalog, checker)
    return EntityPlan(
        table=table,
        position=position,
        key=known_columns((*place, "id_column"), table, entity.id_column or table.key, checker),
        attributes=()
        if entity.events_only
        else known_columns((*place, "attributes"), table, attributes, checker),
        order_column=order[0] if order else None,
        log_column=log[0] if log else None,
        df=entity.df,
        events_only=entity.events_only,
        handover=entity.handover,
        history=history,
    )


def _check_settings_agree(place: Place, entity: Entity, checker: Checker) -> None:
    if entity.when and not entity.from_table:
        checker.fault(
            (*place, "when"),
            "An entity takes `when` only with `from_table`. To leave out rows, set `where` under "
            "`tables`; to leave out events, set `when` on their definition.",
        )
    if entity.events_only:
        for key in ("handover", "history", "from_table", "attributes"):
            if getattr(entity, key):
                checker.fault((*place, key), "With `events_only` there is no entity for this.")
    if checker.config.log.column and not (entity.events_only or entity.from_table):
        checker.fault(
            place,
            "With `log.column`, which is for flat event tables, each entity needs `events_only` "
            "or `from_table`.",
        )


def _resolve_history(
    place: Place, history: History, owner: Table, catalog: Catalog, checker: Checker
) -> HistoryPlan | None:
    by_field = (history.field_column, history.new_value_column)
    if (any(by_field) or history.old_value_column) and (history.columns or not all(by_field)):
        checker.fault(
            place,
            "Give `field_column` and `new_value_column` for one row a changed field, or "
            "`columns` for one row a version, but not both.",
        )
    table = checker.table((*place, "table"), history.table, catalog.tables)
    if table is None:
        return None
    single = ("time_column", "order_column", "field_column", "old_value_column", "new_value_column")
    for key in single:
        checker.columns((*place, key), table, [getattr(history, key)])
    checker.columns((*place, "columns"), table, history.columns)
    checker.columns((*place, "when"), table, history.when)
    checker.columns((*place, "fields"), owner, history.fields.values())
    links = {link.name: link for link in catalog.links_between(table.name, owner.name)}
    chosen = [link for name, link in links.items() if history.foreign_key in (None, name)]
    if len(chosen) == 1:
        return HistoryPlan(history, table, chosen[0])
    advice = choices(history.foreign_key or "", links) if links else "Add it under `foreign_keys`."
    checker.fault(
        (*place, "foreign_key"),
        f"One key from {table.name!r} to {owner.name!r} is needed. {advice}",
    )
    return None
