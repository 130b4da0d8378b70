"""Models whose factors may join any number of variables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import (
    Floats,
    States,
    frozen,
    in_order,
    integers,
    is_pandas,
    listed,
    reals,
    shown,
)
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import Graph
from localgibbs_client.graphs.labels import Labels
from localgibbs_client.models.base import Model
from localgibbs_client.models.foreign_networks import of_pgmpy, of_pyagrum
from localgibbs_client.models.kinds import MAX_TABLE_ENTRIES, Kind
from localgibbs_client.models.labelled import StateNames
from localgibbs_client.portable_math import log_nonnegative

MAX_CARDINALITY = 2**16
MAX_SCOPE = 64
MAX_JOINED_PAIRS = 2**26

Factor: TypeAlias = tuple[tuple[Any, ...], Floats]
_Offsets: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class PackedFactors:
    """All factors in four flat arrays.

    Factor f is over `variables[scope_starts[f]:scope_starts[f + 1]]`. Its table, in row-major
    order, is `entries[table_starts[f]:table_starts[f + 1]]`.
    """

    scope_starts: _Offsets
    variables: NDArray[np.uint32]
    table_starts: _Offsets
    entries: Floats

    def __len__(self) -> int:
        return len(self.scope_starts) - 1

    def scope(self, factor: int) -> tuple[int, ...]:
        start, stop = self.scope_starts[factor : factor + 2]
        return tuple(self.variables[start:stop].tolist())

    def by_arity(self) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint32]]]:
        """For each size of scope: the numbers of those factors, and their scopes as rows."""
        sizes = np.diff(self.scope_starts)
        for size in np.flatnonzero(np.bincount(sizes)):
            factors = np.flatnonzero(sizes == size)
            yield factors, self.variables[self.scope_starts[factors, None] + np.arange(size)]


class FactorGraph(Model):
    """weight(x) = Π table[x[scope]] over the factors.

    Parameters
    ----------
    cardinalities : sequence of int, or dict
        The number of states of each variable, from 1 to 65,536. The variables are 0 to n - 1, or
        the keys of a dict.
    factors : iterable of (scope, table)
        A scope lists up to 64 distinct variables. Its table has one axis for each of them, in
        that order. Weights may be zero and need no normalizing. Scopes may repeat.

    Attributes
    ----------
    cardinalities : ndarray
        In the order of `graph.vertices`.
    q : int
        The largest cardinality.
    factors : sequence of (scope, table)
    graph : Graph
        Joins every two variables that share a factor.

    Raises
    ------
    InvalidInputError
        If a scope or the shape of a table is wrong, a weight is negative or not finite, or a
        table is all zeros.
    LimitError
        If the tables hold over 2**28 weights, or the scopes over 2**26 pairs of variables.

    Examples
    --------
    Three bits of even parity, of which the first is more often 1:

    >>> import localgibbs as lg
    >>> even = [[[1, 0], [0, 1]], [[0, 1], [1, 0]]]
    >>> lg.FactorGraph([2, 2, 2], [((0, 1, 2), even), ((0,), [1, 3])])
    FactorGraph(3 variables, 2 factors, q=2)
    """

    KIND = Kind("factor-graph", has_flags=False)
    cardinalities: States
    graph: Graph

    def __init__(self, cardinalities: Any, factors: Iterable[Any] | PackedFactors) -> None:
        names = Labels(list(cardinalities)) if isinstance(cardinalities, Mapping) else None
        if names is not None:
            cardinalities = [cardinalities[name] for name in names.tolist()]
        cardinalities = StateNames().plain(cardinalities, "cardinalities")
        counts = integers(cardinalities, "the number of states of variable", 1, MAX_CARDINALITY)
        if not len(counts):
            raise InvalidInputError("cardinalities is empty: a model needs at least one variable")
        self.cardinalities = frozen(counts.astype(np.int32))
        self.q = int(counts.max())
        packed = factors if isinstance(factors, PackedFactors) else _pack(factors, counts, names)
        self.packed = _checked(packed, counts)
        names = names or Labels(np.arange(len(counts)))
        super().__init__(Graph(names, _joined_pairs(self.packed)))

    @classmethod
    def from_pgmpy(cls, model: Any) -> "FactorGraph":
        """A discrete model of pgmpy. Variables keep their names, and states their order.

        Parameters
        ----------
        model : DiscreteBayesianNetwork, DiscreteMarkovNetwork or FactorGraph of pgmpy
            With all its tables.

        Returns
        -------
        FactorGraph

        Raises
        ------
        InvalidInputError
            If it is no such model, a table is missing, or two tables name different states.
        """
        return cls(*of_pgmpy(model))

    @classmethod
    def from_pyagrum(cls, net: Any) -> "FactorGraph":
        """A model of pyAgrum. Variables keep their names, and states their order.

        Parameters
        ----------
        net : BayesNet or MarkovRandomField of pyAgrum
            Such as `loadBN` reads from a BIF file.

        Returns
        -------
        FactorGraph

        Raises
        ------
        InvalidInputError
            If it is no such model.
        """
        return cls(*of_pyagrum(net))

    def __repr__(self) -> str:
        variables = len(self.cardinalities)
        return f"FactorGraph({variables} variables, {len(self.packed)} factors, q={self.q})"

    def heading(self, graph: str) -> str:
        return f"Factor graph of {len(self.cardinalities)} variables, {len(self.packed)} factors"

    @property
    def has_names(self) -> bool:
        """Whether the variables are other than 0 to n - 1."""
        labels = self.graph.labels
        return isinstance(labels.values, tuple) or (labels[0], labels[-1]) != (0, len(labels) - 1)

    @property
    def factors(self) -> Sequence[Factor]:
        """Each factor as (scope, table), in the order given. The tables are read-only."""
        return _Factors(self)

    def _log_weight_of_rows(self, rows: NDArray[np.intp]) -> Floats:
        total = np.zeros(len(rows))
        for factors, scopes in self.packed.by_arity():
            places = np.zeros((len(rows), len(factors)), np.int64)
            for variables in scopes.T:
                places = places * self.cardinalities[variables] + rows[:, variables]
            weights = self.packed.entries[self.packed.table_starts[factors] + places]
            total += log_nonnegative(weights).sum(axis=1)
        return total


class _Factors(Sequence[Factor]):
    """Unpacks a factor when it is asked for, since a million small arrays are slow to make."""

    def __init__(self, model: FactorGraph) -> None:
        self._packed, self._cardinalities = model.packed, model.cardinalities
        self._label_of = model.graph.label_of

    def __len__(self) -> int:
        return len(self._packed)

    def __repr__(self) -> str:
        return f"<{len(self)} factors>"

    @overload
    def __getitem__(self, index: int) -> Factor: ...
    @overload
    def __getitem__(self, index: slice) -> list[Factor]: ...
    def __getitem__(self, index: int | slice) -> Factor | list[Factor]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[factor] for factor in chosen]
        scope = self._packed.scope(chosen)
        start, stop = self._packed.table_starts[chosen : chosen + 2]
        table = self._packed.entries[start:stop].reshape(self._cardinalities[list(scope)])
        return tuple(map(self._label_of, scope)), table


def starts_of(sizes: Any) -> _Offsets:
    """Where each of some consecutive runs starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def count_pairs(scope_sizes: NDArray[np.int64]) -> int:
    """The edges that scopes of these sizes make, repeats included."""
    return int((scope_sizes * (scope_sizes - 1)).sum()) // 2


def _pack(
    factors: Iterable[Any], cardinalities: NDArray[np.int64], labels: Labels | None
) -> PackedFactors:
    variables: list[Any] = []
    sides: list[int] = []
    tables, scope_sizes, total = [], [], 0
    names = StateNames()
    pairs = factors.items() if isinstance(factors, Mapping) else factors
    for number, factor in enumerate(listed(pairs, "factors")):
        scope, table = _scope_and_table(number, factor, names)
        total += table.size
        _check_entries(total)
        variables += scope if labels is None else map(labels.find, scope)
        if labels is not None and None in (found := variables[len(variables) - len(scope) :]):
            raise InvalidInputError(
                f"factor {number} is over {shown(scope[found.index(None)])}, which has no "
                "cardinality: add it there"
            )
        sides += table.shape
        tables.append(table)
        scope_sizes.append(len(scope))
    scope_starts = starts_of(scope_sizes)
    try:
        named = integers(variables, "", 0, len(cardinalities) - 1)
    except InvalidInputError:  # again one factor at a time, to name it
        for number, (start, size) in enumerate(zip(scope_starts, scope_sizes, strict=False)):
            name = f"in the scope of factor {number}, the variable at position"
            integers(variables[start : start + size], name, 0, len(cardinalities) - 1)
        raise
    wrong = np.flatnonzero(cardinalities[named] != sides)
    if len(wrong):
        number = _run_at(scope_starts, wrong[0])
        scope = named[scope_starts[number] : scope_starts[number + 1]].tolist()
        given = scope if labels is None else [labels[variable] for variable in scope]
        raise InvalidInputError(
            f"the table of factor {number} has shape {tables[number].shape}, but its scope "
            f"{shown(tuple(given))} needs {tuple(cardinalities[scope].tolist())}"
        )
    entries = np.concatenate(tables, axis=None, dtype=np.float64) if tables else np.zeros(0)
    table_starts = starts_of([table.size for table in tables])
    return PackedFactors(scope_starts, named.astype(np.uint32), table_starts, entries)


def _scope_and_table(number: int, factor: Any, names: StateNames) -> tuple[Sequence[Any], Floats]:
    if not isinstance(factor, (tuple, list)) or len(factor) != 2:
        raise InvalidInputError(f"factor {number} must be (scope, table), not {shown(factor)}")
    scope, table = factor
    if type(scope) not in (tuple, list):
        scope = in_order(scope, f"the scope of factor {number}")
    if type(table) is not np.ndarray or table.dtype.kind not in "biuf":
        name = f"the table of factor {number}"
        if type(table) is not list and is_pandas(table) and table.ndim == len(scope):
            table = names.plain(table, name, [shown(variable) for variable in scope])
        table = reals(table, name, copy=False)
    if table.ndim != len(scope):
        raise InvalidInputError(
            f"the table of factor {number} has shape {table.shape}, but its scope "
            f"{shown(tuple(scope))} needs one axis for each variable"
        )
    return scope, table


def _checked(given: PackedFactors, cardinalities: NDArray[np.int64]) -> PackedFactors:
    _check_entries(len(given.entries))
    variables = integers(given.variables, "the scopes' entry", 0, len(cardinalities) - 1)
    packed = PackedFactors(
        frozen(np.array(given.scope_starts, np.int64)),
        frozen(variables.astype(np.uint32)),
        frozen(np.array(given.table_starts, np.int64)),
        frozen(np.asarray(given.entries, np.float64) + 0.0),  # a copy, and without -0.0
    )
    for starts, flat in ((packed.scope_starts, variables), (packed.table_starts, packed.entries)):
        fits = len(starts) == len(packed) + 1 > 0 and starts[0] == 0 and starts[-1] == len(flat)
        if not fits or (np.diff(starts) < 0).any():
            raise InvalidInputError("the factors' sizes do not add up to their scopes and tables")
    _check_scopes(packed, cardinalities)
    _check_weights(packed)
    return packed


def _check_scopes(packed: PackedFactors, cardinalities: NDArray[np.int64]) -> None:
    sizes, table_sizes = np.diff(packed.scope_starts), np.diff(packed.table_starts)
    if sizes.max(initial=0) > MAX_SCOPE:
        raise LimitError(
            f"factor {sizes.argmax()} is over {sizes.max()} variables, and the limit is {MAX_SCOPE}"
        )
    if count_pairs(sizes) > MAX_JOINED_PAIRS:
        raise LimitError(
            f"the scopes join {count_pairs(sizes)} pairs of variables, and the limit is "
            f"{MAX_JOINED_PAIRS}: use fewer or smaller factors"
        )
    for factors, scopes in packed.by_arity():
        ordered = np.sort(scopes, axis=1)
        with np.errstate(over="ignore"):
            needed = cardinalities[scopes].prod(axis=1, dtype=np.float64)
        for faulty, problem in (
            ((ordered[:, 1:] == ordered[:, :-1]).any(axis=1), "names a variable twice"),
            (needed != table_sizes[factors], "needs one weight for each combination of states"),
        ):
            if faulty.any():
                factor = factors[faulty.argmax()]
                raise InvalidInputError(
                    f"factor {factor}, over {shown(packed.scope(factor))}, {problem}"
                )


def _check_weights(packed: PackedFactors) -> None:
    fine = np.isfinite(packed.entries) & (packed.entries >= 0)
    if not fine.all():
        at = fine.argmin()
        raise InvalidInputError(
            f"factor {_run_at(packed.table_starts, at)} has the weight {packed.entries[at]}: "
            "weights must be finite and cannot be negative"
        )
    largest = np.maximum.reduceat(packed.entries, packed.table_starts[:-1])
    if not largest.all():
        raise InvalidInputError(
            f"the table of factor {largest.argmin()} is all zeros: "
            "at least one weight must be positive"
        )


def _check_entries(count: int) -> None:
    if count > MAX_TABLE_ENTRIES:
        raise LimitError(
            f"the tables pass the limit of {MAX_TABLE_ENTRIES} weights in all: "
            "use fewer or smaller factors"
        )


def _run_at(starts: _Offsets, position: Any) -> int:
    return int(starts.searchsorted(position, side="right")) - 1


def _joined_pairs(packed: PackedFactors) -> NDArray[np.uint32]:
    pairs = [np.zeros((0, 2), np.uint32)]
    for _, scopes in packed.by_arity():
        positions = np.column_stack(np.triu_indices(scopes.shape[1], 1))
        pairs.append(scopes[:, positions].reshape(-1, 2))
    return np.concatenate(pairs)
