"""Pins that differ: the object is the first attempt in which no cluster holds two of them.

This is exact rejection sampling. An attempt that reaches a cap raises, and is never skipped.
"""

import math

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.engine import Purpose, pilot_keys
from localgibbs.methods.forward.balls import ball
from localgibbs.methods.forward.geometry import Frontier
from localgibbs.methods.forward.random_cluster.admission import fits_whole
from localgibbs.methods.forward.random_cluster.chains import Region
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs.methods.forward.random_cluster.search import limits_in_a_part
from localgibbs.methods.forward.search import RegionLimits, afford
from localgibbs_client.checks import Ids
from localgibbs_client.errors import WorkLimitError
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models.pins import NOTHING_FIXED

_MOST_ATTEMPTS = 2**20
_FIRST_ROUNDS, _FIRST_BALL = 4, 16
_BATCH = 2**18  # vertices that are run together, over all keys
_PILOT_ATTEMPTS, _PILOT_PASSES = 256, 2


class Attempts:
    """Only the pins that differ from the ghost's state need a look. They are the fewer."""

    def __init__(self, graph: BaseGraph, evaluator: ClusterEvaluator) -> None:
        self._graph, self._evaluator = graph, evaluator
        pins = evaluator.pins
        odd = pins.ids[pins.states != evaluator.ghost_state]
        near = Frontier(evaluator.topology, NOTHING_FIXED)
        self._centers = np.union1d(
            odd, near.free_neighbors(odd, len(odd) * graph.max_degree, Budget())
        )

    def accepted(self, keys: Ids, budget: Budget) -> Ids:
        """For each seed, the key of its first attempt that passes."""
        found, waiting = keys.copy(), np.arange(len(keys))
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            if not len(waiting := waiting[~self._passes(found[waiting], budget)]):
                return found
            found[waiting] = [
                derive_keys(key, Purpose.ATTEMPT, attempt, 1)[0] for key in keys[waiting]
            ]
        raise WorkLimitError(
            f"clusters joined pins that differ in the limit of {_MOST_ATTEMPTS} attempts: move the "
            "pins apart, or weaken the coupling"
        )

    def pass_often(self, budget: Budget) -> bool:
        """The pilot, whose verdict is a format."""
        tried = passed = 0
        while tried < _PILOT_ATTEMPTS and passed < _PILOT_PASSES:
            count = max(tried, _PILOT_PASSES)
            passed += int(self._passes(pilot_keys(tried, count), budget).sum())
            tried += count
        return passed >= _PILOT_PASSES

    def _passes(self, keys: Ids, budget: Budget) -> NDArray[np.bool_]:
        passes, waiting = np.zeros(len(keys), np.bool_), np.arange(len(keys))
        rounds, size = _FIRST_ROUNDS, _FIRST_BALL * max(1, len(self._centers))
        region = self._region(rounds, size, budget)
        while True:
            afford(budget, RegionLimits(), rounds, 0, 2 * region.edge_count)
            step, undecided = -(-_BATCH // max(1, len(region.vertices))), []
            for rows in np.split(waiting, range(step, len(waiting), step)):
                outcome = self._evaluator.run(region, keys[rows], rounds, budget)
                passes[rows] = outcome.pins_are_apart
                undecided.append(rows[~outcome.pins_are_apart & ~outcome.pins_are_joined])
            if not len(waiting := np.concatenate(undecided)):
                return passes
            rounds, size = math.ceil(1.5 * rounds), 4 * size
            if region.has_rim:
                region = self._region(rounds, size, budget)

    def _region(self, rounds: int, size: int, budget: Budget) -> Region:
        graph, evaluator = self._graph, self._evaluator
        if fits_whole(graph) and 2 * size >= graph.num_vertices:
            return evaluator.region(np.arange(graph.num_vertices, dtype=np.uint64), budget)
        if not fits_whole(graph):
            afford(budget, limits_in_a_part(graph), rounds, min(size, graph.num_vertices), 0)
        frontier = Frontier(evaluator.topology, evaluator.pins)
        return evaluator.region(ball(frontier, self._centers, size, size, budget)[0], budget)
