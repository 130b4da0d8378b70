import pytest

import localgibbs as lg

CELL = '{"positions": [[0, 0], [0.5, 0.5]], "bonds": [[0, 1, [0, 0]], [1, 0, [1, 1]]]}'


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("kagome", "kagome"),
        ("disk:2.5", lg.disk(2.5)),
        ("disk(2)", lg.disk(2)),
        ("1,0;0,-2", [(1, 0), (0, -2)]),
        ("[(1, 0), (0, 2)]", [(1, 0), (0, 2)]),
        (CELL, lg.Cell([(0, 0), (0.5, 0.5)], [(0, 1, (0, 0)), (1, 0, (1, 1))])),
    ],
)
def test_every_kind_of_neighborhood_is_a_flag(shell, text, given):
    lattice = lg.Lattice((12, 14), neighborhood=given)
    expected = lg.RandomObject(lg.Ising(lattice, 0.03), 5).window((2, 3), (4, 5))
    flags = "--lattice 12x14 --model ising --coupling 0.03 --seed 5 --origin 2,3 --shape 4x5"
    assert shell.json(f"window {flags}", f"--neighborhood={text}")["states"] == expected.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kagomi", "is not one of square"),
        ("disk:wide", "such as disk:3"),
        ("disk:40", "from 1 to 16"),
        ("1,0;-1,0", "repeats"),
        ('{"bonds": []}', '"positions"'),
    ],
)
def test_a_bad_neighborhood_is_explained(shell, text, message):
    assert message in shell.refusal("window --lattice 9x9 -q 99 --neighborhood", text)
