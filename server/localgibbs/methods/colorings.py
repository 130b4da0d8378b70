"""When a coloring has enough colors for a method."""

from typing import ClassVar

import numpy as np

from localgibbs.budget import Interrupt
from localgibbs.methods.engine import Engine
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import Coloring, Model


def fewest_colors(description: Description) -> tuple[int, int | None]:
    """The shortest list of any free vertex, and that vertex if the list is its own."""
    model = description.model
    assert isinstance(model, Coloring)
    if not len(model.lists):
        return model.q, None
    sizes = np.where(
        np.isin(model.lists.ids, description.pins.ids), model.q, np.diff(model.lists.offsets)
    )
    row = int(sizes.argmin())
    return int(sizes[row]), int(model.lists.ids[row]) if sizes[row] < model.q else None


class ColoringEngine(Engine):
    """A coloring method, admitted from `least_q` colors on."""

    model: Coloring
    purpose: ClassVar[str]
    """What needs the colors, as a refusal words it."""

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, Coloring)

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        raise NotImplementedError

    @classmethod
    def least_q_on(cls, graph: BaseGraph, interrupt: Interrupt = None) -> int | None:
        return cls.least_q(graph.max_degree)

    @classmethod
    def admit(cls, description: Description) -> int:
        """Return the fewest colors of any free vertex, or refuse them as too few."""
        graph = description.model.graph
        colors, listed = fewest_colors(description)
        needed = cls.least_q(graph.max_degree)
        if colors >= needed:
            return colors
        degree = f"maximum degree {graph.max_degree}"
        if graph.busiest_id is not None:
            degree += f" (vertex {graph.name_of(graph.busiest_id)})"
        if listed is None:
            raise NotAdmittedError(
                f"q={colors} is too few for {degree}: {cls.purpose} needs q >= {needed}"
            )
        raise NotAdmittedError(
            f"the list of vertex {graph.name_of(listed)} has {colors} color{'s' * (colors != 1)}, "
            f"too few for {degree}: {cls.purpose} needs >= {needed} in every list, "
            "or a pin on that vertex"
        )
