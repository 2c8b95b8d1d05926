"""MATLAB files: the neutral layout, or a point list with the signal along two unit vectors."""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat
from fieldfold.fields.polarisation import direction_angles, from_cartesian
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.formats.assembly import plane_samples, sphere_samples
from fieldfold.formats.blocks import pattern_of
from fieldfold.formats.interface import PORTS, SAMPLES, Format, Request, Samples
from fieldfold.formats.native import mat_file
from fieldfold.formats.source import Source
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.numbers import as_complex
from fieldfold.formats.vendors.matlab import variables

_NAMES = ("freq", "dataCoords", "dataMeas")
_GEOMETRY_TOLERANCE = 1e-4
"""On products of unit vectors. It admits vectors that were rounded to five digits."""


def read(source: Source, request: Request) -> Samples | ArraySamples:
    """Read the neutral layout, or points on a sphere about the origin or on a plane of one z."""
    found = variables(source)
    if mat_file.has_layout(found):
        return mat_file.from_variables(found, request)
    arrays = [each for name in _NAMES if isinstance(each := found.get(name), np.ndarray)]
    arrays = [each for each in arrays if each.dtype.kind == "f"]
    if len(arrays) < len(_NAMES):
        raise InputError(
            f"it holds {', '.join(map(quote, list(found)[:12])) or 'nothing'}, but a point list "
            "has the real arrays freq, dataCoords and dataMeas; for other data, use the "
            "neutral layout's names: frequency_hz, theta_deg, phi_deg, e_theta and e_phi"
        )
    frequency, geometry, signals = arrays
    count = len(geometry) if geometry.ndim else 0
    if not count or (frequency.size, geometry.shape, signals.shape) != (1, (count, 11), (count, 4)):
        raise InputError(
            f"freq, dataCoords and dataMeas have the shapes {frequency.shape}, {geometry.shape} "
            f"and {signals.shape}, but must be one number, (K, 11) and (K, 4)"
        )
    if str(found.get("DataType", "e")).lower() != "e":
        raise InputError("its DataType is not 'e'; only electric fields can be read")
    points, vectors = geometry[:, 1:4], geometry[:, 4:10].reshape(-1, 2, 3)
    deviation = abs(vectors @ vectors.swapaxes(1, 2) - np.eye(2))
    if not ((geometry[:, 0] == 2).all() and (deviation < _GEOMETRY_TOLERANCE).all()):
        raise InputError("every point needs two polarisations along perpendicular unit vectors")
    field = (as_complex(np.ascontiguousarray(signals))[..., None] * vectors).sum(axis=1)
    request.state(Caveat.PROBE_SIGNALS, Caveat.NO_CONVENTION)
    distances = np.linalg.norm(points, axis=1)
    size, outward = distances.max(), points / distances[:, None]
    if _is_constant(distances, size) and _is_across(vectors, outward):
        block = frequency.item(), *_on_sphere(points, vectors[:, 0], field)
        is_far = str(found.get("ScanDistance")).lower() == "far"
        radius = None if is_far else float(f"{np.median(distances):.12g}")
        return sphere_samples(request, pattern_of(request, [block]), radius=radius)
    if _is_constant(points[:, 2], size) and _is_across(vectors, np.eye(3)[2:]):
        block = frequency.item(), points[:, [1, 0]], field[:, :2]
        z = float(np.median(points[:, 2]))
        return plane_samples(request, pattern_of(request, [block], half_turn=None), z=z)
    raise InputError(
        "its points and polarisations lie neither on a sphere about the origin nor on a plane of "
        "constant z; move the origin or the axes so that they do"
    )


def _is_constant(values: RealArray, size: float) -> bool:
    return bool(np.ptp(values) <= 1e-6 * size < math.inf)


def _is_across(vectors: RealArray, normals: RealArray) -> bool:
    return bool((abs((vectors * normals[:, None]).sum(axis=-1)) < _GEOMETRY_TOLERANCE).all())


def _on_sphere(
    points: RealArray, first: RealArray, field: ComplexArray
) -> tuple[RealArray, ComplexArray]:
    theta, phi = direction_angles(points)
    # At a pole only the first vector, which is phi_hat on a regular grid, tells the cut.
    phi = np.where(np.sin(theta) < 1e-9, np.arctan2(-first[:, 0], first[:, 1]), phi)
    angles = np.degrees(np.column_stack([theta, phi])).round(9) % 360
    return angles, np.column_stack(from_cartesian(field, theta, phi))


def recognises(source: Source) -> bool:
    """The text at its start."""
    return source.head(7) == b"MATLAB " and b"MAT-file" in source.head(128)


_HOLDS = (*SAMPLES, PORTS)
FORMATS = [Format("mat", read, recognises, mat_file.write, _HOLDS, mat_file.KEEPS, is_binary=True)]
