"""The generator and the scan of docs/formats/values.md, in plain Python."""

from fractions import Fraction
from functools import lru_cache

import localgibbs as lg

WORD = 2**32


@lru_cache(maxsize=4096)
def philox(key, counter):
    a, b, c, d = counter
    key_high, key_low = divmod(key, WORD)
    for _ in range(10):
        first, second = divmod(0xD2511F53 * a, WORD), divmod(0xCD9E8D57 * c, WORD)
        a, b, c, d = second[0] ^ b ^ key_low, second[1], first[0] ^ d ^ key_high, first[1]
        key_low, key_high = (key_low + 0x9E3779B9) % WORD, (key_high + 0xBB67AE85) % WORD
    return a, b, c, d


def derived_key(seed, purpose, number):
    low, high, _, _ = philox(seed, (number % WORD, number // WORD, WORD - 1, purpose))
    return high * WORD + low


class Draws:
    """The randomness of the update of `vertex` in `round`."""

    def __init__(self, key, vertex, round):
        self.key, self.timestamp = key, (vertex % WORD, vertex // WORD, round)

    def word(self, index, retry):
        return philox(self.key, (*self.timestamp, index // 4 + retry * 2**24))[index % 4]

    def uniform(self, index, bound):
        for retry in range(256):
            value, rest = divmod(self.word(index, retry) * bound, WORD)
            if rest >= WORD % bound:
                return value
        raise AssertionError

    def wide_chance(self, index, top, bottom):
        share = (2**64 - 1) // bottom
        for retry in range(256):
            value = self.word(index, retry) + WORD * self.word(index + 1, retry)
            if value < share * bottom:
                return value < share * top
        raise AssertionError

    def below(self, index, chance):
        low, width = 0, Fraction(1)
        for place in range(256):
            width /= 256
            low += width * (self.word(index // 4, place) >> 8 * (index % 4) & 255)
            if low + width <= chance or low >= chance:
                return low < chance
        raise AssertionError


def scan_position(graph, vertex):
    if not isinstance(graph, lg.Lattice):
        return 0, vertex
    point, name = graph.label_of(vertex), graph.neighborhood
    if name in ("square", "triangular", "hexagonal") or (name, graph.ndim) == ("king", 2):
        return sum(point) % 2, vertex
    site = point[-1] if graph.cell else 0
    axes = [axis for axis, side in enumerate(graph.grid_shape) if side > 1]
    if not axes:
        return site, vertex
    alike = [moves for moves in graph.directions if not graph.cell or moves[-1] == 0]
    period = 1
    while any(abs(moves[axes[-1]]) >= period for moves in alike):
        period *= 2
    return site, point[axes[-1]] % period, vertex


def scan_order(graph):
    return sorted(range(graph.num_vertices), key=lambda vertex: scan_position(graph, vertex))


def pred_round(graph, vertex, round, other):
    """The round of `other`'s last update before this one. Its next is one round later."""
    return round + (scan_position(graph, other) > scan_position(graph, vertex))


def direction_of(lattice, vertex, neighbor):
    """The first direction in which a step, along it or against it, joins two neighbors."""
    axes = [[int(i == axis) for i in range(lattice.ndim)] for axis in range(lattice.ndim)]
    here, there = lattice.label_of(vertex), lattice.label_of(neighbor)
    for index, direction in enumerate([*axes, (1, 1), (1, -1)]):
        for sign in (-1, 1):
            moves = zip(here, direction, lattice.shape, lattice.periodic, strict=True)
            if there == tuple(
                (x + sign * step) % side if wraps else x + sign * step
                for x, step, side, wraps in moves
            ):
                return index
    raise ValueError("not neighbors")
