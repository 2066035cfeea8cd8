"""`map`."""

from typing import TYPE_CHECKING

import typer

from r2eg.cli import options

if TYPE_CHECKING:
    pass

from r2eg.cli.build import print_build
from r2eg.cli.libraries import without_pandas

app = typer.Typer()


@app.command("map")
def map_command(
    source: options.Source,
    folder: options.OutputFolder,
    config: options.OptionalConfig = None,
    schema: options.Schemas = None,
    memory_limit: options.MemoryLimit = None,
    settings: options.Settings = None,
    full: options.ReadAll = False,
    as_json: options.Json = False,
) -> None:
    """Stage 1: write the direct graph, a node for each row, as bulk-import files."""
    from r2eg.commands.map import map_database

    with without_pandas():
        manifest = map_database(
            source,
            folder,
            config=config,
            schemas=schema or (),
            memory_limit=memory_limit,
            parameters=options.parameters(settings),
            full=full,
        )
    print_build(manifest, folder, as_json)
