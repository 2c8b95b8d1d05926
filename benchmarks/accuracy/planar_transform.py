"""`propagate` against the closed forms of dipole arrays, and from one measured plane to another.

Errors are relative L2 in dB, and heights are in wavelengths.
"""

import warnings

import numpy as np

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.cases.planar import FREQUENCY, error_db
from benchmarks.common import print_table

ARRAYS = {
    "Tapered 8 x 8": (cases.array(8), 65, 3),
    "Uniform 8 x 8": (cases.array(8, taper=False), 65, 3),
    "Uniform 10 x 10 at 30°": (cases.array(10, steer=(0.4, 0.3), taper=False), 51, 4),
    "Uniform 16 x 16": (cases.array(16, taper=False), 41, 3),
    "Uniform 3 x 3": (cases.array(3, taper=False), 40, 5),
    "One dipole": (cases.array(1, taper=False), 41, 3),
    "5 emitters in depth": (cases.emitters(5, 2, seed=3), 61, 5),
}


def far_row(name):
    source, size, height = ARRAYS[name]
    scan = cases.scan_of(source, size, height, both=True)
    far, plain = ff.propagate(scan), ff.propagate(scan, plain=True)
    truth = source.sample(FREQUENCY, far.theta, far.phi)
    exact = np.array([truth.e_theta, truth.e_phi])
    misses = np.linalg.norm([far.e_theta, far.e_phi] - exact, axis=0)
    peak = 20 * np.log10(misses.max() / np.linalg.norm(exact, axis=0).max())
    levels = [ff.compare(far, truth).error_db, peak, 20 * np.log10(far.truncation_error)]
    levels.append(ff.compare(plain, truth).error_db)
    place = f"{size} x {size} at {height}", f"{np.degrees(far.valid_angle):.0f}°"
    return name, *place, *(f"{level:.0f}" for level in levels)


def plane_row(band):
    near, further = (cases.lens(f"{band}_{plane}") for plane in ("p00", "p10"))
    moved = ff.propagate(near, to=further.z, allow_coarse=True).e_x
    turn = np.unwrap(np.angle((moved.conj() * further.e_x).sum(axis=(1, 2))))
    raw = list(map(error_db, moved, further.e_x))
    turned = list(map(error_db, moved * np.exp(1j * turn)[:, None, None], further.e_x))
    shortfall = np.polyfit(2 * np.pi * near.frequency / cases.SPEED_OF_LIGHT, turn, 1)[0]
    distance = f"{1e3 * (further.z - near.z):.1f}", f"{1e3 * (further.z - near.z - shortfall):.1f}"
    return (
        band,
        f"{np.median(raw):+.1f}",
        f"{np.median(turned):.1f}",
        f"{max(turned):.1f}",
        *distance,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print(
        "The far field inside the valid angle. The largest error is over the peak, and the\n"
        "estimate is `truncation_error`:\n"
    )
    print_table(
        ["Source", "Scan, height", "Valid angle", "L2", "Largest", "Estimate", "L2, `--plain`"],
        map(far_row, ARRAYS),
    )
    print(
        "Each measured lens plane p10 predicted from p00, at 31 frequencies: as listed, and with\n"
        "one phase per frequency removed. The slope of that phase gives the planes' separation:\n"
    )
    print_table(
        ["Band", "As listed", "Phase removed, median", "Worst", "Listed, mm", "From the phase, mm"],
        map(plane_row, ["X", "Ku", "K", "Ka"]),
    )
