"""Tables in text: samples in long form, a cross section, or another result."""

from typing import Any, BinaryIO, cast

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.samples import require_frequency
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.formats.interface import AT_POINTS, SAMPLES, SCATTERING, Format, Request, Samples
from fieldfold.formats.native import neutral, point_layout
from fieldfold.formats.native.cross_sections import LEVEL_NAMES, as_far_field
from fieldfold.formats.native.result_schemas import schema_in
from fieldfold.formats.native.schema import join_complex_parts, write_csv
from fieldfold.formats.tables import delimited
from fieldfold.formats.targets.neutral_scattering import write_table
from fieldfold.formats.text.cursor import Text


def read(text: Text, request: Request) -> Any:
    """Read the result that the first line's titles show, or else a table of samples."""
    titles = [] if request.columns else next(delimited.title_splits(text.peek() or ""))[1]
    names = {title.removesuffix("_re").removesuffix("_im") for title in titles}
    if schema := schema_in(names, ".csv"):
        columns = join_complex_parts(delimited.read_columns(text, request))
        return schema.read(columns, request.name, is_table=True)
    if LEVEL_NAMES["e_theta"] in names:
        request.columns = {f"{name}_db": title for name, title in LEVEL_NAMES.items()}
        return as_far_field(cast("Samples", delimited.read_samples(text, request)))
    return delimited.read_samples(text, request)


def write(samples: Samples | ScatterSamples | PointSamples, stream: BinaryIO) -> None:
    """Write the neutral layout in long form, with every digit."""
    if isinstance(samples, ScatterSamples):
        return write_table(samples, stream)
    if isinstance(samples, PointSamples):
        return point_layout.write_table(samples, stream)
    arrays = neutral.to_arrays(samples) | neutral.error_bars(samples)
    if len(samples.frequency) > 1:
        require_frequency(samples.frequency, samples.source)
    elif np.isnan(samples.frequency[0]):
        del arrays["frequency_hz"]
    if len(np.unique(samples.frequency)) < len(samples.frequency):
        raise InputError("a table cannot hold two patterns at one frequency; write .npz instead")
    write_csv(stream, arrays, neutral.layout_of(samples))


_KEEPS = ("e_r", "H", "error_bars", "levels")
FORMAT = Format(
    "csv",
    read,
    lambda head: True,
    write,
    (*SAMPLES, AT_POINTS, SCATTERING),
    _KEEPS,
    aliases=("tsv", "table"),
)
