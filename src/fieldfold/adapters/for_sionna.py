"""A model as an antenna pattern of Sionna RT, which Dr.Jit reads from a table while it traces."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.adapters.antenna import Antenna, everywhere, moved, on_grid, table_step
from fieldfold.errors import InputError
from fieldfold.extras import import_extra
from fieldfold.fields.ports.array_samples import Port
from fieldfold.fields.positions import equiangular_grid
from fieldfold.fields.powers import Normalisation
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.ground import is_underground
from fieldfold.waves.sampler import Uncovered

_TOLERANCE = 3e-5
"""Of the peak's amplitude, so 0.01 dB of the gain down to 30 dB below the peak."""
_ON_HORIZON = 1e-6
"""A cosine of theta this small is the horizon, in Sionna's single precision."""


def sionna_pattern(
    source: Any,
    frequency: ArrayLike | None = None,
    *,
    role: Literal["transmit", "receive"] = "transmit",
    normalisation: Normalisation | None = None,
    ports: Port | Sequence[Port] | None = None,
    name: str | None = None,
    step: float | str | None = None,
    uncovered: Uncovered = "warn",
) -> Any:
    """Convert a model to an antenna pattern for Sionna RT, at one frequency.

    Args:
        source: a model or an expansion, or the path of one. A list of them gives a port for each.
        frequency: the scene's frequency, in Hz or as a text. It is needed unless the model has only
            one.
        role: "transmit" or "receive". Sionna conjugates a receiver's pattern, which a real antenna
            does not do. "receive" undoes that, so that the phase and the sense of circular
            polarisation are right.
        normalisation: "realised", "gain" or "directivity". The default is the first of these that
            the model's powers determine, with a warning if that is not the realised gain.
        ports: the names or indices of an array's ports. The default is all of them.
        name: registers the pattern, so that `PlanarArray(pattern=name, ...)` can repeat it.
        step: the angular step of the table, in radians or as a text. By default it is so fine that
            cubic interpolation errs by under -90 dB of the peak.
        uncovered: as for `FieldModel.sampler`.

    Returns:
        A `sionna.rt.AntennaPattern` with one pattern for each port, as the square root of the gain.

    Examples:
        >>> import fieldfold as ff
        >>> from sionna.rt import PlanarArray
        >>> waves = ff.expand(ff.datasets.dipole())
        >>> pattern = ff.adapters.sionna_pattern(waves, "1GHz", name="short")
        >>> PlanarArray(num_rows=2, num_cols=4, pattern="short").num_ant
        8
    """
    if role not in ("transmit", "receive"):
        raise InputError(f'{option("role")} must be "transmit" or "receive", not {role!r}')
    sionna = import_extra("sionna.rt", "sionna")
    antenna = Antenna.of(source, ports, normalisation, uncovered)
    each_port = antenna.waves(antenna.only_frequency(frequency))
    # A pattern about its own centre is smoother, and Dr.Jit adds that centre's phase exactly.
    centres = antenna.positions if antenna.positions.any() else [each.origin for each in each_port]
    centred = list(map(moved, each_port, centres))
    step = table_step(antenna, centred, step, points=4, tolerance=_TOLERANCE)
    pattern = _pattern_class()(
        [_look_up(antenna, *each, step, role) for each in zip(centred, centres, strict=True)]
    )
    if name is not None:
        sionna.register_antenna_pattern(name, lambda: pattern)
    return pattern


def sionna_array(source: Any, frequency: ArrayLike | None = None, **options: Any) -> Any:
    """Convert a model to an antenna array for Sionna RT, with one antenna for each port.

    The arguments are those of `sionna_pattern`. Each pattern includes the phase of its position.

    Returns:
        A `sionna.rt.AntennaArray`, to be used as a scene's `tx_array` or `rx_array`.

    Examples:
        >>> import fieldfold as ff
        >>> array = ff.datasets.array_model()
        >>> ff.adapters.sionna_array(array, "1GHz", role="receive").num_ant
        2
    """
    pattern = sionna_pattern(source, frequency, **options)
    return import_extra("sionna.rt", "sionna").AntennaArray(pattern, [0.0, 0.0, 0.0])


@cache
def _pattern_class() -> Any:
    class ModelPattern(import_extra("sionna.rt", "sionna").AntennaPattern):  # type: ignore[misc]
        """Sionna's own class takes one or two patterns, but its solvers take any number."""

        patterns: list[Any] = []  # noqa: RUF012  (it replaces the property, and is never changed)

        def __init__(self, patterns: list[Any]) -> None:
            self.patterns = patterns

    return ModelPattern


def _table(antenna: Antenna, waves: Expansion, step: float) -> np.ndarray:
    """(T + 2, P + 3, 2) values, with a margin on every side."""
    rings, azimuths = map(len, equiangular_grid(step))
    theta, phi = (
        np.arange(-1.0, stop, dtype=np.float64) * step for stop in (rings + 1, azimuths + 2)
    )
    values = on_grid(antenna.sampler(waves), theta, phi)
    if waves.medium.has_ground:
        # The field is cut off after it is interpolated, so it must run on across the horizon.
        below = is_underground(theta)
        values[:, below] = on_grid(antenna.sampler(everywhere(waves)), theta[below], phi)
    return np.ascontiguousarray(np.moveaxis(values, 0, -1), np.complex64)


def _cubic_weights(offset: Any) -> list[Any]:
    """Lagrange's weights of the values at -1, 0, 1 and 2."""
    a, b, c, d = offset + 1, offset, offset - 1, offset - 2
    return [b * c * d / -6, a * c * d / 2, a * b * d / -2, a * b * c / 6]


def _look_up(
    antenna: Antenna, waves: Expansion, centre: ArrayLike, step: float, role: str
) -> Callable[[Any, Any], tuple[Any, Any]]:
    """One port's function from theta and phi to the two components, all of Mitsuba's types."""
    dr, mi = (import_extra(name, "sionna") for name in ("drjit", "mitsuba"))
    values = _table(antenna, waves, step)
    rows, columns = values.shape[:2]
    table = mi.Float(values.view(np.float32).ravel())
    x, y, z = (waves.wavenumber[0] * np.array(centre)).tolist()
    has_ground, sign = waves.medium.has_ground, -1 if role == "receive" else 1
    is_one_of_many = len(antenna.ports) > 1

    def pattern(theta: Any, phi: Any) -> tuple[Any, Any]:
        theta, phi = mi.Float(theta), mi.Float(phi)
        polar = theta - math.tau * dr.round(theta / math.tau)
        is_past_pole = polar < 0
        turns = phi / math.tau + dr.select(is_past_pole, 0.5, 0.0)
        u, v = dr.abs(polar) / step, (turns - dr.floor(turns)) * (columns - 3)
        row = dr.minimum(mi.UInt(dr.floor(u)), rows - 4)
        column = dr.minimum(mi.UInt(dr.floor(v)), columns - 4)
        across, total = _cubic_weights(v - mi.Float(column)), mi.Vector4f(0)
        for i, weight in enumerate(_cubic_weights(u - mi.Float(row))):
            for j in range(4):
                place = (row + i) * columns + column + j
                total += weight * across[j] * dr.gather(mi.Vector4f, table, place)
        if is_one_of_many and not dr.flag(dr.JitFlag.SymbolicScope):
            # The ports then share one small kernel. Fused, each would add a second of compiling.
            dr.eval(total)
        (sin_theta, cos_theta), (sin_phi, cos_phi) = dr.sincos(theta), dr.sincos(phi)
        sine, cosine = dr.sincos(sin_theta * (x * cos_phi + y * sin_phi) + z * cos_theta)
        total *= dr.select(is_past_pole, -1.0, 1.0)
        if has_ground:
            total = dr.select(cos_theta < -_ON_HORIZON, 0.0, total)
        shift = mi.Complex2f(cosine, sign * sine)
        return (
            mi.Complex2f(total.x, sign * total.y) * shift,
            mi.Complex2f(total.z, sign * total.w) * shift,
        )

    return pattern
