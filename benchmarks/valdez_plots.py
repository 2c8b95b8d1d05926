"""Where the figures of docs/valdez.md go, and their common look."""

from pathlib import Path

from matplotlib.figure import Figure

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def panels(count, **sharing):
    """A figure and its row of axes."""
    figure = Figure(figsize=(11, 3.6), dpi=80, layout="constrained")
    return figure, figure.subplots(1, count, **sharing)


def save(figure, name):
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / f"{name}.png", metadata={"Software": None})
