import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import sph_harm_y, spherical_jn, spherical_yn

from benchmarks.cases.dipoles import complex_normal, directions, grid
from fieldfold import InputError, Modes
from fieldfold.waves.grid_transform import GridTransform, exact_modes
from fieldfold.waves.point_transform import PointTransform
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.radial import radial_factors
from fieldfold.waves.ring_transform import angular_functions
from fieldfold.waves.translation import shift_phase

RINGS = {
    "both poles": lambda n: np.linspace(0, np.pi, n + 2),
    "no poles": lambda n: np.linspace(0, np.pi, n + 3)[1:-1],
    "half a step from the poles": lambda n: (np.arange(n + 1) + 0.5) * np.pi / (n + 1),
    "north pole": lambda n: np.linspace(0, np.pi, n + 2)[:-1],
    "south pole": lambda n: np.linspace(0, np.pi, n + 2)[1:],
    "Gauss-Legendre": lambda n: gauss_legendre_grid(n)[0],
}
AZIMUTHS = {
    "circle": np.arange(24) * np.pi / 12 + 0.3,
    "repeated end": np.linspace(-np.pi, np.pi, 25),
    "too few for the order": np.arange(6) * np.pi / 3,
    "descending sector": np.radians(np.arange(200, 20, -10)),
    "uneven": np.array([0.1, 0.5, 2.0, 2.1, 5.0]),
    "one": np.array([1.0]),
}
modes_strategy = st.integers(1, 24).flatmap(
    lambda n: st.builds(Modes, st.just(n), st.integers(0, n))
)


def scipy_field(modes, coefficients, theta, phi):
    """The sum in Expansion's docstring, and the scalar sum, from SciPy's harmonics."""
    y, slope = sph_harm_y(modes.n[:, None], modes.m[:, None], theta, phi, diff_n=1)
    norm = np.sqrt(modes.n * (modes.n + 1))[:, None]
    along, across = slope[..., 0] / norm, slope[..., 1] / norm / np.sin(theta)
    te, tm = coefficients[:, 0], coefficients[:, 1]
    return np.array([te @ across + tm @ along, tm @ across - te @ along]), tm @ y


def assert_adjoint(transform, count, seed):
    random = np.random.default_rng(seed)
    coefficients = complex_normal(random, count, 2, transform.modes.count)
    field = np.array(transform.synthesis(coefficients))
    other = complex_normal(random, *field.shape)
    gap = np.vdot(other, field) - np.vdot(transform.adjoint(*other), coefficients)
    assert abs(gap) < 1e-12 * np.linalg.norm(other) * np.linalg.norm(coefficients) * field.size**0.5


@pytest.mark.parametrize("count", [30, 900])
def test_points_match_scipys_harmonics(count):
    modes, (theta, phi) = Modes(11, 8), directions(count)
    coefficients = complex_normal(np.random.default_rng(0), 3, 2, modes.count)
    vector, scalar = scipy_field(modes, coefficients, theta, phi - 9)
    got = np.array(PointTransform(modes, theta, phi - 9).synthesis(coefficients))
    assert abs(got - vector).max() < 1e-9
    got = PointTransform(modes, theta, phi - 9, scalar=True).synthesis(coefficients)[0]
    assert abs(got - scalar).max() < 1e-9


@pytest.mark.parametrize("phi", AZIMUTHS.values(), ids=AZIMUTHS)
@pytest.mark.parametrize("theta", [np.linspace(0.2, np.pi - 0.2, 7), np.array([2.0, 0.4, 1.1])])
def test_any_grid_matches_scipys_harmonics_and_has_its_adjoint(theta, phi):
    modes = Modes(9, 7)
    coefficients = complex_normal(np.random.default_rng(1), 2, 2, modes.count)
    wanted = scipy_field(modes, coefficients, np.repeat(theta, len(phi)), np.tile(phi, len(theta)))
    for scalar in (False, True):
        transform = GridTransform(modes, theta, phi, scalar=scalar)
        got = np.array(transform.synthesis(coefficients)).reshape(2, 2, -1)
        assert abs((got[0] if scalar else got) - wanted[scalar]).max() < 1e-12
        assert_adjoint(transform, 2, 0)


@given(modes_strategy, st.sampled_from([1, 50, 400]), st.integers(1, 5), st.booleans())
def test_points_have_their_adjoint(modes, count, batch, scalar):
    assert_adjoint(PointTransform(modes, *directions(count), scalar=scalar), batch, count)


@given(modes_strategy, st.sampled_from(list(RINGS)), st.integers(0, 3), st.floats(-4, 4))
def test_analysis_inverts_synthesis_on_the_smallest_grids(modes, kind, spare, start):
    columns = max(3, 2 * modes.order + 1 + spare)
    phi = start + np.arange(columns) * 2 * np.pi / columns
    transform = GridTransform(modes, RINGS[kind](modes.degree), phi)
    coefficients = complex_normal(np.random.default_rng(2), 3, 2, modes.count)
    assert abs(transform.analysis(*transform.synthesis(coefficients)) - coefficients).max() < 1e-11


def test_analysis_to_a_lower_degree_is_a_projection():
    whole, part = Modes(17, 17), Modes(6, 4)
    coefficients = complex_normal(np.random.default_rng(3), 1, 2, whole.count)
    field = GridTransform(whole, *grid(10)).synthesis(coefficients)
    got = GridTransform(part, *grid(10)).analysis(*field)
    assert abs(got - whole.resize(coefficients, part)).max() < 1e-12


def test_grids_with_gaps_are_not_exact():
    theta, phi = grid(5)
    assert exact_modes(theta, phi) == Modes(35, 35)
    assert exact_modes(theta, phi[::4]) == Modes(35, 8)
    assert exact_modes(theta[:-3], phi) is None
    assert exact_modes(np.delete(theta, [17, 18]), phi) is None
    assert exact_modes(theta, phi[:-1]) is None
    with pytest.raises(InputError, match="holds degree 35"):
        GridTransform(Modes(36, 3), theta, phi).analysis(*np.zeros((2, 1, 37, 72)))


@pytest.mark.slow
def test_degree_1000_is_stable():
    modes, theta = Modes(1000, 1000), np.linspace(0, np.pi, 1002)
    coefficients = complex_normal(np.random.default_rng(4), 1, 2, modes.count)
    transform = GridTransform(modes, theta, np.arange(2048) * np.pi / 1024)
    assert abs(transform.analysis(*transform.synthesis(coefficients)) - coefficients).max() < 1e-10


def test_the_addition_theorem_holds_at_degree_1000():
    theta, total = np.array([0, 1e-4, 0.38, 1.3, np.pi]), 0
    for m in range(1001):
        a, b, _ = angular_functions(1000, m, theta)
        total += (a[-1] ** 2 + b[-1] ** 2) * (2 if m else 1)
    assert total == pytest.approx(2001 / (4 * np.pi), rel=1e-9)


def test_one_thread_gives_the_same_as_many(monkeypatch):
    modes = Modes(80, 80)
    coefficients = complex_normal(np.random.default_rng(5), 9, 2, modes.count)
    fields = []
    for threads, count in (("1", 9), ("5", 9), ("5", 1)):
        monkeypatch.setenv("FIELDFOLD_THREADS", threads)
        fields.append(GridTransform(modes, *grid(2)).synthesis(coefficients[:count])[1])
    assert abs(fields[0] - fields[1]).max() < 1e-11
    assert abs(fields[0][:1] - fields[2]).max() < 1e-11


@pytest.mark.parametrize("x", [1e-3, 0.7, 25.0, 3000.0])
def test_radial_factors_match_scipys_hankel_functions(x):
    n = np.arange(1, 41)
    h, slope = (spherical_jn(n, x, d) - 1j * spherical_yn(n, x, d) for d in (False, True))
    wanted = np.array([x * h / 1j, h + x * slope]) * np.exp(1j * x) / 1j ** (n % 4)
    assert radial_factors(40, np.array(x)) == pytest.approx(wanted, rel=1e-11)


@pytest.mark.parametrize("scalar", [False, True])
@pytest.mark.parametrize(
    "theta", [np.linspace(0, np.pi, 131), np.linspace(0.3, -0.3, 40), np.linspace(1e-9, 0.1, 16)]
)
def test_leaving_out_the_polar_caps_loses_no_digit_of_any_mode(theta, scalar):
    modes, phi = Modes(120, 120), np.array([0.7])
    orders = [0, 1, -1, 2, 15, -60, 119]
    coefficients = np.zeros((len(orders), 2, modes.count), complex)
    coefficients[range(len(orders)), 1, modes.index(120, orders)] = 1
    transform = GridTransform(modes, theta, phi, scalar=scalar)
    for m, got in zip(orders, transform.synthesis(coefficients)[0][..., 0], strict=True):
        wanted = angular_functions(120, m, theta)[2 if scalar else 1][-1] * np.exp(0.7j * m)
        assert np.allclose(got, wanted, rtol=1e-10, atol=1e-18 + 1e-13 * abs(wanted).max())
    assert_adjoint(transform, 1, 0)


@pytest.mark.parametrize("phi", AZIMUTHS.values(), ids=AZIMUTHS)
def test_a_large_job_gives_what_its_parts_give(phi):
    modes = Modes(9, 7)
    transform = GridTransform(modes, np.linspace(0, np.pi, 11), phi)
    coefficients = complex_normal(np.random.default_rng(6), 700, 2, modes.count)
    field = np.array(transform.synthesis(coefficients))
    assert abs(field[:, -2:] - transform.synthesis(coefficients[-2:])).max() < 1e-12
    assert_adjoint(transform, 700, 0)


def test_gauss_legendre_weights_project_any_samples_as_the_general_rule_does():
    modes, (theta, phi) = Modes(12, 12), gauss_legendre_grid(12)
    noise = complex_normal(np.random.default_rng(7), 2, 1, len(theta), len(phi))
    nudged = theta + 1e-12 * np.cos(theta)
    by_weights, by_matrices = (
        GridTransform(modes, t, phi).analysis(*noise) for t in (theta, nudged)
    )
    assert abs(by_weights - by_matrices).max() < 1e-10


def test_arrays_of_the_wrong_shape_never_reach_the_kernels():
    transform = GridTransform(Modes(5, 5), *grid(20))
    with pytest.raises(ValueError, match="do not suit"):
        transform.synthesis(np.zeros((1, 2, 7), complex))


@pytest.mark.parametrize("unevenness", [0, 1e-9])
def test_a_shift_of_phase_is_exact_along_a_long_sweep(unevenness):
    random = np.random.default_rng(0)
    k = np.linspace(20, 90, 500) + unevenness * random.random(500)
    path, field = random.uniform(-2, 2, 7), np.ones((500, 7), complex)
    shift_phase([field], k, path)
    np.testing.assert_allclose(field, np.exp(1j * np.outer(k, path)), rtol=0, atol=2e-13)
