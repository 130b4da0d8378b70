"""Refuse pins and evidence that the model gives probability zero."""

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.elimination.memory import MEMORY
from localgibbs.methods.elimination.plan import make_plan
from localgibbs.methods.possible_states import Fixed, SupportSearch, constraints_of
from localgibbs.methods.subgraphs import edges_among
from localgibbs_client.checks import Ids
from localgibbs_client.errors import ImpossibleError, NotAdmittedError
from localgibbs_client.models import Assignment

_SMALL_GRAPH = 2**12
_SMALL_WORK = 2**22
_LARGE_WORK = 2**27
_LARGEST_TABLE = 2**22
_SHORT_SEARCH = 256
_SLOPE_VERTICES = 2**19


def check_pins(
    model: CompiledModel, pins: Assignment, ids: Ids | None = None, interrupt: Interrupt = None
) -> int | None:
    """Check the pins at `ids`, or all, against the model and the other pins.

    This is as hard as any constraint problem, so a check can run out of steps. It then returns
    the id of a pin that is neither known to be possible nor to be impossible.
    """
    checked = (pins.ids if ids is None else ids).tolist()
    if not checked or not constraints_of(model).has_zeros:
        return None
    states = dict(zip(pins.ids.tolist(), pins.states.tolist(), strict=True))
    if pins.mask is None and model.max_step and _slopes_join(model, states, interrupt):
        return None
    if pins.mask is not None:
        near = {other for vertex in checked for other, _, _ in model.topology.around(vertex)}
        states |= {v: state for v in near if (state := pins.state_of(v)) is not None}
    _check_neighborhoods(model, states, checked, interrupt)
    if constraints_of(model).is_loose:
        return None
    small = model.graph.num_vertices <= _SMALL_GRAPH
    if small and _is_summed_out(model, pins, _SMALL_WORK, interrupt):
        return None
    search, undecided = SupportSearch(model, pins, interrupt), None
    for vertex in checked:
        allowed = search.allows(vertex, states[vertex], _SHORT_SEARCH)
        if allowed is None and undecided is None:
            if _is_summed_out(model, pins, _LARGE_WORK, interrupt):
                return None
            allowed = search.allows(vertex, states[vertex])
            undecided = vertex if allowed is None else None
        if allowed is False:
            raise ImpossibleError(
                f"vertex {model.graph.name_of(vertex)} is fixed to {states[vertex]}, which the "
                "constraints and other fixed vertices give probability zero: free one of them"
            )
    return undecided


def _slopes_join(model: CompiledModel, states: dict[int, int], interrupt: Interrupt) -> bool:
    """Walk down from the pins as steeply as allowed, and raise on passing above a lower pin.

    If that never happens, all pins can be joined. False means that the walk grew too long.
    """
    step, lowest, name = model.max_step or 1, min(states.values()), model.graph.name_of
    waiting: list[list[tuple[int, int]]] = [[] for _ in range(model.q)]
    for vertex, state in states.items():
        waiting[state].append((vertex, vertex))
    reached = set(states)
    for level in range(model.q - 1, lowest + step, -1):
        for vertex, pin in waiting[level]:
            if interrupt is not None:
                interrupt()
            for other, _, _ in model.topology.around(vertex):
                if states.get(other, level) < level - step:
                    edges = (states[pin] - level) // step + 1
                    raise ImpossibleError(
                        f"vertices {name(pin)} and {name(other)} are fixed to {states[pin]} and "
                        f"{states[other]}, a conflict that has probability zero: no slope of at "
                        f"most {step} an edge joins them at distance {edges}, so change or free one"
                    )
                if other not in reached:
                    reached.add(other)
                    waiting[level - step].append((other, pin))
            if len(reached) > _SLOPE_VERTICES + len(states):
                return False
    return True


def check_pinned_edges(model: CompiledModel, pins: Assignment, ids: Ids) -> None:
    """Check many pins at once, but only those at `ids`, and against nothing but each other."""
    if not constraints_of(model).has_zeros:
        return
    inside = np.isin(pins.ids, ids)
    ids, states = pins.ids[inside], pins.states[inside]
    if model.is_coloring:
        edges = edges_among(model.topology, None, ids, Budget())
        fine = states[edges[:, 0]] != states[edges[:, 1]]
        doubted = np.flatnonzero(np.isin(ids, model.lists.ids))
    else:
        edges = edges_among(model.topology, model.places, ids, Budget())
        fields, tables = model.stated_weights().positive()
        ends = states[np.where(edges[:, 2:] % 2, edges[:, 1::-1], edges[:, :2])]
        fine = tables[edges[:, 2] // 2, ends[:, 0], ends[:, 1]]
        doubted = np.flatnonzero(~fields.all(axis=0)[states])
        doubted = doubted[
            ~fields[list(map(model.places.field_row_of, ids[doubted])), states[doubted]]
        ]
    fixed = dict(zip(ids.tolist(), states.tolist(), strict=True))
    for row in [*edges[~fine, 0][:1], *doubted]:
        vertex = int(ids[row])
        if not model.is_coloring or not constraints_of(model).choices(
            vertex, fixed.get, fixed[vertex]
        ):
            raise ImpossibleError(
                f"the pins give vertex {model.graph.name_of(vertex)} state {states[row]}, which "
                "has probability zero there, or beside the pins around it: change or free one"
            )


@MEMORY.scope()
def _is_summed_out(model: CompiledModel, pins: Assignment, work: int, interrupt: Interrupt) -> bool:
    """Settle all pins by elimination, if that takes no more work. It raises if they conflict."""
    if model.sources or pins.mask is not None:
        return False
    budget = Budget(interrupt=interrupt, max_table=_LARGEST_TABLE)
    try:
        plan = make_plan(model, pins, budget, quick=work)
        if plan.work <= work:
            plan.sum_out(budget, keep=False)
    except NotAdmittedError:
        return False
    return plan.work <= work


def _check_neighborhoods(
    model: CompiledModel, states: dict[int, int], checked: list[int], interrupt: Interrupt
) -> None:
    """The conflicts that have one plain cause, at a pin or next to one."""
    constraints, topology = constraints_of(model), model.topology
    free: set[int] = set()
    for vertex in checked:
        if interrupt is not None:
            interrupt()
        around = [other for other, _, _ in topology.around(vertex)]
        if not constraints.choices(vertex, states.get, states[vertex]):
            raise ImpossibleError(_conflict(model, vertex, states, around))
        if not constraints.is_loose:
            free.update(other for other in around if other not in states)
    for vertex in sorted(free):
        if interrupt is not None:
            interrupt()
        if not constraints.choices(vertex, states.get):
            raise ImpossibleError(
                f"the fixed neighbors of vertex {model.graph.name_of(vertex)} leave it no possible "
                "state, so together they have probability zero: free one of them"
            )


def _conflict(model: CompiledModel, vertex: int, states: dict[int, int], around: list[int]) -> str:
    def is_ruled_out(fixed: Fixed) -> bool:
        return not constraints_of(model).choices(vertex, fixed, states[vertex])

    start = f"vertex {model.graph.name_of(vertex)} is fixed to {states[vertex]}, which has"
    if is_ruled_out(lambda _: None):
        if model.is_coloring:
            return f"{start} probability zero: its list lacks that state"
        source = "a factor" if model.is_factor_graph else "one of its tables or its field"
        return f"{start} probability zero: {source} gives weight 0 to that state"
    for other in around:
        if other in states and is_ruled_out({other: states[other]}.get):
            return (
                f"the ends of edge {model.graph.edge_name((vertex, other))} are fixed to "
                f"{states[vertex]} and {states[other]}, a conflict that has probability zero: "
                "change or free one"
            )
    return f"{start} probability zero beside the other fixed vertices of a factor: free one of them"
