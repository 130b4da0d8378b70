"""Where the benchmarks put their plots."""

from pathlib import Path

from matplotlib.figure import Figure as Plot

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def new_plot(panels: int, width: float, height: float = 4, scale: str = "log") -> Plot:
    plot = Plot(figsize=(width, height), layout="constrained")
    for axes in plot.subplots(1, panels, squeeze=False)[0]:
        axes.set(xscale=scale, yscale=scale)
        axes.grid(alpha=0.3)
    return plot


def save(plot: Plot, name: str, quick: bool) -> None:
    """A quick run leaves the published picture alone."""
    if not quick:
        plot.savefig(IMAGES / name, dpi=100)
