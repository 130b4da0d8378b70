"""What the two coloring methods with a bounding chain share."""

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.colorings import bisect_least_q
from localgibbs.methods.engine import ColorRange
from localgibbs.methods.forward.bounding.engine import BoundingEngine
from localgibbs_client.checks import Ids
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import Coloring

_ADVICE_WORK = 10**8


class BoundingColoringEngine(BoundingEngine):
    """The colors that such a method needs are found by trying its pilot."""

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_coloring

    @property
    def obstacle(self) -> str:
        if len(self.compiled.lists):
            return f"the lists are too short for method {self.name!r}"
        return f"q={self.compiled.q} is too few for method {self.name!r}"

    def suspects(self) -> Ids:
        lists = self.compiled.lists
        shortest: Ids = lists.ids[np.argsort(np.diff(lists.offsets), kind="stable")]
        return shortest[~np.isin(shortest, self.pins.ids)]

    @classmethod
    def color_range(cls, model: CompiledModel, budget: Budget) -> ColorRange:
        known: dict[str, ColorRange] = model.notes("colors")
        if not cls.applies_to(model):
            return ColorRange()
        if cls.name not in known:
            known[cls.name] = cls._search_least_q(model.graph, budget.part(_ADVICE_WORK))
        return known[cls.name]

    @classmethod
    def _search_least_q(cls, graph: BaseGraph, budget: Budget) -> ColorRange:
        def takes(q: int) -> bool | None:
            try:
                return cls(Description(Coloring(graph, q)), 1).settles(budget, sure=False)
            except (NotAdmittedError, InvalidInputError):
                return False
            except WorkLimitError:
                return None

        too_few, q = 0, 3 * graph.max_degree + 1
        while not (verdict := takes(q)):
            if verdict is None or q > 32 * (graph.max_degree + 1) ** 2:
                return ColorRange(too_few)
            too_few, q = q, 2 * q
        return bisect_least_q(takes, too_few, q)

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        too_few, least = cls.color_range(model, budget)
        if least is None:
            return ""
        takes = (
            f"it takes q >= {least} on this graph{', and may take fewer' * (too_few < least - 1)}"
        )
        return f"without lists {takes}" if len(model.lists) else takes * (least > model.q)
