"""What a query returns beside its states."""

from dataclasses import dataclass
from typing import NamedTuple

from localgibbs_client.checks import Floats, fraction


@dataclass(frozen=True)
class Work:
    """What one query cost.

    Attributes
    ----------
    updates : int
        How often a vertex's state was worked out from its neighbors.
    checks : int
        The questions that those updates put to earlier ones.
    redis_round_trips : int
        How often a server asked its Redis. 0 in process.
    """

    updates: int = 0
    checks: int = 0
    redis_round_trips: int = 0

    @property
    def calls(self) -> int:
        """Updates and checks together, which is what `max_work` caps."""
        return self.updates + self.checks


@dataclass(frozen=True, eq=False)
class Marginal:
    """One vertex's distribution, as `marginal` returns it.

    Attributes
    ----------
    probabilities : ndarray
        The probability of each state. An impossible state has exactly 0. There are q entries, or
        for a `FactorGraph` as many as the variable has states.
    samples : int
        How many exact samples the estimate rests on: 0 unless `method` is "sampling".
    epsilon, delta : float
        The promise: with probability at least 1 - delta, every entry of `probabilities` is
        within a factor 1 ± epsilon of the truth. `epsilon` is None if there is a `tolerance`.
    tolerance : float or None
        If set, the promise is that every entry is within ± tolerance of the truth.
    method : str
        How it was found: "sampling", "elimination", "walk-tree" or "symmetry".
    lower, upper : ndarray or None
        Bounds that enclose each true probability for certain. None for "sampling".
    """

    probabilities: Floats
    samples: int
    epsilon: float | None
    delta: float
    method: str = "sampling"
    lower: Floats | None = None
    upper: Floats | None = None
    tolerance: float | None = None


class Promise(NamedTuple):
    """What a caller asks of a marginal. A `tolerance` takes the place of `epsilon`."""

    epsilon: float = 0.01
    delta: float = 0.01
    tolerance: float | None = None

    def checked(self) -> "Promise":
        """With `epsilon` set to the tolerance, since that relative error is enough for it."""
        tolerance = None if self.tolerance is None else fraction(self.tolerance, "tolerance")
        epsilon = fraction(self.epsilon, "epsilon")
        return Promise(tolerance or epsilon, fraction(self.delta, "delta", or_zero=True), tolerance)
