"""Whether tables are ordered: A(a, x) A(b, y) >= A(a, y) A(b, x) for all a < b and x < y."""

from typing import Any

import numpy as np

from localgibbs.kernel.model import CompiledModel
from localgibbs_client.checks import Floats

_TOLERANCE = 2.0**-44
_TINY = 1e-300
_REORDERED_STATES, _REORDERED_TABLES = 8, 8


def filled(logs: Floats) -> Floats:
    """Tables in which each row of zero weights, whose state cannot occur, repeats a nearby row."""
    live = np.isfinite(logs).any(axis=2)
    if live.all():
        return logs
    rows = np.where(live, np.arange(logs.shape[1]), live.argmax(axis=1)[:, None])
    return np.take_along_axis(logs, np.maximum.accumulate(rows, axis=1)[:, :, None], axis=1)


def sizes(logs: Floats) -> Floats:
    """The greatest finite magnitude in each table."""
    found: Floats = abs(logs).max(axis=(1, 2), where=np.isfinite(logs), initial=0)
    return found


def defects(logs: Floats) -> Floats:
    """For each table, the most by which a step along a row is less than the same step above it.

    It is infinite if the zeros break the order: without its empty rows and columns, the positive
    weights of each row must be one stretch, which moves only to the right.
    """
    logs = filled(filled(logs).swapaxes(1, 2)).swapaxes(1, 2)
    positive = np.isfinite(logs)
    before, after = positive.argmax(axis=2), positive[:, :, ::-1].argmax(axis=2)
    stretches = (before + positive.sum(axis=2) + after == logs.shape[2]) | ~positive.any(axis=2)
    fine = stretches.all(axis=1) & ((np.diff(before) >= 0) & (np.diff(after) <= 0)).all(axis=1)
    steps = np.diff(np.where(positive, logs, np.nan), axis=2)
    drops = np.fmax.reduce(np.fmax.accumulate(steps, axis=1) - steps, axis=(1, 2), initial=0)
    return np.where(fine, drops, np.inf)


def are_ordered(logs: Floats) -> Any:
    return defects(logs) <= _TOLERANCE * (1 + sizes(logs))


def disorder(model: CompiledModel, logs: Floats) -> str:
    """In words: four entries that break the order, and another order of the states if one works."""
    row = int(are_ordered(logs).argmin())
    table, stated = logs[row], model.stated_weights()
    a, b = _breaking_pair(table)
    with np.errstate(invalid="ignore"):
        gains = table[b] - table[a]
        y = int(np.nanargmax(np.fmax.accumulate(gains) - gains))
    x = int(np.nanargmax(gains[:y]))
    rows = stated.tables.rows[row]
    entries = [
        f"A({i}, {j}) = {f'exp({rows[i, j]:.10g})' if stated.are_logs else f'{rows[i, j]:.10g}'}"
        for i, j in ((a, x), (b, y), (a, y), (b, x))
    ]
    words = (
        f"the table{stated.tables.place(model.graph, row)} is not ordered, as method 'monotone' "
        "needs: {} times {} is less than {} times {}".format(*entries)
    )
    if order := _other_order(logs, row):
        return f"{words}; it would be with the states in the order {order}"
    if not stated.are_logs and 0 < rows[a, y] < _TINY:
        return f"{words}; such tiny weights lose their digits, but those of Heights do not"
    return f"{words}; use another method, or a cost that is convex in the difference of the states"


def _breaking_pair(table: Floats) -> tuple[int, int]:
    """Two rows that are not ordered. The first is found by bisection, since q may be large."""
    tolerance = _TOLERANCE * (1 + sizes(table[None])[0])
    fine, broken = 1, len(table)
    while broken - fine > 1:
        middle = (fine + broken) // 2
        is_fine = defects(table[None, :middle])[0] <= tolerance
        fine, broken = (middle, broken) if is_fine else (fine, middle)
    pairs = np.stack(np.broadcast_arrays(table[:fine], table[fine]), axis=1)
    return int(defects(pairs).argmax()), fine


def _other_order(logs: Floats, row: int) -> list[int] | None:
    """It extends only those beginnings of an order that suit the failing table and a few others."""
    if (q := logs.shape[1]) > _REORDERED_STATES:
        return None
    orders = np.arange(q)[:, None]
    for _ in range(q - 1):
        kept, states = np.nonzero((orders[:, :, None] != np.arange(q)).all(axis=1))
        orders = np.column_stack([orders[kept], states])
        for table in [logs[row], *logs[:_REORDERED_TABLES]]:
            orders = orders[are_ordered(table[orders[:, :, None], orders[:, None]])]
    tried = orders[:_REORDERED_TABLES].tolist()
    return next((each for each in tried if are_ordered(logs[:, each][:, :, each]).all()), None)
