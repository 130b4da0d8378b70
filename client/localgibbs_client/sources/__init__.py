"""Numbers for the sites or edges of a lattice of any size, made or read only where needed."""

from localgibbs_client.sources.base import Combined, Enlarged, Mapped, Source
from localgibbs_client.sources.disorder import Disorder
from localgibbs_client.sources.landscape import Landscape
from localgibbs_client.sources.lazy import Lazy
from localgibbs_client.sources.overlay import Overlay

__all__ = ["Combined", "Disorder", "Enlarged", "Landscape", "Lazy", "Mapped", "Overlay", "Source"]
