"""The options `power` and `gain`, which `evaluate` and `convert` share."""

from pathlib import Path
from typing import Any

import numpy as np

from fieldfold import progress
from fieldfold.api.arguments.outputs import write_output
from fieldfold.api.arguments.sources import is_path
from fieldfold.api.options.viewing import ConvertOptions, Scaling
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.meaning import Kind
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import input_powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import open_output
from fieldfold.formats import detect_format
from fieldfold.formats.catalogue import FORMATS, format_named
from fieldfold.formats.native.gain_files import axis_arrays, gain_arrays, write_gains
from fieldfold.formats.native.schema import write_npz
from fieldfold.formats.powers.reference import warn_of_other_reference
from fieldfold.formats.reading import has_ports
from fieldfold.metrics.gains import at_power, reference_powers
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion


def check_scaling(options: Scaling, target: str | None) -> None:
    """Refuse, before any work, what the `target` format cannot take."""
    if getattr(options, "rcs", False) and (options.gain or options.power is not None):
        raise InputError(f"{option('rcs')} takes neither {option('gain')} nor {option('power')}")
    if options.gain and target not in ("npz", "csv"):
        raise InputError(f"{option('gain')} needs an output that ends in .npz or .csv")
    if options.gain and options.power is not None:
        raise InputError(f"a gain does not depend on the power; leave out {option('power')}")
    if options.power == "format" and not (target and FORMATS[target].reference_power):
        raise InputError(
            f"only .ffd and TICRA's formats assume a power; give one, like {option('power', '1W')}"
        )


def warn_of_lost_gain(data: Any, options: ConvertOptions, target: str | None) -> None:
    """Warn of a conversion after which the gain is unknown, or is silently another one."""
    if target is None or options.output is None or options.gain or has_ports(data):
        return
    if options.power is not None:
        return
    source = options.source[0] if isinstance(options.source, list | tuple) else options.source
    # A file of gains, like a .uan, states no power, and yet implies one.
    has_powers = getattr(data, "powers", None) is not None or (
        isinstance(data, SphereSamples | Expansion) and input_powers(data) is not None
    )
    if not has_powers:
        if FORMATS[target].reference_power and is_path(source) and Path(source).is_file():
            name = format_named(options.format) if options.format else detect_format(source)
            warn_of_other_reference(FORMATS[name], FORMATS[target], options.output)
    elif target in ("csv", "efe"):
        warn(
            OutputWarning,
            f"{options.output}: this format has no place for the powers, so the gain cannot be "
            f"read from it; write .npz, or give {option('gain')}",
        )


def write_scaled(data: Any, options: Scaling, target: str | None, source: Any = None) -> Any:
    """Scale and write `data` as `options` ask, and return it.

    Args:
        source: the model or coefficients that `data` was evaluated from, if any.
    """
    if options.power is None and not options.gain:
        write_output(data, options)
        return data
    name = option("gain" if options.gain else "power")
    if isinstance(data, ArraySamples) and options.gain:
        _write_port_gains(data, options, source)
        return data
    if isinstance(data, ArraySamples):
        data = data.map_ports(lambda port: at_power(port, _watts(options, target), None))
        write_output(data, options)
        return data
    if not isinstance(data, SphereSamples | Expansion):
        raise InputError(
            f"{name} is for one port's samples on a sphere or its coefficients, and not for a "
            "planar scan or a .fold output; leave it out"
        )
    if data.quantity.kind is Kind.SCATTERING_AMPLITUDE:
        raise InputError(f"a radar cross section has no input power; leave out {name}")
    if options.gain and getattr(data, "radius", None) is not None:
        raise InputError(f"{name} is for the far field, and this field is at a finite radius")
    whole = None if source is None else at_frequencies(source, data.frequency)
    if options.power is not None:
        data = at_power(data, _watts(options, target), whole)  # type: ignore[type-var]
    if options.gain:
        assert options.output is not None
        assert isinstance(data, SphereSamples)
        progress.report("writing")
        powers = reference_powers(whole or data)
        write_gains(data, powers, options.output, overwrite=options.overwrite)
    else:
        write_output(data, options)
    return data


def _write_port_gains(samples: ArraySamples, options: Scaling, source: Any) -> None:
    if samples.radius is not None or Path(options.output or "").suffix.lower() != ".npz":
        raise InputError(f"{option('gain')} of all ports is for their far field, written as .npz")
    hertz = samples.frequency
    wholes = (
        samples if source is None else (each.expansion(hertz) for each in source.ports_at(hertz))
    )
    each = [
        gain_arrays(port, reference_powers(whole))
        for port, whole in zip(samples, wholes, strict=True)
    ]
    known = [name for name in each[0] if all(name in levels for levels in each)]
    levels = {name: np.array([one[name] for one in each]) for name in known}
    assert options.output is not None
    with open_output(options.output, overwrite=options.overwrite) as stream:
        write_npz(stream, axis_arrays(samples.first) | {"port": np.array(samples.port)} | levels)


def _watts(options: Scaling, target: str | None) -> float:
    power = FORMATS[target or ""].reference_power if options.power == "format" else options.power
    assert power is not None
    return float(power)
