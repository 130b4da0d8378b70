from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.models import Assignment

class Tracer:
    """Spends at most `allowance` updates on a vertex, and gives up early if most need more."""

    def __init__(self, rule: BoundingRule, pins: Assignment, allowance: int) -> None: ...
    attempt = evaluator.Tracer.attempt
