"""When to stop sampling.

The empirical Bernstein bound (Maurer and Pontil, 2009, Theorem 4) is applied to every state at
every size of a grid fixed in advance, and delta is shared out among them all. The bounds then hold
together, so it is sound to choose among the sizes, and to stop, by looking at the samples.
"""

import math

import numpy as np

from localgibbs.budget import Budget
from localgibbs.inference.conditionals import Conditional
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.engine import Engine, Purpose
from localgibbs_client.checks import Floats
from localgibbs_client.results import Marginal

SIZES = [round(128 * 2 ** (step / 2)) for step in range(41)]
MAX_SAMPLES = SIZES[-1]
_VALUES_PER_BATCH = 2**20


class Estimator:
    """Running moments of one vertex's conditional, each state scaled by its ceiling into [0, 1]."""

    def __init__(
        self, engine: Engine, conditional: Conditional, delta: float, budget: Budget
    ) -> None:
        self._engine, self._conditional = engine, conditional
        self._delta, self._budget = delta, budget
        self._sums = np.zeros((2, len(conditional.states)))
        self._live = np.ones(len(conditional.states), dtype=np.bool_)
        self.samples = 0
        self.work_per_sample = 0.0
        if len(conditional.free):
            before = budget.remaining
            self._sample_up_to(SIZES[0])
            self.work_per_sample = (before - budget.remaining) / self.samples
            for unseen in np.flatnonzero(self._sums[0] == 0):
                self._live[unseen] = conditional.is_possible(int(conditional.states[unseen]))
        # Two tails, and in each a bound on the mean and one on the variance.
        self._log_risk = math.log(4 * len(SIZES) * self._live.sum()) - math.log(delta)

    def forecast(self, epsilon: float) -> float:
        """The samples needed if the moments stay as they are. It never accepts an estimate."""
        if not self.samples:
            return 0
        mean, deviation, width = self._terms()
        # A state not yet seen is guessed to turn up once in as many samples again.
        allowed = np.maximum(mean, (mean == 0) / self.samples) * epsilon / (1 + epsilon)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            root = (deviation + np.sqrt(deviation**2 + 4 * width * allowed)) / (2 * allowed)
            return float(np.nan_to_num(root**2, nan=math.inf).max())

    @property
    def unseen_states(self) -> list[int]:
        """The possible states that no sample has allowed so far."""
        unseen = self._live & (self._sums[0] == 0) & (self.samples > 0)
        return list(self._conditional.states[unseen].tolist())

    def is_within(self, epsilon: float) -> bool:
        if not self.samples:
            return True
        mean, deviation, width = self._terms()
        radius = deviation / math.sqrt(self.samples) + width / (self.samples - 1)
        return bool((radius <= epsilon * (mean - radius)).all())

    def advance(self, epsilon: float) -> None:
        """Go on to a larger size of the grid. There must be one."""
        wanted = min(self.forecast(epsilon), 16 * self.samples, MAX_SAMPLES)
        self._sample_up_to(next(n for n in SIZES if n > self.samples and n >= wanted))

    def result(self, epsilon: float) -> Marginal:
        share = self._sums[0] / self.samples if self.samples else 1.0
        probabilities = np.zeros(self._engine.model.q)
        probabilities[self._conditional.states] = share * self._conditional.ceiling
        return Marginal(probabilities, self.samples, epsilon, self._delta)

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """Each possible state's mean, and the coefficients of 1/sqrt(n) and 1/n in its radius."""
        mean, square = self._sums[:, self._live] / self.samples
        variance = np.maximum(square - mean**2, 0) * self.samples / (self.samples - 1)
        spread = self._conditional.spread[self._live]
        return mean, np.sqrt(2 * self._log_risk * variance), 7 / 3 * self._log_risk * spread

    def _sample_up_to(self, total: int) -> None:
        conditional = self._conditional
        while self.samples < total:
            count = min(total - self.samples, max(1, _VALUES_PER_BATCH // conditional.row_cost))
            keys = derive_keys(self._engine.seed, Purpose.MARGINAL, self.samples, count)
            neighbors = self._engine.sample_under(keys, conditional.free, self._budget)
            self._sums += conditional.moments(neighbors)
            self.samples += count
