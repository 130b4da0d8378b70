"""An endless map of sea, coast and land, drawn exactly from rules on which tiles may touch.

Nothing is stored. Any program with the same seed gets the same tiles, in any order, so the
chunks of a world can be made wherever and whenever a player arrives.

    python examples/tile_map.py [ROW COLUMN]
"""

import sys

import numpy as np

import localgibbs as lg

CHUNK = 24
TILES = "~.#"  # sea, coast, land

# Entry [a, b] weighs tile a beside tile b. Sea never touches land, and equal tiles attract.
TOUCHING = np.array(
    [
        [1.0, 1.0, 0.0],
        [1.0, 1.0, 1.0],
        [0.0, 1.0, 1.0],
    ]
)
DOWN = TOUCHING * np.exp(0.2 * np.eye(3))
ACROSS = TOUCHING * np.exp(0.5 * np.eye(3))  # stronger, so that features run east to west
ABUNDANCE = [1.0, 0.9, 1.0]

plane = lg.Lattice((2**32, 2**32))
terrain = lg.SpinSystem(plane, ABUNDANCE, lg.PerAxis([DOWN, ACROSS]))
world = lg.RandomObject(terrain, seed=2024, method="race")


def chunk(row, column):
    return world.window((row * CHUNK, column * CHUNK), (CHUNK, CHUNK))


if __name__ == "__main__":
    row, column = map(int, sys.argv[1:] or (-1_000_000, 77_000_000))
    print(f"Chunk ({row}, {column}) and the chunks on either side, each made on its own:")
    for tiles in np.hstack([chunk(row, column + step) for step in (-1, 0, 1)]):
        print("".join(TILES[tile] for tile in tiles))
