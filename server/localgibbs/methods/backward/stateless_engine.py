"""Queries of a stateless backward method, cut into pieces for threads and vector code."""

from abc import abstractmethod
from functools import cached_property
from typing import TypeVar

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.backward.engine import VALUES_PER_PIECE, BackwardEngine, TilePlan
from localgibbs.methods.backward.stateless_sampler import StatelessSampler
from localgibbs.methods.engine import Memory
from localgibbs.parallel import run_pieces
from localgibbs.pieces import Piece, in_blocks
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import Ids, States, check_answer_size
from localgibbs_client.graphs import Box

_Sampler = TypeVar("_Sampler", bound=StatelessSampler)

_SITES_PER_PIECE = 2**19


class StatelessEngine(BackwardEngine[_Sampler]):
    """A method adds its sampler, and a plan for the tiles of a window."""

    has_quick_windows = True

    @abstractmethod
    def plan_tiles(self) -> TilePlan:
        """Called once, before the first window."""

    def sample_one(self, vertex_id: int, budget: Budget, state: Memory | None = None) -> int:
        sampler = self.borrow()
        found = sampler.sample_one(self.seed, vertex_id, budget)
        self.give_back(sampler)
        return found

    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        ids = np.ascontiguousarray(ids)
        out = np.empty(len(ids), dtype=np.int32)

        def fill(start: int) -> None:
            piece = slice(start, start + VALUES_PER_PIECE)
            self._fill_ids(ids[piece], out[piece], budget)

        run_pieces(fill, range(0, len(ids), VALUES_PER_PIECE), self.threads, budget)
        return out

    def window(self, box: Box, budget: Budget, state: Memory | None = None) -> States:
        size = box.size
        check_answer_size(size)
        out = np.empty(box.shape, dtype=np.int32)
        if size > VALUES_PER_PIECE:
            lattice = require_lattice(self.graph)

            def fill(piece: Piece) -> None:
                self._fill_box(piece.within(box, lattice), out[piece.slices], budget)

            most = min(max(size // (4 * self.threads), VALUES_PER_PIECE), _SITES_PER_PIECE)
            run_pieces(fill, in_blocks(box.shape, most), self.threads, budget)
        elif size:
            self._fill_box(box, out, budget)
        return out

    @cached_property
    def _tile_plan(self) -> TilePlan:
        return self.plan_tiles()

    def _fill_ids(self, ids: Ids, out: States, budget: Budget) -> None:
        sampler = self.borrow()
        sampler.sample(self.seed, ids, out, budget)
        self.give_back(sampler)

    def _fill_box(self, box: Box, out: States, budget: Budget) -> None:
        sampler = self.borrow()
        filled = sampler.fill(self.seed, self._tile_plan, box.origin, out, budget)
        self.give_back(sampler)
        if not filled:
            states = np.empty(box.size, dtype=np.int32)
            self._fill_ids(require_lattice(self.graph).box_ids(box), states, budget)
            out[...] = states.reshape(box.shape)
