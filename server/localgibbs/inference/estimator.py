"""When to stop sampling.

The empirical Bernstein bound (Maurer and Pontil, 2009, Theorem 4) is applied to every state at
every size of a grid fixed in advance, and delta is shared out among them all. The bounds then hold
together, so it is sound to choose among the sizes, and to stop, by looking at the samples.
"""

import itertools
import math

import numpy as np

from localgibbs.budget import Budget
from localgibbs.inference.conditionals import Conditional
from localgibbs.inference.question import NEGLIGIBLE
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.engine import Engine, Purpose
from localgibbs_client.checks import Floats, Ids, States
from localgibbs_client.errors import WorkLimitError
from localgibbs_client.models import Assignment

SIZES = [round(128 * 2 ** (step / 2)) for step in range(41)]
MAX_SAMPLES = SIZES[-1]
_VALUES_PER_BATCH = 2**20
_FIRST_TRIES = 2**12


class EvidenceSampler:
    """Independent samples of an engine, of which only those that show `evidence` are kept."""

    def __init__(self, engine: Engine, evidence: Assignment, budget: Budget) -> None:
        self._engine, self._evidence, self.budget = engine, evidence, budget

    def take(self, ids: Ids, start: int, count: int) -> tuple[States, int]:
        """From 1 to `count` samples, of the keys from `start` on, and the first key not used."""
        if not len(self._evidence):
            return self._rows(ids, start, count), start + count
        asked, tries = np.concatenate([ids, self._evidence.ids]), max(count, SIZES[0])
        for first in itertools.count(start, tries) if start else range(0, _FIRST_TRIES, tries):
            rows = self._rows(asked, first, tries)
            shown = (rows[:, len(ids) :] == self._evidence.states).all(axis=1)
            if shown.any():
                return rows[shown][:count, : len(ids)], first + tries
        raise WorkLimitError(
            f"no method takes this evidence as pins, and {_FIRST_TRIES} samples of method "
            f"{self._engine.name!r} never showed it: give less evidence, or weaken the coupling"
        )

    def _rows(self, ids: Ids, start: int, count: int) -> States:
        keys = derive_keys(self._engine.seed, Purpose.MARGINAL, start, count)
        return self._engine.sample_under(keys, ids, self.budget)


class Estimator:
    """Running moments of one vertex's conditional, each state scaled by its ceiling into [0, 1].

    They are taken from the state's floor, so that a tiny variance does not cancel.
    """

    def __init__(self, source: EvidenceSampler, conditional: Conditional, delta: float) -> None:
        self._source, self._conditional = source, conditional
        self._sums = np.zeros((2, len(conditional.states)))
        self._floor = 1 - conditional.spread
        self._live = conditional.ceiling >= NEGLIGIBLE
        self.samples = self._keys_used = 0
        self.work_per_sample = 0.0
        if len(conditional.free):
            before = source.budget.remaining
            self._sample_up_to(SIZES[0])
            self.work_per_sample = (before - source.budget.remaining) / self.samples
            for unseen in self.unseen_states:
                self._live[conditional.states.searchsorted(unseen)] = conditional.may_have(unseen)
        # Two tails, and in each a bound on the mean and one on the variance.
        self._log_risk = math.log(4 * len(SIZES) * self._live.sum()) - math.log(delta)

    def forecast(self, epsilon: float) -> float:
        """The samples needed if the moments stay as they are. It never accepts an estimate."""
        if not self.samples:
            return 0
        if (epsilon := epsilon - self._conditional.rounding) <= 0:
            return math.inf
        mean, deviation, width = self._terms()
        # A state not yet seen is guessed to turn up once in as many samples again.
        allowed = np.maximum(mean, (mean == 0) / self.samples) * epsilon / (1 + epsilon)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            root = (deviation + np.sqrt(deviation**2 + 4 * width * allowed)) / (2 * allowed)
            return float(np.nan_to_num(root**2, nan=math.inf).max())

    @property
    def unseen_states(self) -> list[int]:
        """The possible states that no sample has allowed so far."""
        unseen = self._live & (self._sums[0] + self._floor == 0) & (self.samples > 0)
        return list(self._conditional.states[unseen].tolist())

    def is_within(self, epsilon: float) -> bool:
        epsilon -= self._conditional.rounding
        if not self.samples or (self._live.sum() == 1 and epsilon > 0):
            return True
        mean, deviation, width = self._terms()
        radius = deviation / math.sqrt(self.samples) + width / (self.samples - 1)
        return bool((radius <= epsilon * (mean - radius)).all())

    def advance(self, epsilon: float) -> None:
        """Go on to a larger size of the grid. There must be one."""
        wanted = min(self.forecast(epsilon), 16 * self.samples, MAX_SAMPLES)
        self._sample_up_to(next(n for n in SIZES if n > self.samples and n >= wanted))

    def probabilities(self, length: int) -> Floats:
        share = self._floor + self._sums[0] / self.samples if self.samples else 1.0
        probabilities = np.zeros(length)
        probabilities[self._conditional.states] = share * self._conditional.ceiling
        return probabilities

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """Each possible state's mean, and the coefficients of 1/sqrt(n) and 1/n in its radius."""
        mean, square = self._sums[:, self._live] / self.samples
        variance = np.maximum(square - mean**2, 0) * self.samples / (self.samples - 1)
        mean, spread = mean + self._floor[self._live], self._conditional.spread[self._live]
        return mean, np.sqrt(2 * self._log_risk * variance), 7 / 3 * self._log_risk * spread

    def _sample_up_to(self, total: int) -> None:
        conditional = self._conditional
        while self.samples < total:
            count = min(total - self.samples, max(1, _VALUES_PER_BATCH // conditional.row_cost))
            neighbors, self._keys_used = self._source.take(conditional.free, self._keys_used, count)
            self._sums += conditional.moments(neighbors)
            self.samples += len(neighbors)
