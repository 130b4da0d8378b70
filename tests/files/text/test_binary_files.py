"""Compressed files, workbooks, Parquet and npy."""

import bz2
import io
import lzma
import pickle
import sys
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse

import localgibbs as lg
from localgibbs.files import is_uai

FRAME = pd.DataFrame(
    {
        "weight": [0.1, 2.0, 1.234],
        "source": ["# a", 'b "x"', "007"],
        "target": ["c, d", "c, d", "é"],
    }
)


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def array_file(array):
    return saved(lambda file: np.save(file, array))


@pytest.mark.parametrize("index", [None, [7, 3, 5]])
@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.csv.zip", "a.csv.bz2", "a.csv.xz"])
def test_a_table_from_pandas(tmp_path, weighted, name, index):
    frame = FRAME.set_axis(index or range(3))
    if "csv" in name:
        frame = frame.replace("# a", "a")
    write = {"a.xlsx": frame.to_excel, "a.parquet": frame.to_parquet}.get(name, frame.to_csv)
    write(tmp_path / name, index=bool(index))
    expected = nx.from_pandas_edgelist(frame, edge_attr="weight")
    assert weighted(lg.read_graph(tmp_path / name)) == weighted(expected)


def test_parquet_always_has_a_header_and_keeps_integers_and_tuples(read):
    assert read(pd.DataFrame([[2**62 + 1, 5]], columns=["0", "1"]).to_parquet()).edges == [
        (2**62 + 1, 5)
    ]
    grid = nx.grid_2d_graph(2, 2)
    assert read(nx.to_pandas_edgelist(grid).to_parquet()).edges == list(grid.edges)
    plain = {"use_dictionary": False, "column_encoding": "DELTA_LENGTH_BYTE_ARRAY"}
    assert read(FRAME[["source", "target"]].to_parquet(**plain)).num_edges == 3


@pytest.mark.parametrize("method", ["to_excel", "to_parquet"])
def test_matrices_and_pins_in_binary_tables(file, read, weighted, method):
    graph = nx.from_pandas_edgelist(FRAME, edge_attr="weight")
    assert weighted(read(saved(getattr(nx.to_pandas_adjacency(graph), method)))) == weighted(graph)
    pins = pd.DataFrame({"vertex": ["é", "# a"], "state": [2, 0]})
    assert lg.read_pins(file(saved(getattr(pins, method))), None) == {"é": 2, "# a": 0}


def test_one_of_several_sheets_must_be_chosen(file, read):
    book = openpyxl.Workbook()
    for name, rows in {
        "roads": [[1, 2]],
        "rails": [["from", "to", "km"], [3, 4], [4, 5, 2]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    with pytest.raises(lg.FileFormatError, match=r"2 sheets.*'rails'.*--index 0"):
        read(saved(book.save))
    assert read(saved(book.save), index=1).edges == [(3, 4), (4, 5)]
    book["roads"].delete_cols(2)
    with pytest.warns(lg.GraphFileWarning, match="read 'rails', the only sheet"):
        assert lg.read_graph(file(saved(book.save))).num_edges == 2


@pytest.mark.parametrize(
    ("name", "module", "message"),
    [
        ("edges.xlsx", "openpyxl", r"Excel workbook.*localgibbs\[tables\].*pip install openpyxl"),
        ("edges.parquet", "pyarrow.parquet", r"Parquet.*localgibbs\[tables\].*pip install pyarrow"),
    ],
)
def test_a_missing_extra_is_named(samples, monkeypatch, name, module, message):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(lg.FileFormatError, match=message):
        lg.read_graph(samples / name)


PATH = np.array([[5, 6], [6, 7], [7, 8], [8, 9]])


@pytest.mark.parametrize(
    "array",
    [
        PATH,
        PATH.T,
        PATH.astype(">u2"),
        PATH.astype(np.float32),
        PATH.astype(str),
        PATH.astype(bytes),
        np.asfortranarray(PATH),
        np.column_stack([PATH, [0.5] * 4]),
        np.rec.fromarrays(PATH.T[::-1], names="target,source"),
    ],
    ids=lambda array: f"{array.dtype} {array.shape}",
)
def test_an_array_of_edges(read, array):
    assert read(array_file(array)).edges == list(map(tuple, PATH.tolist()))


@pytest.mark.parametrize("dtype", [float, bool, np.uint8])
@pytest.mark.parametrize("side", [2, 3, 6])
def test_an_array_that_is_a_matrix(read, weighted, side, dtype):
    path = nx.path_graph(side)
    nx.set_edge_attributes(path, 1, "weight")
    assert weighted(read(array_file(nx.to_numpy_array(path).astype(dtype)))) == weighted(path)


def test_arrays_with_options(file, read):
    assert read(array_file(np.arange(8).reshape(2, 4)), columns="2,4").edges == [(1, 3), (5, 7)]
    assert read(array_file(np.array([[2**63, 1]], np.uint64))).edges == [(2**63, 1)]
    assert lg.read_vertices(file(array_file(PATH[:2])), lg.Lattice((9, 9))) == [(5, 6), (6, 7)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (array_file(np.array([[1, "a"]], object)), "pickled objects"),
        (array_file(np.array([[1.5, 2]])), "row 1: 1.5 is not a whole number"),
        (array_file(np.array([[2**24, 2]], np.float32)), "float32 holds exactly"),
        (array_file(np.arange(6).reshape(2, 3)), "fits both"),
        (array_file(np.arange(6)), r"shape \(6,\)"),
        (array_file(np.full((4, 4), np.inf)), "infinite"),
        (saved(lambda file: scipy.sparse.save_npz(file, scipy.sparse.eye(2).tocsr())), "scipy"),
        (saved(lambda file: np.savez(file, PATH, PATH)), "zip archive of 2 files"),
        (saved(FRAME.to_feather), "Feather"),
        (pickle.dumps(nx.path_graph(2)), "pickle"),
        (bz2.compress(lzma.compress(b"1 2\n")), "packed twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_file_that_is_no_graph_is_named(read, content, message):
    with pytest.raises(lg.FileFormatError, match=message):
        read(content)


@pytest.mark.parametrize("suffix", ["csv.bz2", "csv.xz", "npy", "parquet", "xlsx"])
def test_a_cut_file_is_truncated(samples, read, suffix):
    content = (samples / f"edges.{suffix}").read_bytes()
    for length in (12, len(content) // 2, len(content) - 1):
        with pytest.raises(lg.FileFormatError, match="truncated"):
            read(content[:length])


def test_compression_hides_neither_a_model_nor_a_suffix(samples, file, tmp_path):
    for module in (bz2, lzma):
        assert is_uai(packed := file(module.compress((samples / "mixed.uai").read_bytes())))
        assert lg.read_uai(packed).cardinalities == (2, 3, 2, 2)
    with zipfile.ZipFile(tmp_path / "ring.adjlist.zip", "w") as archive:
        archive.writestr("ring.adjlist", "0 1 2\n1 2 3\n")
    assert lg.read_graph(tmp_path / "ring.adjlist.zip").num_edges == 4
