"""Redraw the pictures of docs/plots.md and the README: python docs/images/draw.py."""

import math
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


if __name__ == "__main__":
    demo = ff.demo()
    draw("overview", demo.model, 100, title="yagi.fold")
    cut = {"phi": math.radians(25), "polar": True, "basis": "theta-phi", "frequency": 433.92e6}
    draw("plot-cut", demo.model, 70, **cut)
    draw("plot-error", demo.model, 80, reference=demo.samples, title="")
    draw("plot-plan", ff.plan(12, count=150, theta_range=(0, math.radians(160))), 70)
    draw("plot-currents", ff.scatter("warhead:0.5m", frequency=1e9), 70)
    x, y = np.mgrid[-0.045:0.045:6j, -0.045:0.045:6j].reshape(2, -1)
    array = ff.Dipoles(np.column_stack([x, y, 0 * x]), np.outer(np.arange(36) != 19, [1e-3, 0, 0]))
    scan = array.sample(
        10e9, np.radians(np.arange(0, 181, 5)), np.radians(np.arange(0, 360, 5)), 0.6
    )
    draw("plot-array", ff.equivalent_currents(scan, "plane:130x130mm"), 70)
    deck = Path(__file__).parents[2] / "examples" / "drone.nec"
    draw(
        "target", ff.sweep(nec=deck, monostatic=True, band="100MHz:200MHz"), 75, title="drone.fold"
    )
