from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.geometry import Axes
from localgibbs.methods.forward.heat_bath.rule import Rule
from localgibbs_client.checks import Ids

class Layout(Axes):
    """What all boxes of one lattice model share.

    `marked` holds the increasing ids that have a pin, a field or an edge of their own. `all_own`
    says that every site has a field or an edge of its own, so that none is plain.
    """

    def __init__(self, graph: Topology, rule: Rule, marked: Ids, all_own: bool) -> None: ...
    @property
    def vectorized(self) -> bool:
        """Whether vector code updates the sites that are not on a boundary."""
    @property
    def counted(self) -> bool:
        """Whether it can go by the number of neighbors in state 1, where no site is marked."""
