"""What a file holds: the twin of `fieldfold info`."""

import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.api.sources import Data, Source, opened
from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import Frame, SphereSamples
from fieldfold.fields.units import decibels
from fieldfold.formats import detect_format
from fieldfold.formats.source import open_source
from fieldfold.model.container import MAGIC
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.valid_region import is_enclosed

Facts = dict[str, Any]


def info(
    source: Source,
    *,
    figures: int | str | None = None,
    basis: str | None = None,
    co_polar: str | float | None = None,
    **reading: Any,
) -> Facts:
    """Facts about a file or data, as a dictionary of plain values whose keys carry their units.

    `kind` is "sphere", "plane", "expansion" or "model". What a file does not state is None.
    `figures` holds `Figures.as_dict`, with the `index` of each frequency in the data, if it has
    one; or it is None, and `no_figures` says why.

    Args:
        figures: at how many frequencies to give the antenna's figures: a number, "all" or "none".
            By default, at as many as are quick.
        basis, co_polar: as for `figures`.
        reading: the options of `read`. A `frequency` may also pick those of the figures.
    """
    if figures in (0, "none"):
        return contents(source, opened(source, **reading), reading.get("format"))
    if figures not in (None, "all") and not (isinstance(figures, int) and figures > 0):
        raise InputError(f"--figures must be a number of frequencies, all or none, not {figures!r}")
    # Commands that only say what they wrote need not wait for these.
    from fieldfold.api.figures import named, opened_for, quick_figures
    from fieldfold.metrics.bases import PolarisationChoice
    from fieldfold.metrics.radiator import at_frequencies

    choice = PolarisationChoice.of(basis, co_polar)
    data, frequency = opened_for(source, reading.pop("frequency", None), reading)
    facts = contents(source, data, reading.get("format"))
    own = data.frequency
    if frequency is not None:
        try:
            data = at_frequencies(data, frequency)
        except InputError as error:
            raise named(error, source) from None
    if isinstance(figures, str) or (figures is None and frequency is not None):
        figures = len(data.frequency)
    try:
        found = quick_figures(data, choice, figures)
    except InputError as error:
        return facts | {"figures": None, "no_figures": str(error).removeprefix("the input: ")}
    if frequency is not None and not np.isnan(own).any():
        places = {hertz: index for index, hertz in enumerate(own.tolist())}
        found["index"] = [places.get(hertz) for hertz in found["frequency_hz"]]
    return facts | {"figures": found, "no_figures": None}


def contents(source: Source, data: Data, format: str | None) -> Facts:
    """The facts of `info` without the figures, for `data` that was read from `source`."""
    facts: Facts = {}
    if isinstance(source, str | os.PathLike):
        facts["file"] = os.fspath(source)
        facts["format"] = format or detect_format(source)
        facts["bytes"] = Path(source).stat().st_size
    if isinstance(data, FieldModel):
        facts |= _of_model(data)
        if isinstance(source, str | os.PathLike):
            with open_source(source) as file:
                facts["format_version"] = file.head(len(MAGIC) + 1)[-1]
    elif isinstance(data, Expansion):
        facts |= _of_expansion(data)
    else:
        facts |= _of_sphere(data) if isinstance(data, SphereSamples) else _of_plane(data)
        arrays = data.components.values()
        facts["components"] = list(data.components)
        facts["missing_values"] = sum(int(np.isnan(array).sum()) for array in arrays)
        facts["defect"] = data.defect
    facts["frequency_count"] = len(data.frequency)
    facts["frequency_hz"] = None if np.isnan(data.frequency).all() else data.frequency.tolist()
    if not isinstance(data, PlaneSamples) and data.frame != Frame():
        facts["frame"] = asdict(data.frame)
    facts["quantity"] = asdict(data.quantity) | {"kind": data.quantity.kind.value}
    facts["ground"] = data.medium.value if data.medium.has_ground else None
    facts["notes"] = list(data.notes)
    return facts


def _axis(values: RealArray, is_grid: bool) -> Facts:
    steps = np.diff(values)
    is_even = is_grid and len(steps) > 0 and np.ptp(steps) <= 1e-6 * abs(steps[0])
    return {
        "start": float(values.min()),
        "stop": float(values.max()),
        "count": len(values),
        "step": float(steps.mean()) if is_even else None,
    }


def _of_sphere(samples: SphereSamples) -> Facts:
    held = exact_modes(samples.theta, samples.phi) if samples.is_grid else None
    radius = samples.radius
    return {
        "kind": "sphere",
        "field": "far" if radius is None else "near",
        "radius_m": None if radius is None or math.isnan(radius) else radius,
        "layout": "grid" if samples.is_grid else "list",
        "positions": samples.e_theta[0].size,
        "theta_deg": _axis(samples.theta_deg, samples.is_grid),
        "phi_deg": _axis(samples.phi_deg, samples.is_grid),
        "resolved_degree": held and held.degree,
        "resolved_order": held and held.order,
    }


def _of_plane(samples: PlaneSamples) -> Facts:
    return {
        "kind": "plane",
        "z_m": samples.z,
        "layout": "grid" if samples.is_grid else "list",
        "positions": next(iter(samples.components.values()))[0].size,
        "x_m": _axis(samples.x, samples.is_grid),
        "y_m": _axis(samples.y, samples.is_grid),
    }


def _of_expansion(expansion: Expansion) -> Facts:
    return {
        "kind": "expansion",
        "degree": expansion.degree,
        "order": expansion.modes.order,
        "power_w": expansion.power.tolist(),
    }


def _of_model(model: FieldModel) -> Facts:
    provenance, encoded = model.provenance, model.to_bytes()
    size, coverage = len(encoded), model.coverage
    if unmeasured := coverage.unmeasured_component:
        coverage = coverage.polarisations[unmeasured == "E_theta"]
    return {
        "kind": "model",
        "format_version": encoded[len(MAGIC)],
        "bytes": size,
        "raw_bytes": 16 * provenance.values,
        "ratio": 16 * provenance.values / size,
        "tolerance": model.tolerance,
        "tolerance_db": decibels(model.tolerance),
        "error": model.error,
        "error_db": decibels(model.error),
        "band_hz": list(model.band),
        "degree": model.degree,
        "order": model.code.modes.order,
        "rank": model.code.rank,
        "origin_m": list(model.origin),
        "minimum_radius_m": model.minimum_radius,
        "sample_radius_m": provenance.sample_radius,
        "covered_fraction": 1.0 if coverage.is_whole else coverage.fraction(),
        "gaps": [
            {"low_hz": gap.low, "high_hz": gap.high, "error": gap.error} for gap in model.gaps
        ],
        "solves": len(model.frequency) if model.sweep_history else None,
        "estimated_error": model.estimated_error,
        "estimated_error_db": model.estimated_error and decibels(model.estimated_error),
        "estimated_error_over": "band" if model.is_estimate_band_mean else "worst frequency",
        "errors_db": model.misfit and model.misfit.error_db.tolist(),
        "estimated_errors_db": model.accuracy and model.accuracy.error_db.tolist(),
        "is_enclosed": is_enclosed(model.coverage, model.medium),
        "unmeasured_component": unmeasured,
        "method": provenance.method,
        "source": provenance.source,
        "written_by": f"fieldfold {provenance.version}",
    }
