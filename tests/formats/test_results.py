"""Reading plans, 2-D currents, echo widths and radar cross sections."""

import gzip
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, directions, grid
from fieldfold.formats.native.cross_sections import RCS_DEFECT, write_rcs

both = pytest.mark.parametrize("suffix", [".npz", ".csv"])
CURRENTS = "x_m,y_m,angle_deg,current_re,current_im\n1,0,0,1,2\n1,0,90,3,4\n0,2,0,5,6\n0,2,90,7,8\n"
PLAN = "theta_deg,phi_deg,frequency_hz\n10,20,2000000000\n30,40.5,1000000000\n30,40.5,2000000000\n"
ECHO = "observation_deg,angle_deg,monostatic_m,bistatic_m\n0,5,1,2\n0,6,3,4\n9,5,1,5\n9,6,3,6\n"
RCS = (
    "frequency_hz,theta_deg,phi_deg,rcs_dbsm,rcs_theta_dbsm,rcs_phi_dbsm\n"
    "1e9,10,0,0,0,-inf\n1e9,20,0,10,-inf,10\n"
)


def of_text(folder, text):
    (path := folder / "result.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return ff.read(path)


@pytest.mark.parametrize(
    "text",
    [CURRENTS, CURRENTS.replace(",", ";").replace(";8", ";8,0"), gzip.compress(CURRENTS.encode())],
    ids=["plain", "spreadsheet", "gzip"],
)
def test_currents_have_a_row_for_each_node_and_angle(tmp_path, text):
    currents = of_text(tmp_path, text)
    assert (currents.x.tolist(), currents.y.tolist()) == ([1, 0], [0, 2])
    assert currents.angles.tolist() == [0, np.pi / 2]
    assert currents.current.tolist() == [[1 + 2j, 3 + 4j], [5 + 6j, 7 + 8j]]


def test_a_plans_rows_are_its_values_and_are_written_back_as_they_were(tmp_path):
    plan = of_text(tmp_path, PLAN)
    assert (plan.theta_deg.tolist(), plan.phi_deg.tolist()) == ([10, 30], [20, 40.5])
    assert plan.measure.tolist() == [[False, True], [True, True]]
    ff.write(plan, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == PLAN


def test_echo_width_and_cross_section_by_hand(tmp_path):
    echo = of_text(tmp_path, ECHO)
    assert (echo.monostatic.tolist(), echo.bistatic.tolist()) == ([1, 3], [[2, 4], [5, 6]])
    field = of_text(tmp_path, RCS)
    areas = 4 * np.pi * abs(np.array([field.e_theta, field.e_phi]).reshape(2, 2)) ** 2
    np.testing.assert_allclose(areas, [[1, 0], [0, 10]])
    assert field.defect == RCS_DEFECT


@both
@pytest.mark.parametrize(
    "options", [{"count": 20}, {"density": 0.3, "frequency": [1e9, 2e9]}], ids=str
)
def test_a_plan_comes_back(tmp_path, suffix, options):
    plan = ff.plan(4, output=tmp_path / f"plan{suffix}", **options)
    again = ff.read(tmp_path / f"plan{suffix}")
    np.testing.assert_allclose([again.theta, again.phi], [plan.theta, plan.phi], atol=1e-14)
    assert np.array_equal(again.measure, plan.measure)


@both
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"angles": [0.3], "observe": [1, 2]},
        {"at": [(0.1, 0), (0.1, 0), (0, 0.1)], "observe": [1]},
    ],
    ids=["whole", "one-wave", "a-node-twice"],
)
def test_currents_and_echo_width_come_back(tmp_path, suffix, options):
    paths = tmp_path / f"currents{suffix}", tmp_path / f"echo{suffix}"
    options = {"angles": [0, 1, 2.5]} | options
    result = ff.scatter("circle:0.1", paths[0], frequency=1e9, echo=paths[1], **options)
    currents, echo = map(ff.read, paths)
    for got, wanted, names in (
        (currents, result, ("x", "y", "angles", "current")),
        (echo, result.echo_width, ("angles", "monostatic", "observation", "bistatic")),
    ):
        for name in names:
            np.testing.assert_allclose(getattr(got, name), getattr(wanted, name), rtol=1e-14)


@both
@pytest.mark.parametrize("is_grid", [True, False])
def test_a_cross_section_comes_back_as_the_size_of_its_field(tmp_path, suffix, is_grid):
    field = cloud().sample([1e9, 2e9], *(grid(45) if is_grid else directions(9)), grid=is_grid)
    write_rcs(field, tmp_path / f"rcs{suffix}", incident=2.0)
    again = ff.read(tmp_path / f"rcs{suffix}")
    for name, values in field.components.items():
        np.testing.assert_allclose(abs(again.components[name]), abs(values) / 2, rtol=1e-6)


@both
def test_a_plan_is_also_samples_until_it_is_given_values(tmp_path, suffix):
    plan = ff.plan(4, count=20, output=(path := tmp_path / f"plan{suffix}"))
    again = ff.read(path, frequency=[1e9, 2e9], radius=2.0)
    assert isinstance(again, ff.Plan) and isinstance(again, ff.SphereSamples)
    assert again.e_theta.shape == (2, 20) and np.isnan(again.e_theta).all()
    assert again.summary()["travel_deg"] == pytest.approx(plan.summary()["travel_deg"])
    ff.write(again, path)
    assert ff.read(path).radius == 2
    filled = replace(again, e_theta=np.ones((2, 20)), e_phi=np.ones((2, 20)), defect=None)
    assert type(filled) is ff.SphereSamples


@both
def test_surface_currents_come_back(tmp_path, suffix):
    random = np.random.default_rng(0)
    j, m = random.normal(size=(2, 2, 4, 3, 2)) @ [1, 1j]
    points, normals = random.normal(size=(2, 4, 3))
    area, part = random.random(4), np.array([0, 0, 1, 1])
    currents = ff.SurfaceCurrents(np.array([1e9, 2e9]), points, normals, area, part, j, m)
    ff.write(currents, tmp_path / f"currents{suffix}")
    for name, values in vars(ff.read(tmp_path / f"currents{suffix}")).items():
        np.testing.assert_allclose(values, getattr(currents, name), rtol=1e-14)


def test_a_basis_comes_back_and_is_no_field(tmp_path):
    basis = ff.basis("plane:0.2x0.1", frequency=1e9)
    ff.write(basis, path := tmp_path / "rom.npz")
    np.testing.assert_array_equal(ff.read(path).matrix(), basis.matrix())
    with pytest.raises(ff.InputError, match=r"only be written as \.npz$"):
        ff.write(basis, tmp_path / "rom.csv")
    for verb in (ff.figures, ff.plot):
        with pytest.raises(ff.InputError, match="a surface's basis"):
            verb(path)


def test_results_are_refused_where_a_field_is_needed(tmp_path):
    (path := tmp_path / "currents.csv").write_text(CURRENTS)
    for verb in (ff.figures, ff.recover, partial(ff.convert, output=tmp_path / "field.npz")):
        with pytest.raises(ff.InputError, match="holds currents on a contour and no field"):
            verb(path)
    with pytest.raises(ff.InputError, match="leave out `conjugate`"):
        ff.read(path, conjugate=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CURRENTS[:-11], "cut short or sorted"),
        (CURRENTS[:-5], "line 5: it has 3 cells under 5 titles"),
        (CURRENTS.replace("3,4", "3,x"), "line 3: 'x' under 'current_im' is not a number"),
        (CURRENTS.replace("y_m", "z_m"), "it lacks y_m"),
        (CURRENTS.replace("y_m", "x_m"), "two columns have one title"),
        (CURRENTS.split("\n")[0], "no rows of numbers"),
        (PLAN.replace("10,20", "nan,20"), "theta_deg holds a value that is not a finite"),
        (PLAN.replace(",1000000000", ",-1"), "above zero"),
        (ECHO.replace(",6\n", ",-6\n"), "not in dB"),
        (ECHO.replace("bistatic_m", "other"), "only one of"),
    ],
    ids=lambda value: value if "\n" not in value and "x_m" not in value else "",
)
def test_a_damaged_table_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(ff.InputError, match=f"result.csv.*{cause}"):
        of_text(tmp_path, text)


@pytest.mark.parametrize(
    ("current", "cause"),
    [
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        (np.array([[None]]), "holds object"),
        ("a", "holds <U1"),
    ],
    ids=["transposed", "pickled", "text"],
)
def test_a_damaged_archive_is_refused(tmp_path, current, cause):
    np.savez(tmp_path / "c.npz", x_m=[0, 1], y_m=[0, 1], angle_deg=[0, 1, 2], current=current)
    with pytest.raises(ff.InputError, match=cause):
        ff.read(tmp_path / "c.npz")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize(
    "text", [CURRENTS, PLAN, ECHO, RCS], ids=["currents", "plan", "echo", "rcs"]
)
@given(
    place=st.floats(0, 1), length=st.integers(0, 12), patch=st.text("019,;.-e\n naif\0", max_size=5)
)
def test_a_changed_table_is_read_consistently_or_refused(tmp_path, text, place, length, patch):
    start = int(place * len(text))
    with suppress(ff.InputError):
        result = of_text(tmp_path, text[:start] + patch + text[start + length :])
        if isinstance(result, ff.Currents):
            assert result.current.shape == (len(result.y), len(result.angles))
        elif isinstance(result, ff.EchoWidth):
            assert result.bistatic.shape == (len(result.observation), len(result.monostatic))
        else:
            assert np.isfinite(result.theta).all() and np.isfinite(result.phi).all()


@given(arrays=st.dictionaries(
    st.sampled_from(["theta_deg", "phi_deg", "frequency_hz", "measure"]),
    st.sampled_from([1.0, [1e9, 2e9], [], [[True, False]] * 2, [1j, 2], [np.inf, 1], ["a"]]),
))  # fmt: skip
def test_any_arrays_are_a_plan_or_refused(tmp_path, arrays):
    np.savez(tmp_path / "plan.npz", **{"theta_deg": [1, 2], "phi_deg": [3, 4]} | arrays)
    with suppress(ff.InputError):
        plan = ff.read(tmp_path / "plan.npz")
        assert plan.theta.shape == plan.phi.shape
        assert plan.measure is None or plan.measure.shape == (len(plan.frequency), len(plan.theta))
