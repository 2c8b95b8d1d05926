"""Spherical wave coefficients at a list of frequencies."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import UPPER_HALF, Coverage
from fieldfold.fields.directions import spherical_coordinates
from fieldfold.fields.meaning import Meaning
from fieldfold.fields.norms import norms, relative_errors
from fieldfold.fields.positions import requested_frequency, requested_positions
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import (
    FREQUENCY_AGREEMENT,
    Frame,
    SphereFields,
    SphereSamples,
    Vector,
    complex_values,
    frequency_axis,
    require_frequency,
)
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.keywords import methods_check_keywords
from fieldfold.memory import require_memory
from fieldfold.parameters import option
from fieldfold.waves import synthesis
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.degree_spectrum import DegreeSpectrum
from fieldfold.waves.ground import is_underground
from fieldfold.waves.modes import Modes
from fieldfold.waves.sampler import Sampler, Uncovered, sampler_tolerance
from fieldfold.waves.translation import move_sources, moved_modes, path_lengths, shift_phase
from fieldfold.waves.valid_region import (
    check_coverage,
    check_error,
    check_partial_sphere,
    check_radius,
)

NO_OFFSET = (0.0, 0.0, 0.0)
_SHELL_THICKNESS = 0.03
"""Points within this share of a radius are truncated alike, since each radius takes a search."""
_DEFAULT_TOLERANCE = 1e-4
"""Coefficients have no tolerance, so they are sampled as a model of -80 dB would be."""


@methods_check_keywords
@dataclass(frozen=True, eq=False)
class Expansion(Meaning):
    """Spherical wave coefficients at a list of frequencies.

    With Y the orthonormal spherical harmonics (Condon-Shortley sign, exp(+j m phi)), the far
    field r E exp(+jkr) in peak volts is the sum over n and m of

        coefficients[f, TE] N x r_hat + coefficients[f, TM] N,   N = grad Y / sqrt(n (n + 1)).

    Attributes:
        frequency: (F,) in Hz; all NaN if the file states none.
        coefficients: (F, 2, modes.count) in volts.
        origin: the centre of the waves, in metres. Fields are always given about (0, 0, 0).
        error: (F,) relative error at `sample_radius`; 0 for exact coefficients. If None, the
            decay of the coefficients with degree estimates it.
        sample_radius: where the samples were taken; None for the far field.
        source_radius: a radius known to enclose the sources. If None, the coefficients tell.
        coverage: the directions that the samples left out.
        frame, source, quantity, medium, powers, notes: as in `SphereSamples`.

    Examples:
        A single TM wave with n = 1 and m = 0 is the field of a short dipole along z.

        >>> import fieldfold as ff
        >>> modes = ff.Modes(degree=1, order=0)
        >>> waves = ff.Expansion(1e9, [[[0], [1]]], modes)
        >>> ff.figures(waves).directivity_dbi.round(2)
        array([1.76])
    """

    frequency: RealArray
    coefficients: ComplexArray = field(repr=False)
    modes: Modes
    origin: Vector = field(default=NO_OFFSET, kw_only=True)
    error: RealArray | None = field(default=None, kw_only=True, repr=False)
    sample_radius: float | None = field(default=None, kw_only=True)
    source_radius: float | None = field(default=None, kw_only=True)
    coverage: Coverage = field(default=Coverage(), kw_only=True, repr=False)
    frame: Frame = field(default=Frame(), kw_only=True)
    source: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "frequency", frequency_axis(self.frequency))
        self.match_powers(self.frequency)
        object.__setattr__(self, "coefficients", complex_values(self.coefficients, "coefficients"))
        shape = (len(self.frequency), 2, self.modes.count)
        if self.coefficients.shape != shape:
            raise InputError(f"the coefficients have shape {self.coefficients.shape}, not {shape}")
        if self.error is not None:
            object.__setattr__(self, "error", np.broadcast_to(self.error, shape[:1]).astype(float))

    @property
    def degree(self) -> int:
        """The truncation degree, which is the highest n."""
        return self.modes.degree

    @property
    def wavenumber(self) -> RealArray:
        """(F,) in radians per metre."""
        require_frequency(self.frequency, self.source)
        return WAVENUMBER_PER_HERTZ * self.frequency

    @property
    def power(self) -> RealArray:
        """(F,) radiated power in watts; over ground, that which goes into the upper half."""
        if self.medium.has_ground:
            return covered_power(self.coefficients, self.modes, UPPER_HALF) / (4 * IMPEDANCE)
        return norms((self.coefficients,)) ** 2 / (2 * IMPEDANCE)

    @property
    def minimum_radius(self) -> float:
        """The smallest radius at which the field is given, in metres."""
        return self.source_radius or self.recentred()._spectrum().minimum_radius()

    def at_frequencies(self, index: slice | IntArray) -> "Expansion":
        """Select some of the frequencies by their indices.

        Args:
            index: a slice or an array of indices into `frequency`.

        Returns:
            The `Expansion` at those frequencies.

        Examples:
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.dipole())
            >>> waves.at_frequencies(slice(0, 2)).frequency / 1e9
            array([1.  , 1.25])
        """
        return replace(
            self,
            frequency=self.frequency[index],
            coefficients=self.coefficients[index],
            error=None if self.error is None else self.error[index],
            powers=self.powers and self.powers.at_frequencies(index),
        )

    def recentred(self) -> "Expansion":
        """Express the same field in waves that are centred on (0, 0, 0).

        Returns:
            An `Expansion` whose `origin` is zero. Its degree is higher if the origin had to move.

        Examples:
            >>> from dataclasses import replace
            >>> import fieldfold as ff
            >>> offset = replace(ff.expand(ff.datasets.dipole("1GHz")), origin=(0, 0, 0.1))
            >>> centred = offset.recentred()
            >>> centred.degree > offset.degree, centred.power.round(3)
            (True, array([0.5]))
        """
        if not any(self.origin):
            return self
        k, offset = self.wavenumber, np.array(self.origin, float)
        error = self._spectrum().reference_error
        accuracy = float(np.clip(error.min() * 1e-4, 1e-13, 1e-9))
        modes = moved_modes(self.modes, k.max(), offset, accuracy)
        moved = move_sources(self.coefficients, self.modes, k, offset, modes, accuracy=accuracy)
        error = np.maximum(error, accuracy)
        return replace(self, coefficients=moved, modes=modes, origin=NO_OFFSET, error=error)

    def errors_against(self, reference: "Expansion") -> RealArray:
        """Compute the far field's relative L2 error over the whole sphere.

        Args:
            reference: the expansion that is taken to be exact. It must have the same frequencies.

        Returns:
            The error at each frequency, (F,) as ratios of amplitudes.

        Examples:
            >>> from dataclasses import replace
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.dipole("1GHz"))
            >>> replace(waves, coefficients=1.1 * waves.coefficients).errors_against(waves).round(3)
            array([0.1])
        """
        pair = self.recentred(), reference.recentred()
        modes = Modes(max(each.degree for each in pair), max(each.modes.order for each in pair))
        first, second = (each.modes.resize(each.coefficients, modes) for each in pair)
        return relative_errors((first,), (second,))

    def evaluate(
        self,
        frequency: ArrayLike | None = None,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        radius: float | str | None = None,
        *,
        like: SphereSamples | Plan | None = None,
        grid: bool | None = None,
        step: float | str | None = None,
        all_components: bool = False,
    ) -> SphereSamples:
        """Evaluate the field at any directions and radius, at some of the stored frequencies.

        Args:
            frequency: in Hz, or a text like "2.4GHz". The default is all the stored frequencies.
            theta, phi: in radians. Vectors of the same length are a list of directions. Vectors of
                different lengths, a column and a row, an "ij" mesh, or two texts in degrees like
                "0:180:5" are a grid.
            radius: in metres, or a text like "2m". The default is the far field.
            like: samples or a plan, whose frequencies, directions and radius become the defaults.
            grid: True pairs every theta with every phi, and False takes them as a list of
                directions.
            step: the step of a grid over the whole sphere, in radians or as a text like "2deg". If
                no directions are given at all, it is the coarsest round step that avoids aliasing.
            all_components: also give the radial E and all of H, as `SphereFields`.

        Returns:
            `SphereSamples`, whose `e_theta` and `e_phi` are (F, T, P) on a grid or (F, K) for a
            list. They are complex peak amplitudes: r E exp(+jkr) in volts in the far field, and E
            in V/m at a radius.

        Raises:
            InputError: for a frequency that is not stored, or a radius inside the sources.

        Warns:
            CoverageWarning: for directions that the data did not cover.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.dipole())
            >>> abs(waves.evaluate("1GHz", theta=np.radians([0, 30, 90]), phi=0).e_theta).round(2)
            array([[0.  , 3.35, 6.71]])
            >>> waves.evaluate("1GHz", theta="0:180:5", phi="0,90").e_theta.shape
            (1, 37, 2)
        """
        chosen = self.expansion(requested_frequency(frequency, like))
        positions = requested_positions(
            theta, phi, radius, like=like, grid=grid, step=step, degree=chosen._outer_degree()
        )
        require_memory(
            16.0 * positions.count * len(chosen.frequency) * (7 if all_components else 2),
            f"a field at {positions.count:,} directions and {len(chosen.frequency):,} frequencies",
            "ask for fewer at a time",
        )
        check_coverage(chosen.coverage, self.medium, positions, chosen.sample_radius)
        chosen = chosen._cut_for(positions.radius)
        k = WAVENUMBER_PER_HERTZ * chosen.frequency
        parts = synthesis.on_sphere(
            chosen.coefficients, chosen.modes, k, positions, all_components=all_components
        )
        if any(chosen.origin):
            path = path_lengths(*positions.angles(), np.array(chosen.origin))
            shift_phase(list(parts.values()), chosen.wavenumber, path)
        if self.medium.has_ground:
            for values in parts.values():
                values[:, is_underground(positions.theta)] = 0
        return (SphereFields if all_components else SphereSamples)(
            chosen.frequency, positions.theta, positions.phi, radius=positions.radius,
            frame=self.frame, **chosen.meaning, **parts,  # type: ignore[arg-type]
        )  # fmt: skip

    def sampler(
        self,
        frequency: ArrayLike | None = None,
        *,
        tolerance: float | str | None = None,
        uncovered: Uncovered = "warn",
    ) -> Sampler:
        """Prepare the far field for fast evaluation in a simulation's inner loop.

        The arguments are those of `FieldModel.sampler`, but the default `tolerance` is -100 dB.

        Returns:
            A `Sampler`. It takes theta and phi, each (K,) in radians, and gives E_theta and E_phi,
            each (F, K) in volts.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.dipole())
            >>> e_theta, e_phi = waves.sampler("1GHz")([np.pi / 2], [0.0])
            >>> abs(e_theta).round(2)
            array([[6.71]])
        """
        chosen = self.expansion(frequency)._cut_for(None)
        if any(chosen.origin):
            require_frequency(chosen.frequency, self.source)
        return Sampler(
            chosen.coefficients, chosen.modes, chosen.frequency,
            tolerance=sampler_tolerance(tolerance, _DEFAULT_TOLERANCE), origin=chosen.origin,
            coverage=self.coverage, medium=self.medium, uncovered=uncovered,
        )  # fmt: skip

    def fields_at(
        self, points: ArrayLike, frequency: ArrayLike | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        """Evaluate the Cartesian E and H at any points outside the minimum sphere.

        Args:
            points: (K, 3) x, y and z in metres.
            frequency: in Hz, or a text like "2.4GHz". The default is all the stored frequencies.

        Returns:
            E in V/m and H in A/m, each (F, K, 3), as complex peak amplitudes.

        Raises:
            InputError: for a frequency that is not stored, or a point inside the sources.

        Examples:
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.dipole())
            >>> e, h = waves.fields_at([[10, 0, 0]], "1GHz")
            >>> abs(e).round(2)
            array([[[0.  , 0.  , 0.67]]])
        """
        points = np.atleast_2d(np.asarray(points, float))
        if points.shape[1:] != (3,) or points.size == 0 or not np.isfinite(points).all():
            raise InputError("the points must be finite rows of x, y and z")
        chosen = self.expansion(frequency).recentred()
        radius = np.linalg.norm(points, axis=1)
        spectrum = chosen._spectrum_outside(float(radius.min()))
        check_partial_sphere(
            chosen.coverage, self.medium, float(radius.min()), chosen.sample_radius
        )
        shells, shell = np.unique(
            np.log(radius / radius.min()) // _SHELL_THICKNESS, return_inverse=True
        )
        cuts = np.array(
            [spectrum.at(radius.min() * np.exp(_SHELL_THICKNESS * step))[0] for step in shells]
        )
        check_error(spectrum, float(radius.min()), chosen.frequency)
        fields = [
            synthesis.at_points(row, chosen.modes, k, points, cut[shell])
            for row, k, cut in zip(chosen.coefficients, chosen.wavenumber, cuts.T, strict=True)
        ]
        e, h = np.moveaxis(np.array(fields), 1, 0)
        if self.medium.has_ground:
            below = is_underground(spherical_coordinates(points)[1])
            e[:, below] = h[:, below] = 0
        return e, h

    def expansion(self, frequency: ArrayLike | None = None) -> "Expansion":
        """Select some of the stored frequencies by their values, as `FieldModel.expansion` does.

        Args:
            frequency: in Hz, or a text like "2.4GHz". The default is all the stored frequencies.

        Returns:
            The `Expansion` at those frequencies.

        Raises:
            InputError: for a frequency that is not stored. A model from `compress` can interpolate.

        Examples:
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.dipole())
            >>> waves.expansion("1.5GHz").power.round(2)  # radiated, in watts
            array([0.5])
        """
        if frequency is None or np.array_equal(wanted := frequency_axis(frequency), self.frequency):
            return self
        if np.isnan(wanted).all() or np.isnan(self.frequency).all():
            if len(wanted) != len(self.frequency):
                raise InputError(
                    f"{len(wanted)} patterns cannot be matched to {len(self.frequency)} without "
                    f"their frequencies; give {option('frequency')}"
                )
            return replace(self, frequency=np.fmax(wanted, self.frequency))
        index = np.array([np.argmin(abs(self.frequency - hertz)) for hertz in wanted])
        missing = abs(self.frequency[index] - wanted) > FREQUENCY_AGREEMENT * wanted
        if missing.any():
            raise InputError(
                f"{format_frequency(wanted[missing][0])} is not among the frequencies of these "
                f"coefficients ({len(self.frequency)} at {format_band(self.frequency)}); for "
                "frequencies in between, compress them to a .fold model"
            )
        return replace(self.at_frequencies(index), frequency=wanted)

    def _outer_degree(self) -> int:
        """Roughly the degree of the field about (0, 0, 0)."""
        distance = float(np.linalg.norm(self.origin))
        return self.degree + (int(self.wavenumber.max() * distance) + 1 if distance else 0)

    def _spectrum(self) -> DegreeSpectrum:
        return DegreeSpectrum.of(
            self.coefficients, self.modes, self.wavenumber, self.sample_radius, self.error
        )

    def _cut_for(self, radius: float | None) -> "Expansion":
        """The expansion without the degrees that would be noise at `radius`."""
        if radius is not None:
            require_frequency(self.frequency, self.source)
        outwards = (radius or np.inf) >= (self.sample_radius or np.inf)
        centred = self if radius is None else self.recentred()
        if radius == self.sample_radius or (outwards and self.error is None):
            return centred
        spectrum = centred._spectrum() if radius is None else centred._spectrum_outside(radius)
        check_error(spectrum, radius, centred.frequency)
        cut = spectrum.at(radius)[0]
        modes = centred.modes.limited(int(cut.max()))
        kept = centred.modes.resize(centred.coefficients, modes) * (modes.n <= cut[:, None, None])
        return replace(centred, coefficients=kept, modes=modes)

    def _spectrum_outside(self, radius: float) -> DegreeSpectrum:
        spectrum = self._spectrum()
        check_radius(spectrum, radius, self.source_radius, self.frequency)
        return spectrum
