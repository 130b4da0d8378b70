import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.heat_layout import Layout
from localgibbs_client.checks import Floats, Ids

class Clusters:
    """Boxes that hold `ids`. With its margin, a box of several points has at most `most` sites."""

    def __init__(self, layout: Layout, ids: Ids, margin: int, most: float) -> None: ...
    @property
    def order(self) -> NDArray[np.int64]:
        """Box i holds `ids[order[starts[i] : starts[i + 1]]]`."""
    @property
    def starts(self) -> NDArray[np.int64]: ...
    @property
    def boxes(self) -> Ids:
        """The origin and the shape of each."""
    @property
    def volumes(self) -> Floats:
        """About how many sites each has, with its margin."""
