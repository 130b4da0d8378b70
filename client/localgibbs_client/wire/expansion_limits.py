"""Refuse descriptions that are small as bytes but huge in memory, or slow to check.

A description may cost a fixed amount, or a fixed multiple of the entries that it spells out.
Stored descriptions pass through here too, so these limits may rise but never fall.
"""

from itertools import islice

from localgibbs_client.description import Description
from localgibbs_client.errors import LimitError
from localgibbs_client.graphs import BaseGraph, Lattice, RandomRegular

MAX_GROWTH = 64
FREE_TABLE_ENTRIES = 2**24
FREE_LOOKUP_STEPS = 2**22
MAX_LAYERS = 8
MAX_NESTING = 48  # with the layers' own messages, this stays within protobuf's 100 levels


def check_potts_tables(couplings: int, q: int) -> None:
    """Each coupling becomes a table of q x q weights."""
    if q * q > MAX_GROWTH and couplings * q * q > FREE_TABLE_ENTRIES:
        raise LimitError(
            f"{couplings} couplings at q={q} grow to {couplings * q * q} weights, and a "
            f"server takes {FREE_TABLE_ENTRIES}: use fewer states, or one coupling for most edges"
        )


def check_joined_pairs(pairs: int, entries: int) -> None:
    """A scope becomes an edge for each two of its variables, even if they have one state each."""
    if pairs > max(FREE_TABLE_ENTRIES, entries):
        raise LimitError(
            f"the scopes join {pairs} pairs of variables, and a server takes "
            f"{max(FREE_TABLE_ENTRIES, entries)}: leave variables with one state out of them"
        )


def check_lookups(graph: BaseGraph, entries: int, name: str) -> None:
    """On an implicit graph, checking an entry means computing all neighbors of its vertex."""
    if not isinstance(graph, Lattice | RandomRegular):
        return
    steps = (
        graph.degree if isinstance(graph, RandomRegular) else 2 * graph.ndim * len(graph.directions)
    )
    if steps > MAX_GROWTH and entries * steps > FREE_LOOKUP_STEPS:
        raise LimitError(
            f"{entries} {name} are too slow to check on {graph!r}: "
            f"a server takes at most {FREE_LOOKUP_STEPS // steps} there"
        )


def check_layers(description: Description) -> None:
    layers = list(islice(description.layers(), MAX_LAYERS + 1))
    depths = (max((s._depth for s in each.sources), default=0) for each in (description, *layers))
    if len(layers) > MAX_LAYERS or sum(depths) > MAX_NESTING:
        raise LimitError(
            f"a server takes {MAX_LAYERS} layers, whose sources are nested {MAX_NESTING} deep in "
            "all: save a lower layer as an array"
        )
