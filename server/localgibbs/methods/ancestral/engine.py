"""The ancestral method as an engine."""

from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.ancestral.network import Network
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.elimination.gather import places_in
from localgibbs.methods.elimination.memory import MEMORY
from localgibbs.methods.elimination.plan import Plan, TooWideError
from localgibbs.methods.engine import Engine, Memory, UnsuitedError
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description

_STEPS_PER_PIECE = 2**18


class _AbovePins(Elimination):
    """Sums out the pins and their ancestors. It is asked about places in `ids`."""

    ids: Ids

    def plan(self, budget: Budget) -> Plan:
        make = partial(Plan, self.compiled, self.pins, self.ids, budget)
        return MEMORY.kept(self, "plan", make, budget)


class Ancestral(Engine):
    """A variable of a Bayesian network depends on its ancestors alone, and on those of the pins."""

    name = "ancestral"

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self._network = self.compiled.derived(Network)
        if self._network.obstacle:
            raise UnsuitedError(
                f"method 'ancestral' needs a Bayesian network, but {self._network.obstacle}"
            )
        self._above = _AbovePins(description, 1)
        self._above.ids = np.sort(self._network.ancestors(self.pins.ids))

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_factor_graph

    def check(self, budget: Budget) -> None:
        try:
            if len(self.pins):
                self._above.check(budget)
        except TooWideError as error:
            raise TooWideError(
                f"method 'ancestral' sums out the {len(self._above.ids)} pins and ancestors of "
                f"pins, so fewer or earlier pins would help: {error}"
            ) from None

    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        states: States = self.sample_under(np.array([self.seed], np.uint64), ids, budget)[0]
        return states

    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        keys, ids = np.ascontiguousarray(keys), np.ascontiguousarray(ids)
        order = self._network.ancestors(ids)
        places = places_in(self._above.ids, order)
        known, rest, places = order[places >= 0], order[places < 0], places[places >= 0]
        out = np.empty((len(keys), len(ids)), np.int32)
        rows = max(1, _STEPS_PER_PIECE // max(1, len(order)))

        def fill(start: int) -> None:
            some = keys[start : start + rows]
            states = np.zeros((len(some), 0), np.int32)
            if len(known):
                states = self._above.sample_under(some, places.astype(np.uint64), budget)
            budget.charge(len(some) * len(rest))
            self._network.rows.draw(some, known, states, rest, ids, out[start : start + rows])

        budget.expect(len(keys) * len(rest))
        run_pieces(fill, range(0, len(keys), rows), self.threads, budget)
        return out
