"""Refuse pins and evidence that the model gives probability zero."""

import math

import numpy as np

from localgibbs.budget import Interrupt
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.backward.rejection.rule import Rejection
from localgibbs.methods.branching import branching
from localgibbs.methods.possible_states import SupportSearch
from localgibbs_client.checks import Ids
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.models import Coloring, SpinModel


def check_pins(
    description: Description, ids: Ids | None = None, interrupt: Interrupt = None
) -> None:
    """Check the pins at `ids`, or all, against the model and the other pins."""
    model, pins, graph = description.model, description.pins, description.model.graph
    checked = pins.ids if ids is None else ids
    if not len(checked):
        return
    topology = compile_graph(graph)
    states = dict(zip(pins.ids.tolist(), pins.states.tolist(), strict=True))
    weights = compile_weights(model) if isinstance(model, SpinModel) else None
    free = set()
    for vertex in checked.tolist():
        if interrupt is not None:
            interrupt()
        state = states[vertex]
        if weights is not None:
            possible = bool(weights.field_of(vertex)[state] > 0)
        else:
            assert isinstance(model, Coloring)
            colors = model.lists.of(vertex) if len(model.lists) else None
            possible = colors is None or state in colors
        if not possible:
            cause = "its list lacks" if weights is None else "its field gives weight 0 to"
            raise InvalidInputError(
                f"vertex {graph.name_of(vertex)} is fixed to {state}, which has probability zero: "
                f"{cause} that state"
            )
        for other, _, forward in topology.around(vertex):
            if other not in states:
                free.add(other)
            elif (
                state == states[other]
                if weights is None
                else weights.table_of(vertex, other, forward)[state, states[other]] == 0
            ):
                raise InvalidInputError(
                    f"the ends of edge {graph.edge_name((vertex, other))} are fixed to {state} and "
                    f"{states[other]}, a conflict that has probability zero: change or free one"
                )
    if weights is not None:
        neighbors = np.array(sorted(free), dtype=np.uint64)
        stuck = np.isnan(Rejection(topology, pins, weights).estimates(neighbors))
        if stuck.any():
            raise InvalidInputError(
                f"the fixed neighbors of vertex {graph.name_of(neighbors[stuck.argmax()])} leave "
                "it no possible state, so together they have probability zero: free one of them"
            )
    # With a finite estimate each vertex has a state that suits any neighbors, so that was all.
    if isinstance(model, SpinModel) and branching(model).estimate == math.inf:
        search = SupportSearch(topology, compile_weights(model), pins)
        for vertex in checked.tolist():
            if interrupt is not None:
                interrupt()
            if not search.allows(vertex, states[vertex]):
                raise InvalidInputError(
                    f"vertex {graph.name_of(vertex)} is fixed to {states[vertex]}, which the zero "
                    "weights and other fixed vertices give probability zero: free one of them"
                )
