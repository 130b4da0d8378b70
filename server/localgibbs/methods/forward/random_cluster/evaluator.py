"""The two chains that enclose every other, and what they leave known."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.forward.evaluator import Evaluator
from localgibbs.methods.forward.random_cluster.chains import Chain, Region
from localgibbs.methods.forward.sourced import Readings
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids
from localgibbs_client.graphs import Box
from localgibbs_client.models import Assignment

_THREADED_UPDATES = 2**16  # less than this is not worth a thread


class Outcome(NamedTuple):
    """Each array has a row for a key. The first three have a column for a vertex of the region."""

    states: NDArray[np.int16]
    upper_roots: NDArray[np.uint32]
    escaped: NDArray[np.bool_]
    """Whether even the lower chain joins the vertex to the rim."""
    pins_are_joined: NDArray[np.bool_]
    """Whether some cluster surely holds pins that differ."""
    pins_are_apart: NDArray[np.bool_]
    """Whether surely none does."""


class ClusterEvaluator(Evaluator):
    """Lists the edges of a region, and runs the lower and the upper chain on them."""

    def __init__(self, model: CompiledModel, pins: Assignment, ghost_state: int) -> None:
        super().__init__(model.topology, pins)
        self.weights = model.weights
        self.pins_differ = False
        """Whether only the attempts that keep the pins apart are samples of the model."""
        self.readings: Readings[ClusterEvaluator] | None = None
        """Set if the weights here only stand for those of sources."""
        self.ghost_state = ghost_state

    def region(self, vertices: Ids, budget: Budget, box: Box | None = None) -> Region:
        """With sources, the vertices must lie in `box`."""
        here = self if self.readings is None or box is None else self.readings.around(box, 0)
        return Region(self.topology, here.pins, here.weights, self.ghost_state, vertices, budget)

    def run(
        self,
        region: Region,
        keys: Ids,
        rounds: int,
        budget: Budget,
        threads: int = 1,
        has_outside: bool = True,
    ) -> Outcome:
        """Without `has_outside`, the region is taken for the whole graph."""
        chains = [Chain(region, upper, has_outside) for upper in (False, True)]
        if threads == 1 or len(keys) * rounds * region.edge_count < _THREADED_UPDATES:
            found = dict(enumerate(chains[0].run(keys, rounds, budget, chains[1])))
        else:
            found = {}

            def run_chain(upper: bool) -> None:
                (found[upper],) = chains[upper].run(keys, rounds, budget)

            run_pieces(run_chain, (False, True), threads, budget)
        (lower_roots, states, joined, _), (upper_roots, _, _, apart) = found[False], found[True]
        ghost = len(region.vertices)
        escaped = lower_roots > ghost
        states[((lower_roots != upper_roots) | escaped) & (lower_roots != ghost)] = -1
        return Outcome(states, upper_roots, escaped, joined, apart)
