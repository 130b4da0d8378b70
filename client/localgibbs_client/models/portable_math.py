"""The one transcendental function that an object's values depend on.

C libraries and numpy's vector paths round `exp` differently. This version uses only operations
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
