"""Scans at any points in the neutral layout and in tables."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases import point_scans as cases
from benchmarks.cases.dipoles import complex_normal
from fieldfold.api.by_kind.point_scans import open_scan


def scan_of(seed, count=2):
    random = np.random.default_rng(seed)
    plan = cases.box(1, 0.5, random).at_placements(random.integers(24, size=30))
    signal = complex_normal(random, count, 30)
    signal[0, 3] = complex(np.nan, np.nan)
    return replace(plan, frequency=1e9 * np.arange(1, count + 1), signal=signal)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(1, 3), st.sampled_from(["npz", "csv"]), st.booleans())
def test_what_is_written_is_read_back(tmp_path_factory, seed, count, suffix, is_plan):
    scan, path = scan_of(seed, count), tmp_path_factory.mktemp("scan") / f"scan.{suffix}"
    if is_plan:
        scan = ff.PointSamples.plan(scan.position, scan.polarisation)
    ff.write(scan, path)
    back = ff.read(path)
    assert (back.is_plan, back.quantity) == (is_plan, scan.quantity)
    for name in ("frequency", "position", "polarisation", "axis", "signal"):
        np.testing.assert_array_equal(getattr(back, name), getattr(scan, name))
    assert ff.info(path)["placements"] == 30


def test_reading_options_apply(tmp_path):
    ff.write(scan := scan_of(0), path := tmp_path / "scan.npz")
    back = ff.read(path, conjugate=True, length_unit="mm", band="2GHz:3GHz", delay="0.25ns")
    np.testing.assert_allclose(back.signal, -scan.signal[1:].conj())
    np.testing.assert_allclose(back.position, scan.position / 1000)
    ff.convert(path, table := tmp_path / "scan.csv")
    assert ff.compare(table, scan).error == 0


def test_a_robots_log_is_read_by_its_titles(tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "Frequency: 2.4 GHz\n"
        "X [mm];Y [mm];Z [mm];px;py;pz;S21 [dB];S21 phase [deg]\n"
        "10;20;300;1;0;0;-20;90\n11;25;310;0;0,71;0,71;-40;180\n"
    )
    with pytest.raises(ff.InputError, match="'pz' may give the probe's orientation"):
        open_scan(path)
    scan = ff.read(path, columns={f"polarisation_{c}": f"p{c}" for c in "xyz"})
    path.write_text(path.read_text().replace("px;py;pz", "Pol X;Pol Y;Pol Z"))
    np.testing.assert_array_equal(ff.read(path).polarisation, scan.polarisation)
    np.testing.assert_allclose(scan.signal, [[0.1j, -0.01]], atol=1e-15)
    np.testing.assert_allclose(scan.position[1], [0.011, 0.025, 0.31])
    np.testing.assert_allclose(scan.polarisation[1], [0, 0.5**0.5, 0.5**0.5])
    assert (scan.frequency[0], scan.quantity.kind) == (2.4e9, ff.Kind.PROBE_SIGNAL)


def test_several_planes_of_components_are_one_scan_for_recover(tmp_path):
    rows = [f"1,{x},{y},{z},{x},1,{z},2" for z in (0.3, 0.5) for x in (0, 1) for y in (0, 1)]
    titles = "frequency_ghz,x_m,y_m,z_m,e_x_re,e_x_im,e_y_re,e_y_im"
    (path := tmp_path / "planes.csv").write_text("\n".join([titles, *rows]))
    scan = open_scan(path)
    is_x = scan.polarisation[:, 0] == 1
    wanted = np.where(is_x, scan.position[:, 0] + 1j, scan.position[:, 2] + 2j)
    assert len(wanted) == 16
    np.testing.assert_array_equal(scan.signal[0], wanted)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"polarisation": np.full((30, 3), 45.0)}, "unit vectors"),
        ({"axis": scan_of(0).polarisation}, "right angles"),
        ({"position": np.zeros((3, 30))}, "shape"),
        ({"position": np.full((30, 3), np.nan)}, "finite"),
        ({"signal": np.ones((30, 2))}, "shape"),
    ],
)
def test_wrong_arrays_are_named(change, cause):
    with pytest.raises(ff.InputError, match=cause):
        replace(scan_of(0), **change)
