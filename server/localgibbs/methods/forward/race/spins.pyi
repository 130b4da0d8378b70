from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.race.rule import Race
from localgibbs.methods.forward.race.tables import SpinTables
from localgibbs_client.models import Assignment

class SpinRace(Race):
    def __init__(
        self, graph: Topology, pins: Assignment, tables: SpinTables, vectorized: bool
    ) -> None: ...
