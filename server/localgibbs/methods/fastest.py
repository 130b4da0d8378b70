"""The order in which "fastest" tries the stateless methods. It is no format, and may change."""

from collections.abc import Iterator

from localgibbs.budget import Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods import auto
from localgibbs.methods.branching import Branching
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.engine import Engine
from localgibbs.methods.forward.race.engine import Race
from localgibbs.methods.forward.random_cluster import faster_method
from localgibbs.methods.table import METHODS, methods_for
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError

_SUMMED_AT_ONCE = 2**16  # vertices; with more, a local method answers before the sum is done
_FEW_CHECKS = 0.25  # the branching up to which rejection keeps up with heat-bath's sweeps


def candidates(description: Description, budget: Budget) -> Iterator[type[Engine]]:
    """The first of these that admits the description is likely to answer soonest."""
    model = compile_model(description.model)
    if description.sources or model.is_heights:
        yield from auto.candidates(description, budget)
        return
    left = {each.name for each in methods_for(description.model) if not each.stateful}
    for name in _by_speed(description, budget):
        if name in left:
            left.remove(name)
            yield METHODS[name]


def _by_speed(description: Description, budget: Budget) -> Iterator[str]:
    """Each step is worked out only once those before it have been refused."""
    model = compile_model(description.model)
    yield from ("ancestral", "lookahead")
    try:
        branching = model.derived(Branching) if model.is_spin_system else None
        if branching and branching.is_local:
            yield "rejection" if model.q > 2 or branching.estimate < _FEW_CHECKS else "heat-bath"
        of_two = faster_method(model) if branching and model.q == 2 else "heat-bath"
    except (NotAdmittedError, InvalidInputError):  # extreme weights, which only a sum can take
        yield "elimination"
        return
    small = model.graph.num_vertices <= _SUMMED_AT_ONCE
    if small and Elimination.suits_auto(description, budget):
        yield "elimination"
    yield from ("first-fit", "checkerboard", of_two, "heat-bath")
    if not small and Elimination.suits_auto(description, budget):
        yield "elimination"
    if model.q > 2:
        yield "monotone"
    if 2 < model.q <= 4 and Race.is_quick(description, budget):
        yield "race"
    yield from ("random-cluster", "race", "monotone", "elimination", "rejection")
