"""How closely vendors' own files agree, once read, where they hold the same field.

The difference is relative L2 in absolute amplitude and phase, at the worst frequency of the worst
pair, unless the row says otherwise. The files are other people's, and are not in the repository.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.common import DATA, print_table
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.norms import relative_errors
from fieldfold.formats.vendors.even_grids import regular_grid

CST_TWINS = ("thetaphi_pos360", "circular_pos180", "ludwig3_pos180", "ludwig3_circular_pos180")
PAIRS = {
    "`.cut` in circular and Ludwig-3 bases, against theta-phi": [
        (f"cut/g10_polar_{basis}_far.cut", "cut/g10_polar_thetaphi_far.cut")
        for basis in ("circular", "linear")
    ],
    "`.grd` over theta and phi, against `.cut`": [
        (f"grd/circwg_11f_{kind}.grd", "cut/memacs_multi_thetaphi.cut")
        for kind in ("thetaphi", "sym180", "circular")
    ],
    "CST text in other bases and ranges, against theta-phi": [
        (f"csttxt/{twin}.txt", "csttxt/thetaphi_pos180.txt") for twin in CST_TWINS
    ],
    "Satimo's ports, against its H and V": [
        ("trx/patch_157f_rawprobes.trx", "trx/patch_157f_spm.trx")
    ],
    "Satimo text, against `.trx`": [
        (f"satimotxt/patch_{kind}.txt", f"trx/patch_{kind}.trx")
        for kind in ("157f_rawprobes", "2450_farfield")
    ],
}


def read(name, **options):
    return ff.read(DATA / name, **options)


def difference(got, reference):
    return relative_errors((got.e_theta, got.e_phi), (reference.e_theta, reference.e_phi)).max()


def grasp_coefficients():
    cut = read("cut/grasp_array_element_from_sph.cut", frequency=1e9)
    return difference(read("sph/grasp_array_element.sph").evaluate(like=cut), cut)


def feko_dipole(name, moment):
    got = read(f"sph/feko_hertz_{name}.sph").evaluate(step=np.radians(15))
    return difference(
        got, ff.Dipoles([[0, 0, 0]], moment).sample(got.frequency, got.theta, got.phi)
    )


def uv_grid():
    grid = read("grd/circwg_11f_uv.grd")
    cuts = read("cut/memacs_multi_thetaphi.cut", frequency=grid.frequency)
    return difference(ff.expand(cuts, degree=17).evaluate(like=grid), grid)


def feko_near_field():
    near, far = read("efe/strip_dipole_r100.efe"), read("ffe/strip_dipole_cut.ffe")
    carried = near.radius * np.exp(1j * WAVENUMBER_PER_HERTZ * near.frequency[0] * near.radius)
    return relative_errors((carried * near.e_phi,), (far.e_phi,)).max()


def cst_power():
    path = DATA / "ffs/cst_11f_2to6GHz.ffs"
    stated = float(path.read_text().split("Frequency \n")[1].split()[0])
    return abs(regular_grid(ff.read(path)).radiated_power(0) / stated - 1)


def feko_directivities():
    original = DATA / "ffe/postfeko_dipole0.ffe"
    with tempfile.TemporaryDirectory() as folder:
        ff.write(ff.read(original), again := Path(folder, "again.ffe"))
        ours, theirs = (np.loadtxt(path, comments=["#", "*"])[:, 6:] for path in (again, original))
    return abs(10 ** (ours / 10) - 10 ** (theirs / 10)).max()


def differences():
    yield "GRASP's `.sph`, against its `.cut`", grasp_coefficients()
    yield (
        "FEKO's dipole `.sph`, whose frequency has six digits, against the closed form",
        max(feko_dipole("x", [1, 0, 0]), feko_dipole("xy", [0.5**0.5, 0.5**0.5, 0])),
    )
    yield "`.grd` over u and v, against `.cut`", uv_grid()
    for title, pairs in PAIRS.items():
        yield title, max(difference(read(got), read(reference)) for got, reference in pairs)
    yield "`.efe` on an arc at 100 wavelengths, against `.ffe`", feko_near_field()
    yield "`.ffs`: the integrated power at its first frequency, against the stated one", cst_power()
    yield "`.ffe`: our directivities against FEKO's, absolute and not in dB", feko_directivities()


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("the vendors' files are absent: put them in ../shared/data or $FIELDFOLD_DATA")
    print_table(["Files", "Difference"], ((title, f"{gap:.1e}") for title, gap in differences()))
