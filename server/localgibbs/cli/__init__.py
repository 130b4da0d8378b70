"""The `localgibbs` command: its subcommands, and how each kind of failure ends."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

import click

from localgibbs.cli.terminal import tell
from localgibbs_client import __version__
from localgibbs_client.errors import Error

FAILED, MISUSED, BUG, INTERRUPTED, PIPE_CLOSED = 1, 2, 70, 130, 141

# The module and the name of each command, in the order of the help.
_COMMANDS = {
    "demo": (".commands.demo", "demo"),
    "info": (".commands.info", "info"),
    "sample": (".commands.samples", "sample"),
    "window": (".commands.samples", "window"),
    "draw": (".commands.samples", "draw"),
    "marginal": (".commands.inference", "marginal"),
    "log-partition": (".commands.inference", "log_partition"),
    "render": (".commands.render", "render"),
    "explore": (".commands.explore", "explore"),
    "serve": (".commands.serve", "command"),
    "create": (".commands.catalog", "create"),
    "list": (".commands.catalog", "list_"),
    "delete": (".commands.catalog", "delete"),
    "export": (".commands.catalog", "export"),
    "import": (".commands.catalog", "import_"),
}


class _LazyGroup(click.Group):
    """Imports only the command that runs, since gRPC and Pillow are slow to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, name = _COMMANDS[cmd_name]
        command: click.Command = getattr(import_module(module, __name__), name)
        return command


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="localgibbs %(version)s")
def group() -> None:
    """Exact samples of colorings and spin systems on huge graphs, revealed where you ask.

    \b
    Examples:
      localgibbs window --lattice 2^32x2^32 -q 16 --shape 8x8
      localgibbs sample --help
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    if sys.stdout is None:  # started with it closed
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell("warning", message)
            status = _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except click.UsageError as error:
        path = "localgibbs" if error.ctx is None else error.ctx.command_path
        tell("error", f"{error.format_message()} See `{path} --help`.")
        return MISUSED
    except Exception as error:
        if os.environ.get("LOCALGIBBS_TRACEBACK"):
            raise
        return _report(error)
    return status


def _run(arguments: list[str]) -> int:
    """click's own `main` would print several lines for a mistake, and exit the process."""
    try:
        with group.make_context("localgibbs", arguments or ["--help"]) as context:
            group.invoke(context)
    except click.exceptions.Exit as end:
        return end.exit_code
    return 0


def _report(error: Exception) -> int:
    if isinstance(error, Error | click.ClickException):
        tell("error", error)
    elif isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        tell("error", f"{place}{error.strerror or error}")
        _discard_output()
    elif isinstance(error, MemoryError):
        tell("error", "out of memory: ask for less at a time")
    else:
        tell("internal error", f"{error!r} (LOCALGIBBS_TRACEBACK=1 shows where)")
        return BUG
    return FAILED


def _discard_output() -> None:
    """Otherwise Python would fail again, aloud, when it flushes standard output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
