"""Bistatic samples to T-matrices, and those to a few spatial patterns that serve both sides."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.targets.fitting import Expanded, expanded
from fieldfold.compression.targets.t_matrix import Incidences, TMatrix, t_matrix
from fieldfold.compression.targets.target_fit import Patterns
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE
from fieldfold.errors import InputError
from fieldfold.fields.coverage import FEW_CUTS, Coverage, measured_coverage
from fieldfold.fields.directions import spherical_coordinates, spiral, unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.sample_order import (
    as_grid,
    coverage_of,
    listed_directions,
    sampled_areas,
)
from fieldfold.fields.targets.scatter_samples import BistaticSamples
from fieldfold.memory import require_memory
from fieldfold.model.targets.basis_section import Basis
from fieldfold.parameters import option
from fieldfold.waves.targets.patch_basis import PatchBasis

_PROBES = 300
"""The monostatic level and errors are means over about so many directions."""
_FLAT = 0.01
"""In radians, the RMS distance from a plane. It allows for printed angles and points on chords."""
_HOLE_SPACINGS = 2.5
"""Incidences are spread over the sphere if no direction is so many of their spacings from one."""
_LEAST_NOISE = 0.01
"""Of the tolerance. A ridge this small costs nothing, and keeps exact data from overflowing."""
_DROPPED_SHARE, _ROUNDING_SHARE = 0.05, 0.2
"""Of the squared budget: for the spatial patterns that are left out, and for rounding the others.
These gave the fewest bytes on wire targets."""


@dataclass(frozen=True, eq=False)
class BistaticFit:
    """The T-matrix at each frequency.

    Attributes:
        fields: the scattered fields of the solves.
        measured: which of the four entries the T-matrices hold.
        coverage: the directions of incidence that the solves cover.
        probes: directions spread over those.
    """

    fields: Expanded
    matrices: list[TMatrix]
    measured: tuple[bool, ...]
    coverage: Coverage
    probes: Positions


def scattered_patterns(samples: BistaticSamples) -> Patterns:
    """The field of each incidence and each polarisation that was sent."""
    values = samples.scattering.swapaxes(2, 3)[:, :, _sent(samples)]
    return Patterns(values.reshape(len(values), -1, *values.shape[3:]), samples.positions)


def _sent(samples: BistaticSamples) -> BoolArray:
    return np.asarray(samples.measured_entries.reshape(2, 2).any(axis=0))


def fit_bistatic(samples: BistaticSamples, asked: float | None, degree: int | None) -> BistaticFit:
    """The T-matrices of canonical samples in the theta-phi basis."""
    name, measured = samples.source or "the input", samples.measured_entries.reshape(2, 2)
    sent, received = _sent(samples), measured.any(axis=1)
    if (measured != np.outer(received, sent)).any() or (sent & ~received).any():
        raise InputError(
            f"it holds only {', '.join(samples.polarisations)}. A T-matrix needs the same "
            "polarisations received for each wave, and among them those that are sent"
        )
    patterns = scattered_patterns(samples)
    if np.isnan(patterns.flat.reshape(len(patterns.flat), -1)).all(axis=1).any():
        raise InputError(
            "some of its waves are missing at some frequencies or in one polarisation; a T-matrix "
            "needs the same incidences and polarisations at every frequency"
        )
    fields = expanded(patterns, samples.frequency, coverage_of(samples), asked, degree, name)
    basis, theta, phi = fields.basis, samples.incidence_theta, samples.incidence_phi
    outside = fields.coverage.misses(theta, phi)
    if isinstance(basis, PatchBasis):
        outside |= ~basis.holds(theta, phi)
    if outside.any():
        raise InputError(
            f"{outside.sum()} of its {len(theta)} waves come from directions in which the "
            "scattered field was not sampled, so reciprocity cannot join them. Sample the field "
            f"there too, or compress one wave's field with {option('part')}"
        )
    coverage = _incidence_coverage(theta, phi)
    probes = _probes(samples, fields, coverage)
    size = fields.coefficients.shape[2]
    require_memory(
        64.0 * fields.coefficients.size + 200.0 * size * probes.count,
        f"a T-matrix of degree {basis.degree} from {len(theta)} incidences",
        f"give a narrower {option('band')}",
    )
    at_probes = vector_functions(basis, probes.theta, probes.phi)
    incidences = Incidences(
        vector_functions(basis, theta, phi)[:, sent], at_probes[:, sent], at_probes[:, received],
        basis.parity_phases, basis.groups,
        _is_flat(theta, phi) and not _is_flat(probes.theta, probes.phi),
    )  # fmt: skip
    noise = np.maximum(fields.noise_error, _LEAST_NOISE * (asked or DEFAULT_TOLERANCE))
    matrices = [
        t_matrix(each.reshape(len(theta), -1, size), incidences, level)
        for each, level in zip(fields.coefficients, noise, strict=True)
    ]
    return BistaticFit(fields, matrices, tuple(measured.ravel().tolist()), coverage, probes)


def vector_functions(basis: Basis, theta: RealArray, phi: RealArray) -> RealArray:
    """The functions of a basis for vectors at K directions: (K, 2, size)."""
    (design,) = basis.designs(theta, phi)
    if not isinstance(basis, PatchBasis):
        return design.reshape(2, len(theta), -1).swapaxes(0, 1)
    return np.einsum("ce,ki->keci", basis.channels.weights, design).reshape(len(theta), 2, -1)


def _is_flat(theta: RealArray, phi: RealArray) -> bool:
    """Whether directions lie in one plane, as those of any cut do."""
    points = unit_vectors(theta, phi)[0]
    thickness = np.linalg.eigvalsh(
        np.cov(points.T, bias=True) if len(points) > 1 else np.zeros((3, 3))
    )[0]
    return bool(thickness < _FLAT**2)


def _incidence_coverage(theta: RealArray, phi: RealArray) -> Coverage:
    """A few incidences outline no region. They stand for all directions, with a large error."""
    if len(theta) <= FEW_CUTS:
        return Coverage()
    if (grid := as_grid(theta, phi)) is None:
        tree = KDTree(points := unit_vectors(theta, phi)[0])
        widest = tree.query(unit_vectors(*spiral(_PROBES, 0, np.pi))[0])[0].max()
        if widest < _HOLE_SPACINGS * np.median(tree.query(points, [2])[0]):
            return Coverage()
        return measured_coverage(theta, phi, np.ones((2, len(theta)), bool))
    rows, columns, places = grid
    solved = np.isin(np.arange(len(rows) * len(columns)), places).reshape(len(rows), -1)
    solved |= (np.sin(rows) < 1e-9)[:, None] & solved.any(axis=1, keepdims=True)
    return measured_coverage(rows, columns, np.array([solved, solved]))


def _probes(samples: BistaticSamples, fields: Expanded, coverage: Coverage) -> Positions:
    """Directions spread evenly over those that both the incidences and the receiver cover."""
    if isinstance(fields.basis, PatchBasis):
        step = np.pi / (4 * fields.basis.degree + 5)
        grid = fields.basis.spanning(step)
        areas = sampled_areas(grid).ravel().cumsum()
        picks = np.searchsorted(areas, np.random.default_rng(0).uniform(0, areas[-1], 8 * _PROBES))
        theta, phi = (angles[picks] for angles in listed_directions(grid))
    else:
        theta, phi = spiral(_PROBES if coverage.is_whole else 8 * _PROBES, 0, np.pi)
    inside = np.flatnonzero(~(coverage.misses(theta, phi) | fields.coverage.misses(theta, phi)))
    if len(inside) >= _PROBES / 4:
        inside = inside[spread_indices(len(inside), _PROBES)]
        return Positions(theta[inside], phi[inside], False, None)
    # The incidences lie on a cut or in a narrow sector. Each gives a point near it, on the way to
    # its neighbour; 0.25 of the way, the error is about its mean over the gap.
    points = unit_vectors(samples.incidence_theta, samples.incidence_phi)[0]
    nearest = (points @ points.T - 3 * np.eye(len(points))).argmax(axis=1)
    _, theta, phi = spherical_coordinates(0.75 * points + 0.25 * points[nearest])
    theta = np.where(
        samples.incidence_theta == samples.incidence_theta[nearest], samples.incidence_theta, theta
    )
    picks = spread_indices(len(theta), _PROBES)
    return Positions(theta[picks], phi[picks] % (2 * np.pi), False, None)


def spatial_integers(fit: BistaticFit, allowed: RealArray) -> IntArray:
    """Rounded real patterns (R, size) that span both sides of T, to the norms `allowed` (F,).

    Each is rounded with a step in inverse proportion to its strength, so all add the same error.
    """
    basis = fit.fields.basis
    order, size = basis.table.ravel(), basis.table.size

    def factors(matrix: TMatrix, budget: float) -> RealArray:
        columns, rows = matrix.columns, matrix.rows.T
        sides = [columns @ np.linalg.qr(rows)[1].T, rows @ np.linalg.qr(columns)[1].T]
        return np.ascontiguousarray(np.hstack(sides) / basis.parity_phases[:, None] / budget).view(
            float
        )

    each = (factors(*pair)[order] for pair in zip(fit.matrices, allowed, strict=True))
    if size <= 4 * len(allowed) * len(fit.matrices[0].rows):
        powers, vectors = np.linalg.eigh(sum(part @ part.T for part in each))
        powers, vectors = np.maximum(powers[::-1], 0), vectors[:, ::-1]
    else:
        vectors, singular, _ = np.linalg.svd(np.hstack(list(each)), full_matrices=False)
        powers = singular**2
    # The top of the band needs the most patterns, so its error is several times the mean.
    budget = max(len(allowed) / 3, 1)
    rank = max(int((powers[::-1].cumsum() > _DROPPED_SHARE * budget).sum()), 1)
    step = np.sqrt(12 * _ROUNDING_SHARE * budget / (rank * size))
    integers = np.rint(vectors[:, :rank] * np.sqrt(powers[:rank]) / step)
    is_independent = abs(np.diag(np.linalg.qr(integers, mode="r"))) > 0.5
    return integers.T[is_independent].astype(np.int64)


def reduced_matrices(fit: BistaticFit, patterns: ComplexArray) -> ComplexArray:
    """T at each frequency in orthonormal `patterns` (R, size): (F, R, R)."""
    require_memory(
        100.0 * len(fit.matrices) * len(patterns) ** 2,
        f"a T-matrix of rank {len(patterns):,} at {len(fit.matrices)} frequencies",
        f"give a narrower {option('band')}",
    )
    inverse = patterns.conj()
    return np.array([inverse @ each.columns @ (each.rows @ inverse.T) for each in fit.matrices])
