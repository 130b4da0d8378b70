"""Which sites of a lattice are joined: offsets, disks, cells, and the table of names."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from localgibbs_client.checks import integer, listed, shown
from localgibbs_client.errors import InvalidInputError, LimitError

MAX_AXES, MAX_MOVE, MAX_DEGREE, MAX_SITES = 4, 16, 1024, 64

Offset = tuple[int, ...]
Bond = tuple[int, int, Offset]
Points = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, repr=False)
class Disk:
    """What `disk` returns."""

    radius: float

    def __repr__(self) -> str:
        return f"disk({self.radius!r})".replace(".0)", ")")

    def offsets(self, dimensions: int) -> tuple[Offset, ...]:
        """One of each ± pair: the shortest first, and then in falling order."""
        moves = np.arange(int(self.radius), -int(self.radius) - 1, -1)
        points = np.stack(np.meshgrid(*[moves] * dimensions, indexing="ij"), -1)
        points = points.reshape(-1, dimensions)[: len(moves) ** dimensions // 2]
        lengths = np.sqrt((points * points).sum(axis=1))
        order = np.argsort(lengths, kind="stable")[: np.count_nonzero(lengths <= self.radius)]
        _check_degree(2 * len(order))
        return tuple(map(tuple, points[order].tolist()))


def disk(radius: float) -> Disk:
    """The neighborhood of a `Lattice` that joins all sites at most `radius` apart.

    Parameters
    ----------
    radius : float
        From 1 to 16. In three or four dimensions the disk is a ball.

    Returns
    -------
    Disk
        To be given as `neighborhood`.

    Raises
    ------
    InvalidInputError
        If the radius is no such number.

    Examples
    --------
    >>> import localgibbs as lg
    >>> lg.Lattice((2**32, 2**32), neighborhood=lg.disk(3)).max_degree
    28
    """
    if isinstance(radius, bool) or not isinstance(radius, Real) or not 1 <= radius <= MAX_MOVE:
        raise InvalidInputError(f"a disk's radius is from 1 to {MAX_MOVE}, not {shown(radius)}")
    return Disk(float(radius))


@dataclass(frozen=True, init=False, repr=False)
class Cell:
    """Sites and bonds that a `Lattice` repeats. Site k of the cell at (x, y) is vertex (x, y, k).

    Parameters
    ----------
    positions : sequence of points
        Where each of up to 64 sites lies, in steps along the axes. Only pictures use them.
    bonds : sequence of (site, other site, offset)
        Each joins a site to another in the cell at that offset. Give each bond one way only.
    basis : sequence of vectors, optional
        The true step along each axis, for pictures. By default they are square.

    Attributes
    ----------
    positions, bonds, basis : tuple
        The same, as tuples.

    Raises
    ------
    InvalidInputError
        If a bond is repeated, joins a site to itself or names a site that the cell lacks.
    LimitError
        If a site would have more than 1,024 neighbors.

    Examples
    --------
    >>> import localgibbs as lg
    >>> ladder = lg.Cell([(0,), (0.5,)], [(0, 1, (0,)), (0, 0, (1,)), (1, 1, (1,))])
    >>> lg.Lattice(100, neighborhood=ladder).neighbors((5, 0))
    [(5, 1), (4, 0), (6, 0)]
    """

    positions: Points
    bonds: tuple[Bond, ...]
    basis: Points

    def __init__(self, positions: Iterable[Any], bonds: Iterable[Any], basis: Any = None) -> None:
        places = _points(positions, "a cell's positions")
        sites, dimensions = len(places), len(places[0])
        integer(sites, "the number of a cell's sites", 1, MAX_SITES)
        steps = _points(np.eye(dimensions) if basis is None else basis, "a cell's basis")
        if np.shape(steps) != (dimensions,) * 2 or np.linalg.matrix_rank(steps) < dimensions:
            raise InvalidInputError(
                f"a cell's basis must be {dimensions} independent vectors of {dimensions} "
                f"numbers, not {shown(basis)}"
            )
        checked = _bonds(listed(bonds, "a cell's bonds"), sites, dimensions, "bond")
        vars(self).update(positions=places, bonds=checked, basis=steps)

    def __repr__(self) -> str:
        square = np.array_equal(self.basis, np.eye(len(self.basis)))
        return f"Cell({self.positions}, {self.bonds}{f', basis={self.basis}' * (not square)})"


def _points(given: Any, name: str) -> Points:
    try:
        points = np.array(listed(given, name), np.float64)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise InvalidInputError(
            f"{name} must be points with equally many finite coordinates, not {shown(given)}"
        )
    _check_dimensions(points.shape[1])
    return tuple(map(tuple, points.tolist()))


def _bonds(given: list[Any], sites: int, dimensions: int, kind: str) -> tuple[Bond, ...]:
    """Offsets are checked as the bonds of one site."""
    found: dict[Bond, str] = {}
    degrees: Counter[int] = Counter()
    for each in given:
        name = f"{kind} {shown(each)}"
        parts = listed(each, "a bond") if kind == "bond" else [0, 0, each]
        if len(parts) != 3:
            raise InvalidInputError(f"{name} must be (site, other site, offset)")
        site, other = (integer(end, f"a site of {name}", 0, sites - 1) for end in parts[:2])
        moves = [parts[2]] if isinstance(parts[2], int | np.integer) else listed(parts[2], name)
        offset = tuple(integer(x, f"a move of {name}", -MAX_MOVE, MAX_MOVE) for x in moves)
        if len(offset) != dimensions:
            raise InvalidInputError(f"{name} must have {dimensions} moves, one for each axis")
        if site == other and not any(offset):
            raise InvalidInputError(f"{name} joins a site to itself, as it is zero: leave it out")
        bond, reverse = (site, other, offset), (other, site, tuple(-x for x in offset))
        if earlier := found.get(bond) or found.get(reverse):
            raise InvalidInputError(
                f"{name} repeats {earlier}: each joins both ways, so give only one of them"
            )
        found[bond] = name
        degrees.update((site, other))
        _check_degree(max(degrees[site], degrees[other]))
    if not found:
        raise InvalidInputError(f"a neighborhood needs at least one {kind}")
    return tuple(found)


def _check_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise LimitError(
            f"a lattice's site has at most {MAX_DEGREE} neighbors, and this neighborhood has "
            f"{degree} or more: use fewer offsets or a smaller radius"
        )


def _check_dimensions(count: int) -> None:
    if count > MAX_AXES:
        raise InvalidInputError(
            f"offsets, disks and cells need 1 to {MAX_AXES} dimensions, not {count}"
        )


class Pattern(NamedTuple):
    """What a neighborhood comes to in a given number of dimensions."""

    offsets: tuple[Offset, ...] = ()
    cell: Cell | None = None
    basis: Points | None = None
    """Of offsets, if it is not square."""
    by_parity: bool = False
    """Whether a round goes by the parity of the coordinate sum, and every axis has its edges."""
    even_only: tuple[int, ...] = ()
    """The offsets whose edges start only at sites whose coordinates have an even sum."""


_X, _Y, _O = (1, 0), (0, 1), (0, 0)
_AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_CORNER_AND_SIDES = ((0, 0), (0.5, 0), (0, 0.5))
_LIEB = ((0, 1, _O), (0, 2, _O), (1, 0, _X), (2, 0, _Y))
_KAGOME = (*_LIEB, (1, 2, _O), (1, 2, (1, -1)))
_DIAMOND = ((1, 0, (0, 0, 0)), *((1, 0, axis) for axis in _AXES))
_SLANTED = ((math.sqrt(0.75), 0.5), (0.0, 1.0))
_FACES = ((0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0))
_CENTERS = ((-0.5, 0.5, 0.5), (0.5, -0.5, 0.5), (0.5, 0.5, -0.5))

_NAMED = {  # by name and dimensions; "square" has any number
    ("triangular", 2): Pattern((_X, _Y, (1, 1)), by_parity=True),
    ("hexagonal", 2): Pattern((_X, _Y), by_parity=True, even_only=(0,)),
    ("king", 2): Pattern((_X, _Y, (1, 1), (1, -1)), by_parity=True),
    ("king", 3): Pattern(disk(1.8).offsets(3)),
    ("kagome", 2): Pattern(cell=Cell(_CORNER_AND_SIDES, _KAGOME, _SLANTED)),
    ("lieb", 2): Pattern(cell=Cell(_CORNER_AND_SIDES, _LIEB)),
    ("diamond", 3): Pattern(cell=Cell([(0, 0, 0), (0.25, 0.25, 0.25)], _DIAMOND, _FACES)),
    ("bcc", 3): Pattern((*_AXES, (1, 1, 1)), basis=_CENTERS),
    ("fcc", 3): Pattern((*_AXES, (1, -1, 0), (1, 0, -1), (0, 1, -1)), basis=_FACES),
}
NEIGHBORHOODS = ("square", *dict.fromkeys(name for name, _ in _NAMED))

Neighborhood = str | Disk | Cell | tuple[Offset, ...]


def resolved(given: str | Disk | Cell | Sequence[Any], axes: int) -> tuple[Neighborhood, Pattern]:
    """A neighborhood as a lattice keeps it, and its pattern."""
    if isinstance(given, str):
        return given, _named(given, axes)
    if isinstance(given, Cell):
        if len(given.basis) != axes:
            raise InvalidInputError(
                f"the cell has {len(given.basis)} dimensions, but the lattice's shape has {axes}"
            )
        return given, Pattern(cell=given)
    _check_dimensions(axes)
    if isinstance(given, Disk):
        offsets = given.offsets(axes)
    else:
        each = listed(given, "a neighborhood that is no name, disk or Cell")
        given = offsets = tuple(bond[2] for bond in _bonds(each, 1, axes, "offset"))
    # The same edges in the same order are the same lattice, so they give the same values.
    for name in ("square", *["triangular", "king"] * (axes == 2)):
        if (pattern := _named(name, axes)).offsets == offsets:
            return name, pattern
    return given, Pattern(offsets)


def _named(name: str, axes: int) -> Pattern:
    if name == "square":
        return Pattern(tuple(map(tuple, np.eye(axes, dtype=int).tolist())), by_parity=True)
    if name not in NEIGHBORHOODS:
        raise InvalidInputError(
            f"unknown neighborhood {shown(name)}: choose from {', '.join(NEIGHBORHOODS)}, "
            "or give offsets, a disk or a Cell"
        )
    if (name, axes) not in _NAMED:
        counts = " or ".join(str(count) for each, count in _NAMED if each == name)
        raise InvalidInputError(f"a {name} lattice has {counts} dimensions, not {axes}")
    return _NAMED[name, axes]
