"""The .uan of Remcom's XFdtd and Wireless InSite: the gain and phase of E_theta and E_phi."""

import math
from typing import BinaryIO

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat, Defect, Fault
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT, sphere_samples
from fieldfold.formats.blocks import gather_rows, pattern_of
from fieldfold.formats.interface import ON_SPHERE, Format, Request
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.numbers import parse_line, parse_number, write_lines, write_rows
from fieldfold.formats.vendors.even_grids import regular_grid
from fieldfold.formats.vendors.planning.one_gain import root_gain

_BEGIN, _END = "begin_<parameters>", "end_<parameters>"
_CHOICES = {
    "pattern": ("gain",),
    "polarization": ("theta_phi",),
    "magnitude": ("db", "linear"),
    "direction": ("degrees", "radians"),
    "phase": ("degrees", "radians"),
}
_NULL_DB = -300.0
"""The gain that is written for an exact null."""
_MAXIMUM_AGREEMENT_DB = 3.1
"""Writers state the peak of the total gain or of one component, which may be 3 dB lower."""


def recognises(head: list[str]) -> bool:
    """The line that opens the parameters."""
    return any(line.lower() == _BEGIN for line in head[:5])


def read(text: Text, request: Request) -> SphereSamples:
    """Read the one pattern, as the field of an antenna that is fed 4 pi W."""
    lines = text.header(lambda line: line.lower() == _END, f"the line {_END}")
    keys = {words[0]: " ".join(words[1:]) for words in map(str.split, map(str.lower, lines))}
    while (text.peek() or "").lstrip().startswith("#"):
        text.line("a comment")
    width = len(parse_line(text.peek() or "") or ())
    if width not in (4, 6) or (width == 4 and "complex" in keys):
        what = "a row of two angles, two gains and two phases"
        raise text.unexpected(what, text.line(what))
    _check_keys(keys, has_phase=width == 6)
    rows = gather_rows(text.rows_to_end(width), width)
    degrees = {"degrees": 1.0, "radians": 180 / math.pi}
    _check_count(keys, rows)
    gains = 10 ** (rows[:, 2:4] / 10) if keys["magnitude"] == "db" else rows[:, 2:4]
    if (gains < 0).any():
        raise InputError("it has a negative gain, although its magnitude is linear; correct that")
    _check_maximum(keys, gains, request)
    values = VOLTS_PER_ROOT_WATT * np.sqrt(gains).astype(complex)
    defect = Defect("it holds gains with no phase; export the phase too", Fault.NO_PHASE)
    if width == 6:
        values *= np.exp(1j * np.radians(rows[:, 4:] * degrees[keys["phase"]]))
        request.state(Caveat.NO_CONVENTION)
    request.state(Caveat.GAINS)
    block = _number(keys, "frequencyhz") or math.nan, rows[:, :2] * degrees[keys["direction"]]
    pattern = pattern_of(request, [(*block, values)])
    return sphere_samples(request, pattern, defect=defect if width == 4 else None)


def _number(keys: dict[str, str], key: str) -> float:
    number = parse_number(keys.get(key, "nan"))
    if number is None:
        raise InputError(f"its {key} is {quote(keys[key])}, and no number; correct it")
    return number


def _check_keys(keys: dict[str, str], *, has_phase: bool) -> None:
    if "real_imag" in keys:
        raise InputError("it has real and imaginary parts; export it with mag_phase")
    keys.setdefault("polarization", "theta_phi")
    for key, choices in _CHOICES.items():
        if keys.get(key) not in choices and (has_phase or key != "phase"):
            found = quote(keys[key]) if key in keys else "not stated"
            raise InputError(
                f"its {key} is {found}, and must be {' or '.join(choices)}; export it again"
            )


def _check_count(keys: dict[str, str], rows: RealArray) -> None:
    """Refuse fewer rows than the stated grid has. Some writers leave out phi = 360 degrees."""
    counts = []
    for name in ("theta", "phi"):
        low, high, step = (_number(keys, f"{name}_{end}") for end in ("min", "max", "inc"))
        counts.append(np.floor((high - low) / step + 0.01) + 1 if step > 0 else 1)
    full_turn = 360 if keys["direction"] == "degrees" else math.tau
    is_closed = high - low > 0.999 * full_turn and np.ptp(rows[:, 1]) < high - low - step / 2
    if len(rows) < (count := counts[0] * (counts[1] - is_closed)):
        raise InputError(
            f"it has {len(rows):,} of the {count:,.0f} rows of its grid; copy it again"
        )


def _check_maximum(keys: dict[str, str], gains: RealArray, request: Request) -> None:
    stated, peak = _number(keys, "maximum_gain"), 10 * np.log10(np.nanmax(gains.sum(axis=1)))
    # Zero is what XFdtd writes in place of the maximum.
    if stated and keys["magnitude"] == "db" and abs(stated - peak) > _MAXIMUM_AGREEMENT_DB:
        request.warn(
            f"its rows peak at {peak:.2f} dBi, but its maximum_gain is {stated:g}; the rows were "
            "taken as they are"
        )


def write(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write the best gain that the powers fix, with phi fastest."""
    if samples.fault is Fault.TOTAL_LEVEL_ONLY:
        raise InputError(
            "this format needs both components, and only their sum is known; write .msi"
        )
    grid = regular_grid(root_gain(samples))
    ranges = [
        f"{name}_{end} {value:.10g}"
        for name, axis in (("phi", grid.phi), ("theta", grid.theta))
        for end, value in zip(
            ("min", "max", "inc"),
            (axis[0], axis[-1], axis[1] - axis[0] if len(axis) > 1 else 1),
            strict=True,
        )
    ]
    fields = grid.fields(0)
    gains = [20 * np.log10(np.maximum(abs(part), 10 ** (_NULL_DB / 20))) for part in fields]
    phases = [np.angle(part, deg=True) for part in fields if samples.quantity.has_phase]
    kind = ("complex", "mag_phase") if phases else ("real",)
    peak = 10 * np.log10((10 ** (np.array(gains) / 10)).sum(axis=0).max())
    write_lines(
        stream,
        *(_BEGIN, "format free", *ranges, *kind, "pattern gain", "magnitude dB"),
        *(f"maximum_gain {peak:.6f}", "phase degrees", "direction degrees"),
        "polarization theta_phi",
        *(f"frequencyHz {hertz:.17g}" for hertz in samples.frequency if not math.isnan(hertz)),
        _END,
    )
    angles = np.meshgrid(grid.theta, grid.phi, indexing="ij")
    write_rows(stream, [*angles, *gains, *phases], "%.8f")


FORMAT = Format("uan", read, recognises, write, (ON_SPHERE,), keeps=("levels",))
