"""What the adapters of patterns share: the chosen ports of a model, in the root of their gain."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Meaning, Medium
from fieldfold.fields.ports.array_samples import Port, port_index
from fieldfold.fields.positions import equiangular_grid
from fieldfold.fields.powers import Normalisation, root_gain_factor
from fieldfold.fields.samples import frequency_axis, require_frequency
from fieldfold.fields.units import format_band, format_decibels, parse_angle, parse_if_text
from fieldfold.formats import read
from fieldfold.formats.simulators.root_gain import best_normalisation, require_antenna
from fieldfold.metrics.gains import radiated_power
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.sampler import Sampler, Uncovered

_SAMPLER_TOLERANCE = 1e-5
"""The sampler then changes a gain by under 0.001 dB, even 20 dB below the pattern's mean."""
_ROUND_STEPS = (5, 3, 2.5, 2, 1.5, 1, 0.75, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.05, 0.025)
"""In degrees. Each divides 90, so that the horizon is a row of the table."""
_MAX_TABLE_VALUES = 2**23
"""The directions times ports of a table whose step was not given: 270 MB in double precision."""
_MIDPOINT_ERRORS = {2: 1 / 8, 4: 3 / 128}
"""The error of linear and of cubic interpolation, over the second or the fourth difference."""


def opened(source: Any) -> Any:
    """The contents of a file, or else `source` itself."""
    return read(source) if isinstance(source, str | os.PathLike) else source


@dataclass(frozen=True, eq=False)
class Antenna:
    """Ports that share one phase reference.

    Attributes:
        ports: a model or coefficients for each.
        positions: (N, 3) in metres; zero where they are unknown.
    """

    ports: tuple[FieldModel | Expansion, ...] = field(repr=False)
    positions: RealArray = field(repr=False)
    normalisation: Normalisation
    uncovered: Uncovered

    @classmethod
    def of(
        cls,
        source: Any,
        ports: Port | Sequence[Port] | None,
        normalisation: Normalisation | None,
        uncovered: Uncovered,
    ) -> "Antenna":
        """From the arguments of an adapter."""
        source, positions = opened(source), None
        if isinstance(source, list | tuple):
            source = [opened(each) for each in source]
        if (names := getattr(source, "port", None)) is not None:
            chosen: Any = names if ports is None else [ports] if np.ndim(ports) == 0 else ports
            index = [port_index(names, port) for port in chosen]
            if source.port_position is not None:
                positions = source.port_position[index]
            source = [source[place] for place in index]
        elif ports is not None:
            raise InputError(f"{option('ports')} is for an array's model; leave it out")
        models = tuple(source) if isinstance(source, list) else (source,)
        if not models:
            raise InputError("give at least one port")
        for model in models:
            if isinstance(model, Meaning):
                require_antenna(model)
            if not isinstance(model, FieldModel | Expansion):
                raise InputError(
                    f"this needs an antenna's model or coefficients, not {type(model).__name__}; "
                    "compress an antenna's samples to a model first"
                )
            require_frequency(model.frequency, getattr(model, "source", ""))
        positions = np.zeros((len(models), 3)) if positions is None else positions
        return cls(models, positions, normalisation or best_normalisation(models), uncovered)

    def only_frequency(self, frequency: ArrayLike | None) -> float:
        """The one frequency that was given, or else the only one that the model has."""
        values = self.ports[0].frequency if frequency is None else frequency_axis(frequency)
        if len(values) != 1:
            raise InputError(
                f"this pattern is for one frequency; give {option('frequency')} within "
                f"{format_band(self.ports[0].frequency)}"
            )
        return float(values[0])

    def waves(self, frequency: ArrayLike) -> list[Expansion]:
        """Each port's coefficients, scaled so that its squared far field is the gain."""
        scaled = []
        for port in self.ports:
            waves = port.expansion(frequency)
            radiated = radiated_power(waves) if self.normalisation == "directivity" else None
            factor = root_gain_factor(waves, self.normalisation, radiated)[:, None, None]
            scaled.append(replace(waves, coefficients=waves.coefficients * factor, powers=None))
        return scaled

    def sampler(self, waves: Expansion) -> Sampler:
        """The sampler of one of the `waves`."""
        return waves.sampler(tolerance=_SAMPLER_TOLERANCE, uncovered=self.uncovered)


def everywhere(waves: Expansion) -> Expansion:
    """The waves without their ground and gaps, which are then smooth in all directions."""
    return replace(waves, coverage=Coverage(), medium=Medium.FREE_SPACE)


def moved(waves: Expansion, reference: ArrayLike) -> Expansion:
    """The waves with their phase referred to the point `reference`."""
    return replace(waves, origin=tuple(np.subtract(waves.origin, reference).tolist()))


def table_step(
    antenna: Antenna, ports: list[Expansion], step: Any, *, points: int, tolerance: float
) -> float:
    """The `step` in radians, or else the widest one at which a table is interpolated well enough.

    Args:
        points: how many values the other program interpolates between: 2 or 4.
        tolerance: the largest error, relative to the pattern's peak.

    Warns:
        AccuracyWarning: if the table would be too large.
    """
    if step is not None:
        return parse_if_text("step", step, parse_angle)
    scale = max(_error_scale(antenna, waves, points) for waves in ports)
    for degrees in _ROUND_STEPS:
        if step is not None and len(ports) * 2 * (180 / degrees) ** 2 > _MAX_TABLE_VALUES:
            break
        step = math.radians(degrees)
        if scale * step**points <= tolerance:
            return step
    warn(
        AccuracyWarning,
        f"between the points of a table with a step of {math.degrees(step):g} degrees, the error "
        f"may reach {format_decibels(scale * step**points)} of the peak; if the memory allows, "
        f"give a finer {option('step')}",
    )
    return step


def _error_scale(antenna: Antenna, waves: Expansion, points: int) -> float:
    """The largest error of interpolation, over the peak and over step^points."""
    degree = waves.degree + float(waves.wavenumber.max() * np.linalg.norm(waves.origin))
    # With six values in the shortest period, differences give derivatives to within a fifth.
    step = math.pi / min(3 * math.ceil(degree) + 12, 2048)
    theta, phi = equiangular_grid(step)
    margin = step * np.arange(1, points // 2 + 1)
    wider = (np.concatenate([x[0] - margin[::-1], x, x[-1] + margin]) for x in (theta, phi))
    values = on_grid(antenna.sampler(everywhere(waves)), *wider)
    inner = slice(len(margin), -len(margin))
    differences = np.diff(values[:, :, inner], points, axis=1), np.diff(values[:, inner], points)
    is_covered = ~waves.coverage.misses(*np.broadcast_arrays(theta[:, None], phi))
    error = sum(np.linalg.norm(each, axis=0) for each in differences) * is_covered
    peak = (np.linalg.norm(values[:, inner, inner], axis=0) * is_covered).max()
    return float(_MIDPOINT_ERRORS[points] * error.max() / (peak or 1) / step**points)


def on_grid(sampler: Sampler, theta: RealArray, phi: RealArray) -> ComplexArray:
    """(2, T, P): both components of a sampler of one frequency."""
    return np.concatenate(sampler(theta[:, None], phi))
