"""How costly a spin model is, judged from its weights. `auto` and both pilots start here."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from localgibbs.kernel.spin_weights import SpinWeights, compile_weights
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.backward.rejection import rule as kernel
from localgibbs_client.checks import Ids
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Graph, ImplicitGraph, Lattice
from localgibbs_client.models import SpinModel, Values

_SUSPECTS = 256


class Branching(NamedTuple):
    """What the weights alone say about the cost of a model, whatever its pins."""

    estimate: float
    """The largest branching estimate of any vertex. Below 1, every query is local."""
    suspects: Ids
    """Vertices for a pilot, the worst first."""
    exceptions: Ids
    """The vertices that have a field or an edge of their own."""


_branchings: weakref.WeakKeyDictionary[SpinModel, Branching] = weakref.WeakKeyDictionary()


def branching(model: SpinModel) -> Branching:
    if model not in _branchings:
        _branchings[model] = _branching(model)
    return _branchings[model]


def _branching(model: SpinModel) -> Branching:
    graph = model.graph
    fields, tables = model.weights()
    exceptions = np.unique(np.concatenate([fields.keys, tables.keys.ravel()]))
    everywhere = isinstance(graph, Graph) or len(exceptions) == graph.num_vertices
    if everywhere:
        ids = np.arange(graph.num_vertices, dtype=np.uint64)
    else:
        ids = np.union1d(exceptions, _typical_ids(model))
    sampler = kernel.Rejection(compile_graph(graph), model.assignment(), compile_weights(model))
    estimates = sampler.estimates(ids)
    if np.isnan(estimates).any():
        raise InvalidInputError(
            f"vertex {graph.name_of(ids[np.isnan(estimates).argmax()])} has no possible state: "
            "its field and the tables of its edges rule out all of them"
        )
    worst = float(estimates.max(initial=0))
    if not everywhere and not isinstance(graph, Lattice):
        worst = max(worst, _star_estimate(model, fields, tables))
    order = np.argsort(-estimates, kind="stable")
    spread = order[_SUSPECTS :: max(1, len(order) // _SUSPECTS)]
    return Branching(worst, ids[np.concatenate([order[:_SUSPECTS], spread])], exceptions)


def _typical_ids(model: SpinModel) -> Ids:
    """Vertices that stand for the rest of an implicit graph."""
    graph = model.graph
    if isinstance(graph, ImplicitGraph):  # its function may be defined on any few ids
        return np.zeros(0, dtype=np.uint64)
    ids = {graph.num_vertices * step // 16 for step in range(16)} | {graph.num_vertices - 1}
    if isinstance(graph, Lattice):
        center = graph.id_of([side // 2 for side in graph.shape])
        ids |= {center, *graph.neighbor_ids(center)}
    return np.array(sorted(ids), dtype=np.uint64)


def _star_estimate(model: SpinModel, fields: Values, tables: Values) -> float:
    """The estimate at the largest degree under the default weights, from either end of an edge."""
    degree = model.graph.max_degree
    hubs = [0, 2 * degree + 1]
    edges = [(hubs[leaf > degree], leaf) for leaf in range(1, 2 * degree + 1)]
    stars = Graph.from_edges(edges, hubs)
    defaults = (Values(values.keys[:0], values.rows[:1]) for values in (fields, tables))
    sampler = kernel.Rejection(compile_graph(stars), model.assignment(), SpinWeights(*defaults))
    return float(np.nan_to_num(sampler.estimates(stars.ids(hubs)), nan=math.inf).max())
