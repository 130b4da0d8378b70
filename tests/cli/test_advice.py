"""The command turns the library's advice into flags by its wording, so the two must agree."""

import ast
import re
from pathlib import Path

import pytest

import localgibbs
import localgibbs_client
from localgibbs.cli.terminal import _AS_FLAGS, tell

KEYWORD = re.compile(r"max_work|\b(?:tls|token)=(?:True|False|\.\.\.)|periodic=False")


@pytest.fixture(scope="module")
def sentences():
    """The library's strings of several words, without its docstrings."""
    found = []
    for package in (localgibbs, localgibbs_client):
        for path in Path(package.__file__).parent.rglob("*.py"):
            if path.parent.name != "cli":
                nodes = list(ast.walk(ast.parse(path.read_bytes())))
                docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
                found += [
                    n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings
                ]
    return [text for text in found if isinstance(text, str) and " " in text]


def test_the_library_still_gives_each_piece_of_advice(sentences):
    assert [advice for advice in _AS_FLAGS if not any(advice in text for text in sentences)] == []


def test_no_advice_keeps_a_keyword_that_has_a_flag(sentences, capsys):
    for text in filter(KEYWORD.search, sentences):
        tell("error", text)
    told = capsys.readouterr().err.splitlines()
    assert told
    assert list(filter(KEYWORD.search, told)) == []
