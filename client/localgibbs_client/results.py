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
    """One vertex's distribution, estimated from `samples` exact samples of its neighbors.

    With probability at least 1 - delta, every entry of `probabilities` is within a factor
    1 ± epsilon of the truth. An impossible state is exactly 0.
    """

    probabilities: Floats
    samples: int
    epsilon: float
    delta: float
