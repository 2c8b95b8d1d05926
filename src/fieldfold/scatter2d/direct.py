"""The fast direct solver, which checks itself against rows of the true matrix.

It is recursive skeletonisation with proxy points: P. G. Martinsson and V. Rokhlin, "A fast direct
solver for boundary integral equations in two dimensions", Journal of Computational Physics 205(1),
2005.
"""

import math

import numpy as np

from fieldfold.arrays import IntArray
from fieldfold.memory import require_memory
from fieldfold.numerics.skeleton import SkeletonFactors
from fieldfold.numerics.threads import serial_blas, thread_count
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.scatter2d.boundary_mesh import as_pairs
from fieldfold.scatter2d.equation import Equation, Matrix, radiate

_ATTEMPTS = ((np.complex64, 1e-4), (np.complex128, 2e-7))
"""The precision and the tolerance of compression. The second serves near a sharp resonance."""
_TARGET_ERROR = 5e-4
"""An estimated error above this calls for the next attempt."""
_CHECKED_ROWS = 96
"""With `_PROBES` trial waves, these give a stable residual at a small share of the cost."""
_PROBES = 8
_SPARE_HARMONICS: dict[type, int] = {np.complex64: 18, np.complex128: 34}
"""The ring resolves a box's excess bandwidth and this many more, for its evanescent waves."""


class DirectSolver:
    """Solves by recursive skeletonisation, in single precision where that is enough.

    Attributes:
        residual: of trial solutions on rows of the true matrix, relative to the right-hand side.
        error: the relative error that this residual is expected to cause.
    """

    name = "direct"
    batch = 512

    def __init__(self, equation: Equation) -> None:
        self.equation = equation
        for dtype, tolerance in _ATTEMPTS:
            report(f"compressing a matrix of {len(equation):,} unknowns")
            self.dtype: type = dtype
            self._factors = SkeletonFactors(
                as_pairs(equation.points), self._block, self._surroundings, tolerance,
                self._require_memory,
            )  # fmt: skip
            with serial_blas():
                self.residual, self.error = self._check()
            if self.error <= _TARGET_ERROR:
                break

    def solve(self, rhs: Matrix, *, transposed: bool = False) -> Matrix:
        """The solution of Z u = rhs, or of the transposed system."""
        return self._factors.solve(rhs, transposed=transposed)

    def _require_memory(self, size: int) -> None:
        require_memory(
            1.5 * np.dtype(self.dtype).itemsize * size**2,
            f"the direct solver's last block, of {size:,} unknowns,",
            f"give {option('method', 'fmm')}, with few points or few angles",
        )

    def _block(self, rows: IntArray, columns: IntArray) -> Matrix:
        fill = self.equation.large_block if thread_count() > 1 else self.equation.block
        return fill(rows, columns, self.dtype)

    def _surroundings(self, box: IntArray, active: IntArray) -> Matrix:
        """A box's interactions with its neighbours, and with a ring that stands for the rest."""
        equation = self.equation
        points, scales = equation.points[box], equation.scales[box]
        pairs = as_pairs(points)
        centre = complex(*(pairs.min(axis=0) + pairs.max(axis=0)) / 2)
        radius = abs(points - centre).max()
        reach = equation.near.reach
        ring = max(min(1.1 * radius + 2 * np.pi, 1.6 * radius), radius + reach[box].max())
        distance = abs(equation.points[active] - centre)
        is_near = distance <= np.maximum(ring, radius + reach[active])
        is_near[np.searchsorted(active, box)] = False
        near = active[is_near]

        count = 2 * math.ceil(radius + 5 * radius ** (1 / 3) + _SPARE_HARMONICS[self.dtype])
        proxies = centre + ring * np.exp(2j * np.pi * np.arange(count) / count)
        weights = np.full(count, math.sqrt(2 * np.pi * ring / count))
        electric, magnetic = equation.mix
        sent = np.empty((count, len(box)), self.dtype)
        received = np.empty((len(box), count), self.dtype)
        # The outside responds to the field's gradient too, which is the stronger near a small box.
        strength = electric + magnetic * (1 + 1 / ring)
        radiate(proxies, strength * weights, np.zeros(count, complex), points, scales, sent)
        radiate(
            points, electric * scales, magnetic * scales * equation.normals[box], proxies, weights,
            received,
        )  # fmt: skip
        inward, outward = self._block(box, near), self._block(near, box)
        return np.concatenate([sent, received.T, outward, inward.T])

    def _check(self) -> tuple[float, float]:
        """The residual for waves from all round, and that times the inverse's gain on noise."""
        equation, random = self.equation, np.random.default_rng(0)
        waves = equation.incident(random.uniform(0, 2 * np.pi, _PROBES), dtype=self.dtype)
        # Compression errs in waves that travel, so the noise is such waves in random phases.
        patches = (equation.wavenumber * equation.mesh.stations / np.pi).astype(int)
        phases = np.exp(2j * np.pi * random.random((patches[-1] + 1, _PROBES)))
        noise = waves * phases[patches].astype(self.dtype)
        solution = self.solve(np.hstack([waves, noise]))
        rows = np.unique(np.linspace(0, len(equation) - 1, _CHECKED_ROWS).astype(np.int64))
        misfit = self._block(rows, equation.indices) @ solution[:, :_PROBES] - waves[rows]
        residual = float(np.linalg.norm(misfit) / np.linalg.norm(waves[rows]))
        gain = np.linalg.norm(solution[:, _PROBES:]) / np.linalg.norm(solution[:, :_PROBES])
        return residual, residual * max(1.0, float(gain))
