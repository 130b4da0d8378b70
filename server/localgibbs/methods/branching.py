"""How costly a spin model is, judged from its weights. `auto` and the pilots start here."""

import math
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.backward.rejection import rule as kernel
from localgibbs.methods.backward.rejection.shares import Shares
from localgibbs_client.checks import Floats, Ids
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph, ImplicitGraph, Lattice

_SUSPECTS = 256
_GLANCE = 2**10  # vertices that are judged before all are


class Branching:
    """What the weights alone say about the cost of a model, whatever its pins.

    Each part is worked out when it is first read. docs/formats/backward.md defines the estimate.
    """

    def __init__(self, model: CompiledModel) -> None:
        self._graph = graph = model.graph
        self._sampler = partial(
            kernel.RejectionSampler, model.topology, model.no_pins, model.derived(Shares)
        )
        self._exceptions = model.exceptions
        self._everywhere = isinstance(graph, Graph) or len(self._exceptions) == graph.num_vertices
        if not model.weights.potts_like:  # a zero may leave a vertex no state
            self._check_states()

    @cached_property
    def estimate(self) -> float:
        """The largest branching estimate of any vertex. Below 1, every query is local."""
        worst = float(self._estimates.max(initial=0))
        if self._everywhere or isinstance(self._graph, Lattice):
            return worst
        degree = self._graph.max_degree
        return max(worst, self._of_stars([(degree, 0), (0, degree)]))

    @cached_property
    def is_local(self) -> bool:
        """Whether the estimate is below 1. A strong vertex among a few settles that at once."""
        if len(self._judged) > _GLANCE:
            few = self._judged[:: len(self._judged) // _GLANCE].copy()
            if self._sampler().estimates(few).max() >= 1:
                return False
        return self.estimate < 1

    @cached_property
    def is_local_at_any_degree(self) -> bool:
        """Whether it also is at lower degrees, and with edges that run both ways."""
        degree = self._graph.max_degree
        counts = {*range(min(degree, 8) + 1), *(degree * part // 8 for part in range(9))}
        stars = [(out, min(into, degree - out)) for out in counts for into in counts]
        return self.is_local and (self._everywhere or self._of_stars(stars) < 1)

    @cached_property
    def suspects(self) -> Ids:
        """Vertices for a pilot: the worst first, and then some of every rank."""
        count = len(self._judged)
        spread = np.arange(_SUSPECTS, count, max(1, count // _SUSPECTS))
        ranks = np.concatenate([np.arange(min(count, _SUSPECTS)), spread])
        return self._judged[_ranked(self._estimates, ranks)]

    @cached_property
    def _judged(self) -> Ids:
        if len(self._exceptions) == self._graph.num_vertices:
            return self._exceptions
        if self._everywhere:
            return np.arange(self._graph.num_vertices, dtype=np.uint64)
        return np.union1d(self._exceptions, _typical_ids(self._graph))

    @cached_property
    def _estimates(self) -> Floats:
        return self._sampler().estimates(self._judged)

    def _of_stars(self, stars: list[tuple[int, int]]) -> float:
        """The worst estimate under the default weights, with so many edges running out and in."""
        sampler = self._sampler()
        estimates = [sampler.estimate_of_star(*star) for star in stars]
        return max(math.inf if math.isnan(each) else each for each in estimates)

    def _check_states(self) -> None:
        stuck = np.isnan(self._estimates)
        if stuck.any():
            raise InvalidInputError(
                f"vertex {self._graph.name_of(self._judged[stuck.argmax()])} has no possible "
                "state: its field and the tables of its edges rule out all of them"
            )


def _typical_ids(graph: BaseGraph) -> Ids:
    """Vertices that stand for the rest of a graph that is not explicit."""
    if isinstance(graph, ImplicitGraph):  # its function may be defined on any few ids
        return np.zeros(0, dtype=np.uint64)
    ids = {graph.num_vertices * step // 16 for step in range(16)} | {graph.num_vertices - 1}
    if isinstance(graph, Lattice):
        center = graph.id_of([side // 2 for side in graph.shape])
        first = center - center % graph.cell_size
        ids |= {*range(first, first + graph.cell_size), *graph.neighbor_ids(center)}
    return np.array(sorted(ids), dtype=np.uint64)


def _ranked(estimates: Floats, ranks: NDArray[np.intp]) -> NDArray[np.intp]:
    """`np.argsort(-estimates, kind="stable")[ranks]`, many times faster on millions."""
    if len(estimates) <= _GLANCE:
        return np.argsort(-estimates, kind="stable")[ranks]
    # Numbers that are not negative sort as their bits do. So group them by the highest 16 bits that
    # differ, and sort only the groups that hold a wanted rank.
    bits = estimates.view(np.uint64)
    greatest, least = bits.max(), bits.min()
    if greatest == least:
        return ranks
    shift = max(0, int(greatest - least).bit_length() - 16)
    leads = (greatest - bits).view(np.int64)
    if not shift:
        return np.argsort(leads.astype(np.uint16), kind="stable")[ranks]
    leads >>= shift
    counts = np.bincount(leads)
    ends = counts.cumsum()
    wanted = ends.searchsorted(ranks, "right")
    within = ranks - (ends - counts)[wanted]
    is_wanted = np.zeros(len(counts), np.bool_)
    is_wanted[wanted] = True
    rows = np.flatnonzero(is_wanted.take(leads, mode="clip"))
    order = rows[leads[rows].astype(np.uint16).argsort(kind="stable")]
    starts = (counts * is_wanted).cumsum() - counts
    found = np.empty_like(ranks)
    for lead in np.unique(wanted).tolist():
        group, here = order[starts[lead] : starts[lead] + counts[lead]], wanted == lead
        found[here] = group[_ranked(estimates[group], within[here])]
    return found
