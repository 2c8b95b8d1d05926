"""A far field prepared at some frequencies, for a simulation's inner loop."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage, is_upper_half
from fieldfold.fields.meaning import Medium
from fieldfold.fields.units import parse_tolerance
from fieldfold.numerics.row_space import low_rank_factors
from fieldfold.numerics.sphere_interpolator import SphereInterpolator, check_angles, sample_grid
from fieldfold.parameters import option
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.ground import is_underground
from fieldfold.waves.modes import Modes

Uncovered = Literal["warn", "zero", "nan"]
"""What a sampler gives where there was no data: the extrapolation and a warning, 0, or NaN."""

_TOLERANCE_SHARE = 0.1
"""By default a sampler's error is 20 dB below the model's, which adds 0.04 dB to the latter."""
_RANK_SHARE = 0.01
"""The share of a sampler's error that may go to leaving weak patterns out."""


def sampler_tolerance(tolerance: float | str | None, model_tolerance: float) -> float:
    """The error that a sampler may add: the one asked for, or else one well below the model's."""
    return _TOLERANCE_SHARE * model_tolerance if tolerance is None else parse_tolerance(tolerance)


class Sampler(Displayed):
    """The far field as a prepared function of direction, which `model.sampler` gives.

    `sampler(theta, phi)` takes K directions in radians, and gives `(e_theta, e_phi)` in volts, each
    (F, K), or (N, F, K) for an array. Threads may share a sampler, and it can be pickled.

    Attributes:
        frequency: (F,) in Hz.
        shape: the axes that come before the directions, (F,) or (N, F).
        tolerance: the error that the sampler may add to the model's.
        coverage, medium: those of the model.
    """

    def __init__(
        self,
        coefficients: ComplexArray,
        modes: Modes,
        frequency: RealArray,
        *,
        tolerance: float,
        mixing: ComplexArray | None = None,
        origin: ArrayLike = (0.0, 0.0, 0.0),
        coverage: Coverage = Coverage(),  # noqa: B008  (it is frozen)
        medium: Medium = Medium.FREE_SPACE,
        uncovered: Uncovered = "warn",
    ) -> None:
        """Prepare far-field waves.

        Args:
            coefficients: (F, 2, modes) or (N, F, 2, modes), in which the shared patterns are then
                found. With `mixing` they are those patterns, (R, 2, modes).
            mixing: (F, R) or (N, F, R), each pattern's share in each output.
            origin: (3,) or (N, 3), the centre of the waves in metres.
        """
        if uncovered not in get_args(Uncovered):
            raise InputError(
                f'{option("uncovered")} must be "warn", "zero" or "nan", not {uncovered!r}'
            )
        self.frequency, self.tolerance = frequency, tolerance
        self.coverage, self.medium, self._uncovered = coverage, medium, uncovered
        self._has_ground = medium.has_ground
        self._has_gaps = not (coverage.is_whole or (self._has_ground and is_upper_half(coverage)))
        self.shape = coefficients.shape[:-2] if mixing is None else mixing.shape[:-1]
        patterns = coefficients.reshape(-1, 2 * modes.count)
        if mixing is None:
            mixing, patterns = low_rank_factors(patterns, rtol=_RANK_SHARE * tolerance)
        shifts = None
        if np.any(origin):
            shifts = WAVENUMBER_PER_HERTZ * frequency[:, None] * np.asarray(origin)[..., None, :]
            shifts = np.broadcast_to(shifts, (*self.shape, 3)).reshape(-1, 3)
        theta, phi = sample_grid(modes.degree, modes.order)
        fields = GridTransform(modes, theta, phi).synthesis(patterns.reshape(len(patterns), 2, -1))
        self._interpolator = SphereInterpolator(
            np.stack(fields, axis=1),
            spin=1,
            rtol=tolerance,
            mixing=None if mixing is None else mixing.reshape(-1, len(patterns)),
            shifts=shifts,
            region=~coverage.misses(*np.broadcast_arrays(theta[:, None], phi)),
        )

    @property
    def nbytes(self) -> int:
        """The memory that the sampler holds."""
        return self._interpolator.nbytes

    def __call__(self, theta: ArrayLike, phi: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
        """Evaluate the far field in any directions.

        Args:
            theta, phi: in radians. They are broadcast against each other, and their shape takes the
                place of K.

        Returns:
            E_theta and E_phi in volts, each (F, K), or (N, F, K) for an array. Over ground they are
            zero below the horizon.

        Raises:
            InputError: for an angle that is not finite, or a theta that looks like degrees.

        Warns:
            CoverageWarning: for directions without data, unless `uncovered` says what they get.
            InputWarning: for a phi beyond two turns, which looks like degrees.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> sampler = ff.expand(ff.datasets.dipole("1GHz")).sampler()
            >>> e_theta, e_phi = sampler(np.radians([30, 90]), 0.0)
            >>> abs(e_theta).round(2)
            array([[3.35, 6.71]])
        """
        theta, phi, shape = direction_vectors(theta, phi)
        field = self._interpolator(theta, phi)
        if self._has_gaps:
            self._mark_gaps(field, theta, phi)
        if self._has_ground:
            np.copyto(field, 0, where=is_underground(theta))
        field = field.reshape(2, *self.shape, *shape)
        return field[0], field[1]

    def covers(self, theta: ArrayLike, phi: ArrayLike) -> BoolArray:
        """Test whether the model's data covered these directions, in both polarisations.

        Args:
            theta, phi: in radians. They are broadcast against each other.

        Returns:
            A Boolean for each direction. It is also true below a ground, where the field is known
            to be zero.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> sampler = ff.expand(ff.datasets.dipole("1GHz")).sampler()
            >>> sampler.covers([0.0, np.pi], 0.0)
            array([ True,  True])
        """
        theta, phi, shape = direction_vectors(theta, phi)
        check_angles(theta, phi)
        return ~self._misses(self.coverage, theta, phi).reshape(shape)

    def _misses(self, coverage: Coverage, theta: RealArray, phi: RealArray) -> BoolArray:
        missed = coverage.misses(theta, phi)
        return missed & ~is_underground(theta) if self._has_ground else missed

    def _mark_gaps(self, field: ComplexArray, theta: RealArray, phi: RealArray) -> None:
        if self._uncovered != "warn":
            parts = self.coverage.by_polarisation
            for values, coverage in (
                zip(field, parts, strict=True) if parts else [(field, self.coverage)]
            ):
                filler = 0 if self._uncovered == "zero" else np.nan
                np.copyto(values, filler, where=self._misses(coverage, theta, phi))
        elif self._misses(self.coverage, theta, phi).any():
            # The message holds no count, so that Python shows it once for a loop.
            name = self.coverage.unmeasured_component
            lack = f"{name} was never measured" if name else "some directions had no data"
            warn(
                CoverageWarning,
                f"{lack}, so the field there is an extrapolation and may be wholly wrong; "
                f"{option('uncovered', 'zero')} or {option('uncovered', 'nan')} marks it instead",
            )


def direction_vectors(
    theta: ArrayLike, phi: ArrayLike
) -> tuple[RealArray, RealArray, tuple[int, ...]]:
    """Theta and phi as new vectors of floats, and the shape to which they broadcast."""
    try:
        theta, phi = np.array(theta, ndmin=1, order="C"), np.array(phi, ndmin=1, order="C")
        if theta.shape != phi.shape:
            theta, phi = (np.array(angle, order="C") for angle in np.broadcast_arrays(theta, phi))
    except ValueError:
        raise InputError("theta and phi must be arrays whose shapes pair up") from None
    if theta.dtype.kind not in "fiu" or phi.dtype.kind not in "fiu":
        raise InputError("theta and phi must be real numbers, in radians")
    return (
        theta.astype(float, copy=False).ravel(),
        phi.astype(float, copy=False).ravel(),
        theta.shape,
    )
