"""The files that go with a UAI model: evidence in, marginals and log Z out."""

import io
import math
import os
import sys
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from localgibbs.files.graphs.edges import chosen_index
from localgibbs.files.messages import counted, option
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.numerals import is_count
from localgibbs.files.text.source import Source
from localgibbs.files.vertex_tables import Pin, pins_in, without_conflicts
from localgibbs_client.checks import listed, reals, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.models import Model
from localgibbs_client.results import Marginal

_Numbers = list[tuple[int, int]]  # each with its line


def read_evidence(
    path: Source,
    model: Model,
    *,
    encoding: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    index: int | None = None,
) -> dict[Any, int]:
    """Read evidence in either of UAI's layouts, or from a table of variables and states.

    One layout is a count and that many pairs of variable and state. The other puts a number of
    such samples first.

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input. The file may be compressed.
    model : Model
        The variables and states are checked against it.
    encoding : str, optional
        The text encoding. Default: detected.
    header, delimiter : optional
        As for `read_pins`. Either one says that the file is a table.
    index : int, optional
        Which of several samples to read, counted from 0.

    Returns
    -------
    dict
        The state of each observed variable.

    Raises
    ------
    FileFormatError
        If the file is unreadable, truncated or ambiguous, or gives a state that does not exist.
    UnknownVertexError
        If it names a variable that the model lacks.

    Examples
    --------
    >>> import io, localgibbs as lg
    >>> model = lg.FactorGraph([2, 3, 2], [])
    >>> lg.read_evidence(io.BytesIO(b"2  0 1  1 2"), model)
    {0: 1, 1: 2}
    """
    _check_model(model)
    options = Options(header=header, delimiter=delimiter, index=index)
    text = Text(path, encoding)
    lines = () if text.typed else text.content(COMMENTS)
    rows = [(line, content.split()) for line, content in lines]
    plain = all(is_count(word) for _, words in rows for word in words)
    if rows and plain and header is None and delimiter is None and _is_uai_layout(text, rows):
        numbers = [(line, int(word)) for line, words in rows for word in words]
        samples = _samples(text, numbers, [len(words) for _, words in rows])
        sample = samples[chosen_index(text, len(samples), index, "sample")]
        pairs = zip(sample[::2], sample[1::2], strict=True)
        pins = [Pin(line, variable, state) for (line, variable), (_, state) in pairs]
    else:
        pins = pins_in(text, model.graph, options)
    for line, variable, state in pins:
        try:
            states = model.cardinality(model.graph.id_of(variable))
        except InvalidInputError as error:
            raise type(error)(f"{text.name}, line {line}: {error}") from None
        if state >= states:
            raise text.error(
                line,
                f"variable {shown(variable)} has no state {shown(state)}: "
                f"its states are 0 to {states - 1}",
            )
    return without_conflicts(text, pins)


def write_mar(
    file: str | os.PathLike[str] | IO[str], model: Model, marginals: Sequence[Marginal]
) -> None:
    """Write marginals in UAI's MAR format.

    Parameters
    ----------
    file : str, path or text file
        "-" is standard output.
    model : Model
        Gives each variable's number of states.
    marginals : sequence of Marginal
        One for each variable, in order.

    Raises
    ------
    InvalidInputError
        If the marginals do not fit the model, or the file cannot be written.
    """
    _check_model(model)
    given = listed(marginals, "marginals")
    if len(given) != model.graph.num_vertices:
        raise InvalidInputError(
            f"MAR lists every variable in order: the model has {model.graph.num_vertices}, "
            f"but {counted(len(given), 'marginal was', 'marginals were')} given"
        )
    words = [str(len(given))]
    for variable, marginal in enumerate(given):
        states = model.cardinality(variable)
        if not isinstance(marginal, Marginal):
            raise InvalidInputError(f"expected a Marginal, not {shown(marginal)}")
        probabilities = np.asarray(marginal.probabilities, dtype=np.float64)
        if len(probabilities) not in (states, model.q) or probabilities[states:].any():
            raise InvalidInputError(
                f"marginal {variable} does not fit variable {variable}, which has {states} states"
            )
        words += [str(states), *map(repr, probabilities[:states].tolist())]
    _write(file, f"MAR\n{' '.join(words)}\n")


def write_pr(file: str | os.PathLike[str] | IO[str], log_partition: float) -> None:
    """Write a partition function in UAI's PR format, which holds its logarithm to base 10.

    Parameters
    ----------
    file : str, path or text file
        "-" is standard output.
    log_partition : float
        The natural logarithm, as `localgibbs.log_partition` returns it.

    Raises
    ------
    InvalidInputError
        If `log_partition` is not one number, or the file cannot be written.

    Examples
    --------
    >>> import math
    >>> write_pr("-", math.log(100))
    PR
    2.0
    """
    value = reals(log_partition, "log_partition")
    if value.ndim or not value < math.inf:
        raise InvalidInputError(f"log_partition must be one number, not {shown(log_partition)}")
    _write(file, f"PR\n{float(value) / math.log(10)!r}\n")


def _write(file: str | os.PathLike[str] | IO[str], content: str) -> None:
    if file == "-":
        sys.stdout.write(content)
    elif isinstance(file, str | os.PathLike):
        try:
            with open(file, "w", encoding="ascii", newline="\n") as output:
                output.write(content)
        except OSError as error:
            raise InvalidInputError(f"cannot write {os.fspath(file)}: {error.strerror}") from None
    elif hasattr(file, "write") and not isinstance(file, io.RawIOBase | io.BufferedIOBase):
        file.write(content)
    else:
        raise InvalidInputError(f"expected a path or a file opened as text, not {shown(file)}")


def _check_model(model: Model) -> None:
    if not isinstance(model, Model):
        raise InvalidInputError(f"expected a model, such as read_uai gives, not {shown(model)}")


def _is_uai_layout(text: Text, rows: list[tuple[int, list[str]]]) -> bool:
    """Rows of numbers are a table of pins if each is a pair."""
    if text.suffix == ".evid" or any(len(words) != 2 for _, words in rows):
        return True
    line, (first, second) = rows[0]
    if int(first) == 1 and int(second) == len(rows) - 1:
        raise text.error(
            line,
            f"'{first} {second}' fits both as UAI's counts and as a variable with its state: for a "
            f"table pass {option('header', False)}, and for UAI put the 1 on a line of its own",
        )
    return False


def _samples(text: Text, numbers: _Numbers, widths: list[int]) -> list[_Numbers]:
    """The pairs of each sample, flat."""
    line, first = numbers[0]
    samples, at = [], 1
    while at < len(numbers):
        end = at + 1 + 2 * numbers[at][1]
        samples.append(numbers[at + 1 : end])
        at = end
    with_count = at == len(numbers) and len(samples) == first > 0
    # Where both layouts add up, several samples show by having a line each.
    if with_count and widths == [1, *(len(sample) + 1 for sample in samples)]:
        return samples
    if len(numbers) == 1 + 2 * first:
        return [numbers[1:]]
    if with_count:
        return samples
    raise text.error(
        line,
        f"the count {shown(first)} does not fit the {counted(len(numbers) - 1, 'number')} after "
        "it: the file is truncated, or is not a count followed by pairs of variable and state",
    )
