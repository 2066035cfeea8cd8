"""`migrate`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from r2eg.cli import options, output
from r2eg.cli.libraries import load_driver, without_pandas
from r2eg.cli.sync import print_sync
from r2eg.cli.verify import print_verification

app = typer.Typer()


@app.command("migrate")
def migrate_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A migration file, in TOML.")],
    dry_run: options.DryRun = False,
    repair: options.Repair = False,
    max_deletions: options.MaxDeletions = None,
    allow: options.Allow = None,
    full: Annotated[
        bool, typer.Option("--full", help="Read every row, and compare everything, not a sample.")
    ] = False,
    uri: options.Uri = None,
    user: options.User = None,
    database: options.Database = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Run a migration file: build, bring the server up to date, and verify."""
    load_driver()
    from r2eg.commands.migrate import migrate
    from r2eg.config.migration import load_migration

    with nullcontext() if load_migration(file).spark else without_pandas():
        result = migrate(
            file,
            dry_run=dry_run,
            repair=repair,
            uri=uri,
            user=user,
            database=database,
            max_deletions=max_deletions,
            allow=allow or (),
            full=full,
            parameters=options.parameters(settings),
        )
    manifest = str(result.build_folder / "manifest.json") if result.build_folder else None
    output.warn(result.build_warnings, rest_in=manifest)
    if as_json:
        output.print_json({"passed": result.passed, **vars(result)})
    else:
        print_sync(result.synced, is_sound=result.passed)
        if derived := result.derived:
            output.print_counts(derived.nodes, derived.relationships, f"Derived {derived.log}")
        elif result.route == "derive":
            kept = "is up to date" if result.passed else "was not derived anew"
            state = "would be derived anew" if result.derives else kept
            output.say(f"The log {result.log!r} {state}.")
        if result.verification:
            output.say("")
            print_verification(result.verification)
    output.warn(result.synced.warnings + (result.derived.warnings if result.derived else []))
    if not result.passed:
        output.tell(
            "Each run checks everything until this is mended. If the graph was edited by hand, "
            "run the command again with --repair."
        )
        raise typer.Exit(1)
