"""From a code of all ports to an array's model with its errors."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.arrays.port_jobs import code_port
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE
from fieldfold.compression.verification import stated_tolerance
from fieldfold.model.arrays.array_code import ArrayCode
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.arrays.separate_code import PortCode, SeparateCode
from fieldfold.model.contents import FrequencyGap, Provenance, merged_gaps
from fieldfold.model.field_model import FieldModel

_GIVEN_RESOLUTION, _FOUND_RESOLUTION = 1e-5, 0.01
"""In radians of phase at the highest frequency: how finely the ports' positions are kept."""
_GAP_RATIO = 2.0
"""A joint code may have gaps so many times as wide, since the test for them is a rough one."""
_FIRST_PORTS = 2
_TABLE_BYTES = 500
"""The errors of a joint code vary more, so their tables may take about this much more."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model without S-parameters, and its errors (N, F) against the input by solid angle."""

    model: ArrayModel
    by_solid_angle: RealArray


def unverified_array(
    ports: FittedPorts, code: ArrayCode, centres: RealArray | None = None
) -> ArrayModel:
    """A model good for measuring against the input. `centres` may be better than the ports' own."""
    samples, tolerance = ports.samples, ports.settings.asked or DEFAULT_TOLERANCE
    k, given = ports.wavenumber[-1], samples.port_position
    if given is None:
        layout = Layout.of(ports.centres if centres is None else centres, _FOUND_RESOLUTION / k)
    else:
        layout = Layout.of(given, _GIVEN_RESOLUTION / k)
    values = 2 * len(ports) * samples.first.e_theta.size
    source = samples.source or samples.first.source
    errors = np.full(ports.levels.T.shape, tolerance)
    return ArrayModel(
        code, samples.port, tolerance, ports.radius or 1.0,
        Provenance(ports.settings.method, source, values, ports.radius), errors, errors,
        ports.levels.T, layout, given is not None, coverage=ports.coverage, frame=samples.frame,
        port_powers=ports.powers if any(ports.powers) else (), quantity=ports.quantity,
        medium=ports.medium,
    )  # fmt: skip


def with_errors(
    model: ArrayModel, ports: FittedPorts, misfits: RealArray, estimates: RealArray, radius: float
) -> ArrayModel:
    """The model with its errors (N, F) against the input and the truth, and the sources' radius."""
    return replace(
        model,
        tolerance=stated_tolerance(ports.settings.asked, float(misfits.max())),
        errors=misfits,
        estimated_errors=np.maximum(estimates, 1e-16),
        minimum_radius=radius,
    )


class SeparatePorts:
    """A code for each port, as `compress` makes it. Only as many are made as a question needs."""

    def __init__(self, ports: FittedPorts) -> None:
        self._ports = ports
        self._results = ports.run("coding", code_port, lambda index: ports.settings)
        self._models: list[FieldModel] = []
        self._codes: list[PortCode] = []
        self._by_solid_angle: list[RealArray] = []
        self._size = 0

    def _add_port(self) -> bool:
        if (result := next(self._results, None)) is None:
            return False
        model, errors = result
        self._models.append(model)
        self._codes.append(PortCode(model.code, model.origin, model.reference_radius))
        self._by_solid_angle.append(errors)
        self._size += len(self._codes[-1].encoded)
        return True

    @property
    def _gaps(self) -> tuple[FrequencyGap, ...]:
        return merged_gaps([gap for model in self._models for gap in model.gaps])

    def _is_as_sure(self, rival: Candidate) -> bool:
        return _width(rival.model.gaps) <= _GAP_RATIO * _width(self._gaps)

    def is_beaten_by(self, rival: Candidate, factor: float | None = None) -> bool:
        """Whether a joint code is smaller, and its frequency gaps are not much wider.

        With a `factor`, whether it is so many times smaller, as far as the first ports tell.
        """
        size = len(rival.model.code.encoded)
        if factor is not None:
            while len(self._models) < _FIRST_PORTS and self._add_port():
                pass
            is_smaller = factor * size * len(self._models) < self._size * len(self._ports)
            return is_smaller and self._is_as_sure(rival)
        while self._size <= size + _TABLE_BYTES or not self._is_as_sure(rival):
            if not self._add_port():
                return rival.model.nbytes < self.candidate().model.nbytes and self._is_as_sure(
                    rival
                )
        return True

    def candidate(self) -> Candidate:
        """The model of all the ports."""
        while self._add_port():
            pass
        ports, models = self._ports, self._models
        misfits = np.array([model.errors for model in models])
        estimates = np.array([model.estimated_errors for model in models])
        radius = max(model.minimum_radius for model in models)
        tolerance = stated_tolerance(ports.settings.asked, float(misfits.max()))
        array = unverified_array(ports, SeparateCode(tuple(self._codes), tolerance))
        array = replace(with_errors(array, ports, misfits, estimates, radius), gaps=self._gaps)
        return Candidate(array, np.array(self._by_solid_angle))


def _width(gaps: tuple[FrequencyGap, ...]) -> float:
    return sum(gap.high - gap.low for gap in gaps)
