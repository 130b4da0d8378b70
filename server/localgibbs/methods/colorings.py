"""When a coloring has enough colors for a method."""

from collections.abc import Callable
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.engine import ColorRange, Engine
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import Coloring, Model

searched_least_q: WeakKeyDictionary[BaseGraph, dict[str, ColorRange]] = WeakKeyDictionary()
"""By graph and method, what a search by pilots has found. One refusal may ask several times."""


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
    def color_range(cls, graph: BaseGraph, budget: Budget) -> ColorRange:
        least = cls.least_q(graph.max_degree)
        return ColorRange(least - 1, least)

    @classmethod
    def admit(cls, description: Description) -> int:
        """Return the fewest colors of any free vertex, or refuse them as too few."""
        colors = fewest_colors(description)[0]
        needed = cls.least_q(description.model.graph.max_degree)
        if colors < needed:
            raise NotAdmittedError(too_few_colors(description, cls.purpose, needed))
        return colors


def bisect_least_q(takes: Callable[[int], bool | None], too_few: int, enough: int) -> ColorRange:
    """Narrow the gap by pilots. If `takes` gives None it stops early."""
    while enough - too_few > 1:
        q = (too_few + enough) // 2
        if (verdict := takes(q)) is None:
            break
        too_few, enough = (too_few, q) if verdict else (q, enough)
    return ColorRange(too_few, enough)


def too_few_colors(description: Description, purpose: str, needed: int) -> str:
    """A refusal that names the shortest list and the busiest vertex."""
    graph = description.model.graph
    colors, listed = fewest_colors(description)
    degree = f"maximum degree {graph.max_degree}"
    if graph.busiest_id is not None:
        degree += f" (vertex {graph.name_of(graph.busiest_id)})"
    if listed is None:
        return f"q={colors} is too few for {degree}: {purpose} needs q >= {needed}"
    return (
        f"the list of vertex {graph.name_of(listed)} has {colors} color{'s' * (colors != 1)}, "
        f"too few for {degree}: {purpose} needs >= {needed} in every list, or a pin on that vertex"
    )
