"""The power that feeds an antenna, which turns a field in volts into a gain.

    incident ── mismatch ──> accepted ── ohmic loss ──> radiated

With r E in peak volts, 2 pi |r E|^2 / (Z0 P) is the realised gain for the incident power, the gain
for the accepted power, and the directivity for the radiated power (IEEE Std 145).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import IntArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import InputError
from fieldfold.fields.constants import FREQUENCY_AGREEMENT, IMPEDANCE
from fieldfold.fields.units import format_frequency
from fieldfold.parameters import option

Normalisation = Literal["realised", "gain", "directivity"]

POWER_OF: dict[str, str] = {"realised": "incident", "gain": "accepted", "directivity": "radiated"}
"""The power to which each normalisation refers."""
ARRAY_NAMES = {name: f"{name}_power_w" for name in POWER_OF.values()}
"""The name of each power in the neutral layout."""
HFSS_POWER, TICRA_POWER = 1.0, 4 * math.pi
"""The watts that readers of .ffd and of TICRA's files assume. Gains are read at the second."""


@dataclass(frozen=True, eq=False)
class Powers(Displayed):
    """Mean powers in watts, for the field as it is stored.

    A power is None where it is unknown at every frequency, and NaN where it is unknown at some.
    One number stands for all the frequencies.

    Attributes:
        frequency: (F,) in Hz; all NaN if the file states none.
        incident: (F,) what the source sends to the port. CST calls it the stimulated power.
        accepted: (F,) the incident power less what the port reflects.
        radiated: (F,) what the file states. The field's own integral may differ a little.

    Examples:
        >>> from dataclasses import replace
        >>> import fieldfold as ff
        >>> samples = ff.datasets.dipole("1GHz")  # it radiates 0.5 W
        >>> fed = replace(samples, powers=ff.Powers(samples.frequency, incident=2.5, accepted=2))
        >>> ff.figures(fed).efficiency.round(2)
        array([0.25])
    """

    frequency: RealArray
    incident: RealArray | None = None
    accepted: RealArray | None = None
    radiated: RealArray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency", np.atleast_1d(np.asarray(self.frequency, float)))
        for name, given in self.known.items():
            object.__setattr__(self, name, _checked(given, name, len(self.frequency)))

    @property
    def known(self) -> dict[str, RealArray]:
        """The powers that are known at some frequency, by name."""
        values = {name: getattr(self, name) for name in ARRAY_NAMES}
        return {name: watts for name, watts in values.items() if watts is not None}

    def watts(self, name: str) -> RealArray:
        """Look up one of the powers by its name.

        Args:
            name: "incident", "accepted" or "radiated".

        Returns:
            The power in watts, (F,). It is NaN where it is unknown.

        Examples:
            >>> import fieldfold as ff
            >>> powers = ff.Powers(1e9, incident=1)
            >>> powers.watts("incident"), powers.watts("radiated")
            (array([1.]), array([nan]))
        """
        return self.known.get(name, np.full(len(self.frequency), math.nan))

    def at_frequencies(self, index: slice | IntArray) -> "Powers":
        """Select some of the frequencies.

        Args:
            index: a slice or an array of indices into `frequency`.

        Returns:
            The `Powers` at those frequencies.

        Examples:
            >>> import fieldfold as ff
            >>> ff.Powers([1e9, 2e9], incident=[1, 2]).at_frequencies(slice(1, 2)).incident
            array([2.])
        """
        return Powers(self.frequency[index], **{k: v[index] for k, v in self.known.items()})

    def scaled(self, factor: float | RealArray) -> "Powers":
        """Multiply all the powers by a factor.

        Args:
            factor: a power ratio, as one number or (F,).

        Returns:
            The scaled `Powers`.

        Examples:
            >>> import fieldfold as ff
            >>> ff.Powers(1e9, incident=1, accepted=0.8).scaled(10).accepted
            array([8.])
        """
        return Powers(self.frequency, **{k: v * factor for k, v in self.known.items()})

    def matched_to(self, frequency: RealArray) -> "Powers | None":
        """Look up the powers at other frequencies, without interpolating.

        If either side states no frequencies, they are matched by their order.

        Args:
            frequency: (K,) in Hz.

        Returns:
            `Powers` that are NaN at each frequency that is not held, or None if no power is known
            at any.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> ff.Powers([1e9, 2e9], incident=[1, 2]).matched_to(np.array([1.5e9, 2e9])).incident
            array([nan,  2.])
        """
        if np.array_equal(frequency, self.frequency, equal_nan=True):
            return self if self.known else None
        if np.isnan(frequency).any() or np.isnan(self.frequency).any():
            if len(frequency) != len(self.frequency):
                raise InputError(
                    f"there are powers at {len(self.frequency)} frequencies, but a field at "
                    f"{len(frequency)}; give one power at each"
                )
            return Powers(frequency, **self.known) if self.known else None
        order = np.argsort(self.frequency, kind="stable")
        place = np.interp(frequency, self.frequency[order], np.arange(len(order)))
        nearest = self.at_frequencies(order[np.rint(place).astype(int)])
        is_held = abs(nearest.frequency - frequency) <= FREQUENCY_AGREEMENT * frequency
        result = replace(nearest.scaled(np.where(is_held, 1, math.nan)), frequency=frequency)
        return result if result.known else None


def joined_powers(parts: Sequence[Any], frequency: RealArray | None = None) -> Powers | None:
    """The powers of samples or expansions whose frequencies are put one after another.

    With `frequency`, they are given at those instead. If a frequency comes twice, a part that
    knows a power speaks for one that does not.
    """
    each = [part.powers or Powers(part.frequency) for part in parts]
    if frequency is None:
        values = {name: np.concatenate([p.watts(name) for p in each]) for name in ARRAY_NAMES}
        result = Powers(np.concatenate([p.frequency for p in each]), **values)
        return result if result.known else None
    if (whole := joined_powers(parts)) is None:
        return None
    found: dict[str, RealArray | None] = {}
    for name, watts in whole.known.items():
        is_known = ~np.isnan(watts)
        matched = Powers(whole.frequency[is_known], watts[is_known]).matched_to(frequency)
        found[name] = matched.incident if matched else None
    return Powers(frequency, **found).matched_to(frequency)


def input_powers(data: Any) -> Powers | None:
    """The powers of samples or an expansion. A gain of no stated kind is for 4 pi W accepted."""
    if data.powers is None and data.quantity.is_gain and data.quantity.is_calibrated:
        return Powers(data.frequency, accepted=np.array(TICRA_POWER))
    return data.powers if data.quantity.is_calibrated else None


def fed_power(data: Any) -> RealArray:
    """(F,) the incident power, or where that is unknown the accepted one, or else NaN."""
    powers = input_powers(data) or Powers(data.frequency)
    incident = powers.watts("incident")
    return np.where(np.isnan(incident), powers.watts("accepted"), incident)


def root_gain_factor(
    data: Any, normalisation: Normalisation, radiated: ArrayLike | None = None
) -> RealArray:
    """Compute the factor that turns a far field in peak volts into the square root of a gain.

    The factor is sqrt(2 pi / (Z0 P)), where P is the power that the gain refers to.

    Args:
        data: samples or an expansion. For a model, give `model.expansion(frequency)`.
        normalisation: "realised" for the realised gain, "gain" or "directivity".
        radiated: the radiated power in watts, for the directivity. By default it is that of the
            coefficients, or for samples the one that their file states.

    Returns:
        The factor at each frequency, (F,) in 1/V.

    Raises:
        InputError: if the power that the normalisation needs is unknown at some frequency.

    Examples:
        This dipole has a directivity of 1.5, and radiates half of the incident power.

        >>> import fieldfold as ff
        >>> samples = ff.datasets.dipole("1GHz")
        >>> root_gain = ff.root_gain_factor(samples, "realised") * abs(samples.e_theta).max()
        >>> (root_gain**2).round(3)
        array([0.75])
    """
    if normalisation not in POWER_OF:
        raise InputError(
            f"the normalisation must be one of {', '.join(POWER_OF)}, not {normalisation!r}"
        )
    name, source = POWER_OF[normalisation], getattr(data, "source", "") or "the input"
    watts = (input_powers(data) or Powers(data.frequency)).watts(name)
    if normalisation == "directivity":
        own = getattr(data, "power", watts) if radiated is None else radiated
        watts = np.broadcast_to(np.asarray(own, float), watts.shape)
    elif not data.quantity.is_calibrated:
        raise InputError(f"{source}: its levels are not calibrated, so it has no gain")
    if (unknown := ~(watts > 0)).any():
        where = "" if unknown.all() else f" at {format_frequency(data.frequency[unknown][0])}"
        wanted = "realised gain" if normalisation == "realised" else normalisation
        remedy = "expand it or compress it first"
        if name != "radiated":
            remedy = f"give {option(f'{name}_power')} when its samples are read"
        raise InputError(
            f"{source}: it states no {name} power{where}, so its {wanted} is unknown; {remedy}"
        )
    return np.sqrt(2 * math.pi / (IMPEDANCE * watts))


def _checked(given: ArrayLike, name: str, count: int) -> RealArray | None:
    array = np.asarray(given)
    if array.dtype.kind not in "iuf" or array.shape not in ((), (1,), (count,)):
        raise InputError(
            f"the {name} power must be one real number, or one for each of the {count} "
            f"frequencies, not {array.dtype} of shape {array.shape}"
        )
    watts = np.broadcast_to(array, (count,)).astype(float)
    if ((watts <= 0) | np.isinf(watts)).any():
        raise InputError(
            f"the {name} power must be a finite number of watts above zero; write NaN where it "
            "is unknown"
        )
    return None if np.isnan(watts).all() else watts
