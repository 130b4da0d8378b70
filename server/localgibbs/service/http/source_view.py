"""One of a model's sources, as something that a picture can show."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from localgibbs.pictures.palette import palette_of
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import Floats, States, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.models import Coloring, Model

_SHADES = 65
_PROBED_SITES = 4096


class SourceView:
    """Its states are shades from the source's `low` to its `high`."""

    method, seed = "", 0

    def __init__(self, model: Model, name: str) -> None:
        if name not in model.sources:
            known = " or ".join(model.sources) or "nothing"
            raise InvalidInputError(
                f"no source gives {shown(name)}: this model has one for {known}"
            )
        self._source, self._lattice = model.sources[name], require_lattice(model.graph)
        place, self._axes = next(p[1:3] for p in model.KIND.parameters if p.name == name)
        self._q, self.edges = model.q, place == "edge"
        self.model = Coloring(self._lattice, _SHADES)
        self.palette = palette_of(self.model, "ordered")
        self.low, self.high = self._range()
        self.note = (
            "the mean over the edges that start at each site"
            if self.edges
            else "its number at each site"
        )
        if self._axes:
            self.note = "which of each site's numbers is the largest"

    def numbers(self, vertex: Any) -> Floats:
        return self._read(vertex, [1] * self._lattice.ndim).ravel()

    def sample(self, vertices: Iterable[Any]) -> States:
        return np.array([self.window(v, [1] * self._lattice.ndim).item() for v in vertices])

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States:
        share = (self._summary(origin, shape) - self.low) / (self.high - self.low or 1)
        shades: States = (np.nan_to_num(share).clip(0, 1) * (_SHADES - 1)).round().astype(np.int32)
        return shades

    def _read(self, origin: Sequence[int], shape: Sequence[int]) -> Floats:
        return self._source.window(self._lattice, origin, shape, self.edges)

    def _summary(self, origin: Sequence[int], shape: Sequence[int]) -> Floats:
        numbers = self._read(origin, shape)
        numbers = numbers.mean(axis=0) if self.edges else numbers
        return numbers.reshape(*shape, -1).argmax(axis=-1) * 1.0 if self._axes else numbers

    def _range(self) -> tuple[float, float]:
        if self._axes:
            return 0, self._q**self._axes - 1
        numbers = np.ravel(self._source.bounds)
        if not np.isfinite(numbers).all():  # then the first sites stand for all
            side = round(_PROBED_SITES ** (1 / self._lattice.ndim))
            shape = [min(side, each) for each in self._lattice.shape]
            numbers = self._summary([0] * len(shape), shape)
        finite = numbers[np.isfinite(numbers)].tolist() or [0]
        return min(finite), max(finite)
