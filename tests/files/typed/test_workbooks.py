"""Formulas, merged cells, errors and notes in a sheet."""

import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import localgibbs as lg

pytestmark = pytest.mark.filterwarnings("error::localgibbs.GraphFileWarning")

EDGES = [["source", "target", "weight"], ["a", "b", 0.5], ["b", "c", 0.25], ["c", "d", 2]]
MATRIX = [[None, *"abcd"], ["a", 0, 0.5, 0, 0], ["b", 0.5, 0, 0.25, 0], ["c", 0, 0.25, 0, 2]]
MATRIX += [["d", 0, 0, 2, 0]]
PATH = {("a", "b"): 0.5, ("b", "c"): 0.25, ("c", "d"): 2}


def sheet(rows, *merged, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    for span in merged:
        book.active.merge_cells(span)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, pattern, replacement):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as original,
        zipfile.ZipFile(file := io.BytesIO(), "w") as archive,
    ):
        for name in original.namelist():
            part = original.read(name).decode()
            archive.writestr(name, part if "rels" in name else re.sub(pattern, replacement, part))
    return file.getvalue()


def weights(graph):
    return dict(zip(graph.edges, graph.edge_attribute("weight"), strict=True))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("uncached-formula-rows", "A4"),
        ("uncached-formula-matrix", "C2"),
        ("xlsxwriter-formula-weights", "D2"),
    ],
)
def test_a_saved_formula_with_no_result_is_refused(exports, name, cell):
    with pytest.raises(lg.FileFormatError, match=f"cell {cell} holds a formula.*open.*save"):
        lg.read_graph(exports / f"{name}.xlsx")


def test_saved_merged_cells_and_notes(exports):
    merged = lg.read_graph(exports / "groupby-merged.xlsx")
    assert weights(merged) == {("a", "b"): 0.5, ("a", "c"): 0.25, ("b", "c"): 1}
    assert weights(lg.read_graph(exports / "margin-note.xlsx")) == PATH


@pytest.mark.parametrize(
    ("reader", "rows", "cell"),
    [
        (lg.read_graph, EDGES, "A1"),
        (lg.read_graph, EDGES, "C1"),
        (lg.read_graph, [[1, 2]] * 150, "B151"),
        (lg.read_graph, MATRIX, "A3"),
        (lg.read_graph, [], "A1"),
        (lambda path: lg.read_graph(path, format="adjlist"), [[1, 2]] * 3, "E2"),
        (lambda path: lg.read_pins(path, None), [["vertex", "state"], ["a", 1], ["b"]], "B3"),
        (lambda path: lg.read_vertices(path, None), [["vertex"], ["a"]], "A3"),
    ],
)
def test_every_reader_refuses_a_formula_with_no_result(file, reader, rows, cell):
    with pytest.raises(lg.FileFormatError, match=f"cell {cell} holds a formula"):
        reader(file(sheet(rows, **{cell: "=1+1"})))


def test_a_formula_is_found_among_cells_with_no_address(read):
    with pytest.raises(lg.FileFormatError, match="cell C3 holds a formula"):
        read(edited(sheet(EDGES, C3="=1+1"), r' r="[BC]?[0-9]"', ""))


def test_a_formula_that_is_computed_or_not_used_does_no_harm(exports, read):
    assert weights(read(sheet(EDGES, D1="twice", D2="=2*C2", F9="=SUM(C:C)"))) == PATH
    assert weights(read(edited(sheet(EDGES, C4="=1+1"), "<v ?/>|<v></v>", "<v>2</v>"))) == PATH
    empty = edited(sheet(EDGES, A5='=""'), '<c r="A5"', '<c r="A5" t="str"')
    assert weights(read(empty)) == PATH
    content = (exports / "xlsxwriter-formula-weights.xlsx").read_bytes()
    assert list(weights(read(content, columns="source,target,km")).values()) == [2, 4]
    assert list(weights(read(edited(content, ' fullCalcOnLoad="1"', ""))).values()) == [0, 0]


@pytest.mark.parametrize("rows", [EDGES, EDGES[1:], MATRIX], ids=["header", "bare", "matrix"])
@pytest.mark.parametrize(
    "notes", [{"G1": "draft"}, {"H2": "total", "I2": 3}, {"G9": "checked"}, {"G3": "=1+1"}], ids=str
)
def test_a_note_beside_the_table_is_left_out(read, rows, notes):
    assert weights(read(sheet(rows, **notes))) == PATH
    assert weights(read(sheet([[None, None, *row] for row in rows], A2="roads"))) == PATH


def test_notes_beside_pins_and_beside_chosen_columns(file, read):
    pins = sheet([["vertex", "state"], ["a", 1], ["b", 0]], D2="sure", E7="draft")
    assert lg.read_pins(file(pins), None) == {"a": 1, "b": 0}
    assert weights(read(sheet(EDGES, D2="sure", E7="draft"), columns="1,2,3")) == PATH


@pytest.mark.parametrize(
    ("notes", "message"),
    [
        ({"D3": "sure"}, "'sure', which have no heading"),
        ({"A6": "By Ada"}, "'By Ada', as a note"),
        ({"F1": "u", "G1": "v", "F2": 1, "G2": 2}, "smaller table, at 'u'"),
    ],
)
def test_a_note_that_could_be_data_is_reported(file, notes, message):
    with pytest.warns(lg.GraphFileWarning, match=message):
        assert weights(lg.read_graph(file(sheet(EDGES, **notes)))) == PATH


def test_merged_titles_headings_and_values(file, read):
    assert weights(read(sheet([["Roads"], [], *EDGES], "A1:C2"))) == PATH
    two_rows = [["source", "target", "cost"], [None, None, "low", "high"]]
    two_rows += [[*row[:2], 9, row[2]] for row in EDGES[1:]]
    content = sheet(two_rows, "A1:A2", "B1:B2", "C1:D1")
    assert read(content).edges == list(PATH)
    assert weights(read(content, columns="1,2,4")) == PATH
    assert weights(read(sheet(EDGES, "C2:C3")))["b", "c"] == 0.5
    assert weights(read(sheet(MATRIX, "C2:D2", "B3:B4")))["a", "c"] == 0.5
    pins = sheet([["vertex", "state"], ["a", 1], ["b"]], "B2:B3")
    assert lg.read_pins(file(pins), None) == {"a": 1, "b": 1}


def test_a_frame_with_two_levels_of_rows_and_of_columns(read):
    frame = pd.DataFrame([*EDGES[1:], ["a", "d", 1]], columns=EDGES[0])
    frame.groupby(["source", "target"]).agg(["max", "sum"]).to_excel(file := io.BytesIO())
    assert weights(read(file.getvalue(), columns="1,2,4")) == PATH | {("a", "d"): 1}


def test_numbers_keep_their_value_and_errors_are_not_passed_over(file, read):
    assert weights(read(sheet(EDGES, C2=1.234), decimal=","))["a", "b"] == 1.234
    assert read(sheet([[1, "2"], [2.0, 3]])).edges == [(1, 2), (2, 3)]
    for rows, cells, message in [
        (EDGES, {"A3": 2**60}, "line 3: .* too large to be exact"),
        (EDGES, {"A3": "#REF!"}, "line 3: the label '#REF!'"),
        (MATRIX, {"C2": "#DIV/0!"}, "line 2: the entry '#DIV/0!' is an error"),
    ]:
        with pytest.raises(lg.FileFormatError, match=message):
            read(sheet(rows, **cells))
    with pytest.warns(lg.GraphFileWarning, match="line 2: #N/A was read as no edge"):
        assert weights(lg.read_graph(file(sheet(MATRIX, E2="#N/A")))) == PATH


def test_lists_of_neighbors(read):
    assert read(sheet([["a", "b", "c"], ["b", "c"]]), format="adjlist").num_edges == 3
    assert weights(read(sheet([["a", 1], ["b", 0.5]]), format="multiline_adjlist")) == {
        ("a", "b"): 0.5
    }
