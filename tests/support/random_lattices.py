"""Small lattices of every kind, and their edges by definition."""

import math
from itertools import product

import localgibbs as lg


def random_lattice(rng, most):
    """Offsets or a cell, with up to `most` vertices and sides that are often short or odd."""
    axes, sites = int(rng.choice([1, 2, 2, 2, 3, 4])), int(rng.choice([1, 1, 2, 3]))
    reach, bonds = int(rng.choice([1, 2, 3] if axes < 3 else [1, 1, 2])), {}
    while len(bonds) < rng.integers(1, 8):
        a, b = rng.integers(sites, size=2).tolist()
        offset = tuple(rng.integers(-reach, reach + 1, axes).tolist())
        reverse = (b, a, tuple(-x for x in offset))
        if reverse != (a, b, offset) and reverse not in bonds:
            bonds[a, b, offset] = None
        if (axes, sites) == (1, 1) and len(bonds) == reach:
            break
    longest = round(1.6 * (most / sites) ** (1 / axes))
    while math.prod(shape := rng.integers(1, longest + 1, axes).tolist()) * sites > most:
        pass
    as_cell = sites > 1 or rng.random() < 0.2
    given = lg.Cell(rng.random((sites, axes)), bonds) if as_cell else [x for _, _, x in bonds]
    return lg.Lattice(shape, (rng.random(axes) < 0.6).tolist(), given)


def listed_edges(lattice):
    """The set of pairs of ids."""
    cell, edges = lattice.cell, set()
    bonds = cell.bonds if cell else [(0, 0, offset) for offset in lattice.directions]
    for here, (a, b, offset) in product(product(*map(range, lattice.grid_shape)), bonds):
        there = tuple(map(sum, zip(here, offset, strict=True)))
        sides = zip(there, lattice.shape, lattice.periodic, strict=False)
        if all(wraps or 0 <= x < side for x, side, wraps in sides):
            ends = ((*here, a), (*there, b)) if cell else (here, there)
            edges.add(frozenset(map(lattice.id_of, ends)))
    return {edge for edge in edges if len(edge) == 2}
