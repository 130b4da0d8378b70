from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Ids

def pages_near(graph: Topology, ids: Ids, radius: int, extra: int) -> list[int]:
    """The pages of `ids` and of up to `extra` more vertices within `radius`, nearest first."""
