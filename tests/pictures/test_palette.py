import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs.cli.commands.render import render
from localgibbs.pictures.palette import colors_of, palette_of
from support.http_servers import pixels_of

GRID = lg.Lattice((6, 7))
POTTS = lg.RandomObject(lg.Potts(GRID, 3, 0.1))
RED_GREEN_BLUE = 255 * np.eye(3, dtype=int)


def pixels(obj, **look):
    return np.asarray(lg.render(obj, cell=1, bare=True, **look))


@pytest.mark.parametrize("levels", [2, 8, 30, 256])
def test_higher_levels_are_lighter(levels):
    obj = lg.RandomObject(lg.Heights(GRID, levels, target=levels / 2, pull=9 / levels**2))
    lightness = pixels(obj) @ [0.299, 0.587, 0.114]
    by_level = lightness.ravel()[obj.sample().argsort()]
    assert (np.diff(by_level) >= 0).all()
    assert by_level[-1] > by_level[0] + 50
    assert_array_equal(
        pixels(obj, palette="gray")[..., 0], (obj[:, :] * 255 / (levels - 1)).round()
    )


@pytest.mark.parametrize(
    "palette",
    [
        ["red", "#00ff00", (0, 0, 255)],
        "red, rgb(0, 255, 0), #00f",
        RED_GREEN_BLUE,
        np.column_stack([np.eye(3), np.ones(3)]),
    ],
)
def test_a_users_colors_come_in_any_form(palette):
    assert_array_equal(pixels(POTTS, palette=palette), RED_GREEN_BLUE[POTTS[:, :]])


def test_fewer_colors_are_blended():
    assert colors_of(np.arange(3), 3, ["black", (200, 0, 0)])[:, 0].tolist() == [0, 100, 200]


def test_names_reach_the_legend_even_beside_a_scale():
    assert palette_of(POTTS.model, names='a, "b, c",d').name(1) == "1: b, c"
    many = lg.RandomObject(lg.Coloring(GRID, 99))
    assert lg.render(many, names={5: "W" * 999}).height > lg.render(many).height


def test_the_command_draws_what_the_library_does(tmp_path):
    flags = "--lattice 6x7 --model potts -q 3 --coupling 0.1 --palette terrain --names a,b,c -o"
    assert CliRunner().invoke(render, [*flags.split(), str(tmp_path / "a.png")]).exit_code == 0
    drawn = pixels_of((tmp_path / "a.png").read_bytes())
    assert_array_equal(drawn, lg.render(POTTS, palette="terrain", names=["a", "b", "c"]))
    assert not np.array_equal(drawn, lg.render(POTTS, palette="terrain"))


@pytest.mark.parametrize(
    ("look", "words"),
    [
        ({"palette": "grey"}, "choose distinct, ordered, terrain, gray"),
        ({"palette": ["red"] * 4}, "each of the 3 states"),
        ({"palette": ["red", "blurple"]}, "'blurple' is no color"),
        ({"palette": ["red", (0, 0, 256)]}, "is no color"),
        ({"palette": ["red", None]}, "None is no color"),
        ({"names": ["a"]}, "1 names for 3 states"),
        ({"names": {3: "a"}}, "a named state"),
    ],
)
def test_a_bad_palette_is_explained(look, words):
    with pytest.raises(lg.InvalidInputError, match=words):
        lg.render(POTTS, **look)
