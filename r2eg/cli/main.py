"""The `r2eg` command: its subcommands, and how it ends when something goes wrong."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
import traceback
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from r2eg.base import progress
from r2eg.base.errors import R2egError, without_passwords
from r2eg.cli import (
    build,
    check,
    cypher,
    demo,
    derive,
    draft,
    drop,
    explore,
    export,
    flows,
    import_,
    inspect,
    map,
    migrate,
    models,
    neo4j,
    output,
    query,
    report,
    restore,
    stats,
    sync,
    verify,
)


class _Commands(TyperGroup):
    def make_context(self, *arguments: Any, **settings: Any) -> Any:
        _show_no_type_for_flags(self, self.context_class(self))
        return super().make_context(*arguments, **settings)

    def invoke(self, ctx: Any) -> Any:
        """A usage error quotes the arguments, which may hold a password."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            if isinstance(message := getattr(error, "message", None), str):
                vars(error)["message"] = without_passwords(message)
            raise


def _show_no_type_for_flags(command: Any, context: Any) -> None:
    """Typer would print <bool>, as if a flag took a value."""
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _show_no_type_for_flags(inner, context)


app = typer.Typer(
    cls=_Commands,
    help="Turn a relational database into an event graph in Neo4j.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_START, _BUILD, _LOOK = "Start here", "Make a graph", "Look at it"
_LOAD, _MORE = "Load it into Neo4j, and keep it current", "Process models"
for task, modules in {
    _START: (explore, demo, inspect, draft, check),
    _BUILD: (build, map, derive),
    _LOOK: (report, query, stats, cypher, export),
    _LOAD: (import_, sync, migrate, verify, restore, drop),
}.items():
    for module in modules:
        for command in module.app.registered_commands:
            command.rich_help_panel = task
        app.add_typer(module.app)
app.add_typer(neo4j.app, name="neo4j", rich_help_panel=_LOAD)
app.add_typer(models.app, name="models", rich_help_panel=_MORE)
app.add_typer(flows.app, name="flows", rich_help_panel=_MORE)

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

    gc.set_threshold(500_000)  # a wide schema is that many objects, and few of them are garbage
    atexit.register(gc.freeze)  # collecting the modules at exit takes a tenth of a second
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
        output.tell(_INTERRUPTED if stopped else f"Error: {_explain(error, arguments)}", "red")
        sys.exit(130 if stopped else 1)


def _has_memory_limit(arguments: list[str]) -> bool:
    commands = getattr(typer.main.get_command(app), "commands", {})
    asked = [commands[name] for name in arguments[:1] if name in commands]
    return any("--memory-limit" in option.opts for command in asked for option in command.params)


def _explain(error: BaseException, arguments: list[str]) -> str:
    if isinstance(error, R2egError):
        return str(error)
    if any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)):
        return f"{_DISK_FULL} {_KEPT}"
    # SQLite has its own words: the second for a quota or a limit on a file's size.
    if str(getattr(error, "sqlite_errorname", "")) in ("SQLITE_FULL", "SQLITE_IOERR_WRITE"):
        return f"{_DISK_FULL} {_KEPT}"
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryException":
        cure = "Free some, or use a larger machine"
        if _has_memory_limit(arguments):
            cure = "Set --memory-limit to what this machine has free"
        return f"Out of memory. {cure}, or read fewer rows. {_KEPT}"
    return (
        f"Unexpected {type(error).__name__}: {error}\n"
        "This is a fault in r2eg. Run again with --debug, and report what it prints."
    )
