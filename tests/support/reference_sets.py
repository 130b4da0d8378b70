"""first-fit, race and checkerboard of docs/formats/forward.md, as plain forward chains."""

from itertools import count
from math import prod

import numpy as np

import localgibbs as lg
from localgibbs_client.portable_math import log_nonnegative
from support.reference_draws import Draws, scan_order
from support.reference_forward import colors_of, dense_weights


def ln(values):
    return log_nonnegative(np.asarray(values, dtype=float))


def clocks(draws, states):
    leading = [draws.word(c // 2, 0) >> 16 * (c % 2) & 0xFFFF for c in range(states)]
    return -ln([(h * 2**32 + draws.word(c, 1) + 0.5) / 2**48 for c, h in enumerate(leading)])


class Chain:
    """`pins` gives states by id."""

    def __init__(self, model, seed, pins):
        self.model, self.graph, self.seed, self.pins = model, model.graph, seed, pins
        self.around = [self.graph.neighbor_ids(v) for v in range(self.graph.num_vertices)]

    def scan(self):
        return [vertex for vertex in scan_order(self.graph) if vertex not in self.pins]

    def close(self, states):
        return states

    def run(self, start, rounds):
        """The states at time 0, from `start` that many rounds earlier."""
        states = [self.pins.get(vertex, int(state)) for vertex, state in enumerate(start)]
        order = self.scan()
        for round in range(rounds, 0, -1):
            for vertex in order:
                states[vertex] = self.update(vertex, Draws(self.seed, vertex, round), states)
        return self.close(states)


class FirstFit(Chain):
    def update(self, vertex, draws, states):
        colors, taken = colors_of(self.model, vertex), {states[u] for u in self.around[vertex]}
        size = 256 if len(colors) <= 256 else 2**32
        for i in count():
            draw = draws.word(i // 4, 0) >> 8 * (i % 4) & 255 if size == 256 else draws.word(i, 0)
            place, rest = divmod(draw * len(colors), size)
            if rest >= size % len(colors) and colors[place] not in taken:
                return colors[place]
        raise AssertionError


class Race(Chain):
    def __init__(self, model, seed, pins):
        super().__init__(model, seed, pins)
        if not isinstance(model, lg.FactorGraph):
            self.fields, self.tables = dense_weights(model)

    def terms(self, vertex, states):
        if isinstance(self.model, lg.FactorGraph):
            yield np.ones(self.model.cardinalities[vertex])
            for scope, table in self.model.factors:
                if vertex in scope:
                    yield table[tuple(slice(None) if u == vertex else states[u] for u in scope)]
        else:
            yield self.fields[vertex] / self.fields[vertex].max()
            for other in self.around[vertex]:
                table = self.tables[vertex, other]
                yield table[:, states[other]] / table.max()

    def update(self, vertex, draws, states):
        scores = sum(ln(list(self.terms(vertex, states))))
        return int(np.argmax(scores - ln(clocks(draws, len(scores)))))


class Checkerboard(Chain):
    def is_odd(self, vertex):
        return sum(self.graph.label_of(vertex)) % 2

    def scan(self):
        axis = max((axis for axis, side in enumerate(self.graph.shape) if side > 1), default=0)
        even = [vertex for vertex in super().scan() if not self.is_odd(vertex)]
        return sorted(even, key=lambda vertex: self.graph.label_of(vertex)[axis] // 2 % 2)

    def weight(self, vertex, color, states):
        def choices(odd):
            if odd in self.pins:
                return self.pins[odd] != color
            taken = {color if u == vertex else states[u] for u in self.around[odd]}
            return len(set(colors_of(self.model, odd)) - taken)

        return prod(map(choices, self.around[vertex]))

    def update(self, vertex, draws, states):
        rings = clocks(draws, self.model.q)
        weights = {c: self.weight(vertex, c, states) for c in colors_of(self.model, vertex)}
        return min((rings[c] / weight, c) for c, weight in weights.items() if weight)[1]

    def close(self, states):
        for odd in filter(self.is_odd, super().scan()):
            free = sorted(set(colors_of(self.model, odd)) - {states[u] for u in self.around[odd]})
            states[odd] = free[Draws(self.seed, odd, 1).uniform(0, len(free))]
        return states


CHAINS = {"first-fit": FirstFit, "race": Race, "checkerboard": Checkerboard}
