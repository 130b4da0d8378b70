"""Whether a model with sources is a ferromagnet, from the bounds of its sources alone."""

import numpy as np

from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.engine import UnsuitedError
from localgibbs_client.checks import Floats

_STRONGEST = 20.0  # stands for an infinite bound, which no formula admits either


def strongest_model(model: CompiledModel) -> CompiledModel:
    """A model without sources, with the same signs everywhere and weights at least as strong."""
    values = {}
    for name, source in model.sources.items():
        low, high = source.bounds
        if model.coupling_unit == 1 and name == "field":
            value = _strongest_row(*np.broadcast_arrays(low, high, np.zeros(model.q))[:2])
        else:
            value = _strongest(low, high) if model.coupling_unit else None
        if value is None:
            raise UnsuitedError(
                f"method 'random-cluster' needs a ferromagnet, but {name}={source!r} may favor "
                "different states in different places: declare its range, as in Lazy(data, "
                "bounds=(0, 1)), or use method 'heat-bath' or 'race'"
            )
        values[name] = value
    return model.with_constants(**values)


def _strongest(low: Floats, high: Floats) -> Floats | None:
    return None if low < 0 < high else np.clip(high if low >= 0 else low, -_STRONGEST, _STRONGEST)


def _strongest_row(low: Floats, high: Floats) -> Floats | None:
    """All states but one must have the same constant field, and that one no less."""
    for state in range(len(low)):
        others_low, others_high = np.delete(low, state), np.delete(high, state)
        level = others_high.max()
        if low[state] >= level and (others_low.min() == level or len(low) == 2):
            lead = high[state] - others_low.min()
            return np.where(np.arange(len(low)) == state, min(lead, _STRONGEST), 0.0)
    return None
