"""docs/formats/random-cluster.md in plain Python, with a search for every connection."""

from collections import defaultdict

from support.reference_draws import Draws
from support.reference_forward import dense_weights

GHOST = -1


class RandomClusterChain:
    """`pins` is by id. A configuration is the set of the numbers of its open edges."""

    def __init__(self, model, seed, pins):
        self.q, self.seed, self.size = model.q, seed, model.graph.num_vertices
        fields, tables = dense_weights(model)
        self.edges = []  # (vertex, other end, word, 1 - p, label), in scan order
        for v in range(self.size):
            if v in pins:
                self.edges.append((v, GHOST, 1, 0.0, pins[v]))
                continue
            self.edges.append((v, GHOST, 1, fields[v].min(), int(fields[v].argmax())))
            for j, u in enumerate(model.graph.neighbor_ids(v)):
                same, differ = tables[v, u][0, :2]
                negative = int(differ > same)
                if u in pins:
                    self.edges.append((v, GHOST, 2 + j, min(same, differ), pins[u] ^ negative))
                elif u > v:
                    self.edges.append((v, u, 2 + j, min(same, differ), negative))
        self.edges = [edge for edge in self.edges if edge[3] < 1]
        self.at = defaultdict(list)
        for number, (v, u, _, _, label) in enumerate(self.edges):
            self.at[v].append((number, u, label))
            self.at[u].append((number, v, label))

    def cluster(self, opened, start):
        """For each vertex that is joined to `start`, the xor of the labels on the way."""
        found, stack = {start: 0}, [start]
        while stack:
            here = stack.pop()
            for number, there, label in self.at[here]:
                if number in opened and there not in found:
                    found[there] = found[here] ^ label
                    stack.append(there)
        return found

    def apart_chance(self, closing):
        return (1 - closing) / (1 - closing + self.q * closing)

    def run(self, opened, rounds):
        """The configuration at time 0, from `opened` before round `rounds`."""
        opened = set(opened)
        for round in range(rounds, 0, -1):
            for number, (v, u, word, closing, _) in enumerate(self.edges):
                opened.discard(number)
                draws = Draws(self.seed, v, word)
                if draws.below(round - 1, self.apart_chance(closing)) or (
                    draws.below(round - 1, 1 - closing) and u in self.cluster(opened, v)
                ):
                    opened.add(number)
        return opened

    def states(self, opened):
        states = self.cluster(opened, GHOST)
        for v in range(self.size):
            if v not in states:
                state = Draws(self.seed, v, 0).uniform(0, self.q)
                states |= {u: state ^ label for u, label in self.cluster(opened, v).items()}
        return [states[v] for v in range(self.size)]
