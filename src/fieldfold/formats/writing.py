"""Writing samples, coefficients or a model in the format that an extension names."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from fieldfold.errors import CoverageWarning, InputError, OutputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.region import is_upper_half
from fieldfold.fields.samples import Frame, SphereFields, SphereSamples
from fieldfold.files import PathLike, open_output
from fieldfold.formats.catalogue import (
    COEFFICIENTS,
    FORMATS,
    ON_PLANE,
    ON_SPHERE,
    Format,
    output_format,
)

if TYPE_CHECKING:
    from fieldfold.fields.results.contour_currents import Currents, EchoWidth
    from fieldfold.fields.results.measurement_plan import Plan
    from fieldfold.model.field_model import FieldModel
    from fieldfold.waves.expansion import Expansion


def write(
    data: "SphereSamples | PlaneSamples | Expansion | FieldModel | Plan | Currents | EchoWidth",
    path: PathLike,
    *,
    overwrite: bool = True,
) -> None:
    """Write `data` in the format that the extension of `path` picks, in absolute power and phase.

    The file appears whole or not at all. What the format cannot hold is an InputError, and what
    it merely leaves out draws a warning.
    """
    name = output_format(path)
    if isinstance(data, SphereSamples | PlaneSamples):
        if data.defect:
            raise InputError(f"{data.source or 'the input'}: {data.defect}")
        kind = ON_SPHERE if isinstance(data, SphereSamples) else ON_PLANE
    else:
        from fieldfold.model.field_model import FieldModel
        from fieldfold.waves.expansion import Expansion

        if isinstance(data, FieldModel):
            if name != "fold":
                raise InputError(f"{path}: a model is saved as .fold; evaluate it to get samples")
            data.save(path, overwrite=overwrite)
            return
        if not isinstance(data, Expansion):
            _write_table(data, path, overwrite)
            return
        kind = COEFFICIENTS
    entry = FORMATS[name]
    if entry.write is None or kind not in entry.holds:
        fitting = [other.extensions[0] for other in FORMATS.values() if kind in other.holds]
        raise InputError(f"{path}: this format cannot hold {kind}; use {', '.join(fitting)}")
    if not isinstance(data, SphereSamples | PlaneSamples):
        data = _in_free_space(data, path)
    with open_output(path, overwrite=overwrite) as stream:
        try:
            entry.write(data, stream)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if dropped := _dropped(data, entry):
            warn(
                OutputWarning,
                f"{path}: this format has no room for {' or '.join(dropped)}, which is left out",
            )


def _in_free_space(waves: "Expansion", path: PathLike) -> "Expansion":
    """Waves that hold in every direction, since a file of coefficients can state no others."""
    from fieldfold.waves.ground import FADE, faded_below_horizon

    coverage = waves.coverage
    if not (coverage.is_whole or (waves.medium.has_ground and is_upper_half(coverage))):
        warn(
            CoverageWarning,
            f"{path}: the data did not cover every direction and polarisation, which this format "
            "cannot record; elsewhere its field is invented, so its power and directivity are too",
        )
    if not waves.medium.has_ground:
        return waves
    warn(
        OutputWarning,
        f"{path}: this format has no ground, so the far field fades to zero within "
        f"{3 * math.degrees(FADE):g} degrees of the horizon, and gives no near field",
    )
    waves = waves.recentred()
    coefficients, modes = faded_below_horizon(waves.coefficients, waves.modes)
    return replace(waves, coefficients=coefficients, modes=modes)


def _write_table(data: object, path: PathLike, overwrite: bool) -> None:
    """The results that are not fields, each of which has its own .npz and CSV layout."""
    from fieldfold.fields.results.contour_currents import Currents, EchoWidth
    from fieldfold.fields.results.measurement_plan import Plan
    from fieldfold.formats.native.currents import write_currents, write_echo_width
    from fieldfold.formats.native.plan_table import write_plan

    if isinstance(data, Plan):
        write_plan(data, path, overwrite=overwrite)
    elif isinstance(data, Currents):
        write_currents(data, path, overwrite=overwrite)
    elif isinstance(data, EchoWidth):
        write_echo_width(data, path, overwrite=overwrite)
    else:
        raise TypeError(f"write takes samples, coefficients or a model, not {type(data)}")


def _dropped(data: "SphereSamples | PlaneSamples | Expansion", entry: Format) -> list[str]:
    present = {}
    if not isinstance(data, PlaneSamples) and data.frame != Frame():
        present["frame"] = "the position and axes of the source's frame"
    if isinstance(data, PlaneSamples) and data.error_bars:
        present["error_bars"] = "the size of each value's error"
    # In the far field E_r is zero and H follows from E.
    if isinstance(data, SphereFields) and data.radius is not None:
        present |= {"e_r": "the radial component", "H": "the magnetic field"}
    return [words for key, words in present.items() if key not in entry.keeps]
