"""One file for each port, HFSS's set, Touchstone files and weights."""

import json
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from formats import vendor_text as text
from formats.closed_form import LIGHT, axes
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from fieldfold.formats.ports import port_files
from fieldfold.formats.ports.weights_file import read_weights

pytestmark = pytest.mark.usefixtures("in_folder")


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def bare(pair):
    return replace(pair, port=("a", "b"), network=None, port_position=None)


def assert_same(got, wanted, tolerance=1e-6):
    assert abs(got.e_theta - wanted.e_theta).max() < tolerance * abs(wanted.e_theta).max()


@pytest.mark.parametrize("is_large", [False, True])
def test_a_file_for_each_port_is_written_and_read(bare, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(port_files, "MOST_BYTES_IN_MEMORY", 0)
    ff.write(bare, "{port}.npz")
    for source in (["a.npz", "b.npz"], "."):
        samples = ff.read(source, ports=True)
        assert (samples.port, samples.is_lazy) == (("a", "b"), is_large)
        assert_same(samples, bare)
        assert (samples.incident_power_w == 0.01).all()


def test_a_format_for_one_port_names_the_remedy(pair, tmp_path):
    with pytest.raises(ff.InputError, match=r"x_\{port\}\.ffs"):
        ff.write(pair, "x.ffs")
    (tmp_path / "x_A[1,2]a.npz").write_text("mine")
    with pytest.raises(ff.InputError, match="exists"):
        ff.write(pair, "x_{port}.npz", overwrite=False)
    assert len(list(tmp_path.iterdir())) == 1
    with pytest.warns(ff.OutputWarning, match=r"\.s2p"):
        ff.write(pair, "x_{port}.npz")


@pytest.mark.slow
@given(st.lists(st.text(min_size=1, max_size=4), min_size=1, max_size=4, unique=True))
def test_no_name_of_a_port_leaves_the_folder_or_meets_another(names):
    paths = port_files.port_paths("out/{port}", names)
    assert {path.parent.name for path in paths} == {"out"}
    assert len({path.name.lower() for path in paths} - {"", ".", ".."}) == len(names)


@pytest.mark.parametrize(
    ("output", "ports", "names"),
    [
        ("{port}.ffd", ["MAIN", "AUX", "com1", "com10"], ["MAIN", "AUX_", "com1_", "com10"]),
        ("a_{port}.ffd", ["MAIN", "AUX"], ["a_MAIN", "a_AUX"]),
        ("{port}.ffd", ["\xe9", "e\u0301"], ["1_\xe9", "2_e\u0301"]),
    ],
)
def test_each_port_gets_a_file_on_windows_and_macos_too(output, ports, names):
    assert [path.stem for path in port_files.port_paths(output, ports)] == names


def test_csts_names_sort_files_by_port_and_frequency(bare):
    for number, port in enumerate(bare, 1):
        for index in range(2):
            ff.write(port.at_frequencies([index]), f"farfield (f={2 - index}) [{number}].npz")
    samples = ff.read(".", ports=True)
    assert samples.port == ("1", "2")
    assert_same(samples, bare)


def test_coefficients_and_samples_make_one_array(bare):
    ff.write(replace(ff.expand(bare["b"], degree=11), powers=None), "b.sph")
    assert_same(ff.read({"a": bare["a"], "b": "b.sph"}, ports=True), bare, 1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
def test_a_model_of_part_of_the_sphere_brings_no_invented_samples(bare):
    top = replace(bare["b"], e_phi=np.where(bare.theta[:, None] > 2.2, np.nan, bare["b"].e_phi))
    top = replace(top, e_theta=top.e_theta + 0 * top.e_phi)
    samples = ff.read({"a": bare["a"], "b": ff.compress(top)}, ports=True)
    assert np.array_equal(samples["b"].measured, top.measured)


def test_files_that_make_no_array_are_refused(bare):
    ff.write(bare, "{port}.npz")
    ff.write(bare["b"].at_frequencies([0]), "c.npz")
    with pytest.raises(ff.InputError, match=r"frequencies: port c \(c.npz\) has 1 at 1 GHz"):
        ff.read(["a.npz", "c.npz"], ports=True)
    with pytest.raises(ff.InputError, match="given twice"):
        ff.read(["a.npz", "a.npz"], ports=True)


LOCATIONS = {"A[1,1]1:1": (0.2, -0.1, 0.0), "A[1,2]1:1": (0.0, 0.3, 0.05)}
LISTS = {
    "eep.txt": "Source Name File Name X Y Z\n"
    + "".join(
        f"{name} e{n} {x} {y} {z}\n" for n, (name, (x, y, z)) in enumerate(LOCATIONS.items())
    ),
    "eep.xml": "<Antenna><ElementPatterns>"
    + "".join(
        f'<Source name="{name}"><Filename>e{n}.ffd</Filename>'
        f"<ReferenceLocation>{x},{y},{z}</ReferenceLocation><PowerInfo><Power Freq='1GHz'>"
        "<IncidentPower>0.01</IncidentPower></Power></PowerInfo></Source>"
        for n, (name, (x, y, z)) in enumerate(LOCATIONS.items())
    )
    + "</ElementPatterns></Antenna>",
    "eep.json": json.dumps(
        {
            "element_pattern": {
                name: {
                    "file_name": f"e{n}.ffd",
                    "location": list(map(str, place)),
                    "incident_power": {"1000000000.0": 0.01},
                }
                for n, (name, place) in enumerate(LOCATIONS.items())
            }
        }
    ),
}


@pytest.mark.parametrize("name", LISTS)
def test_hfss_patterns_are_moved_to_their_elements(save, name):
    files = [save(text.ffd(), f"e{n}.ffd") for n in range(2)]
    local = ff.read(files[0])
    with pytest.warns(ff.InputWarning, match="own location"):
        ff.read(files, ports=True)
    path = save(LISTS[name], name)
    for samples in (ff.read(path), ff.read(files, ports=True)):
        assert samples.port == tuple(LOCATIONS)
        outward = axes(samples.theta_deg[:, None], samples.phi_deg)[0]
        for port, place in LOCATIONS.items():
            phase = np.exp(2j * np.pi * 1e9 / LIGHT * outward @ place)
            np.testing.assert_allclose(samples[port].e_phi, local.e_phi * phase, atol=1e-8)
        assert name == "eep.txt" or (samples.incident_power_w == 0.01).all()
    files[1].unlink()
    with pytest.raises(ff.InputError, match=r"'e1\.ffd', which is not in its folder"):
        ff.read(path)


def test_a_set_for_pyaedt_reads_back_whole(pair):
    ff.write(pair, "array.json")
    again = ff.read("array.json")
    assert_same(again, pair)
    assert again.port == pair.port and again.reference_ohm == 75
    for name in ("s", "port_position", "incident_power_w"):
        np.testing.assert_allclose(getattr(again, name), getattr(pair, name))


def touchstone(save, frequencies=(1, 1.2), ports=2, head=""):
    """S[i, j] is (i + 1) / 100 + j (j + 1) / 100; Touchstone lists two ports by columns."""
    s = np.add.outer(np.arange(1, ports + 1), 1j * np.arange(1, ports + 1)) / 100
    rows = [s.T.ravel()] if ports == 2 else s
    matrix = "\n".join(" ".join(f"{z.real} {z.imag}" for z in row) for row in rows)
    lines = "".join(f"{gigahertz} {matrix}\n" for gigahertz in frequencies)
    return save(f"{head}# GHz S RI R 50\n{lines}", f"a.s{ports}p"), s


def test_touchstone_ports_go_by_name_or_by_order(bare, save):
    path, s = touchstone(save)
    np.testing.assert_allclose(ff.read(bare, touchstone=path).s, [s, s])
    path, s = touchstone(save, head="! Port[1] = b\n! Port[2] = a\n")
    np.testing.assert_allclose(ff.read(bare, touchstone=path).s[0], s[::-1, ::-1])


@pytest.mark.parametrize("name", ["a.s2p", "a.ts"])
def test_each_port_keeps_its_own_impedance_in_a_touchstone_file(pair, name):
    unequal = replace(pair, network=replace(pair.network, reference_ohm=[50, 75]))
    ff.write(unequal, name)
    again = ff.read(replace(pair, network=None), touchstone=name)
    assert again.reference_ohm.tolist() == [50, 75]
    np.testing.assert_allclose(again.s, pair.s)


def test_a_shells_order_of_files_does_not_shuffle_the_s_parameters(bare, save):
    path, s = touchstone(save, ports=3)
    with pytest.warns(ff.InputWarning, match="shell's order"):
        samples = ff.read(dict.fromkeys(["e1", "e10", "e2"], bare[0]), ports=True, touchstone=path)
    np.testing.assert_allclose(np.diag(samples.s[0]), np.diag(s)[[0, 2, 1]])


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ({"ports": 3}, "a.s3p: the S-parameters are for 3 ports, but there are patterns for 2"),
        ({"frequencies": (1.1, 1.2)}, "a.s2p: .* does not cover the patterns' 1 GHz to 1.2 GHz"),
        ({"frequencies": ()}, "a.s2p: "),
        ({"head": "1 2 three\n"}, "a.s2p: it is not a valid Touchstone file"),
        ({"head": "! Port[1] = b\n! Port[2] = c\n"}, "share only some names"),
    ],
)
def test_a_touchstone_file_that_does_not_fit_is_refused(bare, save, layout, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.read(bare, touchstone=touchstone(save, **layout)[0])


def test_doubtful_s_parameters_draw_warnings(bare, save):
    with pytest.warns(ff.AccuracyWarning, match="too far apart"):
        ff.read(bare, touchstone=touchstone(save, frequencies=(0.5, 2))[0])
    with pytest.warns(ff.InputWarning, match="no passive array"):
        ff.read(bare, touchstone=ff.SParameters(bare.frequency, np.ones((2, 2, 2))))
    powers = ff.Powers(bare.frequency, 1, 0.5)
    lossy = bare.map_ports(lambda port: replace(port, powers=powers))
    with pytest.warns(ff.InputWarning, match="reflects 0% .* states 50%"):
        ff.read(lossy, touchstone=touchstone(save)[0])


def test_a_touchstone_file_is_never_unpickled(bare, save):
    skrf = pytest.importorskip("skrf")
    network = skrf.Network(f=bare.frequency, f_unit="Hz", s=np.zeros((2, 2, 2)))
    assert ff.read(bare, touchstone=network).reference_ohm == 50
    with pytest.raises(ff.InputError):
        ff.read(bare, touchstone=save(pickle.dumps(network), "a.s2p"))


def test_without_scikit_rf_the_extra_is_named(bare, save, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf", None)
    with pytest.raises(ff.InputError, match=r"fieldfold\[touchstone\]"):
        ff.read(bare, touchstone=touchstone(save)[0])


@pytest.mark.parametrize(
    "content",
    [
        'port,re,im\nb,0,-2\n"A[1,2]",1,0\n',
        "\ufeff# a taper\nA[1,2], 1, 0\nb, 0, -2\n",
        "Port;Re;Im\r\nA[1,2];1,0;0\r\nb;0;-2,0\r\n",
        "port,amplitude,phase_deg\nA[1,2],1,0\nb,2,-90\n",
        "port,amplitude_db,phase_deg\nA[1,2],0,0\nb,6.0206,270\n",
    ],
)
def test_weights_are_read_by_name(save, content):
    np.testing.assert_allclose(read_weights(save(content), ["A[1,2]", "b"]), [1, -2j], atol=1e-5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("port,re,im\nP1,1,0\nP3,1,0\n", "line 3: there is no port 'P3'.* P1, P2"),
        ("P1,1,0\nP1,1,0\n", "line 2: port P1 has a second row"),
        ("P1,1,nan\n", "two finite numbers"),
        ("P1,1\n", "three cells"),
        ("port,mag,deg\n", "the titles must be port,re,im"),
        ("P1,0,0\nP2,0,0\n", "drives no port"),
    ],
)
def test_faulty_weights_are_refused_with_the_cause(save, content, cause):
    with pytest.raises(ff.InputError, match=cause):
        read_weights(save(content), ["P1", "P2"])


@pytest.mark.filterwarnings("ignore::fieldfold.InputWarning")
@given(st.text('P12,;"\n\r\t -.e9\0', max_size=30))
def test_any_text_gives_finite_weights_or_an_input_error(save, content):
    try:
        assert np.isfinite(read_weights(save(content), ["P1", "P2"])).all()
    except ff.InputError as error:
        assert "input.dat" in str(error)
