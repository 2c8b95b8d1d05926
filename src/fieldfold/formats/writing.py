"""Writing samples, coefficients or a model in the format that an extension names."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from fieldfold.errors import CoverageWarning, InputError, OutputWarning, naming, warn
from fieldfold.fields.coverage import is_upper_half
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import Frame, SphereFields, SphereSamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.files import PathLike, open_output
from fieldfold.formats.catalogue import FORMATS, output_format
from fieldfold.formats.interface import (
    AT_POINTS,
    COEFFICIENTS,
    MODEL,
    ON_PLANE,
    ON_SPHERE,
    PORTS,
    SCATTERING,
    Format,
    Samples,
)
from fieldfold.formats.native.result_schemas import Result, check_result_output
from fieldfold.formats.native.schema import write_csv, write_npz
from fieldfold.formats.ports import hfss_set
from fieldfold.formats.ports.port_files import PLACEHOLDER, one_port_only, write_port_files
from fieldfold.formats.ports.touchstone import is_touchstone, s_parameters_of, write_touchstone
from fieldfold.formats.powers.reference import warn_of_wrong_gain
from fieldfold.formats.reading import has_ports
from fieldfold.keywords import checks_keywords

if TYPE_CHECKING:
    from fieldfold.formats.reading import Field
    from fieldfold.waves.expansion import Expansion


@checks_keywords
def write(data: "Field | Result", path: PathLike, *, overwrite: bool = True) -> None:
    """Write samples, coefficients, a model or a result to a file.

    The absolute power and phase are kept. The file is either written whole or not at all.

    Args:
        data: what to write.
        path: the file. Its extension selects the format.
        overwrite: whether to replace a file that exists.

    Returns:
        None.

    Raises:
        InputError: if the format cannot hold this kind of data.
        OutputError: if the file cannot be written.

    Warns:
        OutputWarning: if the format leaves out a part of the data.

    Examples:
        >>> import fieldfold as ff
        >>> samples = ff.datasets.aperture()
        >>> ff.write(samples, "aperture.ffs")
        >>> ff.compare("aperture.ffs", samples).error_db < -200
        True
    """
    if isinstance(data, Result):
        _write_result(data, path, overwrite)
        return
    if has_ports(data) and _is_written_in_parts(data, path, overwrite):
        return
    entry = FORMATS[output_format(path, kind := _kind_of(data, path))]
    assert entry.write is not None
    if kind == COEFFICIENTS:
        data = _in_free_space(cast("Expansion", data), path)
    with open_output(path, overwrite=overwrite) as stream:
        with naming(str(path)):
            entry.write(data, stream)
        if dropped := _dropped(data, entry):
            what = " or ".join(dropped)
            warn(OutputWarning, f"{path}: this format has no place for {what}, which is left out")
    has_metadata = bool(entry.write_metadata and entry.write_metadata(data, path))
    if entry.reference_power is not None:
        warn_of_wrong_gain(data, entry.reference_power, path, has_metadata=has_metadata)


def holds_ports(path: PathLike) -> bool:
    """Whether the name is that of a format for an array, or for its S-parameters."""
    if is_touchstone(path) or Path(path).suffix.lower() == hfss_set.SUFFIX:
        return True
    return bool({PORTS, MODEL} & set(FORMATS[output_format(path)].holds))


def _is_written_in_parts(array: Any, path: PathLike, overwrite: bool) -> bool:
    """Write an array as several files, or its S-parameters alone, if `path` asks for that."""
    name = Path(path)
    if PLACEHOLDER in name.name:
        write_port_files(array, path, partial(write, overwrite=overwrite), overwrite=overwrite)
    elif is_touchstone(path):
        write_touchstone(s_parameters_of(array), array.port, path, overwrite=overwrite)
    elif not isinstance(array, ArraySamples):
        return False
    elif name.suffix.lower() == hfss_set.SUFFIX:
        array.first.require_sound()
        hfss_set.write_set(array, path, overwrite=overwrite)
    elif not holds_ports(path):
        raise one_port_only(path, len(array))
    else:
        return False
    return True


def _kind_of(data: "Field", path: PathLike) -> str:
    if isinstance(data, ArraySamples):
        data.first.require_sound()
        return PORTS
    if isinstance(data, ScatterSamples):
        return SCATTERING
    if isinstance(data, PointSamples):
        if data.defect and not data.is_plan:
            raise InputError(f"{data.source or 'the input'}: {data.defect}")
        return AT_POINTS
    if isinstance(data, Samples):
        takes_levels = "levels" in FORMATS[output_format(path)].keeps
        if data.fault and not (data.fault.lacks_phase and takes_levels):
            raise InputError(f"{data.source or 'the input'}: {data.defect}")
        return ON_SPHERE if isinstance(data, SphereSamples) else ON_PLANE
    # These load Numba, which samples alone do not need.
    from fieldfold.model.loading import Model
    from fieldfold.waves.expansion import Expansion

    if not isinstance(data, Expansion | Model):
        raise TypeError(f"write takes samples, coefficients, a model or a result, not {type(data)}")
    if isinstance(data, Model) and output_format(path) != "fold":
        raise InputError(f"{path}: a model is saved as .fold; evaluate it to get samples")
    return MODEL if isinstance(data, Model) else COEFFICIENTS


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


def _write_result(result: Result, path: PathLike, overwrite: bool) -> None:
    schema = check_result_output(type(result), path, overwrite=overwrite)
    with open_output(path, overwrite=overwrite) as stream:
        if Path(path).suffix.lower() == ".npz":
            write_npz(stream, schema.to_arrays(result))
        else:
            write_csv(stream, schema.to_arrays(result), schema.layout, schema.style)


def _dropped(data: "Field", entry: Format) -> list[str]:
    present = {}
    if not isinstance(data, PlaneSamples | PointSamples) and data.frame != Frame():
        present["frame"] = "the position and axes of the source's frame"
    if isinstance(data, PlaneSamples) and data.error_bars:
        present["error_bars"] = "the size of each value's error"
    # In the far field E_r is zero and H follows from E.
    if isinstance(data, SphereFields) and data.radius is not None:
        present |= {"e_r": "the radial component", "H": "the magnetic field"}
    return [words for key, words in present.items() if key not in entry.keeps]
