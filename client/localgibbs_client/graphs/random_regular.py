"""A random regular graph whose edges are computed on demand."""

from typing import Any

from localgibbs_client.checks import MAX_ID, chosen_seed, integer
from localgibbs_client.graphs.base import MAX_IMPLICIT_DEGREE, NumberedGraph

FEISTEL_ROUNDS = 6
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15


def _mix(x: int) -> int:
    """The output function of SplitMix64 (Steele, Lea and Flood; constants by Stafford)."""
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MAX_ID
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MAX_ID
    return x ^ x >> 31


class RandomRegular(NumberedGraph):
    """A graph on the integers below `num_vertices`, built from keyed permutations.

    Each of `degree // 2` permutations joins v to its image and its preimage, and an odd degree
    adds a matching. Loops and repeats are dropped, so a few vertices have fewer neighbors. This
    is the permutation model, not the uniform distribution on regular graphs.

    Parameters
    ----------
    num_vertices : int
        From 1 to 2**64.
    degree : int
        From 0 to 4096.
    seed : int, None or numpy.random.Generator, default 0
        The key of the permutations. None or a generator picks one.

    Raises
    ------
    InvalidInputError
        If an argument is out of its range.

    Examples
    --------
    >>> import localgibbs as lg
    >>> len(lg.RandomRegular(2**60, degree=6).neighbors(12345))
    6
    """

    def __init__(self, num_vertices: int, degree: int, seed: Any = 0) -> None:
        self.num_vertices = integer(num_vertices, "the number of vertices", 1, MAX_ID + 1)
        self.degree = integer(degree, "degree", 0, MAX_IMPLICIT_DEGREE)
        self.seed = chosen_seed(seed, "the graph's seed")
        self.max_degree = min(self.degree, self.num_vertices - 1)
        bits = max(2, (self.num_vertices - 1).bit_length())
        self.low_bits = bits // 2
        self.high_bits = bits - self.low_bits
        count = (self.degree + 1) // 2 * FEISTEL_ROUNDS
        start = _mix(self.seed)
        self.round_keys = tuple(
            _mix(start + (i + 1) * _GOLDEN_GAMMA & MAX_ID) for i in range(count)
        )

    def __repr__(self) -> str:
        return f"RandomRegular({self.num_vertices}, degree={self.degree}, seed={self.seed})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RandomRegular) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def neighbor_ids(self, vertex_id: int) -> list[int]:
        cycles = self.degree // 2
        found = {
            self._permute(index, vertex_id, inverse)
            for index in range(cycles)
            for inverse in (False, True)
        }
        if self.degree % 2:
            partner = self._permute(cycles, vertex_id, inverse=False) ^ 1
            if partner < self.num_vertices:
                found.add(self._permute(cycles, partner, inverse=True))
        return sorted(found - {vertex_id})

    def _permute(self, index: int, x: int, inverse: bool) -> int:
        """A Feistel network on the next power of two, repeated until it lands on a vertex."""
        low_mask, high_mask = (1 << self.low_bits) - 1, (1 << self.high_bits) - 1
        while True:
            high, low = x >> self.low_bits, x & low_mask
            for step in range(FEISTEL_ROUNDS)[:: -1 if inverse else 1]:
                key = self.round_keys[index * FEISTEL_ROUNDS + step]
                if step % 2:
                    low ^= _mix(high ^ key) & low_mask
                else:
                    high ^= _mix(low ^ key) & high_mask
            x = high << self.low_bits | low
            if x < self.num_vertices:
                return x
