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
    """

    waves: Waves | None = None
    _latest: dict[object, PlacedProbe] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def dipole(cls) -> "Probe":
        """The ideal probe, whose signal is E itself at every frequency."""
        return cls()

    @classmethod
    def from_waves(cls, waves: Waves) -> "Probe":
        """The probe whose transmitting far field, in its own frame, is `waves`."""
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
        """An open waveguide: "WR90", or its inner sides, like "waveguide:22.86mm,10.16mm".

        Its pattern is scaled so that a plane wave along its axis gives the signal E.
        """
        if (guide := OpenWaveguide.from_name(name)) is None:
            raise InputError(f"{name!r} is no waveguide; give WR90 or waveguide:22.86mm,10.16mm")
        return cls(guide)

    def far_field(self, frequency: float, theta: RealArray, phi: RealArray) -> ComplexArray:
        """The transmitted E_theta and E_phi in volts, (2, K), at K directions in its own frame."""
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
        """The operator from far-field coefficients to the signals at K triples of angles."""
        placed = self._placed(modes, frequency, radius)
        angles = _triples(theta, phi, chi)
        return ProbeTransform(modes, placed.response.orders, placed.constants(), *angles)

    def signal(self, expansion: Waves, *, like: SphereSamples) -> SphereSamples:
        """The two signals from an antenna, at the frequencies, directions and radius of `like`."""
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
        """The norm of the response outside mu = +-1 over that of the whole.

        It is the largest over the frequencies, and over the degrees up to kr + 3.
        """
        placed = self._placed(modes, frequency, radius)
        response = placed.response
        outside = replace(response, constants=response.constants[:, :, abs(response.orders) != 1])
        return float((outside.sizes / np.maximum(response.sizes, 1e-150))[placed.radiating].max())

    def corrected(
        self, spectrum: ComplexArray, modes: Modes, frequency: ArrayLike, radius: float | None
    ) -> ComplexArray:
        """Far-field coefficients (F, 2, modes) by the direct first-order correction.

        Only the probe's mu = +-1 part is used; `higher_order_share` says what that leaves out.

        Args:
            spectrum: (F, 2, modes) the plain transform of the two signals, taken as if they were
                E_theta and E_phi, with exp(-jkr) / r divided out.

        Raises:
            InputError: if the probe cannot tell TE from TM, or reaches the antenna.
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
        """Far-field coefficients (F, 2, modes) by least squares, for any probe and any angles.

        Each value is weighted by the area around it.

        Args:
            signals: (F, K), with NaN where a value was not measured.
            verify: also recover random coefficients from the same samples, and warn if that
                fails. It takes about as long as the fit.

        Raises:
            InputError: if a frequency has fewer values than unknowns, or the probe cannot tell TE
                from TM, or reaches the antenna.
        """
        placed, angles = self._placed(modes, frequency, radius), _triples(theta, phi, chi)
        signals = complex_values(signals, "the signals")
        _check_signals(signals, modes, placed, len(angles[0]))
        return correct_by_least_squares(placed, signals, modes, angles, verify=verify)

    def check_clearance(
        self, coefficients: ComplexArray, modes: Modes, frequency: ArrayLike, radius: float | None
    ) -> None:
        """Check far-field coefficients found through `transform`, as `corrected` and `fit` do.

        Raises:
            InputError: if the probe's minimum sphere reaches that of this antenna.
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
