import itertools
import json
from collections import Counter

import pytest

import localgibbs as lg
from localgibbs.cli.commands.graph_facts import graph_facts


def test_a_file(shell):
    facts = shell.json("info network.csv")
    assert (facts["vertices"], facts["edges"], facts["max_degree"]) == (25, 34, 4)
    assert facts["least_q"].pop("first-fit") < 13
    assert facts["least_q"] == {"lookahead": 23, "adaptive": 13, "bernoulli-factory": 260}
    assert "first-fit takes the fewest colors" in shell.out("info network.csv")
    assert "max degree         4\n" in shell.out("info network.csv")


def test_the_least_q_is_the_least_that_works(shell):
    facts = shell.json("info network.csv -q 20")
    for verdict in facts["methods"]:
        method = verdict["method"]
        least = facts["least_q_by_name"].get(method, verdict["least_q"])
        if least is None:
            continue
        assert verdict["admitted"] == (least <= 20)
        assert shell.run(f"sample network.csv --method {method} -q {least}").status == 0
        assert f">= {least}" in shell.refusal(
            f"sample network.csv --method {method} -q {least - 1}"
        )


@pytest.mark.parametrize(("q", "auto"), [(12, "elimination"), (13, "adaptive"), (23, "lookahead")])
def test_what_auto_would_choose(shell, q, auto):
    assert shell.json(f"info network.csv -q {q}")["auto"] == auto


def test_the_plane(shell):
    plane = "info --lattice 2^32x2^32"
    assert shell.json(plane)["least_q"]["checkerboard"] == 6
    facts = shell.json(f"{plane} -q 6")
    assert (facts["auto"], facts["fastest"]) == ("checkerboard", "checkerboard")
    assert shell.json(f"{plane} --model ising --coupling 0.435")["fastest"] == "random-cluster"


def test_a_factor_graph(shell):
    facts = shell.json("info three_way.uai")
    assert [facts[key] for key in ("vertices", "edges", "max_degree")] == [4, 4, 3]
    assert facts["auto"] == "elimination"


def test_a_refusal_is_explained(shell):
    report = shell.out("info --lattice 99x99 --model potts -q 3 --coupling -2")
    assert "no method admits the model" in report
    assert "\nrejection: the model is too strongly coupled" in report


def small_lattices():
    for shape in itertools.product(range(1, 7), repeat=2):
        for periodic in itertools.product((False, True), repeat=2):
            yield from (lg.Lattice(shape, periodic, n) for n in ("square", "triangular", "king"))
            if not any(wraps and side % 2 for side, wraps in zip(shape, periodic, strict=True)):
                yield lg.Lattice(shape, periodic, "hexagonal")
    for shape in [(1,), (2,), (5,), (2, 3, 4), (1, 5, 2, 3)]:
        yield from (lg.Lattice(shape, periodic) for periodic in (False, True))


def test_the_formulas_for_lattices_match_a_count():
    for lattice in small_lattices():
        degrees = Counter(len(lattice.neighbor_ids(v)) for v in range(lattice.num_vertices))
        facts = graph_facts(lattice)
        assert 2 * facts["edges"] == sum(degree * count for degree, count in degrees.items())
        assert (facts["min_degree"], facts["isolated_vertices"]) == (min(degrees), degrees[0])


@pytest.mark.slow
def test_huge_graphs(shell):
    assert shell.json("info --lattice 2^53-1")["vertices"] == 2**53 - 1
    assert shell.json("info --lattice 2^53")["vertices"] == str(2**53)
    assert shell.json("info --lattice " + "x".join(["2"] * 64))["edges"] == str(32 * 2**64)
    assert shell.json("info --random-regular 2^60 --degree 6")["edges"] is None
    small = shell.json("info --random-regular 50 --degree 6")
    assert small["edges"] == len(lg.RandomRegular(50, 6).edges)


def test_published_files_give_their_counts(shell, public_file):
    keys = ("vertices", "edges", "max_degree")
    entries = json.loads(public_file("manifest.json").read_text())
    graphs = [e for e in entries if "edges" in e and e["format"] not in ("graph6", "uai")]
    assert len(graphs) >= 10
    for entry in graphs:
        facts = json.loads(
            shell.run("info --json --model ising --coupling 0.001", public_file(entry["file"])).out
        )
        assert [facts[key] for key in keys] == [entry[key] for key in keys], entry["file"]
