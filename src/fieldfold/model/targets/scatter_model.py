"""A target's scattering matrix as a function of direction and frequency."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields import units
from fieldfold.fields.accuracy import Accuracy, Evidence, Norm
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Meaning
from fieldfold.fields.positions import Positions, requested_positions, resolving_step
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import Frame, SphereSamples
from fieldfold.fields.targets.sample_order import listed_directions, requested_incidences
from fieldfold.fields.targets.scatter_samples import (
    LINEAR_BASIS,
    POLARISATION_NAMES,
    BistaticSamples,
    MonostaticSamples,
    ScatterSamples,
    checked_basis,
)
from fieldfold.keywords import methods_check_keywords
from fieldfold.memory import require_memory
from fieldfold.model.contents import FrequencyGap, Provenance
from fieldfold.model.field_model import frequencies_in_band
from fieldfold.model.stored_model import StoredModel
from fieldfold.model.targets import scatter_file
from fieldfold.model.targets.scatter_sampler import ScatterSampler
from fieldfold.model.targets.target_codes import BistaticCode, TargetCode
from fieldfold.parameters import option
from fieldfold.waves.sampler import Uncovered, sampler_tolerance
from fieldfold.waves.targets.patch_basis import PatchBasis


@methods_check_keywords
@dataclass(frozen=True, eq=False)
class ScatterModel(Meaning, StoredModel):
    """The scattering matrix of a radar target, in any direction and at any frequency in a band.

    A model of monostatic data gives monostatic values. A model of bistatic data is a T-matrix,
    which gives the values for any pair of directions, and so the monostatic ones too.

    Attributes:
        tolerance: the relative L2 error over the input's samples that holds at every frequency.
        errors, estimated_errors: the values of `misfit` and `accuracy`.
        coverage: the directions of the receiver that the data left out.
        incidence_coverage: for a T-matrix, the directions of incidence that they left out.
        incidences: how many incidences were solved; 0 for monostatic data.
        gaps: where the data's frequencies lie too far apart.
        sweep_history: pairs of a number of solves and the error estimated then, in whole dB.
        quantity, medium, notes: as in `SphereSamples`.

    Examples:
        >>> import fieldfold as ff
        >>> model = ff.compress(ff.datasets.target())
        >>> model.is_bistatic, model.polarisations
        (False, ('tt', 'tp', 'pt', 'pp'))
    """

    code: TargetCode = field(repr=False)
    tolerance: float
    errors: RealArray = field(repr=False)
    estimated_errors: RealArray = field(repr=False)
    provenance: Provenance
    coverage: Coverage = field(default=Coverage(), repr=False)
    incidence_coverage: Coverage = field(default=Coverage(), repr=False)
    incidences: int = 0
    gaps: tuple[FrequencyGap, ...] = ()
    frame: Frame = field(default=Frame(), repr=False)
    sweep_history: tuple[tuple[int, int], ...] = field(default=(), repr=False)

    @property
    def frequency(self) -> RealArray:
        """The ascending frequencies of the data, in Hz."""
        return self.code.tensor.factors.frequency

    @property
    def is_bistatic(self) -> bool:
        """Whether it answers for any pair of directions."""
        return isinstance(self.code, BistaticCode)

    @property
    def degree(self) -> int:
        """The highest degree that is stored: about 2ka if monostatic, and ka if bistatic."""
        return self.code.basis.degree

    @property
    def polarisations(self) -> tuple[str, ...]:
        """The names of the entries that it holds, like "tp" for theta received and phi sent."""
        pairs = zip(POLARISATION_NAMES[LINEAR_BASIS], self.code.measured, strict=True)
        return tuple(name for name, is_measured in pairs if is_measured)

    @property
    def error(self) -> float:
        """The error against the input's samples at the worst frequency."""
        return float(self.errors.max())

    @property
    def estimated_error(self) -> float:
        """The expected error against the true scattering at the worst frequency.

        It is taken over the directions and polarisations that the data covered. For a T-matrix it
        is the larger of the monostatic error and the error over all pairs of directions.
        """
        return float(self.estimated_errors.max())

    @property
    def misfit(self) -> Accuracy:
        """The error against the input's samples at each frequency."""
        return Accuracy(self.frequency, self.errors, Norm.SAMPLES, Evidence.MEASURED, self.coverage)

    @property
    def accuracy(self) -> Accuracy:
        """The expected error against the true scattering at each frequency."""
        return Accuracy(
            self.frequency, self.estimated_errors, Norm.SOLID_ANGLE, Evidence.ESTIMATED,
            self.coverage,
        )  # fmt: skip

    def to_bytes(self) -> bytes:
        """Encode the model.

        Returns:
            The contents of its `.fold` file.

        Examples:
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.target())
            >>> len(model.to_bytes()) < 1000
            True
        """
        return scatter_file.encode(self)

    @classmethod
    def from_bytes(cls, data: bytes) -> "ScatterModel":
        """Decode a model from the contents of a `.fold` file.

        Returns:
            The `ScatterModel`.

        Raises:
            InputError: if the bytes are damaged, or hold another kind of model.

        Examples:
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.target())
            >>> ff.ScatterModel.from_bytes(model.to_bytes()).band
            (200000000.0, 700000000.0)
        """
        return cls(**scatter_file.decode(data))

    def evaluate(
        self,
        frequency: ArrayLike | None = None,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        radius: float | str | None = None,
        *,
        incidence: ArrayLike | None = None,
        basis: str | None = None,
        like: ScatterSamples | SphereSamples | Plan | None = None,
        grid: bool | None = None,
        step: float | str | None = None,
    ) -> MonostaticSamples | BistaticSamples:
        """The scattering matrix at any frequencies in the band.

        Args:
            frequency: in Hz, or a text like "1GHz:2GHz:11"; by default, those of the data.
            theta, phi, grid, step: the directions of the receiver, as in `Expansion.evaluate`. By
                default they are a grid over the directions that the data covered.
            radius: must be left out, since a scattering matrix describes the far field.
            incidence: theta and phi of the direction that the wave comes from, or several such
                pairs (I, 2); in radians, or a text in degrees like "90,0". Without it the radar
                sends from each direction in which it receives.
            basis: "theta-phi", the default, or "circular".
            like: samples whose frequencies, directions, incidences and basis are taken.

        Returns:
            `MonostaticSamples`, or `BistaticSamples` for an incidence. An entry that the data
            lacked is NaN, and so is every direction outside a cut or a sector.

        Raises:
            InputError: for a frequency outside the band, a radius, or an incidence if the model
                was made from monostatic data.

        Warns:
            CoverageWarning: for directions that the data did not cover.

        Examples:
            Seen from broadside, the two scatterers of 1 square metre add up to 4, or 6 dBsm.

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.target())
            >>> echo = model.evaluate("420MHz", theta=np.pi / 2, phi=np.pi / 2)
            >>> print(f"{echo.rcs_dbsm[0, 0, 0, 0]:.0f} dBsm")
            6 dBsm
        """
        radius = units.parse_if_text("radius", radius, units.parse_radius)
        if (radius or getattr(like, "radius", None) or math.inf) != math.inf or radius == 0:
            raise InputError(
                "a target's model holds its scattering matrix, which describes the far field and "
                f"has no radius; leave out {option('radius')}"
            )
        basis = checked_basis(basis or getattr(like, "basis", LINEAR_BASIS))
        stated = getattr(like, "frequency", None)
        if frequency is None and stated is not None and not np.isnan(stated).all():
            frequency = stated
        hertz = self._in_band(frequency)
        if incidence is None and isinstance(like, BistaticSamples):
            incidence = np.column_stack([like.incidence_theta, like.incidence_phi])
        sources = None if incidence is None else requested_incidences(incidence)
        positions = self._positions(theta, phi, like, grid, step, is_monostatic=sources is None)
        count = len(hertz) * positions.count * (sources.count if sources else 1)
        require_memory(200.0 * count, f"{count:,} matrices", "ask for fewer at a time")
        meaning: dict[str, Any] = {"quantity": self.quantity, "medium": self.medium}
        angles = hertz, positions.theta, positions.phi
        if sources is None:
            entries = self.code.monostatic(hertz, positions)
            self._mark_gaps(entries, self.monostatic_misses(*listed_directions(positions)))
            matrices = entries.reshape(len(hertz), 2, 2, *entries.shape[2:])
            return MonostaticSamples(*angles, matrices, **meaning).in_basis(basis)
        entries = self.bistatic_code().bistatic(hertz, sources, positions)
        missed = self.coverage.misses(*listed_directions(positions))
        self._mark_gaps(
            entries, missed | self.monostatic_misses(sources.theta, sources.phi)[:, None]
        )
        matrices = entries.reshape(*entries.shape[:2], 2, 2, *entries.shape[3:])
        samples = BistaticSamples(*angles, matrices, sources.theta, sources.phi, **meaning)
        return samples.in_basis(basis)

    def sampler(
        self,
        frequency: ArrayLike | None = None,
        *,
        basis: str = LINEAR_BASIS,
        tolerance: float | str | None = None,
        uncovered: Uncovered = "warn",
    ) -> ScatterSampler:
        """The scattering matrix as a prepared function of direction, for a simulation's loop.

        Args:
            frequency: in Hz, or a text like "2.4GHz"; by default, those of the data.
            basis: "theta-phi" or "circular".
            tolerance: the relative error that the sampler may add; by default, 20 dB below the
                model's own tolerance.
            uncovered: what directions without data get: the value of `evaluate` and a warning
                ("warn"), "zero" or "nan".

        Returns:
            A function from theta and phi, each (K,) in radians, to the matrices (F, 2, 2, K) in
            metres. For a T-matrix it also takes the theta and phi of each incidence.

        Raises:
            InputError: for a frequency outside the band.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> sampler = ff.compress(ff.datasets.target()).sampler("420MHz")
            >>> amplitude = sampler([np.pi / 2], [np.pi / 2])[0, 0, 0, 0]
            >>> print(f"{4 * np.pi * abs(amplitude) ** 2:.0f} square metres")
            4 square metres
        """
        tolerance = sampler_tolerance(tolerance, self.tolerance)
        return ScatterSampler(self, self._in_band(frequency), basis, tolerance, uncovered)

    def covered_samples(self, frequency: ArrayLike, basis: str | None = None) -> MonostaticSamples:
        """Evaluate the monostatic scattering on a grid that is fine enough to resolve its peaks.

        Args:
            frequency: in Hz, or a text like "1GHz".
            basis: "theta-phi", which is the default, or "circular".

        Returns:
            `MonostaticSamples` on a grid. They are NaN in directions that the data did not cover.

        Examples:
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.target())
            >>> print(f"{model.covered_samples('500MHz').rcs_dbsm.max():.0f} dBsm at the peak")
            6 dBsm at the peak
        """
        step = resolving_step(2 * self.degree * (1 + self.is_bistatic))
        positions = self._positions(None, None, None, None, step, is_monostatic=True)
        hertz = self._in_band(frequency)
        require_memory(
            200.0 * len(hertz) * positions.count, "these cross sections", "ask for fewer"
        )
        entries = self.code.monostatic(hertz, positions)
        missed = self.monostatic_misses(*listed_directions(positions)).reshape(entries.shape[2:])
        entries[..., missed] = complex(np.nan, np.nan)
        matrices = entries.reshape(len(hertz), 2, 2, *missed.shape)
        samples = MonostaticSamples(hertz, positions.theta, positions.phi, matrices)
        return samples.in_basis(basis or LINEAR_BASIS)

    def bistatic_code(self) -> BistaticCode:
        """The T-matrix, which a model of monostatic data does not have."""
        if not isinstance(self.code, BistaticCode):
            raise InputError(
                "this model was made from monostatic data, so it has no bistatic values; leave "
                f"out {option('incidence')}, or compress bistatic data"
            )
        return self.code

    def monostatic_misses(self, theta: RealArray, phi: RealArray) -> BoolArray:
        """Test which directions of a monostatic radar the model's data did not cover.

        Args:
            theta, phi: (K,) in radians.

        Returns:
            (K,) Booleans, which are true where the model has no data.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.target())
            >>> model.monostatic_misses(np.radians([0, 90]), np.zeros(2))
            array([False, False])
        """
        missed = self.coverage.misses(theta, phi) | self.incidence_coverage.misses(theta, phi)
        if isinstance(self.code.basis, PatchBasis):
            missed |= ~self.code.basis.holds(theta, phi)
        return missed

    def _in_band(self, wanted: ArrayLike | None) -> RealArray:
        if wanted is None:
            return self.frequency
        return frequencies_in_band(wanted, self.frequency, self.gaps)

    def _positions(
        self, theta: Any, phi: Any, like: Any, grid: bool | None, step: Any, *, is_monostatic: bool
    ) -> Positions:
        basis, degree = self.code.basis, self.degree * (1 + (is_monostatic and self.is_bistatic))
        if theta is None and phi is None:
            if isinstance(like, ScatterSamples) and step is None:
                return like.positions
            if isinstance(basis, PatchBasis) and (like is None or step is not None):
                step = units.parse_if_text("step", step, units.parse_angle)
                step = min(resolving_step(degree), np.pi / (degree + 1)) if step is None else step
                if not 1e-6 < step <= np.pi:
                    raise InputError(f"{option('step')} must be above 0 and at most 180 degrees")
                return basis.spanning(step)
        like = None if isinstance(like, ScatterSamples) else like
        return requested_positions(theta, phi, None, like=like, grid=grid, step=step, degree=degree)

    def _mark_gaps(self, entries: ComplexArray, missed: BoolArray) -> None:
        """`missed` has the axes of `entries` without frequency and entry, with the last flat."""
        if not missed.any():
            return
        outcome = "they are extrapolations, which may be wholly wrong"
        if isinstance(self.code.basis, PatchBasis):
            outcome, shape = "they are NaN", entries.shape[missed.ndim + 1 :]
            where = missed.reshape(*missed.shape[:-1], 1, *shape)
            np.copyto(entries, complex(np.nan, np.nan), where=where)
        warn(
            CoverageWarning,
            f"{missed.sum():,} of the {missed.size:,} matrices at each frequency are for "
            f"directions that the data did not cover, so {outcome}",
        )
