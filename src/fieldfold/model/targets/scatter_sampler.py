"""A target's scattering prepared at some frequencies, for a simulation's inner loop."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, get_args

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.scatter_samples import CIRCULAR_BASIS, checked_basis
from fieldfold.model.targets.target_codes import MonostaticCode
from fieldfold.numerics.row_space import low_rank_factors
from fieldfold.numerics.sphere_interpolator import SphereInterpolator, check_angles, sample_grid
from fieldfold.parameters import option
from fieldfold.waves.sampler import Uncovered, direction_vectors
from fieldfold.waves.targets.spin_basis import SpinBasis

if TYPE_CHECKING:
    from fieldfold.model.targets.scatter_model import ScatterModel

_RANK_SHARE = 0.01
"""The share of a sampler's error that may go to leaving weak patterns out."""
_SIDE_SHARE = 0.25
"""Of the tolerance, for each side of a T-matrix. Their errors add, and weak echoes need more."""


class ScatterSampler(Displayed):
    """The scattering matrix as a prepared function of direction, which `model.sampler` gives.

    Threads may share a sampler, and it can be pickled.

    Attributes:
        frequency: (F,) in Hz.
        basis: "theta-phi" or "circular".
        tolerance: the error that the sampler may add to the model's.
    """

    def __init__(
        self,
        model: "ScatterModel",
        frequency: RealArray,
        basis: str,
        tolerance: float,
        uncovered: Uncovered,
    ) -> None:
        if uncovered not in get_args(Uncovered):
            raise InputError(
                f'{option("uncovered")} must be "warn", "zero" or "nan", not {uncovered!r}'
            )
        self.frequency, self.basis, self.tolerance = frequency, checked_basis(basis), tolerance
        if self.basis == CIRCULAR_BASIS and len(model.polarisations) < 4:
            raise InputError(
                f"the model holds only {', '.join(model.polarisations)}, and the circular basis "
                "needs all four entries of the matrix"
            )
        self._model, self._uncovered = model, uncovered
        self._is_sphere = isinstance(model.code.basis, SpinBasis)
        self._has_gaps = not (
            self._is_sphere and model.coverage.is_whole and model.incidence_coverage.is_whole
        )
        self._rotation = np.kron(CIRCULAR, CIRCULAR) if self.basis == CIRCULAR_BASIS else None
        self._monostatic = self._tabulate_monostatic() if self._is_sphere else None

    def __call__(
        self,
        theta: ArrayLike,
        phi: ArrayLike,
        incidence_theta: ArrayLike | None = None,
        incidence_phi: ArrayLike | None = None,
    ) -> ComplexArray:
        """Evaluate the scattering matrix in any directions.

        All angles are in radians. They are broadcast against each other, and their shape takes the
        place of K.

        Args:
            theta, phi: the directions of the receiver.
            incidence_theta, incidence_phi: the directions from which the waves arrive. Without them
                the values are monostatic.

        Returns:
            The matrices in metres, (F, 2, 2, K). The axes of length 2 are the received and then the
            sent polarisation.

        Raises:
            InputError: for an angle that is not finite, a theta that looks like degrees, or an
                incidence if the model was made from monostatic data.

        Warns:
            CoverageWarning: for directions without data, unless `uncovered` says what they get.

        Examples:
            >>> import fieldfold as ff
            >>> sampler = ff.compress(ff.datasets.target()).sampler("420MHz")
            >>> abs(sampler(0.0, 0.0)).round(1).reshape(2, 2).tolist()
            [[0.6, 0.0], [0.0, 0.6]]
        """
        if (incidence_theta is None) != (incidence_phi is None):
            raise InputError("give both incidence_theta and incidence_phi, or neither")
        theta, phi, shape = direction_vectors(theta, phi)
        if not len(theta):
            return np.empty((len(self.frequency), 2, 2, *shape), complex)
        sent = theta, phi
        if incidence_theta is None or incidence_phi is None:
            entries = self._monostatic_entries(theta, phi)
        else:
            *incidence, sent_shape = direction_vectors(incidence_theta, incidence_phi)
            places, sources, shape = direction_vectors(
                np.arange(len(theta)).reshape(shape),
                np.arange(len(incidence[0])).reshape(sent_shape),
            )
            receiver, source = places.astype(int), sources.astype(int)
            entries = self._model.bistatic_code().paired(
                self._t_matrices,
                self._vectors(theta, phi)[..., receiver],
                self._vectors(*incidence)[..., source],
            )
            entries = self._in_basis(entries)
            theta, phi = theta[receiver], phi[receiver]
            sent = incidence[0][source], incidence[1][source]
        if self._has_gaps:
            missed = self._model.coverage.misses(theta, phi) | self._model.monostatic_misses(*sent)
            self._mark_gaps(entries, missed)
        return entries.reshape(len(self.frequency), 2, 2, *shape)

    def covers(self, theta: ArrayLike, phi: ArrayLike) -> BoolArray:
        """Test whether the model's data covered a monostatic radar in these directions.

        Args:
            theta, phi: in radians. They are broadcast against each other.

        Returns:
            A Boolean for each direction.

        Examples:
            >>> import fieldfold as ff
            >>> ff.compress(ff.datasets.target()).sampler("420MHz").covers([0.0, 1.0], 0.0)
            array([ True,  True])
        """
        theta, phi, shape = direction_vectors(theta, phi)
        check_angles(theta, phi)
        return ~self._model.monostatic_misses(theta, phi).reshape(shape)

    def _in_basis(self, entries: ComplexArray) -> ComplexArray:
        if self._rotation is None:
            return entries
        return (self._rotation @ entries.reshape(len(entries), 4, -1)).reshape(entries.shape)

    def _monostatic_entries(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        if self._monostatic is None:
            return self._in_basis(self._on_patch(_listed(theta, phi)))
        entries = self._monostatic(theta, phi).swapaxes(0, 1)
        entries[:, ~np.array(self._model.code.measured)] = complex(np.nan, np.nan)
        return entries

    def _tabulate_monostatic(self) -> SphereInterpolator:
        degree = self._model.degree * (1 + self._model.is_bistatic)
        grid = Positions(*sample_grid(degree, degree), True, None)
        entries = np.nan_to_num(self._in_basis(self._model.code.monostatic(self.frequency, grid)))
        mixing, patterns = low_rank_factors(
            entries.reshape(len(entries), -1), rtol=_RANK_SHARE * self.tolerance
        )
        patterns = patterns.reshape(-1, *entries.shape[1:])
        return SphereInterpolator(patterns, spin=0, rtol=self.tolerance, mixing=mixing)

    @cached_property
    def _on_patch(self) -> Callable[[Positions], ComplexArray]:
        code = self._model.code
        if isinstance(code, MonostaticCode):
            return code.prepared(self.frequency)
        return partial(code.monostatic, self.frequency)

    @cached_property
    def _t_matrices(self) -> ComplexArray:
        return self._model.bistatic_code().t_matrices(self.frequency)

    @cached_property
    def _tabulated_vectors(self) -> SphereInterpolator:
        code = self._model.bistatic_code()
        grid = Positions(*sample_grid(code.basis.degree, code.basis.degree), True, None)
        patterns = code.basis.synthesis(code.patterns, grid)
        return SphereInterpolator(patterns, spin=1, rtol=_SIDE_SHARE * self.tolerance)

    def _vectors(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        if self._is_sphere:
            return self._tabulated_vectors(theta, phi).swapaxes(0, 1)
        return self._model.bistatic_code().vectors(_listed(theta, phi))

    def _mark_gaps(self, entries: ComplexArray, missed: BoolArray) -> None:
        if self._uncovered != "warn" or not self._is_sphere:
            np.copyto(entries, 0 if self._uncovered == "zero" else np.nan, where=missed)
        if self._uncovered == "warn" and missed.any():
            # The message holds no count, so that Python shows it once for a loop.
            outcome = "extrapolations and may be wholly wrong" if self._is_sphere else "NaN"
            warn(
                CoverageWarning,
                f"some directions had no data, so the values there are {outcome}; "
                f"{option('uncovered', 'zero')} or {option('uncovered', 'nan')} gives no warning",
            )


def _listed(theta: RealArray, phi: RealArray) -> Positions:
    check_angles(theta, phi)
    return Positions(theta, phi, False, None)
