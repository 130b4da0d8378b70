"""When to stop sampling.

The empirical Bernstein bound (Maurer and Pontil, 2009, Theorem 4) is applied to every state at
every size of a grid fixed in advance, and delta is shared out among them all. The bounds then hold
together, so it is sound to choose among the sizes, and to stop, by looking at the samples.
"""

import math

import numpy as np

from localgibbs.budget import Budget
from localgibbs.inference.conditionals import Conditional
from localgibbs.inference.question import NEGLIGIBLE, Question
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.engine import Engine, Purpose
from localgibbs_client.checks import Floats, Ids, States
from localgibbs_client.errors import WorkLimitError
from localgibbs_client.models import Assignment

SIZES = [round(128 * 2 ** (step / 2)) for step in range(41)]
MAX_SAMPLES = SIZES[-1]
_VALUES_PER_BATCH = 2**20
_VALUES_SHARED = 2**23
_FIRST_TRIES = 2**12


class EvidenceSampler:
    """Independent samples of an engine, of which only those that show `evidence` are kept."""

    def __init__(self, engine: Engine, evidence: Assignment, budget: Budget) -> None:
        self._engine, self._evidence, self._budget = engine, evidence, budget
        self._keys_used = 0

    def take(self, ids: Ids, count: int) -> States:
        """From 1 to `count` new samples."""
        if not len(self._evidence):
            return self._rows(ids, count)
        asked, seen_before = np.concatenate([ids, self._evidence.ids]), self._keys_used > 0
        while seen_before or self._keys_used < _FIRST_TRIES:
            rows = self._rows(asked, max(count, SIZES[0]))
            shown = (rows[:, len(ids) :] == self._evidence.states).all(axis=1)
            if shown.any():
                kept: States = rows[shown][:count, : len(ids)]
                return kept
        raise WorkLimitError(
            f"no method takes this evidence as pins, and {_FIRST_TRIES} samples of method "
            f"{self._engine.name!r} never showed it: give less evidence, or weaken the coupling"
        )

    def _rows(self, ids: Ids, count: int) -> States:
        keys = derive_keys(self._engine.seed, Purpose.MARGINAL, self._keys_used, count)
        self._keys_used += count
        return self._engine.sample_under(keys, ids, self._budget)


class Estimator:
    """Running moments of one vertex's conditional, each state scaled by its ceiling into [0, 1].

    They are taken from the state's floor, so that a tiny variance does not cancel.
    """

    def __init__(self, conditional: Conditional, question: Question) -> None:
        self.conditional, self._question = conditional, question
        self._sums = np.zeros((2, len(conditional.states)))
        self._floor = 1 - conditional.spread
        self._live = conditional.ceiling >= NEGLIGIBLE
        self.samples = 0
        self.due = SIZES[0] if len(conditional.free) else 0
        """The size of the grid at which to look next."""

    def add(self, neighbors: States) -> None:
        self._sums += self.conditional.moments(neighbors)
        self.samples += len(neighbors)
        if self.samples == SIZES[0] and not self._question.absolute:
            states = self.conditional.states
            for unseen in self.unseen_states:
                self._live[states.searchsorted(unseen)] = self.conditional.may_have(unseen)

    def forecast(self, epsilon: float) -> float:
        """The samples needed if the moments stay as they are. It never accepts an estimate."""
        if not self.samples:
            return 0
        if (epsilon := epsilon - self.conditional.rounding) <= 0:
            return math.inf
        mean, deviation, width = self._terms()
        # A state not yet seen is guessed to turn up once in as many samples again.
        allowed = np.maximum(mean, (mean == 0) / self.samples) * epsilon / (1 + epsilon)
        if self._question.absolute:
            allowed = epsilon / self.conditional.ceiling[self._live]
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            root = (deviation + np.sqrt(deviation**2 + 4 * width * allowed)) / (2 * allowed)
            return float(np.nan_to_num(root**2, nan=math.inf).max())

    @property
    def unseen_states(self) -> list[int]:
        """The possible states that no sample has allowed so far."""
        unseen = self._live & (self._sums[0] + self._floor == 0) & (self.samples > 0)
        return list(self.conditional.states[unseen].tolist())

    def is_within(self, epsilon: float) -> bool:
        epsilon -= self.conditional.rounding
        if not self.samples or (self._live.sum() == 1 and epsilon > 0):
            return True
        mean, deviation, width = self._terms()
        radius = deviation / math.sqrt(self.samples) + width / (self.samples - 1)
        if self._question.absolute:
            return bool((radius * self.conditional.ceiling[self._live] <= epsilon).all())
        return bool((radius <= epsilon * (mean - radius)).all())

    def put_off(self, epsilon: float) -> None:
        """Look next at a larger size of the grid. There must be one."""
        wanted = min(self.forecast(epsilon), 16 * self.samples, MAX_SAMPLES)
        self.due = next(n for n in SIZES if n > self.samples and n >= wanted)

    def probabilities(self, length: int) -> Floats:
        share = self._floor + self._sums[0] / self.samples if self.samples else 1.0
        probabilities = np.zeros(length)
        probabilities[self.conditional.states] = share * self.conditional.ceiling
        return probabilities

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """Each possible state's mean, and the coefficients of 1/sqrt(n) and 1/n in its radius."""
        mean, square = self._sums[:, self._live] / self.samples
        variance = np.maximum(square - mean**2, 0) * self.samples / (self.samples - 1)
        mean, spread = mean + self._floor[self._live], self.conditional.spread[self._live]
        # Two tails, and in each a bound on the mean and one on the variance.
        log_risk = math.log(4 * len(SIZES) * len(mean)) - math.log(self._question.delta)
        return mean, np.sqrt(2 * log_risk * variance), 7 / 3 * log_risk * spread


def sample_together(source: EvidenceSampler, estimators: list[Estimator]) -> None:
    """Give the same samples to estimators that have as many so far, until the first is due."""
    frees = [estimator.conditional.free for estimator in estimators]
    ids = np.unique(np.concatenate(frees))
    row_cost = max(estimator.conditional.row_cost for estimator in estimators)
    step = max(1, min(_VALUES_PER_BATCH // row_cost, _VALUES_SHARED // len(ids)))
    while missing := min(estimator.due - estimator.samples for estimator in estimators):
        columns = np.ascontiguousarray(source.take(ids, min(missing, step)).T)
        for estimator, free in zip(estimators, frees, strict=True):
            estimator.add(columns[ids.searchsorted(free)].T)
