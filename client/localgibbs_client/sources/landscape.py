"""Smooth gradient noise (Perlin, 1985), at integer coordinates of any size."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import MAX_ID, Floats, Ids, chosen_seed, integer
from localgibbs_client.graphs import Box
from localgibbs_client.sources import draws
from localgibbs_client.sources.base import Bounds, Source
from localgibbs_client.sources.domain import Domain

MAX_OCTAVES = 16

_DEVIATION = 0.35
# Along one axis, the means of the summed squares of the weights, and of weights times distances.
_WEIGHTS, _DISTANCES = 181 / 231, 535 / 9009


class Landscape(Source):
    """Smooth hills and valleys between -1 and 1, with a standard deviation near 0.35.

    They join up across a periodic axis, and are independent of every object's draws.

    Parameters
    ----------
    size : int
        About how many sites the largest features span.
    octaves : int, default 1
        The number of layers, up to 16. Each has half the size and height of the one before.
    seed : int, None or numpy.random.Generator, default 0
        As for `RandomObject`.

    Raises
    ------
    InvalidInputError
        If an argument is no integer, or the last octave would be smaller than a site.

    Examples
    --------
    >>> import localgibbs as lg
    >>> hills = lg.Landscape(size=512, octaves=4, seed=3)
    >>> heights = hills.window(lg.Lattice((2**32, 2**32)), (-2, 0), (4, 4))
    >>> bool(abs(heights[1] - heights[2]).max() < 0.02)
    True
    """

    def __init__(self, size: int, octaves: int = 1, seed: Any = 0) -> None:
        super().__init__()
        self.octaves = integer(octaves, "octaves", 1, MAX_OCTAVES)
        name = f"the size of a Landscape of {self.octaves} octave{'s' * (self.octaves > 1)}"
        self.size = integer(size, name, 2 ** (self.octaves - 1), MAX_ID)
        self.seed = chosen_seed(seed, "the seed of Landscape")

    def __repr__(self) -> str:
        return f"Landscape({self.size}, octaves={self.octaves}, seed={self.seed})"

    @property
    def bounds(self) -> Bounds:
        return np.array(-1.0), np.array(1.0)

    def _read(self, domain: Domain, box: Box) -> Floats:
        axes = [axis for axis, side in enumerate(domain.grid_shape) if side > 1] or [0]
        variance = len(axes) * _DISTANCES / 3 * sum(0.25**octave for octave in range(self.octaves))
        for _ in axes[1:]:
            variance *= _WEIGHTS
        shifts = self._words(np.arange(self.octaves, dtype=np.uint64), MAX_OCTAVES).T.tolist()
        total = np.zeros([box.shape[axis] for axis in axes])
        for octave, words in enumerate(shifts):
            lines = [
                self._line(domain, box, axis, octave, word * self.size >> 32)
                for axis, word in zip(axes, words, strict=False)
            ]
            total += self._octave(lines, octave)
        total *= _DEVIATION / math.sqrt(variance)
        total.clip(-1, 1, out=total)
        if domain.starts:  # the sites of a cell share its number
            total = total[..., None].repeat(box.shape[-1], axis=-1)
        return total.reshape(1, *box.shape)

    def _words(self, ids: Ids, block: int) -> Ids:
        words: Ids = draws.FASTEST["words"](self.seed, ids, draws.LANDSCAPE, block)  # type: ignore[operator]
        return words

    def _line(
        self, domain: Domain, box: Box, axis: int, octave: int, shift: int
    ) -> tuple[Ids, NDArray[np.intp], Floats]:
        """Along one axis: the nodes, the one before each site, and how far the site is past it."""
        side, wraps = domain.shape[axis], domain.periodic[axis]
        # So many cells span so many sites. Around a periodic axis a whole number must fit.
        cells, sites = (
            (max(1, (2 * side + self.size) // (2 * self.size)), side) if wraps else (1, self.size)
        )
        cells <<= octave
        first, rest = divmod((2 * (box.origin[axis] + shift) + 1) * cells, 2 * sites)
        fits = 2 * (sites + cells * box.shape[axis]) < 2**63
        places = rest + 2 * cells * np.arange(box.shape[axis], dtype=np.int64 if fits else object)
        before = (places // (2 * sites)).astype(np.intp)
        nodes = np.arange(int(before[-1]) + 2, dtype=object) + first
        numbers = (nodes % (cells if wraps else 2**64) & MAX_ID).astype(np.uint64)
        return numbers, before, (places % (2 * sites)).astype(np.float64) / float(2 * sites)

    def _octave(self, lines: list[tuple[Ids, NDArray[np.intp], Floats]], octave: int) -> Floats:
        ids = np.zeros((), np.uint64)
        for nodes, _, _ in lines:
            ids = np.add.outer(ids * np.uint64(0x9E3779B97F4A7C15), nodes)
        words = self._words(ids.ravel(), octave)[: len(lines)].reshape(-1, *ids.shape)
        # The heights so far, and then the slopes along the axes that are still at their nodes.
        arrays = [np.zeros(ids.shape), *((words + 0.5) / 2**31 - 1) * 0.5**octave]
        for axis in reversed(range(len(lines))):
            _, before, past = lines[axis]
            past = past.reshape(-1, *[1] * (len(lines) - 1 - axis))
            weight = past * past * past * (past * (past * 6 - 15) + 10)
            ends = [[array.take(before + end, axis) for array in arrays] for end in (0, 1)]
            for end, (height, *_, slope) in enumerate(ends):
                slope *= past - end
                height += slope
            arrays = [
                near + weight * (far - near)
                for near, far in zip(*(e[:-1] for e in ends), strict=True)
            ]
        heights: Floats = arrays[0]
        return heights
