"""`figures` and `info`: an antenna's figures over frequency, and what a file holds."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.arguments.outputs import write_output
from fieldfold.api.arguments.sources import file_facts, name_of, open_for_picking
from fieldfold.api.by_kind import array_inputs, targets
from fieldfold.api.by_kind.array_inputs import drive, require_choice
from fieldfold.api.by_kind.array_views import array_figures, choice_as_facts
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import FiguresOptions, InfoOptions
from fieldfold.errors import InputError, naming
from fieldfold.fields.point_samples import PointSamples
from fieldfold.formats.reading import has_ports, is_field, is_target, refuse_target
from fieldfold.metrics.antenna_figures import Figures, cautions_of
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.over_frequency import check_patterns, measure_patterns, quick_figures
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.parameters import option


@verb(FiguresOptions)
def figures(options: FiguresOptions) -> Figures:
    """Compute antenna metrics, such as the directivity, gain and half-power beamwidth.

    The others are efficiency, side lobe level, front-to-back ratio, axial ratio, cross-polar level
    and phase centre.

    Returns:
        `Figures`, in which each metric is an array (F,) over frequency. A metric that the data does
        not define is NaN, and `reasons` says why. A level that lies within the data's error is only
        a bound, and `bounds` says whether it is an upper or a lower one.

    Raises:
        InputError: if the data does not give a far field. Use `propagate` first for a planar scan.

    Warns:
        AccuracyWarning: if the data is coarse or noisy.
        CoverageWarning: if the peak may lie outside the data, or a near field is truncated.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> metrics = ff.figures(ff.datasets.dipole("1GHz"))
        >>> metrics.directivity_dbi.round(2), metrics.realised_gain_dbi.round(2)
        (array([1.76]), array([-1.25]))
        >>> np.degrees(metrics.beamwidth_e).round(1)
        array([90.])
    """
    choice = PolarisationChoice.of(options.basis, options.co_polar)
    data, frequency = open_for_picking(options.source, options.frequency, options.reading())
    refuse_target(data, name_of(options.source))
    require_choice(data := array_inputs.chosen(data, options, options.source), options.source)
    with naming(name_of(options.source)):
        check_patterns(data, np.size(data.frequency if frequency is None else frequency))
        chosen = at_frequencies(data, frequency)
        rows = [row for _, row in measure_patterns(chosen, choice)]
    for caution in cautions_of(rows):
        caution.warn()
    result = Figures.of(chosen.frequency, rows)
    write_output(result.as_dict(), options)
    return result


@verb(InfoOptions)
def info(options: InfoOptions) -> dict[str, Any]:
    """Describe a file or an object, and compute the antenna's metrics.

    Returns:
        A dictionary of plain values, as `fieldfold info --json` prints it. The keys end in their
        units, and what a file does not state is None.

        For an antenna, `kind` is "sphere", "plane", "points", "expansion", "model" or
        "level_model". `figures` holds `Figures.as_dict`, with the `index` of each frequency in the
        data. If there are no metrics, `figures` is None and `no_figures` says why.

        An array adds `port` with the names, and `array` with the coupling. A port or a beam of an
        array adds `beam`, and the other values then describe that port or beam.

        For a radar target, `kind` is "monostatic", "bistatic" or "scatter_model", and `rcs` holds
        the peak and mean radar cross sections. For other results, `kind` is "plan", "currents",
        "echo_width", "surface_currents" or "basis", and there are no metrics.

    Examples:
        >>> import fieldfold as ff
        >>> facts = ff.info(ff.datasets.dipole("1GHz"))
        >>> facts["kind"], facts["positions"], facts["frequency_hz"]
        ('sphere', 684, [1000000000.0])
        >>> round(facts["figures"]["directivity_dbi"][0], 2)
        1.76
    """
    source, count = options.source, options.figures
    choice = PolarisationChoice.of(options.basis, options.co_polar)
    reading = options.reading() | {"takes_points": True, "takes_results": True}
    data, frequency = open_for_picking(source, options.frequency, reading)
    facts = file_facts(source, data, options.format)
    if not is_field(data):
        for name in options.given():
            if name not in ("source", "output", "overwrite", "format", "figures"):
                raise InputError(
                    f"{name_of(source)}: it holds no field, so leave out {option(name)}"
                )
        write_output(facts, options)
        return facts
    if isinstance(data, PointSamples) and count not in (0, "none"):
        facts |= {
            "figures": None,
            "no_figures": "recover a model of the scan, and ask for its figures",
        }
        count = 0
    if is_target(data):
        targets.refuse_antenna_options(options)
        if count not in (0, "none"):
            with naming(name_of(source)):
                facts["rcs"] = targets.cross_sections(data, frequency, count, options.basis)
        write_output(facts, options)
        return facts
    if (driven := drive(data, options, source)) is not None:
        with naming(name_of(source)):
            facts = choice_as_facts(facts, driven)
    if has_ports(data) and count not in (0, "none"):
        _add_array_figures(facts, data, driven, frequency, options)
    data = data if driven is None else driven.field
    if count not in (0, "none") and not has_ports(data):
        with naming(name_of(source)):
            if frequency is not None and not isinstance(count, int):
                check_patterns(data, np.size(frequency))
            chosen = data if frequency is None else at_frequencies(data, frequency)
        if isinstance(count, str) or (count is None and frequency is not None):
            count = len(chosen.frequency)
        try:
            facts |= {"figures": quick_figures(chosen, choice, count), "no_figures": None}
        except InputError as error:
            facts |= {"figures": None, "no_figures": str(error).removeprefix("the input: ")}
        if facts["figures"] and frequency is not None and not np.isnan(data.frequency).any():
            places = {hertz: index for index, hertz in enumerate(data.frequency.tolist())}
            facts["figures"]["index"] = list(map(places.get, facts["figures"]["frequency_hz"]))
    write_output(facts, options)
    return facts


def _add_array_figures(
    facts: dict[str, Any],
    array: Array,
    driven: DrivenArray | None,
    frequency: ArrayLike | None,
    options: InfoOptions,
) -> None:
    with naming(name_of(options.source)):
        if frequency is not None:
            at_frequencies(array[0], frequency)  # refuses one that the data lack
    reason = f"they are those of one port or beam; give {array_inputs.choices()}"
    try:
        found = array_figures(array, driven, frequency, options.figures)
    except InputError as error:
        found, reason = {}, str(error).removeprefix("the input: ")
    if driven is None:
        facts |= {"array": found or None, "figures": None, "no_figures": reason}
    else:
        facts["beam"] |= found
