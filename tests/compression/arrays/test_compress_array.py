import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import crossed, square, tumbled
from benchmarks.cases.dipoles import cloud, error_db, grid, noisy, scaled
from fieldfold.compression.arrays import joint, scratch

pytestmark = pytest.mark.slow

BAND, BETWEEN = np.linspace(260e6, 340e6, 17), np.array([262e6, 301.7e6, 337e6])
THETA, PHI = grid(10)
COUPLED = "coupled local modes"


def plain(case, frequency=BAND, theta=THETA):
    samples = case.sample(frequency, theta[:10] if case.over_ground else theta, PHI)
    return replace(samples, network=None)


def errors_db(array, truth):
    return np.array([error_db(*pair) for pair in zip(array, truth, strict=True)])


def test_like_elements_take_a_fraction_of_their_separate_files_and_are_found():
    case = crossed(6)
    samples = replace(plain(case), port_position=None)
    array = ff.compress(samples, "-40dB")
    assert array.code.description == COUPLED
    assert array.nbytes < len(samples) * ff.compress(samples[5], "-40dB").nbytes / 6
    assert abs(array.port_position - case.positions)[:, :2].max() < 0.01
    assert not array.is_position_given
    measured, stated = errors_db(array, samples), 20 * np.log10(array.errors.max(axis=1))
    assert (measured <= stated + 1e-6).all()
    assert stated.max() <= -40
    assert errors_db(array, plain(case, BETWEEN)).max() < -39


def test_ports_of_other_signs_and_levels_and_wrong_positions_cost_little():
    samples = plain(square(3))
    factors = [1, -1, 1e-3, 1j, 1, 30, 1, -1, 0.9]
    patterns = [scaled(port, factor) for port, factor in zip(samples, factors, strict=True)]
    odd = replace(samples, patterns=patterns, port_position=1000 * samples.port_position)
    array = ff.compress(odd, "-40dB")
    assert errors_db(array, odd).max() <= -40
    assert array.code.description == COUPLED
    # Each port now has a gain, a level, and a position that was found.
    assert array.nbytes < ff.compress(samples, "-40dB").nbytes + 30 * len(samples)


def test_what_the_elements_do_not_radiate_is_coded_in_shared_bases(monkeypatch):
    monkeypatch.setattr(joint, "_GROUP_VALUES", 40_000)
    samples = plain(square(3))
    mast = cloud(radius=0.15, centre=(0, 0, 1), count=3).sample(BAND, THETA, PHI)
    share = 0.03 * np.linalg.norm(samples[4].e_theta) / np.linalg.norm(mast.e_theta)
    odd = replace(samples[4], e_theta=samples[4].e_theta + share * mast.e_theta)
    odd = replace(odd, e_phi=odd.e_phi + share * mast.e_phi)
    samples = replace(samples, patterns=[*samples.patterns[:4], odd, *samples.patterns[5:]])
    array = ff.compress(samples, "-40dB")
    assert array.code.description == f"{COUPLED} and shared bases"
    assert len(array.code.groups) > 1
    assert errors_db(array, samples).max() <= -40


@pytest.mark.parametrize("tolerance", [0.03, 1e-6])
def test_unlike_antennas_are_never_larger_than_their_separate_files(tolerance):
    antennas = [cloud(seed, 0.05 + 0.1 * seed, (0.2 * seed, 0, 0)) for seed in range(3)]
    samples = ff.ArraySamples([each.sample(BAND, THETA, PHI) for each in antennas])
    array = ff.compress(samples, tolerance)
    assert array.nbytes <= sum(ff.compress(port, tolerance).nbytes for port in samples)
    assert errors_db(array, samples).max() <= 20 * np.log10(tolerance)


@pytest.mark.parametrize("radius", [0.9, 300.0])
def test_near_fields_give_the_far_field(radius):
    antennas = [
        ff.Dipoles([[x, 0, 0], [x, 0.1, 0]], [[1, 0, 0], [0, 0, 1j]]) for x in (-0.3, 0, 0.3)
    ]
    samples = ff.ArraySamples([each.sample(BAND, THETA, PHI, radius) for each in antennas])
    array = ff.compress(samples, "-40dB")
    assert errors_db(array, samples).max() <= -40
    assert errors_db(array, [each.sample(BETWEEN, THETA, PHI) for each in antennas]).max() < -37


@pytest.mark.parametrize(
    ("case", "rings", "noise_db"),
    [(square(2), 19, -28), (tumbled(3), 12, -35), (crossed(3), 10, -30), (square(3), 11, -200)],
    ids=["noisy", "noisy part", "noisy over ground", "part"],
)
def test_the_stated_error_is_true_of_imperfect_data(case, rings, noise_db):
    truth = plain(case, theta=THETA[:rings])
    samples = replace(truth, patterns=[noisy(port, noise_db, i) for i, port in enumerate(truth)])
    with warnings.catch_warnings(record=True, action="always") as caught:
        array = ff.compress(samples)
    with warnings.catch_warnings(action="ignore", category=ff.AccuracyWarning):
        alone = max(ff.compress(port).estimated_error for port in samples)
    assert any(issubclass(each.category, ff.AccuracyWarning) for each in caught) == (noise_db > -40)
    assert len(caught) < 5
    assert errors_db(array, samples).max() <= 20 * np.log10(array.tolerance)
    # The local modes remove noise, which no estimate from one port's samples can count on.
    assert errors_db(array, truth).max() - 1 < 20 * np.log10(array.estimated_error)
    assert array.estimated_error < 1.2 * max(0.01, alone)


def test_a_noisy_port_is_named_and_does_not_spoil_the_others():
    truth = plain(square(2))
    samples = replace(truth, patterns=[*truth.patterns[:3], noisy(truth[3], -25)])
    with pytest.raises(ff.AccuracyError, match=r"^port P4: -40\.0 dB is out of reach"):
        ff.compress(samples, "-40dB")
    with pytest.warns(ff.AccuracyWarning, match="port P4"):
        array = ff.compress(samples)
    assert errors_db(array, samples)[:3].max() <= -40
    assert array[0].error < 0.0135 < array[3].error


def test_a_resonance_between_the_frequencies_is_met_or_warned_of():
    def sampled(frequency):
        samples = plain(square(3), frequency)
        peak = 1 + 0.8 / (1 + 1j * (frequency - 301.3e6) / 0.3e6)
        ports = [
            scaled(port, peak[:, None, None] if i == 7 else 1) for i, port in enumerate(samples)
        ]
        return replace(samples, patterns=ports)

    with warnings.catch_warnings(action="ignore", category=ff.FrequencyGapWarning):
        array = ff.compress(sampled(np.linspace(260e6, 340e6, 33)), "-40dB")
        error = errors_db(array, sampled(np.array([301.3e6]))).max()
    assert error < -25 or any(gap.low < 301.3e6 < gap.high for gap in array.gaps)


def test_ports_are_read_one_at_a_time_and_spill_to_a_file(monkeypatch):
    held = plain(square(2))
    lazy = replace(held, patterns=[partial(held.__getitem__, i) for i in range(4)])
    wanted = ff.compress(held).to_bytes()
    monkeypatch.setattr(scratch, "MEMORY_BYTES", 50_000)
    assert ff.compress(lazy).to_bytes() == wanted


def test_one_frequency_one_port_and_a_dead_port():
    samples = plain(square(2), BAND[:1])
    assert errors_db(ff.compress(samples), samples).max() <= -40
    assert len(ff.compress(ff.ArraySamples([samples[0]]))) == 1
    with pytest.raises(ff.InputError, match="port P2: the field is zero"):
        ff.compress(ff.ArraySamples([samples[0], scaled(samples[1], 0)]))


@pytest.mark.parametrize("kind", ["matched", "one way", "mismatched"])
def test_s_parameters_keep_the_tolerance_and_the_accepted_power(kind):
    case, fine = square(2), np.linspace(200e6, 400e6, 61)
    s = {
        "matched": np.zeros((61, 4, 4)),
        "one way": np.triu(case.s(fine)),
        "mismatched": 0.9995 * np.exp(-1j * fine / 1e8)[:, None, None] * np.eye(4)
        + 1e-4 * case.s(fine),
    }[kind]
    array = ff.compress(replace(plain(case), network=ff.SParameters(fine, s, 75)), "-40dB")
    got, wanted = array.s(fine[18:43]), s[18:43]
    size = np.linalg.norm(wanted, axis=1)
    assert (np.linalg.norm(got - wanted, axis=1) <= 0.01 * np.maximum(size, 0.01)).all()
    assert 1 - np.linalg.norm(got, axis=1) ** 2 == pytest.approx(1 - size**2, rel=0.02)
    assert array.reference_ohm == 75
