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
from fieldfold.model.arrays.beam_code import BeamCode
from fieldfold.model.arrays.layout import Layout
from fieldfold.model.arrays.separate_code import PortCode, SeparateCode
from fieldfold.model.contents import Provenance, merged_gaps
from fieldfold.model.field_model import FieldModel

_GIVEN_RESOLUTION, _FOUND_RESOLUTION = 1e-5, 0.01
"""In radians of phase at the highest frequency: how finely the ports' positions are kept."""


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


def separate_candidate(ports: FittedPorts, rival: Candidate | None) -> Candidate | None:
    """A code for each port. It is given up as soon as it is larger than the `rival`."""
    models: list[FieldModel] = []
    codes, by_solid_angle, size = [], [], 0
    for model, errors in ports.run("coding", code_port, lambda index: ports.settings):
        assert not isinstance(model.code, BeamCode)
        codes.append(PortCode(model.code, model.origin, model.reference_radius))
        size += len(codes[-1].encoded)
        if rival is not None and size > len(rival.model.code.encoded):
            return None
        models.append(model)
        by_solid_angle.append(errors)
    misfits = np.array([model.errors for model in models])
    estimates = np.array([model.estimated_errors for model in models])
    radius = max(model.minimum_radius for model in models)
    code = SeparateCode(tuple(codes), stated_tolerance(ports.settings.asked, float(misfits.max())))
    array = with_errors(unverified_array(ports, code), ports, misfits, estimates, radius)
    gaps = merged_gaps([gap for model in models for gap in model.gaps])
    return Candidate(replace(array, gaps=gaps), np.array(by_solid_angle))
