from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.models import Assignment

class Region:
    def possible(self, vertex: int, q: int) -> list[int]:
        """The states that the latest run left possible at one of its vertices."""

class Patch(Region):
    def __init__(self, rule: BoundingRule, pins: Assignment) -> None: ...
    attempt = evaluator.Patch.attempt
