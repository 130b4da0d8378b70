"""Small files that ask for huge work are refused, and no damage gives anything but `lg.Error`."""

import bz2
import gzip
import io
import lzma
import random
import tracemalloc
import warnings
import zipfile
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import localgibbs as lg
from localgibbs.files import GraphFileWarning, read_graph
from localgibbs.files.text import content as unpacking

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
    "gexf entities": f'<!DOCTYPE gexf [<!ENTITY e0 "x">{ENTITIES}]><gexf>&e12;</gexf>',
    "gexf nesting": "<gexf>" + "<nodes>" * 10**4,
    "json nesting": '{"nodes": [], "edges": [], "graph": ' + "[" * 201 + "]" * 201 + "}",
    "json integer": '{"nodes": [{"id": ' + "9" * 10**5 + '}], "edges": []}',
    "pajek": "*Vertices 2000000000\n*Edges\n1 2\n",
    "multiline": f"a {10**30}\nb {{}}\n",
}


class Endless(io.RawIOBase):
    def __init__(self, module, line):
        self.member = module.compress(line * (2**20 // len(line)))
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


@pytest.mark.parametrize(
    ("module", "line"), [(gzip, b"1 2\n"), (gzip, b"1"), (bz2, b"1"), (lzma, b"1 2\n")]
)
def test_an_endless_compressed_file_is_refused(module, line):
    endless = Endless(module, line)
    assert peak_bytes_of_refusal(lambda: read_graph(endless), lg.LimitError, "expands") < 2**26


@pytest.mark.parametrize("shape", [(10**12, 2), (10**6, 10**6), (10**15, 0), (-1, 2), (2, 2, 2)])
def test_an_array_is_not_allocated_as_its_header_asks(read, shape):
    header = {"descr": "<i8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    content = file.getvalue() + bytes(64)
    assert peak_bytes_of_refusal(lambda: read(content), lg.FileFormatError, "shape|trunc") < 2**23


def workbook(samples, rows, prolog=""):
    """The sample workbook with other rows."""
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'{prolog}<worksheet xmlns="{space}"><sheetData>{rows}</sheetData></worksheet>'
    with (
        zipfile.ZipFile(samples / "edges.xlsx") as original,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name in original.namelist():
            archive.writestr(name, sheet if name.endswith("sheet1.xml") else original.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    ("rows", "times", "prolog", "message"),
    [
        (" ", 2**25, "", "expands"),
        ('<row><c r="XFD1"><v>1</v></c></row>', 2000, "", "expands"),
        ('<row r="2000000000"><c><v>1</v></c></row>', 1, "", "at most 1048576 rows"),
        ("<a>", 10**4, "", "nested"),
        ("&e12;", 1, f'<!DOCTYPE worksheet [<!ENTITY e0 "x">{ENTITIES}]>', "entities"),
    ],
    ids=["spaces", "far columns", "far row", "nesting", "entities"],
)
def test_a_workbook_is_limited(samples, read, monkeypatch, rows, times, prolog, message):
    monkeypatch.setattr(unpacking, "FREE_EXPANSION_BYTES", 2**20)
    with pytest.raises(lg.Error, match=message):
        read(workbook(samples, rows * times, prolog))


@pytest.mark.parametrize(("length", "rows"), [(2**20, 2**12), (1, 2**22)])
def test_a_parquet_file_is_limited(read, monkeypatch, length, rows):
    monkeypatch.setattr(unpacking, "FREE_EXPANSION_BYTES", 2**22)
    column = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), ["a" * length])
    table = pa.table({"source": column, "target": column})
    pa.parquet.write_table(table, file := io.BytesIO(), store_schema=False, compression="zstd")
    assert peak_bytes_of_refusal(lambda: read(file.getvalue()), lg.LimitError, "expands") < 2**26


def test_the_length_of_a_file_is_limited(read, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_FILE_BYTES", 7)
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
        for content in originals * 8:
            for _ in range(rng.randint(1, 3)):
                at = rng.randrange(len(content) + 1)
                content = content[:at] + rng.choice(pieces) + content[at + rng.choice([0, 1, 9]) :]
            for reader in readers:
                with suppress(lg.Error):
                    reader(file(content))
                    results += 1
    assert results > 20
