"""An antenna's efficiencies over frequency."""

import numpy as np
from matplotlib.axes import Axes

from fieldfold.errors import InputError
from fieldfold.fields.powers import Powers
from fieldfold.metrics.gains import radiated_power
from fieldfold.metrics.labels import frequency_unit
from fieldfold.metrics.over_frequency import spread_frequencies
from fieldfold.metrics.radiator import Radiator
from fieldfold.model.field_model import FieldModel
from fieldfold.plots.canvas import COLOURS, axes_for, label_axes, legend
from fieldfold.plots.marks import line

_MAX_FREQUENCIES = 201
"""Enough for a smooth curve through a resonance, and quick to draw."""


def efficiency(source: Radiator, ax: Axes | None = None) -> Axes:
    """Plot the radiation, mismatch and total efficiency over frequency.

    Args:
        source: a pattern or a model that states its incident or its accepted power.

    Returns:
        The axes, with a line for each efficiency that the powers give.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.efficiency(ff.datasets.dipole())
        >>> sorted(f"{line.get_ydata()[0]:.1f}" for line in ax.lines)
        ['50.0', '62.5', '80.0']
    """
    if isinstance(source, FieldModel) and len(source.frequency) > 1 and not source.gaps:
        source = source.expansion(np.linspace(*source.band, _MAX_FREQUENCIES))
    data, index = spread_frequencies(source, _MAX_FREQUENCIES)
    powers = data.powers or Powers(data.frequency)
    incident, accepted = powers.watts("incident"), powers.watts("accepted")
    radiated = radiated_power(data)
    curves = {
        "Radiation (radiated / accepted)": radiated / accepted,
        "Mismatch (accepted / incident)": accepted / incident,
        "Total (radiated / incident)": radiated / incident,
    }
    curves = {name: share for name, share in curves.items() if not np.isnan(share).all()}
    if not curves:
        raise InputError(
            "an efficiency needs two of the incident, accepted and radiated power, and it does not "
            "give them; use a file that states its powers, like a .ffs"
        )
    ax = axes_for(ax)
    hertz_per_unit, label = frequency_unit(data.frequency)
    x = (
        index.astype(np.float64) + 1
        if np.isnan(hertz_per_unit)
        else data.frequency / hertz_per_unit
    )
    for (name, share), colour, style in zip(
        curves.items(), COLOURS, ("-", "--", ":"), strict=False
    ):
        line(ax, x, 100 * share, color=colour, linestyle=style, label=name)
    label_axes(ax, label, "Efficiency (%)", "Efficiency over frequency")
    ax.set_ylim(0, max(105, ax.get_ylim()[1]))
    legend(ax)
    return ax
