"""Hertzian dipoles: the exact field at any distance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.display import Displayed
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.fields.sample_angles import parse_theta_phi
from fieldfold.fields.samples import SphereSamples, frequency_axis, real_axis
from fieldfold.fields.units import parse_frequency, parse_if_text, parse_radius
from fieldfold.keywords import methods_check_keywords
from fieldfold.numerics.threads import blocks


@methods_check_keywords
@dataclass(frozen=True, eq=False)
class Dipoles(Displayed):
    """Electric and magnetic Hertzian dipoles in free space, whose fields are known exactly.

    Attributes:
        positions: (S, 3) in metres.
        electric: (S, 3) the electric moments, current times length, in A m.
        magnetic: (S, 3) the magnetic moments, magnetic current times length, in V m.
        delays: (S,) the time by which each source lags, in seconds.

    Examples:
        Crossed electric and magnetic dipoles make a Huygens source, whose directivity is 3.

        >>> import fieldfold as ff
        >>> huygens = ff.Dipoles([0, 0, 0], electric=[1, 0, 0], magnetic=[0, 376.73, 0])
        >>> samples = huygens.sample("1GHz", "0:180:10", "0:350:10")
        >>> ff.figures(samples).directivity_dbi.round(2)
        array([4.77])
    """

    positions: ArrayLike
    electric: ArrayLike = 0.0
    magnetic: ArrayLike = 0.0
    delays: ArrayLike = 0.0

    def _sources(self, frequency: float) -> tuple[RealArray, ComplexArray, ComplexArray]:
        positions = np.atleast_2d(np.asarray(self.positions, float))
        lag = np.exp(-2j * np.pi * frequency * np.reshape(self.delays, (-1, 1)))
        electric, magnetic = (
            np.broadcast_to(np.asarray(moment) * lag, positions.shape)
            for moment in (self.electric, self.magnetic)
        )
        return positions, electric, magnetic

    def fields_at(
        self, points: RealArray, frequency: float | str
    ) -> tuple[ComplexArray, ComplexArray]:
        """Compute the Cartesian E and H at any points, near or far.

        Args:
            points: (..., 3) x, y and z in metres.
            frequency: one frequency in Hz, or a text like "1GHz".

        Returns:
            E in V/m and H in A/m, each (..., 3), as complex peak amplitudes.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> dipole = ff.Dipoles([0, 0, 0], electric=[0, 0, 1])
            >>> e, h = dipole.fields_at(np.array([10.0, 0, 0]), "1GHz")
            >>> print(f"{abs(e[2] / h[1]):.0f} ohms")
            377 ohms
        """
        hertz = parse_if_text("frequency", frequency, parse_frequency)
        k = WAVENUMBER_PER_HERTZ * hertz
        positions, electric, magnetic = self._sources(hertz)
        # By duality, H is what E would be with these two exchanged and one of them negated.
        moments = (IMPEDANCE * electric, -magnetic), (magnetic / IMPEDANCE, electric)
        places = points.reshape(-1, 3)
        fields = np.empty((2, *places.shape), complex)
        for part in blocks(len(places), 2**14 // len(positions)):
            offsets = places[part].T[:, :, None] - positions.T[:, None]
            distance = np.sqrt((offsets**2).sum(axis=0))
            outward, x = offsets / distance, -1j / (k * distance)
            green = np.exp(-1j * k * distance) * (-1j * k / (4 * np.pi) / distance)
            across, along = green * (1 + x + x * x), green * (1 + 3 * x + 3 * x * x) * outward
            curl = green * (1 + x) * outward
            for field, (direct, dual) in zip(fields, moments, strict=True):
                projected = (outward * direct.T[:, None]).sum(axis=0)
                products = curl @ dual
                crossed = products[[1, 2, 0], :, [2, 0, 1]] - products[[2, 0, 1], :, [1, 2, 0]]
                field[part] = across @ direct + (crossed - (along * projected).sum(axis=-1)).T
        e, h = fields.reshape(2, *points.shape)
        return e, h

    def far_field(self, outward: RealArray, frequency: float | str) -> ComplexArray:
        """Compute the Cartesian far field.

        Args:
            outward: (..., 3) unit vectors of the directions.
            frequency: one frequency in Hz, or a text like "1GHz".

        Returns:
            r E exp(+jkr) in volts, (..., 3).

        Examples:
            At broadside, a moment of 1 A m gives Z0 / (2 wavelengths).

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> dipole = ff.Dipoles([0, 0, 0], electric=[0, 0, 1])
            >>> print(f"{abs(dipole.far_field(np.array([1.0, 0, 0]), '1GHz')[2]):.1f} V")
            628.3 V
        """
        hertz = parse_if_text("frequency", frequency, parse_frequency)
        k = WAVENUMBER_PER_HERTZ * hertz
        positions, electric, magnetic = self._sources(hertz)
        green = -1j * k / (4 * np.pi) * np.exp(1j * k * (outward @ positions.T))
        across = IMPEDANCE * np.cross(outward, green @ electric) + green @ magnetic
        return np.cross(across, outward).astype(complex)

    def sample(
        self,
        frequency: ArrayLike,
        theta: ArrayLike,
        phi: ArrayLike,
        radius: float | str | None = None,
        *,
        grid: bool = True,
    ) -> SphereSamples:
        """Sample the tangential E on a sphere, or in the far field.

        Args:
            frequency: in Hz, or a text like "1GHz:2GHz:11".
            theta, phi: in radians, or texts in degrees like "0:180:5".
            radius: in metres, or a text like "2m". The default is the far field.
            grid: True pairs every theta with every phi, and False takes them as a list of
                directions.

        Returns:
            `SphereSamples`, whose components are (F, T, P) on a grid or (F, K) for a list.

        Examples:
            >>> import fieldfold as ff
            >>> dipole = ff.Dipoles([0, 0, 0], electric=[0, 0, 1])
            >>> abs(dipole.sample("1GHz", "0,30,90", "0").e_theta).round(1).ravel()
            array([  0. , 314.2, 628.3])
        """
        frequency = frequency_axis(frequency)
        theta, phi = parse_theta_phi(theta, phi)
        theta, phi = real_axis(theta, "theta"), real_axis(phi, "phi")
        metres = parse_if_text("radius", radius, parse_radius)
        radius = None if metres is None or metres == np.inf else float(metres)
        axes = unit_vectors(*Positions(theta, phi, grid, radius).angles())
        field = np.empty((2, len(frequency), *axes.shape[1:-1]), complex)
        for index, hertz in enumerate(frequency):
            if radius is None:
                cartesian = self.far_field(axes[0], hertz)
            else:
                cartesian = self.fields_at(radius * axes[0], hertz)[0]
            field[:, index] = (cartesian * axes[1:]).sum(axis=-1)
        return SphereSamples(frequency, theta, phi, field[0], field[1], radius)
