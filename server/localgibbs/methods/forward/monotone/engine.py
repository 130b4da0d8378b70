"""The monotone method as an engine, and its pilot, which docs/formats/monotone.md states."""

import hashlib
from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.engine import PilotError, pilot_keys
from localgibbs.methods.forward.bounding.engine import BoundingEngine
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.boxes import corners_of, pilot_margin, suits_boxes
from localgibbs.methods.forward.monotone.rule import MonotoneRule
from localgibbs.methods.forward.monotone.weights import Weights
from localgibbs.methods.forward.sourced import pilot_boxes
from localgibbs_client.checks import Ids
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.models import Assignment

_PILOT_ROUNDS, _LAST_ROUNDS = (32, 128, 512), 2048
_PILOT_MARGINS = {1: (32, 64, 128), 2: (10, 20, 40), 3: (6, 9, 12), 4: (4, 5, 6)}
_PILOT_SITES = 2**20
_SMALL_LATTICE = 2**10
_ROUND_COST = 2**14  # so that a whole graph is not refused as stalled before 128 rounds


class Monotone(BoundingEngine):
    """A higher neighbor never gives a lower state, so two chains enclose all others."""

    name = "monotone"

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_spin_system

    @property
    def parameters(self) -> dict[str, int | str]:
        if self.compiled.sources:
            return {}
        weights = self.compiled.derived(Weights)
        digest = hashlib.sha256(np.asarray(weights.fields.logs, "<f8").data)
        digest.update(np.asarray(weights.tables.logs, "<f8").data)
        return {"weights_sha256": digest.hexdigest()}

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> BoundingEvaluator:
        weights = model.derived(Weights)
        parts = model.topology, pins, weights.places, weights.fields, weights.tables
        evaluator = BoundingEvaluator(
            model.topology, pins, partial(MonotoneRule, *parts), weights.unusual
        )
        # A region's ring holds each chain at an extreme, from which it must first climb.
        climb = weights.tables.climb
        evaluator.tuning = evaluator.tuning._replace(
            first_rounds=22,
            reach=max(0.35, 0.9 - climb / 10),
            least_margin=climb,
            leftovers=2**-10,
            stretch=0.85,
        )
        return evaluator

    @property
    def obstacle(self) -> str:
        return "the surface is too rough or too stiff for method 'monotone'"

    @property
    def loose_sweeps(self) -> bool:
        return False

    def round_cost(self) -> int:
        return min(super().round_cost(), _ROUND_COST)

    def suspects(self) -> Ids:
        weights = self.compiled.derived(Weights)
        ids = np.concatenate([weights.edge_keys[:48, 0], weights.field_keys[:16]])
        return np.setdiff1d(ids, self.pins.ids)

    def pilot(self, budget: Budget) -> None:
        if not (isinstance(self.graph, Lattice) and suits_boxes(self.graph)):
            return super().pilot(budget)
        for box in pilot_boxes(self.graph):
            if not self._run(partial(self._box_settles, self.graph, box, budget)):
                raise PilotError(
                    f"{self.obstacle}: states stayed unknown in a trial run near site {box.origin}"
                )
        return None

    def _box_settles(self, lattice: Lattice, box: Box, budget: Budget) -> bool:
        axes, grid, key = len(lattice.long_axes), self.evaluator.grid(), int(pilot_keys(0, 1)[0])

        def known(part: Box, rounds: int, beyond: int) -> float:
            margin = pilot_margin(lattice, {axes: beyond})
            margin += self.evaluator.tuning.least_margin * lattice.reach
            out = np.full(part.size, -1, np.int32)
            if lattice.widened(part, margin).size <= _PILOT_SITES:
                grid.window(corners_of(lattice, part), margin, rounds, key, out, budget)
            return float((out >= 0).mean())

        thin, middle, wide = margins = _PILOT_MARGINS[axes]
        if any(known(box, *run) == 1 for run in zip(_PILOT_ROUNDS, margins, strict=True)):
            return True
        # A small hard spot, such as a hole in an image, is worth a longer wait.
        is_small = lattice.num_vertices <= _SMALL_LATTICE
        is_small = is_small or known(lattice.widened(box, wide), _PILOT_ROUNDS[0], thin) > 0.5
        return is_small and known(box, _LAST_ROUNDS, middle) == 1

    @classmethod
    def trial_work(cls, model: CompiledModel) -> int:
        return 2**25

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        return "it needs weaker tables, or fields that hold each vertex near some state" * (
            not model.is_heights
        )
