"""A scan to a model: the twin of `fieldfold recover`."""

from typing import Any

import numpy as np

from fieldfold.compression.compress import compress
from fieldfold.errors import InputError
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import parse_tolerance
from fieldfold.model.field_model import FieldModel
from fieldfold.recovery.recover import recover_scan
from fieldfold.tasks.sources import Source, name_of, opened
from fieldfold.waves.expand import expand
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.probe import Probe


def recover(
    scan: Source,
    *,
    degree: int | None = None,
    probe: Source | Probe | None = None,
    method: str = "default",
    tolerance: float | str | None = None,
    seed: int = 0,
    **reading: Any,
) -> FieldModel:
    """A model from a full, truncated or sparse spherical scan, in which NaN was not measured.

    The model's `estimated_error` is the relative L2 error over the whole band, judged on held-out
    values. A warning says when the scan is too sparse to trust.

    Args:
        degree: the antenna's; by default, the most that the scan's positions could show.
        probe: a `Probe`, or its pattern in any form; by default, an ideal dipole.
        method: "default", or one of Valdez et al.: "ibos", "jbos", "mmv" or "lowrank".
        tolerance: refuse, with AccuracyError, a result whose estimated error is above this.
        seed: picks the values to hold out.
        reading: the options of `read`, for `scan`.
    """
    samples = opened(scan, **reading)
    if not isinstance(samples, SphereSamples):
        raise InputError(f"{name_of(scan)}: recover takes samples on a sphere")
    samples.require_complete()
    if probe is not None and not isinstance(probe, Probe):
        probe = _probe(probe, samples)
    limit = None if tolerance is None else parse_tolerance(tolerance)
    return recover_scan(
        samples, degree=degree, probe=probe, method=method, tolerance=limit, seed=seed
    )


def _probe(source: Source, scan: SphereSamples) -> Probe:
    pattern = opened(source)
    if isinstance(pattern, FieldModel):
        return Probe.from_waves(pattern)
    if not isinstance(pattern, SphereSamples | Expansion):
        raise InputError(f"{name_of(source)}: a probe's pattern must be on a sphere")
    if np.isnan(pattern.frequency).any():
        raise InputError(
            f"{name_of(source)}: the probe's file has no frequency; convert it with --frequency"
        )
    waves = expand(pattern) if isinstance(pattern, SphereSamples) else pattern
    nearest = abs(scan.frequency[:, None] - waves.frequency).min(axis=1)
    if (nearest <= 1e-9 * scan.frequency).all() or len(waves.frequency) == 1:
        return Probe.from_waves(waves)
    # Between its own frequencies, the pattern is interpolated as finely as it is known.
    known = 0.0 if waves.error is None else float(waves.error.max())
    return Probe.from_waves(compress(waves, float(np.clip(known, 1e-6, 1e-2))))
