"""The error of probe correction, rotation and translation, against closed forms.

The antenna is ten electric and magnetic dipoles within 0.1 m, scanned at 0.4 m at 2 and 3 GHz and
fitted to degree 17. A probe is three pairs of dipoles: on its axis for the first-order one, and up
to 38 mm from its origin, off the axis, for the higher-order one. The signal is the sum of the
closed-form couplings between the two sets, with no spherical waves in it. The error is that of the
complex far field at 500 random directions, at the worse frequency.
"""

import re
import warnings
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import fieldfold as ff
from benchmarks.cases import probes as cases
from benchmarks.cases.probes import ANTENNA, FIRST_ORDER, FREQUENCY, HIGHER_ORDER, MODES, RADIUS
from benchmarks.common import print_table, print_text


def corrected_db(probe, dipoles, step_deg, modes=MODES, radius=RADIUS):
    """The error when the signals of `dipoles` are corrected for `probe`."""
    signals = cases.couplings(dipoles, *cases.grid_triples(step_deg), radius)
    spectrum = cases.spectrum_of(signals, step_deg, modes, radius)
    return cases.far_field_db(probe.corrected(spectrum, modes, FREQUENCY, radius), modes)


def fitted_db(angles):
    signals = cases.couplings(HIGHER_ORDER, *angles)
    signals[np.random.default_rng(0).random(signals.shape) < 0.03] = np.nan
    found = cases.probe_of(HIGHER_ORDER).fit(signals, MODES, FREQUENCY, RADIUS, *angles)
    return cases.far_field_db(found)


def method_rows():
    for name, dipoles, method, probe in [
        ("First order", FIRST_ORDER, "None", ff.Probe.dipole()),
        ("First order", FIRST_ORDER, "`corrected`", cases.probe_of(FIRST_ORDER)),
        ("Higher order", HIGHER_ORDER, "`corrected`", cases.probe_of(HIGHER_ORDER)),
    ]:
        yield name, "9° grid", method, f"{corrected_db(probe, dipoles, 9):+.0f} dB"
    for scan, angles in [
        ("7.5° grid", cases.grid_triples(7.5)),
        ("3000 random (θ, φ, χ)", cases.random_triples(3000)),
    ]:
        yield "Higher order", f"{scan}, 3% missing", "`fit`", f"{fitted_db(angles):+.0f} dB"


def error_and_warning(pattern, radius):
    with warnings.catch_warnings(record=True, action="always") as caught:
        error = corrected_db(ff.Probe.from_waves(pattern), FIRST_ORDER, 6, ff.Modes(29, 29), radius)
    stated = re.search(r"off by (\S+) dB", " ".join(str(each.message) for each in caught))
    return f"{error:.0f} dB" + (f"; the warning says {float(stated[1]):.0f} dB" if stated else "")


def pattern_rows(radii):
    for name, pattern in {
        "Exact samples": cases.pattern_of(FIRST_ORDER),
        "Samples with noise at -60 dB": cases.noisy_pattern(FIRST_ORDER, -60),
        "A `.fold` at -40 dB": ff.compress(cases.pattern_of(FIRST_ORDER), "-40dB"),
    }.items():
        yield name, *(error_and_warning(pattern, radius) for radius in radii)


def moves(angles=(0.4, 1.1, -2.0), offset=(0.05, -0.12, 0.08)):
    turn, waves = Rotation.from_euler("ZYZ", angles).as_matrix().T, cases.pattern_of(ANTENNA)
    vectors = ANTENNA.positions, ANTENNA.electric, ANTENNA.magnetic
    turned = ff.Dipoles(*(rows @ turn for rows in vectors), ANTENNA.delays)
    shifted = replace(ANTENNA, positions=ANTENNA.positions + offset)
    rotation, translation = (
        ff.compare(got, truth.sample(FREQUENCY, *cases.directions(500), grid=False)).error_db
        for got, truth in [
            (ff.rotate(waves, angles), turned),
            (ff.translate(waves, offset), shifted),
        ]
    )
    return (
        f"Against the moved dipoles' own far field, a rotation errs by {rotation:.0f} dB and a "
        f"translation by {translation:.0f} dB."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Probe", "Scan", "Method", "Error"], method_rows())
    print_text("Closer in, with the first-order probe, a 6° grid and degree 29:")
    radii = 0.4, 0.2, 0.15
    print_table(["The probe's pattern", *(f"At {r} m" for r in radii)], pattern_rows(radii))
    print_text(moves())
