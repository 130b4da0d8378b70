"""docs/formats/elimination.md in plain Python. Weights are fractions, rounded as it says."""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np

import localgibbs as lg
from support.reference_draws import Draws


def has_exponents(model):
    return isinstance(model, lg.Ising | lg.Potts | lg.Heights)


def cardinalities_of(model):
    if isinstance(model, lg.FactorGraph):
        return model.cardinalities.tolist()
    return [model.q] * model.graph.num_vertices


def stated_factors(model):
    """(scope, table) in the order of the format. An Ising or Potts table holds exponents."""
    if isinstance(model, lg.FactorGraph):
        return list(model.factors)
    graph, vertices = model.graph, range(model.graph.num_vertices)
    edges = [(v, u) for v in vertices for u in graph.neighbor_ids(v) if u > v]
    if isinstance(model, lg.Coloring):
        lists = [(v, model.lists.of(v)) for v in vertices if model.lists.of(v) is not None]
        fields = [((v,), 1.0 * np.isin(range(model.q), colors)) for v, colors in lists]
        return fields + [(edge, 1 - np.eye(model.q)) for edge in edges]
    fields, tables = model.log_weights() if has_exponents(model) else model.weights()
    by_edge = {}
    for (u, v), table in zip(*tables.at_edges(graph), strict=True):
        by_edge[u, v], by_edge[v, u] = table, table.T
    rows = fields.at_vertices(np.array(vertices, np.uint64))
    return [((v,), rows[v]) for v in vertices] + [(edge, by_edge[edge]) for edge in edges]


def rounded(x):
    """To 53 bits, with no bound on the exponent."""
    scale = Fraction(2) ** (x.numerator.bit_length() - x.denominator.bit_length())
    return Fraction(float(x / scale)) * scale


def exponential(x):
    k = math.ceil(x / float.fromhex("0x1.62e42fefa39efp-1"))
    for part in ("0x1.62e42p-1", "0x1.fdf47p-22", "0x1.ef35793c7673p-45"):
        x -= k * float.fromhex(part)
    high, low = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
    j = round(x / high)
    rest, y = (x - j * high) - j * low, 1.0
    for i in range(14, 0, -1):
        y = 1 + y * rest / i
    return Fraction(y) * Fraction(2) ** (j + k)


def reduced(model, pins):
    """The live states of each vertex, and the factors as (scope, {states: weight})."""
    live = [[pins[v]] if v in pins else range(k) for v, k in enumerate(cardinalities_of(model))]
    weigh = exponential if has_exponents(model) else Fraction
    factors = [
        (scope, {x: weigh(float(table[x])) for x in np.ndindex(table.shape)})
        for scope, table in stated_factors(model)
    ]
    before = None
    while live != before:
        before = list(live)
        for scope, table in factors:
            positive = [x for x in product(*(live[v] for v in scope)) if table[x]]
            for axis, v in enumerate(scope):
                live[v] = sorted({x[axis] for x in positive})
    return live, [(scope, table) for scope, table in factors if len(set(table.values())) > 1]


def distances(neighbors, start):
    found, queue = {start: 0}, [start]
    for v in queue:
        for u in neighbors[v] - found.keys():
            found[u] = found[v] + 1
            queue.append(u)
    return found


def attempt(number, neighbors, size):
    """The work and the order of one greedy attempt on a connected part."""
    near = distances(neighbors, min(neighbors))
    farthest = min(near, key=lambda v: (-near[v], v))
    level = {1: distances(neighbors, farthest), 2: {v: v for v in near}}.get(number, {})
    shake = {v: 64 + Draws(number, v, 0).uniform(0, 64) for v in near if number >= 3}
    neighbors = {v: set(around) for v, around in neighbors.items()}

    def key(v):
        pairs = combinations(neighbors[v], 2)
        fill = sum(size[a] * size[b] for a, b in pairs if a not in neighbors[b])
        if not fill:
            return -1, 0, v
        divisor = size[v] * sum(size[u] for u in neighbors[v]) if number % 2 else 1
        return level.get(v, 0), fill * shake.get(v, 1) / divisor, v

    work, order = 0, []
    while neighbors:
        order.append(v := min(neighbors, key=key))
        around = neighbors.pop(v)
        work += size[v] * math.prod(size[u] for u in around) if len(around) <= 64 else math.inf
        for u in around:
            neighbors[u] = (neighbors[u] | around) - {u, v}
    return work, order


def best_order(neighbors, size):
    n, best = len(neighbors), attempt(0, neighbors, size)
    for t in range(1, 256):
        if best[0] <= t * n * 2**12 or (t >= 3 and (best[0] > 2**44 or t * n > 2**17)):
            break
        best = min(best, attempt(t, neighbors, size), key=lambda result: result[0])
    return best[1]


def elimination_order(live, factors):
    size = {v: len(states) for v, states in enumerate(live) if len(states) > 1}
    neighbors = {v: set() for v in size}
    for scope, _ in factors:
        for v in size.keys() & scope:
            neighbors[v] |= (size.keys() & scope) - {v}
    order = []
    for v in size:
        if v not in order:
            order += best_order({u: neighbors[u] for u in distances(neighbors, v)}, size)
    return order


def running_sums(inputs, states, v, live):
    total, sums = Fraction(0), []
    for state in live[v]:
        states[v], weight = state, Fraction(1)
        for scope, table in inputs:
            weight = rounded(weight * table[tuple(states[u] for u in scope)])
        sums.append(total := rounded(total + weight))
    return sums


class ReferenceElimination:
    def __init__(self, model, pins):
        """`pins` is by id."""
        self.live, waiting = reduced(model, pins)
        self.steps = []
        for v in elimination_order(self.live, waiting):
            inputs = [factor for factor in waiting if v in factor[0]]
            waiting = [factor for factor in waiting if v not in factor[0]]
            scope = sorted({u for others, _ in inputs for u in others} - {v})
            table = {
                x: running_sums(inputs, dict(zip(scope, x, strict=True)), v, self.live)[-1]
                for x in product(*(self.live[u] for u in scope))
            }
            waiting.append((scope, table))
            self.steps.append((v, inputs))

    def sample(self, seed):
        states = [live[0] for live in self.live]
        for v, inputs in reversed(self.steps):
            sums, draws = running_sums(inputs, states, v, self.live), Draws(seed, v, 1)
            chosen = (draws.below(0, rounded(part / sums[-1])) for part in sums)
            states[v] = self.live[v][list(chosen).index(True)]
        return states
