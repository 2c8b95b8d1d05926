"""Gain and efficiency, from a far field and the powers that fed it."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.meaning import Kind
from fieldfold.fields.powers import Powers, fed_power, input_powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.pattern_metrics import PatternMetrics
from fieldfold.metrics.radiator import patterns
from fieldfold.metrics.survey import integrated_level
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.valid_region import is_enclosed

Scalable = TypeVar("Scalable", SphereSamples, Expansion)

_FIGURES = {
    "accepted": ("gain_dbi", "efficiency"),
    "incident": ("realised_gain_dbi", "total_efficiency"),
}
_POWER_AGREEMENT = 1.1
"""Solvers' own power budgets miss by up to 7%. Powers that differ by more draw a remark."""


def add_gains(row: PatternMetrics, powers: Powers, index: int) -> None:
    """Add the gains and efficiencies that the powers at one frequency fix."""
    values = row.values
    if "peak_intensity" not in values:
        if reason := row.reasons.get("peak_intensity"):
            for name, figures in _FIGURES.items():
                row.omit(reason, *figures, f"{name}_power")
        return
    isotropic = 4 * math.pi * values["peak_intensity"]
    stated = float(powers.watts("radiated")[index])
    radiated = values.get("power", stated)
    if "power" not in values and stated > 0:
        values |= {"directivity_dbi": 10 * math.log10(isotropic / stated), "power": stated}
        values.pop("partial_directivity_dbi", None)
        for name in ("directivity_dbi", "power"):
            row.reasons.pop(name, None)
        row.notes.append("the directivity rests on the radiated power that the file states")
    elif max(radiated / stated, stated / radiated) > _POWER_AGREEMENT:
        row.notes.append("the field does not radiate the power that the file states")
    for name, (gain, efficiency) in _FIGURES.items():
        if not (watts := float(powers.watts(name)[index])) > 0:
            row.omit(f"the data states no {name} power", gain, efficiency, f"{name}_power")
            continue
        values |= {gain: 10 * math.log10(isotropic / watts), f"{name}_power": watts}
        if radiated > 0:
            values[efficiency] = radiated / watts
        else:
            row.omit(row.reasons["power"], efficiency)
        if radiated > _POWER_AGREEMENT * watts:
            row.notes.append(f"the field radiates more than its {name} power, so one is wrong")


def radiated_power(data: SphereSamples | Expansion) -> RealArray:
    """(F,) in watts: the field's own if it covers the sphere, else any that its file states."""
    stated = (data.powers or Powers(data.frequency)).watts("radiated")
    if isinstance(data, Expansion):
        return data.power if is_enclosed(data.coverage, data.medium) else stated
    try:
        own = [integrated_level(each) if each.is_whole else math.nan for each in patterns(data)]
    except InputError:
        return stated
    return np.where(np.isnan(own), stated, np.array(own) / (2 * IMPEDANCE))


def reference_powers(data: SphereSamples | Expansion) -> dict[str, RealArray]:
    """The power (F,) behind each of "gain", "realised" and "directivity" that is known at all.

    Raises:
        InputError: if none is.
    """
    powers, name = input_powers(data) or Powers(data.frequency), data.source or "the input"
    watts = {"gain": powers.watts("accepted"), "realised": powers.watts("incident")}
    watts["directivity"] = radiated_power(data)
    known = {key: values for key, values in watts.items() if not np.isnan(values).all()}
    if not known:
        raise InputError(
            f"{name}: it states no power and covers only part of the sphere, so it has neither a "
            "gain nor a directivity; give "
            f"{option('incident_power')} or {option('accepted_power')} when it is read"
        )
    if set(known) == {"directivity"}:
        warn(InputWarning, f"{name} states no input power, so only its directivity is known")
    return known


def at_power(data: Scalable, watts: float, whole: SphereSamples | Expansion | None) -> Scalable:
    """`data` for an incident power of `watts` at every frequency.

    An antenna with no incident power is taken as matched, and one with no accepted power either as
    lossless too. Both draw a warning.

    Args:
        whole: the same field over all of its directions, if `data` is only part of it.
    """
    name = data.source or "the input"
    powers, fed = input_powers(data) or Powers(data.frequency), fed_power(data)
    if (is_unknown := np.isnan(fed)).any():
        fed = np.where(is_unknown, radiated_power(whole or data), fed)
        if not (fed > 0).all():
            raise InputError(
                f"{name}: it states no power, and its field does not give the radiated one, so "
                f"{option('power')} has nothing to scale from; leave it out"
            )
        warn(
            InputWarning,
            f"{name} states no input power, so it was scaled as a lossless and matched antenna: "
            "the gain in the output is its directivity",
        )
        lossless = {key: np.where(is_unknown, fed, powers.watts(key)) for key in _FIGURES}
        powers = Powers(data.frequency, **powers.known | lossless)
    elif np.isnan(powers.watts("incident")).any():
        warn(
            InputWarning,
            f"{name} states no incident power, so its accepted power was scaled: the output gives "
            "its gain, without the loss of any mismatch",
        )
    arrays = (
        data.components if isinstance(data, SphereSamples) else {"coefficients": data.coefficients}
    )
    factor = np.sqrt(watts / fed)
    scaled = {
        key: each * factor.reshape(-1, *[1] * (each.ndim - 1)) for key, each in arrays.items()
    }
    quantity = replace(data.quantity, kind=Kind.FIELD, is_calibrated=True)
    return replace(data, **scaled, quantity=quantity, powers=powers.scaled(watts / fed))  # type: ignore[arg-type]
