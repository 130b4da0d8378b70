from localgibbs_client.checks import Ids

def derive_keys(seed: int, purpose: int, start: int, count: int) -> Ids:
    """Keys number `start` to `start + count - 1` of one family, each the seed of a new object."""
