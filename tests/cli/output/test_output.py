import csv
import io
import json
import os
import stat
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.cli.output import formats

LINE = "sample network.csv -q 13"
FORMULAS = ["=1+1", "+49 30", "-x", "@SUM(A1)", "'=kept", "a;=1"]
CONTROLS = ["\x1b[2Jred", "two\nlines", "turn\u202eed", "c1\x9b2J"]
OTHERS = ["007", "a#1", "#b", "New York", 'say "hi"', "東京", "(1, 2)", "-3", str(2**53 + 1)]


def save_path(labels):
    with Path("odd.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        writer.writerows([("source", "target"), *pairwise(labels)])
    return "sample odd.csv -q 9"


def test_the_suffix_or_a_flag_chooses_the_format(shell):
    answer = shell.json(LINE)
    for name in ("a.json", "a.CSV", "a.npy", "a.txt", "a.dat --to csv"):
        assert shell.out(f"{LINE} -o {name}") == ""
    assert json.loads(Path("a.json").read_text()) == answer
    assert np.load("a.npy").tolist() == answer["states"]
    assert Path("a.CSV").read_text() == Path("a.dat").read_text() == shell.out(f"{LINE} --to csv")
    assert Path("a.txt").read_text() == shell.out(LINE)
    assert np.load(io.BytesIO(shell.run(f"{LINE} --to npy").raw)).tolist() == answer["states"]


def test_a_table_is_aligned():
    lines = formats.table_lines(["vertex", "state"], [("東京", 3), ("Amsterdam", 12)])
    assert list(lines) == ["vertex     state\n", "東京           3\n", "Amsterdam     12\n"]


def test_labels_come_back_as_written(shell):
    labels = shell.json(save_path(FORMULAS + CONTROLS + OTHERS))["vertices"]
    assert sorted(map(str, labels)) == sorted(
        [*FORMULAS, *CONTROLS, *(label.replace("(1, 2)", "[1, 2]") for label in OTHERS)]
    )


@pytest.mark.parametrize("command", ["sample", "draw", "marginal --epsilon 0.5"])
def test_formulas_stay_text_in_a_spreadsheet(shell, command):
    text = shell.out(save_path(FORMULAS).replace("sample", command), "--to=csv")
    cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
    assert {"'=1+1", "'+49 30", "'-x", "'@SUM(A1)", "''=kept"} <= cells
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    assert '"a;=1"' in text


@pytest.mark.parametrize(
    "source",
    [
        lambda: save_path([label for label in FORMULAS + CONTROLS + OTHERS if "'" not in label]),
        lambda: "sample --lattice 3x4x2 -q 30",
        lambda: "sample --lattice 5 -q 30",
    ],
)
def test_saved_states_can_be_pinned(shell, source):
    line = source()
    shell.out(f"{line} --seed 1 -o saved.csv")
    first, second = (shell.json(f"{line} --seed {seed}")["states"] for seed in (1, 2))
    assert shell.json(f"{line} --seed 2 --pins saved.csv")["states"] == first != second


@pytest.mark.parametrize("format", ["table", "csv", "json"])
def test_control_characters_never_reach_a_terminal(shell, format):
    shell.pretend_terminal("stdout")
    lines = shell.out(save_path(CONTROLS), "--to", format).split("\n")
    assert all(line.isprintable() for line in lines)
    assert any("2Jred" in line for line in lines)


@pytest.mark.parametrize("line", [f"{LINE} --to npy", "render --lattice 4x4 -q 13 -o -"])
def test_binary_output_is_kept_from_a_terminal(shell, line):
    shell.pretend_terminal("stdout")
    assert "binary" in shell.run(line).err


def test_large_integers_survive_a_reader_that_has_only_doubles(shell):
    def read(line):
        return json.loads(shell.out(line, "--json"), parse_int=float)

    Path("big.txt").write_text(f"{2**53 - 1} {2**53 + 1}\n")
    answer = read("sample big.txt -q 9 --seed 2^64-1")
    assert [int(v) for v in answer["vertices"]] == [2**53 - 1, 2**53 + 1]
    assert int(answer["seed"]) == 2**64 - 1
    assert int(read(f"sample --lattice 2^64 -q 9 {-(2**60) - 1}")["vertices"][0][0]) == -(2**60) - 1
    assert int(read("info --lattice 3^39")["vertices"]) == 3**39


@pytest.mark.parametrize("shape", [(0,), (7,), (5, 2), (2, 9), (3, 0), (2, 3, 4)])
def test_json_arrays_in_parts(monkeypatch, shape):
    monkeypatch.setattr(formats, "_VALUES_AT_ONCE", 4)
    array = np.arange(np.prod(shape)).reshape(shape)
    assert json.loads("".join(formats.json_pieces({"a": array}))) == {"a": array.tolist()}


def test_an_empty_window_is_an_empty_array(shell):
    shell.out("window --lattice 4x4 -q 13 --shape 0x3 -o empty.npy")
    assert np.load("empty.npy").shape == (0, 3)


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(28, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failure_while_writing_leaves_the_old_file(shell, monkeypatch, failure, status):
    def failing(header, rows):
        yield from ["row\n"] * 1000
        raise failure

    monkeypatch.setattr(formats, "csv_lines", failing)
    Path("kept.csv").write_text("precious")
    before = sorted(os.listdir())
    assert shell.run(f"{LINE} -o kept.csv").status == status
    assert Path("kept.csv").read_text() == "precious"
    assert sorted(os.listdir()) == before


def test_a_refused_model_leaves_the_old_file(shell):
    Path("kept.csv").write_text("precious")
    shell.refusal("sample network.csv -q 1 -o kept.csv")
    assert Path("kept.csv").read_text() == "precious"


def test_an_input_is_never_overwritten(shell):
    os.symlink("network.csv", "alias.csv")
    assert "is an input too" in shell.refusal(f"{LINE} -o alias.csv")
    assert lg.read_graph("network.csv").num_edges == 34


def test_replacing_keeps_a_link_and_the_permissions(shell):
    Path("private.csv").touch(mode=0o600)
    os.symlink("private.csv", "link.csv")
    shell.out(f"{LINE} -o link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("private.csv").read_text().startswith("vertex,state\n")
    assert stat.S_IMODE(os.stat("private.csv").st_mode) == 0o600


def test_a_named_pipe_is_written_not_replaced(shell):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        shell.out(f"{LINE} -o pipe --to npy")
        assert np.load(io.BytesIO(reader.read())).shape == (25,)
