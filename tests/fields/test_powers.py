"""Powers follow their frequencies through every change of the samples."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold
from fieldfold import InputError, Powers, SphereSamples, root_gain_factor
from fieldfold.fields.meaning import Kind, Quantity
from fieldfold.fields.powers import joined_powers

FREQUENCY = np.array([1e9, 2e9, 3e9])


def dipole(frequency=FREQUENCY, **watts):
    """A short dipole that radiates 0.1 W."""
    theta, phi = np.radians(np.arange(0, 181, 15)), np.radians(np.arange(0, 360, 30))
    peak = np.sqrt(1.5 * 0.1 * 376.730313668 / (2 * np.pi))
    e_theta = peak * np.sin(theta)[:, None] * np.ones((len(frequency), 1, len(phi)))
    powers = Powers(frequency, **watts)
    return SphereSamples(frequency, theta, phi, e_theta, 0 * e_theta, powers=powers)


@pytest.mark.parametrize(("name", "gain"), [("realised", 0.3), ("gain", 0.6), ("directivity", 1.5)])
def test_the_factor_gives_a_dipoles_gains(name, gain):
    waves = fieldfold.expand(dipole(incident=0.5, accepted=0.25))
    peak = abs(waves.evaluate(theta=[np.pi / 2], phi=[0.0]).e_theta[:, 0])
    np.testing.assert_allclose((root_gain_factor(waves, name) * peak) ** 2, gain, rtol=1e-9)


def test_an_unknown_power_or_level_gives_no_factor():
    with pytest.raises(InputError, match="no incident power, so its realised gain"):
        root_gain_factor(dipole(accepted=1), "realised")
    with pytest.raises(InputError, match="no accepted power at 2 GHz"):
        root_gain_factor(dipole(accepted=[1, np.nan, 1]), "gain")
    with pytest.raises(InputError, match="not calibrated"):
        root_gain_factor(replace(dipole(accepted=1), quantity=Quantity(Kind.PROBE_SIGNAL)), "gain")


@pytest.mark.parametrize("watts", [0, -1, np.inf, [1, 2], 1j, "1W"])
def test_an_impossible_power_is_refused(watts):
    with pytest.raises(InputError, match="the accepted power must be"):
        dipole(accepted=watts)


def test_powers_that_are_all_unknown_are_none():
    assert dipole(incident=np.nan).powers is None


@pytest.mark.parametrize("frequency", [FREQUENCY, np.full(3, np.nan), np.full(3, 1e9)])
def test_a_slice_keeps_its_own_powers(frequency):
    sliced = dipole(frequency, accepted=[1, 2, 3]).at_frequencies(np.array([2, 1]))
    assert sliced.powers.accepted.tolist() == [3, 2]


def test_joining_keeps_what_each_part_knows():
    parts = [dipole(FREQUENCY[1:]), dipole(FREQUENCY[:2], accepted=[1, 2])]
    np.testing.assert_array_equal(joined_powers(parts).accepted, [np.nan, np.nan, 1, 2])
    np.testing.assert_array_equal(joined_powers(parts, FREQUENCY).accepted, [1, 2, np.nan])


@pytest.mark.parametrize("suffix", ["npz", "nc", "fold"])
def test_our_files_keep_the_powers(tmp_path, suffix):
    data = dipole(incident=0.5, accepted=[0.2, np.nan, 0.4])
    fieldfold.write(
        fieldfold.compress(data) if suffix == "fold" else data, tmp_path / f"a.{suffix}"
    )
    powers = fieldfold.read(tmp_path / f"a.{suffix}").powers
    assert powers.incident.tolist() == [0.5] * 3
    np.testing.assert_allclose(powers.accepted, [0.2, np.nan, 0.4], rtol=1e-3)
