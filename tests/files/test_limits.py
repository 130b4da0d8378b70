"""Small files that ask for huge work are refused, and no damage gives anything but `lg.Error`."""

import gzip
import io
import random
import tracemalloc
import warnings
from contextlib import suppress

import pytest

import localgibbs as lg
from localgibbs.files import GraphFileWarning, read_graph
from localgibbs.files.text import source

ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
BOMBS = {
    "dimacs": "p edge 2000000000 1\ne 1 2\n",
    "gset": "4000000000 1\n1 2 1\n",
    "metis": "3000000000 1\n2\n1\n",
    "matrix": "%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
    "array": "%%MatrixMarket matrix array real general\n1000000 1000000\n1\n",
    "snap": "# Nodes: 2000000000 Edges: 1\n1 2\n",
    "konect": "% sym\n% 1 2000000000 2000000000\n1 2\n",
    "bipartite": "% bip\n% 1 4000000 4000000\n1 2\n",
    "edges": f"p edge 2 {10**30}\ne 1 2\n",
    "graph6": ">>graph6<<~~~~~~~~~~\n",
    "uai variables": "MARKOV\n2000000000\n2 2\n",
    "uai table": "MARKOV 4 1000 1000 1000 1000 1 4 0 1 2 3 1000000000000 1",
    "entities": f'<!DOCTYPE graphml [<!ENTITY e0 "x">{ENTITIES}]><graphml>&e12;</graphml>',
    "xml nesting": "<graphml>" + "<graph>" * 10**4,
    "gml nesting": "graph [ " * 10**4,
}


class EndlessGzip(io.RawIOBase):
    def __init__(self, line):
        self.member = gzip.compress(line * (2**20 // len(line)))
        self.given = 0

    def read(self, size):
        piece = self.member[self.given % len(self.member) :][:size]
        self.given += len(piece)
        return piece


def peak_bytes_of_refusal(work, error=lg.Error, message=None):
    tracemalloc.start()
    try:
        with pytest.raises(error, match=message):
            work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", BOMBS)
def test_a_bomb_is_refused_in_little_memory(read, name):
    assert peak_bytes_of_refusal(lambda: read(BOMBS[name])) < 2**23


@pytest.mark.parametrize("line", [b"1 2\n", b"1"])
def test_an_endless_gzip_is_refused(line):
    peak = peak_bytes_of_refusal(lambda: read_graph(EndlessGzip(line)), lg.LimitError, "expands")
    assert peak < 2**25


def test_the_length_of_a_file_is_limited(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 7)
    with pytest.raises(lg.LimitError, match="limit of 7 bytes"):
        read("1 2\n2 3\n")


def test_a_model_that_padding_would_blow_up_is_not_padded(file):
    scopes = "".join(f"2 {v} {v + 1} " for v in range(1, 100))
    content = f"MARKOV 101 1024 {'1 ' * 100} 99 {scopes} {'1 1 ' * 99}"
    assert len(lg.read_uai(file(content)).packed.entries) == 99


def test_a_million_declared_vertices_are_kept(read):
    assert read("p edge 1000000 1\ne 1 2\n").num_vertices == 10**6


def test_random_damage_gives_a_result_or_a_clear_error(samples, file):
    rng = random.Random(0)
    pieces = [*b' \n\r\t,;"#%()[]<>-.019e\0\xff', *[b"9" * 30, b"\xc2\xa0", b"1e999", b"source"]]
    pieces = [bytes([piece]) if isinstance(piece, int) else piece for piece in pieces]
    originals = [path.read_bytes() for path in sorted(samples.iterdir())]
    originals += [b"vertex,state\n0,1\n1,2\n", b"1\n2 0 1 1 2\n", b"0\n1\n"]
    model = lg.read_uai(samples / "mixed.uai")
    readers = [
        read_graph,
        lg.read_uai,
        lambda path: lg.read_evidence(path, model),
        lambda path: lg.read_pins(path, None),
        lambda path: lg.read_vertices(path, model.graph),
    ]
    results = 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", GraphFileWarning)
        for content in originals * 15:
            for _ in range(rng.randint(1, 3)):
                at = rng.randrange(len(content) + 1)
                content = content[:at] + rng.choice(pieces) + content[at + rng.choice([0, 1, 9]) :]
            for reader in readers:
                with suppress(lg.Error):
                    reader(file(content))
                    results += 1
    assert results > 20
