"""The main job for an array: the samples of all ports to one small model of verified error."""

import warnings
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from itertools import starmap

from fieldfold.compression.arrays.candidates import Candidate, SeparatePorts
from fieldfold.compression.arrays.coupled import coupled_coder
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.arrays.joint import joint_candidate
from fieldfold.compression.arrays.network import coded_network
from fieldfold.compression.arrays.port_jobs import Runner, Settings
from fieldfold.compression.arrays.scratch import Scratch
from fieldfold.compression.compress import check_method
from fieldfold.compression.model_warnings import warn_of_limitations
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE
from fieldfold.compression.verification import Verified, stated_tolerance
from fieldfold.errors import FieldfoldWarning, FrequencyGapWarning, warn
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import Vector
from fieldfold.fields.units import parse_tolerance
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.joint_code import TIGHTEST_TOLERANCE
from fieldfold.numerics.threads import serial_blas
from fieldfold.progress import report

_CLEAR_WIN = 6.0
"""Shared bases seldom cut the bytes of a coupled array to a quarter. So they are not tried if the
coupled modes have cut them by this factor."""


def compress_array(
    samples: ArraySamples,
    tolerance: float | str | None = None,
    *,
    method: str = "default",
    degree: int | None = None,
    origin: Vector | None = None,
    runner: Runner = starmap,
) -> ArrayModel:
    """A model of all ports, in whichever code is the smallest.

    The tolerance holds for every port, as `compress` states it for one. The ports are read and
    transformed one at a time, by `runner`, so the samples may be larger than memory.

    Raises:
        AccuracyError: if noise or coarse sampling puts `tolerance` out of reach for some port.
    """
    check_method(method)
    asked = None if tolerance is None else parse_tolerance(tolerance)
    with serial_blas(), closing(Scratch()) as scratch:
        ports = FittedPorts(samples, Settings(asked, method, degree, origin), runner, scratch)
        best = _best_candidate(ports)
        model = best.model
        if samples.network is not None:
            report("coding the S-parameters")
            limit = asked or DEFAULT_TOLERANCE
            network = coded_network(samples.network, model.frequency, model.layout, limit)
            model = replace(model, network=network)
        model = ArrayModel.from_bytes(model.to_bytes())
        _warn_of_worst_ports(best, ports)
    return model


def _best_candidate(ports: FittedPorts) -> Candidate:
    """The smallest code, unless it is less sure between the frequencies than separate ones are."""
    joint: list[Candidate | None] = []
    separate = SeparatePorts(ports)
    may_join = len(ports) > 1 and ports.settings.method != "loewner"
    if may_join and ports.tolerance.min() >= TIGHTEST_TOLERANCE:
        with closing(Scratch()) as scratch:
            if (coder := coupled_coder(ports, scratch)) is not None:
                joint.append(joint_candidate(ports, coder))
            del coder
        if not (joint and joint[0] and separate.is_beaten_by(joint[0], _CLEAR_WIN)):
            joint.append(joint_candidate(ports, None))
    found = sorted(filter(None, joint), key=lambda each: each.model.nbytes)
    return next(filter(separate.is_beaten_by, found), None) or separate.candidate()


def _warn_of_worst_ports(result: Candidate, ports: FittedPorts) -> None:
    """Give the warnings of one-port models, for the port that is worst in each respect."""
    model, holes = result.model, ports.table(lambda port: port.fit.error_in_holes).T
    tables = model.errors, result.by_solid_angle, model.estimated_errors, holes
    notices: dict[tuple[type[FieldfoldWarning], str], list[str]] = defaultdict(list)
    worst = list(dict.fromkeys(int(table.max(axis=1).argmax()) for table in tables if table.any()))
    for index in worst:
        problem, port = ports.settings.problem(ports.inputs(index)), model[index]
        port = replace(port, tolerance=stated_tolerance(ports.settings.asked, port.error))
        with warnings.catch_warnings(record=True, action="always") as caught:
            warn_of_limitations(Verified(port, problem, *(each[index] for each in tables[:2])))
        for each in caught:
            if issubclass(each.category, FieldfoldWarning):
                notices[each.category, str(each.message)].append(model.port[index])
    for (category, message), names in notices.items():
        is_general = category is FrequencyGapWarning or len(names) == min(
            len(ports), max(len(worst), 2)
        )
        warn(category, message if is_general else f"port {names[0]}, among the worst: {message}")
