"""How close `method="fastest"` comes to the best stateless method by name."""

import math
import time
from collections.abc import Callable, Iterator

import networkx as nx
import numpy as np

import localgibbs as lg
from benchmarks.harness import TORUS, Figure
from localgibbs.methods import methods_for


class TooSlowError(Exception):
    pass


def grid(side: int, neighborhood: str = "square") -> lg.Lattice:
    return lg.Lattice((side, side), neighborhood=neighborhood)


def network() -> lg.Graph:
    return lg.Graph.from_networkx(nx.random_regular_graph(4, 4000, seed=1))


def tree() -> lg.Graph:
    return lg.Graph.from_networkx(nx.balanced_tree(2, 10))


def factor_chain() -> lg.Model:
    tables = np.random.default_rng(0).uniform(1, 2, (500, 2, 2, 2))
    return lg.FactorGraph([2] * 502, [((v, v + 1, v + 2), t) for v, t in enumerate(tables)])


CUBE, HUGE = lg.Lattice((2**20,) * 3), lg.RandomRegular(2**60, 3, seed=1)
HILLS = 3.5 + 4 * lg.Landscape(size=128, octaves=4, seed=1)
MODELS: dict[str, Callable[[], lg.Model]] = {
    **{f"plane, {q} colors": lambda q=q: lg.Coloring(TORUS, q) for q in (8, 10, 16, 24, 64, 260)},
    "king, 30 colors": lambda: lg.Coloring(grid(2**32, "king"), 30),
    "6² torus, 5 colors": lambda: lg.Coloring(grid(6), 5),
    "network, 14 colors": lambda: lg.Coloring(network(), 14),
    "network, 40 colors": lambda: lg.Coloring(network(), 40),
    "tree, 6 colors": lambda: lg.Coloring(tree(), 6),
    "huge graph, 24 colors": lambda: lg.Coloring(HUGE, 24),
    **{f"plane, Ising {k}": lambda k=k: lg.Ising(TORUS, k) for k in (0.03, 0.1, 0.3, 0.42)},
    **{
        f"{side}² torus, Ising {k}": lambda side=side, k=k: lg.Ising(grid(side), k)
        for side, k in [(4, 0.44), (8, 0.44), (16, 0.2), (16, 0.48), (32, 0.4407), (64, 0.4407)]
    },
    "cubic, Ising 0.15": lambda: lg.Ising(CUBE, 0.15),
    "network, Ising 0.1": lambda: lg.Ising(network(), 0.1),
    "network, Ising 0.33": lambda: lg.Ising(network(), 0.33),
    "tree, Ising 0.8": lambda: lg.Ising(tree(), 0.8),
    "huge graph, Ising 0.05": lambda: lg.Ising(HUGE, 0.05),
    "huge graph, Ising 0.25": lambda: lg.Ising(HUGE, 0.25),
    **{f"plane, Potts {k}": lambda k=k: lg.Potts(TORUS, 3, k) for k in (0.05, 0.4, 0.8)},
    "plane, 16-state Potts 0.5": lambda: lg.Potts(TORUS, 16, 0.5),
    "32² torus, Potts 1.0": lambda: lg.Potts(grid(32), 3, 1.0),
    "network, Potts 0.3": lambda: lg.Potts(network(), 3, 0.3),
    **{f"plane, hard-core {x}": lambda x=x: lg.HardCore(TORUS, x) for x in (0.05, 1.5)},
    "plane, spin glass": lambda: lg.Ising(TORUS, lg.Disorder([-0.25, 0.25], seed=1)),
    "plane, heights": lambda: lg.Heights(TORUS, 8, 0.3, max_step=1, target=HILLS, pull=0.3),
    "chain of factors": factor_chain,
}


def measure(model: lg.Model, method: str, patience: float) -> tuple[str, float, float]:
    """The method, and the seconds for creating an object and for a query of about 2^15 states."""
    graph, deadline = model.graph, math.inf

    def stop_if_late(done: int, expected: int) -> None:
        if time.process_time() > deadline:
            raise TooSlowError

    start, queries = time.process_time(), []
    try:
        obj = lg.RandomObject(model, 0, method, threads=1, progress=stop_if_late)
        created = time.process_time() - start
        for first in range(0, 3 * 2**20, 2**20):
            start = time.process_time()
            deadline = start + patience
            if graph.num_vertices <= 2**15:
                obj.draw(graph.vertices, 2**15 // graph.num_vertices, first)
            elif isinstance(graph, lg.Lattice):
                obj.window(
                    (first // 4,) * graph.ndim, (round(2 ** (15 / graph.ndim)),) * graph.ndim
                )
            else:
                obj.sample(range(first, first + 2**10))
            queries.append(time.process_time() - start)
    except (lg.NotAdmittedError, TooSlowError):
        return method, math.inf, math.inf
    return obj.method, created, min(queries)


def run(quick: bool) -> Iterator[Figure]:
    for name, build in list(MODELS.items())[:: 20 if quick else 1]:
        chosen, choosing, ours = measure(build(), "fastest", math.inf)
        rivals = [each.name for each in methods_for(build()) if not each.stateful]
        patience = dict.fromkeys(rivals, 2 * ours + 0.1) | {chosen: math.inf}
        times = {each: measure(build(), each, patience[each])[1:] for each in rivals}
        best = min(times, key=lambda each: times[each][1])
        detail = f"`{chosen}`" + f", where `{best}` is best" * (best != chosen)
        yield Figure(name, times[chosen][1] / times[best][1], "x the best", 2, detail=detail)
        yield Figure(f"{name}: choosing", max(0, choosing - times[chosen][0]), "s", at_most=0.3)
