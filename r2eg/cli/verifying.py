"""`verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from r2eg.cli import options, output
from r2eg.errors import counted
from r2eg.server.driver import load_driver

if TYPE_CHECKING:
    from r2eg.analysis.verify.result import Verification

app = typer.Typer()


@app.command("verify")
def verify_command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A build folder. Default: the server.")
    ] = None,
    source: Annotated[
        str | None, typer.Option("--source", help="Also compare with this source's own counts.")
    ] = None,
    config: options.OptionalConfig = None,
    schema: options.Schemas = None,
    log: Annotated[
        str | None,
        typer.Option("--log", help="The log on the server. Default: the config's, or all."),
    ] = None,
    uri: options.Uri = None,
    user: options.User = None,
    database: options.Database = None,
    as_json: options.Json = False,
) -> None:
    """Check a graph: its counts, its correlations, and the DF path of each entity."""
    load_driver()
    from r2eg.pipeline.verifying import verify

    result = verify(
        folder,
        log=log,
        source=source,
        config=config,
        schemas=schema or (),
        uri=uri,
        user=user,
        database=database,
    )
    if as_json:
        output.print_json(result)
    else:
        print_verification(result)
    if not result.passed:
        raise typer.Exit(1)


def print_verification(result: "Verification") -> None:
    for part in result.parts:
        output.print_table(
            ["Check", "Result", "Cases", "Rule"],
            [(c.name, c.status, c.cases or None, c.rule) for c in part.checks],
            f"The log {part.log} ({part.model})" if part.log else "The direct graph",
        )
        for check in (check for check in part.checks if check.status == "failed"):
            output.say(f"\n{check.name} failed, for example at:")
            for example in check.examples:
                output.say(f"  {example}")
        output.say("")
    checks = [check for part in result.parts for check in part.checks]
    failed = sum(check.status == "failed" for check in checks)
    total = counted(len(checks), "check")
    output.say(f"{failed} of {total} failed." if failed else f"Verified: none of {total} failed.")
