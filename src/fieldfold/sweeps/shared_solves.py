"""A sweep of all ports at once. Every solve gives every port, and the ports share their poles.

The ports' coefficients and the S-parameters are stacked, each at unit level, and one rational
denominator is fitted to all of them. The worst port's jackknife decides where to solve next.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.array_recoding import model_following
from fieldfold.compression.arrays.compress_array import compress_array
from fieldfold.compression.coding_problem import CodingProblem, variants
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, floors
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.joining import joined_arrays
from fieldfold.fields.norms import norms
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.sweeps import jackknife
from fieldfold.sweeps.assessment import Assessment
from fieldfold.sweeps.lattice import Lattice

_CODING_SHARE = 0.8
"""Of the error that the code may have between the solves, this much is allowed at the solves."""
_FLOOR_MARGIN = 1.05
"""Coding needs a little more than the tightest tolerance that a port's fit allows."""
_PROBES_PER_GAP = 4
"""The model is checked against the rational fit at this many frequencies between two solves."""


def assess(
    drafts: list[CodingProblem],
    solves: list[ArraySamples],
    lattice: Lattice,
    jobs: int,
    origin: Vector | None,
) -> Assessment:
    """Assess the solves, oldest first, of which `drafts` has each port's fit."""
    samples = joined_arrays(solves)
    tolerance = max(draft.asked or DEFAULT_TOLERANCE for draft in drafts)
    # About its own centre, a far field has lost the phase that its place in the array gives it.
    centred = [next(variants(draft)) for draft in drafts] if samples.radius is None else drafts
    tables = [draft.fit.coefficients for draft in centred]
    tables += [] if samples.s is None or not samples.s.any(axis=(1, 2)).all() else [samples.s]
    history = [float(solve.frequency[0]) for solve in solves]
    trial = jackknife.best_trial(samples.frequency, tables, lattice, history, jobs, tolerance)
    interpolant = _Interpolant(samples, [draft.origin for draft in centred], trial, lattice)
    build = partial(_model, interpolant, drafts, tolerance, origin)
    return jackknife.assessment_of(trial, samples.frequency, jobs, tolerance, build)


@dataclass(frozen=True, eq=False)
class _Interpolant:
    """The rational fit, applied to the solver's own samples. It is linear in them."""

    solves: ArraySamples
    origins: list[Vector]
    trial: jackknife.Trial
    lattice: Lattice

    def __call__(self, frequency: RealArray) -> ArraySamples:
        """The samples at ascending frequencies. At those of the solves, they are the solves."""
        solved = self.solves.frequency
        mixing = self.trial.mixing(self.lattice.position(solved), self.lattice.position(frequency))
        same = frequency[:, None] == solved
        mixing[same.any(axis=1)] = same[same.any(axis=1)]
        network = self.solves.network
        if network is not None:
            delay = [*self.trial.delays, 0.0][len(self.solves)]
            s = self._mixed(network.s, frequency, mixing, np.full(network.s.shape[1:], delay))
            network = SParameters(frequency, s, network.reference_ohm)
        ports = [partial(self._port, index, frequency, mixing) for index in range(len(self.solves))]
        return replace(self.solves, patterns=ports, network=network)

    def _mixed(
        self, values: ComplexArray, frequency: RealArray, mixing: ComplexArray, delay: RealArray
    ) -> ComplexArray:
        """Values (solves, ...), each with its own `delay` taken out while it is interpolated."""

        def phase(hertz: RealArray) -> ComplexArray:
            return np.exp(-2j * np.pi * np.multiply.outer(hertz, delay))

        return np.tensordot(mixing, values / phase(self.solves.frequency), 1) * phase(frequency)

    def _port(self, index: int, frequency: RealArray, mixing: ComplexArray) -> SphereSamples:
        port = self.solves[index]
        outward = unit_vectors(*port.directions())[0].reshape(*port.e_theta.shape[1:], 3)
        path = (port.radius or 0) - outward @ self.origins[index]
        delay = self.trial.delays[index] + path / SPEED_OF_LIGHT
        pair = [self._mixed(part, frequency, mixing, delay) for part in (port.e_theta, port.e_phi)]
        result = SphereSamples(
            frequency, port.theta, port.phi, pair[0], pair[1], port.radius, frame=port.frame,
            source=port.source, quantity=port.quantity, medium=port.medium,
        )  # fmt: skip
        return replace(result, powers=_powers_between(port, result))


def _powers_between(solved: SphereSamples, wanted: SphereSamples) -> Powers | None:
    """All powers but the incident one follow the field through a resonance."""
    if solved.powers is None:
        return None
    squares = [
        norms((np.nan_to_num(each.e_theta), np.nan_to_num(each.e_phi))) ** 2
        for each in (solved, wanted)
    ]
    watts = {}
    for name, known in solved.powers.known.items():
        before, after = (1, 1) if name == "incident" else squares
        watts[name] = np.interp(wanted.frequency, solved.frequency, known / before) * after
    return Powers(wanted.frequency, **watts)


def _model(
    interpolant: _Interpolant, drafts: list[CodingProblem], tolerance: float, origin: Vector | None
) -> ArrayModel:
    """A model that follows the rational fit, with that fit's own error added to its estimate."""
    solved, trial = interpolant.solves.frequency, interpolant.trial
    floor = _FLOOR_MARGIN * max(floors(draft.fit).max() for draft in drafts)
    coding = min(max(_CODING_SHARE * trial.coding_tolerance(tolerance), floor), tolerance)
    steps = np.arange(1, _PROBES_PER_GAP + 1) / (_PROBES_PER_GAP + 1)
    probes = np.append(solved[:-1, None] + np.diff(solved)[:, None] * steps, trial.resonances)
    model, between = model_following(
        interpolant,
        solved,
        probes,
        partial(compress_array, tolerance=coding, degree=drafts[0].degree, origin=origin),
        coding / _CODING_SHARE,
    )
    estimates = np.hypot(np.maximum(model.estimated_errors, between[:, None]), trial.spread.max())
    return replace(model, tolerance=tolerance, estimated_errors=estimates)
