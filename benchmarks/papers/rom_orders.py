"""Figures 3 to 5 of Corre et al.: a plane's singular values, and the order T that they give.

python -m benchmarks.papers.rom_orders [PICTURE]

The modes are those of rooftops in cells of 0.4 λ, as in the paper's Fig. 4, in the far field on a
2° igloo. It ends at 80° unless another limit is named. T counts the singular values above s, and
T_B is the paper's (7) with χ = 1.2. Only the paper's text and captions were at hand, so the curves
are checked against what the text says of them, and the limits of θ, the sizes and the levels s are
our own choice.

As the paper says, the singular values fall almost linearly after a knee, and more slowly for a
limit of θ above 90°; T is almost linear in s; and T at -50 dB is near T_B for a large plane and
above it for a small one. Two statements do not reproduce. Angles beyond 90° do add degrees of
freedom: the whole sphere has 1.6 times the modes of half of it, since electric and magnetic
currents together radiate independently to the two sides. And T is not proportional to the area: per
square wavelength it halves from 2 x 2 to 16 x 16, because the rim adds modes.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.common import print_table
from fieldfold.measurement.surfaces.igloo import igloo
from fieldfold.measurement.surfaces.sizes import bucci_order

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "rom_orders.png"
LIMITS, SIDES, HEIGHTS = (30, 60, 80, 90, 120, 180), (2, 4, 8, 12, 16), (1, 2, 4, 6, 10, 14, 20)
LEVELS = np.arange(-10, -71, -10)


def levels(width, height, limit=80):
    """The singular values in dB, down to the lowest of `LEVELS`."""
    like = cases.field_of(cases.array(1), igloo(np.radians(2), 0, np.radians(limit)))
    options = {"cell": 0.4, "mode_cutoff": f"{LEVELS[-1]}dB", "theta_max": f"{limit}deg"}
    basis = ff.surface_basis(f"plane:{width}x{height}", like=like, **options)
    return 20 * np.log10(basis.singular_values)


def order(values, level):
    return int((values >= level).sum())


def straightness(x, y):
    """The largest distance of y from its best line, over the range of y."""
    return f"{abs(np.polyval(np.polyfit(x, y, 1), x) - y).max() / np.ptp(y):.1%}"


def figure_3(ax):
    for limit in LIMITS:
        values = levels(12, 12, limit)
        ax.plot(values, label=f"{limit}°")
        tail = np.flatnonzero(values < -20)
        slope = 100 * np.polyfit(tail, values[tail], 1)[0]
        orders = order(values, -20), order(values, -50)
        yield f"{limit}°", *orders, f"{slope:.1f}", straightness(tail, values[tail])
    ax.set(title="Fig. 3: 12 x 12 λ, by largest θ", xlabel="Index", ylabel="Singular value, dB")


def figure_4(ax):
    for side in SIDES:
        values = levels(side, side)
        orders = [order(values, level) for level in LEVELS]
        ax.plot(LEVELS, orders, marker="o", label=f"{side} x {side} λ")
        at_fifty = order(values, -50)
        yield (
            f"{side} x {side}",
            at_fifty,
            f"{at_fifty / side**2:.1f}",
            straightness(LEVELS, orders),
        )
    ax.set(title="Fig. 4: squares", xlabel="s, dB", ylabel="T")


def figure_5(ax):
    orders = np.array([
        [order(values, -30), order(values, -50), bucci_order(10 * height, 1.0)]
        for height in HEIGHTS
        for values in [levels(10, height)]
    ])  # fmt: skip
    for curve, label, style in zip(
        orders.T, ("T, -30 dB", "T, -50 dB", "T_B"), ("go-", "bs-", "r--"), strict=True
    ):
        ax.plot(HEIGHTS, curve, style, label=label)
    ax.set(title="Fig. 5: x = 10 λ", xlabel="y, wavelengths", ylabel="T")
    return [(y, *row, f"{row[1] / row[2]:.2f}") for y, row in zip(HEIGHTS, orders, strict=True)]


def main(picture):
    figure, axes = plt.subplots(1, 3, figsize=(12, 4.6), layout="constrained")
    print(f"![Singular values and orders of planes](images/{PICTURE.name})\n")
    off_line = "Largest distance from a line"
    tail = "Slope below -20 dB, dB in 100 modes"
    print_table(["Largest θ", "T, -20 dB", "T, -50 dB", tail, off_line], figure_3(axes[0]))
    print_table(["Plane, λ", "T, -50 dB", "T per λ²", f"{off_line} in s"], figure_4(axes[1]))
    print_table(
        ["y, λ", "T, -30 dB", "T, -50 dB", "T_B", "T at -50 dB over T_B"], figure_5(axes[2])
    )
    for ax in axes:
        ax.grid(alpha=0.3)
        # Below the axes, where it can cover no curve.
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
    figure.savefig(picture, dpi=80)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else PICTURE)
