"""Factors of at most two variables as a spin system, which more methods can sample."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from localgibbs.files.text.document import Text
from localgibbs_client.checks import Floats, shown
from localgibbs_client.graphs import Graph
from localgibbs_client.models import SpinSystem
from localgibbs_client.models.spins import MAX_SPIN_STATES

MAX_PADDING = 2**23
_EXPONENTS = np.finfo(np.float64)

Scope = tuple[int, ...]


class Factor(NamedTuple):
    line: int
    scope: Scope
    table: Floats


class UaiModel(SpinSystem):
    """The `SpinSystem` that `read_uai` returns for a pairwise file.

    Parameters
    ----------
    graph, fields, interactions
        As for `SpinSystem`, on the variables 0 to n - 1.
    cardinalities : sequence of int
        The number of states of each variable. q is the largest of them. The states that a
        variable lacks have field 0, so they never occur.
    log_scale : float
        The logarithm of a constant factor of every weight. It matters only to `log_partition`.

    Raises
    ------
    InvalidInputError
        As `SpinSystem` does.
    """

    def __init__(
        self,
        graph: Any,
        fields: Any,
        interactions: Any,
        cardinalities: Sequence[int],
        log_scale: float = 0.0,
    ) -> None:
        super().__init__(graph, fields, interactions, cardinalities)
        self.log_scale = log_scale

    def __repr__(self) -> str:
        return f"UaiModel({self.graph!r}, q={self.q})"


def fits_spin_system(text: Text, cardinalities: list[int], factors: list[Factor]) -> bool:
    """Every table is padded to q x q, which a short file must not use to fill the memory."""
    q = max(cardinalities)
    if q > MAX_SPIN_STATES or any(len(factor.scope) > 2 for factor in factors):
        return False
    edges = {frozenset(factor.scope) for factor in factors if len(factor.scope) == 2}
    return q * len(cardinalities) + q * q * len(edges) <= MAX_PADDING + 16 * text.size


def as_spin_system(text: Text, cardinalities: list[int], factors: list[Factor]) -> UaiModel:
    q = max(cardinalities)
    by_scope: dict[Scope, list[tuple[int, Floats]]] = {}
    for line, scope, table in factors:
        ordered = tuple(sorted(scope))
        by_scope.setdefault(ordered, []).append((line, table if ordered == scope else table.T))
    fields = (np.arange(q) < np.array(cardinalities)[:, None]).astype(np.float64)
    tables, log_scale = {}, 0.0
    for scope, repeats in by_scope.items():
        product, shift = _product(text, scope, repeats)
        log_scale += shift * math.log(2)
        if not scope:
            log_scale += math.log(product)
        elif len(scope) == 1:
            fields[scope[0], : len(product)] = product
        else:
            # A copied row or column leaves the sampler's bounds on the table as they are.
            rows, columns = (np.minimum(np.arange(q), size - 1) for size in product.shape)
            tables[scope] = product[rows][:, columns]
    graph = Graph.from_edges(list(tables), np.arange(len(cardinalities)))
    interactions = np.array(list(tables.values())) if tables else np.ones((q, q))
    return UaiModel(graph, fields, interactions, cardinalities, log_scale)


def _product(text: Text, scope: Scope, repeats: list[tuple[int, Floats]]) -> tuple[Floats, int]:
    """The product of one scope's tables, and the power of two that was taken out of it.

    Exponents are kept apart, so that no step overflows.
    """
    line, product = repeats[0]
    if len(repeats) == 1:
        return product, 0
    mantissas, exponents = np.ones_like(product), np.zeros(product.shape, np.int64)
    for _, table in repeats:
        mantissa, exponent = np.frexp(table)
        mantissas, carry = np.frexp(mantissas * mantissa)
        exponents += exponent + carry
    if not mantissas.any():
        raise text.error(
            line, f"the factors on {shown(scope)} give every state weight 0, so nothing can occur"
        )
    used = exponents[mantissas > 0]
    if used.max() - used.min() >= -_EXPONENTS.minexp:
        raise text.error(
            line,
            f"the {len(repeats)} factors on {shown(scope)} multiply to weights more than "
            "1e307 apart, which a double cannot hold: write 0 for the negligible ones",
        )
    fits = _EXPONENTS.minexp < used.min() and used.max() < _EXPONENTS.maxexp
    shift = 0 if fits else int(used.max())
    return np.ldexp(mantissas, (exponents - shift).astype(np.intc)), shift
