import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import CoupledDipoles
from benchmarks.cases.dipoles import complex_normal, grid
from fieldfold.compression.arrays.element_fields import Places, WeightedGrid
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.waves.element_coupling import Coupling
from fieldfold.waves.modes import Modes

POSITIONS = np.array([[0, 0, 0], [0.05, 0.02, -0.03], [0.4, -0.7, 0.3], [-1.5, 0.2, 0.1]])


def test_the_reactions_of_dipoles_are_their_mutual_impedances():
    axis, modes = np.array([0.6, 0, 0.8]), Modes(1, 1)
    waves = ff.expand(ff.Dipoles([0, 0, 0], axis).sample(3e8, *grid(30)), degree=1).coefficients
    got = Coupling(POSITIONS, modes).reactions(waves, WAVENUMBER_PER_HERTZ * 3e8, np.array([9, 0]))
    impedance = np.linalg.inv(CoupledDipoles(POSITIONS, np.tile(axis, (4, 1))).currents(3e8))
    # A dipole's far field is imaginary, so its product with itself is minus its power.
    wanted = -np.vdot(waves, waves) * impedance / (impedance[0, 0].real - 50) * (1 - np.eye(4))
    assert got == pytest.approx(wanted, rel=1e-9)


def test_the_overlaps_are_the_integrals_and_the_elements_fields_have_their_adjoint():
    random, modes = np.random.default_rng(0), Modes(3, 3)
    sphere = WeightedGrid(30, Coverage(), ff.Medium.FREE_SPACE)
    fields = Places(sphere, POSITIONS, modes).radiating(
        complex_normal(random, 2, 2, modes.count), 6
    )
    columns = fields.forward(fields.array_factors(np.eye(8, dtype=complex)))
    assert fields.gram() == pytest.approx(
        np.einsum("icr,jcr->ij", columns.conj(), columns), abs=1e-4
    )
    probe = complex_normal(random, 1, *columns.shape[1:])
    assert fields.adjoint(probe) == pytest.approx(np.einsum("icr,jcr->ij", columns.conj(), probe))
    waves = complex_normal(random, 1, 2, modes.count)
    forward, back = sphere.fields(waves, modes), sphere.adjoint(probe, modes)
    assert np.vdot(probe, forward) == pytest.approx(np.vdot(back, waves))
