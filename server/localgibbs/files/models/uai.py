"""Pairwise models in the format of the UAI inference competitions."""

import io
import math
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice
from pathlib import Path
from typing import Any

import numpy as np

from localgibbs.files.graphs.edges import Edges
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text
from localgibbs.files.text.numerals import REAL, is_count
from localgibbs.files.text.source import Source, name_of, opened
from localgibbs_client.checks import Floats, shown
from localgibbs_client.errors import FileFormatError, InvalidInputError, LimitError
from localgibbs_client.graphs import Graph
from localgibbs_client.models import SpinSystem
from localgibbs_client.models.spins import MAX_SPIN_STATES

MAX_PADDING = 2**23
_START = re.compile(r"(?:MARKOV|BAYES)(?:[ \t]*(?:\n|\Z)|(?:\s+[0-9]+){3})", re.IGNORECASE)
_ZERO = re.compile(r"[-+]?[0.,]*(?:[eE].*)?")
_PEEK_BYTES = 2**16
_EXPONENTS = np.finfo(np.float64)

Scope = tuple[int, ...]


class UaiModel(SpinSystem):
    """A `SpinSystem` on the variables 0..n-1, of which variable v has `cardinalities[v]` states.

    q is the largest of them. The states that a variable lacks have field 0, so they never occur.
    """

    def __init__(
        self, graph: Any, fields: Any, interactions: Any, cardinalities: Sequence[int]
    ) -> None:
        super().__init__(graph, fields, interactions)
        self.cardinalities = tuple(cardinalities)

    def __repr__(self) -> str:
        return f"UaiModel({self.graph!r}, q={self.q})"


def read_uai(path: Source, *, encoding: str | None = None) -> UaiModel:
    """Read a model whose factors each have one or two variables: weight(x) = Π factor(x)."""
    return uai_model(Text(path, encoding))


def starts_uai(start: str) -> bool:
    return bool(_START.match(start))


def is_uai(path: Source) -> bool:
    """Whether a file's content starts as a UAI model does. Nothing of the file is used up."""
    start = _peek(path)
    if start.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            start = zlib.decompressobj(wbits=31).decompress(start, _PEEK_BYTES)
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


def uai_model(text: Text) -> UaiModel:
    tokens = _Tokens(text)
    cardinalities, scopes = _structure(tokens)
    for number, (line, scope) in enumerate(scopes):
        if len(scope) > 2:
            raise text.error(
                line,
                f"factor {number} is over {len(scope)} variables {shown(scope)}, but only pairwise "
                "models can be sampled: every factor must have one or two",
            )
    q = max(cardinalities)
    _check_padding(text, cardinalities, {frozenset(scope) for _, scope in scopes})
    factors: dict[Scope, list[tuple[int, Floats]]] = {}
    for (_, scope), (line, table) in zip(
        scopes, _tables(tokens, cardinalities, scopes), strict=True
    ):
        ordered = tuple(sorted(scope))
        factors.setdefault(ordered, []).append((line, table if ordered == scope else table.T))
    fields = (np.arange(q) < np.array(cardinalities)[:, None]).astype(np.float64)
    tables = {}
    for scope, repeats in factors.items():
        product = _product(text, scope, repeats)
        if len(scope) == 1:
            fields[scope[0], : len(product)] = product
        elif scope:
            # A copied row or column leaves the sampler's bounds on the table as they are.
            rows, columns = (np.minimum(np.arange(q), size - 1) for size in product.shape)
            tables[scope] = product[rows][:, columns]
    graph = Graph.from_edges(list(tables), np.arange(len(cardinalities)))
    interactions = np.array(list(tables.values())) if tables else np.ones((q, q))
    return UaiModel(graph, fields, interactions, cardinalities)


def read_primal_graph(text: Text, _options: Options) -> Edges:
    """The graph that joins every two variables of a factor, whatever its size."""
    tokens = _Tokens(text)
    cardinalities, scopes = _structure(tokens)
    for _ in _tables(tokens, cardinalities, scopes):
        pass
    pairs = dict.fromkeys(pair for _, scope in scopes for pair in combinations(sorted(scope), 2))
    return Edges.numbered(len(cardinalities), np.array(list(pairs), int).reshape(-1, 2), first=0)


class _Tokens:
    """The words of a file, whose line breaks mean nothing."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.line = 1
        self.words = self._words()

    def _words(self) -> Iterator[str]:
        for line, content in self.text.content(("#", "%")):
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


def _structure(tokens: _Tokens) -> tuple[list[int], list[tuple[int, Scope]]]:
    """Each variable's number of states, and each factor's line and variables."""
    kind = next(tokens.words, "")
    if kind.upper() not in ("MARKOV", "BAYES"):
        found = f"not {shown(kind)}" if kind else "but the file is empty"
        raise tokens.error(f"a UAI model starts with MARKOV or BAYES, {found}")
    variables = tokens.count("the number of variables", 1)
    cardinalities = [
        tokens.count(f"the number of states of variable {v}", 1, MAX_SPIN_STATES)
        for v in range(variables)
    ]
    scopes = []
    for factor in range(tokens.count("the number of factors")):
        size = tokens.count(f"the number of variables of factor {factor}", 0, 64)
        what = f"a variable of factor {factor}"
        scope = tuple(tokens.count(what, 0, variables - 1) for _ in range(size))
        if len(set(scope)) < size:
            raise tokens.error(f"factor {factor} names a variable twice: {shown(scope)}")
        scopes.append((tokens.line, scope))
    return cardinalities, scopes


def _tables(
    tokens: _Tokens, cardinalities: list[int], scopes: list[tuple[int, Scope]]
) -> Iterator[tuple[int, Floats]]:
    """Each factor's line and table. The last variable of a scope varies fastest."""
    for factor, (_, scope) in enumerate(scopes):
        shape = [cardinalities[v] for v in scope]
        size = tokens.count(f"the table size of factor {factor}")
        line = tokens.line
        if size != math.prod(shape):
            raise tokens.error(
                f"factor {factor} declares {shown(size)} entries, but its variables "
                f"{shown(scope)} need {shown(math.prod(shape))}"
            )
        words = tokens.take(size, f"the table of factor {factor}")
        yield line, np.array([_weight(tokens, factor, word) for word in words]).reshape(shape)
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


def _product(text: Text, scope: Scope, repeats: list[tuple[int, Floats]]) -> Floats:
    """Multiply the tables of one scope, keeping exponents apart so that no step overflows."""
    line, product = repeats[0]
    if len(repeats) > 1:
        mantissas, exponents = np.ones_like(product), np.zeros(product.shape, np.int64)
        for _, table in repeats:
            mantissa, exponent = np.frexp(table)
            mantissas, carry = np.frexp(mantissas * mantissa)
            exponents += exponent + carry
        used = exponents[mantissas > 0] if mantissas.any() else np.zeros(1, np.int64)
        if used.max() - used.min() >= -_EXPONENTS.minexp:
            raise text.error(
                line,
                f"the {len(repeats)} factors on {shown(scope)} multiply to weights more than "
                "1e307 apart, which a double cannot hold: write 0 for the negligible ones",
            )
        fits = _EXPONENTS.minexp < used.min() and used.max() < _EXPONENTS.maxexp
        product = np.ldexp(mantissas, (exponents - (0 if fits else used.max())).astype(np.intc))
    if not product.any():
        raise text.error(
            line, f"the factors on {shown(scope)} give every state weight 0, so nothing can occur"
        )
    return product


def _check_padding(text: Text, cardinalities: list[int], scopes: set[frozenset[int]]) -> None:
    """Every table is padded to q x q, which a short file could use to fill the memory."""
    q = max(cardinalities)
    entries = q * len(cardinalities) + q * q * sum(len(scope) == 2 for scope in scopes)
    if entries > MAX_PADDING + 16 * text.size:
        raise LimitError(
            f"{text.name}: padding every variable to the {q} states of variable "
            f"{cardinalities.index(q)} takes {entries} weights, and the limit for a file of this "
            f"size is {MAX_PADDING + 16 * text.size}: give that variable fewer states"
        )
