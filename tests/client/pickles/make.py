"""Pickles that a release wrote, with the answers that it gave.

Each release runs `python make.py release-N.pickle` once. No file here is ever made again.
"""

import pickle
import sys
from hashlib import sha256

import localgibbs as lg
from localgibbs_client.wire import encode_description


def objects():
    plane = lg.Lattice((2**32, 2**32))
    friends = lg.Graph.from_edges([("Bo", "Ada"), ("Bo", (1, 2))], [7], weights=[0.1, -0.05])
    models = [
        lg.Coloring(plane, 40, {(0, 1): range(39)}),
        lg.Coloring(lg.RandomRegular(2**60, 3, seed=5), 99),
        lg.Ising(plane, 0.3),
        lg.Ising(friends, "weight", {"Ada": 0.5}),
        lg.Potts(lg.Lattice((6, 8), False, "hexagonal"), 3, 0.1, [0, 0.2, 0]),
        lg.HardCore(friends, 0.1),
        lg.SpinSystem(friends, [1, 2], [[1, 1.1], [1.05, 1]]),
    ]
    if hasattr(lg, "PerAxis"):
        models += [
            lg.Ising(plane, lg.PerAxis([0.05, -0.02])),
            lg.FactorGraph([2, 3, 2, 1], [((1, 0, 2), [[[1, 2], [3, 0]]] * 3), ((), 5)]),
            lg.SpinSystem(friends, [1, 0], [[1, 1.1], [1.05, 1]], cardinalities=[1, 2, 2, 1]),
        ]
    return [lg.RandomObject(model, 7, pins={model.graph.label_of(0): 0}) for model in models]


if __name__ == "__main__":
    made = objects()
    asked = [[obj.model.graph.label_of(v) for v in range(4)] for obj in made]
    kept = {
        "digests": [sha256(encode_description(obj.description)).hexdigest() for obj in made],
        "objects": made,
        "answers": [
            (vertices, obj.sample(vertices).tolist(), obj.draw(vertices, 9).tolist())
            for obj, vertices in zip(made, asked, strict=True)
        ],
        "marginal": made[3].marginal("Ada"),
        "work": made[3].last_work,
        "error": lg.UnknownVertexError("no such vertex"),
    }
    with open(sys.argv[1], "xb") as file:
        pickle.dump(kept, file)
