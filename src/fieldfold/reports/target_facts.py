"""Plain facts about a target's samples or model, as `--json` prints them."""

import math
from typing import Any

import numpy as np

from fieldfold.fields.coverage import Coverage, phi_runs, theta_runs
from fieldfold.fields.targets.sample_order import coverage_of, listed_directions, sampled_areas
from fieldfold.fields.targets.scatter_samples import (
    POLARISATION_NAMES,
    BistaticSamples,
    ScatterSamples,
)
from fieldfold.model.targets.scatter_model import ScatterModel

Facts = dict[str, Any]


def sample_facts(samples: ScatterSamples) -> Facts:
    """The facts that a target's samples have, other than their axes."""
    is_bistatic, measured = isinstance(samples, BistaticSamples), samples.measured_entries
    facts = {
        "kind": "bistatic" if is_bistatic else "monostatic",
        "layout": "grid" if samples.is_grid else "list",
        "positions": samples.positions.count,
        "basis": samples.basis,
        "polarisations": list(samples.polarisations),
        "missing_values": sum(
            int(np.isnan(samples.entries[:, :, n]).sum()) for n in np.flatnonzero(measured)
        ),
        "defect": samples.defect,
        **coverage_facts(coverage_of(samples)),
    }
    if isinstance(samples, BistaticSamples):
        facts["incidences"] = len(samples.incidence_theta)
        facts["incidence_theta_deg"] = samples.incidence_theta_deg.tolist()
        facts["incidence_phi_deg"] = samples.incidence_phi_deg.tolist()
    return facts


def model_facts(model: ScatterModel) -> Facts:
    """The facts that only a target's model has."""
    facts = {
        "kind": "scatter_model",
        "bistatic": model.is_bistatic,
        "polarisations": list(model.polarisations),
        "rank": model.code.tensor.factors.rank,
        "estimated_error_over": "worst frequency",
        "incidences": model.incidences or None,
        **coverage_facts(model.coverage),
    }
    if model.is_bistatic:
        facts["spatial_rank"] = len(model.bistatic_code().integers)
        facts["incidence_coverage"] = coverage_facts(model.incidence_coverage)
    return facts


def coverage_facts(coverage: Coverage) -> Facts:
    """The covered share of the sphere, and the ranges of theta and of phi that hold data."""
    runs = {"theta": theta_runs(coverage), "phi": phi_runs(coverage)}
    return {"covered_fraction": 1.0 if coverage.is_whole else coverage.fraction()} | {
        f"covered_{name}_deg": np.degrees(each).round(6).tolist() for name, each in runs.items()
    }


def cross_section_facts(samples: ScatterSamples) -> Facts:
    """For each entry and frequency: the largest cross section, its direction, and the mean.

    The mean is that of the square metres over the samples, weighted by solid angle.
    """
    theta, phi = np.degrees(listed_directions(samples.positions)).round(6)
    areas, figures = sampled_areas(samples.positions).ravel(), {}
    for index, name in enumerate(POLARISATION_NAMES[samples.basis]):
        if name not in samples.polarisations:
            continue
        power = (
            4 * np.pi * abs(samples.entries[:, :, index].reshape(len(samples.frequency), -1)) ** 2
        )
        weights = ~np.isnan(power) * np.tile(areas, power.shape[1] // len(areas))
        power = np.nan_to_num(power)
        place = power.argmax(axis=1) % len(areas)
        mean = (power * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
        figures[name] = {
            "peak_dbsm": list(map(_dbsm, power.max(axis=1))),
            "peak_theta_deg": theta[place].tolist(),
            "peak_phi_deg": phi[place].tolist(),
            "mean_dbsm": list(map(_dbsm, mean)),
        }
    known = None if np.isnan(samples.frequency).all() else samples.frequency.tolist()
    return {"frequency_hz": known, **figures}


def _dbsm(square_metres: float) -> float | None:
    return 10 * math.log10(square_metres) if square_metres > 0 else None
