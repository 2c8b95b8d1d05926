"""The `.fold` file: magic, format version, sections and checksum. See docs/fold-format.md."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.coverage import MAP_SHAPE, Coverage, Gaps
from fieldfold.fields.meaning import caveats_in, meaning_of
from fieldfold.fields.samples import Frame, Vector
from fieldfold.model.contents import Contents, FrequencyGap, Provenance
from fieldfold.model.error_curve import decode_curves, encode_curves
from fieldfold.model.low_rank import LowRankCode
from fieldfold.model.thresholded import ThresholdedCode
from fieldfold.model.wire import Reader, block, double, single, text, unsigned

MAGIC = b"\x89FOLD"
FORMAT_VERSION = 1
MAX_FREQUENCIES = 1_000_000

_EVEN, _WHOLE_HERTZ, _LISTED = range(3)


def encode(model: Contents) -> bytes:
    """The contents of a model's file."""
    frame = *model.frame.position, *model.frame.z_axis, *model.frame.x_axis
    sections = {
        b"F": _write_frequencies(model.code.frequency),
        b"V": double(model.tolerance, model.error, model.minimum_radius, model.reference_radius),
        b"C" if isinstance(model.code, LowRankCode) else b"L": model.code.encoded,
        b"O": double(*model.origin) if any(model.origin) else b"",
        b"D": b"" if model.coverage.is_whole else _write_coverage(model.coverage),
        b"G": b"".join(double(gap.low, gap.high) + single(gap.error) for gap in model.gaps),
        b"a": b"" if model.frame == Frame() else double(*frame),
        b"p": _write_provenance(model.provenance),
        b"e": _write_estimate(model),
        b"c": unsigned(model.caveat_bits) if model.caveat_bits else b"",
        b"n": _write_errors(model),
        b"d": b"".join(block(_write_coverage(each)) for each in model.coverage.by_polarisation),
    }
    body = b"".join(tag + block(section) for tag, section in sections.items() if section)
    whole = MAGIC + bytes([FORMAT_VERSION]) + block(body)
    return whole + zlib.crc32(whole).to_bytes(4, "little")


def decode(data: bytes) -> Contents:
    """The model in the contents of a file."""
    if not data or not MAGIC.startswith(data[: len(MAGIC)]):
        raise InputError("this is not a .fold file, or its first bytes are damaged")
    is_intact = zlib.crc32(data[:-4]).to_bytes(4, "little") == data[-4:]
    version = data[len(MAGIC)] if len(data) > len(MAGIC) else FORMAT_VERSION
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade to a newer fieldfold"
            + ("" if is_intact else " (its checksum fails too, so it may be damaged instead)")
        )
    remedy = "restore it from a copy, or compress the data again"
    reader = Reader(data[len(MAGIC) + 1 : -4])
    try:
        body = reader.block()
    except InputError:
        raise InputError(
            f"the file is truncated or damaged at {len(data):,} bytes; {remedy}"
        ) from None
    if not is_intact or reader.remaining or version < 1:
        raise InputError(f"the file is damaged: its checksum does not match; {remedy}")
    try:
        return _read_model(_split_sections(Reader(body)))
    except InputError as error:
        raise InputError(f"the file is malformed: {error}") from None


def _split_sections(reader: Reader) -> dict[str, Reader]:
    sections: dict[str, Reader] = {}
    while reader.remaining:
        tag = chr(reader.take(1)[0])
        if tag in sections or not (tag in "FVCLODG" or "a" <= tag <= "z"):
            raise InputError(f"section {tag!r} is unknown or repeated")
        sections[tag] = Reader(reader.block())
    if not {"F", "V"} <= set(sections) or ("C" in sections) == ("L" in sections):
        raise InputError("it needs the sections F and V, and one of C and L")
    return sections


def _read_model(sections: dict[str, Reader]) -> Contents:
    frequency = _read_frequencies(sections["F"])
    parts: dict[str, Any] = _read_validity(sections["V"]) | {"provenance": Provenance("unknown")}
    if "O" in sections:
        parts["origin"] = _read_vector(sections["O"])
        if max(map(abs, parts["origin"])) > 1e12 or parts["reference_radius"]:
            raise InputError("its origin is out of range")
    if "D" in sections:
        parts["coverage"] = _read_coverage(sections["D"])
    if "d" in sections:
        pair = tuple(_read_coverage(Reader(sections["d"].block())) for _ in range(2))
        parts["coverage"] = replace(parts.get("coverage", Coverage()), by_polarisation=pair)
    if "G" in sections:
        parts["gaps"] = _read_gaps(sections["G"])
    if "a" in sections:
        parts["frame"] = Frame(*(_read_vector(sections["a"]) for _ in range(3)))
    if "p" in sections:
        parts["provenance"] = _read_provenance(sections["p"])
    if "e" in sections:
        parts |= _read_estimate(sections["e"])
        parts["is_estimate_band_mean"] = not parts["sweep_history"]
    if "n" in sections:
        parts |= _read_errors(sections["n"], parts, len(frequency))
    if "c" in sections:
        parts |= meaning_of(caveats_in(sections["c"].unsigned()))
    if "L" in sections:
        return Contents(ThresholdedCode.decode(sections["L"].rest(), frequency), **parts)
    return Contents(LowRankCode.decode(sections["C"].rest(), frequency), **parts)


def _even_frequencies(low: float, high: float, count: int) -> RealArray:
    frequency = low + np.arange(count) * ((high - low) / max(1, count - 1))
    frequency[-1] = high
    return frequency


def _write_frequencies(frequency: RealArray) -> bytes:
    count = len(frequency)
    if np.array_equal(frequency, _even_frequencies(frequency[0], frequency[-1], count)):
        return unsigned(count, _EVEN) + double(frequency[0], frequency[-1])
    if (frequency % 1 == 0).all() and frequency[-1] < 2**53:
        hertz = frequency.astype(np.int64)
        unit = np.gcd.reduce(hertz)
        return unsigned(count, _WHOLE_HERTZ, unit, *np.diff(hertz // unit, prepend=0))
    return unsigned(count, _LISTED) + double(*frequency)


def _read_frequencies(reader: Reader) -> RealArray:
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
        if not ((np.diff(frequency, prepend=0) > 0).all() and frequency[-1] < 1e30):
            raise InputError("its frequencies do not ascend from above zero")
    return frequency


def _read_validity(reader: Reader) -> dict[str, float | None]:
    tolerance, error, radius = reader.double(), reader.double(), reader.double()
    reference = reader.double() if reader.remaining else None
    if not (0 < tolerance < 1 and error >= 0 and 0 < radius <= (reference or radius) < 1e30):
        raise InputError("its tolerance, error or radius is out of range")
    return {
        "tolerance": tolerance,
        "error": error,
        "minimum_radius": radius,
        "reference_radius": reference or None,
    }


def _read_vector(reader: Reader) -> Vector:
    return reader.double(), reader.double(), reader.double()


def _write_coverage(coverage: Coverage) -> bytes:
    data = b""
    for gaps in (coverage.theta_gaps, coverage.phi_gaps):
        data += unsigned(len(gaps)) + single(*np.ravel(gaps))
    is_hole = np.isin(np.arange(np.prod(MAP_SHAPE) + 1), coverage.holes)
    return data + unsigned(*np.diff(np.flatnonzero(np.diff(is_hole, prepend=False)), prepend=0))


def _read_coverage(reader: Reader) -> Coverage:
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


def _read_gaps(reader: Reader) -> tuple[FrequencyGap, ...]:
    gaps = []
    while reader.remaining:
        gaps.append(FrequencyGap(reader.double(), reader.double(), abs(reader.single())))
    return tuple(gaps)


def _write_estimate(model: Contents) -> bytes:
    if model.estimated_error is None or not (model.sweep_history or model.is_estimate_band_mean):
        return b""
    history = b"".join(unsigned(count, -level) for count, level in model.sweep_history)
    return double(model.estimated_error) + history


def _read_estimate(reader: Reader) -> dict[str, Any]:
    estimated_error, history = abs(reader.double()), []
    while reader.remaining:
        history.append((reader.unsigned(), -reader.unsigned(maximum=255)))
    return {"estimated_error": estimated_error, "sweep_history": tuple(history)}


def _write_errors(model: Contents) -> bytes:
    if model.errors is None or model.estimated_errors is None:
        return b""
    header = single(model.estimated_errors.max()) + unsigned(model.estimated_error is not None)
    return header + encode_curves([model.errors, model.estimated_errors])


def _read_errors(reader: Reader, parts: dict[str, Any], count: int) -> dict[str, Any]:
    worst, is_of_whole_field = abs(reader.single()), reader.unsigned(maximum=1)
    errors, estimates = decode_curves(reader.rest(), [parts["error"], worst], count)
    summary = parts.get("estimated_error", worst if is_of_whole_field else None)
    return {"errors": errors, "estimated_errors": estimates, "estimated_error": summary}


def _write_provenance(provenance: Provenance) -> bytes:
    names = text(provenance.method) + text(provenance.source) + text(provenance.version)
    return names + unsigned(provenance.values) + double(provenance.sample_radius)


def _read_provenance(reader: Reader) -> Provenance:
    method, source, version, values = reader.text(), reader.text(), reader.text(), reader.unsigned()
    return Provenance(
        method, source, values, reader.double() if reader.remaining else None, version
    )
