"""Plain facts about samples, coefficients or a model, as `--json` prints them."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.levels import has_only_levels, lacking, level_arrays
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.powers import ARRAY_NAMES
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.fields.samples import Frame, SphereSamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.fields.units import decibels, degrees
from fieldfold.metrics.targets.target_images import Target
from fieldfold.model.container import MAGIC
from fieldfold.model.driven_array import Array
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.reports.array_facts import array_facts
from fieldfold.reports.target_facts import model_facts, sample_facts
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.valid_region import is_enclosed

Facts = dict[str, Any]

_EVEN_STEPS = 1e-6
"""Steps that differ by less than this fraction differ only by the rounding of printed numbers."""


def facts_of(
    data: SphereSamples
    | PlaneSamples
    | PointSamples
    | Expansion
    | FieldModel
    | LevelModel
    | Array
    | Target,
) -> Facts:
    """The facts of `info`, without the figures. The keys carry their units."""
    if isinstance(data, Array):
        return array_facts(data, facts_of)
    if isinstance(data, FieldModel):
        facts = _of_model(data)
    elif isinstance(data, LevelModel):
        facts = _of_levels(data)
    elif isinstance(data, ScatterModel):
        facts = model_facts(data) | _of_any_model(data)
    elif isinstance(data, ScatterSamples):
        axes = {name: _axis(getattr(data, name), data.is_grid) for name in ("theta_deg", "phi_deg")}
        facts = sample_facts(data) | axes
    elif isinstance(data, PointSamples):
        facts = _of_points(data)
    elif isinstance(data, Expansion):
        facts = _of_expansion(data)
    else:
        facts = _of_sphere(data) if isinstance(data, SphereSamples) else _of_plane(data)
        arrays = data.components.values()
        facts["components"] = list(data.components)
        facts["missing_values"] = sum(int(np.isnan(array).sum()) for array in arrays)
        facts["defect"] = data.defect
        if has_only_levels(data):
            levels = level_arrays(data)
            facts |= {"components": list(levels), "lacks": lacking(levels)}
            facts["missing_values"] = sum(int(np.isnan(each).sum()) for each in levels.values())
    facts["frequency_count"] = len(data.frequency)
    facts["frequency_hz"] = None if np.isnan(data.frequency).all() else data.frequency.tolist()
    if not isinstance(data, PlaneSamples | PointSamples) and data.frame != Frame():
        facts["frame"] = asdict(data.frame)
    facts["quantity"] = asdict(data.quantity) | {"kind": data.quantity.kind.value}
    facts["ground"] = data.medium.value if data.medium.has_ground else None
    for name, key in ARRAY_NAMES.items():
        watts = (data.powers.known if data.powers else {}).get(name)
        facts[key] = None if watts is None else [w if w > 0 else None for w in watts.tolist()]
    facts["notes"] = list(data.notes)
    return facts


def _axis(values: RealArray, is_grid: bool) -> Facts:
    steps = np.diff(values)
    is_even = is_grid and len(steps) > 0 and np.ptp(steps) <= _EVEN_STEPS * abs(steps[0])
    return {
        "start": float(values.min()),
        "stop": float(values.max()),
        "count": len(values),
        "step": float(steps.mean()) if is_even else None,
    }


def _of_sphere(samples: SphereSamples) -> Facts:
    resolved = exact_modes(samples.theta, samples.phi) if samples.is_grid else None
    radius = samples.radius
    return {
        "kind": "sphere",
        "field": "far" if radius is None else "near",
        "radius_m": None if radius is None or math.isnan(radius) else radius,
        "layout": "grid" if samples.is_grid else "list",
        "positions": samples.e_theta[0].size,
        "theta_deg": _axis(samples.theta_deg, samples.is_grid),
        "phi_deg": _axis(samples.phi_deg, samples.is_grid),
        "resolved_degree": resolved and resolved.degree,
        "resolved_order": resolved and resolved.order,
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


def _of_levels(model: LevelModel) -> Facts:
    theta, phi = (_axis(degrees(angles), True) for angles in (model.grid.theta, model.grid.phi))
    own = {"kind": "level_model", "components": list(model.names), "lacks": model.lacks}
    own["estimated_error_over"] = "worst frequency"
    return own | _of_any_model(model) | {"theta_deg": theta, "phi_deg": phi}


def _of_points(scan: PointSamples) -> Facts:
    points = np.unique(scan.position, axis=0)
    return {
        "kind": "points",
        "is_plan": scan.is_plan,
        "positions": len(points),
        "placements": len(scan.position),
        "has_axis": scan.axis is not None,
        **{f"{name}_m": _axis(each, False) for name, each in zip("xyz", points.T, strict=True)},
        "missing_values": 0 if scan.is_plan else int((~scan.measured).sum()),
        "defect": None if scan.is_plan else scan.defect,
    }


def _of_expansion(expansion: Expansion) -> Facts:
    return {
        "kind": "expansion",
        "degree": expansion.degree,
        "order": expansion.modes.order,
        "power_w": expansion.power.tolist(),
    }


def _of_model(model: FieldModel) -> Facts:
    coverage = model.coverage
    if unmeasured := coverage.unmeasured_component:
        coverage = coverage.polarisations[unmeasured == "E_theta"]
    return {
        "kind": "model",
        **_of_any_model(model),
        "order": model.code.modes.order,
        "rank": model.code.rank,
        "origin_m": list(model.origin),
        "minimum_radius_m": model.minimum_radius,
        "sample_radius_m": model.provenance.sample_radius,
        "covered_fraction": 1.0 if coverage.is_whole else coverage.fraction(),
        "estimated_error_over": "band" if model.is_estimate_band_mean else "worst frequency",
        "is_enclosed": is_enclosed(model.coverage, model.medium),
        "unmeasured_component": unmeasured,
        "source_map": model.source_map and _of_source_map(model.source_map),
    }


def _of_source_map(found: SourceMap) -> Facts:
    return {
        "cells": len(found.index),
        "resolution_m": found.resolution,
        "centre_m": found.centre.tolist(),
    }


def _of_any_model(model: FieldModel | ScatterModel | LevelModel) -> Facts:
    provenance, encoded = model.provenance, model.to_bytes()
    size = len(encoded)
    return {
        "format_version": encoded[len(MAGIC)],
        "bytes": size,
        "raw_bytes": 16 * provenance.values,
        "ratio": 16 * provenance.values / size,
        "tolerance": model.tolerance,
        "tolerance_db": decibels(model.tolerance),
        "error": model.error,
        "error_db": decibels(model.error),
        "band_hz": list(model.band),
        "degree": getattr(model, "degree", None),
        "gaps": [
            {"low_hz": gap.low, "high_hz": gap.high, "error": gap.error} for gap in model.gaps
        ],
        "solves": len(model.frequency) if getattr(model, "sweep_history", ()) else None,
        "estimated_error": model.estimated_error,
        "estimated_error_db": model.estimated_error and decibels(model.estimated_error),
        "errors_db": model.misfit and model.misfit.error_db.tolist(),
        "estimated_errors_db": model.accuracy and model.accuracy.error_db.tolist(),
        "method": provenance.method,
        "source": provenance.source,
        "written_by": f"fieldfold {provenance.version}",
    }
