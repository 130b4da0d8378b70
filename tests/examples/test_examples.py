import runpy
import sys
from pathlib import Path

import pytest

import localgibbs as lg

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(capsys, monkeypatch):
    def lines_of(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return lines_of


def test_tile_map_is_seamless_and_keeps_the_sea_from_the_land(run):
    here, east = (run("tile_map.py", -3, x)[1:] for x in (0, 1))
    assert [row[24:] for row in here] == [row[:48] for row in east]
    assert set("".join(here)) == set("~.#")
    for line in [*here, *map("".join, zip(*here, strict=True))]:
        assert "~#" not in line
        assert "#~" not in line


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
