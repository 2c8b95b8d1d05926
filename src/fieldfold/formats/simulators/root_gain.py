"""Between far fields in volts and the root of their gain, for one port or several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, InputWarning, OutputWarning, warn
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.meaning import Caveat, Kind, Medium
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import (
    POWER_OF,
    TICRA_POWER,
    Normalisation,
    input_powers,
    root_gain_factor,
)
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.formats.assembly import sphere_samples
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.interface import Request
from fieldfold.formats.vendors.even_grids import far_field_grid, whole_sphere_power

_FALLBACKS = {
    "gain": "no incident power, so the pattern is its gain, without the loss of any mismatch",
    "directivity": "no input power, so the pattern is its directivity, without any loss",
}


def best_normalisation(ports: Sequence[Any]) -> Normalisation:
    """The gain that counts the most losses, of those that all the ports' powers fix.

    Warns:
        InputWarning: if that is not the realised gain.
    """
    powers = [input_powers(port) for port in ports]
    for name in ("realised", "gain"):
        if all(each and (each.watts(POWER_OF[name]) > 0).all() for each in powers):
            break
    else:
        name = "directivity"
    if name in _FALLBACKS:
        source = getattr(ports[0], "source", "") or "the input"
        warn(InputWarning, f"{source} states {_FALLBACKS[name]}")
    return cast(Normalisation, name)


def require_antenna(data: Any) -> None:
    """Refuse what has no complex gain pattern."""
    if data.quantity.kind is Kind.SCATTERING_AMPLITUDE:
        raise InputError("it is a scattered field, which has no gain; give an antenna's field")
    if not data.quantity.has_phase:
        raise InputError("it has no phase, which this program needs; export the phase too")


@dataclass(frozen=True, eq=False)
class RootGains:
    """Patterns whose squared magnitude is a gain.

    Attributes:
        theta, phi: even axes in degrees. A full circle of phi ends on a repeat of its start.
        values: (N, F, T, P, 2), with the theta component first.
        normalisation: which gain it is; None if the file does not say.
        port: the N names; none for the field of one port.
    """

    frequency: RealArray
    theta: RealArray
    phi: RealArray
    values: ComplexArray
    normalisation: str | None
    medium: Medium
    port: tuple[str, ...]

    @classmethod
    def of(cls, data: SphereSamples | ArraySamples) -> "RootGains":
        """The root of the best gain that the samples' powers fix."""
        require_frequency(data.frequency, data.source)
        require_antenna(data)
        grids = list(map(far_field_grid, data if isinstance(data, ArraySamples) else [data]))
        normalisation, first = best_normalisation([grid.samples for grid in grids]), grids[0]
        shape = len(grids), len(data.frequency), len(first.theta), len(first.phi), 2
        values = np.empty(shape, complex)
        for port, grid in zip(values, grids, strict=True):
            own = whole_sphere_power(grid.samples) if normalisation == "directivity" else math.nan
            radiated = None if np.isnan(own).any() else own
            for index, factor in enumerate(root_gain_factor(grid.samples, normalisation, radiated)):
                port[index] = np.stack(grid.fields(index), axis=-1) * factor
        if getattr(data, "network", None) is not None:
            warn(OutputWarning, "this format has no place for the S-parameters, which are left out")
        names = data.port if isinstance(data, ArraySamples) else ()
        return cls(
            first.samples.frequency,
            first.theta,
            first.phi,
            values,
            normalisation,
            data.medium,
            names,
        )

    @property
    def description(self) -> dict[str, Any]:
        """What the formats have no field for, which they keep as JSON in a comment."""
        return {"gain": self.normalisation, "medium": self.medium.value, "port": list(self.port)}

    def described(self, description: Any) -> "RootGains":
        """These gains with what a `description` adds."""
        try:
            normalisation, medium = description["gain"], Medium(description["medium"])
            port = tuple(description["port"])
            if normalisation not in POWER_OF or max(len(port), 1) != len(self.values):
                raise ValueError
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "fieldfold's comment in it does not fit; remove that comment"
            ) from None
        return replace(self, normalisation=normalisation, medium=medium, port=port)

    def samples(self, request: Request) -> SphereSamples | ArraySamples:
        """The field in volts, for 4 pi W."""
        request.state(Caveat.GAINS)
        if self.normalisation:
            request.state_powers(**{POWER_OF[self.normalisation]: TICRA_POWER})
        if self.medium.has_ground:
            request.state_medium(self.medium)
        volts = math.sqrt(IMPEDANCE * TICRA_POWER / (2 * math.pi))
        rings = np.count_nonzero(self.theta < 90 + 1e-6) if self.medium.has_ground else None
        ports = [
            sphere_samples(
                request,
                Pattern(self.frequency, self.theta[:rings], self.phi, each[:, :rings] * volts),
            )
            for each in self.values
        ]
        if len(ports) == 1 and not self.port:
            return ports[0]
        return ArraySamples(ports, self.port, source=request.name)
