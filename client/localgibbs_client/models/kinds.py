"""What a model class says about itself, for the wire, the command line and pictures to read."""

from typing import Any, Literal, NamedTuple

import numpy as np

from localgibbs_client.checks import Floats
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models.values import Values, edge_values, vertex_values


class Parameter(NamedTuple):
    """An argument of a model. Its attribute, its flag and its field on the wire have this name."""

    name: str
    place: Literal["model", "vertex", "edge"]
    """What has a value of its own. The value for a whole model is a plain number."""
    axes: int = 0
    """One value has this many axes of length q: 0 for a number, and 2 for a table."""
    fill: float = 0.0
    """The entry that changes no weight."""
    optional: bool = False

    def neutral(self, q: int) -> Floats:
        """The value of a place that was left out."""
        return np.full((q,) * self.axes, self.fill)

    def read(self, graph: BaseGraph, q: int, given: Any, called: str = "") -> Values:
        """Check what a user gave for the vertices or edges. Errors name it as `called`."""
        read = edge_values if self.place == "edge" else vertex_values
        return read(graph, given, called or self.name, self.neutral(q))


class Kind(NamedTuple):
    """A family of models. On the wire its name has underscores for hyphens."""

    name: str
    parameters: tuple[Parameter, ...] = ()
    state_names: tuple[str, ...] = ()
    """What the states mean, if they are more than numbers."""
    has_flags: bool = True
    """Whether a few numbers describe a model, so that the command line and the page offer it."""


Q = Parameter("q", "model")
