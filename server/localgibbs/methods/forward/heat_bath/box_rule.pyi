from localgibbs.kernel.spin_weights import SpinWeights
from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.heat_bath.rule import HeatBathRule
from localgibbs_client.checks import Ids
from localgibbs_client.models import Assignment

class BoxRule(HeatBathRule):
    """The same update, with vector code for the inner sites of a box.

    `marked` holds the increasing ids that have a pin, a field or an edge of their own. `all_own`
    says that every site has a field or an edge of its own.
    """

    def __init__(
        self,
        graph: Topology,
        pins: Assignment,
        weights: SpinWeights,
        tame: int,
        marked: Ids,
        all_own: bool,
    ) -> None: ...
