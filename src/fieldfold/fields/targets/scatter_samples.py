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
        """Select some of the frequencies.

        Args:
            index: a slice or an array of indices into `frequency`.

        Returns:
            Samples of the same class at those frequencies.

        Examples:
            >>> import fieldfold as ff
            >>> ff.datasets.target().at_frequencies(slice(0, 2)).frequency / 1e6
            array([200., 250.])
        """
        return replace(self, frequency=self.frequency[index], scattering=self.scattering[index])

    def in_basis(self, basis: str) -> Self:
        """Change the polarisation basis of the scattering matrix.

        Args:
            basis: "theta-phi" or "circular".

        Returns:
            Samples of the same class in that basis.

        Raises:
            InputError: if the phase or an entry of the matrix is missing.

        Examples:
            A target that reflects both linear polarisations alike reverses the hand of a circular
            one.

            >>> import fieldfold as ff
            >>> circular = ff.datasets.target().in_basis("circular")
            >>> abs(circular.scattering[0, :, :, 0, 0]).round(1).tolist()
            [[0.0, 0.6], [0.6, 0.0]]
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
        """Check that the values are complex amplitudes, and not only magnitudes.

        Returns:
            None.

        Raises:
            InputError: with the `defect`, if the samples have one.

        Examples:
            >>> from dataclasses import replace
            >>> import fieldfold as ff
            >>> replace(ff.datasets.target(), defect="it has no phase").require_sound()
            Traceback (most recent call last):
            fieldfold.errors.InputError: the input: it has no phase
        """
        if self.defect:
            raise InputError(f"{self.source or 'the input'}: {self.defect}")


@dataclass(frozen=True, eq=False)
class MonostaticSamples(ScatterSamples):
    """The echo of a radar target, for a radar that sends and receives in the same direction.

    The scattering amplitude S, in metres, gives the scattered far field r E exp(+jkr) = S E0, where
    E0 is the incident field at the origin. The radar cross section is 4 pi |S|^2. NaN marks a value
    that was not measured.

    Attributes:
        frequency: (F,) in Hz; all NaN if the file states none.
        theta, phi: the directions towards the radar, in radians. They are (T,) and (P,) for a grid,
            and both (K,) for a list.
        scattering: (F, 2, 2, T, P) on a grid, or (F, 2, 2, K) for a list. The axes of length 2 are
            the received and then the sent polarisation.
        basis: "theta-phi", where index 0 is theta and 1 is phi; or "circular", where index 0 is the
            right hand and 1 the left.
        source, quantity, medium, notes, defect: as in `SphereSamples`.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> samples = ff.MonostaticSamples(1e9, [1.0], [0.0], np.eye(2).reshape(1, 2, 2, 1))
        >>> samples.rcs_dbsm[0, 0, 0].round(2)
        array([10.99])
    """

    received_axis: ClassVar[int] = 1


@dataclass(frozen=True, eq=False)
class BistaticSamples(ScatterSamples):
    """The far fields that a radar target scatters from several incident plane waves.

    The scattering amplitude S, in metres, gives the scattered far field r E exp(+jkr) = S E0, where
    E0 is the incident field at the origin. NaN marks a value that was not measured.

    Attributes:
        scattering: (F, I, 2, 2, T, P) on a grid, or (F, I, 2, 2, K) for a list of directions. The
            axes of length 2 are the received and then the sent polarisation.
        incidence_theta, incidence_phi: (I,) the direction from which each wave arrives, in radians.
        frequency, theta, phi, basis, source: as in `MonostaticSamples`.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> matrix = np.eye(2).reshape(1, 1, 2, 2, 1)
        >>> samples = ff.BistaticSamples(1e9, [1.0], [0.0], matrix, [0.5], [0.0])
        >>> samples.rcs_dbsm[0, 0, 0, 0].round(2)
        array([10.99])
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
        """Select some of the incident waves.

        Args:
            index: a slice or an array of indices into `incidence_theta` and `incidence_phi`.

        Returns:
            `BistaticSamples` for those waves.

        Examples:
            >>> import fieldfold as ff
            >>> ff.datasets.target(bistatic=True).at_incidences(slice(0, 3)).incidence_phi_deg
            array([ 0., 30., 60.])
        """
        return replace(
            self,
            scattering=self.scattering[:, index],
            incidence_theta=self.incidence_theta[index],
            incidence_phi=self.incidence_phi[index],
        )

    def scattered_field(self, incidence: int, sent: int) -> SphereSamples:
        """Select the far field that one incident wave of 1 V/m scatters.

        Args:
            incidence: the index of the wave.
            sent: its polarisation, which is 0 for theta and 1 for phi.

        Returns:
            `SphereSamples` of the scattered far field, in volts.

        Examples:
            >>> import fieldfold as ff
            >>> field = ff.datasets.target(bistatic=True).scattered_field(incidence=0, sent=0)
            >>> print(f"{ff.rcs(field).max():.0f} dBsm at the peak")
            6 dBsm at the peak
        """
        linear = self.at_incidences(np.array([incidence])).in_basis(LINEAR_BASIS)
        e_theta, e_phi = linear.scattering[:, 0, :, sent].swapaxes(0, 1)
        return SphereSamples(
            self.frequency, self.theta, self.phi, e_theta, e_phi,
            source=self.source, medium=self.medium, defect=self.defect,
        )  # fmt: skip
