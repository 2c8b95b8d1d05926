"""From surfaces and directions to a `Basis`, by the fast method or the paper's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import svd
from scipy.sparse import csc_array

from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.enclosing_surface import Surface, is_lone_plane
from fieldfold.fields.results.surface_basis import Basis, Block, check_method
from fieldfold.measurement.surfaces import sizes
from fieldfold.measurement.surfaces.gram_matrices import (
    PlaneGram,
    RealGram,
    SurfaceGram,
    real_frames,
)
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.radiation_matrix import STORED_BYTES, radiation_matrix
from fieldfold.measurement.surfaces.rooftops import Rooftops
from fieldfold.memory import require_memory
from fieldfold.numerics.pivoted_cholesky import Gram, leading_eigenpairs
from fieldfold.numerics.singular_values import leading_singular_vectors, randomised_svd
from fieldfold.numerics.threads import blocks
from fieldfold.progress import report

DYNAMIC_RANGE = 10 ** (-50 / 20)
"""The default ratio of the smallest singular value that is kept to the largest."""
_DEEPEST = 1e-5
"""The Gram matrix squares the singular values, so a smaller ratio is lost in rounding."""
_ROUGH_RANGE, _ROUGH_RANK = 10 ** (-55 / 20), 700
"""Single precision reaches the first. A basis of a lower rank than the second takes seconds even in
double precision, and its two polarisations differ more."""
_REMEDY = "take a smaller surface, fewer directions or a lower frequency, and check the units"


def decompose(
    surfaces: Sequence[Surface],
    frequency: float,
    positions: Positions,
    *,
    dynamic_range: float = DYNAMIC_RANGE,
    method: str = "default",
    cell: float | None = None,
    seed: int = 0,
    rough: bool = False,
) -> Basis:
    """The modes on a list of `positions`, truncated by the paper's (6).

    A `rough` basis serves only to choose positions. If it is large, it is found in single precision
    and for one circular polarisation. The modes of the other differ as if the surface had moved by
    a sixth of a wavelength: on a measured reflector they were 1493 against 1492, and their
    condition number at the chosen positions was 8% higher.
    """
    check_method(method, surfaces)
    sizes.check_surfaces(surfaces, frequency, positions.radius)
    wavelength = SPEED_OF_LIGHT / frequency
    if cell is None:
        cell = sizes.patch_cell(surfaces, wavelength)
        if method != "default" or _has_closed_form(surfaces, positions):
            cell = sizes.rooftop_cell(surfaces[0], wavelength)
    sizes.checked_cell(cell, frequency)
    if method == "default":
        parts = _fast_blocks(surfaces, wavelength, positions, dynamic_range, cell, seed, rough)
    else:
        rooftops = Rooftops.of(surfaces[0], cell)
        parts = [_paper_block(rooftops, wavelength, positions, dynamic_range, method, seed)]
    return Basis(
        tuple(surfaces), frequency, positions.theta, positions.phi, positions.radius,
        dynamic_range, method, cell, tuple(parts),
    )  # fmt: skip


def _has_closed_form(surfaces: Sequence[Surface], at: Positions) -> bool:
    return at.radius is None and is_lone_plane(surfaces)


def _paper_block(
    rooftops: Rooftops, wavelength: float, at: Positions, floor: float, method: str, seed: int
) -> Block:
    rows, columns = 2 * at.count, rooftops.count
    rank = sizes.bucci_order(rooftops.plane.area, wavelength)
    work = 4 * rank * (rows + columns)
    if method == "svd":
        work = 2 * rows * columns + 5 * min(rows, columns) ** 2
    job = f"the {method} of a {rows:,} by {columns:,} matrix"
    require_memory(16.0 * (rows * columns + work), job, "take the default method, or wider cells")
    report("filling the radiation matrix")
    matrix = rooftops.matrix(2 * np.pi / wavelength, at)
    report(f"running {method}")
    if method == "svd":
        vectors, values, _ = svd(matrix, full_matrices=False, overwrite_a=True, check_finite=False)
    else:
        vectors, values = randomised_svd(matrix, max(rank, 1), seed=seed)
    order = int((values >= floor * values[0]).sum())
    return Block(vectors[:, :order].copy(), values[:order])


def require_basis_memory(
    surfaces: Sequence[Surface], wavelength: float, directions: float, *, one_side: bool
) -> int:
    """Refuse a fast basis that cannot fit in memory, and else give the rank to expect."""
    modes = sizes.expected_modes(surfaces, wavelength, one_side=one_side)
    rank = int(min(directions, 1.2 * modes + 300))
    block_count = 1 + (len(surfaces) > 1 or surfaces[0].kind == "mesh")
    size = 16.0 * rank * (block_count * directions + 4 * rank)
    size += min(32.0 * directions * sizes.expected_points(surfaces, wavelength / 3), STORED_BYTES)
    require_memory(size, f"a basis of about {2 * modes:,} modes", _REMEDY)
    return rank


def _fast_blocks(
    surfaces: Sequence[Surface],
    wavelength: float,
    at: Positions,
    floor: float,
    cell: float,
    seed: int,
    rough: bool,
) -> list[Block]:
    if floor < _DEEPEST * (1 - 1e-9):
        raise InputError("the fast basis reaches a dynamic range of -100 dB at most")
    one_side = bool(np.cos(at.theta).min() * np.cos(at.theta).max() > -1e-9)
    rank = require_basis_memory(surfaces, wavelength, at.count, one_side=one_side)
    wavenumber = 2 * np.pi / wavelength

    def block(gram: Gram) -> Block:
        values, vectors = leading_eigenpairs(gram, floor**2, expected_rank=rank, seed=seed)
        return Block(vectors, np.sqrt(values))

    if _has_closed_form(surfaces, at):
        rooftops = Rooftops.of(surfaces[0], cell)
        require_memory(64.0 * at.count * sum(rooftops.cells), "this mesh", "take wider cells")
        if frames := real_frames(at):
            return [_symmetric_plane_block(rooftops, wavenumber, at, frames, floor, rank, seed)]
        return [block(PlaneGram(rooftops, wavenumber, at))]
    require_memory(2e3 * sizes.expected_points(surfaces, cell), "this mesh", "take wider cells")
    emitters = Patches.of(surfaces, cell).emitters()
    rough = rough and floor >= _ROUGH_RANGE and rank > _ROUGH_RANK
    if rough and 16.0 * at.count * len(emitters) <= STORED_BYTES:
        hand = CIRCULAR[:1]
        matrix = radiation_matrix(emitters, wavenumber, at, hand, hand, np.complex64)
        return [Block(*leading_singular_vectors(matrix, floor, seed=seed))]
    # A shape is symmetric about its centre, so in the far field one block mirrors the other.
    is_mirrored = at.radius is None and len(surfaces) == 1 and surfaces[0].kind != "mesh"
    hands = range(1 if is_mirrored or rough else 2)
    return [block(SurfaceGram(emitters, wavenumber, at, hand)) for hand in hands]


def _symmetric_plane_block(
    rooftops: Rooftops,
    wavenumber: float,
    at: Positions,
    frames: list[csc_array],
    floor: float,
    rank: int,
    seed: int,
) -> Block:
    centred = replace(rooftops, plane=replace(rooftops.plane, centre=(0.0, 0.0, 0.0)))
    gram, rank = PlaneGram(centred, wavenumber, at), rank // len(frames) + 1
    found = [
        leading_eigenpairs(RealGram(gram, frame), floor**2, expected_rank=rank, seed=seed)
        for frame in frames
    ]
    eigenvalues, eigenvectors = zip(*found, strict=True)
    values = np.concatenate(eigenvalues)
    order = np.argsort(-values)
    places = np.split(np.argsort(order), np.cumsum(list(map(len, eigenvalues)))[:-1])
    shift = np.exp(1j * wavenumber * (unit_vectors(at.theta, at.phi)[0] @ rooftops.plane.centre))
    modes = np.empty((len(values), at.count), complex)
    for frame, vectors, place in zip(frames, eigenvectors, places, strict=True):
        for part in blocks(len(place), 128):
            modes[place[part]] = (frame @ vectors[:, part]).T * shift
    kept = int((values >= floor**2 * values.max()).sum())
    return Block(modes[:kept].T, np.sqrt(values[order[:kept]]))
