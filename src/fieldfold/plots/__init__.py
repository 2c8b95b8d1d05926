"""Pictures. Each function takes data and Matplotlib axes, and returns the axes.

With no `ax`, the picture gets a figure of its own that needs no screen: `ax.figure`.
"""

from fieldfold.plots.accuracy import convergence, error, model_error
from fieldfold.plots.band import peak_over_band
from fieldfold.plots.contour import currents, echo_width
from fieldfold.plots.modes import mode_map, spectrum
from fieldfold.plots.places import positions
from fieldfold.plots.plane import error_bars, scan, scan_cuts, scan_map
from fieldfold.plots.saving import save
from fieldfold.plots.sphere import pattern_3d, pattern_map
from fieldfold.plots.summary import overview
from fieldfold.plots.surface import surface_currents
from fieldfold.plots.traces import cuts

__all__ = [
    "convergence",
    "currents",
    "cuts",
    "echo_width",
    "error",
    "error_bars",
    "mode_map",
    "model_error",
    "overview",
    "pattern_3d",
    "pattern_map",
    "peak_over_band",
    "positions",
    "save",
    "scan",
    "scan_cuts",
    "scan_map",
    "spectrum",
    "surface_currents",
]
