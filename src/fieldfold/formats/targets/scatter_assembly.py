"""From what a reader found to canonical scattering samples. Angles here are in degrees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Defect, Fault
from fieldfold.fields.targets.sample_order import canonical_scattering, distinct_directions
from fieldfold.fields.targets.scatter_samples import (
    LINEAR_BASIS,
    BistaticSamples,
    MonostaticSamples,
    ScatterSamples,
)
from fieldfold.formats.interface import Request
from fieldfold.formats.limits import check_samples
from fieldfold.parameters import option

Angles = tuple[RealArray, RealArray]

NO_PHASE = Defect(
    "it holds a radar cross section, which has no phase; export the complex scattering instead",
    Fault.CROSS_SECTION,
)
_SAME_DIRECTION = 0.011
"""In degrees. Solvers print the receiver's direction with two decimals."""
_PARALLEL = 1e-3
"""Two polarisations whose determinant is below this are the same one."""


def amplitudes_of(dbsm: RealArray) -> ComplexArray:
    """The sizes in metres of the amplitudes that have these cross sections."""
    return (10 ** (dbsm / 20) / np.sqrt(4 * np.pi)).astype(complex)


def scatter_samples(
    request: Request,
    frequency: RealArray,
    directions: Angles,
    values: ComplexArray,
    incidences: Angles | None = None,
    *,
    basis: str = LINEAR_BASIS,
    defect: str | None = None,
    regrid: bool = True,
) -> ScatterSamples:
    """Samples from `values` in the shape of their `scattering`. `regrid` makes a list a grid."""
    request.refuse_radius("a target's scattering matrix")
    if not all((abs(axis) <= 3600).all() for axis in (*directions, *(incidences or ()))):
        raise InputError("it has an angle that is not finite or is beyond ten turns; correct it")
    if np.isinf(values).any():
        raise InputError("it holds an infinite value; correct it, or mark it as NaN")
    parts: list[Any] = [request.settle_frequency(frequency), *map(np.radians, directions)]
    parts += [values.conj() if request.conjugate else values, *map(np.radians, incidences or ())]
    kind = MonostaticSamples if incidences is None else BistaticSamples
    samples = kind(*parts, basis=basis, source=request.name, defect=defect)
    return replace(canonical_scattering(samples, regrid=regrid), **request.meaning)


def numbered(theta: RealArray, phi: RealArray) -> tuple[Angles, np.ndarray]:
    """The distinct directions in the order of their first occurrence, and each one's number."""
    first, place = distinct_directions(theta, phi)
    return (theta[first], phi[first]), place


@dataclass(frozen=True, eq=False)
class ScatteredWave:
    """The far field that one plane wave scatters.

    Attributes:
        incidence: theta and phi of the direction that it comes from.
        polarisation: its field at the origin in V/m, along theta-hat and phi-hat there.
        directions: (K, 2), theta and phi.
        fields: (F, K, 2), E_theta and E_phi in volts.
    """

    incidence: tuple[float, float]
    polarisation: tuple[complex, complex]
    frequency: RealArray
    directions: RealArray
    fields: ComplexArray

    @property
    def is_monostatic(self) -> bool:
        """Whether it was sampled only towards its own source."""
        apart = (self.directions - self.incidence + 180) % 360 - 180
        return bool(abs(apart).max() <= _SAME_DIRECTION)


def samples_of_waves(waves: Sequence[ScatteredWave], request: Request) -> ScatterSamples:
    """The scattering matrix from waves of one or two polarisations for each incidence."""
    is_monostatic = all(wave.is_monostatic for wave in waves)
    frequency = np.unique(np.concatenate([wave.frequency for wave in waves]))
    incidences, owner = numbered(*np.array([wave.incidence for wave in waves], float).T)
    sizes = [len(wave.directions) for wave in waves]
    directions, place = numbered(*np.concatenate([wave.directions for wave in waves]).T)
    if is_monostatic:
        directions, place = incidences, 0 * place
    shape = len(frequency), len(incidences[0]), 2, 2, int(place.max()) + 1
    check_samples(int(np.prod(shape, dtype=float)) // 2)
    values = np.full(shape, complex(np.nan, np.nan))
    places, members = np.split(place, np.cumsum(sizes)[:-1]), [list[int]() for _ in incidences[0]]
    for index, incidence in enumerate(owner):
        members[incidence].append(index)
    for incidence, indices in enumerate(members):
        for sent, weights in _unmixing([waves[index] for index in indices]).items():
            total = np.zeros((len(frequency), shape[-1], 2), complex)
            for index, weight in zip(indices, weights, strict=True):
                if abs(weight) > 1e-12:
                    wave, part = waves[index], np.full_like(total, complex(np.nan, np.nan))
                    part[np.ix_(np.searchsorted(frequency, wave.frequency), places[index])] = (
                        wave.fields
                    )
                    total += weight * part
            values[:, incidence, :, sent] = total.swapaxes(1, 2)
    if is_monostatic:
        return scatter_samples(request, frequency, directions, np.moveaxis(values[..., 0], 1, -1))
    return scatter_samples(request, frequency, directions, values, incidences)


def _unmixing(waves: list[ScatteredWave]) -> dict[int, ComplexArray]:
    """For each polarisation that waves from one direction can make, their weights in it."""
    sent = np.array([wave.polarisation for wave in waves], complex)
    for other in range(1, len(waves)):
        if abs(np.linalg.det(sent[[0, other]])) > _PARALLEL:
            weights = np.zeros((2, len(waves)), complex)
            weights[:, [0, other]] = np.linalg.inv(sent[[0, other]])
            return dict(enumerate(weights))
    if abs(sent[0]).min() > 1e-9:
        theta, phi = waves[0].incidence
        raise InputError(
            f"the wave from theta {theta:g} and phi {phi:g} degrees is polarised along neither "
            "theta nor phi, so it gives no column of the scattering matrix; add the orthogonal "
            f"wave, or read one wave's field with {option('part')}"
        )
    along = int(abs(sent[0]).argmax())
    return {along: np.eye(len(waves))[0] / sent[0, along]}
