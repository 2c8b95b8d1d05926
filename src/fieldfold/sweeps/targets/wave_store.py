"""The solves of a target's sweep: for each frequency, the fields of the first so many waves."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.targets.sample_order import joined
from fieldfold.fields.targets.scatter_samples import LINEAR_BASIS, BistaticSamples
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.sweeps.gathering import kept_fields, solve_fields
from fieldfold.sweeps.lattice import PRINTED_DIGITS, Lattice
from fieldfold.sweeps.solvers import Solver
from fieldfold.sweeps.store import SolveStore
from fieldfold.sweeps.targets.incidence_order import MAX_INCIDENCES, incidence_order

Reader = Callable[[Path, float], object]
"""Reads a solver's file. A file that states no frequency gets the one that is given."""

_SAME_WAVE = np.radians(0.02)
"""Incidences are asked for with two decimals, and a solver may round them again."""


class WaveStore:
    """A `SolveStore` for each run of consecutive incidences, in a folder that names them.

    Args:
        solver_for: gives the solver of some incidences (I, 2) in degrees.
        store_of: gives the store of a solver in a folder of `root`.
        takes_one_wave: whether a run solves only one incidence.
    """

    def __init__(
        self,
        root: Path,
        solver_for: Callable[[RealArray], Solver],
        store_of: Callable[[Solver, str], SolveStore],
        read: Reader,
        *,
        jobs: int,
        has_ground: bool,
        takes_one_wave: bool = False,
    ) -> None:
        self._root, self._solver_for, self._read, self._jobs = root, solver_for, read, jobs
        self._store_of = store_of
        self._has_ground, self._takes_one_wave = has_ground, takes_one_wave
        self._runs: dict[float, dict[tuple[int, int], BistaticSamples]] = {}

    def resume(self, lattice: Lattice) -> None:
        """Take up the finished solves that lie in the band."""
        for folder in sorted(self._root.glob("waves-*")):
            if match := re.fullmatch(r"waves-(\d{1,5})-(\d{1,5})", folder.name):
                first, stop = int(match[1]) - 1, int(match[2])
                if 0 <= first < stop <= MAX_INCIDENCES:
                    self._keep(first, stop, kept_fields(*self._store(first, stop), lattice))

    @property
    def frequencies(self) -> list[float]:
        """Those with a finished solve, oldest first."""
        return [hertz for hertz in self._runs if self.count(hertz)]

    def count(self, frequency: float) -> int:
        """How many of the first incidences have been solved at this frequency."""
        count = 0
        for first, stop in sorted(self._runs.get(frequency, {})):
            count = max(count, stop) if first <= count else count
        return count

    def samples(self, frequencies: list[float], count: int) -> list[BistaticSamples]:
        """The first `count` waves at each frequency. Those that are missing are solved now."""
        while missing := [hertz for hertz in frequencies if self.count(hertz) < count]:
            first = min(map(self.count, missing))
            stop = first + 1 if self._takes_one_wave else count
            wanted = [hertz for hertz in missing if self.count(hertz) == first]
            self._keep(first, stop, solve_fields(*self._store(first, stop), self._jobs, wanted))
        runs = (sorted(self._runs[hertz].items(), key=lambda run: run[0]) for hertz in frequencies)
        return [
            joined([samples for (first, _), samples in each if first < count]).at_incidences(
                slice(count)
            )
            for each in runs
        ]

    def _keep(self, first: int, stop: int, solves: list[BistaticSamples]) -> None:
        for samples in solves:
            self._runs.setdefault(float(samples.frequency[0]), {})[first, stop] = samples

    def _store(
        self, first: int, stop: int
    ) -> tuple[SolveStore, Callable[[Path, float], BistaticSamples]]:
        # The order is found in powers of two, so that it is found only a few times.
        incidences = incidence_order(1 << stop.bit_length(), has_ground=self._has_ground)[
            first:stop
        ]
        store = self._store_of(self._solver_for(incidences), f"waves-{first + 1}-{stop}")
        return store, partial(load_waves, self._read, incidences)


def load_waves(
    read: Reader, incidences: RealArray, path: Path, frequency: float
) -> BistaticSamples:
    """The fields in a solver's file, which must hold these `incidences` at `frequency`."""
    samples = read(path, frequency)
    if not isinstance(samples, BistaticSamples):
        raise InputError(
            f"{path}: it holds no bistatic samples. The sweep needs the field that each wave "
            "scatters in all directions, for both polarisations, and not only its echo"
        )
    samples.require_sound()
    nearest = np.argmin(abs(samples.frequency - frequency))
    if not abs(samples.frequency[nearest] - frequency) <= PRINTED_DIGITS * frequency:
        held = format_band(samples.frequency)
        raise InputError(f"{path}: it holds {held}, not {format_frequency(frequency)}")
    theta, phi = np.radians(incidences).T
    frames = unit_vectors(samples.incidence_theta, samples.incidence_phi)
    apart = abs(unit_vectors(theta, phi)[:, :, None] - frames[:, None]).max(axis=(0, 3))
    if (lacking := apart.min(axis=1) > _SAME_WAVE).any():
        wave = incidences[lacking][0]
        raise InputError(f"{path}: it lacks the wave from theta {wave[0]:g} and phi {wave[1]:g}")
    chosen = samples.at_frequencies(np.array([nearest])).at_incidences(apart.argmin(axis=1))
    return replace(
        chosen.in_basis(LINEAR_BASIS),
        frequency=np.array([frequency]), incidence_theta=theta, incidence_phi=phi,
        source="the solver's field",
    )  # fmt: skip
