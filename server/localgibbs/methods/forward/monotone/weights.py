"""A model's weights in the forms that the rule reads. Read-only, so threads share them.

They are logarithms with no floor. Each has a *rough* twin for vector code: in single precision,
with the greatest of its field or table taken off, flattened, and padded for a last whole vector.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.model import CompiledModel
from localgibbs.kernel.sources import logarithms
from localgibbs.kernel.spin_weights import Places
from localgibbs.methods.engine import UnsuitedError
from localgibbs.methods.forward.monotone.order import are_ordered, defects, disorder, filled, sizes
from localgibbs_client.checks import Floats
from localgibbs_client.graphs import Lattice
from localgibbs_client.models.heights import Parabolas

_PADDING = 16
_SHARED_TABLES = 4


class Fields(NamedTuple):
    logs: Floats
    """[row, state], or else a target and a pull for each row."""
    rough: NDArray[np.float32]
    are_parabolas: bool


class Tables:
    """A view is a table as one end of its edge sees it: 2 * row, plus 1 for the second end."""

    def __init__(self, logs: Floats, degree: int) -> None:
        q = logs.shape[1]
        self.ordered = bool(are_ordered(logs).all())
        views = np.stack([logs.swapaxes(1, 2), logs], axis=1).reshape(-1, q, q)
        self.logs = np.ascontiguousarray(filled(views))
        """[view, the neighbor's state, own state]"""
        positive = np.isfinite(self.logs)
        ends = positive.argmax(axis=2), q - 1 - positive[:, :, ::-1].argmax(axis=2)
        self.allowed = np.stack(ends, axis=2).astype(np.int16)
        """[view, the neighbor's state]: the least and the greatest own state."""
        step = min(ends[1][:, 0].min(), q - 1 - ends[0][:, -1].max())
        self.climb = (q - 1) // max(1, int(step)) * int(step < q - 1)
        """About how many edges it takes to get from the least state to the greatest."""
        # Tables that depend only on the difference are kept as a line each, which stays cached.
        if (self.logs[:, 1:, 1:] == self.logs[:, :-1, :-1]).all():
            self.rough = _rough(np.hstack([self.logs[:, :0:-1, 0], self.logs[:, 0]]))
            self.rough_layout = q - 1, 2 * q - 1, -1
        else:
            self.rough, self.rough_layout = _rough(self.logs), (0, q * q, q)
        costs, distances = self.logs[:, 0, 1 : step + 1], np.arange(1, step + 1)
        suits = (p for p in (1, 2) if (costs == costs[:, :1] * distances**p).all())
        self.power = next(suits, 0) if step > 0 else 0
        """For heights: 1 or 2 if the costs grow as that power of the distance, and else 0."""
        rounding = (q + 2 * degree + 4) * 2.0**-50 * sizes(logs).max()
        self.slack = min(1.0, float(2.0**-36 + degree * (q * defects(logs).max() + rounding)))
        """More than the tables' defects and the rule's rounding can break the order by."""


class Weights:
    """Raises `UnsuitedError` unless the tables are ordered."""

    def __init__(self, model: CompiledModel) -> None:
        fields, tables, are_logs = model.stated_weights()
        self.places = Places(model.graph, model.topology, fields, tables)
        self.field_keys, self.edge_keys = fields.keys, tables.keys
        logs, degree = tables.rows if are_logs else logarithms(tables.rows), model.graph.max_degree
        if len(logs) <= _SHARED_TABLES:
            self.tables = _shared_tables(logs.tobytes(), model.q, degree)
        else:
            self.tables = Tables(logs, degree)
        if not self.tables.ordered:
            raise UnsuitedError(disorder(model, logs))
        if isinstance(fields.rows, Parabolas):
            self.fields = Fields(fields.rows.pairs, np.zeros(0, np.float32), True)
        else:
            logs = np.ascontiguousarray(fields.rows) if are_logs else logarithms(fields.rows)
            self.fields = Fields(logs, _rough(logs), False)
        self.unusual = np.unique(tables.keys)
        """The vertices whose edges have tables of their own."""
        if tables.box is not None:
            assert isinstance(model.graph, Lattice)
            self.unusual = np.sort(model.graph.box_ids(tables.box), kind="stable")


@lru_cache(maxsize=2)
def _shared_tables(logs: bytes, q: int, degree: int) -> Tables:
    """With sources, every box asks for the same tables again."""
    return Tables(np.frombuffer(logs).reshape(-1, q, q), degree)


def _rough(logs: Floats) -> NDArray[np.float32]:
    rows = logs.reshape(len(logs), -1)
    with np.errstate(invalid="ignore", over="ignore"):
        flat = (rows - rows.max(axis=1, keepdims=True)).astype(np.float32).ravel()
    return np.append(flat, np.zeros(_PADDING, np.float32))
