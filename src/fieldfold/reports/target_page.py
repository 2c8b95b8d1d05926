"""The report of a radar target: its cross sections, four plots, and what the source holds."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fieldfold import plots
from fieldfold.errors import InputError
from fieldfold.fields.units import format_frequency
from fieldfold.metrics.comparison import Comparison
from fieldfold.metrics.targets.target_images import Target
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.plots.canvas import figure_of
from fieldfold.plots.target_views import entry_label
from fieldfold.reports.page import as_text, asset, filled_page
from fieldfold.reports.wording import rows_of

_DPI = 110
"""A plot is then about as wide as its card on a fine screen, and takes about 60 kB."""
_TEXTS = {
    "angle": (
        "Cross section over angle",
        "In each name, the first letter is the polarisation that is received, and the second is "
        "the one that is sent.",
    ),
    "waterfall": ("Angle against frequency", "The strongest polarisation, along the same cut."),
    "range": (
        "Range profile",
        "A point scatterer peaks at its own cross section. Echoes beyond the target are ringing "
        "or multiple bounces.",
    ),
    "isar": ("ISAR image", "Back-projected with Hann windows in frequency and in angle."),
    "error": ("Error over frequency", "The relative L2 error of the whole matrix."),
}


def target_page(
    title: str,
    facts: dict[str, Any],
    rcs: dict[str, Any],
    target: Target,
    frequency: float | None,
    basis: str | None,
    against: tuple[str, Comparison] | None,
) -> str:
    """The HTML. `rcs` is at the one `frequency`; `against` is as for an antenna."""
    rows, comparison = rows_of(facts), None if against is None else against[1]
    if against is not None:
        rows.append(("compared", f"{against[1].error_db:.1f} dB at worst, against {against[0]}"))
    drawings: dict[str, Callable[[], Axes]] = {
        "angle": partial(plots.rcs_over_angle, target, frequency=frequency, basis=basis),
        "waterfall": partial(plots.rcs_waterfall, target, basis=basis),
        "range": partial(plots.range_profile, target, basis=basis),
        "isar": partial(plots.isar, target, basis=basis),
    }
    if isinstance(target, ScatterModel):
        drawings["error"] = partial(plots.model_error, target, comparison=comparison)
    elif comparison is not None:
        drawings["error"] = partial(plots.error, comparison)
    cards, remarks = [], []
    for name, draw in drawings.items():
        heading, hint = _TEXTS[name]
        try:
            cards.append(_card(heading, hint, draw()))
        except InputError as error:
            remarks.append(f"{heading} is not shown: {str(error).removeprefix('the input: ')}.")
    slots = {"tiles": _tiles(rcs), "cards": "".join(cards)}
    heading = "The model, its error and where it holds"
    return filled_page(
        "target.html", title, heading if isinstance(target, ScatterModel) else "The data", rows,
        remarks, slots, style=asset("page.css") + asset("target.css"),
    )  # fmt: skip


def _card(heading: str, hint: str, ax: Axes) -> str:
    figure_of(ax).savefig(
        stream := io.BytesIO(), format="png", dpi=_DPI, metadata={"Software": None}
    )
    source = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    image = f'<img src="{source}" alt="{as_text(f"{heading}: {ax.get_title()}")}">'
    return f'<section class="card"><h2>{heading}</h2>{image}<p class="hint">{hint}</p></section>'


def _tiles(rcs: dict[str, Any]) -> str:
    tiles = []
    if rcs["frequency_hz"]:
        tiles.append(("Frequency", format_frequency(rcs["frequency_hz"][0], digits=6), ""))
    for name, entry in rcs.items():
        if name != "frequency_hz" and entry["peak_dbsm"][0] is not None:
            peak, mean = np.round([entry["peak_dbsm"][0], entry["mean_dbsm"][0]], 1) + 0.0
            tiles.append((f"Peak, {entry_label(name)}", f"{peak:.1f}", f"dBsm, mean {mean:.1f}"))
    return "".join(
        f"<div><dt>{label}</dt><dd>{value}<small>{unit}</small></dd></div>"
        for label, value, unit in tiles
    )
