"""What the verbs share for arrays: opening one, and choosing a port or a beam from it."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.arguments.sources import is_path, name_of, open_field, open_parts
from fieldfold.api.options.shared import ArrayReading, BeamChoice, Writing
from fieldfold.arrays import RealArray, spread_indices
from fieldfold.compression.array_recoding import preview_model
from fieldfold.errors import InputError, naming
from fieldfold.fields.joining import joined_arrays
from fieldfold.fields.ports.array_samples import ArraySamples, list_ports, port_index
from fieldfold.fields.samples import require_frequency
from fieldfold.formats import output_format
from fieldfold.formats.ports import hfss_set
from fieldfold.formats.ports.port_files import PLACEHOLDER, one_port_only, write_port_files
from fieldfold.formats.ports.touchstone import is_touchstone
from fieldfold.formats.ports.weights_file import read_weights
from fieldfold.formats.reading import has_ports
from fieldfold.formats.writing import holds_ports
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.steering_check import warn_of_missed_steering
from fieldfold.model.arrays.weights import checked_excitation, steering_delays
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.model.field_model import frequencies_in_band
from fieldfold.parameters import option

Settings = TypeVar("Settings", bound=Writing)

_POSITION_FREQUENCIES = 3
"""The ports of samples are located at this many frequencies, if they come without positions."""


def open_inputs(sources: Any, options: ArrayReading, *, takes_points: bool = False) -> list[Any]:
    """The parts of one antenna's data, or all the ports of an array as one part."""
    reading = options.reading()
    if options.ports or isinstance(sources, Mapping):
        return [open_field(sources, **reading | {"ports": True})]
    touchstone = {"touchstone": reading.pop("touchstone")} if "touchstone" in reading else {}
    parts = open_parts(sources, opener=partial(open_field, takes_points=takes_points), **reading)
    if len(parts) > 1 and any(map(has_ports, parts)):
        if not all(isinstance(part, ArraySamples) for part in parts):
            raise InputError("only samples with the same ports can be the parts of one array")
        parts = [joined_arrays(parts)]
    if touchstone and not has_ports(parts[0]):
        raise InputError(f"{option('touchstone')} is for an array; add {option('ports', True)}")
    return [open_field(parts[0], **touchstone)] if touchstone else parts


def drive(data: Any, choice: BeamChoice, source: object) -> DrivenArray | None:
    """The port or the beam that `choice` asks for; None if it asks for none."""
    if not choice.picks_from_array:
        return None
    if not has_ports(data):
        given = next(
            key for key in ("port", "weights", "steer") if getattr(choice, key) is not None
        )
        raise InputError(f"{name_of(source)}: it holds no array, so leave out {option(given)}")
    weights: Any = np.ones(len(data)) if choice.weights is None else choice.weights
    if is_path(weights):
        weights = read_weights(weights, data.port)
    direction: Any = choice.steer
    with naming(name_of(source)):
        if choice.port is not None:
            return one_port(data, port_index(data.port, choice.port))
        array: Any = data if direction is None else with_positions(data)
        delays = direction and steering_delays(array.port_position, array.medium, *direction)
        excitation = checked_excitation(data.port, weights, delays)
        if direction is not None:
            warn_of_missed_steering(array, excitation.weights, direction)
        return DrivenArray(array, excitation, None, direction)


def one_port(array: Array, index: int) -> DrivenArray:
    """The array with only the port at `index` driven."""
    return DrivenArray(array, checked_excitation(array.port, {index: 1}, None), index)


def chosen(data: Any, choice: BeamChoice, source: object) -> Any:
    """The field of the port or the beam that `choice` asks for; `data` if it asks for none."""
    if (driven := drive(data, choice, source)) is None:
        return data
    with naming(name_of(source)):
        return driven.field


def chosen_pair(data: Any, reference: Any, options: Any) -> tuple[Any, Any]:
    """Two fields to set side by side: of each that is an array, the port or beam that is chosen.

    Two arrays are driven alike, so a beam that is steered has the same weights in both.
    """
    if (
        has_ports(data)
        and has_ports(reference)
        and (driven := drive(data, options, options.source))
    ):
        return driven.field, driven.of(reference).field
    if has_ports(reference):
        reference = chosen(reference, options, options.reference)
    else:
        data = chosen(data, options, options.source)
    require_choice(data, options.source)
    require_choice(reference, options.reference)
    return data, reference


def choices() -> str:
    """The options that choose a port or a beam, for a message."""
    return f"{option('port')}, {option('weights')} or {option('steer')}"


def require_choice(data: Any, source: object) -> None:
    """Refuse an array, for a job that takes one field."""
    if has_ports(data):
        raise InputError(
            f"{name_of(source)}: it holds {len(data)} ports ({list_ports(data.port)}), and this "
            f"takes one field; choose it with {choices()}"
        )


def with_positions(array: Array) -> Array:
    """The array itself; or, for samples without positions, those with their phase centres."""
    if isinstance(array, ArrayModel) or array.port_position is not None:
        return array
    model = as_model(array, frequencies_for(array, None, _POSITION_FREQUENCIES))
    return replace(array, port_position=model.port_position, is_position_given=False)


def frequencies_for(array: Array, frequency: ArrayLike | None, most: int | None) -> RealArray:
    """At most `most` of the frequencies that are asked for, or else of those that it has."""
    if isinstance(array, ArrayModel):
        held = array.frequency
        hertz = held if frequency is None else frequencies_in_band(frequency, held)
    else:
        require_frequency(array.frequency, array.source)
        hertz = np.unique(at_frequencies(array.first, frequency).frequency)
    if most is not None and most < len(hertz):
        hertz = hertz[[len(hertz) // 2] if most == 1 else spread_indices(len(hertz), most)]
    return hertz


def as_model(array: Array, frequency: RealArray) -> ArrayModel:
    """The model itself, or a quick one of the samples at some of their frequencies."""
    if isinstance(array, ArrayModel):
        return array
    return preview_model(array, abs(frequency[:, None] - array.frequency).argmin(axis=1))


def target_of(options: Writing) -> str | None:
    """The format of the output's fields, where it may also be one that only arrays have."""
    if (output := options.output) is None:
        return None
    if is_touchstone(output):
        return "npz"  # only the S-parameters of those samples are written
    return "ffd" if Path(output).suffix.lower() == hfss_set.SUFFIX else output_format(output)


def check_array_output(data: Any, options: Writing) -> None:
    """Refuse, before any work, an output that is only for an array, or cannot hold this one."""
    if options.output is None:
        return
    if not has_ports(data):
        output_format(options.output)
        if wants_port_files(options):
            raise InputError(f"{options.output}: there is one field, so leave out {PLACEHOLDER}")
    elif not (wants_port_files(options) or holds_ports(options.output)):
        raise one_port_only(options.output, len(data))


def wants_port_files(options: Writing) -> bool:
    """Whether the output stands for a file for each port."""
    return options.output is not None and PLACEHOLDER in Path(options.output).name


def for_each_port(array: Array, options: Settings, run: Callable[[Any, Settings], Any]) -> Any:
    """Run a verb on each port, with that port's file as its output.

    Returns:
        The results by name; or as `ArraySamples` that are computed again when they are used, if
        they are samples, since the ports need not fit in memory together.
    """

    def to(output: Path | None) -> Settings:
        vars(changed := copy(options))["output"] = output
        return changed

    results: list[Any] = []

    def write(port: Any, path: Path) -> None:
        result = run(port, to(path))
        results.append(None if results and hasattr(result, "e_theta") else result)

    assert options.output is not None
    write_port_files(array, options.output, write, overwrite=options.overwrite)
    if not hasattr(results[0], "e_theta"):
        return dict(zip(array.port, results, strict=True))
    again = [partial(_run_on, run, array, index, to(None)) for index in range(1, len(array))]
    return ArraySamples([results[0], *again], array.port)


def _run_on(
    run: Callable[[Any, Settings], Any], array: Array, index: int, options: Settings
) -> Any:
    return run(array[index], options)
