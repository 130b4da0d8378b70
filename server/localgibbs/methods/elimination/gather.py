"""Write a finite piece of any model as factors, with its weights unscaled and unclamped."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.elimination.factors import Factors
from localgibbs.methods.subgraphs import edges_among
from localgibbs_client.checks import Floats, Ids, States
from localgibbs_client.errors import ImpossibleError, NotAdmittedError
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import Assignment, Values
from localgibbs_client.models.factor_graph import starts_of
from localgibbs_client.portable_math import exp_nonpositive

MAX_STATES = 2**28
MAX_EXPONENT = 2**31

_DIFFERENT = -1
# ln 2 in three parts. The first two have 21 significant bits, so their multiples below are exact.
_LN2_PARTS = [float.fromhex(x) for x in ("0x1.62e42p-1", "0x1.fdf47p-22", "0x1.ef35793c7673p-45")]
_LN2 = float.fromhex("0x1.62e42fefa39efp-1")

Offsets = NDArray[np.int64]


def impossible_at(model: CompiledModel, pins: Assignment, vertex: int) -> ImpossibleError:
    if len(pins):
        cause = "the fixed states together have probability zero, so change or free one"
    elif model.is_coloring:
        cause = "the graph has no proper coloring with these colors, so allow more"
    else:
        cause = "the zero weights rule out every configuration, so relax one of them"
    return ImpossibleError(f"vertex {model.graph.name_of(vertex)} has no possible state: {cause}")


class Variables(NamedTuple):
    """Variable i has the states `states[state_starts[i]:state_starts[i + 1]]` left."""

    ids: Ids
    cardinalities: NDArray[np.int32]
    state_starts: Offsets
    states: States


class Scopes(NamedTuple):
    """Factor f has table number `tables[f]`, over `variables[starts[f]:starts[f + 1]]`."""

    starts: Offsets
    variables: NDArray[np.int32]
    tables: NDArray[np.int32]


class Entries(NamedTuple):
    """The tables' weights end to end, each a value times 2 to an exponent."""

    starts: Offsets
    values: Floats
    exponents: Offsets = np.zeros(0, np.int64)


def gather(model: CompiledModel, pins: Assignment, ids: Ids, budget: Budget) -> Factors:
    """The factors that lie wholly among the increasing `ids`, with impossible states dropped."""
    variables = _variables(model, pins, ids)
    if model.is_factor_graph:
        factors = Factors(variables, *_listed_factors(model, ids))
    elif model.is_spin_system:
        edges = edges_among(model.topology, model.places, ids, budget)
        factors = Factors(variables, *_spin_factors(model, ids, edges))
    else:
        edges = edges_among(model.topology, None, ids, budget)
        starts = np.arange(0, 2 * len(edges) + 1, 2)
        scopes = Scopes(starts, edges[:, :2].flatten(), np.full(len(edges), _DIFFERENT, "i4"))
        factors = Factors(variables, scopes, Entries(starts_of([]), np.zeros(0)))
    if (stuck := factors.prune(budget)) is not None:
        raise impossible_at(model, pins, stuck)
    return factors


def places_in(ids: Ids, wanted: NDArray[np.integer]) -> NDArray[np.intp]:
    """Where each wanted id stands among the increasing `ids`, or -1."""
    if not len(ids):
        return np.full(wanted.shape, -1)
    if int(ids[-1]) == len(ids) - 1:
        return np.where(wanted < len(ids), wanted.astype(np.intp), -1)
    places = ids.searchsorted(wanted)
    return np.where(ids.take(places, mode="clip") == wanted, places, -1)


def exponentials(graph: BaseGraph, logs: Values, rows: Offsets) -> tuple[Floats, Offsets]:
    """exp of some rows of `logs`, as values and exponents of 2. Every machine gets the same."""
    x = logs.rows[rows]
    values, exponents = np.isfinite(x).astype(np.float64), np.zeros(x.shape, np.int64)
    hard = np.isfinite(x) & (x != 0)
    if hard.any():
        rest = x[hard]
        if abs(rest).max() > MAX_EXPONENT:
            row = rows[np.argwhere(hard)[abs(rest).argmax(), 0]]
            raise NotAdmittedError(
                f"a coupling or field{logs.place(graph, row)} is {abs(rest).max():g} in size, and "
                "exact inference takes up to 2**31: state a hard constraint with a pin or a zero "
                "weight"
            )
        exponents[hard] = doublings = np.ceil(rest / _LN2)
        for part in _LN2_PARTS:
            rest = rest - doublings * part
        values[hard] = exp_nonpositive(rest)
    return values, exponents


def _variables(model: CompiledModel, pins: Assignment, ids: Ids) -> Variables:
    cardinalities = model.cardinalities(ids)
    sizes = cardinalities.astype(np.int64)
    pin_rows = places_in(pins.ids, ids)
    pinned = np.flatnonzero(pin_rows >= 0)
    lists = model.lists if len(model.lists) else None
    if lists is not None:
        list_rows = places_in(lists.ids, ids)
        sizes[list_rows >= 0] = np.diff(lists.offsets)[list_rows[list_rows >= 0]]
        for v in pinned[list_rows[pinned] >= 0]:
            if pins.states[pin_rows[v]] not in lists.of(ids[v]):  # type: ignore[operator]
                raise impossible_at(model, pins, int(ids[v]))
    sizes[pinned] = 1
    starts = starts_of(sizes)
    if starts[-1] > MAX_STATES:
        raise NotAdmittedError(
            f"the vertices have {starts[-1]} states in all, and the limit of elimination is 2**28: "
            "use fewer states"
        )
    states = np.arange(starts[-1], dtype=np.int32) - starts[:-1].astype(np.int32).repeat(sizes)
    if lists is not None:
        listed = (list_rows >= 0).repeat(sizes)
        states[listed] = lists.colors[(lists.offsets[list_rows].repeat(sizes) + states)[listed]]
    states[starts[pinned]] = pins.states[pin_rows[pinned]]
    return Variables(ids, cardinalities, starts, states)


def _listed_factors(model: CompiledModel, ids: Ids) -> tuple[Scopes, Entries]:
    packed = model.factors
    places, arities = places_in(ids, packed.variables), np.diff(packed.scope_starts)
    inside = np.diff(starts_of(places < 0)[packed.scope_starts]) == 0
    scopes = Scopes(
        starts_of(arities[inside]),
        places[inside.repeat(arities)].astype(np.int32),
        np.flatnonzero(inside).astype(np.int32),
    )
    return scopes, Entries(packed.table_starts, packed.entries)


def _spin_factors(
    model: CompiledModel, ids: Ids, edges: NDArray[np.int32]
) -> tuple[Scopes, Entries]:
    """Each vertex's field, then each edge's table. Factors that share a row share its entries."""
    fields, tables, logarithms = model.stated_weights()
    rows, turned = np.divmod(edges[:, 2], 2)
    ends = np.where(turned[:, None], edges[:, 1::-1], edges[:, :2])

    numbers, sizes, values, exponents, count = [], [], [], [], 0
    for parameter, chosen in ((fields, places_in(fields.keys, ids) + 1), (tables, rows)):
        is_used = np.bincount(chosen, minlength=len(parameter.rows)) > 0
        used = np.flatnonzero(is_used)
        numbers.append(count + is_used.cumsum()[chosen] - 1)
        count += len(used)
        sizes.append(np.full(len(used), parameter.rows[0].size))
        if logarithms:
            scaled, powers = exponentials(model.graph, parameter, used)
            values.append(scaled.ravel())
            exponents.append(powers.ravel())
        else:
            values.append(parameter.rows[used].ravel())
    scopes = Scopes(
        starts_of(np.repeat([1, 2], [len(ids), len(edges)])),
        np.concatenate([np.arange(len(ids), dtype=np.int32), ends.ravel()]),
        np.concatenate(numbers).astype(np.int32),
    )
    entries = Entries(starts_of(np.concatenate(sizes)), np.concatenate(values, dtype=np.float64))
    return scopes, entries._replace(exponents=np.concatenate(exponents)) if logarithms else entries
