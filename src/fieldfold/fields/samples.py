"""Fields at sample positions on a sphere."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import FREQUENCY_AGREEMENT as FREQUENCY_AGREEMENT
from fieldfold.fields.coverage import Coverage, measured_coverage
from fieldfold.fields.meaning import SampleMeaning
from fieldfold.fields.sample_angles import check_directions, parse_theta_phi
from fieldfold.fields.units import degrees, parse_frequencies, parse_if_text, parse_radius
from fieldfold.parameters import option

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Frame:
    """Where a file says that its coordinate system sits in a larger model.

    It is carried from file to file and never applied: angles, radii and phases always refer to
    the frame itself.
    """

    position: Vector = (0.0, 0.0, 0.0)
    z_axis: Vector = (0.0, 0.0, 1.0)
    x_axis: Vector = (1.0, 0.0, 0.0)


def real_axis(values: ArrayLike, name: str) -> RealArray:
    """`values` as a non-empty vector of real numbers."""
    array = np.atleast_1d(np.asarray(values))
    if array.dtype.kind not in "iuf" or array.ndim != 1 or array.size == 0:
        raise InputError(
            f"{name} must be a list of real numbers, not {array.dtype} of shape {array.shape}"
        )
    return array.astype(np.float64, copy=False)


def frequency_axis(values: ArrayLike) -> RealArray:
    """Numbers or a text as frequencies in Hz: all positive, or all NaN where a file states none."""
    values = parse_if_text("frequency", values, parse_frequencies, parse_frequencies)
    frequency = real_axis(values, "frequency")
    if not (np.isnan(frequency).all() or ((frequency > 0) & (frequency < math.inf)).all()):
        raise InputError("every frequency must be a finite number of Hz above zero")
    return frequency


def complex_values(values: ArrayLike, name: str) -> ComplexArray:
    """`values` as a complex array, copied only if they are of another type."""
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    return array.astype(np.complex128, copy=False)


def check_arrays(samples: Any, axes: tuple[str, str], coordinate: str) -> None:
    """Convert the frequencies, two `axes` and components of frozen `samples`, and check them.

    The components must all be grids (F, first axis, second axis), or all lists (F, K).
    `coordinate` names one value of an axis in a message, like "an angle".
    """
    object.__setattr__(samples, "frequency", frequency_axis(samples.frequency))
    samples.match_powers(samples.frequency)
    for name in axes:
        object.__setattr__(samples, name, real_axis(getattr(samples, name), name))
        if not np.isfinite(getattr(samples, name)).all():
            raise InputError(f"{name} holds {coordinate} that is not a finite number")
    count, rows, columns = (len(getattr(samples, name)) for name in ("frequency", *axes))
    shapes = [(count, rows, columns)] + [(count, rows)] * (rows == columns)
    for name, values in samples.components.items():
        values = complex_values(values, name)
        object.__setattr__(samples, name, values)
        if values.shape not in shapes:
            raise InputError(
                f"{name} has shape {values.shape}, but {count} frequencies, {rows} {axes[0]} and "
                f"{columns} {axes[1]} values call for {' or '.join(map(str, shapes))}"
            )
        shapes = [values.shape]


def require_frequency(frequency: RealArray, source: str) -> None:
    """Refuse data whose file states no frequencies, naming the flag that gives them."""
    if np.isnan(frequency).any():
        count = len(frequency)
        example = "2.4GHz" if count == 1 else f"1GHz:2GHz:{count}"
        raise InputError(
            f"{source or 'the input'}: it holds {count} pattern{'s' * (count > 1)} but states no "
            f"frequency; give it, like {option('frequency', example)}"
        )


@dataclass(frozen=True, eq=False)
class SphereSamples(SampleMeaning):
    """Tangential E on a grid or a list of directions, at a radius or in the far field.

    Peak amplitudes with exp(+jwt): E in V/m at a radius, or r E exp(+jkr) in volts in the far
    field. NaN marks a value that was not measured.

    Attributes:
        frequency: (F,) in Hz; all NaN if the file states none.
        theta, phi: in radians; (T,) and (P,) for a grid, both (K,) for a list.
        e_theta, e_phi: (F, T, P) for a grid, (F, K) for a list.
        radius: in metres; None in the far field; NaN for a near field whose file states none.
        frame: the placement that the file states.
        source: the name of the file that was read.
        quantity, medium: what the values stand for, and whether the antenna is over ground.
        powers: the incident and accepted power at each frequency; None if neither is known.
        notes: what the reader found worth telling, for `info`.
        defect: why the values can be described but not used (no phase, say), with the remedy.

    Examples:
        This is the far field of a short dipole along z, whose directivity is 1.5.

        >>> import numpy as np
        >>> import fieldfold as ff
        >>> theta, phi = np.radians(np.arange(0, 181, 10)), np.radians(np.arange(0, 360, 10))
        >>> e_theta = np.sin(theta)[None, :, None] * np.ones(len(phi))
        >>> samples = ff.SphereSamples(1e9, theta, phi, e_theta, 0 * e_theta)
        >>> ff.figures(samples).directivity_dbi.round(2)
        array([1.76])
    """

    frequency: RealArray
    theta: RealArray
    phi: RealArray
    e_theta: ComplexArray = field(repr=False)
    e_phi: ComplexArray = field(repr=False)
    radius: float | None = None
    frame: Frame = field(default=Frame(), kw_only=True)
    source: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        theta, phi = parse_theta_phi(self.theta, self.phi)
        radius = parse_if_text("radius", self.radius, parse_radius)
        vars(self).update(theta=theta, phi=phi, radius=radius)
        check_arrays(self, ("theta", "phi"), "an angle")
        check_directions(self.theta, self.phi, is_grid=self.is_grid)
        if self.radius is not None:
            if self.radius <= 0:
                raise InputError(f"the radius must be above zero, not {self.radius:g} m")
            radius = None if math.isinf(self.radius) else float(self.radius)
            object.__setattr__(self, "radius", radius)

    @property
    def components(self) -> dict[str, ComplexArray]:
        """The field arrays, by their names in the neutral layout."""
        return {"e_theta": self.e_theta, "e_phi": self.e_phi}

    @property
    def is_grid(self) -> bool:
        """Whether every theta is paired with every phi."""
        return self.e_theta.ndim == 3

    @property
    def measured(self) -> BoolArray:
        """Which values are not NaN: (F, 2, T, P) or (F, 2, K), with E_theta first."""
        return ~np.stack([np.isnan(self.e_theta), np.isnan(self.e_phi)], axis=1)

    @property
    def coverage(self) -> Coverage:
        """The directions in which each polarisation was measured, at any frequency.

        A grid's angles must be in the order and range that `read` gives.
        """
        measured = np.asarray(self.measured.any(axis=0))
        return measured_coverage(self.theta, self.phi, measured, has_ground=self.medium.has_ground)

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
    def radius_m(self) -> float | None:
        """`radius`, by its name in the neutral layout."""
        return self.radius

    def directions(self) -> tuple[RealArray, RealArray]:
        """List the direction of every sample, with phi varying fastest on a grid.

        Returns:
            Theta and phi in radians, each (K,), in the order of `e_theta[0].ravel()`.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> theta, phi = ff.datasets.dipole().directions()
            >>> len(theta), np.degrees(phi[:3]).round()
            (684, array([ 0., 10., 20.]))
        """
        if not self.is_grid:
            return self.theta, self.phi
        return np.repeat(self.theta, len(self.phi)), np.tile(self.phi, len(self.theta))

    def at_frequencies(self, index: slice | IntArray) -> Self:
        """Select some of the frequencies.

        Args:
            index: a slice or an array of indices into `frequency`.

        Returns:
            Samples of the same class at those frequencies.

        Examples:
            >>> import fieldfold as ff
            >>> ff.datasets.dipole("1GHz:2GHz:5").at_frequencies(slice(0, 2)).frequency / 1e9
            array([1.  , 1.25])
        """
        parts = {name: values[index] for name, values in self.components.items()}
        powers = self.powers and self.powers.at_frequencies(index)
        return replace(self, frequency=self.frequency[index], powers=powers, **parts)  # type: ignore[arg-type]

    def require_sound(self) -> None:
        """Check that the values are a complex field in absolute units.

        Returns:
            None.

        Raises:
            InputError: with the `defect`, if the samples have one.

        Examples:
            >>> import fieldfold as ff
            >>> ff.datasets.dipole(phase=False).require_sound()
            Traceback (most recent call last):
            fieldfold.errors.InputError: the input: it has no phase...
        """
        if self.defect:
            raise InputError(f"{self.source or 'the input'}: {self.defect}")

    def require_complete(self) -> None:
        """Check that the samples have their phase, their frequencies and any radius.

        Returns:
            None.

        Raises:
            InputError: if any of these is missing.

        Examples:
            >>> from dataclasses import replace
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> replace(ff.datasets.dipole(), radius=np.nan).require_complete()
            Traceback (most recent call last):
            fieldfold.errors.InputError: the input: it is a near field but states no radius...
        """
        self.require_sound()
        require_frequency(self.frequency, self.source)
        if self.radius is not None and math.isnan(self.radius):
            raise InputError(
                f"{self.source or 'the input'}: it is a near field but states no radius; "
                f"give it, like {option('radius', '1.5m')}"
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class SphereFields(SphereSamples):
    """Samples with all six components. H is in A/m, or r H exp(+jkr) in A in the far field."""

    e_r: ComplexArray = field(repr=False)
    h_r: ComplexArray = field(repr=False)
    h_theta: ComplexArray = field(repr=False)
    h_phi: ComplexArray = field(repr=False)

    @property
    def components(self) -> dict[str, ComplexArray]:
        names = ("e_theta", "e_phi", "e_r", "h_theta", "h_phi", "h_r")
        return {name: getattr(self, name) for name in names}
