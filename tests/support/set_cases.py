"""Small models that between them take every path through the three set rules."""

import networkx as nx
import numpy as np

import localgibbs as lg

COAST = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]) * np.exp(0.3 * np.eye(3))
"""Sea never touches land."""


def grid(*shape, **options):
    return lg.Lattice(shape, **options)


def factor_graph(cardinalities, scopes, spread, seed=0):
    rng = np.random.default_rng(seed)
    shapes = [[cardinalities[v] for v in scope] for scope in scopes]
    tables = [np.exp(rng.uniform(-spread, spread, shape)) for shape in shapes]
    return lg.FactorGraph(cardinalities, list(zip(scopes, tables, strict=True)))


def _cases():
    rng = np.random.default_rng(0)
    color, petersen = lg.Coloring, nx.petersen_graph()
    lists = {(1, 1): [0, 2, 3, 5, 6, 7], (1, 2): [0, 1, 2, 4, 6], (3, 3): [1, 4]}
    pins = {(0, 0): 1, (2, 3): 2}
    for name, (model, fixed) in {
        "torus": (color(grid(4, 10), 10), {}),
        "odd torus": (color(grid(3, 7), 11), {}),
        "pins and lists": (color(grid(4, 9, periodic=False), 10, lists), pins),
        "triangular": (color(grid(4, 7, neighborhood="triangular"), 17), {}),
        "king": (color(grid(3, 8, periodic=(False, True), neighborhood="king"), 32), {}),
        "honeycomb": (color(grid(4, 8, neighborhood="hexagonal"), 8), {}),
        "cubic": (color(grid(2, 3, 7), 15), {}),
        "33 colors": (color(grid(3, 7), 33), {(1, 1): 32}),
        "a million colors": (color(petersen, 10**6, {0: [5, 7, 999_999]}), {1: 5}),
        "a hub with few colors": (color(nx.star_graph(5), 5), {}),
    }.items():
        yield f"first-fit, {name}", (model, "first-fit", fixed)
    for name, (model, fixed) in {
        "torus": (color(grid(4, 12), 8), {}),
        "sides of 2 and 10": (color(grid(2, 10), 7), {}),
        "pins and lists": (color(grid(4, 11, periodic=False), 8, lists), pins),
        "honeycomb": (color(grid(4, 10, neighborhood="hexagonal"), 6), {}),
        "cubic": (color(grid(2, 3, 9, periodic=False), 11), {}),
        "ring": (color(grid(1, 22, 1), 3), {}),
        "33 colors": (color(grid(2, 4), 33), {(0, 1): 32}),
    }.items():
        yield f"checkerboard, {name}", (model, "checkerboard", fixed)
    tables = rng.uniform(0.7, 1, (4, 5, 5))
    strip = grid(3, 8)
    for name, (model, fixed) in {
        "Potts": (lg.Potts(grid(4, 9), 3, 0.35, [0.2, 0, -1]), pins),
        "antiferromagnet": (lg.Potts(grid(4, 7, neighborhood="triangular"), 4, -0.2), {}),
        "coast": (lg.SpinSystem(grid(4, 8, periodic=False), [1, 2, 1], COAST), pins),
        "directed": (
            lg.SpinSystem(grid(3, 7, neighborhood="king"), [1, 0, 2, 1, 1], lg.PerAxis(tables)),
            {},
        ),
        "a field each": (lg.Potts(strip, 3, 0.3, rng.normal(size=(3, 8, 3))), {}),
        "a coupling each": (lg.Potts(strip, 3, rng.normal(0, 0.25, 48)), {}),
        "12 states": (lg.Potts(grid(3, 7), 12, 0.5), {}),
        "40 states": (lg.Potts(grid(2, 4), 40, 0.5), {(0, 0): 39}),
        "hard-core": (lg.HardCore(petersen, 0.4), {}),
        "factors": (
            factor_graph([2, 3, 4, 1, 2], [(0, 1, 2), (4, 2), (1,), (3, 4, 0), (2, 4)], 0.4),
            {4: 1},
        ),
        "wide factors": (factor_graph([35, 2, 3], [(0, 1, 2), (2, 0)], 0.4), {}),
    }.items():
        yield f"race, {name}", (model, "race", fixed)


CASES = dict(_cases())
