"""Pictures are read back, pixel by pixel, and compared with the object."""

import itertools

import numpy as np
import pytest
from PIL import Image

import localgibbs as lg
from localgibbs.pictures import frame, layout, lettering, neighborhood, palette, preview, tilings
from localgibbs.pictures.frame import heading

PLANE = lg.Lattice((2**32, 2**32))


def coloring(graph, q):
    return lg.RandomObject(lg.Coloring(graph, q), seed=3)


def pixels(obj, **settings):
    return np.asarray(lg.render(obj, bare=True, **settings))


def colors_in(image):
    return {color for _, color in image.getcolors(2**24)}


def colors(states, q):
    return set(map(tuple, palette.colors_of(np.ravel(states), q).tolist()))


@pytest.mark.parametrize("q", [13, 24, 260, 2**31 - 1])
def test_a_window_shows_its_states(q):
    obj = coloring(PLANE, q)
    picture = pixels(obj, origin=(-3, 5), shape=(20, 30), cell=2)
    assert np.array_equal(picture[::2, 1::2], palette.colors_of(obj.window((-3, 5), (20, 30)), q))


@pytest.mark.parametrize("origin", [(0, 0), (3, 0)])
@pytest.mark.parametrize("name", ["square", "triangular", "hexagonal"])
def test_cells_share_a_side_exactly_where_vertices_are_neighbors(name, origin):
    lattice = lg.Lattice((20, 20), neighborhood=name)
    obj, tiling = (
        coloring(lattice, 24),
        tilings.window_tiling(lattice, lattice.box(origin, (4, 5)), 4, 5),
    )
    picture = pixels(obj, origin=origin, shape=(4, 5), cell=16)
    outlines = {
        (origin[0] + row, column): {
            (round(x, 6), round(y, 6)) for x, y in tiling.corners(row, column)
        }
        for row, column in np.ndindex(4, 5)
    }
    for u, v in itertools.combinations(outlines, 2):
        assert (len(outlines[u] & outlines[v]) == 2) == (v in lattice.neighbors(u))
    for vertex, outline in outlines.items():
        x, y = (16 * np.mean(list(outline), axis=0)).astype(int)
        assert {tuple(picture[y, x].tolist())} == colors(obj.sample([vertex]), 24)


def test_a_plane_cell_is_drawn_at_its_true_places():
    obj = coloring(lg.Lattice((20, 20), neighborhood="kagome"), 64)
    picture, (places, basis) = (
        pixels(obj, origin=(-1, 2), shape=(4, 5), cell=12),
        obj.model.graph.layout,
    )
    for (*cell, site), state in np.ndenumerate(obj.window((-1, 2), (4, 5))):
        y, x = (24 * (places[site] + cell @ basis) + 6).astype(int)  # neighbors are 1/2 apart
        assert {tuple(picture[y, x].tolist())} == colors(state, 64)
    assert lg.render(obj, around=(0, 0, 2)).width < lg.render(obj, cell=40).width


@pytest.mark.parametrize("neighborhood", [lg.disk(2), [(1, 0), (0, 2)]])
def test_offsets_are_drawn_as_squares(neighborhood):
    obj = coloring(lg.Lattice((20, 20), neighborhood=neighborhood), 200)
    expected = palette.colors_of(obj.window((0, 0), (6, 9)), 200)
    assert np.array_equal(pixels(obj, shape=(6, 9), cell=1), expected)


def test_a_slice_of_a_cube():
    obj = coloring(lg.Lattice((99, 99, 99)), 40)
    expected = palette.colors_of(obj.window((0, 7, 0), (6, 1, 9))[:, 0], 40)
    assert np.array_equal(pixels(obj, origin=(0, 7, 0), shape=(6, 1, 9), cell=1), expected)


def test_every_slice_gets_a_panel():
    obj = coloring(lg.Lattice((99, 99, 99)), 40)
    picture = pixels(obj, shape=(70, 3, 80), cell=1)
    for layer in np.moveaxis(palette.colors_of(obj.window((0, 0, 0), (70, 3, 80)), 40), 1, 0):
        rows = np.lib.stride_tricks.sliding_window_view(picture, layer[:1].shape)
        ((y, x, _),) = np.argwhere((rows == layer[:1]).all(axis=(3, 4, 5)))
        assert np.array_equal(picture[y : y + 70, x : x + 80], layer)


def test_a_line_is_folded_into_rows():
    obj = coloring(lg.Lattice(2**64), 9)
    picture = pixels(obj, origin=(-40,), shape=(100,), cell=1)
    expected = palette.colors_of(obj.window((-40,), (100,)), 9)
    assert np.array_equal(picture[::2].reshape(-1, 3)[:100], expected)
    assert (picture[1::2] == 255).all()


def test_only_what_a_query_touched_keeps_its_color():
    obj = coloring(PLANE, 13)
    trace = obj.touched([(0, 0)])
    picture = pixels(obj, touched=[(0, 0)], shape=(21, 21), cell=9)[4::9, 4::9]
    vivid = (picture == palette.colors_of(obj.window((-10, -10), (21, 21)), 13)).all(axis=2)
    assert {(x % 2**32, y % 2**32) for x, y in (np.argwhere(vivid) - 10).tolist()} == set(trace)
    assert len(trace) >= 5


def test_a_neighborhood_shows_the_ball_and_no_more():
    obj = coloring(lg.RandomRegular(2**60, 3), 2**10)
    graph = obj.model.graph
    inner = {u for v in [5, *graph.neighbors(5)] for u in graph.neighbors(v)}
    outer = {u for v in inner for u in graph.neighbors(v)} - inner
    shown = colors_in(lg.render(obj, around=5, radius=2, bare=True))
    assert colors(obj.sample(list(inner)), 2**10) <= shown
    assert (
        not (colors(obj.sample(list(outer)), 2**10) - colors(obj.sample(list(inner)), 2**10))
        & shown
    )


def test_a_hub_is_cut_short_and_the_caption_says_so(monkeypatch):
    monkeypatch.setattr(neighborhood, "MAX_VERTICES", 20)
    obj = coloring(lg.Graph.from_edges([(0, leaf) for leaf in range(1, 50)]), 200)
    marks = neighborhood.Marks(palette.palette_of(obj.model), [], {})
    drawing = neighborhood.draw_neighborhood(obj, None, marks, None)
    assert drawing.notes == ["Only the 20 vertices nearest to 0."]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "settings"),
    [
        (lg.Graph.from_edges([], ["alone"]), {}),
        (lg.Graph.from_edges([("a", "b")], ["c", "d"]), {}),
        (lg.Graph.from_edges([("\x1b\n", "東京" * 999), ("\ud800", (1, "é"))]), {"title": "λ\0"}),
        (lg.Graph.from_edges([("a", "b"), ("b", "c")]), {"touched": ["a", "c"]}),
        (lg.ImplicitGraph(lambda v: [v ^ 1, v ^ 2], 2), {"around": 9}),
        (lg.Lattice((1, 1)), {}),
        (lg.Lattice((3, 90), False), {"around": (0, 89)}),
        (lg.Lattice((9, 9), False, "hexagonal"), {"origin": (7, 7)}),
        (lg.Lattice((50,) * 3), {"touched": [(0, 0, 0)]}),
        (lg.Lattice((50,) * 4), {"around": (1, 2, 3, 4), "radius": 1}),
        (lg.Lattice((50,) * 4), {}),
        (lg.Lattice(50), {"touched": [(3,)]}),
    ],
)
def test_odd_cases_are_drawn(graph, settings):
    obj = coloring(graph, 60)
    some = settings.get("around") or settings.get("origin") or graph.label_of(0)
    some = settings.get("touched", [some])[0]
    assert colors(obj.sample([some]), 60) <= colors_in(lg.render(obj, bare=True, **settings))
    assert lg.render(obj, **settings).width >= 520


def test_a_layout_keeps_neighbors_near_and_discs_apart():
    edges = lg.Lattice((5, 5), False).edge_ids().astype(int)
    points = layout.layout(25, edges.tolist())
    assert np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1).max() < 1.5
    star = layout.spread(layout.layout(30, [(0, leaf) for leaf in range(1, 30)]), 0.6)
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(star, 2)) > 0.55


def test_listed_colors_are_far_apart_and_the_ramp_tells_hundreds_apart():
    listed = palette.colors_of(np.arange(palette.MAX_SWATCHES), palette.MAX_SWATCHES).astype(int)
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(listed, 2)) > 35
    assert len(colors(np.arange(260), 260)) == 260


def test_the_legend_has_every_state_and_the_file_is_the_image(tmp_path):
    image = lg.render(coloring(PLANE, 24), tmp_path / "one.png", shape=(1, 1))
    assert colors(np.arange(24), 24) <= colors_in(image)
    with Image.open(tmp_path / "one.png") as saved:
        assert (saved.format, saved.tobytes()) == ("PNG", image.tobytes())


def test_headings():
    assert frame.heading(lg.Coloring(PLANE, 16)) == "Proper 16-coloring of the 2^32 x 2^32 torus"
    ising = lg.Ising(lg.Lattice((4, 4), False, "king"), 0.25, {(0, 0): 1})
    assert frame.heading(ising).endswith("4 x 4 king lattice, coupling 0.25, varying field")


def test_text_without_a_glyph_is_spelled_out():
    assert lettering.lettering("a\n\U000e0041", 12).text == r"a\n\U000e0041"


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"shape": (1, 10**400, 9)}, "pixels"),
        ({"shape": (1, 999, 999), "cell": 99}, "smaller cell"),
        ({"shape": (99, 99, 99)}, "slices"),
        ({"shape": (1, 0, 5)}, "empty"),
        ({"shape": (4, 4)}, "3 dimensions"),
        ({"shape": (1, 4, 4), "radius": 2}, "leave out"),
        ({"around": (0, 0)}, "needs 3"),
        ({"touched": []}, "empty"),
        ({"cell": 0}, "from 1 to"),
        ({"path": "no/such/folder.png"}, "cannot write"),
    ],
)
def test_bad_input(settings, advice):
    with pytest.raises(lg.Error, match=advice):
        lg.render(coloring(lg.Lattice((2**20,) * 3), 40), **settings)


def test_a_model_is_not_an_object():
    with pytest.raises(lg.InvalidInputError, match="RandomObject"):
        lg.render(lg.Coloring(PLANE, 16))


def test_a_preview_reveals_nothing_of_a_stateful_object():
    obj = lg.RandomObject(lg.Coloring(lg.Lattice((2**32, 2**32)), 13))
    assert preview(obj).startswith(b"\x89PNG")
    obj.sample([(5, 5)])
    assert obj.last_work.updates > 0


def test_headings_tell_couplings_by_axis_and_factor_graphs():
    assert heading(lg.Ising(lg.Lattice((8, 8)), lg.PerAxis([0.1, 0.25]))).endswith("0.1 and 0.25")
    assert "3 variables" in heading(lg.FactorGraph([2, 3, 2], [((0, 1, 2), np.ones((2, 3, 2)))]))
