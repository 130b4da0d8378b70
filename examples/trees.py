"""Trees on the grass and forest of the endless world, no two within a radius.

    python examples/trees.py [FOLDER]

The world of tile_map.py is a layer under the trees. Neither is stored, and chunks join up.
"""

import sys
from pathlib import Path

import numpy as np
from tile_map import world

import localgibbs as lg

CHUNK, RADIUS = 64, 3

# Level 4 is grass and level 5 is forest. A fugacity of 0 keeps the other levels bare.
fugacity = lg.Lazy(world).map([3, 4, 5, 6], [0, 0.01, 0.08, 0])
spaced = lg.Lattice((2**32, 2**32), neighborhood=lg.disk(RADIUS))
trees = lg.RandomObject(lg.HardCore(spaced, fugacity), seed=1)


def chunk(row, column):
    return trees.window((row * CHUNK, column * CHUNK), (CHUNK, CHUNK))


planted = np.block([[chunk(row, column) for column in range(3)] for row in range(2)]) == 1
places = np.argwhere(planted)
gaps = np.linalg.norm(places[:, None] - places, axis=-1)[np.triu_indices(len(places), 1)]
levels = world.window((0, 0), planted.shape)
print(f"trees in six chunks, each made on its own: {len(places)}")
print(f"the least distance between two, across the seams too: {gaps.min():.2f}")
print(f"the levels that they stand on: {np.unique(levels[planted]).tolist()}")
print(f"the same as in one window: {(planted == trees.window((0, 0), planted.shape)).all()}")

picture = lg.render(world, shape=planted.shape, cell=5, bare=True, palette="terrain")
for row, column in (5 * places).tolist():
    picture.paste((20, 60, 30), (column, row, column + 5, row + 5))
picture.save(path := Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "trees.png")
print(f"{path} shows them")
