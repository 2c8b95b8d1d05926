"""pyuvdata's beams, .beamfits, which pyuvdata itself reads and writes here.

Its azimuth and zenith angle are phi and theta, with x to the east and y to the north. Its first
vector axis is the azimuth's.
"""

import io
import json
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fieldfold.errors import InputError
from fieldfold.extras import import_extra
from fieldfold.fields.meaning import Caveat, Medium
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.interface import ON_SPHERE, PORTS, Format, Request
from fieldfold.formats.simulators.root_gain import RootGains
from fieldfold.formats.source import Source, library_errors
from fieldfold.formats.vendors.even_grids import is_even
from fieldfold.parameters import option
from fieldfold.version import __version__

FEED_ANGLES = {"x": np.pi / 2, "y": 0.0}
"""The label of the first and the second port, and its position angle from the north."""
_KEYWORD = "FIELDFLD"
_SAME_HERTZ = 1e-3
"""pyuvdata's own tolerance on the spacing of frequencies."""


def _beam_class() -> Any:
    return import_extra("pyuvdata", "pyuvdata", "a .beamfits file").UVBeam


def write(data: SphereSamples | ArraySamples, stream: BinaryIO) -> None:
    """Write an E-field beam in root gain, with a feed for each of one or two ports."""
    if isinstance(data, ArraySamples) and len(data) > len(FEED_ANGLES):
        raise InputError(
            f"a beam has one or two feeds, and these are {len(data)} ports; choose one with "
            f"{option('port')}, or put {{port}} in the output's name"
        )
    beam_class, gains = _beam_class(), RootGains.of(data)
    order = np.argsort(gains.frequency)
    frequency = gains.frequency[order]
    if not is_even(frequency, _SAME_HERTZ) or (np.diff(frequency) == 0).any():
        raise InputError(
            "this format needs equal steps in frequency; evaluate a model at such frequencies, "
            f"like {option('frequency', '100MHz:200MHz:11')}"
        )
    columns = len(gains.phi) - bool(np.ptp(gains.phi) > 360 - 1e-6)
    feeds = dict(list(FEED_ANGLES.items())[: len(gains.values)])
    beam = beam_class.new(
        telescope_name="fieldfold", model_name="fieldfold", model_version=__version__,
        data_normalization="physical", mount_type="fixed", freq_array=frequency,
        feed_array=list(feeds), feed_angle=list(feeds.values()),
        axis1_array=np.radians(gains.phi[:columns]), axis2_array=np.radians(gains.theta),
        data_array=np.moveaxis(gains.values[:, order, :, :columns, ::-1], -1, 0),
    )  # fmt: skip
    beam.extra_keywords = {_KEYWORD: json.dumps(gains.description)}
    with tempfile.TemporaryDirectory() as folder:
        beam.write_beamfits(path := str(Path(folder, "beam.fits")))
        with Path(path).open("rb") as written:
            shutil.copyfileobj(written, stream)


def read(source: Source, request: Request) -> SphereSamples | ArraySamples:
    """Read an E-field beam on a grid of azimuths and zenith angles, with a port for each feed."""
    beam = _beam_class()()
    # Astropy may keep the file mapped, and Windows cannot delete it then.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder, "beam.fits")).write_bytes(content := source.head(source.size))
        with library_errors(".beamfits file"), warnings.catch_warnings(action="ignore"):
            # Given only a path, Astropy leaves a damaged file open.
            import_extra("astropy.io.fits", "pyuvdata").open(
                io.BytesIO(content), lazy_load_hdus=False
            )
            beam.read_beamfits(str(path))
            stored = beam.extra_keywords.get(_KEYWORD)
            description = None if stored is None else json.loads(stored)
    if beam.beam_type != "efield":
        raise InputError("it is a power beam, which has no phase; export the E-field beam")
    if beam.pixel_coordinate_system != "az_za":
        raise InputError(
            f"its pixels are {beam.pixel_coordinate_system}; interpolate it to az_za with pyuvdata"
        )
    values = np.einsum(
        "vnftp,vctp,f->nftpc", beam.data_array, beam.basis_vector_array, beam.bandpass_array
    )
    gains = RootGains(
        np.asarray(beam.freq_array, float), np.degrees(beam.axis2_array),
        np.degrees(beam.axis1_array), values[..., 1::-1], None, Medium.FREE_SPACE,
        tuple(map(str, beam.feed_array)) if beam.Nfeeds > 1 else (),
    )  # fmt: skip
    if description is None:
        # Other programs write volts, root gains and effective lengths alike as "physical".
        request.state(Caveat.UNCALIBRATED)
        return gains.samples(request)
    return gains.described(description).samples(request)


def recognises(source: Source) -> bool:
    """A FITS header that states a beam's normalisation."""
    head = source.head(2 * 2880)
    return head.startswith(b"SIMPLE  =") and bool(re.search(rb"NORMSTD *=", head))


FORMAT = Format("beamfits", read, recognises, write, (ON_SPHERE, PORTS), is_binary=True)
