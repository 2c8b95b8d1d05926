"""Monostatic and bistatic samples of the scattering matrix. See docs/reference/conventions.md."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.coverage import Coverage, measured_coverage
from fieldfold.fields.meaning import Kind, SampleMeaning
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import (
    Frame,
    SphereSamples,
    complex_values,
    frequency_axis,
    real_axis,
)
from fieldfold.fields.units import degrees
from fieldfold.parameters import option

LINEAR_BASIS, CIRCULAR_BASIS = "theta-phi", "circular"
POLARISATION_NAMES = {
    LINEAR_BASIS: ("tt", "tp", "pt", "pp"),
    CIRCULAR_BASIS: ("rr", "rl", "lr", "ll"),
}
"""The entries of the matrix, row by row. The first letter is received, and the second is sent."""
RADAR_NAMES = {"vv": "tt", "vh": "tp", "hv": "pt", "hh": "pp"}


def checked_basis(basis: str) -> str:
    """The name of a polarisation basis that a scattering matrix can have."""
    name = str(basis).strip().lower()
    name = LINEAR_BASIS if name == "linear" else name
    if name not in POLARISATION_NAMES:
        raise InputError(
            f"for a target, {option('basis')} must be theta-phi or circular, not {basis!r}"
        )
    return name


def mixed(weights: np.ndarray, values: ComplexArray, axis: int) -> ComplexArray:
    """`weights` (M, N) applied along an axis of length N. A weight of zero passes no NaN on."""
    parts = np.moveaxis(values, axis, 0)
    rows = [
        sum(weight * part for weight, part in zip(row, parts, strict=True) if abs(weight) > 1e-12)
        for row in weights
    ]
    return np.stack(rows, axis=axis).astype(complex, copy=False)


@dataclass(frozen=True, eq=False)
class ScatterSamples(SampleMeaning):
    """What `MonostaticSamples` and `BistaticSamples` have in common.

    The scattering amplitude S, in metres, gives the scattered far field r E exp(+jkr) = S E0 of a
    plane wave whose field at the origin is E0. NaN marks a value that was not measured.

    Attributes:
        frequency: (F,) in Hz; all NaN if the file states none.
        theta, phi: the directions of the receiver, in radians; (T,) and (P,) for a grid, both (K,)
            for a list.
        scattering: the matrices. Their axes of length 2 are the received and the sent polarisation.
        basis: "theta-phi", where index 0 is theta and 1 is phi; or "circular", where index 0 is the
            right hand and 1 the left.
        source: the name of the file that was read.
        quantity, medium, notes, defect: as in `SphereSamples`.
    """

    frequency: RealArray
    theta: RealArray
    phi: RealArray
    scattering: ComplexArray = field(repr=False)
    basis: str = field(default=LINEAR_BASIS, kw_only=True)
    source: str = field(default="", kw_only=True)

    received_axis: ClassVar[int]
    """The axis of `scattering` for the received polarisation. That for the sent one follows it."""
    _ANGLES: ClassVar[tuple[str, ...]] = ("theta", "phi")
    frame: ClassVar[Frame] = Frame()

    def __post_init__(self) -> None:
        super().__post_init__()
        converted = {
            "quantity": replace(self.quantity, kind=Kind.SCATTERING_AMPLITUDE),
            "frequency": frequency_axis(self.frequency),
            "scattering": complex_values(self.scattering, "scattering"),
            "basis": checked_basis(self.basis),
            **{name: real_axis(getattr(self, name), name) for name in self._ANGLES},
        }
        for name, value in converted.items():
            object.__setattr__(self, name, value)
        for name in self._ANGLES:
            if not np.isfinite(getattr(self, name)).all():
                raise InputError(f"{name} holds an angle that is not a finite number")
        rows, columns, start = len(self.theta), len(self.phi), (*self._leading_shape(), 2, 2)
        shapes = [(*start, rows, columns)] + [(*start, rows)] * (rows == columns)
        if self.scattering.shape not in shapes:
            raise InputError(
                f"scattering has shape {self.scattering.shape}, but the frequencies and angles "
                f"call for {' or '.join(map(str, shapes))}"
            )

    def _leading_shape(self) -> tuple[int, ...]:
        return (len(self.frequency),)

    @property
    def components(self) -> dict[str, ComplexArray]:
        """The one array of values, by the name of its attribute."""
        return {"scattering": self.scattering}

    @property
    def is_grid(self) -> bool:
        """Whether every theta is paired with every phi."""
        return self.scattering.ndim == self.received_axis + 4

    @property
    def positions(self) -> Positions:
        """The directions of the receiver."""
        return Positions(self.theta, self.phi, self.is_grid, None)

    @property
    def entries(self) -> ComplexArray:
        """`scattering` as (F, incidences, 4, directions...), with one incidence if monostatic."""
        directions = self.scattering.shape[self.received_axis + 2 :]
        return self.scattering.reshape(len(self.frequency), -1, 4, *directions)

    @property
    def measured_entries(self) -> BoolArray:
        """(4,) for each entry of the matrix, whether it holds a value anywhere."""
        return np.array([not np.isnan(self.entries[:, :, index]).all() for index in range(4)])

    @property
    def polarisations(self) -> tuple[str, ...]:
        """The names of the entries that hold values, like "tp" for theta received and phi sent."""
        pairs = zip(POLARISATION_NAMES[self.basis], self.measured_entries, strict=True)
        return tuple(name for name, is_measured in pairs if is_measured)

    @property
    def coverage(self) -> Coverage:
        """The receiver's directions in which all the `polarisations` were measured.

        A grid's angles must be in the order and range that `read` gives.
        """
        held = np.asarray(~np.isnan(self.entries).all(axis=(0, 1)))
        measured = held[self.measured_entries].all(axis=0) & held.any()
        return measured_coverage(self.theta, self.phi, np.array([measured, measured]))

    @property
    def rcs_dbsm(self) -> RealArray:
        """The radar cross section 4 pi |S|^2 of each entry in dBsm. An exact null is -inf."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(4 * np.pi * abs(self.scattering) ** 2)

    @property
    def frequency_hz(self) -> RealArray:
        """`frequency`, by its name in the neutral layout."""
        return self.frequency

    @property
    def theta_deg(self) -> RealArray:
        """`theta` in degrees."""
        return degrees(self.theta)

    @property
    def phi_deg(self) -> RealArray:
        """`phi` in degrees."""
        return degrees(self.phi)

    @property
    def scattering_m(self) -> ComplexArray:
        """`scattering`, by its name in the neutral layout."""
        return self.scattering

    def at_frequencies(self, index: slice | IntArray) -> Self:
        """The samples of the frequencies at `index`."""
        return replace(self, frequency=self.frequency[index], scattering=self.scattering[index])

    def in_basis(self, basis: str) -> Self:
        """The same scattering in the polarisation basis "theta-phi" or "circular".

        Raises:
            InputError: if the phase or an entry of the matrix is missing.
        """
        if (basis := checked_basis(basis)) == self.basis:
            return self
        self.require_sound()
        if 0 < len(self.polarisations) < 4:
            raise InputError(
                f"{self.source or 'the input'}: it holds only {', '.join(self.polarisations)}, "
                f"and the {basis} basis needs all four entries of the matrix"
            )
        # The wave that is sent travels inwards, so both sides take the same weights.
        weights = CIRCULAR if basis == CIRCULAR_BASIS else CIRCULAR.conj().T
        received = mixed(weights, self.scattering, self.received_axis)
        both = mixed(weights, received, self.received_axis + 1)
        return replace(self, scattering=both, basis=basis)

    def require_sound(self) -> None:
        """Refuse values that are not complex amplitudes."""
        if self.defect:
            raise InputError(f"{self.source or 'the input'}: {self.defect}")


@dataclass(frozen=True, eq=False)
class MonostaticSamples(ScatterSamples):
    """A target's echo, for a radar that sends and receives in each of the directions.

    `scattering` is (F, received, sent, T, P) on a grid, and (F, received, sent, K) on a list.
    `ScatterSamples` describes the attributes.
    """

    received_axis: ClassVar[int] = 1


@dataclass(frozen=True, eq=False)
class BistaticSamples(ScatterSamples):
    """The fields that a target scatters from several plane waves.

    `scattering` is (F, I, received, sent, T, P) on a grid, and (F, I, received, sent, K) on a list.
    `ScatterSamples` describes the other attributes.

    Attributes:
        incidence_theta, incidence_phi: (I,) in radians, the direction that each wave comes from.
    """

    incidence_theta: RealArray
    incidence_phi: RealArray

    received_axis: ClassVar[int] = 2
    _ANGLES: ClassVar[tuple[str, ...]] = ("theta", "phi", "incidence_theta", "incidence_phi")

    def _leading_shape(self) -> tuple[int, ...]:
        if len(self.incidence_theta) != len(self.incidence_phi):
            raise InputError(
                f"{len(self.incidence_theta)} values of incidence_theta and "
                f"{len(self.incidence_phi)} of incidence_phi do not pair up; give both angles for "
                "each incidence"
            )
        return len(self.frequency), len(self.incidence_theta)

    @property
    def incidence_theta_deg(self) -> RealArray:
        """`incidence_theta` in degrees."""
        return degrees(self.incidence_theta)

    @property
    def incidence_phi_deg(self) -> RealArray:
        """`incidence_phi` in degrees."""
        return degrees(self.incidence_phi)

    def at_incidences(self, index: slice | IntArray) -> Self:
        """The samples of the incidences at `index`."""
        return replace(
            self,
            scattering=self.scattering[:, index],
            incidence_theta=self.incidence_theta[index],
            incidence_phi=self.incidence_phi[index],
        )

    def scattered_field(self, incidence: int, sent: int) -> SphereSamples:
        """The far field that one wave of 1 V/m scatters. `sent` is 0 for theta and 1 for phi."""
        linear = self.at_incidences(np.array([incidence])).in_basis(LINEAR_BASIS)
        e_theta, e_phi = linear.scattering[:, 0, :, sent].swapaxes(0, 1)
        return SphereSamples(
            self.frequency, self.theta, self.phi, e_theta, e_phi,
            source=self.source, medium=self.medium, defect=self.defect,
        )  # fmt: skip
