"""Whether a factor graph is a Bayesian network, and what can then be dropped from it."""

import numpy as np

from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.ancestral.rows import Rows
from localgibbs_client.checks import Ids

ROW_SLACK = 1e-5
"""How far from 1 a row's sum may be, since published rows are rounded. It is a format."""


class Network:
    """`obstacle` says why the model is no Bayesian network, and is empty if it is one."""

    def __init__(self, model: CompiledModel) -> None:
        self.obstacle = self._read(model) if model.is_factor_graph else "it is no FactorGraph"

    def _read(self, model: CompiledModel) -> str:
        factors, sizes, name = model.factors, model.cardinalities(), model.graph.name_of
        if not (arities := np.diff(factors.scope_starts)).all():
            return f"factor {arities.argmin()} has no variable"
        children = factors.variables[factors.scope_starts[1:] - 1]
        counts = np.bincount(children, minlength=len(sizes))
        if counts[v := int((counts != 1).argmax())] != 1:
            return f"variable {name(v)} is last in {counts[v]} factors, and not in one"
        self.rows = rows = Rows(factors, children.argsort().astype(np.int64), sizes)
        off = np.maximum(rows.most - 1, 1 - rows.least)
        if off[v := int(off.argmax())] > ROW_SLACK:
            return f"a row of variable {name(v)} misses a sum of 1 by {off[v]:.2g} > {ROW_SLACK:g}"
        if rows.ancestors(np.arange(len(sizes), dtype=np.uint64)) is None:
            return "its arrows have a cycle"
        self._off = off + sizes * 2.0**-52
        return ""

    def ancestors(self, *ids: Ids) -> Ids:
        """These variables and all their ancestors, parents first."""
        order = self.rows.ancestors(np.concatenate(ids))
        assert order is not None
        return order

    def pruned(self, *ids: Ids) -> tuple[Ids, float]:
        """Those by increasing id, and the most by which dropping the rest moves a logarithm."""
        kept = np.sort(self.ancestors(*ids))
        return kept, float(np.delete(self._off, kept.astype(np.intp)).sum()) * (1 + 2 * ROW_SLACK)
