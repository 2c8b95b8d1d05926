"""A tilted, displaced, elliptically polarised dipole, written without any of fieldfold's code."""

import numpy as np

from fieldfold.fields.samples import SphereSamples

LIGHT, Z0 = 299_792_458.0, 376.730313668
MOMENT = np.array([1.0, 0.4j, 0.3 - 0.2j]) * 1e-2
PLACE = np.array([0.02, -0.01, 0.03])
ROOT_WATT = np.sqrt(2 * Z0)


def axes(theta_deg, phi_deg):
    """r_hat, theta_hat and phi_hat; past a pole they are the continued ones."""
    t, p = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return (
        np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1),
        np.stack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], -1),
        np.stack([-np.sin(p), np.cos(p), 0 * p], -1),
    )


def far_vector(outward, hertz=1e9, moment=MOMENT, place=PLACE):
    k = 2 * np.pi * hertz / LIGHT
    across = moment - outward * (outward @ moment)[..., None]
    return -1j * k * Z0 / (4 * np.pi) * across * np.exp(1j * k * outward @ place)[..., None]


def near_vector(points, hertz=1e9, moment=MOMENT, place=PLACE):
    k = 2 * np.pi * hertz / LIGHT
    distance = np.linalg.norm(points - place, axis=-1, keepdims=True)
    outward, x = (points - place) / distance, 1 / (1j * k * distance)
    along = outward * (outward @ moment)[..., None]
    shape = moment * (1 + x + x * x) - along * (1 + 3 * x + 3 * x * x)
    return -1j * k * Z0 / (4 * np.pi * distance) * np.exp(-1j * k * distance) * shape


def field(theta_deg, phi_deg, hertz=1e9, radius=None, **source):
    outward, theta_hat, phi_hat = axes(theta_deg, phi_deg)
    if radius is None:
        vector = far_vector(outward, hertz, **source)
    else:
        vector = near_vector(radius * outward, hertz, **source)
    return (vector * theta_hat).sum(-1), (vector * phi_hat).sum(-1)


def ludwig3(theta_deg, phi_deg, hertz=1e9):
    (e_theta, e_phi), p = field(theta_deg, phi_deg, hertz), np.radians(phi_deg)
    return e_theta * np.cos(p) - e_phi * np.sin(p), e_theta * np.sin(p) + e_phi * np.cos(p)


def circular(a, b):
    return (a + 1j * b) / np.sqrt(2), (a - 1j * b) / np.sqrt(2)


def dipole_grid(
    theta_deg=range(0, 181, 30), phi_deg=range(0, 360, 45), hertz=(1e9, 1.25e9), r=None
):
    theta, phi = np.array(theta_deg, float), np.array(phi_deg, float)
    parts = np.array([field(theta[:, None], phi, f, r) for f in hertz])
    return SphereSamples(
        np.array(hertz), np.radians(theta), np.radians(phi), *parts.swapaxes(0, 1), r
    )


def misfit(got, reference):
    """The relative L2 error of the worst frequency."""
    assert got.e_theta.shape == reference.e_theta.shape
    np.testing.assert_allclose(got.theta, reference.theta, atol=1e-8)
    np.testing.assert_allclose(got.phi, reference.phi, atol=1e-8)
    return _worst([got.e_theta, got.e_phi], [reference.e_theta, reference.e_phi])


def dipole_misfit(samples, **source):
    """Against the closed form at the samples' own positions; 1 GHz if they state no frequency."""
    theta = samples.theta_deg[:, None] if samples.is_grid else samples.theta_deg
    hertz = np.nan_to_num(samples.frequency, nan=1e9)
    exact = np.array([field(theta, samples.phi_deg, f, samples.radius, **source) for f in hertz])
    return _worst([samples.e_theta, samples.e_phi], exact.swapaxes(0, 1))


def _worst(got, reference):
    got, reference = (
        np.moveaxis(np.array(a), 1, 0).reshape(len(a[0]), -1) for a in (got, reference)
    )
    return (np.linalg.norm(got - reference, axis=1) / np.linalg.norm(reference, axis=1)).max()
