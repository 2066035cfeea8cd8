"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class ModelChoice(StrEnum):
    levent = "levent"
    ekg = "ekg"


Source = Annotated[
    str, typer.Argument(metavar="SOURCE", help="A SQLAlchemy URL, or the path of a file or folder.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A build folder.")]
Config = Annotated[Path, typer.Option("--config", "-c", help="The EER config.")]
OptionalConfig = Annotated[Path | None, typer.Option("--config", "-c", help="The EER config.")]
Schemas = Annotated[
    list[str] | None, typer.Option("--schema", help="A database schema to read. Repeatable.")
]
Model = Annotated[ModelChoice, typer.Option("--model", help="The graph model.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

_SERVER = "Server"
Uri = Annotated[
    str | None,
    typer.Option("--uri", help="Bolt URI. Default: NEO4J_URI.", rich_help_panel=_SERVER),
]
User = Annotated[
    str | None,
    typer.Option(
        "--user",
        help="Default: NEO4J_USERNAME. The password comes from NEO4J_PASSWORD.",
        rich_help_panel=_SERVER,
    ),
]
Database = Annotated[
    str | None,
    typer.Option("--database", help="Default: NEO4J_DATABASE.", rich_help_panel=_SERVER),
]
