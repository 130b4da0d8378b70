"""A few values of one's own, laid over a source."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from localgibbs_client.checks import Floats, integer, listed, mapping, shown
from localgibbs_client.errors import InvalidInputError, UnknownVertexError
from localgibbs_client.graphs import Box
from localgibbs_client.sources.base import Bounds, Source, as_source, value_of
from localgibbs_client.sources.domain import Domain, Point


class Overlay(Source):
    """A source or a default, with other values at some sites or edges.

    Parameters
    ----------
    base : Source, float or sequence of float
        What holds everywhere else.
    values : dict
        {site: value}, or for a coupling {(site, neighbor): value}. A table runs as its key does.

    Raises
    ------
    InvalidInputError
        If the keys are not all sites or all edges, or the values differ in shape.

    Examples
    --------
    >>> import localgibbs as lg
    >>> lg.Overlay(0.5, {(-1,): 3}).window(lg.Lattice(9), (-2,), (3,))
    array([0.5, 3. , 0.5])
    """

    def __init__(self, base: Any, values: Any) -> None:
        super().__init__(as_source(base, "the base of an Overlay"))
        values = mapping(values, "values", "{site: value}")
        self.keys = tuple(map(_ends, values))
        """For each value, its site alone or the two ends of its edge. @private"""
        rows = [
            value_of(row, f"the value for {shown(key)}", forbids=True)
            for key, row in values.items()
        ]
        if len({(row.shape, np.shape(key)) for key, row in zip(self.keys, rows, strict=True)}) > 1:
            raise InvalidInputError("the keys of an Overlay must be alike, and so must its values")
        self.values = np.array(rows)
        self._placed: dict[Domain, tuple[Any, Floats]] = {}

    def __repr__(self) -> str:
        return f"Overlay({self.parts[0]!r}, <{len(self.keys)} values>)"

    @property
    def bounds(self) -> Bounds:
        low, high = self.parts[0].bounds
        if not self.keys:
            return low, high
        return np.minimum(low, self.values.min(axis=0)), np.maximum(high, self.values.max(axis=0))

    @property
    def choices(self) -> Floats | None:
        below = self.parts[0].choices
        return below if below is None or not self.keys else np.concatenate([below, self.values])

    def _read(self, domain: Domain, box: Box) -> Floats:
        numbers = self.parts[0]._read(domain, box)
        if not self.keys:
            return numbers
        value = self.values.shape[1:]
        if numbers.shape[domain.leading :] != value:
            raise InvalidInputError(
                f"{self!r} has values of shape {value} over ones of shape "
                f"{numbers.shape[domain.leading :]}"
            )
        if domain not in self._placed:
            where, what = zip(*self._places(domain), strict=True)
            self._placed[domain] = np.array(where, np.uint64), np.array(what)
        places, rows = self._placed[domain]
        # A site before the box wraps around to a large offset.
        offsets = places - np.array([0, *box.origin], np.uint64)
        inside = (offsets < np.array([domain.layers, *box.shape], np.uint64)).all(axis=1)
        if inside.any():
            numbers = np.array(np.broadcast_to(numbers, (domain.layers, *box.shape, *value)))
            numbers[tuple(offsets[inside].T)] = rows[inside]
        return numbers

    def _places(self, domain: Domain) -> Iterator[tuple[Point, Floats]]:
        """Each value's direction and site, and the value as that direction sees it."""
        for key, row in zip(self.keys, self.values, strict=True):
            if len(key) != 1 + bool(domain.directions):
                wanted = "a pair of sites" if domain.directions else "a site"
                raise InvalidInputError(
                    f"each key of {self!r} must be {wanted} here, not {shown(key)}"
                )
            ends = [_wrapped(domain, end) for end in key]
            if None in ends:
                raise UnknownVertexError(
                    f"{self!r} names {shown(key)}, which is outside the lattice"
                )
            found = [((0, *ends[0]), row)] * (not domain.directions) + [  # type: ignore[misc]
                ((layer, *start), value)  # type: ignore[misc]
                for start, end, value in ((ends[0], ends[-1], row), (ends[-1], ends[0], row.T))
                for layer, step in enumerate(domain.directions)
                if not domain.starts or start[-1] == domain.starts[layer]  # type: ignore[index]
                if _wrapped(domain, tuple(map(int.__add__, start, step))) == end  # type: ignore[arg-type]
            ]
            if not found:
                raise InvalidInputError(f"{self!r} names {shown(key)}, which is not an edge")
            yield from found


def _ends(key: Any) -> tuple[Point, ...]:
    parts = [key] if isinstance(key, int | np.integer) else listed(key, "a key of an Overlay")
    ends = parts if parts and not isinstance(parts[0], int | np.integer) else [parts]
    return tuple(tuple(integer(x, "a coordinate") for x in listed(end, "a site")) for end in ends)


def _wrapped(domain: Domain, site: Point) -> Point | None:
    sides = list(zip(site, domain.shape, domain.periodic, strict=False))
    if len(site) != len(domain.shape) or not all(
        wraps or 0 <= x < side for x, side, wraps in sides
    ):
        return None
    return tuple(x % side for x, side, _ in sides)
