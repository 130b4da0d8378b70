"""The stateless coloring method."""

import math
from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache

import numpy as np

from localgibbs.methods.backward.engine import TilePlan
from localgibbs.methods.backward.lookahead import rule as kernel
from localgibbs.methods.backward.stateless_engine import StatelessEngine
from localgibbs.methods.colorings import ColoringEngine
from localgibbs_client.description import Description
from localgibbs_client.graphs import Graph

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


class Lookahead(ColoringEngine, StatelessEngine[kernel.LookaheadSampler]):
    """An update reads its neighbors' next proposals, so that they seldom need to ask for it."""

    name = "lookahead"

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self.proposals = best_proposals(self.require_colors(), self.graph.max_degree)[0]

    @classmethod
    def least_q(cls, max_degree: int) -> int:
        return _least_q(max_degree)

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"proposals": self.proposals}

    def new_sampler(self) -> kernel.LookaheadSampler:
        sampler = kernel.LookaheadSampler(
            self.topology, self.pins, self.compiled.palette, self.proposals
        )
        # A batch pads every vertex to the largest degree.
        graph, degree = self.graph, self.graph.max_degree
        even = not isinstance(graph, Graph) or 4 * graph.num_edges > degree * graph.num_vertices
        sampler.screens_batches = 0 < degree <= _MAX_SCREENED_DEGREE and even
        return sampler

    def plan_tiles(self) -> TilePlan:
        doubt = (self.proposals + 2) * self.graph.max_degree / self.model.q  # a neighbor drew it
        # Each layer leaves about half `doubt` of the unknown sites unknown. Stop near one in 100,
        # or later at a high degree, where recursion costs more.
        left = 0.01 * (4 / max(self.graph.max_degree, 4)) ** 3
        layers = 2 + math.ceil(math.log(left) / math.log(max(doubt, 1e-9) / 1.5))
        margin = 1 if doubt < 0.1 else 2
        return TilePlan(
            min(max(layers, 4), 8), margin, np.union1d(self.pins.ids, self.compiled.lists.ids)
        )
