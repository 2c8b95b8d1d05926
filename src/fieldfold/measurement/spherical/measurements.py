"""A scan as the recovery methods see it: values, where they were taken, and one operator."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.fields.positions import Positions
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.point_transform import PointTransform


@dataclass(frozen=True, eq=False)
class Measurements:
    """The two polarisations of a scan, with the known phase exp(-jkr) / r taken out.

    The unknowns are the coefficients (F, 2, modes) of the sampled field itself. For a first-order
    probe they are Wigner D-function coefficients, in the TE and TM basis of mu = +1 and -1.

    Attributes:
        frequency: (F,) ascending, in Hz.
        values, measured: (F, 2, K) over the flattened positions; a value not measured is zero.
        area: (K,) the solid angle that each position stands for.
        images: (K,) over perfect ground, the position that mirrors each one; else its own index.
    """

    frequency: RealArray
    positions: Positions
    transform: GridTransform | PointTransform
    values: ComplexArray
    measured: BoolArray
    area: RealArray
    images: IntArray

    def forward(self, coefficients: ComplexArray) -> ComplexArray:
        """Any number of rows (B, 2, modes) to their values (B, 2, K) at all the positions."""
        field = self.transform.synthesis(coefficients)
        return np.stack(field, axis=1).reshape(len(coefficients), 2, -1)

    def adjoint(self, values: ComplexArray) -> ComplexArray:
        """The adjoint of `forward`."""
        if self.positions.is_grid:
            values = values.reshape(len(values), 2, len(self.positions.theta), -1)
        return self.transform.adjoint(values[:, 0], values[:, 1])

    @property
    def is_shared(self) -> bool:
        """Whether every frequency has the same values measured."""
        return bool((self.measured == self.measured[0]).all())

    @property
    def is_original(self) -> BoolArray:
        """(K,) which positions were measured, and are not the images of others in a ground."""
        return self.images >= np.arange(len(self.images))

    def only(self, kept: BoolArray) -> "Measurements":
        """The same with fewer values, as for a hold-out."""
        return replace(self, values=self.values * kept, measured=self.measured & kept)
