"""`report`: one HTML page about an antenna."""

from pathlib import Path
from typing import Any

from fieldfold.api.arguments.outputs import check_extension
from fieldfold.api.arguments.sources import file_facts, name_of, open_field, open_for_picking
from fieldfold.api.by_kind import targets
from fieldfold.api.by_kind.array_inputs import drive, one_port
from fieldfold.api.by_kind.array_views import choice_as_facts, page_section
from fieldfold.api.compare import compare
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import ReportOptions
from fieldfold.errors import naming
from fieldfold.files import open_output
from fieldfold.formats.reading import has_ports, is_target
from fieldfold.metrics.antenna_figures import Figures
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.reports.antenna_page import antenna_page, slider_stops


@verb(ReportOptions)
def report(options: ReportOptions) -> Figures | dict[str, Any]:
    """Write an interactive HTML report with the pattern, its cuts and the antenna metrics.

    The page works offline. By default a large pattern is shown at fewer frequencies, and a model
    from `sweep` at 61 that are spread evenly over its band. An array's page starts with controls
    that select a port or steer a beam. The rest of it describes the port or beam that is chosen
    here, or else the first port.

    Returns:
        The `Figures` that the page shows. For a radar target it is a dictionary of cross sections,
        as in `info`, at the one `frequency` of the plots.

    Examples:
        >>> import fieldfold as ff
        >>> metrics = ff.report(ff.datasets.dipole("1GHz"), "dipole.html")
        >>> metrics.directivity_dbi.round(2)
        array([1.76])
    """
    check_extension(options.output, "a report", ".html", ".htm")
    choice = PolarisationChoice.of(options.basis, options.co_polar)
    data, frequency = open_for_picking(options.source, options.frequency, options.reading())
    facts = file_facts(options.source, data, options.format)
    whole, driven, section = data, drive(data, options, options.source), None
    if has_ports(whole):
        driven = driven or one_port(whole, 0)
        with naming(name_of(options.source)):
            data, facts = driven.field, choice_as_facts(facts, driven)
            section = page_section(driven, frequency)
    if "file" in facts:  # a page gets passed on, so it keeps no folders
        facts["file"] = Path(facts["file"]).name
    against = None
    if options.reference is not None:
        reference = options.reference
        if driven is not None and has_ports(reference := open_field(reference)):
            reference = driven.of(reference).field
        against = Path(name_of(options.reference)).name, compare(data, reference)
    title = options.title or facts.get("file") or facts.get("source") or getattr(data, "source", "")
    figures: Figures | dict[str, Any]
    with naming(name_of(options.source)):
        if is_target(data):
            text, figures = targets.reported(data, frequency, title, facts, against, options)
        else:
            stops = slider_stops(data, frequency, is_picked=options.frequency is not None)
            text, figures = antenna_page(
                title or "Antenna", facts, data, stops, choice, against, section
            )
    if options.output is not None:
        with open_output(options.output, overwrite=options.overwrite) as stream:
            stream.write(text.encode("utf-8"))
    return figures
