"""`verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from r2eg.cli import options, output
from r2eg.cli.libraries import load_driver, without_pandas

if TYPE_CHECKING:
    from r2eg.verifying.result import Verification

app = typer.Typer()


@app.command("verify")
def verify_command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A build folder. Default: the server.")
    ] = None,
    source: Annotated[
        str | None, typer.Option("--source", help="Compare with this source as it is now.")
    ] = None,
    build: Annotated[
        Path | None, typer.Option("--build", metavar="DIR", help="Compare with this build folder.")
    ] = None,
    full: options.Full = False,
    memory_limit: options.MemoryLimit = None,
    config: options.OptionalConfig = None,
    schema: options.Schemas = None,
    log: Annotated[
        str | None,
        typer.Option("--log", help="The log on the server. Default: the config's, or all."),
    ] = None,
    uri: options.Uri = None,
    user: options.User = None,
    database: options.Database = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Check a graph: its counts, its values, its correlations, and the DF path of each entity."""
    load_driver()
    from r2eg.commands.verify import verify

    with without_pandas():
        result = verify(
            folder,
            log=log,
            source=source,
            config=config,
            schemas=schema or (),
            uri=uri,
            user=user,
            database=database,
            parameters=options.parameters(settings),
            build=build,
            full=full,
            memory_limit=memory_limit,
        )
    if as_json:
        output.print_json(result)
    else:
        print_verification(result)
    if not result.passed:
        raise typer.Exit(1)


def print_verification(result: "Verification") -> None:
    for subgraph in result.parts:
        output.print_table(
            ["Check", "Result", "Cases", "Rule"],
            [(c.name, c.status, c.cases or None, c.rule) for c in subgraph.checks],
            f"The log {subgraph.log} ({subgraph.model})" if subgraph.log else "The direct graph",
        )
        for check in (check for check in subgraph.checks if check.status == "failed"):
            output.say(f"\n{check.name} failed, for example at:")
            for example in check.examples:
                output.say(f"  {example}")
        output.say("")
    output.say(result.last_line())
