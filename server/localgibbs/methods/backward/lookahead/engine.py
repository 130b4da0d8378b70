"""The stateless coloring method."""

import math
from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache

from localgibbs.budget import Budget
from localgibbs.kernel.palette import Palette
from localgibbs.methods.backward.lookahead import rule as kernel
from localgibbs.methods.backward.stateless_engine import StatelessEngine
from localgibbs.methods.colorings import ColoringEngine
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.graphs import Graph

_MIN_SCREENED = 64
_MAX_SCREENED_DEGREE = 256


@lru_cache(maxsize=1024)
def best_proposals(q: int, max_degree: int) -> tuple[int, Fraction]:
    """The least K that minimizes the branching estimate, and the estimate. Needs q > Δ."""

    def estimate(proposals: int) -> Fraction:
        checks_that_recurse = Fraction((proposals + 2) * max_degree, q - max_degree)
        return checks_that_recurse + max_degree * Fraction(max_degree, q) ** proposals

    proposals = 1
    while estimate(proposals + 1) < estimate(proposals):  # it is convex in K
        proposals += 1
    return proposals, estimate(proposals)


@lru_cache(maxsize=1024)
def _least_q(max_degree: int) -> int:
    candidates = range(3 * max_degree + 1, 65 * max_degree + 2)
    first = bisect_left(candidates, True, key=lambda q: best_proposals(q, max_degree)[1] < 1)
    return candidates[first]


class Lookahead(ColoringEngine, StatelessEngine[kernel.Lookahead]):
    name = "lookahead"
    purpose = "method 'lookahead'"

    def __init__(self, description: Description, threads: int | None = None) -> None:
        colors = self.admit(description)
        super().__init__(description, threads)
        degree = self.graph.max_degree
        self.proposals = best_proposals(colors, degree)[0]
        self._palette = Palette(self.model)
        doubt = (self.proposals + 2) * degree / self.model.q  # that a neighbor drew a proposal
        if self.proposals == 2 and degree == 4:
            self.layers = _layers_for(doubt)
        # Screening pads every vertex to the largest degree, and calls the graph once more.
        graph = self.graph
        even = not isinstance(graph, Graph) or 4 * graph.num_edges > degree * graph.num_vertices
        self._screens = 0 < degree <= _MAX_SCREENED_DEGREE and doubt < 0.3 and even

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        return _least_q(max_degree)

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"proposals": self.proposals}

    def new_sampler(self) -> kernel.Lookahead:
        return kernel.Lookahead(self.topology, self.pins, self._palette, self.proposals)

    def exceptional_ids(self) -> list[Ids]:
        return [self.pins.ids, self.model.lists.ids]

    def sample_piece(self, ids: Ids, out: States, budget: Budget) -> None:
        if self._screens and len(ids) >= _MIN_SCREENED:
            self.with_sampler(lambda sampler: sampler.screen(self.seed, ids, out, budget))
        else:
            super().sample_piece(ids, out, budget)


def _layers_for(doubt: float) -> int:
    """Each layer leaves about `doubt` of the unknown sites unknown. Stop near one in a hundred."""
    return min(2 + math.ceil(math.log(0.01) / math.log(doubt / 1.5)), 8)
