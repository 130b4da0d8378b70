"""The order in which "auto" tries the methods. It is a format: see docs/formats/auto.md."""

from collections.abc import Iterator

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.methods.ancestral.engine import Ancestral
from localgibbs.methods.backward.lookahead.engine import Lookahead
from localgibbs.methods.backward.rejection.engine import Rejection
from localgibbs.methods.backward.stateful.engine import Adaptive
from localgibbs.methods.branching import Branching
from localgibbs.methods.colorings import fewest_colors
from localgibbs.methods.elimination.engine import Elimination
from localgibbs.methods.engine import Engine
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.checkerboard.engine import Checkerboard
from localgibbs.methods.forward.first_fit.engine import FirstFit
from localgibbs.methods.forward.heat_bath import HeatBath
from localgibbs.methods.forward.monotone.engine import Monotone
from localgibbs.methods.forward.race.engine import Race
from localgibbs.methods.forward.random_cluster import RandomCluster
from localgibbs_client.description import Description
from localgibbs_client.errors import InvalidInputError, NotAdmittedError
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import Assignment

_FOR_SOURCES = (HeatBath, RandomCluster, Monotone, Race, FirstFit, Checkerboard)


def candidates(description: Description, budget: Budget) -> Iterator[type[Engine]]:
    """The first of these that admits the description is its method."""
    model = compile_model(description.model)
    if model.is_heights:
        yield from [Monotone] if description.sources else [Monotone, Elimination]
        return
    if description.sources:
        yield from (engine for engine in _FOR_SOURCES if engine.applies_to(model))
        return
    impossible = None
    try:
        if first := _first_choice(model, description.pins):
            yield from _on_vector_path(model, first)
            yield first
    except InvalidInputError as error:
        impossible = error  # or extreme weights looked like zeros, which elimination can tell
    if Elimination.suits_auto(description, budget):
        yield Elimination
        return  # a server's lower limit on tables must not lead to other values
    if impossible:
        raise impossible
    if Race.is_quick(description, budget):
        yield Race
    if by_clusters := RandomCluster.suits_auto(description):
        yield RandomCluster
    for engine in (FirstFit, Checkerboard, Race):
        if engine.applies_to(model):
            yield engine
    yield Elimination
    later: list[type[Engine]] = [Ancestral, Monotone]
    later += [RandomCluster] * (description.pins.differ and not by_clusters)
    later = [engine for engine in later if engine.applies_to(model)]
    if later and Elimination.refuses_everywhere(description, budget):
        yield from later


def _on_vector_path(model: CompiledModel, usual: type[Engine]) -> Iterator[type[Engine]]:
    """Backward methods have vector code only for the lattices that go by parity."""
    graph = model.graph
    if isinstance(graph, Lattice) and not graph.by_parity and suits_boxes(graph):
        if usual is Rejection and HeatBath.applies_to(model):
            yield HeatBath
        elif model.is_coloring and not len(model.lists):
            degree = graph.max_degree
            if degree <= 8 if model.q <= 32 else degree * (degree + 1) // 2 < model.q <= 256:
                yield FirstFit


def _first_choice(model: CompiledModel, pins: Assignment) -> type[Engine] | None:
    if model.is_coloring:
        colors, degree = fewest_colors(model, pins)[0], model.graph.max_degree
        if colors >= Lookahead.least_q(degree):
            return Lookahead
        return Adaptive if colors >= Adaptive.least_q(degree) else None
    if not model.is_spin_system:
        return None
    try:
        local = model.derived(Branching).estimate < 1
    except NotAdmittedError:
        return None
    return Rejection if local or not HeatBath.applies_to(model) else HeatBath
