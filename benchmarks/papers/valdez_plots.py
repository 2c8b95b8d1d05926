"""Where the pictures of the Valdez benchmarks go, and their common look."""

from pathlib import Path

from matplotlib.figure import Figure

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def panels(count, **sharing):
    """A figure and its row of axes."""
    figure = Figure(figsize=(11, 3.6), dpi=80, layout="constrained")
    return figure, figure.subplots(1, count, **sharing)


def save(figure, name, description):
    """Write the picture, and print the Markdown that shows it."""
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / f"{name}.png", metadata={"Software": None})
    print(f"![{description}]({IMAGES.name}/{name}.png)\n")
