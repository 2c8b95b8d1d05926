"""The joint codes of an array, each tightened until its decoded bytes meet every port's budget."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.arrays.candidates import Candidate, unverified_array, with_errors
from fieldfold.compression.arrays.coupled import CoupledCoder
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.arrays.port_jobs import measure_port
from fieldfold.compression.arrays.shared_basis_coder import shared_code
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.joint_code import JointCode
from fieldfold.model.arrays.port_waves import PortWaves
from fieldfold.model.arrays.shared_code import SharedCode
from fieldfold.model.contents import FrequencyGap, merged_gaps
from fieldfold.model.field_model import FieldModel
from fieldfold.model.thresholded import ThresholdedCode
from fieldfold.numerics.threads import blocks
from fieldfold.progress import report
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.modes import Modes
from fieldfold.waves.translation import added_degree

_GROUP_VALUES = 2**22
"""Ports share a code in groups of about so many coefficients, which bounds the memory."""
_MAX_ATTEMPTS = 5
_MARGIN = 0.015
"""After a miss the budget is lowered by this much more than it needs; twice as much each time."""
_BUDGET_CHANGE = 0.4, 1.05
"""The limits on one adjustment. A budget may hardly rise, as the next errors fall differently."""


def joint_candidate(ports: FittedPorts, coupled: CoupledCoder | None) -> Candidate | None:
    """Shared bases, or `coupled` local modes and any shared bases that they need. None if it fails.

    The coders weight all directions alike, and the samples do not. So the budgets are adjusted by
    what each attempt shows at the samples.
    """
    goals = [
        ports.table(lambda port: port.budget.by_samples),
        ports.table(lambda port: port.budget.by_solid_angle),
        ports.table(lambda port: port.budget.coding),
    ]
    residuals = [
        ports.table(lambda port: port.fit.residual),
        ports.table(lambda port: port.fit.area_residual),
    ]
    floors, limits = np.array([*residuals, 0 * ports.allowed]) ** 2, np.array(goals) ** 2
    allowed = ports.allowed
    for attempt in range(_MAX_ATTEMPTS):
        code, gaps = _joint_code(ports, coupled, allowed)
        centres = (
            None
            if coupled is None
            else coupled.elements.layout.metres[coupled.elements.of_port] + ports.origin
        )
        model = replace(unverified_array(ports, code, centres), gaps=merged_gaps(gaps))
        measured, radius = _measured(ArrayModel.from_bytes(model.to_bytes()), ports)
        if (measured**2 <= limits).all():
            # The samples also show what a move of the origin has cost, as for one port.
            coding = np.maximum(measured[2] ** 2, measured[1] ** 2 - floors[1])
            estimates = _estimates(ports, coding, code)
            return Candidate(
                with_errors(model, ports, measured[0].T, estimates.T, radius), measured[1].T
            )
        room = ((limits - floors) / np.maximum(measured**2 - floors, 1e-300)).min(axis=0)
        wanted = measured[2] * ports.levels * np.sqrt(room) * (1 - _MARGIN * 2**attempt)
        allowed = allowed * np.clip(wanted / allowed, *_BUDGET_CHANGE)
    return None


def _estimates(ports: FittedPorts, coding: RealArray, code: JointCode) -> RealArray:
    """The errors (F, N) against the true field, from the squared ones against the fit.

    The two add up as for one port. But a few local modes hold little of a fit's noise, so their
    distance from the fit is largely that noise again, which must not be counted twice.
    """
    squared = ports.table(lambda port: port.fit.error) ** 2
    if code.coupled is None:
        return np.sqrt(squared + coding)
    is_noise = [not (port.fit.is_coarse or port.fit.is_truncated) for port in ports.fits]
    return np.sqrt(np.where(is_noise, np.maximum(squared, coding), squared + coding))


def _joint_code(
    ports: FittedPorts, coupled: CoupledCoder | None, allowed: RealArray
) -> tuple[JointCode, list[FrequencyGap]]:
    frequency, origin, radius = ports.frequency, ports.origin, ports.reference_radius
    whole: tuple[tuple[int, SharedCode | None], ...] = ((len(ports), None),)
    code = JointCode(frequency, ports.modes, ports.modes.degree, origin, radius, None, whole)
    gaps: list[FrequencyGap] = []
    if coupled is not None:
        part, found, is_enough = coupled.code(allowed)
        code = replace(code, modes=coupled.modes, grid_degree=coupled.grid_degree, coupled=part)
        gaps += found
        if is_enough:
            return code, gaps
    coded, groups = PortWaves(code).of_each_port(frequency), []
    centres = [ports.centres - origin, ports.given_positions] if radius is None else []
    size = max(2, _GROUP_VALUES // (2 * code.modes.count * len(frequency)))
    for some in blocks(len(ports), size):
        report(f"coding ports {some.start + 1} to {some.stop} of {len(ports)} in shared bases")
        each = [
            ports.modes.resize(ports.of_port(index), code.modes)
            for index in range(len(ports))[some]
        ]
        waves = np.stack([port - next(coded) for port in each], axis=1)
        del each
        shared = None
        if (np.linalg.norm(waves, axis=(2, 3)) > allowed[:, some]).any():
            points = [centre[some] for centre in centres if centre is not None]
            shared, more = shared_code(
                frequency,
                ports.wavenumber,
                waves,
                code.modes,
                allowed[:, some],
                ports.tolerance,
                points,
            )
            gaps += more
        groups.append((some.stop - some.start, shared))
    degrees = [_grid_degree(shared, code.modes, ports) for _, shared in groups if shared]
    return replace(code, groups=tuple(groups), grid_degree=max([code.grid_degree, *degrees])), gaps


def _grid_degree(shared: SharedCode, modes: Modes, ports: FittedPorts) -> int:
    """Just fine enough that what lies above `modes` after the move does not alias into them."""
    reach = ports.wavenumber[-1] * float(np.linalg.norm(shared.centres.metres, axis=1).max())
    extra = added_degree(reach, float(ports.tolerance.min())) if reach else 0
    return (shared.modes.degree + extra + modes.degree + 1) // 2


def _measured(model: ArrayModel, ports: FittedPorts) -> tuple[RealArray, float]:
    """The relative errors (3, F, N) of a model, and the sources' radius.

    They are against the samples, against those by solid angle, and against the fit.
    """
    errors, modes = np.empty((3, *ports.allowed.shape)), model.code.modes
    decoded: Iterator[FieldModel] = iter(model)

    def tabulated(index: int) -> FieldModel:
        """The port with its decoded coefficients, which a worker can use without the array."""
        port = next(decoded)
        waves = port.code.coefficients(model.frequency)
        difference = waves - ports.modes.resize(ports.of_port(index), modes)
        errors[2, :, index] = np.sqrt(covered_power(difference, modes, model.coverage))
        return replace(port, code=_table_code(model.frequency, waves, modes))

    radii = []
    for index, (found, radius) in enumerate(ports.run("measuring", measure_port, tabulated)):
        errors[:2, :, index] = found
        radii.append(radius)
    errors[2] /= ports.levels
    return errors, max(radii)


def _table_code(frequency: RealArray, waves: ComplexArray, modes: Modes) -> ThresholdedCode:
    count, rows = len(frequency), waves.reshape(len(frequency), -1)
    weights, kept = np.ones(count, complex), np.ones(rows.shape[1], bool)
    return ThresholdedCode(modes, frequency, count, np.arange(count), weights, kept, rows)
