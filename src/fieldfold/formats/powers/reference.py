"""Formats that store no power, whose readers take the gain as if a fixed power were put in."""

import math
from typing import Any

import numpy as np

from fieldfold.errors import OutputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.powers import HFSS_POWER, TICRA_POWER, fed_power
from fieldfold.files import PathLike
from fieldfold.formats.interface import Format
from fieldfold.parameters import option

_SPELLINGS = {HFSS_POWER: "1W", TICRA_POWER: "4piW"}
_NEGLIGIBLE_DB = 0.01


def warn_of_wrong_gain(data: Any, reference: float, path: PathLike, *, has_metadata: bool) -> None:
    """Warn if a program that assumes `reference` watts would take a wrong gain from `data`."""
    if isinstance(data, PlaneSamples):
        return
    watts = fed_power(data)
    errors = 10 * np.log10(watts[~np.isnan(watts)] / reference)
    if abs(errors).max(initial=0) < _NEGLIGIBLE_DB:
        return
    worst = errors[np.argmax(abs(errors))]
    readers = "programs that do not open its metadata file" if has_metadata else "other programs"
    warn(
        OutputWarning,
        f"{path}: {readers} assume {reference:.4g} W, but the field is that for "
        f"{reference * 10 ** (worst / 10):.4g} W, so their gain will be "
        f"{'up to ' * bool(np.ptp(errors) > _NEGLIGIBLE_DB)}{abs(worst):.2f} dB too "
        f"{'high' if worst > 0 else 'low'}; convert or evaluate with "
        f"{option('power', _SPELLINGS[reference])}",
    )


def warn_of_other_reference(source: Format, target: Format, path: PathLike) -> None:
    """Warn if a field of unknown power goes between formats whose readers assume different ones."""
    before, after = source.reference_power, target.reference_power
    if before and after and before != after:
        warn(
            OutputWarning,
            f"{path}: other programs assume {before:.4g} W for .{source.name} but {after:.4g} W "
            f"for .{target.name}, so their gain will change by "
            f"{10 * math.log10(before / after):+.2f} dB; to keep it, give "
            f"{option('incident_power', _SPELLINGS[before])} and "
            f"{option('power', _SPELLINGS[after])}",
        )
