"""Several ports in the files of FEKO, TICRA and the MWA."""

import numpy as np
import pytest
from formats import vendor_text as text
from formats.closed_form import ROOT_WATT, dipole_misfit, field

import fieldfold as ff

BAND = 1e9, 1.25e9


def test_feko_configurations_are_ports(save):
    path = save(
        "".join(
            text.ffe(hertz=hertz, scale=scale, keys=f"#Configuration Name: {name}\n")
            for hertz in BAND
            for name, scale in (("Left", 1), ("Right", 2j))
        )
    )
    samples = ff.read(path)
    assert samples.port == ("Left", "Right")
    assert dipole_misfit(samples["Left"]) < 1e-9
    np.testing.assert_allclose(samples.e_theta[1], 2j * samples.e_theta[0], atol=1e-8)
    assert np.array_equal(ff.read(path, part="2").e_theta, samples.e_theta[1])


def test_feko_requests_are_ports_only_if_that_is_said(save):
    path = save(text.ffe(name="A") + text.ffe(name="B", scale=3))
    with pytest.raises(ff.InputError, match="`part`"):
        ff.read(path)
    assert ff.read(path, ports=True).port == ("A", "B")
    moved = save(text.ffe(name="A") + text.ffe(name="B", keys="#Origin: (1, 0, 0)\n"))
    with pytest.raises(ff.InputError, match="differ in their frame"):
        ff.read(moved, ports=True)


def beam(number, hertz):
    """Beam 1 is the dipole, and beam 2 has another shape."""
    pair = np.array(field(text.THETA[:, None], text.PHI, hertz)) / ROOT_WATT
    return pair * (1 if number == 1 else np.sin(np.radians(text.THETA))[:, None] ** 4)


def grd(sets):
    head = "Field data in grid\nFREQUENCIES [GHz]:\n 1 1.25\n++++\n1\n4 1 2 7\n" + "0 0\n" * 4
    return head + "".join("0 0 360 180\n9 7 0\n" + text.rows(*beam(*each)) for each in sets)


@pytest.mark.parametrize("is_by_beam", [True, False])
def test_the_order_of_ticra_beams_is_found_and_told(save, is_by_beam):
    sets = sorted(((n, hertz) for n in (1, 2) for hertz in BAND), key=lambda s: s[not is_by_beam])
    path = save(grd(sets))
    with pytest.warns(ff.InputWarning, match="does not state the order of its sets"):
        samples, second = ff.read(path), ff.read(path, part="2")
    assert samples.frequency.tolist() == list(BAND) and dipole_misfit(samples[0]) < 1e-9
    assert np.array_equal(second.e_phi, samples.e_phi[1])
    stated = ff.read(path, frequency=[hertz for _, hertz in sets])
    assert np.array_equal(stated.e_phi, samples.e_phi)


def test_ticra_cuts_name_their_ports(save):
    one = text.cut()
    path = save("".join(one.replace("Field", f"Port {n}, Frequency = 1 GHz,") for n in (4, 7)))
    assert ff.read(path).port == ("Port 4", "Port 7")
    assert dipole_misfit(ff.read(path, part="2")) < 1e-9
    assert ff.read(path, frequency="1GHz,2GHz").frequency.tolist() == [1e9, 2e9]


def test_any_file_with_repeated_frequencies_has_ports_if_that_is_said(save):
    path = save(text.cut(hertz=(*BAND, *BAND)))
    samples = ff.read(path, ports=True, frequency=[*BAND, *BAND])
    assert len(samples) == 2 and dipole_misfit(samples[1]) < 1e-9
    with pytest.raises(ff.InputError, match=r"3 patterns at 1 GHz but 1 at 1\.25 GHz"):
        ff.read(path, ports=True, frequency=[*BAND, 1e9, 1e9])


@pytest.mark.slow
def test_the_mwa_tile_has_its_dipoles_where_they_are_built(data):
    samples = ff.read(data / "mwa_modes_3f.h5", band="140MHz:160MHz")
    assert samples.port[:2] + samples.port[-1:] == ("X1", "X2", "Y16")
    assert abs(samples["X6"].e_theta[0, 0, 0]) > 50 * abs(samples["X6"].e_phi[0, 0, 0])
    # Dipole 1 is in the north-west corner, and the numbers run east, 1.1 m apart.
    k, ring = 2 * np.pi * 149.76e6 / 299792458, 2
    across = k * np.sin(samples.theta[ring]) * np.array([np.cos(samples.phi), np.sin(samples.phi)])
    for other, offset in (("X7", [1.1, 0]), ("X10", [0, -1.1])):
        product = sum(
            samples[other].components[name][0, ring] * part[0, ring].conj()
            for name, part in samples["X6"].components.items()
        )
        assert abs(np.angle(product * np.exp(-1j * (offset @ across)))).max() < 0.35
    assert isinstance(ff.read(data / "mwa_modes_3f.h5", part="Y3"), ff.Expansion)
