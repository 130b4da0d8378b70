from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.bounding.region import Region
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs.methods.forward.geometry import Axes
from localgibbs_client.checks import Ids
from localgibbs_client.models import Assignment

class Grid(Region):
    def __init__(self, rule: BoundingRule, pins: Assignment, lattice: Axes, marked: Ids) -> None:
        """`marked` holds the increasing ids whose update is not like that of all others."""
    attempt = evaluator.Grid.attempt
    window = evaluator.Grid.window
