from localgibbs.kernel.spin_weights import SpinWeights

class Rule:
    """The heat-bath update of a two-state model. Read-only, so threads share it."""

    def __init__(self, weights: SpinWeights) -> None: ...
