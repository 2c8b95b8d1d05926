"""Options, encodings, damage and limits, which all formats share."""

import gzip
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from formats import vendor_text
from formats.closed_form import dipole_grid, dipole_misfit

from fieldfold.compression.compress import compress
from fieldfold.errors import InputError
from fieldfold.formats import limits, read, write
from fieldfold.formats.text import cursor as text

TEXTS = {name: make() for name, make in vendor_text.ON_SPHERE.items() if name != "mat"}


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
def test_resavings_give_the_same_numbers(name, load, monkeypatch):
    original = load(TEXTS[name])
    plain = "".join(f"{line}\n" for line in TEXTS[name].splitlines() if line)
    # Tiny blocks put their edges within every kind of line ending and character.
    monkeypatch.setattr(text, "_BLOCK_BYTES", 257)
    for content in (
        plain.encode("utf-8-sig"),
        plain.replace("\n", "\r\n").encode("utf-16"),
        plain.encode("utf-16-be"),
        plain.replace("\n", "\r"),
        plain.replace("\n", " \n\n"),
        plain.rstrip(),
        plain + "\x1a",
        gzip.compress(plain.encode()),
    ):
        np.testing.assert_array_equal(load(content).e_phi, original.e_phi)


@pytest.mark.parametrize("name", ["cut", "grd", "ffs", "ffd", "ffe", "cst-text"])
def test_vendor_numbers_may_be_fortran_or_have_decimal_commas(name, load):
    for content in (TEXTS[name].replace("E+0", "D+0"), re.sub(r"(?<=\d)\.", ",", TEXTS[name])):
        assert dipole_misfit(load(content)) < 1e-9


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r\r\n"])
def test_a_bad_row_is_named_by_its_line(name, ending, load, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 257)
    lines = [line for line in TEXTS[name].splitlines() if line]
    lines[-3] += "x"
    with pytest.raises(InputError, match=rf"input\.dat, line {len(lines) - 2}: "):
        load(ending.join([*lines, ""]))


@pytest.mark.parametrize(
    "name", ["cut", "grd", "ffs", "ffd", "ffe", "efe", "trx", "satimo-text", "nsi"]
)
def test_a_missing_or_extra_row_is_refused(name, load):
    lines = TEXTS[name].splitlines(keepends=True)
    with pytest.raises(InputError):
        load("".join(lines[:-1]))
    with pytest.raises(InputError):
        load("".join([*lines, lines[-1].replace("1", "2")]))


@pytest.mark.parametrize("lost", range(2, 17))
def test_a_copy_that_stops_within_its_last_number_is_refused(lost, load):
    with pytest.raises(InputError, match="cut short within its last number"):
        load(TEXTS["ffd"][:-lost])


def test_given_values_must_agree_with_the_file(load):
    assert load(TEXTS["efe"], frequency=1.000001e9, radius=0.5).frequency.tolist() == [1e9]
    assert load(TEXTS["ffs"], radius=np.inf).radius is None
    for name, options, message in (
        ("ffs", {"frequency": 1.1e9}, "1.1 GHz where the file states 1 GHz"),
        ("ffs", {"frequency": [1e9, 2e9]}, "`frequency` gives 2"),
        ("ffs", {"radius": 1.0}, "far field, which contradicts `radius`"),
        ("efe", {"radius": 0.6}, "radius of 0.5 m"),
        ("ffs", {"format": "ffd"}, "line 1: expected the start"),
        ("ffs", {"format": "touchstone"}, "`format` must be one of"),
        ("ffs", {"columns": {"theta": "1"}}, "leave out `columns`"),
        ("ffs", {"part": "2"}, "`part`"),
        ("ffs", {"length_unit": "parsec"}, "`length_unit` must be"),
    ):
        with pytest.raises(InputError, match=message):
            load(TEXTS[name], **options)


HUGE = 10**8


@pytest.mark.parametrize(
    "content",
    [
        f"0 180 {HUGE}\n0 360 {HUGE}\n1 0 0 0\n",
        TEXTS["ffd"].replace("Frequencies 1", f"Frequencies {HUGE**2}"),
        TEXTS["cut"].replace(" 7 ", f" {HUGE**2} ", 1),
        TEXTS["grd"].replace("9 7 0", f"{HUGE} {HUGE} 0"),
        TEXTS["grd"].replace("9 7 0", f"{HUGE} {HUGE} 1"),
        TEXTS["grd"].replace("1 1 2 7", f"{HUGE**2} 1 2 7"),
        TEXTS["ffs"].replace("9 7\n", f"{HUGE} {HUGE}\n"),
        TEXTS["ffs"].replace("Frequencies\n1", f"Frequencies\n{HUGE**2}"),
        TEXTS["ffe"].replace("Samples: 7", f"Samples: {HUGE**2}"),
        TEXTS["trx"].replace("\t8\t", f"\t{HUGE**2}\t"),
        "title\nSWE\n4 4 1500 1500\nrotation\na\nb\n0 1.0\n1 0 0 0\n",
    ],
    ids=range(11),
)
def test_counts_are_checked_against_the_size_of_the_file(content, load):
    for form in (content, gzip.compress(content.encode())):
        with pytest.raises(InputError, match=r"line \d+: the header promises"):
            load(form)


def test_an_npz_header_is_checked_against_its_bytes(load):
    header = {"descr": "<c16", "fortran_order": False, "shape": (HUGE, HUGE)}
    with (
        zipfile.ZipFile(stream := io.BytesIO(), "w") as archive,
        archive.open("e_phi.npy", "w") as member,
    ):
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="claims the shape"):
        load(stream.getvalue())


def test_packed_content_must_be_in_proportion(load, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", 1 << 20)
    np.savez_compressed(stream := io.BytesIO(), e_theta=np.zeros(1 << 19))
    for content in (gzip.compress(b"0 " * (1 << 21)), stream.getvalue()):
        with pytest.raises(InputError, match="unpack to more than the limit"):
            load(content)


GRID = dipole_grid()
ARRAYS = {
    name: getattr(GRID, name)
    for name in ("frequency_hz", "theta_deg", "phi_deg", "e_theta", "e_phi")
}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)) * 4, "binary file"),
        (b"\x89HDF\r\n\x1a\n", "not a valid HDF5 file"),
        (gzip.compress(TEXTS["ffs"].encode())[:-9], "gzip data is damaged"),
        (npz(**ARRAYS)[:-30], "not a valid ZIP"),
        (npz(**ARRAYS | {"e_phi": np.array([{}])}), "e_phi holds object"),
        (npz(**ARRAYS | {"e_phi": GRID.e_phi.T}), "e_phi has shape"),
        (npz(**ARRAYS | {"e_phi": GRID.e_phi + np.inf}), "infinite"),
        (npz(**ARRAYS | {"radius": 2.0}), "name it radius_m"),
        (npz(theta=1), "it lacks theta_deg"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_named_with_the_cause(content, message, load):
    with pytest.raises(InputError, match=rf"input\.dat: .*{message}"):
        load(content)


def test_npz_arrays_as_users_save_them(load):
    assert dipole_misfit(load(npz(**ARRAYS, comment="anything"))) < 1e-14
    plan = load(npz(theta_deg=[10, 20], phi_deg=[5, 0]), frequency=[1e9, 2e9, 3e9])
    assert plan.e_theta.shape == (3, 2) and "no field" in plan.defect


@pytest.mark.slow
def test_reading_text_imports_nothing_heavy(save):
    script = (
        "import sys, fieldfold.formats as formats; formats.read(sys.argv[1]);"
        "print([name for name in ('scipy', 'numba', 'xarray', 'openpyxl') if name in sys.modules])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, save(TEXTS["ffs"])]).strip() == b"[]"
    )


def test_a_model_is_written_and_read_as_such(tmp_path, load):
    model = compress(dipole_grid(range(0, 181, 10), range(0, 360, 10), [1e9]), tolerance=1e-3)
    write(model, path := tmp_path / "dipole.fold")
    for again in (read(path), load(gzip.compress(path.read_bytes()))):
        assert dipole_misfit(again.evaluate(like=dipole_grid(hertz=[1e9]))) < 2e-3
    with pytest.raises(InputError, match="it is a model"):
        read(path, conjugate=True)
    with pytest.raises(InputError, match="evaluate it"):
        write(model, tmp_path / "dipole.csv")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.ffs: cannot read it"):
        read(tmp_path / "absent.ffs")
