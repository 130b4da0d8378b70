from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.geometry import Axes
from localgibbs.methods.forward.sets.region import Region
from localgibbs.methods.forward.sets.rule import SetRule
from localgibbs_client.checks import Ids
from localgibbs_client.models import Assignment

class Grid(Region):
    def __init__(self, rule: SetRule, pins: Assignment, lattice: Axes, marked: Ids) -> None:
        """`marked` holds the increasing ids whose update is not like that of all others."""
    attempt = evaluator.Grid.attempt
    window = evaluator.Grid.window
