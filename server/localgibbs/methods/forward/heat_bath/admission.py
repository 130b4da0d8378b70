"""Which models are known to be out of reach, and which parameters are known to work."""

import math

from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.critical_points import is_bulk, known_lattice
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs_client.graphs import Graph

_WHOLE_VERTICES = 2**16  # up to here a lattice may coalesce past its critical point


def past_critical_point(model: CompiledModel, pinned: int) -> str | None:
    """The critical point that the model is at or past, if one is known and applies."""
    known, large = known_lattice(model.graph), model.graph.num_vertices > _WHOLE_VERTICES
    if not (known and large and is_bulk(model.graph, pinned, least_side=16)):
        return None
    if (model.plain_fugacity or 0) >= known.fugacity:
        return f"fugacity {known.fugacity:.4g} on the {known.name} lattice"
    coupling = model.plain_coupling or 0
    # Where the lattice is not bipartite, a negative coupling is frustrated and has no such point.
    if (abs(coupling) if known.bipartite else coupling) >= known.coupling:
        return (
            f"|coupling| {2 * known.coupling / model.coupling_unit:.4g} on the {known.name} lattice"
        )
    return None


def safe_strength(model: CompiledModel) -> float:
    known, degree = known_lattice(model.graph), max(model.graph.max_degree, 2)
    if model.is_hard_core:
        measured = known.fugacity_reach if known and model.plain_fugacity else 0
        return measured or 0.9 / (degree - 0.9)
    if known and (coupling := model.plain_coupling) and (coupling > 0 or known.bipartite):
        return 2 * known.reach
    # Unknown states die out if the influences tanh|K| on a vertex sum to less than 1. Where only a
    # trace can follow them, it must also ask fewer than one question for each that it answers.
    has_regions = isinstance(model.graph, Graph) or suits_boxes(model.graph)
    return 2 * math.atanh(0.9 / (degree if has_regions else degree * (degree + 1) / 2))
