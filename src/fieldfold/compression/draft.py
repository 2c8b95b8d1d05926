"""The coefficients that every method starts from, and the tolerance that they allow."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.inputs import Inputs
from fieldfold.compression.origin import cheapest_origin
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, settle_tolerance
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.samples import Vector
from fieldfold.progress import report
from fieldfold.waves.expansion import NO_OFFSET
from fieldfold.waves.fit import Fit
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.radial import radial_factors, to_far_field
from fieldfold.waves.translation import move_sources


@dataclass(frozen=True, eq=False)
class Draft:
    """The inputs as coefficients of r E exp(+jkr) about `origin`, at `radius` or far away."""

    inputs: Inputs
    tolerance: float
    fit: Fit
    origin: Vector
    radius: float | None

    @classmethod
    def of(
        cls, inputs: Inputs, asked: float | None, degree: int | None, origin: Vector | None
    ) -> "Draft":
        """Fit the inputs.

        Raises:
            AccuracyError: if the tolerance `asked` for is out of reach.
        """
        if origin is not None:
            origin = _checked_origin(origin, inputs)
        report("fitting spherical waves")
        fit = inputs.fit(0.3 * (asked or DEFAULT_TOLERANCE), degree, origin)
        tolerance = settle_tolerance(asked, fit, inputs.frequency, inputs.name, degree)
        return cls(inputs, tolerance, fit, origin or NO_OFFSET, inputs.radius)

    def allowed(self, goal: float) -> RealArray:
        """The norm of the error in the coefficients that brings each frequency's to `goal`."""
        return self.fit.level * np.sqrt(goal**2 - self.fit.residual**2)


def _checked_origin(origin: Vector, inputs: Inputs) -> Vector:
    point = np.asarray(origin, float)
    if point.shape != (3,) or not (abs(point) < 1e12).all():
        raise InputError("the origin must be three finite numbers: x, y and z in metres")
    if inputs.radius is not None:
        raise InputError("--origin is for far fields, and these samples are at a finite radius")
    return float(point[0]), float(point[1]), float(point[2])


def compacted(draft: Draft) -> Draft:
    """Drop the modes that do not matter, and move the origin if that saves bytes."""
    inputs, tolerance = draft.inputs, draft.tolerance
    fit = _trimmed(draft.fit, tolerance)
    plain = replace(draft, fit=fit)
    k, far = WAVENUMBER_PER_HERTZ * inputs.frequency, fit.coefficients
    # Outside partial data the coefficients describe nothing, so their centre means nothing.
    if any(draft.origin) or not fit.coverage.is_whole or fit.modes.degree > MAX_DEGREE / 2:
        return plain
    if inputs.radius is not None:
        # Only where the sphere weights all waves alike is the far field's error the samples' too.
        if abs(radial_factors(fit.modes.degree, k[:1] * inputs.radius)).max() > 1.3:
            return plain
        far = to_far_field(far, fit.modes, k * inputs.radius)
    room = np.sqrt(tolerance**2 - fit.residual**2)
    better = cheapest_origin(far, fit.modes, k, room * fit.level)
    if better is None:
        return plain
    degree = fit.modes.degree + 2
    modes = Modes(degree, degree if better[:2].any() else fit.modes.order)
    moved = move_sources(far, fit.modes, k, -better, modes, accuracy=0.01 * room.min())
    edge = modes.power_by_degree(moved)[:, -2:].sum(axis=1) / fit.level**2
    if (edge > 0.1 * room**2).any():
        return plain
    fit = _trimmed(replace(fit, modes=modes, coefficients=moved), tolerance)
    x, y, z = map(float, better)
    return replace(draft, fit=fit, origin=(x, y, z), radius=None)


def _trimmed(fit: Fit, tolerance: float) -> Fit:
    """The fit without the last degrees and orders, as far as they hold little of the allowance."""
    spare = (0.02 * (tolerance**2 - fit.residual**2) * fit.level**2)[:, None]

    def needed(power: RealArray) -> int:
        return int((np.cumsum(power[:, ::-1], axis=1) > spare).any(axis=0).sum())

    degree = max(1, needed(fit.modes.power_by_degree(fit.coefficients)))
    order = max(1, needed(fit.modes.power_by_order(fit.coefficients))) - 1
    return fit.cut(Modes(degree, min(degree, order)))
