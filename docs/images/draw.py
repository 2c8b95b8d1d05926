"""Redraw the pictures of the README and the manual: python docs/images/draw.py [NAME...]."""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import fieldfold as ff


def draw(name: str, source: object, dpi: int, **options: object) -> None:
    path = Path(__file__).with_name(f"{name}.png")
    ff.plot(source, output=path, dpi=dpi, **options)
    # A palette makes the file much smaller. No colour gets many votes, and white is kept exact.
    with Image.open(path) as picture:
        pixels = np.asarray(picture.convert("RGB"))
    colours, places, counts = np.unique(
        pixels.reshape(-1, 3), axis=0, return_inverse=True, return_counts=True
    )
    votes = np.minimum(counts, 40)
    few = Image.fromarray(np.repeat(colours, votes, axis=0)[None]).quantize(255, kmeans=8)
    codes = np.where((colours == 255).all(axis=1), 255, np.asarray(few)[0, votes.cumsum() - 1])
    small = Image.fromarray(codes[places].reshape(pixels.shape[:2]).astype(np.uint8))
    small.putpalette((few.getpalette() + [255] * 768)[:765] + [255] * 3)
    small.save(path, optimize=True)


def dead_elements() -> ff.SurfaceCurrents:
    """The array of docs/how-to/surfaces.md."""
    x, y = np.meshgrid(*[0.015 * (np.arange(8) - 3.5)] * 2)
    weights = np.ones((8, 8))
    weights[[1, 4, 6], [2, 4, 1]] = 0
    places = np.column_stack([x.ravel(), y.ravel(), np.zeros(64)])
    slots = ff.Dipoles(places, magnetic=np.outer(weights, [0.01, 0, 0]))
    plan = ff.plan(surface="plane:120x120mm", frequency=10e9, radius=2.0)
    scan = slots.sample(10e9, plan.theta, plan.phi, 2.0, grid=False)
    return ff.equivalent_currents(scan, "plane:120x120mm")


def tutorial_input(tutorial: str, name: str) -> object:
    with tempfile.TemporaryDirectory() as folder:
        ff.example(tutorial, folder)
        return ff.read(Path(folder, name))


DRONE = Path(__file__).parents[2] / "examples" / "drone.nec"
# For each picture: what it shows, its resolution, and the options of `plot`.
PICTURES = {
    "overview": (lambda: ff.demo().model, 100, {"title": "yagi.fold"}),
    "plot-cut": (
        lambda: ff.demo().model,
        70,
        {"phi": math.radians(25), "polar": True, "basis": "theta-phi", "frequency": 433.92e6},
    ),
    "plot-error": (lambda: ff.demo().model, 80, {"kind": "error", "title": ""}),
    "plot-plan": (lambda: ff.plan(12, count=150, theta_range=(0, math.radians(160))), 70, {}),
    "plot-currents": (lambda: ff.scatter("warhead:0.5m", frequency=1e9), 70, {}),
    "plot-array": (dead_elements, 70, {}),
    "target": (
        lambda: ff.sweep(nec=DRONE, monostatic=True, band="100MHz:200MHz"),
        75,
        {"title": "drone.fold"},
    ),
    "tutorial-array": (
        lambda: ff.compress(tutorial_input("array", "panel.npz")),
        75,
        {"steer": "30,45", "title": "panel.fold"},
    ),
    "tutorial-plane": (
        lambda: ff.fill(tutorial_input("plane", "sparse.csv")),
        75,
        {"title": "filled.npz"},
    ),
    "tutorial-target": (
        lambda: ff.compress(tutorial_input("target", "turntable.csv")),
        75,
        {"title": "target.fold"},
    ),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        source, dpi, options = PICTURES[name]
        draw(name, source(), dpi, **options)
