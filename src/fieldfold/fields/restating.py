"""What the user states about data that has been read: band, delay, ground, symmetry and power."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, Protocol, Self, TypeVar, runtime_checkable

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError, naming
from fieldfold.fields.meaning import Medium
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import TICRA_POWER, Powers
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples, require_frequency
from fieldfold.fields.symmetry import complete_by_symmetry
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.fields.units import (
    format_band,
    format_decibels,
    parse_band,
    parse_delay,
    parse_power,
)
from fieldfold.parameters import option

Data = TypeVar("Data")
Band = str | tuple[float, float]

OPTIONS = ("band", "delay", "ground", "symmetry", "incident_power", "accepted_power")
_FOR_TARGETS = ("band", "delay", "ground")

_HORIZON_MARGIN = math.radians(0.01)
"""Solvers print angles to two decimals, so samples this far below the horizon are on it."""
_NEGLIGIBLE_BELOW_GROUND = 0.01
"""An RMS field below the horizon, over the one above it, that the default tolerance would hide."""
_POWER_AGREEMENT = 1e-3
"""Powers this close, relatively, are the same one: some come from gains with few digits."""


class EmptyBandError(InputError):
    """None of the data's frequencies lies in the band that was asked for."""


@runtime_checkable
class _Coefficients(Protocol):
    """An `Expansion`, which this folder lies below."""

    @property
    def coefficients(self) -> object: ...


def restated(data: Data, **options: Any) -> Data:
    """Samples or coefficients with the `OPTIONS` of `read`, which need no file, applied to them.

    Returns:
        Data of the same type; `data` itself if no option is given. The original is not changed.

    Raises:
        InputError: if an option is malformed, does not suit the data or contradicts it. A model
            takes none of them.
    """
    return Restatement.of(**options).apply(data)


def restated_parts(parts: Sequence[Data], **options: Any) -> list[Data]:
    """`restated` for each part of one antenna's data. Parts outside the band are left out.

    Raises:
        EmptyBandError: if all of them are.
    """
    restatement = Restatement.of(**options)
    if len(parts) <= 1:
        return [restatement.apply(part) for part in parts]
    kept = []
    for part in parts:
        with suppress(EmptyBandError):
            kept.append(restatement.apply(part))
    if not kept and restatement.band:
        frequency = np.concatenate([part.frequency for part in parts])  # type: ignore[attr-defined]
        raise _empty_band(f"the {len(parts)} inputs", frequency, restatement.band)
    return kept


@dataclass(frozen=True)
class Restatement:
    """The options of `restated`, checked and in SI units."""

    band: tuple[float, float] | None = None
    delay: float | None = None
    ground: Medium | None = None
    symmetry: bool = False
    incident_power: float | None = None
    accepted_power: float | None = None

    @classmethod
    def of(
        cls,
        *,
        band: Band | None = None,
        delay: float | str | None = None,
        ground: str | Medium | None = None,
        symmetry: bool | None = False,
        incident_power: float | str | None = None,
        accepted_power: float | str | None = None,
    ) -> Self:
        """From numbers or texts with units."""
        if not isinstance(symmetry, bool | np.bool_ | None):
            raise InputError(
                f"symmetry must be True or False, not {symmetry!r}; the data decide which it is"
            )
        return cls(
            None if band is None else band_limits(band),
            None if delay is None else _seconds(delay) or None,
            None if ground is None else _medium(ground),
            bool(symmetry),
            None if incident_power is None else _watts(incident_power, "incident_power"),
            None if accepted_power is None else _watts(accepted_power, "accepted_power"),
        )

    def as_options(self) -> dict[str, Any]:
        """The options that were given, each in one spelling that `of` takes."""
        options = {
            "band": self.band,
            "delay": self.delay and f"{self.delay!r}s",
            "ground": self.ground and self.ground.value,
            "symmetry": self.symmetry,
            "incident_power": self.incident_power,
            "accepted_power": self.accepted_power,
        }
        return {name: value for name, value in options.items() if value}

    def apply(self, data: Data, name: str = "") -> Data:
        """The restated data. Errors call it `name`, or by default its `source`."""
        if not (given := self.as_options()):
            return data
        name = name or getattr(data, "source", "") or "the input"
        if isinstance(data, ArraySamples):
            ports: Any = data
            if self.band is not None:
                ports = _at_frequencies(data, band_index(data.frequency, self.band, name))
            return ports.map_ports(partial(replace(self, band=None).apply, name=name))
        if isinstance(data, ScatterSamples) and (unfit := given.keys() - set(_FOR_TARGETS)):
            raise InputError(
                f"{name}: it holds a target's scattering, to which {option(min(unfit))} does not "
                "apply; leave it out"
            )
        if not isinstance(
            data, SphereSamples | PlaneSamples | PointSamples | ScatterSamples | _Coefficients
        ):
            remedy = f"; {option('frequency')} picks from its band" * (self.band is not None)
            raise InputError(
                f"{name}: it is a model, to which {option(next(iter(given)))} does not apply; give "
                f"that option when the model is made{remedy}"
            )
        result: Any = data
        if self.band is not None:
            result = _at_frequencies(result, band_index(result.frequency, self.band, name))
        if self.delay is not None:
            require_frequency(result.frequency, name)
        with naming(name):
            if self.delay is not None:
                result = _without_delay(result, self.delay)
            if self.ground is not None:
                result = _over_ground(result, self.ground)
            if self.symmetry and not isinstance(result, SphereSamples):
                raise InputError(f"{option('symmetry')} is only for cuts on a sphere; leave it out")
            if self.symmetry:
                result = complete_by_symmetry(result)
            if self.incident_power is not None:
                result = _with_power(result, "incident", self.incident_power)
            if self.accepted_power is not None:
                result = _with_power(result, "accepted", self.accepted_power)
        return result


def band_limits(band: Band) -> tuple[float, float]:
    """The lowest and highest frequency of `band`, in Hz."""
    try:
        low, high = parse_band(band) if isinstance(band, str) else map(float, band)
    except InputError as error:
        raise InputError(f"{option('band')}: {error}") from None
    except (TypeError, ValueError):
        raise InputError(
            f"{option('band')}: {band!r} is not a band; give two frequencies in Hz, like (8e8, "
            "9.5e8), or a text like 800MHz:950MHz"
        ) from None
    if not 0 <= low <= high:
        raise InputError(
            f"{option('band')}: {band!r} is not a band; give the lower frequency first"
        )
    return low, high


def band_index(frequency: RealArray, band: tuple[float, float], name: str) -> IntArray:
    """The places of the frequencies that lie in `band`, or miss it only by printed rounding."""
    require_frequency(frequency, name)
    low, high = band[0] * (1 - FREQUENCY_AGREEMENT), band[1] * (1 + FREQUENCY_AGREEMENT)
    if not len(index := np.flatnonzero((frequency >= low) & (frequency <= high))):
        raise _empty_band(name, frequency, band)
    return index


def _empty_band(name: str, frequency: RealArray, band: tuple[float, float]) -> EmptyBandError:
    return EmptyBandError(
        f"{name}: {option('band')} ({format_band(np.array(band))}) holds none of the data's "
        f"frequencies ({len(frequency)} at {format_band(frequency)}); choose a band that does"
    )


def _seconds(delay: float | str) -> float:
    with naming(option("delay")):
        return parse_delay(repr(float(delay)) if isinstance(delay, Real) else str(delay))


def _watts(power: float | str, name: str) -> float:
    with naming(option(name)):
        return parse_power(repr(float(power)) if isinstance(power, Real) else str(power))


def _medium(ground: str | Medium) -> Medium:
    for medium in (Medium.PERFECT_GROUND, Medium.REAL_GROUND):
        if ground is medium or (isinstance(ground, str) and ground.lower() == medium.value):
            return medium
    raise InputError(f"{option('ground')} must be perfect or real, not {ground!r}")


def _at_frequencies(data: Any, index: IntArray) -> Any:
    return data if len(index) == len(data.frequency) else data.at_frequencies(index)


def _without_delay(data: Any, delay: float) -> Any:
    if not data.quantity.has_phase:
        raise InputError(
            f"it has no phase, so it has no delay to take out; leave out {option('delay')}"
        )
    is_samples = isinstance(data, SphereSamples | PlaneSamples | PointSamples | ScatterSamples)
    arrays = data.components if is_samples else {"coefficients": data.coefficients}
    advance = np.exp(2j * np.pi * data.frequency * delay)
    advanced = {
        name: values * advance.reshape(-1, *[1] * (values.ndim - 1))
        for name, values in arrays.items()
    }
    note = f"a delay of {delay * 1e9:.9g} ns was taken out"
    return replace(data, **advanced, notes=(*data.notes, note))


def _with_power(data: Any, name: str, watts: float) -> Any:
    flag, powers = option(f"{name}_power"), data.powers or Powers(data.frequency)
    if not data.quantity.is_calibrated:
        raise InputError(
            f"its levels are not calibrated, so a power gives no gain; leave out {flag}"
        )
    if data.quantity.is_gain and not math.isclose(watts, TICRA_POWER, rel_tol=_POWER_AGREEMENT):
        raise InputError(
            f"it holds gains, which are read at 4 pi W; give {option(f'{name}_power', '4piW')}"
        )
    stated = powers.watts(name)
    if (differs := abs(stated - watts) > _POWER_AGREEMENT * watts).any():
        raise InputError(
            f"it states an {name} power of {stated[differs][0]:.4g} W, which contradicts {flag}; "
            f"leave it out, or scale the output with {option('power')}"
        )
    return replace(data, powers=Powers(data.frequency, **powers.known | {name: np.array(watts)}))


def _over_ground(data: Any, ground: Medium) -> Any:
    if isinstance(data, PlaneSamples):
        raise InputError(
            f"it is a planar scan, to which {option('ground')} does not apply; leave it out"
        )
    # A real ground may stand for "over ground" with nothing more said, which perfect refines.
    if data.medium is Medium.PERFECT_GROUND and ground is Medium.REAL_GROUND:
        raise contradicted_ground(data.medium, ground)
    if isinstance(data, SphereSamples):
        _require_no_field_below_horizon(data)
    if isinstance(data, ScatterSamples) and np.cos(data.theta).min() < -_HORIZON_MARGIN:
        raise InputError(
            f"it has directions below the horizon, which contradicts {option('ground')}; the "
            "ground is the plane z = 0, so leave it out or export theta up to 90 degrees"
        )
    return replace(data, medium=ground)


def contradicted_ground(stated: Medium, given: Medium) -> InputError:
    """The error for a given ground that differs from what the data state."""
    where = f"over a {stated.value} ground" if stated.has_ground else "in free space"
    return InputError(
        f"it states that the antenna is {where}, which contradicts "
        f"{option('ground', given.value)}; leave it out"
    )


def _require_no_field_below_horizon(samples: SphereSamples) -> None:
    is_below = np.cos(samples.theta) < -_HORIZON_MARGIN
    for e_theta, e_phi in zip(samples.e_theta, samples.e_phi, strict=True):
        power = abs(np.stack([e_theta, e_phi], axis=-1)) ** 2
        below, above = (
            np.nansum(half) / max(np.count_nonzero(~np.isnan(half)), 1)
            for half in (power[is_below], power[~is_below])
        )
        if below > _NEGLIGIBLE_BELOW_GROUND**2 * above:
            level = ""
            if above:
                level = f" ({format_decibels(math.sqrt(below / above))} of the field above it)"
            raise InputError(
                f"it has a field below the horizon{level}, which contradicts {option('ground')}; "
                "the ground is the plane z = 0, so leave it out or export theta up to 90 degrees"
            )
