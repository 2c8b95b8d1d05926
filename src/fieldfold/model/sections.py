"""The sections of a `.fold` file that every kind of model may have.

See docs/reference/fold-format.md.
"""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.coverage import MAP_SHAPE, Coverage, Gaps
from fieldfold.fields.meaning import caveats_in, meaning_of
from fieldfold.fields.samples import Frame
from fieldfold.model.container import Sections
from fieldfold.model.contents import FrequencyGap, Provenance
from fieldfold.model.wire import Reader, block, double, single, text, unsigned

MAX_FREQUENCIES = 1_000_000

_EVEN, _WHOLE_HERTZ, _LISTED = range(3)


class Described(Protocol):
    """A model, as far as the sections D, d, G, a, p and c describe it."""

    @property
    def coverage(self) -> Coverage:
        """The directions that the data left out."""

    @property
    def gaps(self) -> tuple[FrequencyGap, ...]:
        """Where the data's frequencies lie too far apart."""

    @property
    def frame(self) -> Frame:
        """The placement that the input stated."""

    @property
    def provenance(self) -> Provenance:
        """Where the model came from."""

    @property
    def caveat_bits(self) -> int:
        """The quantity and the medium, as a sum of caveats."""


def write_description(model: Described) -> dict[str, bytes]:
    """The sections D, G, a, p, c and d. Those that have nothing to say are empty."""
    frame = *model.frame.position, *model.frame.z_axis, *model.frame.x_axis
    return {
        "D": b"" if model.coverage.is_whole else write_coverage(model.coverage),
        "G": write_gaps(model.gaps),
        "a": b"" if model.frame == Frame() else double(*frame),
        "p": _write_provenance(model.provenance),
        "c": unsigned(model.caveat_bits) if model.caveat_bits else b"",
        "d": b"".join(block(write_coverage(each)) for each in model.coverage.by_polarisation),
    }


def read_description(sections: Sections) -> dict[str, Any]:
    """The inverse of `write_description`, as keyword arguments of the model."""
    parts: dict[str, Any] = {"provenance": Provenance("unknown")}
    if "D" in sections:
        parts["coverage"] = read_coverage(sections["D"])
    if "d" in sections:
        pair = tuple(read_coverage(Reader(sections["d"].block())) for _ in range(2))
        parts["coverage"] = replace(parts.get("coverage", Coverage()), by_polarisation=pair)
    if "G" in sections:
        parts["gaps"] = read_gaps(sections["G"])
    if "a" in sections:
        parts["frame"] = Frame(*(sections["a"].vector() for _ in range(3)))
    if "p" in sections:
        parts["provenance"] = _read_provenance(sections["p"])
    if "c" in sections:
        parts |= meaning_of(caveats_in(sections["c"].unsigned()))
    return parts


def _even_frequencies(low: float, high: float, count: int) -> RealArray:
    frequency = low + np.arange(count) * ((high - low) / max(1, count - 1))
    frequency[-1] = high
    return frequency


def write_frequencies(frequency: RealArray) -> bytes:
    """Section F, for ascending frequencies in Hz."""
    count = len(frequency)
    if np.array_equal(frequency, _even_frequencies(frequency[0], frequency[-1], count)):
        return unsigned(count, _EVEN) + double(frequency[0], frequency[-1])
    if (frequency % 1 == 0).all() and frequency[-1] < 2**53:
        hertz = frequency.astype(np.int64)
        unit = np.gcd.reduce(hertz)
        return unsigned(count, _WHOLE_HERTZ, unit, *np.diff(hertz // unit, prepend=0))
    return unsigned(count, _LISTED) + double(*frequency)


def read_frequencies(reader: Reader) -> RealArray:
    """The inverse of `write_frequencies`."""
    count, kind = (
        reader.unsigned(minimum=1, maximum=MAX_FREQUENCIES),
        reader.unsigned(maximum=_LISTED),
    )
    with np.errstate(all="ignore"):
        if kind == _EVEN:
            frequency = _even_frequencies(reader.double(), reader.double(), count)
        elif kind == _WHOLE_HERTZ:
            unit = reader.unsigned()
            frequency = np.cumsum([reader.unsigned() for _ in range(count)], dtype=float) * unit
        else:
            frequency = np.array([reader.double() for _ in range(count)])
        if not ((np.diff(frequency, prepend=1e-30) > 0).all() and frequency[-1] < 1e30):
            raise InputError("its frequencies do not ascend from above zero")
    return frequency


def write_coverage(coverage: Coverage) -> bytes:
    """The gaps and the holes, as section D holds them."""
    data = b""
    for gaps in (coverage.theta_gaps, coverage.phi_gaps):
        data += unsigned(len(gaps)) + single(*np.ravel(gaps))
    is_hole = np.isin(np.arange(np.prod(MAP_SHAPE) + 1), coverage.holes)
    return data + unsigned(*np.diff(np.flatnonzero(np.diff(is_hole, prepend=False)), prepend=0))


def read_coverage(reader: Reader) -> Coverage:
    """The inverse of `write_coverage`, from the rest of `reader`."""

    def gaps() -> Gaps:
        return tuple((reader.single(), reader.single()) for _ in range(reader.unsigned()))

    theta_gaps, phi_gaps, cells = gaps(), gaps(), int(np.prod(MAP_SHAPE))
    holes: list[int] = []
    end = 0
    while reader.remaining:
        start = end + reader.unsigned(maximum=cells - end)
        end = start + reader.unsigned(maximum=cells - start)
        holes += range(start, end)
    return Coverage(theta_gaps, phi_gaps, tuple(holes))


def write_gaps(gaps: tuple[FrequencyGap, ...]) -> bytes:
    """Section G."""
    return b"".join(double(gap.low, gap.high) + single(gap.error) for gap in gaps)


def read_gaps(reader: Reader) -> tuple[FrequencyGap, ...]:
    """The inverse of `write_gaps`."""
    gaps = []
    while reader.remaining:
        gaps.append(FrequencyGap(reader.double(), reader.double(), abs(reader.single())))
    return tuple(gaps)


def _write_provenance(provenance: Provenance) -> bytes:
    names = text(provenance.method) + text(provenance.source) + text(provenance.version)
    return names + unsigned(provenance.values) + double(provenance.sample_radius)


def _read_provenance(reader: Reader) -> Provenance:
    method, source, version, values = reader.text(), reader.text(), reader.text(), reader.unsigned()
    return Provenance(
        method, source, values, reader.double() if reader.remaining else None, version
    )
