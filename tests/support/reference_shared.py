"""The two stateful coloring methods of docs/formats/backward.md, in plain Python."""

from fractions import Fraction
from itertools import count

from support.reference_draws import Draws, pred_round
from support.reference_forward import colors_of

SLACK = Fraction(12, 25)


class Update:
    def __init__(self, model, seed, vertex, round):
        self.color = None  # M(t)
        self.colors = list(colors_of(model, vertex))  # L(t)
        graph = model.graph
        self.preds = [(u, pred_round(graph, vertex, round, u)) for u in graph.neighbor_ids(vertex)]
        self._draws, self._indices = Draws(seed, vertex, round), count()

    def uniform(self, bound):
        return self._draws.uniform(next(self._indices), bound)

    def fair(self):
        return self.uniform(2) == 0

    def shrink(self, stage):
        scale = SLACK.denominator << (stage + 1)
        return self.uniform(scale + SLACK.numerator) < scale


class SharedColoring:
    def __init__(self, model, seed, method, pins):
        self.model, self.seed, self.method, self.pins = model, seed, method, pins
        self.updates = {}

    def sample(self, ids):
        return [self.resolve(self.update(vertex, 1)) for vertex in ids]

    def update(self, vertex, round):
        if (vertex, round) not in self.updates:
            self.updates[vertex, round] = t = Update(self.model, self.seed, vertex, round)
            t.color = self.pins.get(vertex)
        return self.updates[vertex, round]

    def taken(self, preds, color):
        return any(self.check(self.update(*pred), color) for pred in preds)

    def resolve(self, t):
        while t.color is None:
            proposal = t.colors.pop(t.uniform(len(t.colors)))
            if not self.taken(t.preds, proposal):
                t.color = proposal
        return t.color

    def check(self, t, color):
        if t.color is not None or color not in t.colors:
            return t.color == color
        n, d = len(t.colors), len(t.preds)
        if n <= (2 * d if self.method == "adaptive" else 50 * self.model.graph.max_degree):
            return self.resolve(t) == color
        if self.method == "adaptive":
            hit = t.uniform(n - d) == 0 and not self.taken(t.preds, color) and self.survives(t)
        else:
            hit = t.uniform(n) < 2 and not self.taken(t.preds, color) and self.divide(t)
        if hit:
            t.color = color
        else:
            t.colors.remove(color)
        return hit

    def survives(self, t):
        while t.uniform(len(t.colors)) < len(t.preds):
            j = t.uniform(len(t.preds))
            color = self.resolve(self.update(*t.preds[j]))
            if color not in t.colors or self.taken(t.preds[:j], color):
                return False
        return True

    def divide(self, t):
        while True:
            if t.fair():
                if t.fair():
                    return True
            elif not self.linear(t):
                return False

    def linear(self, t):
        owed = 1
        for stage in count():
            while 0 < owed < Fraction(46, 10) * 2**stage / SLACK:
                if self.half_complement(t):
                    owed -= 1
                else:
                    while t.fair() and all(t.shrink(earlier) for earlier in range(stage)):
                        owed += 1
            if owed == 0 or not all(t.shrink(stage) for _ in range(owed)):
                return owed == 0
        raise AssertionError

    def half_complement(self, t):
        if t.fair():
            return self.taken(t.preds, t.colors[t.uniform(len(t.colors))])
        return t.fair()
