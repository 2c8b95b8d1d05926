"""Coding ports in bases that they share: one over frequency, and one over the ports."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.arrays.balancing import balanced_code
from fieldfold.compression.quantiser import cheapest_mode_basis
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.arrays.shared_code import SharedCode, port_basis, reflect
from fieldfold.model.contents import FrequencyGap
from fieldfold.model.frequency_factors import step_sizes
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.model.tensor_code import TensorCode
from fieldfold.numerics.row_space import row_norms
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.translation import move_sources, moved_modes

_TRIAL_FREQUENCIES = 8
"""The choices are made on so many frequencies."""
_NEGLIGIBLE = 0.1
"""The degrees dropped after a move may hold this share of the budget, which is 1% of its power."""
_NORMAL_PRECISION = 0.6
"""The length of a rounded normal, over its component's in steps. A shorter one leaks the
component's largest values into the next rows, where they cost bits again."""
_SYMMETRY_PREFERENCE = 0.1
_LEAST_STRENGTH = 10
"""A component repays the bits of its reflection if it holds so many squared steps for each port."""
_CENTRE_RESOLUTION = 0.02
"""In radians at the highest frequency. Finer centres would save no bytes."""


@dataclass(frozen=True, eq=False)
class _Choice:
    """How the ports are to be stored, and about how many bits that takes."""

    bits: float
    centres: Layout
    modes: Modes
    basis: ModeBasis
    has_port_basis: bool


def shared_code(
    frequency: RealArray,
    wavenumber: RealArray,
    waves: ComplexArray,
    modes: Modes,
    allowed: RealArray,
    tolerance: RealArray,
    centres: list[RealArray],
) -> tuple[SharedCode, tuple[FrequencyGap, ...]]:
    """The code of `waves` (F, n, 2, modes) for errors `allowed` (F, n), and its gaps.

    `centres` are sets of points (n, 3), about which the waves may be cheaper than about (0, 0, 0).
    """
    count, picks = waves.shape[1], spread_indices(len(frequency), _TRIAL_FREQUENCIES)
    scaled = waves[picks] / allowed[picks, :, None, None]
    layouts = [Layout.of(each, _CENTRE_RESOLUTION / wavenumber[-1]) for each in centres]
    layouts.append(Layout(np.zeros((count, 3), np.int64), 0))
    choices = [_choice(scaled, modes, wavenumber[picks], layout) for layout in layouts]
    choice = min(choices, key=lambda choice: choice.bits)
    accuracy = _NEGLIGIBLE * float(tolerance.min()) / 10
    moved = _moved(waves, modes, wavenumber, choice.centres, choice.modes, accuracy)
    lost = np.maximum(_power(waves) - _power(moved), 0)
    coding = np.sqrt(np.maximum(allowed**2 - lost, allowed**2 / 4))
    rows = choice.basis.apply(moved, choice.modes).reshape(len(frequency), count, -1)
    del moved

    @lru_cache(maxsize=8)
    def normals_for(exponents: tuple[int, ...]) -> list[IntArray]:
        steps = step_sizes(np.array(exponents))
        budgets = steps * (coding / steps).min(axis=1, keepdims=True)
        return _normals(rows / budgets[..., None], choice.modes) if choice.has_port_basis else []

    def table_of(exponents: IntArray) -> ComplexArray:
        basis = port_basis(normals_for(tuple(exponents)), count)
        table = (basis.conj().T / step_sizes(exponents)) @ rows
        return table.reshape(len(frequency), 2 * count, -1)

    def shares_of(code: TensorCode, exponents: IntArray) -> RealArray:
        basis = port_basis(normals_for(tuple(exponents)), count)
        patterns = (step_sizes(exponents)[:, None] * basis) @ code.unit_patterns.reshape(
            -1, *rows.shape[1:]
        )
        factors = code.factors(frequency)
        errors = [row_norms(factors @ patterns[:, port] - rows[:, port]) for port in range(count)]
        return np.transpose(errors) / coding

    found = balanced_code(frequency, coding, tolerance, table_of, shares_of)
    normals = normals_for(tuple(found.exponents))
    patterns = found.code.patterns.reshape(-1, count, 2, choice.modes.count, 2)
    code = SharedCode(
        choice.centres, choice.modes, choice.basis, found.exponents, normals, patterns,
        found.code.factors,
    )  # fmt: skip
    return code, found.gaps


def _power(waves: ComplexArray) -> RealArray:
    return row_norms(waves.reshape(-1, waves[0, 0].size)).reshape(waves.shape[:2]) ** 2


def _moved(
    waves: ComplexArray, modes: Modes, k: RealArray, centres: Layout, target: Modes, accuracy: float
) -> ComplexArray:
    """Each port's waves about its centre."""
    moved = np.empty((*waves.shape[:3], target.count), complex)
    for port, centre in enumerate(centres.metres):
        if centre.any():
            moved[:, port] = move_sources(
                waves[:, port], modes, k, -centre, target, accuracy=accuracy
            )
        else:
            moved[:, port] = modes.resize(waves[:, port], target)
    return moved


def _choice(waves: ComplexArray, modes: Modes, k: RealArray, centres: Layout) -> _Choice:
    """The best way to store `waves`, in units of their budgets, about these centres."""
    accuracy = min(0.1, _NEGLIGIBLE / np.sqrt(_power(waves).max()))
    farthest = float(np.linalg.norm(centres.metres, axis=1).max())
    if modes.degree + 2 * k[-1] * farthest > MAX_DEGREE / 2:
        return _Choice(np.inf, centres, modes, ModeBasis.PLAIN, False)
    wide = moved_modes(modes, k[-1], np.array([farthest, 0, 0]), 0.1) if farthest else modes
    moved = _moved(waves, modes, k, centres, wide, accuracy)
    tails = wide.power_by_degree(moved.reshape(-1, 2, wide.count))[:, ::-1].cumsum(axis=1)
    kept = wide.limited(max(1, int((tails > _NEGLIGIBLE**2).any(axis=0).sum())))
    moved = wide.resize(moved, kept)
    flat = moved.reshape(len(moved), -1)
    patterns = (np.linalg.eigh(flat @ flat.conj().T)[1].conj().T @ flat).reshape(moved.shape)
    budget = float(waves.shape[0] * waves.shape[1])
    basis = cheapest_mode_basis(patterns / np.sqrt(_water_level(patterns, budget)), kept)
    rows = basis.apply(patterns, kept).reshape(*patterns.shape[:2], -1)
    plain = _Choice(_bits(rows, budget) + 8 * len(centres.encoded), centres, kept, basis, False)
    normals = _normals(rows, kept)
    bits = _bits(port_basis(normals, len(centres)).conj().T @ rows, budget) + 8 * len(
        centres.encoded
    )
    bits += sum(np.log2(2 + 4 * abs(normal)).sum() for normal in normals)
    return replace(plain, bits=bits, has_port_basis=True) if bits < plain.bits else plain


def _water_level(values: ComplexArray, budget: float) -> float:
    """Each value's squared error when reverse water-filling spends the squared `budget`."""
    power = np.sort(abs(values).ravel() ** 2)
    spent = np.cumsum(power) + power * np.arange(len(power))[::-1]
    below = min(int(np.searchsorted(spent, budget)), len(power) - 1)
    return float((budget - power[:below].sum()) / (len(power) - below))


def _bits(values: ComplexArray, budget: float) -> float:
    return float(np.log2(1 + abs(values) ** 2 / _water_level(values, budget)).sum())


def _normals(rows: ComplexArray, modes: Modes) -> list[IntArray]:
    """Reflections that turn the ports of `rows` (F, n, values) to their principal components.

    Each is rounded before the next is found, so that the next makes up for its rounding.
    """
    count = rows.shape[1]
    # A square array has pairs of equal components, and any mixture of a pair is one too. A small
    # preference among the four mirror symmetries picks the pure ones, with half as many numbers.
    symmetry = 2 * ((modes.m < 0) ^ np.array([[True], [False]])) + modes.m % 2
    weights = 1 + _SYMMETRY_PREFERENCE * symmetry.ravel()
    gram = np.sum([row * weights @ row.conj().T for row in rows], axis=0)
    level = _water_level(
        rows[:, :, :: 1 + rows.size // 500_000], rows.shape[0] * count / (1 + rows.size // 500_000)
    )
    normals: list[IntArray] = []
    for _ in range(count - 1):
        strengths, vectors = np.linalg.eigh(gram)
        if strengths[-1] < max(2 * strengths[:-1].mean(), _LEAST_STRENGTH * len(gram) * level):
            break
        normal = vectors[:, -1] * np.exp(-1j * np.angle(vectors[0, -1]))
        normal[0] += 1
        normal *= np.clip(
            _NORMAL_PRECISION * np.sqrt(strengths[-1] / level), 2 * np.sqrt(len(gram)), 1e9
        )
        normals.append(np.rint(np.column_stack([normal.real, normal.imag])).astype(np.int64))
        reflect(gram, normals[-1])
        gram = gram.conj().T.copy()
        reflect(gram, normals[-1])
        gram = gram[1:, 1:].copy()
    return normals
