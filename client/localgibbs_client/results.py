"""What a query returns beside its states."""

from dataclasses import dataclass

from localgibbs_client.checks import Floats


@dataclass(frozen=True)
class Work:
    """What one query cost.

    `updates` counts the updates of the scan that were evaluated, and `checks` the questions that
    they put to earlier updates. Their sum is what `max_work` caps.
    """

    updates: int = 0
    checks: int = 0
    redis_round_trips: int = 0

    @property
    def calls(self) -> int:
        return self.updates + self.checks


@dataclass(frozen=True, eq=False)
class Marginal:
    """One vertex's distribution, as `marginal` returns it.

    Attributes
    ----------
    probabilities : ndarray
        The probability of each state. An impossible state has exactly 0.
    samples : int
        How many exact samples the estimate rests on: 0 unless `method` is "sampling".
    epsilon, delta : float
        The promise: with probability at least 1 - delta, every entry of `probabilities` is
        within a factor 1 ± epsilon of the truth.
    method : str
        How it was found: "sampling", "elimination" or "walk-tree".
    lower, upper : ndarray or None
        Bounds that enclose each true probability for certain. None for "sampling".
    """

    probabilities: Floats
    samples: int
    epsilon: float
    delta: float
    method: str = "sampling"
    lower: Floats | None = None
    upper: Floats | None = None
