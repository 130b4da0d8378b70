from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.race.rule import RaceRule
from localgibbs.methods.forward.race.tables import FactorTables
from localgibbs_client.models import Assignment

class FactorRace(RaceRule):
    """The race of a factor graph."""

    def __init__(self, graph: Topology, pins: Assignment, tables: FactorTables) -> None: ...
