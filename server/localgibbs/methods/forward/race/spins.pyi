from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.race.rule import RaceRule
from localgibbs.methods.forward.race.tables import SpinTables
from localgibbs_client.models import Assignment

class SpinRace(RaceRule):
    """The race of a spin system."""

    def __init__(
        self, graph: Topology, pins: Assignment, tables: SpinTables, vectorized: bool
    ) -> None: ...
