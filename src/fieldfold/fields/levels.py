"""Patterns that have levels but no phase, as the named arrays that files and models keep."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.meaning import Defect, Fault

TOTAL, ONE_POLARISATION = "e_total_mag", "e_co_mag"
SUFFIX = "_mag"
"""The level of a component has the component's name with this after it."""

_SENTENCES = {
    Fault.NO_PHASE: "it has levels but no phase",
    Fault.TOTAL_LEVEL_ONLY: "it has only the total level, with no phase or polarisation",
    Fault.ONE_COMPONENT: "it has only the level of one polarisation, with no phase",
}


def has_only_levels(data: object) -> bool:
    """Whether `data` is an antenna's pattern whose levels are sound but have no phase."""
    return getattr(data, "fault", None) in _SENTENCES


def level_defect(fault: Fault) -> Defect:
    """The defect of such a pattern."""
    return Defect(f"{_SENTENCES[fault]}; a field needs both components and their phases", fault)


def level_arrays(samples: Any) -> dict[str, RealArray]:
    """The levels that mean something in samples that `has_only_levels`, by their names."""
    if samples.fault is Fault.TOTAL_LEVEL_ONLY:
        return {TOTAL: np.hypot(abs(samples.e_theta), abs(samples.e_phi))}
    if samples.fault is Fault.ONE_COMPONENT:
        return {ONE_POLARISATION: abs(samples.e_theta)}
    levels = {name + SUFFIX: abs(values) for name, values in samples.components.items()}
    return {name: each for name, each in levels.items() if not np.isnan(each).all()} or levels


def fault_of(names: Collection[str]) -> Fault:
    """What a pattern lacks, from the names of its levels."""
    if ONE_POLARISATION in names:
        return Fault.ONE_COMPONENT
    return Fault.TOTAL_LEVEL_ONLY if TOTAL in names else Fault.NO_PHASE


def level_components(levels: Mapping[str, RealArray]) -> dict[str, ComplexArray]:
    """The inverse of `level_arrays`: the components that samples hold."""
    parts = {name.removesuffix(SUFFIX): each.astype(complex) for name, each in levels.items()}
    some = next(iter(parts.values()))
    if (fault := fault_of(levels)) is not Fault.NO_PHASE:
        other = 0 * some if fault is Fault.TOTAL_LEVEL_ONLY else some * math.nan
        return {"e_theta": some, "e_phi": other}
    if "e_x" in parts or "e_y" in parts:
        return parts
    return {name: some * math.nan for name in ("e_theta", "e_phi") if name not in parts} | parts


def lacking(names: Collection[str]) -> list[str]:
    """What a pattern with levels of these names lacks, in the words of `info`'s JSON."""
    if fault_of(names) is Fault.TOTAL_LEVEL_ONLY:
        return ["phase", "polarisation"]
    return ["phase"] + ["second polarisation"] * (len(names) == 1)
