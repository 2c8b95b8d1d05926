"""`compare` with one phase removed at each frequency."""

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, grid, scaled

PHASES = np.array([0.3, -2.0, 3.0])
FIELD = cloud(radius=0.03).sample([2e9, 3e9, 4e9], *grid(15))
TURNED = scaled(FIELD, 1.1 * np.exp(1j * PHASES)[:, None, None])


@pytest.mark.parametrize("form", [lambda samples: samples, ff.expand])
def test_the_phase_goes_and_the_level_stays(form):
    result = ff.compare(form(TURNED), form(FIELD), align="phase")
    np.testing.assert_allclose(result.errors, 0.1, rtol=1e-4)
    np.testing.assert_allclose(
        result.as_dict()["removed_phases_deg"], np.degrees(PHASES), atol=1e-3
    )
    assert ff.compare(form(TURNED), form(FIELD)).error > 2


def test_the_ports_of_an_array_share_the_phase():
    def array(*ports):
        return ff.read(dict(zip("ab", ports, strict=True)), ports=True)

    result = ff.compare(array(scaled(FIELD, 1j), FIELD), array(FIELD, FIELD), align="phase")
    np.testing.assert_allclose(result.phases, np.pi / 4)
    np.testing.assert_allclose(result.errors, 2 * np.sin(np.pi / 8))
