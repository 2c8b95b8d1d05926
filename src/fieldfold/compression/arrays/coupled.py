"""Coding an array of like elements as coupled local modes."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.arrays.balancing import balanced_code
from fieldfold.compression.arrays.element_amplitudes import ElementAmplitudes, column_products
from fieldfold.compression.arrays.element_fields import WeightedGrid
from fieldfold.compression.arrays.elements import grouped, trusted_positions
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.arrays.mode_learning import ModeLearner
from fieldfold.compression.arrays.prediction import Predictor
from fieldfold.compression.arrays.scratch import Scratch
from fieldfold.model.arrays.coupled_code import MAX_UNKNOWNS, CoupledCode, Elements
from fieldfold.model.arrays.local_modes import LocalModes
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.contents import FrequencyGap
from fieldfold.model.tensor_code import TensorCode
from fieldfold.progress import report
from fieldfold.waves.modes import Modes
from fieldfold.waves.translation import added_degree, radiation_centre

_MOST_FEEDS = 4
"""An element with more ports than this is more likely a cluster of elements that are too close."""
_POSITION_RESOLUTION = 0.2
"""In radians for each unit of tolerance. The rounding then takes under 1% of the squared budget."""
_MAX_MOVES, _MOVE_GAIN, _GOOD_MISFIT = 8, 0.93, 0.7
"""The elements are moved while each move cuts the misfit to this share, until it is good enough."""
_LEARNINGS, _SMALL_MOVE = 2, 2.0
"""The modes are learnt again if the elements moved by so many radians times the tolerance."""
_OFF_CENTRE, _POOR_MISFIT = 0.2, 2.0
"""So they are if the elements lie so many radians off their middles, and predict so poorly."""
_NOISE_SHARE = 0.3
"""The share of the squared budget that is taken for noise when the amplitudes are solved for."""
_TRIAL_FREQUENCIES = 5
_LEAST_CODING = 0.5
"""The amplitudes get this share of the budget even if the modes leave none. The rest of the field
then needs a shared code as well."""
_MAX_AMPLITUDES = 4e7
"""Those at all frequencies are held in memory a few times over, which takes 2 GB for so many."""


def coupled_coder(ports: FittedPorts, scratch: Scratch) -> "CoupledCoder | None":
    """A coder for the ports, if they feed several like elements."""
    if ports.reference_radius is not None or ports.coverage.by_polarisation:
        return None
    k, centres, tolerance = (
        ports.wavenumber[-1],
        ports.centres - ports.origin,
        ports.tolerance.min(),
    )
    given = trusted_positions(ports.given_positions, centres, 2 * np.pi / k)
    are_given = given is not None
    positions, of_port = grouped(
        centres if given is None else given, 2 * np.pi / k, are_exact=are_given
    )
    most_modes = int(min(MAX_UNKNOWNS, _MAX_AMPLITUDES / ports.allowed.size) / len(positions))
    if len(positions) < 2 or np.bincount(of_port).max() > min(_MOST_FEEDS, most_modes):
        return None
    # The grid integrates the product of a port's field and that of the outermost element.
    outer = added_degree(k * np.linalg.norm(positions, axis=1).max() + 1, tolerance) + 3
    degree = max(ports.modes.degree + 1, (ports.modes.degree + outer + 1) // 2)
    grid = WeightedGrid(degree, ports.coverage, ports.medium)
    best: Predictor | None = None
    for _ in range(_LEARNINGS):
        learner = ModeLearner(ports, grid, positions, of_port, most_modes)
        if (learnt := learner.learn(are_placed=are_given or best is not None)) is None:
            break
        found = _placed(ports, grid, *learnt, of_port, scratch)
        if best is None or found.misfit < best.misfit:
            best = found
        positions = found.amplitudes.places.positions
        shift = _centre_of(learnt[0], ports)
        # Modes that were learnt at the wrong places hold waves that only make up for that.
        has_moved = k * (positions - learnt[1]).std(axis=0).max() > _SMALL_MOVE * tolerance
        if not (
            has_moved or (k * np.linalg.norm(shift) > _OFF_CENTRE and found.misfit > _POOR_MISFIT)
        ):
            break
        positions = positions + shift
    if best is None:
        return None
    # Data on part of the sphere may need fewer degrees than the elements radiate elsewhere.
    highest = ports.modes.degree + 1 if grid.is_enclosed else max(outer, ports.modes.degree)
    return CoupledCoder(best, Modes(highest, highest), max(degree, highest))


def _centre_of(local: LocalModes, ports: FittedPorts) -> RealArray:
    """The middle of an element, where its modes need the fewest degrees.

    A port's phase centre lies near the feed, which may be at one end of the element.
    """
    k = np.full(len(local), ports.wavenumber[-1])
    centre = radiation_centre(local.at(ports.frequency[-1]), local.modes, k)
    return centre * [1, 1, not ports.medium.has_ground]


def _placed(
    ports: FittedPorts,
    grid: WeightedGrid,
    local: LocalModes,
    positions: RealArray,
    of_port: IntArray,
    scratch: Scratch,
) -> Predictor:
    """The prediction, with the elements moved for as long as that improves it much."""
    report("placing the elements")
    resolution = _POSITION_RESOLUTION * ports.tolerance.min() / ports.wavenumber[-1]

    def predictor(positions: RealArray) -> Predictor:
        elements = Elements(Layout.of(positions, resolution), of_port)
        return Predictor(ElementAmplitudes(ports, grid, elements, local, scratch))

    best = predictor(positions)
    for _ in range(_MAX_MOVES):
        if best.misfit < _GOOD_MISFIT:
            break
        moved = predictor(best.better_positions())
        if moved.misfit > _MOVE_GAIN * best.misfit:
            break
        best = moved
    return best


class CoupledCoder:
    """Fits the prediction of the amplitudes once, and codes what it leaves for any budget.

    Attributes:
        modes, grid_degree: what the `JointCode` needs to hold the elements' fields.
    """

    def __init__(self, predictor: Predictor, modes: Modes, grid_degree: int) -> None:
        amplitudes = predictor.amplitudes
        self.modes, self.grid_degree, self.elements = modes, grid_degree, amplitudes.elements
        self._amplitudes, self._ports = amplitudes, amplitudes.ports
        self._predictor, ports = predictor, amplitudes.ports
        self._prediction = predictor.code()
        self._ridge = self._learnt_ridge()
        # In units of the first budget, so that single precision is enough at any level.
        self._rest = np.empty((len(ports.frequency), amplitudes.size, len(ports)), np.complex64)
        self._leftover, self._unexplained = np.empty((2, *ports.allowed.shape))
        for row, hertz in enumerate(ports.frequency):
            predicted = self._prediction.predicted(hertz)
            rest, *errors = amplitudes.rest(row, predicted, self._ridge)
            self._rest[row], (self._leftover[row], self._unexplained[row]) = (
                rest / ports.allowed[row],
                errors,
            )

    def _learnt_ridge(self) -> RealArray:
        """(E Q,) the noise over each mode's variance in the rest, where that is the largest.

        One ridge serves all frequencies, so that the rest stays smooth.
        """
        amplitudes, ports, count = self._amplitudes, self._ports, len(self._amplitudes.local)
        rows = np.union1d(
            spread_indices(len(ports.frequency), _TRIAL_FREQUENCIES), self._predictor.hardest
        )
        predicted = [self._prediction.predicted(ports.frequency[row]) for row in rows]
        noise = _NOISE_SHARE / amplitudes.size
        ridge = np.full(amplitudes.size, noise)
        for _ in range(3):
            rests = [
                amplitudes.rest(row, each, ridge)[0] / ports.allowed[row]
                for row, each in zip(rows, predicted, strict=True)
            ]
            squares = abs(np.reshape(rests, (len(rows), -1, count, len(ports)))) ** 2
            variances = np.maximum(squares.mean(axis=(1, 3)).max(axis=0), 3 * noise)
            ridge = np.tile(noise / variances, len(self.elements))
        return ridge

    def code(self, allowed: RealArray) -> tuple[CoupledCode, list[FrequencyGap], bool]:
        """The code for errors (F, N), its gaps, and whether it meets them by itself."""
        prediction, gaps = self._prediction, self._predictor.gaps
        if (self._unexplained <= allowed).all():
            return prediction, gaps, True
        report("coding the modes' amplitudes")
        ports, frequency, elements = self._ports, self._ports.frequency, self.elements
        spare = allowed**2 - self._leftover**2
        coding = np.sqrt(np.maximum(spare, (_LEAST_CODING * allowed) ** 2))

        def table_of(exponents: IntArray) -> ComplexArray:
            table = np.empty((len(frequency), prediction.rank, len(elements) * len(ports)), complex)
            for row, hertz in enumerate(frequency):
                table[row] = elements.table(self._rest[row] * ports.allowed[row], hertz, exponents)
            return table

        def shares_of(code: TensorCode, exponents: IntArray) -> RealArray:
            added = np.empty_like(allowed)
            for row, hertz in enumerate(frequency):
                rest = self._rest[row] * ports.allowed[row]
                error = elements.amplitudes(code(frequency[[row]])[0], hertz, exponents) - rest
                # The ridge leaves the fields' squared misfit with the slope -2 ridge rest.
                slope = self._amplitudes.gram(row) @ error - 2 * self._ridge[:, None] * rest
                added[row] = column_products(error, slope)
            return np.sqrt(np.maximum(added, 0)) / coding

        found = balanced_code(frequency, coding, ports.tolerance, table_of, shares_of)
        code = replace(prediction, exponents=found.exponents, rest=found.code)
        is_met = bool(((found.shares * coding) ** 2 <= spare).all())
        return code, [*gaps, *found.gaps], is_met
