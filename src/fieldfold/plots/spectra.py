"""How the radiated power is shared among the spherical waves."""

import numpy as np
from matplotlib.axes import Axes

from fieldfold.arrays import RealArray
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.meaning import Medium
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.radiator import Radiator
from fieldfold.parameters import option
from fieldfold.plots.canvas import COLOURS, INK, axes_for, integer_ticks, label_axes, legend
from fieldfold.plots.marks import cells, line
from fieldfold.plots.scales import Scale, level, peak
from fieldfold.plots.selection import at_one_frequency, caption
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.modes import TE, TM
from fieldfold.waves.valid_region import is_enclosed

_LABEL = "Share of the power (dB)"
_DEEPEST = 100.0
"""By default, the most dB below the strongest wave that are shown."""


def spectrum(
    source: Radiator,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
    dynamic_range: float | None = None,
) -> Axes:
    """The share of the power in each degree n, of TE and TM waves, and in each order |m|.

    Args:
        frequency, index: which frequency, in Hz or counted from 0; by default, the middle one.
        dynamic_range: how many dB to show; by default, down to the weakest degree, up to 100.

    Returns:
        The axes.

    Examples:
        All the power of a Hertzian dipole is in the degree 1.

        >>> import fieldfold as ff
        >>> degree, level_db = ff.plots.spectrum(ff.datasets.dipole()).lines[0].get_xydata()[0]
        >>> print(f"{10 ** (level_db / 10):.0%} at n = {degree:.0f}")
        100% at n = 1
    """
    waves, title = _shares(source, frequency, index)
    modes, coefficients = waves.modes, waves.coefficients
    by_degree = level(np.sqrt(modes.power_by_degree(coefficients)[0]))
    by_order = level(np.sqrt(modes.power_by_order(coefficients)[0]))
    scale = _scale(by_degree, peak(by_degree, by_order), dynamic_range)
    ax, degrees = axes_for(ax), np.arange(1.0, modes.degree + 1)
    line(ax, degrees, by_degree, color=INK, label="degree n", zorder=3)
    for colour, kind, name in zip(COLOURS, (TE, TM), ("TE", "TM"), strict=False):
        part = level(np.sqrt(modes.power_by_degree(coefficients[:, [kind]])[0]))
        line(ax, degrees, part, color=colour, linewidth=1, markersize=2, label=f"{name} part")
    orders = np.arange(modes.order + 1.0)
    # A symmetric antenna lacks every other order, so a line would only zigzag.
    ax.plot(orders, by_order, "s", color=COLOURS[2], markersize=3.5, label="order |m|")
    scale.label_plot(ax, "Degree n or order |m|", title)
    last = min(int(degrees[by_degree >= min(scale.low, by_degree.max())][-1]) + 1, modes.degree)
    ax.set_xlim(-0.03 * last - 0.2, 1.03 * last + 0.2)
    integer_ticks(ax.xaxis)
    legend(ax)
    return ax


def mode_map(
    source: Radiator,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
    dynamic_range: float | None = None,
) -> Axes:
    """Plot the fraction of the power in each spherical mode (n, m), with TE and TM together.

    The arguments are those of `spectrum`.

    Returns:
        The axes.

    Examples:
        All the power of a Hertzian dipole is in one mode.

        >>> import fieldfold as ff
        >>> ax = ff.plots.mode_map(ff.datasets.dipole())
        >>> print(f"{10 ** (ax.collections[0].get_array().max() / 10):.0%}")
        100%
    """
    waves, title = _shares(source, frequency, index)
    modes = waves.modes
    shares = np.full((modes.degree, 2 * modes.order + 1), np.nan)
    shares[modes.n - 1, modes.m + modes.order] = level(np.hypot(*abs(waves.coefficients[0])))
    scale, ax = _scale(shares, peak(shares), dynamic_range), axes_for(ax)
    orders, degrees = np.arange(-modes.order, modes.order + 1.0), np.arange(1.0, modes.degree + 1)
    cells(ax, orders, degrees, shares, scale)
    label_axes(ax, "Order m", "Degree n", title, grid=False)
    integer_ticks(ax.xaxis, ax.yaxis)
    scale.add_colour_bar(ax)
    return ax


def has_power_spectrum(data: Expansion | SphereSamples) -> bool:
    """Whether the squares of the coefficients tell how the radiated power is shared."""
    lacks_one = isinstance(data, Expansion) and data.coverage.unmeasured_component
    return data.medium is not Medium.REAL_GROUND and not lacks_one


def _shares(source: Radiator, frequency: float | None, index: int | None) -> tuple[Expansion, str]:
    """The waves of one frequency with a norm of one, and their caption."""
    choice, data = at_one_frequency(source, frequency, index)
    waves = expand(data) if isinstance(data, SphereSamples) else data
    if isinstance(source, SphereSamples) and not is_enclosed(waves.coverage, waves.medium):
        raise InputError(
            "it covers only part of the sphere, which does not decide the spherical waves; "
            f"draw {option('kind', 'cuts')} or map, or recover a model and draw that"
        )
    if not has_power_spectrum(waves):
        absent = waves.coverage.unmeasured_component
        cause = f"{absent} was not measured" if absent else "the antenna is over real ground"
        warn(CoverageWarning, f"{cause}, so the stored waves do not tell how its power is shared")
    peak(level(waves.coefficients))
    shares = waves.coefficients / np.linalg.norm(waves.coefficients)
    x, y, z = waves.origin
    centre = f"about ({x:.3g}, {y:.3g}, {z:.3g}) m" if any(waves.origin) else ""
    image = "with the image in the ground" * (waves.medium is Medium.PERFECT_GROUND)
    return Expansion(waves.frequency, shares, waves.modes), caption(choice, centre, image)


def _scale(levels: RealArray, top: float, dynamic_range: float | None) -> Scale:
    if dynamic_range is None:
        weakest = levels[levels > top - 3 * _DEEPEST].min()
        dynamic_range = float(np.clip(top - weakest + 5, 30, _DEEPEST))
    return Scale.of_level(_LABEL, top, dynamic_range)
