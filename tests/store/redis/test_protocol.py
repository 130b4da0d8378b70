import hiredis
import pytest
from hypothesis import given
from hypothesis import strategies as st

from localgibbs.store.redis.protocol import pack_commands

EDGES = st.sampled_from([0, 9, 10, -1, 2**64 - 1, 2**64, b"x" * 100_000])
ARGUMENTS = st.one_of(st.binary(), st.text(), st.integers(), EDGES)


@pytest.mark.slow
@given(st.lists(st.lists(ARGUMENTS, min_size=1, max_size=12).map(tuple), max_size=3))
def test_commands_have_the_bytes_that_hiredis_gives_them(commands):
    assert pack_commands(commands) == b"".join(map(hiredis.pack_command, commands))
