"""What a picture shows, read back from its axes."""

import numpy as np
from matplotlib.collections import QuadMesh


def db(values):
    return 20 * np.log10(np.maximum(abs(values), 1e-300))


def lines(ax):
    """The x and y of each line, by its label."""
    return {line.get_label(): np.array(line.get_data(), float) for line in ax.lines}


def mesh(ax):
    """The x and y of each cell's centre, and its value."""
    (cells,) = (each for each in ax.collections if isinstance(each, QuadMesh))
    corners = np.asarray(cells.get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1] + corners[1:, :-1] + corners[:-1, 1:]) / 4
    return centres[..., 0], centres[..., 1], np.ma.filled(cells.get_array(), np.nan)


def bar_label(ax):
    return ax.child_axes[0].get_ylabel()


def assert_levels(got, wanted, tolerance=1e-6):
    """Levels in dB agree as amplitudes, relative to the peak, so that nulls do not count."""
    top = np.nanmax(wanted)
    got, wanted = (10 ** ((np.asarray(each) - top) / 20) for each in (got, wanted))
    np.testing.assert_allclose(got, np.broadcast_to(wanted, got.shape), rtol=0, atol=tolerance)
