"""The flags that reach a server."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.flags.values import REAL
from localgibbs_client.addresses import DEFAULT_ADDRESS
from localgibbs_client.errors import InvalidInputError

if TYPE_CHECKING:
    from localgibbs_client.client import Client

_MAX_TOKEN_FILE_BYTES = 4096

SERVER = Section(
    "Server",
    option(
        "--server",
        metavar="HOST:PORT",
        envvar="LOCALGIBBS_SERVER",
        default=DEFAULT_ADDRESS,
        help="Its address, or several with commas between. "
        f"Default: LOCALGIBBS_SERVER, else {DEFAULT_ADDRESS}.",
    ),
    option(
        "--token-file",
        metavar="FILE",
        help="A file that holds the token. Default: the token in LOCALGIBBS_TOKEN.",
    ),
    option("--tls/--no-tls", default=None, help="Use TLS, or send even a token without it."),
    option("--tls-ca", metavar="FILE", help="Use TLS, and trust this certificate authority."),
    option("--timeout", type=REAL, metavar="SECONDS", help="The deadline of each call (300)."),
)


def connect(options: Options) -> "Client":
    """A client that is closed when the command ends."""
    from localgibbs_client import client  # slow to import

    if options["tls_ca"] is not None and options["tls"] is False:
        raise click.UsageError("--tls-ca and --no-tls contradict each other.")
    connected = client.connect(
        [address.strip() for address in options["server"].split(",")],
        token=_token(options["token_file"]),
        tls=options["tls"] if options["tls_ca"] is None else options["tls_ca"],
        **({} if options["timeout"] is None else {"timeout": options["timeout"]}),
    )
    return click.get_current_context().with_resource(connected)


def _token(path: str | None) -> str | None:
    if path is None:
        return os.environ.get("LOCALGIBBS_TOKEN") or None
    try:
        with Path(path).open(encoding="utf-8-sig", errors="replace") as file:
            words = file.read(_MAX_TOKEN_FILE_BYTES).split()
    except OSError as error:  # not naming the file, in case it is the token itself
        raise InvalidInputError(f"cannot read the file of --token-file: {error.strerror}") from None
    if len(words) != 1:
        raise InvalidInputError(f"{path} must hold one token and nothing else")
    return words[0]
