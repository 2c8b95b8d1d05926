"""The probe of a near-field scan: its pattern, its signal, and the correction for it on a sphere.

Reference: Hansen (editor), Spherical Near-Field Antenna Measurements (1988), chapters 3 and 4.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.positions import requested_positions
from fieldfold.fields.samples import (
    SphereSamples,
    complex_values,
    frequency_axis,
    real_axis,
    require_frequency,
)
from fieldfold.fields.units import format_frequency
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.correction import correct_by_least_squares, correct_directly
from fieldfold.waves.probes.distance_checks import check_distance
from fieldfold.waves.probes.placement import PlacedProbe, Waves, probe_pattern
from fieldfold.waves.probes.transmission import ProbeTransform
from fieldfold.waves.probes.waveguide import OpenWaveguide
from fieldfold.waves.valid_region import check_coverage


@dataclass(frozen=True, eq=False)
class Probe:
    """The antenna that samples the field in a spherical or planar scan.

    In its own frame a probe looks along +z and is polarised along x. On a sphere its origin is at
    the radius and it looks at (0, 0, 0), with its x along cos(chi) theta_hat + sin(chi) phi_hat.
    The signal called `e_theta` has chi = 0, and `e_phi` has chi = 90 degrees. On a plane it looks
    along -z, and `propagate` corrects for the shape of its pattern but not for its gain.

    The signal is the reaction of the antenna's field on the currents that transmit the probe's
    pattern, over 1 A m. So the pattern of an x-directed Hertzian dipole of 1 A m gives E itself.
    Where the radius is None, the signal is multiplied by r exp(+jkr), as a far field is.

    Attributes:
        waves: the probe's transmitting pattern; None for the ideal dipole.

    Examples:
        >>> import fieldfold as ff
        >>> probe = ff.Probe.open_waveguide("WR90")
        >>> scan = ff.datasets.aperture("10GHz", radius="0.3m")
        >>> signals = probe.signal(ff.expand(scan), like=scan)
        >>> ff.compare(ff.recover(signals, degree=12, probe=probe), scan).error_db < -40
        True
    """

    waves: Waves | None = None
    _latest: dict[object, PlacedProbe] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def dipole(cls) -> "Probe":
        """Make the ideal probe, a Hertzian electric dipole.

        Returns:
            A `Probe` whose signal is E itself at every frequency.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> scan = ff.datasets.dipole("1GHz", radius="1m")
            >>> signals = ff.Probe.dipole().signal(ff.expand(scan), like=scan)
            >>> np.allclose(signals.e_theta, scan.e_theta)
            True
        """
        return cls()

    @classmethod
    def from_waves(cls, waves: Waves) -> "Probe":
        """Make a probe from its transmitting far field.

        Args:
            waves: an `Expansion` or a `FieldModel` of the probe in its own frame, in which it looks
                along +z and is polarised along x.

        Returns:
            The `Probe`.

        Raises:
            InputError: for samples, which must be expanded or compressed first.

        Warns:
            InputWarning: if the pattern states no frequencies. It is then taken to have the scan's.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> pattern = ff.datasets.aperture("10GHz")
            >>> probe = ff.Probe.from_waves(ff.expand(pattern))
            >>> e_theta, e_phi = probe.far_field(10e9, np.zeros(1), np.zeros(1))
            >>> np.allclose(e_theta, pattern.e_theta[0, 0, 0])
            True
        """
        if not isinstance(waves, Waves):
            raise InputError(
                f"a probe's pattern must be coefficients or a model, not {type(waves).__name__}; "
                "expand or compress samples first"
            )
        if isinstance(waves, Expansion) and np.isnan(waves.frequency).any():
            warn(
                InputWarning,
                "the probe's pattern states no frequencies, so it is taken to have the scan's",
            )
        return cls(waves)

    @classmethod
    def open_waveguide(cls, name: str) -> "Probe":
        """Make the model of an open-ended rectangular waveguide.

        Args:
            name: a standard size like "WR90", or the inner sides like "waveguide:22.86mm,10.16mm".

        Returns:
            A `Probe`, scaled so that a plane wave along its axis gives the signal E.

        Raises:
            InputError: if the name is not that of a waveguide.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> probe = ff.Probe.open_waveguide("WR90")
            >>> e_plane, _ = probe.far_field(10e9, np.radians([0, 60]), np.zeros(2))
            >>> print(f"{20 * np.log10(abs(e_plane[1] / e_plane[0])):.0f} dB at 60 degrees")
            -3 dB at 60 degrees
        """
        if (guide := OpenWaveguide.from_name(name)) is None:
            raise InputError(f"{name!r} is no waveguide; give WR90 or waveguide:22.86mm,10.16mm")
        return cls(guide)

    def far_field(self, frequency: float, theta: RealArray, phi: RealArray) -> ComplexArray:
        """Evaluate the probe's own transmitting pattern.

        Args:
            frequency: in Hz.
            theta, phi: (K,) directions in the probe's own frame, in radians.

        Returns:
            E_theta and E_phi in volts, (2, K).

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> abs(ff.Probe.dipole().far_field(1e9, np.zeros(1), np.zeros(1))).round(1).ravel()
            array([628.3,   0. ])
        """
        if isinstance(self.waves, OpenWaveguide):
            return self.waves.far_field(frequency, theta, phi)
        if self.waves is None:
            scale = -0.5j * IMPEDANCE * frequency / SPEED_OF_LIGHT
            return scale * np.array([np.cos(theta) * np.cos(phi), -np.sin(phi)])
        waves = probe_pattern(self.waves, np.array([frequency]))
        samples = waves.evaluate(frequency, theta, phi % (2 * np.pi), grid=False)
        return np.array([samples.e_theta[0], samples.e_phi[0]])

    def transform(
        self,
        modes: Modes,
        frequency: ArrayLike,
        radius: float | None,
        theta: ArrayLike,
        phi: ArrayLike,
        chi: ArrayLike,
    ) -> ProbeTransform:
        """Make the linear operator from an antenna's coefficients to the probe's signals.

        This is the transmission formula of spherical near-field measurement.

        Args:
            modes: the modes of the antenna's expansion.
            frequency: (F,) in Hz.
            radius: the radius of the scan in metres, or None for the far field.
            theta, phi, chi: (K,) the position and the roll angle of the probe, in radians.

        Returns:
            An operator. Its `forward` takes far-field coefficients (F, 2, modes) to signals (F, K),
            and its `adjoint` goes the other way.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> probe, waves = ff.Probe.dipole(), ff.expand(ff.datasets.dipole("1GHz"))
            >>> operator = probe.transform(waves.modes, 1e9, 10.0, [np.pi / 2], [0], [0])
            >>> abs(operator.forward(waves.coefficients)).round(2)  # V/m at 10 m
            array([[0.67]])
        """
        # Many fields at one frequency repeat it, and the probe's response is slow to find.
        distinct, rows = np.unique(frequency_axis(frequency), return_inverse=True)
        placed = self._placed(modes, distinct, radius)
        angles = _triples(theta, phi, chi)
        return ProbeTransform(modes, placed.response.orders, placed.constants()[rows], *angles)

    def signal(self, expansion: Waves, *, like: SphereSamples) -> SphereSamples:
        """Simulate a spherical scan with this probe.

        Args:
            expansion: the antenna under test, as an `Expansion` or a `FieldModel`.
            like: samples whose frequencies, directions and radius are used.

        Returns:
            `SphereSamples` whose `e_theta` and `e_phi` are the probe's signals at chi = 0 and 90
            degrees.

        Raises:
            InputError: if the probe reaches the antenna.

        Examples:
            Far from the antenna, the signal of a waveguide is close to the field itself.

            >>> import fieldfold as ff
            >>> scan = ff.datasets.aperture("10GHz", radius="3m")
            >>> signals = ff.Probe.open_waveguide("WR90").signal(ff.expand(scan), like=scan)
            >>> print(f"{abs(signals.e_theta[0, 0, 0] / scan.e_theta[0, 0, 0]):.2f}")
            1.00
        """
        positions = requested_positions(None, None, None, like=like, grid=None, step=None, degree=1)
        waves = expansion.expansion(like.frequency)
        if self.waves is None:
            return waves.evaluate(like=like)
        check_coverage(waves.coverage, waves.medium, positions, waves.sample_radius)
        waves = waves.recentred()._cut_for(like.radius)
        placed = self._placed(waves.modes, waves.frequency, like.radius)
        power = waves.modes.power_by_degree(waves.coefficients)
        check_distance(placed, power, power * placed.response.sizes**2)
        theta, phi = (np.tile(angle, 2) for angle in like.directions())
        chi = np.repeat([0, np.pi / 2], positions.count)
        transform = self.transform(waves.modes, waves.frequency, like.radius, theta, phi, chi)
        signals = transform.forward(waves.coefficients).reshape(-1, 2, *like.e_theta.shape[1:])
        return SphereSamples(
            waves.frequency, like.theta, like.phi, signals[:, 0], signals[:, 1], like.radius,
            frame=waves.frame,
        )  # fmt: skip

    def higher_order_share(self, modes: Modes, frequency: ArrayLike, radius: float | None) -> float:
        """Measure how far the probe is from a first-order probe.

        Args:
            modes: the modes of the antenna's expansion.
            frequency: (F,) in Hz.
            radius: the radius of the scan in metres, or None for the far field.

        Returns:
            The norm of the response outside mu = +-1, over the norm of the whole response. It is
            the largest such ratio over the frequencies, and over the degrees up to kr + 3.

        Examples:
            >>> import fieldfold as ff
            >>> ff.Probe.dipole().higher_order_share(ff.Modes(5, 5), 10e9, radius=0.3)
            0.0
        """
        placed = self._placed(modes, frequency, radius)
        response = placed.response
        outside = replace(response, constants=response.constants[:, :, abs(response.orders) != 1])
        return float((outside.sizes / np.maximum(response.sizes, 1e-150))[placed.radiating].max())

    def corrected(
        self, spectrum: ComplexArray, modes: Modes, frequency: ArrayLike, radius: float | None
    ) -> ComplexArray:
        """Apply first-order probe correction to the spherical wave spectrum of the probe's signals.

        Only the probe's mu = +-1 modes are used. `higher_order_share` says how much that leaves
        out.

        Args:
            spectrum: (F, 2, modes) the plain transform of the two signals, taken as if they were
                E_theta and E_phi, with exp(-jkr) / r divided out.
            modes: the modes of the antenna's expansion.
            frequency: (F,) in Hz.
            radius: the radius of the scan in metres, or None for the far field.

        Returns:
            The antenna's far-field coefficients in volts, (F, 2, modes).

        Raises:
            InputError: if the probe cannot tell TE from TM waves, or reaches the antenna.

        Examples:
            In the far field, the ideal probe needs no correction.

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.dipole("1GHz"))
            >>> corrected = ff.Probe.dipole().corrected(waves.coefficients, waves.modes, 1e9, None)
            >>> np.allclose(corrected, waves.coefficients)
            True
        """
        placed = self._placed(modes, frequency, radius)
        return correct_directly(placed, _coefficients(spectrum, modes, placed), modes)

    def fit(
        self,
        signals: ComplexArray,
        modes: Modes,
        frequency: ArrayLike,
        radius: float | None,
        theta: ArrayLike,
        phi: ArrayLike,
        chi: ArrayLike,
        *,
        verify: bool = True,
    ) -> ComplexArray:
        """Fit far-field coefficients to signals by least squares, for any probe and any angles.

        This is higher-order probe correction. Each value is weighted by the solid angle around it.

        Args:
            signals: (F, K), with NaN where a value was not measured.
            modes: the modes of the antenna's expansion.
            frequency: (F,) in Hz.
            radius: the radius of the scan in metres, or None for the far field.
            theta, phi, chi: (K,) the position and the roll angle of the probe, in radians.
            verify: also recover random coefficients from the same samples, and warn if that fails.
                It takes about as long as the fit.

        Returns:
            The antenna's far-field coefficients in volts, (F, 2, modes).

        Raises:
            InputError: if a frequency has fewer values than unknowns, or the probe cannot tell TE
                from TM waves, or reaches the antenna.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> probe, waves = ff.Probe.dipole(), ff.expand(ff.datasets.dipole("1GHz"))
            >>> setup = waves.modes, 1e9, 1.0, *np.random.default_rng(0).uniform(0, np.pi, (3, 40))
            >>> signals = probe.transform(*setup).forward(waves.coefficients)
            >>> np.allclose(probe.fit(signals, *setup), waves.coefficients, atol=1e-3)
            True
        """
        placed, angles = self._placed(modes, frequency, radius), _triples(theta, phi, chi)
        signals = complex_values(signals, "the signals")
        _check_signals(signals, modes, placed, len(angles[0]))
        return correct_by_least_squares(placed, signals, modes, angles, verify=verify)

    def check_clearance(
        self, coefficients: ComplexArray, modes: Modes, frequency: ArrayLike, radius: float | None
    ) -> None:
        """Check that the probe stays outside the antenna's minimum sphere.

        `corrected` and `fit` do this themselves. It is for coefficients found through `transform`.

        Args:
            coefficients: (F, 2, modes) the antenna's far-field coefficients, in volts.
            modes: the modes of the antenna's expansion.
            frequency: (F,) in Hz.
            radius: the radius of the scan in metres, or None for the far field.

        Returns:
            None.

        Raises:
            InputError: if the minimum spheres of the probe and the antenna overlap.

        Examples:
            >>> import fieldfold as ff
            >>> waves = ff.expand(ff.datasets.aperture("10GHz"))
            >>> probe = ff.Probe.open_waveguide("WR90")
            >>> probe.check_clearance(waves.coefficients, waves.modes, 10e9, radius=0.01)
            Traceback (most recent call last):
            fieldfold.errors.InputError: the probe's minimum sphere reaches the antenna's...
        """
        placed = self._placed(modes, frequency, radius)
        power = modes.power_by_degree(_coefficients(coefficients, modes, placed))
        check_distance(placed, power, power)

    def _placed(self, modes: Modes, frequency: ArrayLike, radius: float | None) -> PlacedProbe:
        frequency = frequency_axis(frequency)
        if radius is not None and not radius > 0:
            raise InputError(f"the radius must be a number of metres above zero, not {radius}")
        radius = None if radius is None or math.isinf(radius) else float(radius)
        if radius is not None or self.waves is not None:
            require_frequency(frequency, "the scan")
        if self.waves is None:
            return PlacedProbe.of_dipole(modes.degree, frequency, radius)
        key = modes.degree, frequency.tobytes(), radius
        if (placed := self._latest.get(key)) is None:
            placed = PlacedProbe.of_waves(self.waves, modes.degree, frequency, radius)
            self._latest.clear()
            self._latest[key] = placed
        return placed


def _triples(
    theta: ArrayLike, phi: ArrayLike, chi: ArrayLike
) -> tuple[RealArray, RealArray, RealArray]:
    angles = real_axis(theta, "theta"), real_axis(phi, "phi"), real_axis(chi, "chi")
    if len({len(angle) for angle in angles} - {1}) > 1:
        counts = ", ".join(str(len(angle)) for angle in angles)
        raise InputError(f"theta, phi and chi must have one length, not {counts}")
    theta, phi, chi = np.broadcast_arrays(*angles)
    if not np.isfinite([theta, phi, chi]).all():
        raise InputError("theta, phi and chi must be finite")
    if (largest := max(abs(theta).max(), abs(chi).max())) > 2 * np.pi + 1e-6:
        raise InputError(
            f"theta or chi reaches {largest:g}, but angles are in radians here; use numpy.radians"
        )
    return theta, phi, chi


def _coefficients(values: ComplexArray, modes: Modes, placed: PlacedProbe) -> ComplexArray:
    values, shape = complex_values(values, "coefficients"), (len(placed.frequency), 2, modes.count)
    if values.shape != shape:
        raise InputError(f"the coefficients have shape {values.shape}, not {shape}")
    return values


def _check_signals(signals: ComplexArray, modes: Modes, placed: PlacedProbe, count: int) -> None:
    if signals.shape != (shape := (len(placed.frequency), count)):
        raise InputError(f"the signals have shape {signals.shape}, not {shape}")
    if np.isinf(signals).any():
        raise InputError("the signals hold infinite values; mark one that is missing with NaN")
    values = (~np.isnan(signals)).sum(axis=1)
    if values.min() < 2 * modes.count:
        raise InputError(
            f"degree {modes.degree} has {2 * modes.count:,} unknowns, but at "
            f"{format_frequency(placed.frequency[np.argmin(values)])} the scan has only "
            f"{values.min():,} values; lower the degree, or leave that frequency out"
        )
