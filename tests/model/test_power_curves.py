"""A model's powers: their bytes, their values between frequencies, and every way to a model."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model.reference_decoder import Fields, RangeDecoder

import fieldfold as ff
from benchmarks.cases.resonator import gains_dbi, resonator
from fieldfold.model import container
from fieldfold.model.power_curves import decode_powers, encode_powers

GOLDEN = Path(__file__).parent / "golden" / "v1_powers.fold"
BAND, BETWEEN = np.linspace(0.8e9, 1.2e9, 21), np.linspace(0.81e9, 1.19e9, 20)


def assert_gains(data, frequency, within=0.02, **case):
    waves = data.expansion(frequency)
    peak = abs(waves.evaluate(theta=[0.0], phi=[0.0]).e_theta[:, 0])
    for name, wanted in zip(("gain", "realised"), gains_dbi(frequency, **case), strict=True):
        got = 20 * np.log10(peak * ff.root_gain_factor(waves, name))
        np.testing.assert_allclose(got, wanted, atol=within)


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.integers(1, 80), st.integers(0, 2**32), st.floats(0, 1), st.sampled_from([0.5, 1e-2, 1e-9])
)
def test_any_powers_come_back_within_a_tenth_of_the_tolerance(count, seed, unknown, tolerance):
    random = np.random.default_rng(seed)
    frequency = 1e9 * np.cumsum(10 ** random.uniform(-4, 0, count))
    watts = np.exp(random.normal(0, 1, (3, count)).cumsum(axis=1) * random.choice([0, 1e-3, 3]))
    watts[random.random(watts.shape) < unknown**3] = np.nan
    powers = ff.Powers(frequency, *watts)
    data = encode_powers(powers, tolerance)
    decoded = decode_powers(data, frequency)
    for name, wanted in zip(("incident", "accepted", "radiated"), watts, strict=True):
        np.testing.assert_allclose(
            decoded.watts(name), wanted, rtol=max(tolerance / 10, 2**-24 * 1.001)
        )
    assert encode_powers(decoded, tolerance) == data


def test_a_resonance_at_a_thousand_frequencies_takes_few_bytes():
    powers = resonator(np.linspace(0.8e9, 1.2e9, 1001), step=90).powers
    assert len(encode_powers(powers, 0.01)) < 90


def test_the_gain_holds_between_frequencies_that_miss_the_resonance():
    """The accepted power rises by 12 dB within two steps."""
    assert_gains(ff.compress(resonator(BAND + 7e6), "-60dB"), BETWEEN)


def test_a_field_for_constant_accepted_power_keeps_its_realised_gain_between_frequencies():
    model = ff.compress(resonator(BAND + 7e6, per_accepted_watt=True), "-60dB")
    waves = model.expansion(BETWEEN)
    wanted = resonator(BETWEEN, per_accepted_watt=True).powers.incident
    np.testing.assert_allclose(waves.powers.incident, wanted, rtol=0.01)


def test_a_power_is_unknown_next_to_a_frequency_that_lacks_it():
    data = resonator(BAND)
    accepted = np.where(np.arange(21) == 3, np.nan, data.powers.accepted)
    model = ff.compress(replace(data, powers=replace(data.powers, accepted=accepted)))
    assert np.flatnonzero(np.isnan(model.expansion(BETWEEN).powers.accepted)).tolist() == [2, 3]


def test_parts_in_any_order_and_on_other_grids_keep_their_powers():
    parts = [resonator(BAND[12:][::-1]), resonator(BAND[:5], step=30), resonator(BAND[5:13])]
    assert_gains(ff.compress(parts, "-60dB", band="0.85GHz:1.15GHz", delay="0.1ns"), BAND[3:18])


def test_a_moved_model_keeps_its_gain():
    model = ff.compress(resonator(BAND), "-60dB")
    assert_gains(ff.move(model, translate="0,0,50mm"), BETWEEN, within=0.03)
    assert_gains(ff.rotate(ff.rotate(model, "0,40,0"), "0,-40,0"), BAND)


@pytest.mark.filterwarnings("ignore::fieldfold.FrequencyGapWarning")
def test_symmetry_and_ground_keep_the_powers():
    data = resonator(BAND[:3])
    quarter = replace(
        data, phi=data.phi[:7], e_theta=data.e_theta[..., :7], e_phi=data.e_phi[..., :7]
    )
    assert_gains(ff.compress(quarter, "-60dB", symmetry=True), BAND[:3])
    upright = ff.rotate(data, "0,90,0").evaluate(theta="0:90:15", phi="0:345:15")
    model = ff.compress(upright, ground="perfect")
    np.testing.assert_allclose(model.powers.accepted, data.powers.accepted, rtol=1e-3)


@pytest.mark.slow
def test_a_sweep_keeps_the_gain_between_its_few_solves():
    model = ff.sweep(resonator, band=(0.8e9, 1.2e9), tolerance="-50dB")
    assert len(model.frequency) < 12
    assert_gains(model, BETWEEN, within=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
def test_a_recovery_keeps_the_gain():
    random = np.random.default_rng(1)
    theta, phi = np.arccos(random.uniform(-1, 1, 80)), random.uniform(0, 2 * np.pi, 80)
    scan = ff.expand(resonator(BAND[9:12])).evaluate(theta=theta, phi=phi)
    assert_gains(ff.recover(scan, degree=3), BAND[9:12], within=0.1)


def test_powers_are_a_section_that_the_first_release_skips():
    with_powers = ff.compress(resonator(BAND))
    plain = replace(with_powers, powers=None).to_bytes()
    assert with_powers.to_bytes()[len(container.MAGIC)] == 1
    names = [
        set(container.unpack(data, container.ModelKind.ONE_PORT, "FVCLODG", list))
        for data in (with_powers.to_bytes(), plain)
    ]
    assert names[0] - names[1] == {"w"}


def test_the_golden_file_keeps_its_gains():
    assert_gains(ff.load(GOLDEN), BETWEEN)


def test_the_specification_suffices_to_decode_the_golden_powers():
    model = ff.load(GOLDEN)
    section = container.unpack(GOLDEN.read_bytes(), container.ModelKind.ONE_PORT, "FVCLODG", dict)
    fields = Fields(section["w"].rest())
    bits = fields.u()
    assert (fields.u(), fields.u(), fields.f64()) == (1, 0, 1.0)
    assert (fields.u(), fields.u()) == (2, 0)
    count = fields.u()
    differences = [*RangeDecoder(fields.block().read()).table(count, 1)[:, 0], *[0] * 101]
    x, logarithm, new = model.frequency / 1e9, {}, [0]
    while new:
        taken = sorted(logarithm)
        for index in new:
            first = max(min(np.searchsorted(taken, index) - 2, len(taken) - 4), 0)
            near, predicted = taken[first : first + 4], 0
            if near:
                predicted = np.polyfit(
                    x[near] - x[index], [logarithm[n] for n in near], len(near) - 1
                )[-1]
            logarithm[index] = predicted + differences.pop(0) / 2**bits
        taken = sorted(logarithm)
        new = sorted({len(x) - 1, *((a + b) // 2 for a, b in pairwise(taken))} - set(taken))
    wanted = np.exp([logarithm[index] for index in range(len(x))])
    np.testing.assert_allclose(model.powers.accepted, wanted, rtol=1e-9)
