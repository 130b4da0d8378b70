"""Flags, routes and the page read the same spellings."""

import re

import pytest

import localgibbs as lg
from localgibbs.files import parse_vertex
from localgibbs_client.typed_labels import resolve_label
from localgibbs_client.typed_numbers import typed_integer, typed_point, typed_real


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (" 2^64 - 1 ", 2**64 - 1),
        ("2 ** 5+1", 33),
        ("1.5e9", 1_500_000_000),
        ("1.000000000000000001E18", 10**18 + 1),
        ("\N{MINUS SIGN}2^3 \N{MINUS SIGN} 1", -9),
    ],
)
def test_a_number_is_the_same_everywhere(text, number):
    assert typed_integer(text) == number
    assert typed_real(text) == float(number)
    for read in (resolve_label, parse_vertex):
        assert read(lg.Lattice((9, 9)), f"{text}, {text}") == (number, number)


@pytest.mark.parametrize("text", ["", "1.5", "1.55e1", "3-5", "1 2", "9^999", "1e999", "inf"])
def test_other_text_is_no_integer(text):
    with pytest.raises(ValueError, match=re.escape(text) or None):
        typed_integer(text)


def test_spaces_part_coordinates_unless_they_surround_an_operator():
    assert typed_point("(5 -3)") == (5, -3)
    assert typed_point("2^3 - 1 4") == (7, 4)
