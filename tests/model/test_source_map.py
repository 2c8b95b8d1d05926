"""The map of a recovery's sources: what it shows, how it is stored, and how it moves."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model.reference_decoder import Fields

import fieldfold as ff
from benchmarks.cases import point_scans
from benchmarks.cases.antennas import nec_case
from benchmarks.cases.dipoles import noisy
from fieldfold.fields.directions import spiral
from fieldfold.model import container, one_port_file
from fieldfold.model.source_section import read_source_map, write_source_map
from fieldfold.model.wire import Reader
from fieldfold.waves.rotation import rotation_matrix

GOLDEN = Path(__file__).parent / "golden" / "v1_sources.fold"
PLACES = np.array([[0.08, -0.03, 0.05], [-0.06, 0.04, -0.02]])
PAIR = ff.Dipoles(PLACES, [[0, 0, 1], [0.5, 0, 0]])
"""The antenna of the golden file. Its second dipole is 6 dB weaker than its first."""

pytestmark = pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")


def assert_shows_the_pair(found, places=PLACES):
    is_near = np.linalg.norm(found.position - places[:, None], axis=2) < found.resolution
    shares = is_near @ found.strength / found.strength.sum()
    assert shares.sum() > 0.97
    assert 10 * np.log10(shares[1] / shares[0]) == pytest.approx(-6, abs=3)
    for place, near in zip(places, is_near, strict=True):
        centre = np.average(found.position[near], axis=0, weights=found.strength[near])
        assert np.linalg.norm(centre - place) < found.resolution / 4


@pytest.mark.slow
def test_a_spherical_scan_shows_two_dipoles_off_centre():
    scan = PAIR.sample(np.linspace(2e9, 3e9, 5), *spiral(40, 0, np.pi), 1.0, grid=False)
    assert_shows_the_pair(ff.recover(noisy(scan, -60), degree=10).source_map)


@pytest.mark.slow
def test_a_scan_on_a_box_shows_them_too():
    plan = point_scans.box(0.5, 0.09, np.random.default_rng(0))
    assert_shows_the_pair(ff.recover(point_scans.measure(PAIR, plan, 3e9, noise_db=-60)).source_map)


@pytest.mark.slow
def test_the_sources_of_a_log_periodic_lie_on_its_elements(nec):
    truth = ff.expand(nec_case("lpda"))
    scan = truth.evaluate(truth.frequency[::20], *spiral(45, 0, np.pi), grid=False)
    found = ff.recover(noisy(scan, -60), degree=14).source_map
    # The boom's ends, from examples/lpda.nec. The elements lie along y.
    back, front = np.array([[-0.274, 0.02, -0.268], [0.29951, 0.02, 0.16213]])
    length = np.linalg.norm(front - back)
    boom = (front - back) / length
    along, off = np.array([boom, np.cross(boom, [0, 1, 0])]) @ (found.position - back).T
    weights = found.strength / found.strength.sum()
    assert np.sqrt(weights @ off**2) < found.resolution / 4
    assert weights[abs(along - length / 2) < length / 2 + found.cell].sum() > 0.95
    assert np.sqrt(np.cov(along, aweights=weights)) > length / 8
    assert found.centre[1] == pytest.approx(0.02, abs=found.resolution / 8)


def test_the_golden_file_keeps_its_map():
    assert_shows_the_pair(ff.load(GOLDEN).source_map)


def test_the_specification_suffices_to_decode_a_turned_map():
    found = ff.load(GOLDEN).source_map.moved(rotation_matrix((0.3, 1.0, -2.0)), [1, 2, 3])
    section = Fields(write_source_map(found))
    cell, _, *corner = struct.unpack("<5f", section.read(20))
    (_, second, third), place, cells = [section.u() for _ in range(3)], -1, []
    for _ in range(section.u()):
        skipped, below = divmod(section.u(), 32)
        place += skipped + 1
        cells.append([place // (second * third), place // third % second, place % third, -below])
    axes, cells = np.reshape(struct.unpack("<9f", section.read()), (3, 3)), np.array(cells)
    assert corner + cell * cells[:, :3] @ axes == pytest.approx(found.position, abs=1e-6)
    assert cells[:, 3].tolist() == found.level_db.tolist()


def test_a_reader_that_does_not_know_the_section_gets_the_same_field():
    data = GOLDEN.read_bytes()
    sections = container.unpack(data, container.ModelKind.ONE_PORT, "FVCLBODG", dict)
    del sections["s"]
    without = replace(ff.load(GOLDEN), source_map=None).to_bytes()
    assert one_port_file.encode(one_port_file.read_sections(sections)) == without
    assert data[5] == 1


def test_the_map_turns_and_moves_with_the_antenna(tmp_path):
    ff.move(GOLDEN, tmp_path / "moved.fold", rotate="90,0,0", translate="0,0,50mm")
    x, y, z = PLACES.T
    moved = ff.load(tmp_path / "moved.fold").source_map
    assert_shows_the_pair(moved, np.column_stack([-y, x, z + 0.05]))


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([1, 5, 3000]), st.floats(1e-3, 30))
def test_any_cloud_is_small_in_the_file_and_keeps_its_centre(seed, count, size):
    random = np.random.default_rng(seed)
    points, variances = size * random.normal(1, 1, (count, 3)), random.random(count) ** 4
    found = ff.SourceMap.of_dipoles(points, variances, 3e9)
    data = write_source_map(found)
    again = read_source_map(Reader(data))
    assert len(data) <= 400
    assert again.position == pytest.approx(found.position, abs=1e-5 * size + 1e-7)
    assert again.level_db.tolist() == found.level_db.tolist()
    assert write_source_map(again) == data
    miss = np.linalg.norm(found.centre - np.average(points, axis=0, weights=variances))
    assert miss < found.resolution / 2 + 0.15 * size


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_section_gives_a_sound_map_or_our_error(data):
    points = np.random.default_rng(0).normal(size=(6, 3))
    turned = ff.SourceMap.of_dipoles(points, np.ones(6), 1e9).moved(np.eye(3)[::-1], [0, 0, 0])
    section = bytearray(write_source_map(turned))
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(section)))
        section[start : start + data.draw(st.integers(0, 2))] = data.draw(st.binary(max_size=10))
    try:
        found = read_source_map(Reader(bytes(section)))
    except ff.InputError:
        return
    assert np.isfinite(found.position).all()
    assert found.level_db.max() == 0
    assert read_source_map(Reader(write_source_map(found))).index.tolist() == found.index.tolist()


@pytest.mark.parametrize(
    ("points", "variances", "frequency"),
    [([[0, 0]], [1], 1e9), ([[0, 0, np.nan]], [1], 1e9), ([[0, 0, 0]], [0], 1e9),
     (np.zeros((0, 3)), [], 1e9), ([[0, 0, 0]], [1], np.nan)],
)  # fmt: skip
def test_dipoles_that_give_no_map_are_refused(points, variances, frequency):
    with pytest.raises(ff.InputError, match="a source map needs"):
        ff.SourceMap.of_dipoles(points, variances, frequency)
