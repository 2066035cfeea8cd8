"""`sync` and `migrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from r2eg.cli import options, output
from r2eg.cli.building import MemoryLimit
from r2eg.cli.verifying import print_verification
from r2eg.errors import counted
from r2eg.server.driver import load_driver

if TYPE_CHECKING:
    from r2eg.pipeline.sync_result import PartChanges, SyncResult

app = typer.Typer()

DryRun = Annotated[bool, typer.Option("--dry-run", help="Print what would change; change nothing.")]
Repair = Annotated[
    bool,
    typer.Option("--repair", help="Compare with the server's graph itself, to undo edits by hand."),
]


@app.command("sync")
def sync_command(
    folder: options.Folder,
    dry_run: DryRun = False,
    repair: Repair = False,
    memory_limit: MemoryLimit = None,
    uri: options.Uri = None,
    user: options.User = None,
    database: options.Database = None,
    as_json: options.Json = False,
) -> None:
    """Bring a running server up to date with a build, changing only what differs."""
    load_driver()
    from r2eg.pipeline.syncing import sync

    result = sync(
        folder,
        dry_run=dry_run,
        repair=repair,
        memory_limit=memory_limit,
        uri=uri,
        user=user,
        database=database,
    )
    if as_json:
        output.print_json(result)
    else:
        _print_sync(result)
    output.warn(result.warnings)


@app.command("migrate")
def migrate_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A migration file, in TOML.")],
    dry_run: DryRun = False,
    repair: Repair = False,
    uri: options.Uri = None,
    user: options.User = None,
    database: options.Database = None,
    as_json: options.Json = False,
) -> None:
    """Run a migration file: build, bring the server up to date, and verify."""
    load_driver()
    from r2eg.pipeline.migrating import migrate

    result = migrate(file, dry_run=dry_run, repair=repair, uri=uri, user=user, database=database)
    manifest = str(result.build_folder / "manifest.json") if result.build_folder else None
    output.warn(result.build_warnings, rest_in=manifest)
    if as_json:
        output.print_json({"passed": result.passed, **vars(result)})
    else:
        _print_sync(result.synced)
        if derived := result.derived:
            output.print_counts(derived.nodes, derived.relationships, f"Derived {derived.log}")
        elif result.route == "derive":
            state = "would be derived anew" if result.derives else "is up to date"
            output.say(f"The log {result.log!r} {state}.")
        if result.verification:
            output.say("")
            print_verification(result.verification)
    output.warn(result.synced.warnings + (result.derived.warnings if result.derived else []))
    if not result.passed:
        output.tell("If the graph was edited by hand, run the command again with --repair.")
        raise typer.Exit(1)


def _print_sync(result: "SyncResult") -> None:
    where = f"at {result.uri}" if result.uri else "on the local server"
    for part in result.parts:
        what = "The direct graph" if part.log is None else f"The log {part.log!r}"
        for heading, changes in (("Nodes", part.nodes), ("Relationships", part.relationships)):
            if changes:
                rows = [(name, c.created, c.changed, c.deleted) for name, c in changes.items()]
                output.print_table([heading, "Created", "Changed", "Deleted"], rows)
                output.say("")
        output.say(f"{what} {where} {_outcome(part, result.dry_run)}")


def _outcome(part: "PartChanges", dry_run: bool) -> str:
    if not part.writes:
        return "is up to date."
    if not part.nodes and not part.relationships:
        return f"is up to date. Only the ledger {'would be' if dry_run else 'was'} written."
    nodes, relationships = (
        sum(counts.created + counts.changed + counts.deleted for counts in changes.values())
        for changes in (part.nodes, part.relationships)
    )
    return (
        f"{'would change' if dry_run else 'changed'} in {counted(nodes, 'node')} and "
        f"{counted(relationships, 'relationship')}."
    )
