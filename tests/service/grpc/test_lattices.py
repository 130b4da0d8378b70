"""Offsets, disks and cells give the same values served as in process."""

import pytest
from numpy.testing import assert_array_equal

import localgibbs as lg

PAIRS = lg.Cell([(0, 0), (0.5, 0.25)], [(0, 1, (0, 0)), (1, 0, (2, 1)), (1, 1, (0, 1))])


@pytest.mark.parametrize("given", ["kagome", PAIRS, lg.disk(2.5), [(1, 0), (0, 3)]], ids=str)
def test_windows_tiles_and_exports(client, name, tmp_path, given):
    lattice = lg.Lattice((2**31, 10**6 + 3), neighborhood=given)
    model = lg.Ising(lattice, 0.6 / lattice.max_degree, 0.1)
    pins, box = {lattice.label_of(5): 0}, ((-70, -90), (150, 170))
    local, served = lg.RandomObject(model, 4, pins=pins), client.create(name, model, 4, pins=pins)
    assert (served.method, served.model.graph) == ("heat-bath", lattice)
    for _ in range(3):
        assert_array_equal(served.window(*box), local.window(*box))
    assert served.last_work.updates == 0
    vertices = [lattice.label_of(vertex) for vertex in range(0, 200, 7)]
    assert_array_equal(served.sample(vertices), local.sample(vertices))
    client.export(name, tmp_path / "saved")
    copy = client.import_(f"{name} copy", tmp_path / "saved")
    assert_array_equal(copy[-3:4, 0:9], local[-3:4, 0:9])
    assert_array_equal(copy.to_dask(*box, chunks=100).compute(), local.window(*box))
