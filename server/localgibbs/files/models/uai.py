"""Models in the format of the UAI inference competitions."""

import io
import math
import os
import re
from collections.abc import Iterator
from itertools import combinations, islice
from pathlib import Path

import numpy as np

from localgibbs.files.graphs.edges import Edges
from localgibbs.files.models.pairwise import (
    Factor,
    Scope,
    UaiModel,
    as_spin_system,
    fits_spin_system,
)
from localgibbs.files.models.table_order import TABLE_ORDERS, in_order
from localgibbs.files.options import Options
from localgibbs.files.text.content import unpacked_start
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.foreign import refuse_foreign
from localgibbs.files.text.numerals import REAL, is_count
from localgibbs.files.text.source import Source, name_of, opened
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError, InvalidInputError
from localgibbs_client.models.factor_graph import MAX_CARDINALITY, MAX_SCOPE, FactorGraph

_START = re.compile(r"(?:MARKOV|BAYES)(?:[ \t]*(?:\n|\Z)|(?:\s+[0-9]+){3})", re.IGNORECASE)
_ZERO = re.compile(r"[-+]?[0.,]*(?:[eE].*)?")
_PEEK_BYTES = 2**20  # bzip2 gives nothing before the end of a block


def read_uai(
    path: Source, *, encoding: str | None = None, table_order: str | None = None
) -> UaiModel | FactorGraph:
    """Read a MARKOV or BAYES model in UAI's format: weight(x) = Π factor(x).

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input. The file may be compressed.
    encoding : str, optional
        The text encoding. Default: detected.
    table_order : {"uai", "pgmpy", "pyagrum"}, optional
        Whose order the entries of a table have. Default: detected.

    Returns
    -------
    UaiModel or FactorGraph
        A `UaiModel`, which is a `SpinSystem`, if no factor has over two variables and padding all
        variables to the same number of states takes little memory. Both have `cardinalities`.

    Raises
    ------
    FileFormatError
        If the file is unreadable, truncated or damaged. The message gives the line.
    LimitError
        If it passes a limit on size.

    Warns
    -----
    GraphFileWarning
        If the order had to be assumed, or the rows of a BAYES table do not sum to 1.

    Examples
    --------
    >>> import io, localgibbs as lg
    >>> lg.read_uai(io.BytesIO(b"MARKOV  3  2 2 2  1  3 0 1 2  8  1 0 0 1 0 1 1 0"))
    FactorGraph(3 variables, 1 factors, q=2)
    """
    return uai_model(Text(path, encoding), table_order)


def starts_uai(start: str) -> bool:
    return bool(_START.match(start))


def is_uai(path: Source) -> bool:
    """Whether a file starts as a UAI model does. Nothing of the file is used up.

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input. The file may be compressed.

    Returns
    -------
    bool

    Raises
    ------
    InvalidInputError
        If the file cannot be opened, or is a pipe that cannot be read a second time.
    """
    start = unpacked_start(_peek(path))
    # The keyword is ASCII, so this undoes UTF-16 and byte-order marks well enough.
    lines = re.sub(rb"[\0\x80-\xff]|```\w*", b"", start).decode().splitlines()
    content = (line.strip() for line in lines)
    return starts_uai("\n".join(line for line in content if line and line[0] not in "#%"))


def _peek(path: Source) -> bytes:
    # A pipe with a name, such as /dev/fd/3, would lose what was read when it is closed.
    if not isinstance(path, str | os.PathLike) or not Path(path).is_fifo():
        with opened(path) as file:
            if file.seekable():
                start = file.read(_PEEK_BYTES)
                file.seek(-len(start), os.SEEK_CUR)
                return start
            if isinstance(file, io.BufferedReader):
                return file.peek(_PEEK_BYTES)
    raise InvalidInputError(f"{name_of(path)} can be read only once: use read_graph_or_model")


def uai_model(text: Text, table_order: str | None) -> UaiModel | FactorGraph:
    if table_order not in (None, *TABLE_ORDERS):
        raise InvalidInputError(f"table_order is {shown(table_order)}, not one of {TABLE_ORDERS}")
    cardinalities, factors = _parsed(text)
    factors = in_order(text, factors, table_order)
    for number, (line, _, table) in enumerate(factors):
        if not table.any():
            raise text.error(
                line, f"factor {number} gives every state weight 0, so nothing can occur"
            )
    if fits_spin_system(text, cardinalities, factors):
        return as_spin_system(text, cardinalities, factors)
    return FactorGraph(cardinalities, [(scope, table) for _, scope, table in factors])


def read_primal_graph(text: Text, _options: Options) -> Edges:
    """The graph that joins every two variables of a factor, whatever its size."""
    cardinalities, factors = _parsed(text)
    pairs = dict.fromkeys(pair for each in factors for pair in combinations(sorted(each.scope), 2))
    return Edges.numbered(len(cardinalities), np.array(list(pairs), int).reshape(-1, 2), first=0)


def _parsed(text: Text) -> tuple[list[int], list[Factor]]:
    tokens = _Tokens(text)
    cardinalities, scopes = _structure(tokens)
    return cardinalities, list(_factors(tokens, cardinalities, scopes))


class _Tokens:
    """The words of a file, whose line breaks mean nothing."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.line = 1
        self.words = self._words()

    def _words(self) -> Iterator[str]:
        for line, content in self.text.content(COMMENTS):
            self.line = line
            yield from content.partition("#")[0].split()

    def take(self, count: int, what: str) -> list[str]:
        words = list(islice(self.words, min(count, self.text.size)))
        if len(words) < count:
            raise self.error(f"the file is truncated: it ends before the end of {what}")
        return words

    def count(self, what: str, low: int = 0, high: float = math.inf) -> int:
        (word,) = self.take(1, what)
        if not is_count(word) or not low <= int(word) <= high:
            allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
            raise self.error(f"{what} is {shown(word)}, but it must be a whole number {allowed}")
        return int(word)

    def error(self, problem: str) -> FileFormatError:
        return self.text.error(self.line, problem)


def _structure(tokens: _Tokens) -> tuple[list[int], list[Scope]]:
    """Each variable's number of states, and each factor's variables."""
    kind = next(tokens.words, "")
    if kind.upper() not in ("MARKOV", "BAYES"):
        refuse_foreign(tokens.text)
        found = f"not {shown(kind)}" if kind else "but the file is empty"
        raise tokens.error(f"a UAI model starts with MARKOV or BAYES, {found}")
    variables = tokens.count("the number of variables", 1)
    cardinalities = [
        tokens.count(f"the number of states of variable {v}", 1, MAX_CARDINALITY)
        for v in range(variables)
    ]
    scopes = []
    for factor in range(tokens.count("the number of factors")):
        size = tokens.count(f"the number of variables of factor {factor}", 0, MAX_SCOPE)
        what = f"a variable of factor {factor}"
        scope = tuple(tokens.count(what, 0, variables - 1) for _ in range(size))
        if len(set(scope)) < size:
            raise tokens.error(f"factor {factor} names a variable twice: {shown(scope)}")
        scopes.append(scope)
    return cardinalities, scopes


def _factors(tokens: _Tokens, cardinalities: list[int], scopes: list[Scope]) -> Iterator[Factor]:
    """The last variable of a scope varies fastest."""
    for factor, scope in enumerate(scopes):
        shape = [cardinalities[v] for v in scope]
        size = tokens.count(f"the table size of factor {factor}")
        line = tokens.line
        if size != math.prod(shape):
            raise tokens.error(
                f"factor {factor} declares {shown(size)} entries, but its variables "
                f"{shown(scope)} need {shown(math.prod(shape))}"
            )
        words = tokens.take(size, f"the table of factor {factor}")
        weights = [_weight(tokens, factor, word) for word in words]
        yield Factor(line, scope, np.array(weights).reshape(shape))
    if (extra := next(tokens.words, None)) is not None:
        raise tokens.error(f"{shown(extra)} follows the last table: a count above it is wrong")


def _weight(tokens: _Tokens, factor: int, word: str) -> float:
    spelled = word.replace(",", ".")
    value = float(spelled) if REAL.fullmatch(spelled) else math.nan
    if not 0 <= value < math.inf:
        problem = "weights must be finite numbers and not negative"
    elif value == 0 and not _ZERO.fullmatch(word):
        problem = "it is too small for a double: scale the table"
    else:
        return value
    raise tokens.error(f"factor {factor} has the entry {shown(word)}: {problem}")
