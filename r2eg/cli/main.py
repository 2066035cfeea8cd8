"""The `r2eg` command: its subcommands, and how it ends when something goes wrong."""

import errno
import io
import os
import signal
import sys
import traceback
from typing import Annotated, NoReturn

import typer

from r2eg import progress
from r2eg.cli import (
    asking,
    building,
    deriving,
    drafting,
    exporting,
    flows,
    importing,
    migrating,
    models,
    neo4j,
    output,
    verifying,
)
from r2eg.errors import R2egError

app = typer.Typer(
    help="Turn a relational database into an event graph in Neo4j.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (drafting, building, importing, deriving, migrating, verifying, asking, exporting):
    app.add_typer(commands.app)
app.add_typer(models.app, name="models")
app.add_typer(flows.app, name="flows")
app.add_typer(neo4j.app, name="neo4j")

_DISK_FULL = "The disk is full. Free some space, or write to another disk."
_KEPT = "Files from earlier runs are as they were."
_INTERRUPTED = f"Interrupted. {_KEPT} To finish, run the same command again."


class _Stopped(BaseException):
    """Ctrl-C or SIGTERM. Typer would swallow a KeyboardInterrupt without a word."""


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"r2eg {version('r2eg')}")
        raise typer.Exit


@app.callback()
def _global_options(
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    progress.show_on(output.console(stderr=True))


def main() -> None:
    stopped = False

    def stop(signal_number: int, frame: object) -> NoReturn:
        nonlocal stopped
        stopped = True
        raise _Stopped

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    if isinstance(sys.stdout, io.TextIOWrapper):  # cron's locale may lack a name's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    # --debug is taken anywhere on the line, since people add it to the end of a failed command.
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        app(arguments, prog_name="r2eg")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Exception, _Stopped) as error:
        if "--debug" in sys.argv:
            output.tell("".join(traceback.format_exception(error)))
        # Libraries wrap an interruption in errors of their own, so ask the flag.
        output.tell(_INTERRUPTED if stopped else f"Error: {_explain(error)}", "red")
        sys.exit(130 if stopped else 1)


def _explain(error: BaseException) -> str:
    if isinstance(error, R2egError):
        return str(error)
    if any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)):
        return f"{_DISK_FULL} {_KEPT}"
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryException":
        return f"Out of memory. Give more with --memory-limit, or read fewer rows. {_KEPT}"
    return (
        f"Unexpected {type(error).__name__}: {error}\n"
        "This is a fault in r2eg. Run again with --debug, and report what it prints."
    )
