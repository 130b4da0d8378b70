"""Which models are known to be out of reach, and which parameters are known to work."""

import math
from typing import NamedTuple

from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs_client.graphs import Graph, Lattice
from localgibbs_client.models import HardCore, Ising, Potts, SpinModel

_WHOLE_VERTICES = 2**16  # up to here a lattice may coalesce past its critical point


class _Known(NamedTuple):
    name: str
    critical: float
    practical: float


# By neighborhood and dimension. The critical couplings in two dimensions are exact, and the other
# critical points are numerical estimates. The practical values are measured.
_COUPLINGS = {
    ("square", 2): _Known("square", math.log1p(math.sqrt(2)) / 2, 0.42),
    ("triangular", 2): _Known("triangular", math.log(3) / 4, 0.26),
    ("hexagonal", 2): _Known("honeycomb", math.log(2 + math.sqrt(3)) / 2, 0.62),
    ("square", 3): _Known("cubic", 0.221655, 0.21),
}
_FUGACITIES = {("square", 2): _Known("square", 3.7963, 3.0)}


def _known(model: SpinModel) -> _Known | None:
    graph = model.graph
    if not isinstance(graph, Lattice):
        return None
    sides = [side for side in graph.shape if side > 1]
    kind = graph.neighborhood, len(sides)
    return (_FUGACITIES if isinstance(model, HardCore) else _COUPLINGS).get(kind)


def _uniform_coupling(model: SpinModel) -> float | None:
    """Ising's coupling, if the model is Ising's with one coupling and no field."""
    if not isinstance(model, Ising | Potts) or not model.coupling.uniform or len(model.field.keys):
        return None
    coupling = float(model.coupling.default)
    if isinstance(model, Ising):
        return None if model.field.default else coupling
    return coupling / 2 if model.field.default[0] == model.field.default[1] else None


def past_critical_point(model: SpinModel, pinned: int) -> str | None:
    """The critical point that the model is at or past, if one is known and applies."""
    graph, known = model.graph, _known(model)
    if known is None or not isinstance(graph, Lattice) or graph.num_vertices <= _WHOLE_VERTICES:
        return None
    # A thin slab behaves like a lower dimension, and many pins cut a lattice into small parts.
    if min(side for side in graph.shape if side > 1) < 16 or pinned > graph.num_vertices // 1024:
        return None
    if isinstance(model, HardCore):
        if len(model.fugacity.keys) or model.fugacity.default < known.critical:
            return None
        return f"fugacity {known.critical:.4g} on the {known.name} lattice"
    coupling = _uniform_coupling(model)
    if coupling is None or abs(coupling) < known.critical:
        return None
    if coupling < 0 and graph.neighborhood == "triangular":
        return None  # frustrated, with no critical point
    return f"|coupling| {known.critical * _scale(model):.4g} on the {known.name} lattice"


def _scale(model: SpinModel) -> int:
    """The model's coupling over that of the equal Ising model."""
    return 2 if isinstance(model, Potts) else 1


def safe_strength(model: SpinModel) -> float:
    return _safe_fugacity(model) if isinstance(model, HardCore) else 2 * _safe_coupling(model)


def remedy(model: SpinModel) -> str:
    return "method 'random-cluster' reaches further" * ((_uniform_coupling(model) or 0) > 0)


def _safe_fugacity(model: HardCore) -> float:
    known = _known(model)
    if known and not len(model.fugacity.keys):
        return known.practical
    return 0.9 / (max(model.graph.max_degree, 2) - 0.9)


def _safe_coupling(model: SpinModel) -> float:
    """On Ising's scale."""
    known, given = _known(model), _uniform_coupling(model)
    if known and given is not None and (given > 0 or known.name != "triangular"):
        return known.practical
    # Unknown states die out if the influences tanh|K| on a vertex sum to less than 1. Where only a
    # trace can follow them, it must also ask fewer than one question for each that it answers.
    degree = max(model.graph.max_degree, 2)
    has_regions = isinstance(model.graph, Graph) or suits_boxes(model.graph)
    return math.atanh(0.9 / (degree if has_regions else degree * (degree + 1) / 2))
