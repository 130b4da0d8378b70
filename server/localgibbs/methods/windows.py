"""Many independent samples of one window."""

from collections.abc import Iterator

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.admit import build_engine
from localgibbs.methods.engine import Engine, Purpose
from localgibbs.pieces import in_blocks
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import MAX_ID, Floats, States, check_answer_size, integer
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Box
from localgibbs_client.models import Assignment

_BATCH_VALUES = 2**20
_SOURCED_SITES = 2**17  # the weights of so many stay at hand from one sample to the next


def conditioned(engine: Engine, given: Assignment, budget: Budget) -> Engine:
    """The engine of the same object, with the evidence joined to its pins."""
    if engine.stateful:
        raise InvalidInputError(
            f"method {engine.name!r} keeps state, so its samples of a window depend on the whole "
            "window: use draw, or method 'first-fit' or 'lookahead'"
        )
    if not len(given) and given.mask is None:
        return engine
    pins = engine.model.assignment(engine.description.pins, given)
    description = Description(engine.model, engine.seed, engine.name, pins, patient=True)
    return build_engine(
        description, engine.threads, interrupt=budget.charge, max_table=budget.max_table
    )


def draw_window(engine: Engine, box: Box, count: int, start: int, budget: Budget) -> States:
    check_answer_size(integer(count, "count", 0) * max(1, box.size))
    out = np.empty((count, *box.shape), np.int32)
    for first, place, states in _batches(engine, box, count, start, budget):
        out[(slice(first, first + len(states)), *place)] = states
    return out


def frequencies(engine: Engine, box: Box, count: int, start: int, budget: Budget) -> Floats:
    q = engine.model.q
    check_answer_size(max(1, box.size) * q)
    out = np.zeros((*box.shape, q))
    for _, place, states in _batches(engine, box, integer(count, "count", 1), start, budget):
        axes = (np.arange(cut.start, cut.stop) for cut in place)
        np.add.at(
            out.reshape(-1),
            (np.ravel_multi_index(np.ix_(*axes), box.shape) * q + states).ravel(),
            1.0,
        )
    out /= count
    return out


def _batches(
    engine: Engine, box: Box, count: int, start: int, budget: Budget
) -> Iterator[tuple[int, tuple[slice, ...], States]]:
    """Some samples of a part of the box, with the row of the first and the place of the part."""
    start, lattice = integer(start, "start", 0, MAX_ID - count), require_lattice(engine.graph)
    for piece in in_blocks(box.shape, _SOURCED_SITES if engine.has_sources else MAX_ID):
        step = max(1, _BATCH_VALUES // max(1, piece.size))
        for first in range(0, count * bool(piece.size), step):
            keys = derive_keys(engine.seed, Purpose.DRAW, start + first, min(step, count - first))
            yield first, piece.slices, engine.window_under(keys, piece.within(box, lattice), budget)
