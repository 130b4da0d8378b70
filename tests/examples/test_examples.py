import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.service.http.gallery import world

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(capsys, monkeypatch):
    def lines_of(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return lines_of


def test_tile_map_is_the_explorers_world_without_seams_and_with_a_village(run):
    here, east = (run("tile_map.py", 0, x)[1:33] for x in (0, 1))
    assert [row[32:] for row in here] == [row[:64] for row in east]
    assert here[13][52:62] == ",H,,H,,H,,"
    levels = np.array([["#=~.,T^*".index(tile) for tile in row.replace("H", ",")] for row in here])
    assert max(abs(np.diff(levels, axis=axis)).max() for axis in (0, 1)) == 1
    explored = lg.RandomObject(world(0))
    assert (levels[:, :32] == explored[0:32, -32:0]).all()


@pytest.mark.slow
def test_trees_keep_their_distance_and_their_ground_across_chunks(run, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    count, gap, ground, same = (line.split(": ")[1] for line in run("trees.py", tmp_path)[:4])
    assert (int(count) > 100, float(gap) > 3, ground, same) == (True, True, "[4, 5]", "True")
    assert (tmp_path / "trees.png").exists()


@pytest.mark.slow
def test_an_image_is_restored_and_its_intervals_hold_the_truth(run, tmp_path):
    lines = run("restore_image.py", tmp_path)[:4]
    before, after, filled, held = (float(line.split()[-1]) for line in lines)
    assert max(after, filled) < 0.6 * before
    assert held > 0.8
    assert (tmp_path / "restored.png").exists()


def test_channels_never_conflict(run):
    *lines, summary = run("channels.py")
    channel = dict(line.split() for line in lines)
    links = lg.read_graph(EXAMPLES / "network.csv").edges
    assert all(channel[a] != channel[b] for a, b in links)
    assert summary == f"0 conflicts on {len(links)} links"


def test_too_few_channels_are_explained(run):
    with pytest.raises(SystemExit, match="needs q >= 23"):
        run("channels.py", EXAMPLES / "network.csv", 5)


@pytest.mark.slow
def test_check_mcmc_passes_the_right_sampler_and_fails_the_wrong_one(run):
    _, right, wrong, _, _, unfinished = run("check_mcmc.py")
    assert (unfinished.split()[1], unfinished.split()[-1]) == ("magnetization", "FAILS")
    assert right.startswith("checkerboard")
    assert (right.split()[-1], wrong.split()[-1]) == ("passes", "FAILS")


@pytest.mark.slow
def test_the_posterior_mends_labels_and_knows_where_it_is_sure(run, tmp_path):
    lines = run("label_posterior.py", tmp_path)[:3]
    before, after, where_sure = (float(line.split()[-1].rstrip("%")) for line in lines)
    assert before + 10 < after < where_sure
    assert (tmp_path / "posterior.png").exists()
