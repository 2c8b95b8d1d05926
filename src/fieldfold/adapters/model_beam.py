"""The class behind `pyuvdata_beam`. It has its own module, since it needs pyuvdata to exist."""

import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyuvdata.analytic_beam import AnalyticBeam

from fieldfold.adapters.antenna import Antenna
from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.waves.sampler import Sampler

_KEPT_BYTES = 256 << 20
"""Samplers are kept up to this size, since a simulation asks for each frequency again and again."""
_LOCK = threading.Lock()


@dataclass(kw_only=True, eq=False)
class ModelBeam(AnalyticBeam):  # type: ignore[misc]
    """A fieldfold model whose squared field is its gain."""

    antenna: Antenna
    _kept: dict[bytes, list[Sampler]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    basis_vector_type = "az_za"

    def validate(self) -> None:
        """Prepare one frequency, so that a mistake shows now and not within a simulation."""
        self._samplers(self.antenna.ports[0].frequency[:1])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    def _samplers(self, frequency: RealArray) -> list[Sampler]:
        if (samplers := self._kept.get(key := frequency.tobytes())) is not None:
            return samplers
        samplers = list(map(self.antenna.sampler, self.antenna.waves(frequency)))
        with _LOCK:
            size = sum(each.nbytes for kept in self._kept.values() for each in kept)
            if size > _KEPT_BYTES:
                self._kept.popitem()
            self._kept[key] = samplers
        return samplers

    def _efield_eval(
        self, *, az_grid: RealArray, za_grid: RealArray, f_grid: RealArray
    ) -> ComplexArray:
        """(azimuth or zenith angle, feed, F, K), from grids (F, K) whose rows repeat the angles."""
        values = np.empty((2, len(self.antenna.ports), *f_grid.shape), complex)
        if f_grid.size:
            for feed, sampler in enumerate(self._samplers(f_grid[:, 0].astype(float))):
                values[1, feed], values[0, feed] = sampler(za_grid[0], az_grid[0])
        return values
