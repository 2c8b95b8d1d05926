"""PyAEDT reads our files, against closed forms. It needs no HFSS for that, and starts none."""

from pathlib import Path

import numpy as np
import pytest
from ansys.aedt.core import settings
from ansys.aedt.core.visualization.advanced.farfield_visualization import FfdSolutionData
from ansys.aedt.core.visualization.advanced.misc import convert_farfield_data
from lossy_dipoles import FIRST, FREQUENCY, GRID, IMPEDANCE, assert_close

import fieldfold as ff

settings.enable_logger = False

THETA, PHI = GRID[0][:, None], np.append(GRID[1], 2 * np.pi)
GAINS = {"realised": "RealizedGain", "gain": "Gain", "directivity": "Directivity"}


def far_field(listing, hertz):
    data = FfdSolutionData(listing)
    data.frequency = hertz  # its constructor loses this argument if the list states powers
    assert data.frequency == hertz
    return data.farfield_data


def assert_gain(found, hertz, normalisation):
    gain = (abs(FIRST.root_gain(hertz, THETA, PHI, normalisation)) ** 2).sum(axis=0)
    assert abs(found[f"{GAINS[normalisation]}_dB"] - 10 * np.log10(gain)).max() < 0.01


def assert_field_for_one_watt(ffd, hertz):
    """PyAEDT's reader, given the file alone, assumes that 1 W is incident."""
    listing = Path(ffd).with_name("elements.txt")
    listing.write_text(f"name file x y z\nP1 {Path(ffd).name} 0 0 0\n")
    found = far_field(listing, hertz)
    assert_gain(found, hertz, "realised")
    volts = FIRST.root_gain(hertz, THETA, PHI) * np.sqrt(IMPEDANCE / (2 * np.pi))
    assert_close([found["rETheta"], found["rEPhi"]], volts)


def test_an_ffd_with_its_metadata_gives_all_three_gains(tmp_path):
    samples = FIRST.samples()
    with pytest.warns(ff.OutputWarning, match="assume 1 W"):
        ff.write(samples, tmp_path / "a.ffd")
    for index, hertz in enumerate(FREQUENCY):
        found = far_field(tmp_path / "a.ffd.json", hertz)
        for normalisation in GAINS:
            assert_gain(found, hertz, normalisation)
        assert_close(found["rEPhi"][:, :-1], samples.e_phi[index])


def test_an_ffd_for_one_watt_needs_no_metadata(tmp_path):
    ff.convert(FIRST.samples(), tmp_path / "a.ffd", power="1W")
    assert_field_for_one_watt(tmp_path / "a.ffd", FREQUENCY[3])


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # its converter leaves the input open
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(("name", "frequency"), [("a.ffs", FREQUENCY), ("a.ffe", FREQUENCY[3])])
def test_it_converts_our_file(tmp_path, name, frequency):
    ff.convert(FIRST.samples(frequency), tmp_path / name, power="1W")
    converted = Path(convert_farfield_data(tmp_path / name))
    # Its converter writes the angles as 180.0, and its reader takes only 180.
    *ranges, rows = converted.read_text().split("\n", 2)
    converted.write_text("\n".join([*(line.replace(".0 ", " ") for line in ranges), rows]))
    assert_field_for_one_watt(converted, FREQUENCY[3])
