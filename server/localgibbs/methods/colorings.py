"""When a coloring has enough colors for a method."""

from collections.abc import Callable

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.engine import ColorRange, Engine
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.models import Assignment


def fewest_colors(model: CompiledModel, pins: Assignment) -> tuple[int, int | None]:
    """The shortest list of any free vertex, and that vertex if the list is its own."""
    if not len(model.lists):
        return model.q, None
    sizes = np.where(np.isin(model.lists.ids, pins.ids), model.q, np.diff(model.lists.offsets))
    row = int(sizes.argmin())
    return int(sizes[row]), int(model.lists.ids[row]) if sizes[row] < model.q else None


class ColoringEngine(Engine):
    """A coloring method, admitted from `least_q` colors on."""

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_coloring

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        raise NotImplementedError

    @classmethod
    def color_range(cls, model: CompiledModel, budget: Budget) -> ColorRange:
        least = cls.least_q(model.graph.max_degree)
        return ColorRange(least - 1, least)

    def require_colors(self) -> int:
        """Return the fewest colors of any free vertex, or refuse them as too few."""
        colors = fewest_colors(self.compiled, self.pins)[0]
        if colors < self.least_q(self.graph.max_degree):
            raise NotAdmittedError(self.too_few_colors())
        return colors

    def too_few_colors(self) -> str:
        """A refusal that names the shortest list and the busiest vertex."""
        graph, (colors, listed) = self.graph, fewest_colors(self.compiled, self.pins)
        needed = self.least_q(graph.max_degree)
        degree = f"maximum degree {graph.max_degree}"
        if graph.busiest_id is not None:
            degree += f" (vertex {graph.name_of(graph.busiest_id)})"
        if listed is None:
            return f"q={colors} is too few for {degree}: method {self.name!r} needs q >= {needed}"
        return (
            f"the list of vertex {graph.name_of(listed)} has {colors} color{'s' * (colors != 1)}, "
            f"too few for {degree}: method {self.name!r} needs >= {needed} in every list, or a "
            "pin on that vertex"
        )


def bisect_least_q(takes: Callable[[int], bool | None], too_few: int, enough: int) -> ColorRange:
    """Narrow the gap by pilots. If `takes` gives None it stops early."""
    while enough - too_few > 1:
        q = (too_few + enough) // 2
        if (verdict := takes(q)) is None:
            break
        too_few, enough = (too_few, q) if verdict else (q, enough)
    return ColorRange(too_few, enough)
