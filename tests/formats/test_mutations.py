"""Damaged files give data or our own error: no other exception, and no warning but ours."""

import gzip
import io
import os
import warnings
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from formats import vendor_text as text
from formats.closed_form import dipole_grid
from fuzzing.mutations import mutated
from hypothesis import given, settings
from hypothesis import strategies as st
from lossy_dipoles import FIRST

from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.formats import FORMATS, read, write
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes

EXAMPLES = int(os.environ.get("FIELDFOLD_MUTATIONS", "40"))
CARD = "DATA CARD No: 1 {} {} {} {} {} {} {} {} {} {} {}\n"
NEC = (
    "NUMERICAL ELECTROMAGNETICS CODE\n"
    + CARD.format("FR", 0, 1, 0, 0, 300, 10, 0, 0, 0, 0)
    + CARD.format("NE", 1, 1, 2, 1, 2, 0, 90, 0, 90, 0)
    + "FREQUENCY : 3.0000E+02 MHz\n------ ANTENNA ENVIRONMENT ------\nFREE SPACE\n"
    + "------ NEAR ELECTRIC FIELDS ------\nVOLTS/M\n2 0 0 1 0 1 0 1 0\n0 2 0 1 0 1 0 1 0\n"
    + CARD.format("RP", 0, 2, 1, 1000, 0, 0, 90, 0, 10, 0)
    + "------ RADIATION PATTERNS ------\nEXP(-JKR)/R: 0.1 AT PHASE: -2.4\nVOLTS/M\n"
    + "0 0 1 1 1 0 0 LINEAR 1 0 1 0\n90 0 1 1 1 0 0 1 0 1 0\n"
    + CARD.format("EN", *[0] * 10)
)
NEC_PORTS = (
    "NUMERICAL ELECTROMAGNETICS CODE\n------ STRUCTURE SPECIFICATION ------\nSEGMENTATION DATA\n"
    + "".join(f"{n} {n} 0 0 0.1 90 0 0.002 0 {n} 0 {n}\n" for n in (1, 2))
    + "".join(CARD.format("LD", 4, n, 1, 1, 50, 0, 0, 0, 0, 0) for n in (1, 2))
    + "".join(
        CARD.format("EX", 0, n, 1, 0, 1, 0, 0, 0, 0, 0)
        + CARD.format("RP", 0, 1, 1, 1000, 90, 0, 0, 0, 0, 0)
        + "FREQUENCY : 3.0000E+02 MHz\n------ ANTENNA INPUT PARAMETERS ------\n"
        + f"{n} {n} 1 0 0.005 0 200 0 0.005 0 1\n------ CURRENTS AND LOCATION ------\n"
        + "".join(f"{m} {m} 0 0 0 0.1 0.005 0 0.005 0\n" for m in (1, 2))
        + "------ RADIATION PATTERNS ------\nVOLTS/M\n90 0 1 1 1 0 0 1 0 1 0\n"
        for n in (1, 2)
    )
    + CARD.format("EN", *[0] * 10)
)
NEAR_CUT = "Radius: 2 m, Frequency = 1 GHz\n0 0.1 3 0 2 1 3\n" + "1 2 3 4 5 6\n" * 3
AZIMUTH = text.cst_text(text.X, text.Y[:, None], [1j, 1], ("Left", "Right"), ("Elev.", "Azim."))
VENDOR_FILES = Path(__file__).parent / "vendors" / "files"
FURTHER = {
    "nec": NEC,
    "planar-cut": NEAR_CUT,
    "spherical-cut": NEAR_CUT,
    "grd uv": text.grd_head(1, 2, 1, [0, 0.5], [0, 0.5], 1) + "1 1\n1 2 3 4\n" * 2,
    "grd plane": text.grd_head(2, 3, 3, [0, 1], [0, 1]) + "1 2 3 4 5 6\n" * 4,
    "cst-text azimuth": AZIMUTH,
    "trx far": text.trx_far(),
    "satimo-text matrix": text.satimo_text(matrix=True),
    "mat plain": text.mat(compressed=False),
    "csv plane": "Freq;x [mm];y [mm];z [m];Ex dB;Ex deg\nGHz;;;;;\n1;0;0;1;2,5;3\n1;1;0;1;2;3\n",
    "csv circular": "theta,phi,r [m],RH re,RH im,LH re,LH im\n0,0,1,1,0,0,0\n0,90,1,1,0,0,0\n",
    "nec ports": NEC_PORTS,
    "cut ports": "".join(f"Port {n}, 1 GHz\n0 90 2 0 1 1 2\n" + "1 2 3 4\n" * 2 for n in (1, 2)),
    "ffd-set": "Source Name File Name X Y Z\nleft a 0.1 0 0\nright b 0 0.2 0\n",
    "rcs-table": "frequency_hz,theta_deg,phi_deg,s_tt_re,s_tt_im\n1e9,90,0,1,2\n1e9,90,5,3,4\n",
    "uan": gzip.decompress((VENDOR_FILES / "dipole.uan.gz").read_bytes()),
    "msi": gzip.decompress((VENDOR_FILES / "panel.msi.gz").read_bytes()),
    "ffs gzip": gzip.compress(text.ffs().encode(), mtime=0),
}
WRITTEN = {"npz": "npz", "netcdf": "nc", "sph": "sph"}
WHOLE = {"qdant": "qdant", "beamfits": "beamfits", "mat neutral": "mat"}
NAMES = [
    *text.ON_SPHERE,
    *text.ON_PLANE,
    *FURTHER,
    *WRITTEN,
    *WHOLE,
    "mwa",
    "openems",
    "npz ports",
    "xlsx",
]
LISTED_FILES = dict.fromkeys(("a.ffd", "b.ffd"), text.ffd().encode())


@pytest.fixture(autouse=True)
def listed_files(save):
    """The files that the list of element patterns names."""
    for name, content in LISTED_FILES.items():
        save(content, name)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    return make_originals(tmp_path_factory.mktemp("originals"))


def make_originals(folder):
    """A sound file of each kind, under a name that starts with its format's."""
    files = {name: make() for name, make in (text.ON_SPHERE | text.ON_PLANE).items()} | FURTHER
    expansion = Expansion([1e9, 2e9], np.ones((2, 2, 8), complex), Modes(2, 2))
    for name, extension in WRITTEN.items():
        write(
            expansion if name == "sph" else dipole_grid([0, 90], [0, 90]), folder / f"a.{extension}"
        )
        files[name] = (folder / f"a.{extension}").read_bytes()
    for name, extension in WHOLE.items():
        samples = FIRST.samples(2e9, np.radians([[0, 90, 180], [0, 120, 240]]))
        write(samples, folder / f"a.{extension}")
        files[name] = (folder / f"a.{extension}").read_bytes()
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file["modes"] = [[1, 2] * 3, [-1, -1, 0, 0, 1, 1], [1] * 6]
        file["X1_1000000000"] = file["Y1_1000000000"] = np.ones((2, 6))
    files["mwa"] = stream.getvalue()
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for name, values in (("theta", [0, 1, 2]), ("phi", [0, 2]), ("r", [1])):
            file[f"Mesh/{name}"] = np.float32(values)
        for name, part in product(("E_theta", "E_phi"), ("real", "imag")):
            file[f"nf2ff/{name}/FD/f0_{part}"] = np.ones((2, 3))
        file["nf2ff"].attrs.update(Frequency=[1e9], Prad=[1.0])
    files["openems"] = stream.getvalue()
    write(ArraySamples([dipole_grid([0, 90], [0, 90])] * 2), folder / "ports.npz")
    files["npz ports"] = (folder / "ports.npz").read_bytes()
    book = openpyxl.Workbook()
    book.active.append(text.table().splitlines()[0].split(","))
    book.active.append([1e9, 10, 20, 1, 2, "3,5", 4])
    book.save(stream := io.BytesIO())
    files["xlsx"] = stream.getvalue()
    return {name: file.encode() if isinstance(file, str) else file for name, file in files.items()}


def test_every_reader_has_a_sound_original(originals, load):
    assert {name.split()[0] for name in NAMES} == set(FORMATS) - {"fold"}
    for name in NAMES:
        options = {} if name.startswith("csv") else {"length_unit": "m"}
        with warnings.catch_warnings():
            if name in ("openems", "msi", "uan", "rcs-table"):  # these say what they lack
                warnings.simplefilter("ignore", FieldfoldWarning)
            assert load(originals[name], format=name.split()[0], **options).source == "input.dat"


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=EXAMPLES)
@given(random=st.randoms(use_true_random=True), changes=st.integers(1, 3), detect=st.booleans())
def test_damage_gives_data_or_our_error(name, originals, save, random, changes, detect):
    content = originals[name]
    for _ in range(changes):
        content = mutated(content, random)
    path = save(content)
    with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
        try:
            data = read(path, format=None if detect else name.split()[0])
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            return
    data = data[-1] if isinstance(data, ArraySamples) else data
    arrays = [getattr(data, key) for key in ("coefficients", "scattering") if hasattr(data, key)]
    arrays = arrays or data.components.values()
    assert not any(np.isinf(values).any() for values in arrays)
