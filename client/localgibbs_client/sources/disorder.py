"""Independent draws for the sites or edges of a lattice."""

import math
from typing import Any

import numpy as np

from localgibbs_client.checks import MAX_ID, Floats, chosen_seed, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Box
from localgibbs_client.sources import draws
from localgibbs_client.sources.base import Bounds, Source, value_of
from localgibbs_client.sources.domain import Domain

_SUM_ERROR = 1e-6


class Disorder(Source):
    """An independent draw for each site or edge, from some values.

    Its numbers are independent of every object's draws, whatever the seeds. So are its numbers for
    sites from those for edges. Two sources of one kind and one seed are not independent.

    Parameters
    ----------
    values : array_like
        The numbers, or the rows of numbers, to choose from.
    p : sequence of float, optional
        The chance of each. By default they are equal.
    seed : int, None or numpy.random.Generator, default 0
        As for `RandomObject`.

    Raises
    ------
    InvalidInputError
        If a value is not finite, or the chances do not match the values or sum to 1.

    Examples
    --------
    >>> import localgibbs as lg
    >>> glass = lg.Ising(lg.Lattice((2**32, 2**32)), lg.Disorder([-0.25, 0.25], seed=1))
    >>> lg.RandomObject(glass)[0:4, 0:8].shape
    (4, 8)
    """

    def __init__(self, values: Any, p: Any = None, seed: Any = 0) -> None:
        values = value_of(values, "values", most_axes=3, forbids=True)
        if not values.ndim:
            raise InvalidInputError(
                f"values must be a list, as in [-1, 1], not {shown(values.item())}"
            )
        chances = np.full(len(values), 1 / len(values)) if p is None else value_of(p, "p", 1)
        if (
            chances.shape != values.shape[:1]
            or chances.min() < 0
            or abs(chances.sum() - 1) > _SUM_ERROR
        ):
            raise InvalidInputError(
                f"p must be {len(values)} chances that sum to 1, not {shown(chances.tolist())}"
            )
        self._describe("choices", values, chances, seed)

    @classmethod
    def normal(cls, mean: Any = 0.0, sd: Any = 1.0, seed: Any = 0) -> "Disorder":
        """Normal draws. If `mean` or `sd` is a row, each site has a row of independent draws.

        Parameters
        ----------
        mean, sd : float or sequence of float
            The mean and the standard deviation.
        seed : int, None or numpy.random.Generator, default 0
            As for `RandomObject`.

        Returns
        -------
        Disorder

        Raises
        ------
        InvalidInputError
            If a number is not finite, or `sd` is negative.
        """
        mean, sd = _matched(mean, sd, "mean", "sd")
        if sd.min() < 0:
            raise InvalidInputError(f"sd cannot be negative, but is {shown(sd.tolist())}")
        return cls.__new__(cls)._describe("normal", mean, sd, seed)

    @classmethod
    def uniform(cls, low: Any = 0.0, high: Any = 1.0, seed: Any = 0) -> "Disorder":
        """Uniform draws. If `low` or `high` is a row, each site has a row of independent draws.

        Parameters
        ----------
        low, high : float or sequence of float
            The ends of the range.
        seed : int, None or numpy.random.Generator, default 0
            As for `RandomObject`.

        Returns
        -------
        Disorder

        Raises
        ------
        InvalidInputError
            If a number is not finite, or `low` is above `high`.
        """
        low, high = _matched(low, high, "low", "high")
        if (low > high).any():
            raise InvalidInputError(
                f"low={shown(low.tolist())} is above high={shown(high.tolist())}"
            )
        return cls.__new__(cls)._describe("uniform", low, high, seed)

    def _describe(self, distribution: str, first: Floats, second: Floats, seed: Any) -> "Disorder":
        Source.__init__(self)
        self.distribution, self.arguments = distribution, (first, second)
        self.seed = chosen_seed(seed, "the seed of Disorder")
        return self

    def __repr__(self) -> str:
        first, second = (shown(argument.tolist()) for argument in self.arguments)
        if self.distribution != "choices":
            return f"Disorder.{self.distribution}({first}, {second}, seed={self.seed})"
        chances = f", p={second}" * bool(np.ptp(self.arguments[1]))
        return f"Disorder({first}{chances}, seed={self.seed})"

    def _read(self, domain: Domain, box: Box) -> Floats:
        first, second = self.arguments
        ids = np.zeros(1, np.uint64)
        for start, extent, stride in zip(*box, domain.strides(), strict=True):
            line = np.arange(extent, dtype=np.uint64) + np.uint64(start)
            ids = np.add.outer(ids, line * np.uint64(stride & MAX_ID)).ravel()

        def drawn(kind: str, stream: int, value: tuple[int, ...]) -> Floats:
            count = domain.layers * math.prod(value)
            rows = draws.FASTEST[kind](self.seed, ids, stream, bool(domain.directions), count)  # type: ignore[operator]
            by_site: Floats = rows.reshape(domain.layers, -1, len(ids)).swapaxes(1, 2)
            return by_site.reshape(domain.layers, *box.shape, *value)

        if self.distribution == "normal":
            return first + second * drawn("normals", draws.NORMAL, first.shape)
        if self.distribution == "uniform":
            return first + (second - first) * drawn("fractions", draws.UNIFORM, first.shape)
        sums = second.cumsum()
        fractions, cuts = drawn("fractions", draws.CHOICES, ()), sums[:-1] / sums[-1]
        # A search among two values would take longer than the draws do.
        chosen = fractions >= cuts[0] if len(cuts) == 1 else cuts.searchsorted(fractions, "right")
        values: Floats = first.take(chosen, axis=0)
        return values

    @property
    def bounds(self) -> Bounds:
        first, second = self.arguments
        if self.distribution == "normal":
            return np.where(second > 0, -np.inf, first), np.where(second > 0, np.inf, first)
        choices = self.choices
        return (first, second) if choices is None else (choices.min(axis=0), choices.max(axis=0))

    @property
    def choices(self) -> Floats | None:
        return self.arguments[0][self.arguments[1] > 0] if self.distribution == "choices" else None


def _matched(first: Any, second: Any, *names: str) -> tuple[Floats, Floats]:
    first, second = map(value_of, (first, second), names)
    if first.shape != second.shape and first.ndim and second.ndim:
        raise InvalidInputError(f"{' and '.join(names)} are rows of different lengths")
    return first + np.zeros_like(second), second + np.zeros_like(first)
