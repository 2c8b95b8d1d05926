"""The choice among the symmetries: mirror planes first, and then a body of revolution."""

from dataclasses import replace

from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.canonical import canonical
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.symmetry.cuts import Cuts, NotShownError
from fieldfold.fields.symmetry.mirrors import fill_by_mirrors
from fieldfold.fields.symmetry.revolution import MIN_AZIMUTHS, fill_by_revolution
from fieldfold.parameters import option


def complete_by_symmetry(samples: SphereSamples) -> SphereSamples:
    """Cuts as a grid round the whole circle, with a note that names the symmetry.

    Measured values stay as they are.

    Raises:
        InputError: with the reasons, if the cuts show no symmetry.
    """
    if samples.defect:
        raise InputError(f"{option('symmetry')} needs a complex field, but {samples.defect}")
    if not samples.is_grid:
        raise InputError(
            f"it is a list of directions, and {option('symmetry')} needs cuts; export the same "
            "values of theta at each phi"
        )
    cuts = Cuts(canonical(samples))
    if not (cuts.is_cut.any() and cuts.level.any()):
        raise InputError(
            f"{option('symmetry')} needs cuts with a field in both E_theta and E_phi; export both"
        )
    if len(cuts.azimuths) >= MIN_AZIMUTHS and _is_complete(cuts.samples):
        warn(
            InputWarning,
            f"{samples.source or 'the input'}: it lacks no azimuth, so {option('symmetry')} "
            "changes nothing",
        )
        return samples
    reasons = []
    for fill in (fill_by_mirrors, fill_by_revolution):
        try:
            filled, symmetry = fill(cuts)
        except NotShownError as reason:
            reasons.append(reason)
        else:
            return replace(filled, notes=(*filled.notes, f"completed by symmetry: {symmetry}"))
    raise InputError(
        f"its cuts show no symmetry. Mirror planes: {reasons[0]}. A body of revolution: "
        f"{reasons[1]}. Export the whole circle of phi, or for a symmetric antenna the cuts from "
        "one mirror plane to the next, like phi = 0, 45 and 90 degrees"
    )


def _is_complete(samples: SphereSamples) -> bool:
    """Whether every ring is measured all round, or else not at all."""
    measured = samples.measured
    has_whole_rings = (measured.all(axis=-1) == measured.any(axis=-1)).all()
    return bool(has_whole_rings) and not samples.coverage.phi_gaps
