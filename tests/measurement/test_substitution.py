"""Calibration by substitution against nec2c's power budget and closed forms, and its faults."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import point_scans, substitution
from benchmarks.cases.dipoles import grid, noisy, scaled

BAND = np.array([2.9e9, 3e9, 3.1e9])
DIPOLE = ff.Dipoles([0, 0, 0], [0, 0, 1e-3])
SCAN = DIPOLE.sample(BAND, *grid(30), 1.0)
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::fieldfold.FrequencyGapWarning")]


def test_a_lossy_antenna_has_the_efficiency_of_nec(nec):
    dipole, yagi = substitution.solved(nec, "dipole", 5), substitution.solved(nec, "yagi")
    model = ff.recover(
        substitution.on_range(yagi, 0.75),
        reference=substitution.on_range(dipole, step_deg=30, radius=2.0),
        reference_efficiency=(dipole.frequency, substitution.efficiency(dipole)),
        reflection=ff.SParameters(yagi.frequency, np.full((9, 1, 1), 0.5j)),
    )
    figures, wanted = ff.figures(model), substitution.efficiency(yagi)
    assert wanted.max() < 0.8
    assert abs(10 * np.log10(figures.efficiency / wanted)).max() < 0.1
    assert abs(10 * np.log10(figures.total_efficiency / (0.75 * wanted))).max() < 0.1


def test_a_known_gain_in_a_table_calibrates_a_scan_at_any_points(tmp_path):
    (table := tmp_path / "gain.csv").write_text("Frequency (GHz),Gain (dBi)\n2,0.76\n4,2.76\n")
    plan = point_scans.box(0.3, 0.06, np.random.default_rng(0))
    scan = point_scans.measure(ff.Dipoles([0.01, 0, 0], [0.5e-3, 0, 0]), plan, 3e9, noise_db=-70)
    figures = ff.figures(ff.recover(scan, reference=SCAN, reference_gain=table))
    assert figures.realised_gain_dbi == pytest.approx(1.76 - 6.02, abs=0.02)
    assert figures.total_efficiency == pytest.approx(0.25, rel=0.005)


def test_the_measured_patch_has_about_the_efficiency_that_its_range_gave(data):
    scan, reference, known = (
        data / "trx" / f"{name}.trx"
        for name in ("patch_157f_spm", "refdipole_79f_spm", "efficiency_only_1axis")
    )
    with pytest.warns(ff.AccuracyWarning):
        model = ff.recover(
            scan, band="2.44GHz:2.46GHz", reference=reference, reference_efficiency=known
        )
    assert 0.3 < model.expansion(2.45e9).power[0] < 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference": SCAN.at_frequencies(slice(2))}, "keep only those"),
        ({"reference": DIPOLE.sample(BAND, *grid(30))}, "states its distance"),
        ({"reference_efficiency": "87"}, "cannot be an efficiency"),
        ({"reference_efficiency": ([1e9, 2e9], [0.9, 0.9])}, "covers 1 to 2 GHz|covers 1 GHz"),
        ({"reference_efficiency": None}, "needs either"),
        ({"reference_efficiency": None, "reference_gain": "2.15"}, "needs a unit"),
        ({"reference": None}, "goes with"),
        ({"reference": DIPOLE.sample(BAND, grid(15)[0][:7], grid(15)[1], 1.0)}, "too few for"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*beyond the rim")
def test_a_reference_that_cannot_serve_is_refused(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.recover(SCAN, **{"reference": SCAN, "reference_efficiency": "-0.5dB"} | options)


def test_doubtful_results_draw_warnings():
    with pytest.warns(ff.AccuracyWarning, match="calibrated efficiency is 360%"):
        ff.recover(scaled(SCAN, 2), reference=SCAN, reference_efficiency="90%")


def test_the_estimate_counts_the_error_of_the_reference():
    with pytest.warns(ff.AccuracyWarning, match="too noisy"):
        reference = ff.recover(noisy(SCAN, -10))
    with pytest.warns(ff.AccuracyWarning, match="so the gain may be wrong by"):
        model = ff.recover(SCAN, reference=reference, reference_gain=1.5)
    errors = abs(np.sqrt(model.expansion().power) - 1)
    assert errors.max() > 0.003
    assert (errors < model.accuracy.error).all()


def test_two_frequencies_of_the_reference_are_not_interpolated():
    ends = replace(SCAN.at_frequencies(np.array([0, 2])), source="ends")
    with pytest.raises(ff.InputError, match=r"only two .* scan it at the same frequencies"):
        ff.recover(SCAN, reference=ends, reference_efficiency=0.9)
    assert ff.recover(ends, reference=ends, reference_efficiency=0.9).estimated_error < 1e-3


@pytest.mark.parametrize("band", [np.linspace(2.8e9, 3.2e9, 9), np.array([2.93e9, 2.96e9])])
def test_the_estimate_counts_the_interpolation_of_a_rippling_level(band):
    def on_range(hertz):
        cable = 1 + 0.03 * np.cos(2 * np.pi * hertz / 0.23e9)
        return scaled(DIPOLE.sample(hertz, *grid(30), 1.0), cable[:, None, None])

    options = {"reference": on_range(np.linspace(2.7e9, 3.3e9, 7)), "reference_efficiency": 0.5}
    with pytest.warns(ff.AccuracyWarning, match="scan it at the same frequencies"):
        model = ff.FieldModel.from_bytes(ff.recover(on_range(band), **options).to_bytes())
        with pytest.raises(ff.AccuracyError, match="error of the reference's level"):
            ff.recover(on_range(band), tolerance="-50dB", **options)
    errors = abs(np.sqrt(model.expansion().power / 0.5) - 1)
    assert (errors < np.maximum(model.accuracy.error, 1e-4)).all()
    assert 1 < model.estimated_error / np.sqrt(np.mean(errors**2)) < 5


def test_a_reference_whose_peak_was_not_scanned_gives_no_gain():
    cap = point_scans.measure(DIPOLE, point_scans.planes(0.2, 0.15, 0.04), 3e9, noise_db=-60)
    with pytest.warns(ff.CoverageWarning), pytest.raises(ff.InputError, match="at the rim"):
        ff.recover(SCAN.at_frequencies(slice(1, 2)), reference=cap, reference_gain="1.76dBi")
