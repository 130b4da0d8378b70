"""The flags that choose an output, and the writing of an answer to it."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from localgibbs.cli.command import Options, Section, option
from localgibbs.cli.destination import Destination
from localgibbs.cli.formats import Row, csv_lines, json_pieces, table_lines
from localgibbs.cli.progress import progress
from localgibbs.cli.terminal import printable

TEXT_FORMATS = ("table", "csv", "json")
_PIECES_PER_WRITE = 64


@dataclass(frozen=True)
class Answer:
    """The same result in the shape that each format needs."""

    header: Row | None
    rows: Iterable[Row]
    document: Mapping[str, Any]
    array: NDArray[Any] | None = None


def output_flags(*formats: str) -> Section:
    return Section(
        "Output",
        option("-o", "--output", metavar="FILE", help="Write here; the suffix chooses the format."),
        option("--to", type=click.Choice(formats), help="The format, whatever the suffix."),
        option("--json", is_flag=True, help="Short for --to json."),
    )


class Output:
    """A destination and a format, both checked before the work starts."""

    def __init__(
        self, options: Options, formats: Iterable[str], inputs: Iterable[str] = ()
    ) -> None:
        self._destination = Destination(options["output"], inputs)
        self.format = _format(options, tuple(formats))
        if self.format == "npy" and self._destination.is_terminal:
            raise click.UsageError("npy is binary: give -o FILE, or a pipe.")

    def write(self, answer: Answer) -> None:
        if self.format == "npy":
            assert answer.array is not None
            array = np.ascontiguousarray(answer.array)
            with self._destination.open() as file:
                # numpy.save would seek, which a pipe cannot.
                header = np.lib.format.header_data_from_array_1_0(array)
                np.lib.format.write_array_header_1_0(file, header)
                file.write(array.reshape(-1).view(np.uint8).data)
        elif self.format == "json":
            self.write_text(json_pieces(answer.document))
        else:
            lines = csv_lines if self.format == "csv" else table_lines
            self.write_text(lines(answer.header, answer.rows))

    def write_text(self, pieces: Iterable[str]) -> None:
        terminal = self._destination.is_terminal
        encoding = sys.stdout.encoding if terminal else "utf-8"
        if terminal and self.format == "csv":  # the only format that keeps control characters
            pieces = (printable(line[:-1]) + "\n" for line in pieces)
        # A clock would garble whatever shows standard output, be it a pager.
        clock = progress("writing", hidden=self._destination.is_standard_output)
        with self._destination.open() as file, clock:
            for batch in _batches(pieces):
                file.write(batch.encode(encoding, "backslashreplace"))


def _batches(pieces: Iterable[str]) -> Iterator[str]:
    remaining = iter(pieces)
    while batch := "".join(islice(remaining, _PIECES_PER_WRITE)):
        yield batch


def _format(options: Options, formats: tuple[str, ...]) -> str:
    if options["json"] and options["to"] not in (None, "json"):
        raise click.UsageError(f"--json and --to {options['to']} contradict each other.")
    if options["json"] or options["to"]:
        return str(options["to"] or "json")
    suffix = Path(options["output"] or "").suffix.lower()[1:]
    if suffix in ("", "txt"):
        return "table"
    if suffix not in formats:
        known = ", ".join(f".{name}" for name in formats).replace(".table", ".txt")
        raise click.UsageError(f"Unknown suffix .{suffix}: use {known}, or choose with --to.")
    return suffix
