"""The one way to write an answer: a command makes an `Output` first, and hands it an `Answer`."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import click

from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.output.destination import Destination
from localgibbs.cli.output.formats import Answer, as_bytes, as_text
from localgibbs.cli.progress import progress
from localgibbs.cli.terminal import printable

__all__ = ["ARRAY_FORMATS", "TEXT_FORMATS", "Answer", "Output", "output_flags"]

TEXT_FORMATS = ("table", "csv", "json")
ARRAY_FORMATS = (*TEXT_FORMATS, "npy")
_BINARY_FORMATS = ("npy", "png")
_PIECES_PER_WRITE = 64


def output_flags(*formats: str) -> Section:
    return Section(
        "Output",
        option("-o", "--output", metavar="FILE", help="Write here; the suffix chooses the format."),
        option("--to", type=click.Choice(formats), help="The format, whatever the suffix."),
        option("--json", is_flag=True, help="Short for --to json."),
    )


class Output:
    """A destination and a format, both checked before the work starts.

    The first of `formats` is the default. `inputs` are the files that must not be overwritten.
    """

    def __init__(
        self, options: Options, formats: Sequence[str], inputs: Iterable[str] = ()
    ) -> None:
        self.format = _format(options, formats)
        self.destination = Destination(options["output"], inputs, zarr=self.format == "zarr")
        if self.format in _BINARY_FORMATS and self.destination.is_terminal:
            raise click.UsageError(f"{self.format} is binary: give -o FILE, or a pipe.")

    def write(self, answer: Answer) -> None:
        binary = self.format in _BINARY_FORMATS
        chunks = as_bytes(answer, self.format) if binary else self._encoded(answer)
        # A clock would garble whatever shows standard output, be it a pager.
        clock = progress("writing", hidden=self.destination.is_standard_output)
        with self.destination.open() as file, clock:
            file.writelines(chunks)

    def _encoded(self, answer: Answer) -> Iterator[bytes]:
        pieces = as_text(answer, self.format)
        terminal = self.destination.is_terminal
        if terminal and self.format == "csv":  # the only format that keeps control characters
            pieces = (printable(line[:-1]) + "\n" for line in pieces)
        while batch := "".join(islice(pieces, _PIECES_PER_WRITE)):
            yield batch.encode(sys.stdout.encoding if terminal else "utf-8", "backslashreplace")


def _format(options: Options, formats: Sequence[str]) -> str:
    named = options.get("to")
    if options.get("json") and named not in (None, "json"):
        raise click.UsageError(f"--json and --to {named} contradict each other.")
    if options.get("json") or named:
        return str(named or "json")
    suffixes = {".txt" if name == "table" else f".{name}": name for name in formats}
    suffix = Path(options["output"] or "").suffix.lower()
    if suffix and suffix not in suffixes:
        otherwise = ", or choose with --to" * ("to" in options)
        raise click.UsageError(f"Unknown suffix {suffix}: use {', '.join(suffixes)}{otherwise}.")
    return suffixes.get(suffix, formats[0])
