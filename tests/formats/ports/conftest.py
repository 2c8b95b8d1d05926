import numpy as np
import pytest

import fieldfold as ff


@pytest.fixture(scope="session")
def pair():
    """Two unlike dipoles at different places, with S-parameters and powers."""
    frequency, places = np.array([1e9, 1.2e9]), np.array([[0.1, 0, 0.02], [-0.05, 0.12, 0]])
    theta, phi = np.radians(np.arange(0, 181, 15)), np.radians(np.arange(0, 360, 15))
    fields = [
        ff.Dipoles([place], [moment]).sample(frequency, theta, phi)
        for place, moment in zip(places, [[1e-3, 0, 0], [0, 1e-3j, 2e-3]], strict=True)
    ]
    return ff.ArraySamples.from_arrays(
        frequency, theta, phi, [each.e_theta for each in fields], [each.e_phi for each in fields],
        port=["A[1,1]a", "A[1,2]a"], port_position=places, powers=ff.Powers(frequency, 0.01),
        s=[[[0.1, 0.2j], [0.3j, -0.4]], [[0.2, 0.1j], [0.3, 0.4j]]], reference_ohm=75,
    )  # fmt: skip
