"""Tiles are read back and compared with the object."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs.pictures.map_tiles import MapTile, Plane
from localgibbs.pictures.palette import colors_of
from localgibbs.pictures.tilings import map_shapes


def tile(obj, *place, mode="RGB", drawn=False, **plane):
    made = MapTile(Plane(obj.model.graph, **plane), *place, drawn)
    return np.asarray(made.image(obj).convert(mode))


@pytest.mark.parametrize("q", [32, 300])
def test_zooms_enlarge_sites_or_average_them(q):
    obj = lg.RandomObject(lg.Coloring(lg.Lattice((2**32, 2**32)), q))
    colors = colors_of(obj.window((-512, 512), (512, 512)), q)
    assert_array_equal(tile(obj, 2, 8, -8), colors[:64, :64].repeat(4, 0).repeat(4, 1))
    means = colors.reshape(256, 2, 256, 2, 3).mean(axis=(1, 3))
    assert np.abs(tile(obj, -1, 1, -1) - means).max() <= 0.5


def test_a_periodic_axis_repeats_and_an_open_one_ends():
    obj = lg.RandomObject(lg.Coloring(lg.Lattice((10, 300), periodic=[True, False]), 32))
    pixels = tile(obj, 0, 1, -1, mode="RGBA")
    assert_array_equal(pixels[:, :44, :3], colors_of(obj.window((-256, 256), (256, 44)), 32))
    assert (pixels[..., 3] == np.repeat([255, 0], [44, 212])).all()
    with pytest.raises(lg.UnknownVertexError, match="outside"):
        tile(obj, 0, -1, 0)


def test_a_slice_and_a_line():
    cube = lg.RandomObject(lg.Coloring(lg.Lattice((99, 99, 99)), 64))
    colors = colors_of(cube.window((0, 7, 16), (16, 1, 16))[:, 0], 64)
    assert_array_equal(tile(cube, 4, 1, 0, axes=[0, 2], at=[3, 7, 3])[8::16, 8::16], colors)
    line = lg.RandomObject(lg.Coloring(lg.Lattice(2**64), 32))
    assert_array_equal(tile(line, 0, 2**55, 0)[0], colors_of(line.window([2**63], [256]), 32))


@pytest.mark.parametrize("neighborhood", ["square", "triangular", "hexagonal"])
@pytest.mark.parametrize(("x", "y"), [(0, 0), (-3, 5), (2**28 + 1, -(2**28) - 1)])
def test_drawn_cells_have_the_outlines_of_render(neighborhood, x, y):
    obj = lg.RandomObject(lg.Coloring(lg.Lattice((2**32, 2**32), True, neighborhood), 64))
    pixels = tile(obj, 5, x, y, drawn=True)
    (across, down, slant), outlines = map_shapes(obj.model.graph)
    top = y * 128 // down + 1
    left = (x * 128 + top * slant) // across + 3
    for (i, j), state in np.ndenumerate(obj.window((top, left), (3, 3))):
        row, column = top + i, left + j
        corners = np.array(outlines[(row + column) % 2])
        corners += column * across - row * slant - x * 128, row * down - y * 128
        inner = (2 * (0.7 * corners + 0.3 * corners.mean(axis=0))).astype(int)
        assert (pixels[inner[:, 1], inner[:, 0]] == colors_of(np.array([state]), 64)).all()


STACK = lg.Cell([(0, 0), (0, 0), (2.3, -1.6)], [(0, 1, (0, 0)), (1, 2, (1, 0))], [(0, 1), (2, 1)])


@pytest.mark.parametrize("cell", ["kagome", "lieb", STACK])
def test_each_site_of_a_plane_cell_has_its_own_place(cell):
    obj = lg.RandomObject(lg.Coloring(lg.Lattice((2**30, 2**30), True, cell), 64))
    pixels, compared = tile(obj, 3, -1, 0, drawn=True), 0
    (across, down, slant), outlines = map_shapes(obj.model.graph)
    for (row, column, site), state in np.ndenumerate(obj.window((0, -40), (20, 40))):
        corner = (column - 40) * across - row * slant + 512, row * down
        x, y = (np.mean(outlines[site], axis=0) + corner) // 2
        if 0 <= x < 256 and 0 <= y < 256:
            assert_array_equal(pixels[int(y), int(x)], colors_of(np.array([state]), 64)[0])
            compared += 1
    assert compared > 400
