from fractions import Fraction
from typing import Literal

def count_heads(
    factory: Literal["linear", "subtract", "divide"],
    bias: Fraction,
    parameter: Fraction,
    slack: Fraction,
    key: int,
    flips: int,
) -> int:
    """Run one factory alone on a coin of known bias, so that it can be tested."""
