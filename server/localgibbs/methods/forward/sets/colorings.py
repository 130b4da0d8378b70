"""What the two coloring methods with a set rule share."""

from collections.abc import Iterator

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.methods.colorings import bisect_least_q, searched_least_q
from localgibbs.methods.forward.sets.engine import SetEngine
from localgibbs_client.checks import Ids
from localgibbs_client.description import Description
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import Coloring, Model


class ColoringSetEngine(SetEngine):
    model: Coloring

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, Coloring)

    @property
    def obstacle(self) -> str:
        if len(self.model.lists):
            return f"the lists are too short for method {self.name!r}"
        return f"q={self.model.q} is too few for method {self.name!r}"

    def suspects(self) -> Ids:
        lists = self.model.lists
        shortest: Ids = lists.ids[np.argsort(np.diff(lists.offsets), kind="stable")]
        return shortest[~np.isin(shortest, self.pins.ids)]

    def defaults_on(self, graph: BaseGraph) -> Iterator[Model]:
        yield Coloring(graph, self.model.q)

    @classmethod
    def least_q_on(cls, graph: BaseGraph, interrupt: Interrupt = None) -> int | None:
        if not cls.applies_to(Coloring(graph, 1)):
            return None
        known = searched_least_q.setdefault(graph, {})
        if cls.name not in known:
            known[cls.name] = cls._search_least_q(graph, cls.advice_budget(interrupt))
        return known[cls.name]

    @classmethod
    def _search_least_q(cls, graph: BaseGraph, budget: Budget) -> int | None:
        def takes(q: int) -> bool | None:
            return cls.would_take(Description(Coloring(graph, q)), budget)

        too_few, q = 0, 3 * graph.max_degree + 1
        while not (verdict := takes(q)):
            too_few, q = q, 2 * q
            if verdict is None or q > 64 * (graph.max_degree + 1) ** 2:
                return None
        return bisect_least_q(takes, too_few, q)

    @classmethod
    def remedy(cls, description: Description, interrupt: Interrupt = None) -> str:
        model = description.model
        assert isinstance(model, Coloring)
        least = cls.least_q_on(model.graph, interrupt)
        if least is None:
            return ""
        if len(model.lists):
            return f"without lists it takes q >= {least} on this graph"
        return f"it takes q >= {least} on this graph" if least > model.q else ""
