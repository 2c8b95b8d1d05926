"""The probe of a spherical scan: what it receives, and the antenna's waves from that."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import InputError, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.metrics import norms, relative_errors
from fieldfold.fields.positions import requested_positions, unit_vectors
from fieldfold.fields.samples import (
    SphereSamples,
    complex_values,
    frequency_axis,
    real_axis,
    require_frequency,
)
from fieldfold.fields.units import format_band, format_decibels, format_frequency
from fieldfold.numerics.ridge import conjugate_gradients
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import TE, TM, Modes
from fieldfold.waves.probe_transform import ProbeTransform, Response
from fieldfold.waves.reach import USELESS
from fieldfold.waves.synthesis import spreading

_NOTABLE_ERROR = 1e-3
_UNDECAYED = 0.03
_BLIND, _DIM = 1e-3, 0.05
"""The response to the weakest mix of TE and TM, over the whole, to refuse and to warn at."""


@runtime_checkable
class Waves(Protocol):
    """An `Expansion` or a `FieldModel`."""

    def expansion(self, frequency: ArrayLike | None = None) -> Expansion:
        """The coefficients at `frequency`."""


@dataclass(frozen=True, eq=False)
class _Placed:
    """A probe at the frequencies and radius of a scan.

    Attributes:
        size: (F,) in metres, a low estimate of the radius of the probe's minimum sphere.
    """

    frequency: RealArray
    radius: float | None
    response: Response
    size: RealArray

    @property
    def wavenumber(self) -> RealArray:
        return WAVENUMBER_PER_HERTZ * self.frequency

    @property
    def radiating(self) -> BoolArray:
        """(F, degree) the degrees that an antenna inside the scan's sphere radiates well."""
        n = np.arange(1, self.response.constants.shape[-1] + 1)
        return ~(n > self.wavenumber[:, None] * (self.radius or np.inf) + 3)

    def constants(self) -> ComplexArray:
        """The response constants with the factor exp(-jkr) / r."""
        if self.radius is None:
            return self.response.constants
        return self.response.constants * spreading(self.wavenumber, self.radius)[..., None]


@dataclass(frozen=True, eq=False)
class Probe:
    """The antenna that samples the field in a spherical scan.

    In its own frame a probe looks along +z and is polarised along x. In the scan its origin is at
    the radius and it looks at (0, 0, 0), with its x along cos(chi) theta_hat + sin(chi) phi_hat.
    The signal called `e_theta` has chi = 0, and `e_phi` has chi = 90 degrees.

    The signal is the reaction of the antenna's field on the currents that transmit the probe's
    pattern, over 1 A m. So the pattern of an x-directed Hertzian dipole of 1 A m gives E itself.
    Where the radius is None, the signal is multiplied by r exp(+jkr), as a far field is.

    Attributes:
        waves: the probe's transmitting pattern; None for the ideal dipole.
    """

    waves: Waves | None = None
    _latest: dict[object, _Placed] = field(default_factory=dict, init=False, repr=False)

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
            warn("the probe's pattern states no frequencies, so it is taken to have the scan's")
        return cls(waves)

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
        waves._check_coverage(positions)
        waves = waves.recentred()._cut_for(like.radius)
        placed = self._placed(waves.modes, waves.frequency, like.radius)
        power = waves.modes.power_by_degree(waves.coefficients)
        _check_clearance(placed, power, power * placed.response.sizes**2)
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
        spectrum = _coefficients(spectrum, modes, placed)
        ideal = Response.of_dipole(modes.degree, placed.wavenumber, radius)
        # The radial factors of TE and TM differ widely above kr, so they are taken out first.
        scale = np.linalg.norm(ideal.first_order, axis=2, keepdims=True)
        matrices = placed.response.first_order / scale
        whole = np.linalg.norm(placed.response.constants.transpose(0, 3, 2, 1) / scale, axis=(2, 3))
        separation = _check_separation(placed, matrices, whole)
        plain = Response.of_dipole(modes.degree, placed.wavenumber, None).first_order
        inverse = np.linalg.pinv(matrices) / scale.swapaxes(2, 3)
        coefficients = _by_degree(inverse @ plain, spectrum, modes)
        power = modes.power_by_degree(coefficients)
        _check_clearance(placed, power, power, separation)
        return coefficients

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
        measured = _measured(signals, modes, placed, len(angles[0]))
        # Over all rotations the waves of different n and m give orthogonal signals. So with TE and
        # TM whitened in each degree, an even scan has nearly orthonormal columns.
        ideal = Response.of_dipole(modes.degree, placed.wavenumber, radius)
        scale = np.linalg.norm(ideal.first_order, axis=2, keepdims=True)
        matrices = placed.constants().transpose(0, 3, 2, 1) / scale
        separation = _check_separation(placed, matrices, np.linalg.norm(matrices, axis=(2, 3)))
        left, singular, right = np.linalg.svd(matrices, full_matrices=False)
        size = np.sqrt(2 * np.arange(1, modes.degree + 1) + 1.0)[:, None, None]
        whitened = (left * size).transpose(0, 3, 2, 1)
        transform = ProbeTransform(modes, placed.response.orders, whitened, *angles)
        weights = measured * _area_weights(*angles[:2], measured, modes.degree)

        def solve(values: ComplexArray, enough: float) -> ComplexArray:
            return conjugate_gradients(
                lambda unknowns: weights * transform.forward(unknowns),
                lambda residual: transform.adjoint(weights * residual),
                weights * values, damping=0.0, enough=enough, most_steps=2000,
            )  # fmt: skip

        level = np.maximum(norms((signals,)), 1e-300)[:, None]
        solution = solve(np.nan_to_num(signals) / level, 1e-9) * level[..., None]
        if verify:
            trial = np.exp(
                2j * np.pi * np.random.default_rng(0).random(solution.shape), dtype=complex
            )
            errors = relative_errors((solve(transform.forward(trial), 1e-6),), (trial,))
            _warn_if_undetermined(errors, modes, placed)
        inverse = np.divide(1, singular, out=np.zeros_like(singular), where=singular > 0)
        restore = right.conj().swapaxes(2, 3) * inverse[:, :, None] * size / scale.swapaxes(2, 3)
        coefficients = _by_degree(restore, solution, modes)
        power = modes.power_by_degree(coefficients)
        _check_clearance(placed, power, power, separation)
        return coefficients

    def check_clearance(
        self, coefficients: ComplexArray, modes: Modes, frequency: ArrayLike, radius: float | None
    ) -> None:
        """Check far-field coefficients found through `transform`, as `corrected` and `fit` do.

        Raises:
            InputError: if the probe's minimum sphere reaches that of this antenna.
        """
        placed = self._placed(modes, frequency, radius)
        power = modes.power_by_degree(_coefficients(coefficients, modes, placed))
        _check_clearance(placed, power, power)

    def _placed(self, modes: Modes, frequency: ArrayLike, radius: float | None) -> _Placed:
        frequency = frequency_axis(frequency)
        if radius is not None and not radius > 0:
            raise InputError(f"the radius must be a number of metres above zero, not {radius}")
        radius = None if radius is None or math.isinf(radius) else float(radius)
        if radius is not None or self.waves is not None:
            require_frequency(frequency, "the scan")
        if self.waves is None:
            response = Response.of_dipole(modes.degree, WAVENUMBER_PER_HERTZ * frequency, radius)
            return _Placed(frequency, radius, response, np.zeros(len(frequency)))
        key = modes.degree, frequency.tobytes(), radius
        if (placed := self._latest.get(key)) is None:
            pattern = _pattern(self.waves, frequency)
            size = _least_radius(pattern.modes.power_by_degree(pattern.coefficients), frequency)
            if radius is not None and size.max() >= radius:
                raise InputError(
                    f"the probe's minimum sphere, of radius {size.max():.3g} m or more, reaches "
                    f"the antenna at the centre of this {radius:.4g} m scan; check the radius, and "
                    "that the origin of the probe's pattern is on the probe"
                )
            response = Response.of_pattern(pattern, modes.degree, radius)
            placed = _Placed(frequency.copy(), radius, response, size)
            self._latest.clear()
            self._latest[key] = placed
        return placed


def _pattern(waves: Waves, frequency: RealArray) -> Expansion:
    """The probe's waves about its origin, at the scan's frequencies."""
    try:
        pattern = waves.expansion(frequency)
    except InputError as error:
        raise InputError(
            f"the probe's band does not cover the scan ({format_band(frequency)}), so give a "
            f"pattern that does, or scan fewer frequencies. For the probe, {error}"
        ) from None
    usable = np.isfinite(pattern.coefficients).all(axis=(1, 2))
    if not (usable := usable & pattern.coefficients.any(axis=(1, 2))).all():
        raise InputError(
            "the probe's pattern is zero or not finite at "
            f"{format_frequency(frequency[~usable][0])}; export it again"
        )
    if not pattern.coverage.is_whole:
        warn(
            "the probe's pattern covers only part of the sphere; the correction holds only if "
            "that part includes, with a margin, every direction from the probe to the antenna"
        )
    return pattern.recentred()


def _least_radius(power: RealArray, frequency: RealArray) -> RealArray:
    """(F,) a low estimate of the sources' radius, from the degree that holds 90% of the power."""
    total = np.cumsum(power, axis=1)
    return (total < 0.9 * total[:, -1:]).sum(axis=1) / (WAVENUMBER_PER_HERTZ * frequency)


def _check_clearance(
    placed: _Placed, power: RealArray, weights: RealArray, separation: RealArray | float = 1.0
) -> None:
    """Refuse a probe too near to an antenna of `power` by degree, and warn if it nearly is.

    The error of the response constants is averaged over the degrees with `weights`.
    """
    if placed.radius is None or not placed.response.doubt.any():
        return
    antenna = _least_radius(power, placed.frequency)
    mend = "scan at a larger radius, or use a smaller probe or a more accurate pattern of it"
    if (touching := (placed.size > 0) & (antenna + placed.size >= placed.radius)).any():
        worst = int(np.argmax((antenna + placed.size) * touching))
        raise InputError(
            f"the probe's minimum sphere (radius {placed.size[worst]:.3g} m or more) reaches the "
            f"antenna's ({antenna[worst]:.3g} m or more) in a scan at {placed.radius:.4g} m; "
            "scan at a larger radius or use a smaller probe"
        )
    usable = np.maximum(placed.response.sizes * separation, 1e-150)
    relative = np.minimum(placed.response.doubt, usable) / usable
    errors = np.sqrt((weights * relative**2).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300))
    worst = int(np.argmax(errors))
    effect = (
        f"at {format_frequency(placed.frequency[worst])} the error of the probe's pattern may "
        f"put the result off by {format_decibels(errors[worst])}"
    )
    if errors[worst] > USELESS:
        raise InputError(
            f"the probe's minimum sphere reaches the antenna's, or is too near it: {effect}; {mend}"
        )
    # In degree 1 nothing is amplified, so what is left there is the pattern's own stated error.
    own = np.minimum(
        placed.response.doubt[:, 0] / np.maximum(placed.response.sizes[:, 0], 1e-150), 0.01
    )
    if errors[worst] > max(_NOTABLE_ERROR, 3 * own[worst]):
        warn(f"{effect}; {mend}")
    else:
        _warn_if_undecayed(placed, power, placed.radius)


def _warn_if_undecayed(placed: _Placed, power: RealArray, radius: float) -> None:
    """Above kr a signal dies away with degree, unless the probe comes close to the sources."""
    degree = power.shape[1]
    received = power * placed.response.sizes**2 / (2 * np.arange(1, degree + 1) + 1)
    last = np.sqrt(received[:, -2:].sum(axis=1) / np.maximum(received.sum(axis=1), 1e-300))
    last *= degree > placed.wavenumber * radius + 3
    if last.max() > _UNDECAYED:
        warn(
            f"at {format_frequency(placed.frequency[np.argmax(last)])} the last two degrees still "
            f"hold {format_decibels(last.max())} of the signal: unless that is noise, the probe is "
            "in or near the antenna's minimum sphere; scan at a larger radius"
        )


def _check_separation(placed: _Placed, matrices: ComplexArray, whole: RealArray) -> RealArray:
    """(F, degree) the response to the weakest mix of TE and TM: 1 for a dipole, 0 if blind."""
    weakest = np.linalg.svd(matrices, compute_uv=False)[..., -1]
    separation = math.sqrt(2) * weakest / np.maximum(whole, 1e-300)
    judged = np.where(placed.radiating, separation, 1)
    f, index = np.unravel_index(np.argmin(judged), judged.shape)
    if judged[f, index] >= _DIM:
        return separation
    place = f"of degree {index + 1} at {format_frequency(placed.frequency[f])}"
    if judged[f, index] < _BLIND:
        raise InputError(
            f"the probe cannot separate TE from TM waves {place}: it is circularly polarised, or "
            "has a null on its axis; use a linearly polarised probe that looks along its own +z"
        )
    warn(
        f"the probe barely separates TE from TM waves {place}, so errors in the scan grow by "
        f"{format_decibels(1 / judged[f, index])}; use a linearly polarised probe"
    )
    return separation


def _warn_if_undetermined(errors: RealArray, modes: Modes, placed: _Placed) -> None:
    if errors.max() > _NOTABLE_ERROR:
        warn(
            f"the samples do not determine all the waves up to degree {modes.degree}: at "
            f"{format_frequency(placed.frequency[np.argmax(errors)])} a random field comes back "
            f"with an error of {format_decibels(errors.max())}; lower the degree, or add samples "
            "where there are few"
        )


def _by_degree(matrices: ComplexArray, coefficients: ComplexArray, modes: Modes) -> ComplexArray:
    """Each TE and TM pair of (F, 2, modes) times its degree's matrix in (F, degree, 2, 2)."""
    columns = matrices.transpose(3, 0, 2, 1)
    product = columns[TE][..., modes.n - 1] * coefficients[:, TE, None]
    return product + columns[TM][..., modes.n - 1] * coefficients[:, TM, None]


def _area_weights(theta: RealArray, phi: RealArray, measured: BoolArray, degree: int) -> RealArray:
    """The square root of the area that each sample stands for, up to a common factor."""
    from scipy.spatial import KDTree

    points = unit_vectors(theta, phi)[0]
    tree = KDTree(points[measured.any(axis=0)])
    # An odd radius, so that on a grid no neighbour lies on its edge.
    crowd = tree.query_ball_point(points, 4.3 / (degree + 1), return_length=True)
    return 1 / np.sqrt(np.maximum(crowd, 1))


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


def _coefficients(values: ComplexArray, modes: Modes, placed: _Placed) -> ComplexArray:
    values, shape = complex_values(values, "coefficients"), (len(placed.frequency), 2, modes.count)
    if values.shape != shape:
        raise InputError(f"the coefficients have shape {values.shape}, not {shape}")
    return values


def _measured(signals: ComplexArray, modes: Modes, placed: _Placed, count: int) -> BoolArray:
    if signals.shape != (shape := (len(placed.frequency), count)):
        raise InputError(f"the signals have shape {signals.shape}, not {shape}")
    if np.isinf(signals).any():
        raise InputError("the signals hold infinite values; mark one that is missing with NaN")
    measured = ~np.isnan(signals)
    values = measured.sum(axis=1)
    if values.min() < 2 * modes.count:
        raise InputError(
            f"degree {modes.degree} has {2 * modes.count:,} unknowns, but at "
            f"{format_frequency(placed.frequency[np.argmin(values)])} the scan has only "
            f"{values.min():,} values; lower the degree, or leave that frequency out"
        )
    return measured
