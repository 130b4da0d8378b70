from localgibbs_client.checks import Ids

def philox(key: int, vertex: int, round: int, block: int) -> tuple[int, int, int, int]:
    """The block at the counter (vertex low, vertex high, round, block)."""

def derive_keys(seed: int, purpose: int, start: int, count: int) -> Ids:
    """Keys number `start` to `start + count - 1` of one family, each the seed of a new object."""

def draw_uniform(key: int, vertex: int, round: int, index: int, bound: int) -> int:
    """One update's integer draw `index`, uniform below `bound`."""

def draw_below(key: int, vertex: int, round: int, index: int, chance: float) -> bool:
    """Whether one update's fraction `index` is below `chance`."""
