"""What a picture singles out, and how a vertex shows it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from PIL.Image import Image
from PIL.ImageDraw import ImageDraw

from localgibbs.methods import METHODS, methods_for
from localgibbs.methods.backward.engine import BackwardEngine
from localgibbs.pictures.lettering import lettering
from localgibbs.pictures.palette import Color, Palette, faded, ink_on
from localgibbs.random_object import RandomObject
from localgibbs_client.base_object import BaseObject
from localgibbs_client.checks import Ids, States, listed
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.models import Model

MAX_PIXELS = 2**26
LEAST_ROOM_FOR_TEXT = 18
_LEAST_ROOM_FOR_ROUND = 30
_FADED_INK = (170, 175, 184)


class Drawable(Protocol):
    """As much of an object as a picture needs."""

    method: str
    seed: int

    @property
    def model(self) -> Model: ...

    def sample(self, vertices: Iterable[Any]) -> States: ...

    def window(self, origin: Sequence[int], shape: Sequence[int]) -> States: ...


class Disc(NamedTuple):
    """Where a vertex of a neighborhood was drawn, in pixels."""

    label: Any
    state: int
    x: float
    y: float
    radius: float
    name: str
    """Its caption, if there is room for one."""
    name_y: float


class Drawing(NamedTuple):
    image: Image
    notes: list[str]
    """Sentences for the caption."""
    discs: Sequence[Disc] = ()


class Marks(NamedTuple):
    palette: Palette
    focus: list[int]
    """The ids that get a ring. The first is the center of the picture."""
    rounds: dict[int, int]
    """How far back the query went at each id that it touched. Empty if there is no query."""

    def colors(self, states: States, ids: Ids | None) -> NDArray[np.uint8]:
        """`ids`, in the shape of `states`, is needed only if there is a query."""
        colors = self.palette.colors(states)
        if self.rounds and ids is not None:
            untouched = ~np.isin(ids, np.fromiter(self.rounds, np.uint64))
            colors[untouched] = faded(colors[untouched])
        return colors

    def inscribe(
        self, pen: ImageDraw, at: Any, room: float, vertex: int, state: str, color: Color
    ) -> None:
        """Write the state, and below it the round, as far as `room` pixels across allow."""
        if room < LEAST_ROOM_FOR_TEXT:
            return
        x, y = at
        ink = _FADED_INK if self.rounds and vertex not in self.rounds else ink_on(color)
        if vertex in self.rounds and room >= _LEAST_ROOM_FOR_ROUND:
            back = lettering(f"t-{self.rounds[vertex]}", int(room * 0.26))
            back.draw(pen, x, y + room * 0.23 * bool(state), ink)
            y -= room * 0.13
        size = int(room * min(0.42, 1.4 / max(1, len(state))) + 1.5)
        if size >= 8:
            lettering(state, size).draw(pen, x, y, ink)

    def notes(self, visible: Ids | None) -> list[str]:
        if not self.rounds or visible is None:
            return []
        count, deepest = len(self.rounds), max(self.rounds.values())
        outside = int((~np.isin(np.fromiter(self.rounds, np.uint64), visible)).sum())
        return [
            f"The query (ringed) touched {count} {'vertex' if count == 1 else 'vertices'}"
            + (f", {outside} of them outside this picture," if outside else "")
            + f" and went back {deepest} round{'s' * (deepest != 1)}, to t-{deepest}.",
            "All else is faded.",
        ]


def marks_of(
    obj: BaseObject, palette: Palette, around: Any, touched: Iterable[Any] | None
) -> Marks:
    graph = obj.model.graph
    center = [] if around is None else [graph.id_of(around)]
    if touched is None:
        return Marks(palette, center, {})
    queried = listed(touched, "touched")
    if not queried:
        raise InvalidInputError("touched is empty: name the vertices of a query, as in [(0, 0)]")
    if not issubclass(METHODS[obj.method], BackwardEngine):
        traced = [repr(m.name) for m in methods_for(obj.model) if issubclass(m, BackwardEngine)]
        raise InvalidInputError(
            f"method {obj.method!r} evaluates whole regions, so no query has a trace to show: "
            "leave out touched"
            + f", or use method {' or '.join(traced)} where it admits the model"
            * bool(traced)
        )
    trace = (obj if isinstance(obj, RandomObject) else fresh_copy(obj)).touched(queried)
    obj.sample(queried)  # before the rest, since the order can matter
    rounds = {graph.id_of(vertex): deepest for vertex, deepest in trace.items()}
    return Marks(palette, center + graph.ids(queried).tolist(), rounds)


def fresh_copy(obj: Any) -> RandomObject:
    """An object of the same description, in this process, that has revealed nothing."""
    return RandomObject(obj.model, obj.seed, obj.method, obj.description.pins)


def check_size(width: float, height: float) -> None:
    if width * height > MAX_PIXELS:
        raise LimitError(
            f"the picture would have {width:.0f} x {height:.0f} pixels and the limit is "
            f"{MAX_PIXELS} in all: show less, or with a smaller cell"
        )
