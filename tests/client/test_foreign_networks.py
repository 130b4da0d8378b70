"""Models of pgmpy and pyAgrum, against those libraries' own inference."""

import pytest

import localgibbs as lg


def test_variables_can_have_names():
    model = lg.FactorGraph({"wet": 3, "rain": 2}, [(("wet", "rain"), [[1, 0], [0, 0], [0, 3]])])
    assert model.factors[0][0] == ("wet", "rain")
    assert lg.RandomObject(model, pins={"wet": 2})["rain"] == 1
    with pytest.raises(lg.InvalidInputError, match="factor 0 is over 'snow'"):
        lg.FactorGraph({"rain": 2}, [(("snow",), [1, 1])])
    with pytest.raises(lg.InvalidInputError, match=r"\('rain',\) needs \(2,\)"):
        lg.FactorGraph({"rain": 2}, [(("rain",), [1, 1, 1])])


@pytest.mark.parametrize("read", [lg.FactorGraph.from_pgmpy, lg.FactorGraph.from_pyagrum])
def test_something_else_is_named(read):
    with pytest.raises(lg.InvalidInputError, match=r"'asia\.bif' is no"):
        read("asia.bif")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bayes", "markov"])
def test_pyagrum(kind):
    gum = pytest.importorskip("pyagrum")
    gum.initRandom(1)
    if kind == "bayes":
        net = gum.fastBN("smoke[3]->cancer[2]<-age[4];cancer->ray[3]<-smoke")
        theirs = gum.LazyPropagation(net)
    else:
        net = gum.fastMRF("smoke[3]--cancer[2]--age[4];cancer--ray[3]")
        theirs = gum.ShaferShenoyMRFInference(net)
    theirs.setEvidence({"ray": 2})
    obj = lg.RandomObject(lg.FactorGraph.from_pyagrum(net), method="fastest")
    assert obj.method == ("ancestral" if kind == "bayes" else "elimination")
    for name in ("smoke", "cancer", "age"):
        ours = obj.marginal(name, {"ray": 2}).probabilities
        assert ours == pytest.approx(theirs.posterior(name).toarray())


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bayes", "markov"])
def test_pgmpy(kind):
    models, inference = map(pytest.importorskip, ("pgmpy.models", "pgmpy.inference"))
    net = models.DiscreteBayesianNetwork(
        [("smoke", "cancer"), ("age", "cancer"), ("cancer", "ray"), ("smoke", "ray")]
    )
    net.get_random_cpds({"smoke": 3, "cancer": 2, "age": 4, "ray": 3}, inplace=True, seed=1)
    net = net if kind == "bayes" else net.to_markov_model()
    obj = lg.RandomObject(lg.FactorGraph.from_pgmpy(net))
    for name in ("smoke", "cancer", "age"):
        theirs = inference.VariableElimination(net).query([name], {"ray": 2}).values
        assert obj.marginal(name, {"ray": 2}).probabilities == pytest.approx(theirs / theirs.sum())
