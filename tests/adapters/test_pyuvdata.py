"""pyuvdata itself evaluates our beams and reads our files, against closed forms."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from lossy_dipoles import (
    FIRST,
    FREQUENCY,
    GRID,
    SECOND,
    THIRD,
    Dipole,
    array_model,
    array_samples,
    assert_close,
    model_of,
    random_directions,
)

import fieldfold as ff
from fieldfold.adapters import pyuvdata_beam
from fieldfold.fields.coverage import UPPER_HALF

pytestmark = pytest.mark.slow

THETA, PHI = random_directions()
BETWEEN = np.array([2.013e9, 2.777e9])
WHERE = {"az_array": PHI, "za_array": THETA, "freq_array": BETWEEN}


@pytest.fixture(autouse=True)
def pyuvdata():
    library = pytest.importorskip("pyuvdata")
    from astropy.utils import data, iers

    with data.conf.set_temp("allow_internet", False), iers.conf.set_temp("auto_download", False):
        yield library


def exact(dipoles, frequency, theta, phi, normalisation="realised"):
    """(phi or theta, feed, F, ...)."""
    gains = [[d.root_gain(f, theta, phi, normalisation) for f in frequency] for d in dipoles]
    return np.moveaxis(gains, 2, 0)[::-1]


@pytest.mark.parametrize("normalisation", ["realised", "gain", "directivity"])
def test_the_beam_is_the_root_of_the_gain(pyuvdata, normalisation):
    beam = pyuvdata_beam(model_of(FIRST), normalisation=normalisation)
    field = exact([FIRST], BETWEEN, THETA, PHI, normalisation)
    assert_close(pyuvdata.BeamInterface(beam, "efield").compute_response(**WHERE), field)
    assert_close(beam.power_eval(**WHERE)[0], (abs(field) ** 2).sum(axis=0))


def test_the_axes_are_those_of_pyuvdatas_own_dipoles(pyuvdata):
    east, north = (model_of(Dipole((0, 0, 0), moment)) for moment in [(1, 0, 0), (0, 1, 0)])
    beam, theirs = (
        pyuvdata_beam([east, north], normalisation="directivity"),
        pyuvdata.ShortDipoleBeam(),
    )
    assert_close(beam.efield_eval(**WHERE), -1j * np.sqrt(1.5) * theirs.efield_eval(**WHERE))
    assert (beam.east_ind, beam.north_ind) == (theirs.east_ind, theirs.north_ind)


def test_two_ports_of_an_array_are_the_feeds_also_after_a_pickle():
    beam = pickle.loads(pickle.dumps(pyuvdata_beam(array_model(), ports=["Ç 3", 1])))
    assert_close(beam.efield_eval(**WHERE), exact([THIRD, SECOND], BETWEEN, THETA, PHI))
    table = beam.to_uvbeam(BETWEEN, axis1_array=GRID[1], axis2_array=GRID[0])
    assert_close(table.data_array, exact([THIRD, SECOND], BETWEEN, GRID[0][:, None], GRID[1]))
    with pytest.raises(ff.InputError, match="ports"):
        pyuvdata_beam(array_model())


def test_an_unknown_gain_is_refused_or_named():
    bare = replace(model_of(FIRST), powers=None)
    with pytest.raises(ff.InputError, match="incident power"):
        pyuvdata_beam(bare, normalisation="realised")
    with pytest.warns(ff.InputWarning, match="directivity"):
        beam = pyuvdata_beam(bare)
    assert_close(beam.efield_eval(**WHERE), exact([FIRST], BETWEEN, THETA, PHI, "directivity"))
    with pytest.raises(ff.InputError, match="radiated power"):
        pyuvdata_beam(replace(bare, coverage=UPPER_HALF), normalisation="directivity")
    with pytest.raises(ff.InputError, match="band"):
        beam.efield_eval(**WHERE | {"freq_array": np.array([1e9])})


@pytest.mark.parametrize("count", [1, 2])
def test_it_reads_our_beamfits(pyuvdata, tmp_path, count):
    dipoles, path = [FIRST, SECOND][:count], tmp_path / "a.beamfits"
    ports = [dipole.samples() for dipole in dipoles]
    ff.write(ports[0] if count == 1 else ff.ArraySamples(ports, ("H'", "Ü" * 90)), path)
    beam = pyuvdata.UVBeam.from_file(str(path))
    assert_close(beam.freq_array, FREQUENCY, 1e-12)
    assert_close(
        beam.data_array, exact(dipoles, FREQUENCY, beam.axis2_array[:, None], beam.axis1_array)
    )
    again = ff.read(path)
    assert isinstance(again, ff.SphereSamples if count == 1 else ff.ArraySamples)
    assert count == 1 or again.port == ("H'", "Ü" * 90)
    last = again if count == 1 else again[-1]
    scale = np.sqrt(ports[-1].powers.incident / last.powers.incident)[:, None, None]
    assert_close(last.e_phi * scale, ports[-1].e_phi, 1e-9)


def test_a_beam_that_pyuvdata_wrote_has_no_known_level(pyuvdata, tmp_path):
    axes = {"axis1_array": GRID[1], "axis2_array": GRID[0]}
    for kind in ("efield", "power"):
        beam = pyuvdata.ShortDipoleBeam().to_uvbeam(FREQUENCY, kind, **axes)
        beam.write_beamfits(str(tmp_path / f"{kind}.fits"))
    east = ff.read(tmp_path / "efield.fits")["x"]
    assert not east.quantity.is_calibrated
    assert_close(
        east.e_theta[0] / east.e_theta[0, 0, 0], np.outer(np.cos(GRID[0]), np.cos(GRID[1]))
    )
    with pytest.raises(ff.InputError, match="no phase"):
        ff.read(tmp_path / "power.fits")


def test_what_beamfits_cannot_hold_is_refused(tmp_path):
    for data, cause in [
        (array_samples(), "two feeds"),
        (FIRST.samples([1e9, 2e9, 4e9]), "equal steps"),
    ]:
        with pytest.raises(ff.InputError, match=cause):
            ff.write(data, tmp_path / "a.beamfits")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["efield", "power"])
def test_it_reads_our_ffe(pyuvdata, tmp_path, kind):
    ff.write(FIRST.samples(), tmp_path / "a.ffe")
    names = ["telescope_name", "feed_name", "feed_version", "model_name", "model_version"]
    beam = pyuvdata.UVBeam.from_file(
        str(tmp_path / "a.ffe"),
        beam_type=kind,
        feed_angle=np.pi / 2,
        mount_type="fixed",
        **dict.fromkeys(names, "a"),
    )
    field = exact([FIRST], FREQUENCY, beam.axis2_array[:, None], beam.axis1_array, "gain")
    assert_close(
        beam.data_array, field if kind == "efield" else (abs(field) ** 2).sum(axis=0)[None]
    )
