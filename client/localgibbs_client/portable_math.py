"""The transcendental functions that an object's values depend on.

C libraries and numpy's vector paths round them differently. These versions use only operations
that IEEE 754 defines to the last bit, so every machine derives the same weights.
"""

import numpy as np

from localgibbs_client.checks import Floats

# ln 2 in two parts. The first has 32 significant bits, so its multiples below are exact.
_LN2_HIGH = float.fromhex("0x1.62e42feep-1")
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_TERMS = 14
_FLOOR = -700.0  # keeps a positive weight positive


def exp_nonpositive(x: Floats) -> Floats:
    """exp(max(x, -700)) for x <= 0, to about one unit in the last place."""
    x = np.maximum(x, _FLOOR)
    halvings = np.rint(x / _LN2_HIGH)
    rest = (x - halvings * _LN2_HIGH) - halvings * _LN2_LOW
    series = np.ones_like(rest)
    for term in range(_TERMS, 0, -1):
        series = 1.0 + series * rest / term
    result: Floats = np.ldexp(series, halvings.astype(np.int32))
    return result


def log_nonnegative(x: Floats) -> Floats:
    """ln x for finite x >= 0, to about one unit in the last place. ln 0 is -inf."""
    mantissa, doublings = np.frexp(x)
    small = mantissa < 0.75
    excess, doublings = np.where(small, 2 * mantissa, mantissa) - 1.0, doublings - small
    # ln(1 + f) = 2 atanh(s) = f - s (f - 2 s² (1/3 + s²/5 + ...)), where s = f / (2 + f).
    ratio = excess / (2.0 + excess)
    square = ratio * ratio
    series = np.zeros_like(square)
    for term in range(_TERMS, 0, -1):
        series = (series + 2.0 / (2 * term + 1)) * square
    rest = excess - (ratio * (excess - series) - doublings * _LN2_LOW)
    return np.where(x > 0, doublings * _LN2_HIGH + rest, -np.inf)
