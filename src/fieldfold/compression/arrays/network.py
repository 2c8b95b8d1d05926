"""Coding an array's S-parameters."""

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.compression.arrays.balancing import balanced_code
from fieldfold.errors import AccuracyWarning, FrequencyGapWarning, InputError, warn
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.model.arrays.network_code import NetworkCode, PortPairs, allowed_errors
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.contents import describe_gaps
from fieldfold.model.tensor_code import TensorCode
from fieldfold.numerics.row_space import row_norms

_LARGEST_ENTRY = 1e6
"""No array reflects this much, even with amplifiers, so such values are not S-parameters."""


def coded_network(
    network: SParameters, band: RealArray, layout: Layout, tolerance: float
) -> NetworkCode:
    """The S-parameters over the patterns' frequencies `band`, within their `allowed_errors`."""
    frequency, index = np.unique(network.frequency, return_index=True)
    first = max(0, int(np.searchsorted(frequency, band[0], side="right")) - 1)
    kept = slice(first, int(np.searchsorted(frequency, band[-1])) + 1)
    frequency, s = frequency[kept], network.s[index[kept]]
    if abs(s).max() > _LARGEST_ENTRY:
        raise InputError(f"an S-parameter has the magnitude {abs(s).max():g}; check the file")
    allowed = allowed_errors(s, tolerance)

    def roughness(has_delays: bool) -> float:
        table = PortPairs(layout, has_delays, np.zeros(len(layout), np.int64)).table(frequency, s)
        return float(row_norms(np.diff(table.reshape(len(table), -1), axis=0)).sum())

    has_delays = min((False, True), key=roughness)

    def pairs(exponents: IntArray) -> PortPairs:
        return PortPairs(layout, has_delays, exponents)

    def shares_of(code: TensorCode, exponents: IntArray) -> RealArray:
        decoded = pairs(exponents).matrix(frequency, code(frequency))
        return np.linalg.norm(decoded - s, axis=1) / allowed

    # A matrix of zeros has no direction for a pattern, and gets one far below the tolerance.
    target = np.where(s.any(axis=(1, 2), keepdims=True), s, 1e-6 * allowed[:, None])
    found = balanced_code(
        frequency, allowed, np.full(len(frequency), tolerance),
        lambda exponents: pairs(exponents).table(frequency, target), shares_of,
    )  # fmt: skip
    if (worst := found.shares.max(axis=1)).max() > 1:
        warn(
            AccuracyWarning,
            f"the S-parameters miss the tolerance by {format_decibels(worst.max())} at "
            f"{format_frequency(frequency[worst.argmax()])}",
        )
    if found.gaps:
        warn(FrequencyGapWarning, f"for the S-parameters, {describe_gaps(found.gaps)}")
    return NetworkCode(pairs(found.exponents), found.code, network.reference_ohm, found.gaps)
