import numpy as np
import pytest

from localgibbs.kernel import draws
from support import reference_draws as reference
from support.exactness import Z_LIMIT, binomial_z
from support.mutants import probed

probe = probed("kernel/draws")

# The known answers that Random123 publishes for philox4x32-10: counter, key, output.
KNOWN_ANSWERS = [
    "00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
    "ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd",
    "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
]


@pytest.mark.parametrize("line", KNOWN_ANSWERS)
def test_philox_matches_its_known_answers(probe, line):
    a, b, c, d, key_low, key_high, *output = (int(word, 16) for word in line.split())
    key = key_high << 32 | key_low
    assert probe.philox(key, b << 32 | a, c, d) == tuple(output)
    assert reference.philox(key, (a, b, c, d)) == tuple(output)


@pytest.mark.parametrize("bound", [1, 2, 260, 3 * 2**29, 2**31 - 1])
def test_integer_draws_follow_the_definition(probe, bound):
    vertex = 2**64 - 3
    expected = [reference.Draws(9, vertex, 2).uniform(index, bound) for index in range(200)]
    assert [probe.draw_uniform(9, vertex, 2, index, bound) for index in range(200)] == expected


def test_integer_draws_are_unbiased_where_skipping_the_rejection_is_not(probe):
    bound, trials = 3 * 2**29, 6000
    exact = np.array([probe.draw_uniform(1, v, 1, 0, bound) for v in range(trials)])
    careless = np.array([probe.philox(1, v, 1, 0)[0] * bound >> 32 for v in range(trials)])
    assert binomial_z((exact % 3 == 2).sum(), trials, 1 / 3) < Z_LIMIT
    assert binomial_z((careless % 3 == 2).sum(), trials, 1 / 3) > Z_LIMIT


def test_a_tie_draws_more_digits(probe):
    stream = reference.Draws(4, 5, 6)
    for index in range(40):
        digits = [stream.word(index // 4, place) >> 8 * (index % 4) & 255 for place in range(6)]
        start = int.from_bytes(bytes(digits)) / 256**6
        assert not probe.draw_below(4, 5, 6, index, start)
        assert probe.draw_below(4, 5, 6, index, start + 256.0**-6)


@pytest.mark.parametrize("chance", [0.0, 5e-324, 1e-6, 0.3, 1 - 2**-53, 1.0])
def test_fractions_follow_the_definition(probe, chance):
    expected = [reference.Draws(2, 3, 1).below(index, chance) for index in range(600)]
    assert [probe.draw_below(2, 3, 1, index, chance) for index in range(600)] == expected


def test_derived_keys_follow_the_definition():
    start = 2**32 - 2
    expected = [reference.derived_key(7, 1, start + i) for i in range(4)]
    assert draws.derive_keys(7, 1, start, 4).tolist() == expected
