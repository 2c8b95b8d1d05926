import numpy as np
import pytest

from fieldfold.fields.positions import Positions, solid_angles


def test_a_sector_round_phi_zero_is_weighted_like_any_other():
    theta, sector = np.radians(np.arange(30, 151, 10)), np.arange(-40, 41, 5)
    across, plain = (
        solid_angles(Positions(theta, np.radians(np.sort((sector + centre) % 360)), True, None))
        for centre in (0, 90)
    )
    assert across == pytest.approx(plain)
