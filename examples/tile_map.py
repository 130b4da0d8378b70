"""The explorer's endless world, chunk by chunk, with a village pinned into it.

Nothing is stored. Any program with the same seed gets the same tiles, in any order, so the
chunks of a world can be made wherever and whenever a player arrives.

    python examples/tile_map.py [ROW COLUMN]
"""

import sys

import numpy as np

import localgibbs as lg

CHUNK, SEED = 32, 0
TILES = "#=~.,T^*"  # deep sea, sea, shallows, beach, grass, forest, rock, snow
SHALLOWS, GRASS = 2, 4

# The target climbs steeply through level 3, which keeps the beaches narrow.
continents = lg.Landscape(256, 5, SEED).map([-0.6, -0.05, 0.03, 0.9], [0, 2.4, 3.5, 7.3])
plane = lg.Lattice((2**32, 2**32))
terrain = lg.Heights(plane, 8, smoothness=0.7, max_step=1, target=continents, pull=3)

# The village stands on grass wherever it is put. The land around it slopes to meet it.
village = {(row, column): GRASS for row in range(12, 17) for column in range(20, 30)}
houses = [(row, column) for row, column in village if row % 2 and column % 3 == 0]
world = lg.RandomObject(terrain, SEED, pins=village)


def chunk(row, column):
    top, left = row * CHUNK, column * CHUNK
    tiles = np.array(list(TILES))[world.window((top, left), (CHUNK, CHUNK))]
    for y, x in houses:
        if (y // CHUNK, x // CHUNK) == (row, column):
            tiles[y - top, x - left] = "H"
    return tiles


if __name__ == "__main__":
    row, column = map(int, sys.argv[1:] or (0, 0))
    print(f"Chunk ({row}, {column}) and the chunks on either side, each made on its own:")
    print(*map("".join, np.hstack([chunk(row, column + step) for step in (-1, 0, 1)])), sep="\n")

    print("A player digs a pond in the village's chunk, and the box around it is drawn anew:")
    pond = {(row, column): SHALLOWS for row in range(24, 27) for column in range(8, 14)}
    for levels in world.redraw((20, 2), (11, 18), pins=pond):
        print("".join(TILES[level] for level in levels))
