"""Two-state systems, evaluated forwards on a growing region. See docs/formats/heat-bath.md."""

from localgibbs.methods.forward.heat_bath.engine import HeatBath

__all__ = ["HeatBath"]
