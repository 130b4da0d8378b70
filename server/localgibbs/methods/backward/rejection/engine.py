"""The paper's method for spin systems, and the pilot that admits models beyond its regime."""

import math

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.kernel.sampler import GREATEST_DEPTH_CAP, MAX_VERTEX_WORK
from localgibbs.methods.backward.engine import TilePlan
from localgibbs.methods.backward.rejection import rule as kernel
from localgibbs.methods.backward.rejection.shares import Shares
from localgibbs.methods.backward.stateless_engine import StatelessEngine
from localgibbs.methods.branching import Branching
from localgibbs.methods.engine import PilotError, pilot_keys
from localgibbs.methods.implicit_pilot import ImplicitlyPiloted
from localgibbs_client.checks import Ids
from localgibbs_client.description import Description
from localgibbs_client.errors import WorkLimitError

_PILOT_RUNS = 1024
_PILOT_VERTEX_CAP = 50_000
_PILOT_WORK = 5_000_000


class Rejection(ImplicitlyPiloted, StatelessEngine[kernel.RejectionSampler]):
    """An update proposes a state, and asks only the neighbors that might veto it."""

    name = "rejection"
    limited_by_strength = True

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self._branching = self.compiled.derived(Branching)

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_spin_system

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"weights_sha256": self.compiled.weights.digest}

    @classmethod
    def safe_strength(cls, model: CompiledModel) -> float:
        """Up to here the estimate is below 1 at the graph's largest degree."""
        degree = max(model.graph.max_degree, 1)
        if model.is_hard_core:
            return 0.999 / degree
        # The ratio r of a table's least to its largest weight must have Δ(1 - r) < r**Δ.
        unsafe, ratio = 0.0, 1.0
        for _ in range(30):
            middle = (unsafe + ratio) / 2
            safe = degree * (1 - middle) < middle**degree
            unsafe, ratio = (unsafe, middle) if safe else (middle, ratio)
        return -math.log(ratio)

    @classmethod
    def trial_work(cls, model: CompiledModel) -> int:
        return 2**21

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        return f"method {'heat-bath' if model.q == 2 else 'race'!r} reaches further"

    def new_sampler(self) -> kernel.RejectionSampler:
        sampler = self._pilot_sampler()
        if self.implicit_pilot:  # a query may do far more than the trials that admitted it
            sampler.depth_cap, sampler.vertex_cap = GREATEST_DEPTH_CAP, 16 * MAX_VERTEX_WORK
        return sampler

    def plan_tiles(self) -> TilePlan:
        estimate = self._branching.estimate
        layers = 4 if estimate < 0.4 else 5 if estimate < 0.8 else 7
        return TilePlan(layers, 2, self.pins.ids, self.compiled.exceptions)

    def pilot(self, budget: Budget) -> None:
        if not self._branching.is_local and len(suspects := self._branching.suspects):
            self._try_suspects(suspects, budget.part(_PILOT_WORK))
        super().pilot(budget)

    def _try_suspects(self, suspects: Ids, budget: Budget) -> None:
        sampler = self._pilot_sampler()
        sampler.vertex_cap = _PILOT_VERTEX_CAP
        runs = -(-_PILOT_RUNS // len(suspects))
        out = np.empty((runs, 1), dtype=np.int32)
        try:
            for row in range(len(suspects)):
                keys = pilot_keys(row * runs, runs)
                sampler.sample_under(keys, suspects[row : row + 1], out, budget)
        except WorkLimitError:
            worst = suspects[sampler.estimates(suspects).argmax()]
            raise PilotError(self.refusal(int(worst))) from None

    def _pilot_sampler(self) -> kernel.RejectionSampler:
        return kernel.RejectionSampler(self.topology, self.pins, self.compiled.derived(Shares))

    def scratch_run(self, keys: Ids, ids: Ids, budget: Budget) -> None:
        out = np.empty((len(keys), len(ids)), dtype=np.int32)
        self._pilot_sampler().sample_under(keys, ids, out, budget)

    def refusal(self, vertex: int) -> str:
        def contrast(neighbor: tuple[int, int, int]) -> float:
            row = weights.view_of(vertex, neighbor[0], neighbor[2]) // 2
            return float(abs(np.asarray(weights.table_rows)[row]).min())

        weights = self.compiled.weights
        around = self.topology.around(vertex)
        edge = self.graph.edge_name((vertex, min(around, key=contrast)[0]))
        return (
            "the model is too strongly coupled for method 'rejection', most of all at vertex "
            f"{self.graph.name_of(vertex)} (degree {len(around)}, strongest edge {edge})"
        )
