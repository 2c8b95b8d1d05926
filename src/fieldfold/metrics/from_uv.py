"""Patterns from a list of directions that is a full grid in u and v, as reflectors' beams are."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.canonical import distinct
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import from_ludwig3, to_ludwig3
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.radiation import Pattern

_SAME = 1e-8
_FEWEST = 6


@dataclass(frozen=True, eq=False)
class UvGrid:
    """The axes of the grid, and the `order` that sorts the samples into it with v fastest."""

    u: RealArray
    v: RealArray
    order: IntArray

    @classmethod
    def of(cls, samples: SphereSamples) -> "UvGrid | None":
        """The grid, if the samples are a far field with phase that fills one."""
        if samples.is_grid or samples.radius is not None or samples.defect:
            return None
        x, y, z = unit_vectors(samples.theta, samples.phi)[0].T
        (u, rows), (v, columns) = distinct(x, _SAME), distinct(y, _SAME)
        places = rows * len(v) + columns
        if min(len(u), len(v)) < _FEWEST or not len(np.unique(places)) == len(x) == u.size * v.size:
            return None
        # Towards the horizon a field is not smooth in u and v.
        if z.min() < 0.1 or np.isnan(samples.e_theta + samples.e_phi).any():
            return None
        return cls(u, v, np.argsort(places))

    def pattern(self, samples: SphereSamples, index: int) -> Pattern:
        """The pattern at one of the frequencies of the samples that fill this grid."""
        pair = to_ludwig3(samples.e_theta[index], samples.e_phi[index], samples.phi)
        step = float(min(np.diff(self.u).min(), np.diff(self.v).min())) / 2
        widest = float(samples.theta.max())
        return UvPattern(
            frequency=float(samples.frequency[index]),
            steps=(step, min(math.radians(3), step / math.sin(widest))),
            coverage=Coverage(((widest, math.pi + 1),)),
            grid=self,
            samples=np.stack(pair, -1)[self.order].reshape(len(self.u), len(self.v), 2),
        )


@dataclass(kw_only=True, eq=False)
class UvPattern(Pattern):
    """Splines through Ludwig-3 `samples` (U, V, 2)."""

    grid: UvGrid
    samples: ComplexArray

    def __post_init__(self) -> None:
        from fieldfold.metrics.splines import patch_roughness, patch_spline

        patch = self.grid.u, self.grid.v, self.samples
        self._spline = patch_spline(*patch)
        power = max(float(np.mean(abs(self.samples) ** 2)), 1e-300)
        self.error = math.sqrt(patch_roughness(*patch) / power)

    def _values(self, theta: RealArray, phi: RealArray, is_grid: bool) -> ComplexArray:
        theta, phi = np.broadcast_arrays(theta[:, None] if is_grid else theta, phi)
        points = unit_vectors(theta, phi)[0][..., :2]
        low, high = ([self.grid.u[end], self.grid.v[end]] for end in (0, -1))
        inside = (abs(points - np.clip(points, low, high)) < _SAME).all(axis=-1)
        values = np.full(points.shape, complex(math.nan, math.nan))
        values[inside] = self._spline(points[inside]).view(complex)
        return np.array(from_ludwig3(values[..., 0], values[..., 1], phi))
