"""The warnings that come with a new model of a target."""

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.targets.fitting import Expanded
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE
from fieldfold.errors import AccuracyWarning, CoverageWarning, FrequencyGapWarning, warn
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.model.contents import describe_gaps
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.waves.targets.patch_basis import Cuts, PatchBasis

_WARNING_RATIO = 1.5
"""An expected error this many times the tolerance, which is 3.5 dB more, is worth a warning."""


def cause_of_floor(fit: Expanded, index: int) -> str:
    """Why the fit at the frequency `index` is no closer to the samples."""
    if fit.noise[index] >= fit.unresolved[index]:
        return f"the samples hold noise of about {format_decibels(fit.noise[index] + 1e-300)}"
    return (
        f"about {format_decibels(fit.unresolved[index])} of the scattering changes too fast with "
        "angle for these samples or this degree, as clutter or a weak and distant scatterer does"
    )


def warn_of_limitations(
    model: ScatterModel, fit: Expanded, asked: float | None, incidence_errors: RealArray | None
) -> None:
    """Warn of all that makes a model worse than its user would expect."""
    wanted, worst = asked or DEFAULT_TOLERANCE, int(np.argmax(model.estimated_errors))
    estimate = format_decibels(model.estimated_error)
    if len(model.frequency) > 1:
        estimate += f" at {format_frequency(model.frequency[worst])}"
    is_large = model.estimated_error > _WARNING_RATIO * wanted
    if model.tolerance > wanted:
        warn(
            AccuracyWarning,
            f"the tolerance is the data's own floor, {format_decibels(model.tolerance)}, not the "
            f"default {format_decibels(wanted)}: {cause_of_floor(fit, int(model.errors.argmax()))}."
            f" Against the true scattering the error is estimated at {estimate}",
        )
    is_of_incidences = (
        incidence_errors is not None and incidence_errors[worst] > 3 * fit.error[worst]
    )
    if is_large and is_of_incidences:
        count = f"{model.incidences} incidence{'s are' if model.incidences > 1 else ' is'}"
        warn(
            AccuracyWarning,
            f"{count} too few for this target: the tolerance holds for those waves, but for waves "
            f"from other directions, and so for monostatic values, the error is estimated at "
            f"{estimate}. Add incidences, spread as evenly as you can",
        )
    elif is_large and model.tolerance <= wanted:
        warn(
            AccuracyWarning,
            f"the error against the true scattering is estimated at {estimate}, far above that at "
            f"the samples: {cause_of_floor(fit, worst)}",
        )
    if isinstance(basis := fit.basis, PatchBasis):
        for name, axis in (("theta", basis.theta), ("phi", basis.phi)):
            if isinstance(axis, Cuts) and axis.size > 2:
                warn(
                    CoverageWarning,
                    f"the {axis.size} values of {name} lie too far apart to join, so they are "
                    "kept as separate cuts, with nothing between them",
                )
    if model.gaps:
        warn(FrequencyGapWarning, describe_gaps(model.gaps))
