"""Ordered levels whose neighbors like to be close."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, integer, reals, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Lattice
from localgibbs_client.models.kinds import Kind, Parameter, check_table_entries
from localgibbs_client.models.spins import MAX_SPIN_STATES, SpinModel, exponentials
from localgibbs_client.models.values import Values
from localgibbs_client.portable_math import exp_nonpositive, log_nonnegative

_MAX_POWER = 16

_SMOOTHNESS = Parameter("smoothness", "edge", optional=True, least=0)
_TARGET = Parameter("target", "vertex", optional=True)
_PULL = Parameter("pull", "vertex", optional=True, least=0)
_PARAMETERS = (
    Parameter("levels", "model"),
    _SMOOTHNESS,
    Parameter("power", "model", fill=1, optional=True),
    Parameter("max_step", "model", fill=MAX_SPIN_STATES, optional=True),
    _TARGET,
    _PULL,
)


class Parabolas:
    """The logarithms of fields, as rows that are worked out only when they are indexed."""

    def __init__(self, pairs: Floats, q: int) -> None:
        self.pairs, self.q = pairs, q
        """A target and a pull for each row."""

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, index: Any) -> Floats:
        if isinstance(index, tuple):
            pairs, states = self.pairs[index[0]], index[1]
        else:
            pairs, states = self.pairs[index][..., None, :], np.arange(self.q)
        away = states - pairs[..., 0]
        logs: Floats = -pairs[..., 1] * away * away
        return logs


class Heights(SpinModel):
    """weight(x) = exp(-Σ_uv smoothness_uv · |x_u - x_v|^power - Σ_v pull_v · (x_v - target_v)²).

    The weight is 0 if some neighbors differ by more than `max_step`. This suits terrain and gray
    images. Many levels need a pull, or the surface is rough and no site has a local answer.

    Parameters
    ----------
    graph : graph
        Any graph of localgibbs or networkx, or a sparse adjacency matrix.
    levels : int
        The number of states, from 1 to 1024.
    smoothness : float, array_like, dict, str, pandas object, PerAxis or Source, default 0
        At least 0, in any form that the coupling of `Ising` takes.
    power : float, default 1
        From 1 to 16. 1 keeps cliffs sharp, and 2 rounds them.
    max_step : int, optional
        The most by which neighbors may differ.
    target : float, array_like, dict, str, pandas object or Source, default 0
        The level that a vertex is drawn to, in any form that the field of `Ising` takes.
    pull : float, array_like, dict, str, pandas object or Source, default 0
        How strongly, likewise. For noise of standard deviation s it is 1 / (2 s²). 0 means that the
        vertex was not observed, and an array of targets may then hold NaN.

    Raises
    ------
    InvalidInputError
        If a value is out of range, has the wrong shape, or names no vertex or edge of the graph.
    LimitError
        If the edges' own smoothnesses make tables of more than 2**28 weights in all.

    Examples
    --------
    >>> import localgibbs as lg
    >>> plane, hills = lg.Lattice((2**32, 2**32)), 3.5 + 4 * lg.Landscape(size=64)
    >>> terrain = lg.Heights(plane, 8, smoothness=0.7, max_step=1, target=hills, pull=1.5)
    >>> lg.RandomObject(terrain, seed=1).method
    'monotone'
    """

    KIND = Kind("heights", _PARAMETERS)

    def __init__(
        self,
        graph: Any,
        levels: int,
        smoothness: Any = 0.0,
        power: float = 1,
        max_step: int | None = None,
        target: Any = 0.0,
        pull: Any = 0.0,
    ) -> None:
        super().__init__(graph)
        self.q = self.levels = integer(levels, "levels", 1, MAX_SPIN_STATES)
        self.smoothness = _SMOOTHNESS.read(self.graph, self.q, smoothness)
        if isinstance(self.smoothness, Values):
            check_table_entries(len(self.smoothness.rows), self.q)
        exponent = reals(power, "power")
        if exponent.ndim or not 1 <= exponent <= _MAX_POWER:
            raise InvalidInputError(
                f"power must be one number from 1 to {_MAX_POWER}, not {shown(power)}"
            )
        self.power = float(exponent)
        self.max_step = None if max_step is None else integer(max_step, "max_step", 0, 2**31 - 1)
        if isinstance(target, np.ndarray | list) and isinstance(pull, np.ndarray | list):
            target, unseen = reals(target, "target"), reals(pull, "pull") == 0
            if target.shape == unseen.shape:
                target[unseen & np.isnan(target)] = 0
        self.target = _TARGET.read(self.graph, self.q, target)
        self.pull = _PULL.read(self.graph, self.q, pull)

    def __repr__(self) -> str:
        given = (f"{each.name}={getattr(self, each.name)}" for each in _PARAMETERS)
        return f"Heights({self.graph!r}, {', '.join(given)})"

    def heading(self, graph: str) -> str:
        return f"Heights of {self.q} levels on {graph}"

    def weights(self) -> tuple[Values, Values]:
        fields, tables = Heights.log_weights(self)
        return exponentials(fields.with_rows(fields.rows[:]), tables)

    def log_weights(self) -> tuple[Values, Values]:
        """The rows of the fields are `Parabolas`. @private"""
        distances = np.arange(self.q)
        by_distance = -np.multiply.outer(self.smoothness.rows, _powers(distances, self.power))
        if self.max_step is not None:
            by_distance[:, self.max_step + 1 :] = -np.inf
        tables = by_distance.take(abs(distances[:, None] - distances), axis=1)
        return self._fields(), self.smoothness.with_rows(tables)

    def _fields(self) -> Values:
        both = self.target, self.pull
        places = max(both, key=lambda each: (each.box is not None, len(each.rows)))
        ids = places.keys
        if places.box is None and len(self.target.keys) and len(self.pull.keys):
            ids = np.union1d(self.target.keys, self.pull.keys)
        pairs = np.empty((len(places.rows) if places.box else 1 + len(ids), 2))
        for column, values in zip(pairs.T, both, strict=True):
            if values.box or len(values.keys) in (0, len(ids)):
                column[:] = values.rows
            else:
                sites = cast("Lattice", self.graph).box_ids(places.box) if places.box else ids
                column[0], column[1:] = values.default, values.at_vertices(sites)
        return Values(ids, cast("Floats", Parabolas(pairs, self.q)), box=places.box)


def _powers(distances: NDArray[np.int_], power: float) -> Floats:
    """They are the same on every machine, and exact for a whole power that leaves them small."""
    whole, rest = divmod(power, 1)
    powers: Floats = 1 / exp_nonpositive(-rest * log_nonnegative(np.maximum(distances, 1.0)))
    for _ in range(int(whole)):
        powers *= distances
    return powers
