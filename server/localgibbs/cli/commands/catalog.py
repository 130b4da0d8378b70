"""`localgibbs create`, `list`, `delete`, `export` and `import`: the objects on a server."""

from typing import Any

import click

from localgibbs.cli.command import Command
from localgibbs.cli.flags.connection import SERVER, connect
from localgibbs.cli.flags.graph import refuse_further_arguments
from localgibbs.cli.flags.objects import PINS, SAMPLE, described, model_flags
from localgibbs.cli.output import TEXT_FORMATS, Answer, Output, output_flags
from localgibbs.cli.progress import progress
from localgibbs.cli.terminal import printable
from localgibbs_client.remote.info import ObjectInfo

_COLUMNS = ("name", "method", "seed", "created", "summary")


@click.command(cls=Command)
@click.argument("name")
@click.argument("arguments", nargs=-1, metavar="[FILE]")
@model_flags(SAMPLE, PINS)
def create(name: str, **options: Any) -> None:
    """Create an object on a server.

    Repeating the same command succeeds. Another description under the same name is refused.

    \b
    Examples:
      localgibbs create plane --lattice 2^32x2^32 -q 16 --seed 7
      localgibbs create channels network.csv -q 24 --pin Paris=0
    """
    refuse_further_arguments(options)
    server = connect(options)
    model, keywords = described(options)
    with progress("creating"):
        created = server.create(name, model, **keywords)
    _announce(created.info)


@click.command("list", cls=Command)
@output_flags(*TEXT_FORMATS)
@SERVER
def list_(**options: Any) -> None:
    """List the objects on a server.

    \b
    Examples:
      localgibbs list
      localgibbs list --json
    """
    output = Output(options, TEXT_FORMATS)
    objects = [facts_of(info) for info in connect(options).list()]
    rows = [[facts[column] for column in _COLUMNS] for facts in objects]
    output.write(Answer(_COLUMNS, rows, {"objects": objects}))


@click.command(cls=Command)
@click.argument("name")
@SERVER
def delete(name: str, **options: Any) -> None:
    """Delete an object with all that it has revealed.

    \b
    Example:
      localgibbs delete plane
    """
    connect(options).delete(name)


@click.command(cls=Command)
@click.argument("name")
@click.argument("file")
@SERVER
def export(name: str, file: str, **options: Any) -> None:
    """Save an object with its revealed state in a file.

    \b
    Example:
      localgibbs export plane plane.lgx
    """
    with progress("exporting"):
        connect(options).export(name, _on_disk(file))


@click.command("import", cls=Command)
@click.argument("name")
@click.argument("file")
@SERVER
def import_(name: str, file: str, **options: Any) -> None:
    """Create an object from a file that `export` wrote.

    \b
    Example:
      localgibbs import restored plane.lgx
    """
    with progress("importing"):
        imported = connect(options).import_(name, _on_disk(file))
    _announce(imported.info)


def facts_of(info: ObjectInfo) -> dict[str, Any]:
    return vars(info) | {"created": f"{info.created:%Y-%m-%dT%H:%M:%SZ}"}


def _announce(info: ObjectInfo) -> None:
    click.echo(printable(f"{info.name}: {info.summary}, {info.method}, seed {info.seed}"))


def _on_disk(file: str) -> str:
    if file == "-":
        raise click.UsageError("An export is a file on disk, not a pipe: name one.")
    return file
