"""The work that is done for one port at a time, here or on a worker of a cluster."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.arrays.centres import phase_centre
from fieldfold.compression.coding_problem import CodingProblem, truncated
from fieldfold.compression.compress import verified_model
from fieldfold.compression.inputs import Inputs
from fieldfold.compression.tolerance import Budget
from fieldfold.compression.verification import minimum_radius
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.samples import Vector
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.waves.fitting.fit import Fit

Runner = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[Any]]
"""Calls a function with each tuple of arguments, like `itertools.starmap`, taking few at a time."""

_TRUNCATION_SHARE = 0.5
"""The last degrees are dropped as for one port with this share of the budget. A joint code has no
use for the bytes that this saves, so it is done only to save time and memory."""


@dataclass(frozen=True)
class Settings:
    """The arguments of `compress`, with the tolerance as `asked`."""

    asked: float | None
    method: str = "default"
    degree: int | None = None
    origin: Vector | None = None

    def problem(self, inputs: Inputs) -> CodingProblem:
        """One port's fit and budget."""
        return CodingProblem.of(inputs, self.asked, self.degree, self.origin)


@dataclass(frozen=True, eq=False)
class PortFit:
    """What is kept of one port: its `fit`, its `budget`, and its phase `centre` in metres."""

    fit: Fit
    budget: Budget
    centre: RealArray


def fit_port(inputs: Inputs, settings: Settings) -> PortFit:
    """Fit spherical waves to a port, and find where it is."""
    with serial_blas():
        problem = settings.problem(inputs)
        fit = truncated(problem.fit, _TRUNCATION_SHARE * problem.allowed)
        k = WAVENUMBER_PER_HERTZ * inputs.frequency
        centre = phase_centre(fit.coefficients, fit.modes, k, fit.coverage) + problem.origin
    return PortFit(fit, problem.budget, centre)


def code_port(inputs: Inputs, settings: Settings) -> tuple[FieldModel, RealArray]:
    """The port's own model, as `compress` makes it, and its error (F,) by solid angle."""
    with serial_blas():
        result = verified_model(settings.problem(inputs), settings.method)
    return result.model, result.by_solid_angle


def measure_port(inputs: Inputs, model: FieldModel) -> tuple[RealArray, float]:
    """The errors (2, F) of a port's decoded model against its samples, and the sources' radius."""
    with serial_blas():
        return inputs.errors(model), minimum_radius(model)


def without_coefficients(port: PortFit) -> tuple[PortFit, ComplexArray]:
    """The port with no coefficients, and those."""
    empty = np.empty((0, 2, port.fit.modes.count), complex)
    return replace(port, fit=replace(port.fit, coefficients=empty)), port.fit.coefficients
