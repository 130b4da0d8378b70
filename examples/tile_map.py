"""An endless map in which no landmark has another of its kind among the eight tiles around it.

Nothing is stored. Any program with the same seed gets the same tiles, in any order, so the
chunks of a world can be made wherever and whenever a player arrives.

    python examples/tile_map.py [ROW COLUMN]
"""

import sys

import numpy as np

import localgibbs as lg

CHUNK = 12
# A color is a tile. Neighbors differ in color, and each landmark has just one.
LANDMARKS = "A^o#"
TILES = LANDMARKS + "." * 40 + "," * 12

plane = lg.Lattice((2**32, 2**32), neighborhood="king")
world = lg.RandomObject(lg.Coloring(plane, q=len(TILES)), seed=2024, method="lookahead")


def chunk(row, column):
    return world.window((row * CHUNK, column * CHUNK), (CHUNK, CHUNK))


if __name__ == "__main__":
    row, column = map(int, sys.argv[1:] or (-1_000_000, 77_000_000))
    print(f"Chunk ({row}, {column}) and the chunks on either side, each made on its own:")
    for tiles in np.hstack([chunk(row, column + step) for step in (-1, 0, 1)]):
        print(" ".join(TILES[tile] for tile in tiles))
