"""The heat-bath method, defined as the forward chain whose last state it computes."""

import math

from support.reference_draws import Draws
from support.reference_forward import dense_weights


def quotient(top, bottom):
    return float(top) / float(bottom) if bottom else math.inf


class HeatBathUpdate:
    """For `run_forward`, from a state of positive weight."""

    def __init__(self, model, seed):
        self.seed = seed
        self.around = [model.graph.neighbor_ids(v) for v in range(model.graph.num_vertices)]
        self.fields, self.tables = dense_weights(model)

    def __call__(self, vertex, round, states):
        columns = [self.tables[vertex, u][:, states[u]] for u in self.around[vertex]]
        odds, exponent = 1.0, 0
        for weights in [self.fields[vertex], *columns]:
            odds, shift = math.frexp(odds * quotient(*weights))
            exponent += shift
        chance = 1 / (1 + (math.ldexp(odds, exponent) if exponent <= 1024 else odds * math.inf))
        return int(Draws(self.seed, vertex, 1).below(round - 1, chance))
