"""One function for each kind of plot. `fieldfold.plot` chooses among them.

Each function takes the data and optional Matplotlib axes `ax`, and returns the axes. Without `ax`,
the plot gets a figure of its own, `ax.figure`, which needs no screen and is not shown. To see it in
a window or a notebook, pass axes from pyplot or call `fieldfold.plot`.

Frequencies are in Hz, lengths in metres and angles in radians.
"""

from fieldfold.plots.array_layouts import array_beam, array_layout, coupling
from fieldfold.plots.band_peak import peak_over_band
from fieldfold.plots.efficiency_curves import efficiency
from fieldfold.plots.equivalent_currents import surface_currents
from fieldfold.plots.error_curves import convergence, error, model_error
from fieldfold.plots.pattern_cuts import cuts
from fieldfold.plots.pattern_maps import pattern_3d, pattern_map
from fieldfold.plots.pattern_overview import overview
from fieldfold.plots.planar_scans import error_bars, scan, scan_cuts, scan_map
from fieldfold.plots.saving import save
from fieldfold.plots.scan_positions import point_scan, positions
from fieldfold.plots.scattering import currents, echo_width
from fieldfold.plots.source_maps import source_map
from fieldfold.plots.spectra import mode_map, spectrum
from fieldfold.plots.target_views import (
    isar,
    range_profile,
    rcs_over_angle,
    rcs_waterfall,
    target_overview,
)

__all__ = [
    "array_beam",
    "array_layout",
    "convergence",
    "coupling",
    "currents",
    "cuts",
    "echo_width",
    "efficiency",
    "error",
    "error_bars",
    "isar",
    "mode_map",
    "model_error",
    "overview",
    "pattern_3d",
    "pattern_map",
    "peak_over_band",
    "point_scan",
    "positions",
    "range_profile",
    "rcs_over_angle",
    "rcs_waterfall",
    "save",
    "scan",
    "scan_cuts",
    "scan_map",
    "source_map",
    "spectrum",
    "surface_currents",
    "target_overview",
]
