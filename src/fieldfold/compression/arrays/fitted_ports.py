"""All ports of an array as spherical waves, which are read and fitted one port at a time."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.arrays.elements import grouped
from fieldfold.compression.arrays.port_jobs import (
    PortFit,
    Runner,
    Settings,
    fit_port,
    without_coefficients,
)
from fieldfold.compression.arrays.scratch import Scratch
from fieldfold.compression.coding_problem import MAX_RADIAL_FACTOR
from fieldfold.compression.inputs import Inputs
from fieldfold.errors import AccuracyError, FieldfoldWarning, InputError, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import common_coverage
from fieldfold.fields.meaning import Quantity
from fieldfold.fields.ports.array_samples import ArraySamples, list_ports
from fieldfold.fields.powers import Powers
from fieldfold.progress import listening, report
from fieldfold.waves.expansion import NO_OFFSET
from fieldfold.waves.modes import Modes
from fieldfold.waves.radial import radial_factors, to_far_field

_SINGLE_PRECISION_TOLERANCE = 1e-5
"""From this tolerance up, the rounding of 32-bit floats is 40 dB below it."""


class FittedPorts:
    """The fits of all ports. Their coefficients go to `scratch`, and the samples are not kept.

    Attributes:
        fits: for each port, without its coefficients.
        modes: those that hold every port's fit, about `origin`.
    """

    def __init__(
        self, samples: ArraySamples, settings: Settings, runner: Runner, scratch: Scratch
    ) -> None:
        self.samples, self.settings, self._runner, self._scratch = (
            samples,
            settings,
            runner,
            scratch,
        )
        self._notices: dict[tuple[type[FieldfoldWarning], str], list[str]] = defaultdict(list)
        self._facts: dict[int, tuple[Powers | None, Quantity]] = {}
        self._first = first = self._read(0)
        self.frequency, self.radius, self.medium = first.frequency, first.radius, first.medium
        self.wavenumber = WAVENUMBER_PER_HERTZ * self.frequency
        self.origin = settings.origin or NO_OFFSET
        is_coarse = (settings.asked or 1) >= _SINGLE_PRECISION_TOLERANCE
        self.fits: list[PortFit] = []
        for port in self.run("fitting", fit_port, lambda index: settings):
            port, coefficients = without_coefficients(port)
            is_in_range = port.fit.level.min() > 1e-15 and port.fit.level.max() < 1e15
            scratch.append(
                coefficients.astype(np.complex64 if is_coarse and is_in_range else complex)
            )
            self.fits.append(port)
        each = [port.fit.modes for port in self.fits]
        self.modes = Modes(max(modes.degree for modes in each), max(modes.order for modes in each))
        self.coverage = common_coverage([port.fit.coverage for port in self.fits])
        self.powers = tuple(self._facts[index][0] for index in range(len(self)))
        self.quantity = Quantity.of_parts(quantity for _, quantity in self._facts.values())
        for (category, message), names in self._notices.items():
            warn(category, self.about(names) + message)

    def __len__(self) -> int:
        return len(self.samples)

    def about(self, names: list[str]) -> str:
        """The start of a message about some ports, which is empty if it is about all."""
        if len(names) == len(self):
            return ""
        return f"port{'s' * (len(names) > 1)} {list_ports(names)}: "

    def inputs(self, index: int) -> Inputs:
        """A port's checked samples, which are read again."""
        inputs = self._read(index) if index else self._first
        if inputs.medium is not self.medium:
            raise InputError(
                f"ports {self.samples.port[0]} and {self.samples.port[index]} differ in their "
                "ground, as their values at and below the horizon show; export all in the same way"
            )
        return inputs

    def _read(self, index: int) -> Inputs:
        name = self.samples.port[index]
        with warnings.catch_warnings(record=True, action="always") as caught:
            samples = self.samples[index]
            try:
                inputs = Inputs.of(replace(samples, frequency=self.samples.frequency))
            except InputError as error:
                raise InputError(f"port {name}: {str(error).removeprefix('the input: ')}") from None
        for each in caught:
            if not issubclass(each.category, FieldfoldWarning):
                warnings.warn(each.message, stacklevel=2)
            elif index not in self._facts:
                self._notices[each.category, str(each.message)].append(name)
        self._facts[index] = inputs.powers, inputs.quantity
        return inputs

    def run(
        self, stage: str, job: Callable[..., Any], argument: Callable[[int], Any]
    ) -> Iterator[Any]:
        """`job(inputs, argument(index))` for each port in turn. The results may be left untaken."""
        calls = ((self.inputs(index), argument(index)) for index in range(len(self)))
        results = self._runner(job, calls)
        for index, name in enumerate(self.samples.port):
            report(f"{stage} port {index + 1} of {len(self)}")
            try:
                with listening(lambda stage: None):
                    result = next(results)
            except AccuracyError as error:
                message = str(error).removeprefix("the input: ")
                raise AccuracyError(f"port {name}: {message}", error.reachable) from None
            yield result

    def of_port(self, index: int, rows: slice = slice(None)) -> ComplexArray:
        """A port's coefficients (F, 2, modes), at all frequencies or at some `rows`."""
        own, waves = self.fits[index].fit.modes, self._scratch.read(index, rows).astype(complex)
        if self.radius is not None and self.reference_radius is None:
            waves = to_far_field(waves, own, self.wavenumber[rows] * self.radius)
        return own.resize(waves, self.modes)

    def at_frequency(self, row: int, ports: Iterable[int] | None = None) -> ComplexArray:
        """The coefficients (N, 2, modes) of all or some `ports` at one of the frequencies."""
        wanted = range(len(self)) if ports is None else ports
        return np.concatenate([self.of_port(index, slice(row, row + 1)) for index in wanted])

    @cached_property
    def reference_radius(self) -> float | None:
        """The sphere whose field `of_port` gives. A distant one counts as the far field."""
        if self.radius is None:
            return None
        factors = radial_factors(self.modes.degree, self.wavenumber[:1] * self.radius)
        return self.radius if abs(factors).max() > MAX_RADIAL_FACTOR else None

    def table(self, value: Callable[[PortFit], RealArray]) -> RealArray:
        """(F, N) from each port's `value` (F,)."""
        return np.transpose([value(port) for port in self.fits])

    @cached_property
    def allowed(self) -> RealArray:
        """(F, N) the norm of the error that the coefficients may have."""
        return self.table(lambda port: port.budget.allowed(port.fit))

    @cached_property
    def levels(self) -> RealArray:
        """(F, N) the norm of the coefficients over the covered directions."""
        return self.table(lambda port: port.fit.area_level)

    @cached_property
    def tolerance(self) -> RealArray:
        """(F,) the relative error that the usual port's coefficients may have."""
        return np.median(self.allowed / self.levels, axis=1)

    @cached_property
    def given_positions(self) -> RealArray | None:
        """(N, 3) the positions that came with the samples, from `origin` and like `centres`."""
        given = self.samples.port_position
        return None if given is None else given * [1, 1, not self.medium.has_ground] - self.origin

    @cached_property
    def centres(self) -> RealArray:
        """(N, 3) each port's phase centre in metres; over ground, the point below it.

        Ports whose centres all but coincide get the same one.
        """
        centres = np.array([port.centre for port in self.fits]) * [1, 1, not self.medium.has_ground]
        points, of_port = grouped(centres, 2 * np.pi / self.wavenumber[-1], are_exact=True)
        return points[of_port]
