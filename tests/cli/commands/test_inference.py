"""Marginals and log Z. The expected values come from enumeration."""

import math
from pathlib import Path

import numpy as np
import pytest

import localgibbs as lg


def test_marginals_with_evidence(shell):
    Path("seen.csv").write_text("vertex,state\nLyon,1\n")
    obj = lg.RandomObject(lg.Ising(lg.read_graph("network.csv"), 0.06))
    expected = obj.marginals(
        lg.read_graph("network.csv").vertices, {"Lyon": 1, "Rome": 0}, 0.1, 0.2
    )
    line = "marginal network.csv --model ising --coupling 0.06 --epsilon 0.1 --delta 0.2"
    line += " --given Rome=0 --evidence seen.csv"
    assert shell.json(line)["probabilities"] == [m.probabilities.tolist() for m in expected]
    header, *rows = shell.csv(line)
    assert header == ["vertex", "state", "probability", "samples"]
    assert [float(row[2]) for row in rows] == [p for m in expected for p in m.probabilities]


def test_mar_matches_enumeration(shell):
    shell.out("marginal model.uai --evidence model.uai.evid -o model.MAR")
    first, second = np.array([[1, 1.1, 1], [1.1, 1, 1]]), np.array([1, 1, 1.1])
    joint = first * second / (first * second).sum()
    keyword, *numbers = Path("model.MAR").read_text().split()
    expected = [3, 2, *joint.sum(axis=1), 3, *joint.sum(axis=0), 2, 0, 1]
    assert keyword == "MAR"
    assert list(map(float, numbers)) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("line", "ones", "log10_z"),
    [
        ("three_way.uai", [0.75, 0.590278, 0.666667, 0.611111], 2.158362),
        ("rare_cause.uai --evidence rare_cause.uai.evid", [1.79824e-05, 3.59808e-05, 1], -1.301015),
        ("queue.uai --evidence queue.uai.evid", [0, 1], -0.537602),
    ],
)
@pytest.mark.parametrize("served", [False, True])
def test_uai_models(shell, request, line, ones, log10_z, served):
    if served:
        request.getfixturevalue("client")
        path, _, evidence = line.partition(" ")
        shell.out(f"create it {path}")
        line = f"--object it {evidence}"
    answer = shell.json(f"marginal {line}")
    assert [row[1] for row in answer["probabilities"]] == pytest.approx(ones, rel=1e-5)
    assert set(answer["methods"]) == {"elimination"}
    shell.out(f"log-partition {line} -o out.PR")
    word, value = Path("out.PR").read_text().split()
    assert (word, float(value)) == ("PR", pytest.approx(log10_z, abs=1e-6))


def test_variables_keep_their_own_states(shell, client):
    Path("mixed.uai").write_text("MARKOV 3 2 3 1 1 3 0 1 2 6 1 1 2 0 2 2")
    Path("seen.txt").write_text("1 0 1")
    shell.out("create it mixed.uai")
    expected = ["MAR", "3", "2", "0.0", "1.0", "3", "0.0", "0.5", "0.5", "1", "1.0"]
    for source in ("mixed.uai", "--object it"):
        line = f"marginal {source} --evidence seen.txt"
        assert shell.out(f"{line} --to mar").split() == expected
        assert list(map(len, shell.json(line)["probabilities"])) == [2, 3, 1]
        shell.out(f"{line} -o padded.npy")
        assert np.load("padded.npy").tolist() == [[0, 1, 0], [0, 0.5, 0.5], [1, 0, 0]]


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--model ising",
        "--model ising --coupling weight --beta -1",
        "--model ising --coupling weight --field bias --beta -1",
    ],
)
def test_the_biases_of_a_coo_file_count(shell, flags):
    ups = [row[1] for row in shell.json(f"marginal biases.coo {flags}")["probabilities"]]
    assert ups == pytest.approx([0.110048, 0.755402, 0.389824], abs=1e-6)


def test_the_graph_of_a_coo_file_takes_other_models(shell):
    assert shell.json("log-partition biases.coo -q 3")["log_partition"] == pytest.approx(
        math.log(12)
    )


def test_certain_bounds_and_the_way_to_them(shell):
    line = "marginal --lattice 2^32 --model ising --coupling 0.3 --given 1=1 0"
    line += " --delta 0 --epsilon 1e-9"
    truth = (1 + math.tanh(0.3)) / 2
    answer = shell.json(line)
    assert answer["lower"][0][1] <= truth <= answer["upper"][0][1] <= truth * (1 + 2e-9)
    header, _, row = (cells.split() for cells in shell.out(line).splitlines())
    assert header == ["x0", "state", "probability", "samples", "lower", "upper", "method"]
    assert float(row[2]) == pytest.approx(truth, rel=1e-9)
    assert [float(row[4]), row[6]] == [answer["lower"][0][1], answer["methods"][0]]
    assert shell.csv(line)[0] == header


def test_evidence_can_bring_a_model_within_reach(shell):
    """Every two of 31 spins dislike each other, which no method takes until most are fixed."""
    Path("clique.txt").write_text("".join(f"{u} {v}\n" for u in range(31) for v in range(u)))
    Path("seen.txt").write_text("".join(f"{v},{v % 2}\n" for v in range(2, 31)))
    line = "marginal clique.txt --no-header --model ising --coupling -1 0"
    assert "no method" in shell.refusal(line)
    # The fixed spins leave a field of 1 on the two others.
    weights = np.exp([-3, 1, 1, 1])
    (found,) = shell.json(f"{line} --evidence seen.txt")["probabilities"]
    assert found[1] == pytest.approx(weights[2:].sum() / weights.sum())


def test_the_number_of_colorings(shell):
    line = "log-partition --lattice 5 -q 3"
    assert math.exp(shell.json(line)["log_partition"]) == pytest.approx(30)
    assert 10 ** float(shell.out(f"{line} --pin 0=0 --given 1=1").split()[-1]) == pytest.approx(5)
    assert shell.json("log-partition --lattice 5 -q 2")["log10_partition"] == "-inf"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Promedus_24", "CSP_11"])
def test_published_answers(shell, public_file, name):
    path = public_file(f"{name}.uai")
    for command, suffix, tolerance in (("marginal", "MAR", 1e-5), ("log-partition", "PR", 1e-3)):
        ours = shell.out(command, path, "--evidence", f"{path}.evid", "--to", suffix.lower())
        theirs = Path(f"{path}.{suffix}").read_text()
        numbers = [list(map(float, text.split()[1:])) for text in (ours, theirs)]
        assert numbers[0] == pytest.approx(numbers[1], abs=tolerance)


def test_a_tolerance_takes_the_place_of_epsilon(shell):
    model = "--lattice 2^32x2^32 --model hard-core --fugacity 0.3"
    found = shell.json(f"marginal {model} --tolerance 0.02 0,0")
    assert (found["tolerance"], found["epsilon"]) == (0.02, None)
    assert found["probabilities"][0][1] == pytest.approx(0.135, abs=0.03)
