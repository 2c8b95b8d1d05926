"""Spherical wave coefficients: TICRA's and FEKO's .sph, and the .swef flavour of HFSS.

The file holds Hansen's exp(-iwt) coefficients Q over sqrt(8 pi). The far field in volts is
sqrt(8 pi Z0) times the conjugate of their whole sum, and conjugating a wave turns m into -m.
"""

import math
import re
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.powers import TICRA_POWER
from fieldfold.formats.interface import COEFFICIENTS, Format, Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.free_text import frequency_label, stated_frequency
from fieldfold.formats.text.numbers import DECIMAL, as_complex, parse_line, write_lines, write_rows
from fieldfold.waves.modes import MAX_DEGREE, Modes

if TYPE_CHECKING:
    from fieldfold.waves.expansion import Expansion

_COUNTS = re.compile(r"\d{1,20}(?:[\s,]+\d{1,20}){3,4}")
_SWEF_FREQUENCY = re.compile(rf"frequency\s+({DECIMAL})", re.IGNORECASE)
_MAX_TEXT_LINES = 8
"""Between the counts and the modes. TICRA writes five, and a few more are allowed."""


def recognises(head: list[str]) -> bool:
    """A line of four or five counts, and soon after it the power of m = 0 above a row of four."""
    counts = next((n for n, line in enumerate(head[:5]) if _COUNTS.fullmatch(line)), None)
    return counts is not None and any(map(_opens_modes, head[counts + 2 : counts + 9]))


def _opens_modes(line: str) -> bool:
    numbers = parse_line(line)
    return numbers is not None and len(numbers) == 2 and numbers[0] == 0


def _file_order(modes: Modes) -> tuple[IntArray, IntArray]:
    """The n and m of a block's rows: by |m|, then n, then -m before +m."""
    order = np.lexsort((modes.m, modes.n, abs(modes.m)))
    return modes.n[order], modes.m[order]


def coefficient_factors(n: IntArray, m: IntArray) -> ComplexArray:
    """What conj(Q[s, m, n]) is multiplied by to give our coefficient (s, n, -m): (2, rows)."""
    powers = np.array([1, 1j, -1, -1j])[np.array([n + 1 + 2 * m, n + 2 * m]) % 4]
    return math.sqrt(8 * math.pi * IMPEDANCE) * powers


def read(text: Text, request: Request) -> "Expansion":
    """Read every block, padding them to the largest degree and order."""
    from fieldfold.waves.expansion import Expansion

    request.refuse_radius("spherical wave coefficients")
    frequencies = []
    blocks: list[tuple[Modes, ComplexArray]] = []
    while not blocks or text.peek() is not None:
        frequency, modes = _read_header(text, request)
        frequencies.append(frequency)
        blocks.append((modes, _read_coefficients(text, modes, request)))
    modes = Modes(max(each.degree for each, _ in blocks), max(each.order for each, _ in blocks))
    check_samples(len(blocks) * modes.count)
    if len(blocks) * modes.count > 1000 * sum(each.count for each, _ in blocks):
        raise InputError("its blocks differ too much in degree; give each its own file")
    if np.isnan(frequencies).any():
        frequencies = [math.nan] * len(blocks)
    coefficients = np.array([each.resize(values, modes) for each, values in blocks])
    if request.conjugate:
        coefficients = coefficients[..., modes.index(modes.n, -modes.m)].conj() * (-1.0) ** modes.m
        request.note("its far field was conjugated on reading")
    frequency_axis = request.settle_frequency(frequencies)
    return Expansion(frequency_axis, coefficients, modes, source=request.name, **request.meaning)


def _read_header(text: Text, request: Request) -> tuple[float, Modes]:
    lines = text.header(_COUNTS.fullmatch, "the line of counts (NTHE NPHI NMAX MMAX)")
    degree, order = map(int, lines[-1].replace(",", " ").split()[2:4])
    if any(len(parse_line(line) or ()) == 4 for line in lines[:-1]):
        raise text.error(
            "more coefficients precede this line than the counts promise; correct them"
        )
    if not (1 <= degree <= MAX_DEGREE and order <= degree):
        raise text.error(
            f"NMAX must be from 1 to {MAX_DEGREE} and MMAX at most NMAX, not {degree} and {order}"
        )
    modes = Modes(degree, order)
    text.require_size(modes.count, 4)
    for _ in range(_MAX_TEXT_LINES):
        if _opens_modes(text.peek() or ""):
            break
        lines.append(text.line("the power of the modes with m = 0"))
    frequency = stated_frequency(*lines)
    for line in lines:
        if match := _SWEF_FREQUENCY.fullmatch(line):
            frequency = float(match[1])
        if line.lower().startswith("rotation") and any(map(float, re.findall(DECIMAL, line))):
            request.warn("it states rotation angles, which are not applied to the coefficients")
    return frequency, modes


def _read_coefficients(text: Text, modes: Modes, request: Request) -> ComplexArray:
    batches: list[RealArray] = []
    stated_power = 0.0
    for order in range(modes.order + 1):
        found, power = text.numbers(f"the order {order} and its power", 2)
        if found != order:
            raise text.error(f"expected the order {order} but found {found:g}; export it again")
        stated_power += power
        batches += text.rows((modes.degree + 1 - max(1, order)) * (2 if order else 1), 4)
    values = as_complex(np.concatenate(batches)).T
    if not (abs(values) < 1e140).all():
        raise text.error("a coefficient of the block that ends here is not finite; export it again")
    power = float(np.sum(abs(values) ** 2)) / 2
    if not math.isclose(power, stated_power, rel_tol=1e-3):
        request.warn(
            "the power that it states is not half the sum of its squared coefficients, so it may "
            "be damaged or follow another normalisation; check the radiated power"
        )
    n, m = _file_order(modes)
    coefficients = np.empty_like(values, order="C")
    coefficients[:, modes.index(n, -m)] = values.conj() * coefficient_factors(n, m)
    return coefficients


def write(expansion: "Expansion", stream: BinaryIO) -> None:
    """Write a block per frequency, in absolute power."""
    if any(expansion.origin):
        expansion = expansion.recentred()
    if not np.isfinite(expansion.coefficients).all():
        raise InputError("a coefficient is not a finite number, which this format cannot hold")
    modes = expansion.modes
    n, m = _file_order(modes)
    places, factors = modes.index(n, -m), coefficient_factors(n, m)
    bounds = np.searchsorted(abs(m), np.arange(modes.order + 2))
    for frequency, coefficients in zip(expansion.frequency, expansion.coefficients, strict=True):
        label = "" if math.isnan(frequency) else f", {frequency_label(frequency)}"
        write_lines(
            stream,
            f"Spherical wave coefficients from fieldfold{label}",
            "SWE",
            f"{2 * modes.degree + 2:6} {max(4, 2 * modes.order + 2):5} "
            f"{modes.degree:5} {modes.order:5}",
            "Rotation angles (Theta, Phi, Chi)=(0.0, 0.0, 0.0)",
            *["  0.0 180.0 0.0 359.99 0.0"] * 2,
            *["unused"] * 2,
        )
        values = (coefficients[:, places] / factors).conj()
        for order in range(modes.order + 1):
            rows = values[:, bounds[order] : bounds[order + 1]]
            write_lines(stream, f"{order:6} {np.sum(abs(rows) ** 2) / 2: .16E}")
            write_rows(stream, rows, "% .16E")


FORMATS = [
    Format(
        "sph",
        read,
        recognises,
        write,
        (COEFFICIENTS,),
        aliases=("swef",),
        reference_power=TICRA_POWER,
    )
]
