"""`inspect`, `draft` and `check`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from r2eg.cli import options, output
from r2eg.errors import R2egError, counted

if TYPE_CHECKING:
    from r2eg.drafting.inspection import Inspection, KeyReport
    from r2eg.drafting.reach import Reach

app = typer.Typer()


@app.command("inspect")
def inspect_command(
    source: options.Source, schema: options.Schemas = None, as_json: options.Json = False
) -> None:
    """Show a database's tables, keys and times, and what stands in the way of an event graph."""
    from r2eg.pipeline.drafting import inspect

    found = inspect(source, schemas=schema or ())
    if as_json:
        output.print_json(found)
    else:
        _print_inspection(found)
    output.warn(found.warnings)
    output.suggest("draft", source, *_schema_options(schema), "-o", "eer.json")


@app.command("draft")
def draft_command(
    source: options.Source,
    file: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The new config.")],
    around: Annotated[
        list[str] | None,
        typer.Option("--around", metavar="TABLE", help="Only what is near this table. Repeatable."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing config.")] = False,
    schema: options.Schemas = None,
    as_json: options.Json = False,
) -> None:
    """Propose an EER config, with the reasons as its comments."""
    from r2eg.pipeline.drafting import draft

    proposal = draft(source, file, around=around or (), schemas=schema or (), force=force)
    if as_json:
        shown = ("choices", "left_out", "proposed_keys", "warnings")
        output.print_json({key: getattr(proposal, key) for key in shown})
    else:
        rows = (
            (c.table, c.role, c.rows, "yes" if c.df else "no", ", ".join(c.activities))
            for c in proposal.choices
        )
        output.print_table(["Table", "Role", "Rows", "DF", "Activities"], rows)
        definitions = sum(len(choice.activities) for choice in proposal.choices)
        left_out = sum(map(len, proposal.left_out.values()))
        output.say(
            f"\nWrote {file}: {counted(definitions, 'event definition')} and "
            f"{counted(proposal.proposed_keys, 'proposed foreign key')}; "
            f"{counted(left_out, 'table')} left out. Its comments say why."
        )
    output.warn(proposal.warnings)
    output.suggest("check", source, *_schema_options(schema), "-c", file)


@app.command("check")
def check_command(
    source: options.Source,
    config: options.Config,
    schema: options.Schemas = None,
    as_json: options.Json = False,
) -> None:
    """Hold a config against a database: find drift, and count what each part reaches."""
    from r2eg.pipeline.drafting import check

    reach = check(source, config, schemas=schema or ())
    if as_json:
        output.print_json(reach)
    else:
        _print_reach(reach)
    output.warn(reach.warnings)
    if reach.faults:
        raise R2egError("\n".join(reach.faults))
    output.suggest("build", source, *_schema_options(schema), "-c", config, "-o", "build")


def _schema_options(schemas: list[str] | None) -> list[str]:
    return [part for schema in schemas or () for part in ("--schema", schema)]


def _print_inspection(found: "Inspection") -> None:
    filled = [table for table in found.tables if table.rows]
    rows = sum(table.rows for table in filled)
    output.say(f"{found.source}: {counted(len(found.tables), 'table')}, {counted(rows, 'row')}.")
    _section(
        "Tables",
        ["Table", "Rows", "Columns", "Key", "Looks like"],
        [(t.name, t.rows, t.columns, _key_text(t.key, t.key_declared), t.role) for t in filled],
    )
    for title, names in (
        ("Empty", [table.name for table in found.tables if table.role == "empty"]),
        ("Views", found.views),
        (
            "Not read, as they look secret",
            [f"{t.name}.{c}" for t in filled for c in t.secret_columns],
        ),
    ):
        if names:
            output.say(f"\n{title} ({len(names):,}): {', '.join(names)}")
    with_rows = {table.name for table in filled}
    _section(
        "Foreign keys",
        ["Table", "Columns", "References", "Filled", "Matched", "Found"],
        [_key_row(key) for key in found.foreign_keys if key.table in with_rows],
    )
    _section(
        "Times",
        ["Table", "Column", "Filled", "First", "Last", "No event, because"],
        [
            (
                time.table,
                " + ".join(time.columns),
                _percent(time.fill_rate),
                _moment(time.first, time.has_time_of_day),
                _moment(time.last, time.has_time_of_day),
                time.no_event_because,
            )
            for time in found.times
        ],
    )
    obstacles = [(obstacle.table, obstacle.message) for obstacle in found.obstacles]
    _section("In the way of an event graph", ["Table", "Obstacle"], obstacles)
    if not obstacles:
        output.say("\nNothing stands in the way of an event graph.")


def _print_reach(reach: "Reach") -> None:
    output.print_table(["Entity type", "Entities"], reach.entities.items())
    _section(
        "Event definitions",
        ["Table", "Activity", "Start", "Rows", "Events"],
        [(d.table, d.activity, d.start_column, d.rows, d.events) for d in reach.definitions],
    )
    _section(
        "Paths",
        ["From", "Path", "Rows", "Rows that reach any", "Entities reached", "Pairs"],
        [
            (
                f"{p.table} (relation {p.relation})" if p.relation else p.table,
                p.path,
                p.rows,
                p.rows_reaching,
                p.entities,
                f"about {p.pairs:,}" if p.over_limit else p.pairs,
            )
            for p in reach.paths
        ],
    )
    events = sum(definition.events for definition in reach.definitions)
    output.say(f"\nThe config fits the schema, and gives {counted(events, 'event')}.")


def _section(title: str, headings: list[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        output.say("")
        output.print_table(headings, rows, title)


def _key_row(key: "KeyReport") -> tuple[object, ...]:
    when = "".join(f" if {c} is {' or '.join(map(str, v))}" for c, v in key.when.items())
    rate = None if key.match_rate is None else _percent(key.match_rate)
    origin = "declared" if key.declared else "proposed"
    return key.table, ", ".join(key.columns) + when, key.references, key.filled, rate, origin


def _key_text(key: tuple[str, ...], declared: bool) -> str:
    return ", ".join(key) + ("" if declared else " (proposed)") if key else "none"


def _percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"


def _moment(moment: datetime | None, with_clock: bool) -> str | None:
    if moment is None:
        return None
    return moment.isoformat(" ", "minutes") if with_clock else moment.date().isoformat()
