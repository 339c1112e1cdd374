"""Gathers the commands from the registry, and turns errors into messages and exit statuses."""

import atexit
import gc
import inspect
import io
import logging
import signal
import sys
from typing import Annotated, NoReturn

import typer

from sensorfront.base.errors import PluginError, SensorfrontError, describe_exception
from sensorfront.cli.terminal import NoteHandler, say
from sensorfront.registry import Registry
from sensorfront.study.versions import VERSIONS

INTERRUPTED = 130


def _root(
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback on an error.")] = False,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Find the trade-offs in a sensor network, and choose a design."""
    if version:
        print("sensorfront", VERSIONS["sensorfront"])
        raise typer.Exit


def build_app(registry: Registry) -> typer.Typer:
    """An application with every command that loads."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback(invoke_without_command=True)(_root)
    own = [entry.name for entry in registry.entries("command") if entry.plugin.name == "core"]
    for name in dict.fromkeys([*own, *registry.names("command")]):
        try:
            command = registry.load("command", name)
        except PluginError as error:
            say(f"warning: {error}")
            continue
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            summary = (inspect.getdoc(command) or "").partition("\n")[0]
            app.command(name, short_help=summary)(command)
    return app


def _collect_less_garbage() -> None:
    """Sweeping the objects that imports make, and again at exit, slows a short command."""
    gc.freeze()
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def main() -> NoReturn:
    """Run the command line. `--debug` may stand anywhere before a `--`."""
    _collect_less_garbage()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has a code page such as cp1252
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:]
    debug = "--debug" in arguments[: arguments.index("--") if "--" in arguments else None]
    if debug:
        arguments.remove("--debug")
    logger = logging.getLogger("sensorfront")
    logger.addHandler(NoteHandler())
    logger.propagate = False
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        build_app(Registry.discover())(arguments, prog_name="sensorfront")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        if debug:
            raise
        expected = isinstance(error, SensorfrontError)
        hint = "" if expected else " (run again with --debug for the traceback)"
        say(f"error: {describe_exception(error)}{hint}")
        for note in getattr(error, "__notes__", ()) if expected else ():
            say(note)
        sys.exit(getattr(error, "exit_status", 1))
    sys.exit(0)
