"""The variables and factors of pgmpy's and pyAgrum's models. Neither library is imported."""

from typing import Any

import numpy as np

from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError

Parts = tuple[dict[Any, int], list[tuple[list[Any], Any]]]


def of_pgmpy(model: Any) -> Parts:
    is_bayesian = hasattr(model, "get_cpds")
    if not is_bayesian and not hasattr(model, "get_factors"):
        raise InvalidInputError(f"{shown(model)} is no Bayesian or Markov network of pgmpy")
    given = model.get_cpds() if is_bayesian else model.get_factors()
    if odd := [factor for factor in given if not hasattr(factor, "state_names")]:
        raise InvalidInputError(f"only tables of states can be sampled, not {shown(odd[0])}")
    # A variable's own table says in which order its states come.
    states = {cpd.variable: cpd.state_names[cpd.variable] for cpd in given if is_bayesian}
    if is_bayesian and (bare := [node for node in model.nodes if node not in states]):
        raise InvalidInputError(f"variable {shown(bare[0])} has no table: add its CPD")
    factors = []
    for factor in given:
        scope, table = list(factor.variables), np.asarray(factor.values)
        for axis, variable in enumerate(scope):
            names = factor.state_names[variable]
            if set(order := states.setdefault(variable, names)) != set(names):
                raise InvalidInputError(
                    f"variable {shown(variable)} has the states {shown(order)} in one table and "
                    f"{shown(names)} in another: give them the same names"
                )
            table = table.take([names.index(name) for name in order], axis)
        if is_bayesian:
            scope, table = scope[1:] + scope[:1], np.moveaxis(table, 0, -1)
        factors.append((scope, table))
    return {variable: len(names) for variable, names in states.items()}, factors


def of_pyagrum(net: Any) -> Parts:
    if hasattr(net, "cpt"):
        tables = [net.cpt(node) for node in sorted(net.nodes())]
    elif hasattr(net, "factor"):
        tables = [net.factor(nodes) for nodes in sorted(net.factors(), key=sorted)]
    else:
        raise InvalidInputError(f"{shown(net)} is no BayesNet or MarkovRandomField of pyAgrum")
    variables = [net.variable(node) for node in net.nodes()]
    # The first name varies fastest, so it belongs to the array's last axis.
    factors = [(list(table.names)[::-1], table.toarray()) for table in tables]
    return {variable.name(): variable.domainSize() for variable in variables}, factors
