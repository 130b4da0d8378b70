"""The stateless backward methods, defined as the forward chains whose last state they compute."""

from collections import Counter
from itertools import accumulate, count

from support.reference_draws import Draws, pred_round, scan_order


def run_forward(graph, update, start, rounds, pins):
    """Scan from `rounds` rounds before time 0. `start` and `pins` give states by id."""
    states = [pins.get(vertex, state) for vertex, state in enumerate(start)]
    order = [vertex for vertex in scan_order(graph) if vertex not in pins]
    for round in range(rounds, 0, -1):
        for vertex in order:
            states[vertex] = update(vertex, round, states)
    return states


def colors_of(model, vertex):
    listed = model.lists.of(vertex)
    return range(model.q) if listed is None else listed.tolist()


class LookaheadUpdate:
    def __init__(self, model, seed, proposals, pins):
        self.model, self.seed, self.k, self.pins = model, seed, proposals, pins
        self.branches = Counter()

    def drawn(self, vertex, round, how_many):
        colors, draws = colors_of(self.model, vertex), Draws(self.seed, vertex, round)
        return [colors[draws.uniform(index, len(colors))] for index in range(how_many)]

    def __call__(self, vertex, round, states):
        branch, color = self.choose(vertex, round, states)
        self.branches[branch] += 1
        return color

    def choose(self, vertex, round, states):
        graph, k = self.model.graph, self.k
        colors, around = colors_of(self.model, vertex), graph.neighbor_ids(vertex)
        taken = {states[u] for u in around if states[u] in colors}
        *proposals, first_spare, second_spare = self.drawn(vertex, round, k + 2)
        for proposal in proposals:
            if proposal not in taken:
                return "proposal", proposal
        asked = {
            color
            for u in around
            if u not in self.pins
            for color in self.drawn(u, pred_round(graph, vertex, round, u) - 1, k)
            if color in colors and color not in taken
        }
        q, s, b = len(colors), len(taken), len(asked)
        draws = Draws(self.seed, vertex, round)
        if first_spare in asked:
            return "first spare", first_spare
        if second_spare in asked and draws.wide_chance(k + 3, s * q, (q - s) * (q - b)):
            return "second spare", second_spare
        rest = [color for color in colors if color not in taken | asked]
        return "rest", rest[draws.uniform(k + 2, len(rest))]


def dense_weights(model):
    """Fields by id, and tables by (own id, other id) indexed [own state, other state]."""
    fields, tables = model.weights()
    own_fields = dict(zip(fields.keys.tolist(), fields.rows[1:], strict=True))
    by_vertex = [own_fields.get(v, fields.default) for v in range(model.graph.num_vertices)]
    by_edge = {}
    pairs, oriented = tables.at_edges(model.graph)
    for (u, v), table in zip(pairs.tolist(), oriented, strict=True):
        by_edge[u, v], by_edge[v, u] = table / table.max(), table.T / table.max()
    return [field / field.max() for field in by_vertex], by_edge


class RejectionUpdate:
    def __init__(self, model, seed, pins):
        self.graph, self.seed, self.pins = model.graph, seed, pins
        self.fields, self.tables = dense_weights(model)
        self.levelled = {edge: table / table.max(axis=0) for edge, table in self.tables.items()}

    def __call__(self, vertex, round, states):
        around = self.graph.neighbor_ids(vertex)
        weights = self.fields[vertex]
        for u in around:
            if u in self.pins:
                weights = weights * self.tables[vertex, u][:, self.pins[u]]
            else:
                weights = weights * self.levelled[vertex, u].max(axis=1)
            weights = weights / weights.max()
        sums = list(accumulate(weights.tolist()))
        draws = Draws(self.seed, vertex, round)
        for first in count(0, 1 + len(around)):
            state = next(c for c, total in enumerate(sums) if draws.below(first, total / sums[-1]))
            rows = [self.levelled[vertex, u][state] for u in around]
            if all(
                u in self.pins or draws.below(first + 1 + j, float(row[states[u]] / row.max()))
                for j, (u, row) in enumerate(zip(around, rows, strict=True))
            ):
                return state
        raise AssertionError
