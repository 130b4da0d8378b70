from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.race.rule import Race
from localgibbs.methods.forward.race.tables import FactorTables
from localgibbs_client.models import Assignment, FactorGraph

class FactorRace(Race):
    def __init__(
        self, graph: Topology, pins: Assignment, model: FactorGraph, tables: FactorTables
    ) -> None: ...
