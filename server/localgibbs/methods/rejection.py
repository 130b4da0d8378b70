"""The paper's method for spin systems, and the pilot that admits models beyond its regime."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.kernel import rejection as kernel
from localgibbs.kernel.draws import derive_keys
from localgibbs.kernel.spin_weights import SpinWeights, compile_weights
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.engine import Purpose
from localgibbs.methods.stateless import StatelessEngine
from localgibbs_client.checks import Ids
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import Graph, ImplicitGraph, Lattice
from localgibbs_client.models import HardCore, Ising, Model, Potts, SpinModel, Values

_PILOT_SEED = 0
_PILOT_VERTICES = 256
_PILOT_RUNS = 1024
_PILOT_VERTEX_CAP = 50_000
_PILOT_WORK = 5_000_000


class Survey(NamedTuple):
    """What the weights alone say about the cost of a model, whatever its pins."""

    estimate: float
    """The largest branching estimate of any vertex. Below 1, every query is local."""
    suspects: Ids
    """Vertices for a pilot, the worst first."""
    exceptions: Ids
    """The vertices that have a field or an edge of their own."""


_surveys: weakref.WeakKeyDictionary[SpinModel, Survey] = weakref.WeakKeyDictionary()


def survey(model: SpinModel) -> Survey:
    if model not in _surveys:
        _surveys[model] = _survey(model)
    return _surveys[model]


def _survey(model: SpinModel) -> Survey:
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
    spread = order[_PILOT_VERTICES :: max(1, len(order) // _PILOT_VERTICES)]
    return Survey(worst, ids[np.concatenate([order[:_PILOT_VERTICES], spread])], exceptions)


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


class Rejection(StatelessEngine[kernel.Rejection]):
    name = "rejection"
    model: SpinModel

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self._weights = compile_weights(self.model)
        self._survey = survey(self.model)
        if self.model.q == 2 and isinstance(self.graph, Lattice):
            self.layers = _layers_for(self._survey.estimate)

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, SpinModel)

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"weights_sha256": self._weights.digest}

    def new_sampler(self) -> kernel.Rejection:
        return kernel.Rejection(self.topology, self.pins, self._weights)

    def exceptional_ids(self) -> list[Ids]:
        return [self.pins.ids, self._survey.exceptions]

    def pilot(self, interrupt: Interrupt = None) -> None:
        suspects = self._survey.suspects
        if self._survey.estimate < 1 or not len(suspects):
            return
        sampler = self.new_sampler()
        sampler.vertex_cap = _PILOT_VERTEX_CAP
        budget = Budget(_PILOT_WORK, interrupt)
        runs = -(-_PILOT_RUNS // len(suspects))
        out = np.empty((runs, 1), dtype=np.int32)
        for row in range(len(suspects)):
            keys = derive_keys(_PILOT_SEED, Purpose.PILOT, row * runs, runs)
            try:
                sampler.sample_under(keys, suspects[row : row + 1], out, budget)
            except WorkLimitError:
                worst = suspects[sampler.estimates(suspects).argmax()]
                raise NotAdmittedError(self._refusal(int(worst))) from None

    def _refusal(self, vertex: int) -> str:
        def contrast(neighbor: tuple[int, int, int]) -> float:
            return float(self._weights.table_of(vertex, neighbor[0], neighbor[2]).min())

        around = self.topology.around(vertex)
        edge = self.graph.edge_name((vertex, min(around, key=contrast)[0]))
        further = "; method 'heat-bath' reaches further" if self.model.q == 2 else ""
        return (
            "the model is too strongly coupled for method 'rejection', most of all at vertex "
            f"{self.graph.name_of(vertex)} (degree {len(around)}, strongest edge {edge}): "
            f"{_safe_parameters(self.model)} would work{further}"
        )


def _safe_parameters(model: SpinModel) -> str:
    """Parameters at which the estimate is below 1 at the graph's largest degree."""
    degree = model.graph.max_degree
    if isinstance(model, HardCore):
        return f"fugacity <= {_rounded_down(1 / degree)}"
    # The ratio r of a table's least to its largest weight must have Δ(1 - r) < r**Δ.
    unsafe, ratio = 0.0, 1.0
    for _ in range(60):
        middle = (unsafe + ratio) / 2
        safe = degree * (1 - middle) < middle**degree
        unsafe, ratio = (unsafe, middle) if safe else (middle, ratio)
    if isinstance(model, Ising | Potts):
        return f"|coupling| <= {_rounded_down(-math.log(ratio) / (1 + isinstance(model, Ising)))}"
    share = 1 - _rounded_down(1 - ratio)
    return f"tables whose smallest weight is at least {share:.10g} of their largest"


def _rounded_down(bound: float) -> float:
    """Two digits, strictly below `bound`."""
    digits = 1 - math.floor(math.log10(bound))
    return float(round((math.ceil(bound * 10**digits) - 1) / 10**digits, digits))


def _layers_for(estimate: float) -> int:
    return 4 if estimate < 0.4 else 5 if estimate < 0.8 else 7
