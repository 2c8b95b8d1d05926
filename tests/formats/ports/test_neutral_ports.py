import gzip
import tracemalloc

import numpy as np
import pytest

import fieldfold as ff
from fieldfold.formats.ports import neutral_ports


def layout(ports=3, frequencies=4, axes=(7, 12)):
    random = np.random.default_rng(0)

    def noise(*shape):
        return random.normal(size=(*shape, 2)).view(complex)[..., 0]

    return {
        "frequency_hz": np.linspace(1e9, 2e9, frequencies),
        "theta_deg": np.linspace(10, 170, axes[0]).round(),
        "phi_deg": np.arange(axes[-1]) * 360 / axes[-1],
        "e_theta": noise(ports, frequencies, *axes),
        "e_phi": noise(ports, frequencies, *axes),
        "port": np.array([f"feed {n}" for n in range(ports)]),
        "port_position_m": random.normal(size=(ports, 3)),
        "s": noise(frequencies, ports, ports) / 9,
        "reference_ohm": np.array(75.0),
        "incident_power_w": random.uniform(1, 2, (ports, frequencies)),
    }


@pytest.mark.parametrize("axes", [(7, 12), (9,), (4,)])
def test_the_layout_is_read_and_written_to_the_last_bit(tmp_path, axes):
    np.savez(tmp_path / "a.npz", **(arrays := layout(axes=axes)))
    samples = ff.read(tmp_path / "a.npz")
    assert samples.port == ("feed 0", "feed 1", "feed 2")
    assert np.array_equal(samples["feed 1"].e_phi, arrays["e_phi"][1])
    ff.write(samples, tmp_path / "b.npz")
    with np.load(tmp_path / "b.npz") as written:
        assert set(written) == set(arrays)
        for name, values in arrays.items():
            assert np.array_equal(written[name], values), name
            assert np.array_equal(getattr(samples, name), values), name


@pytest.mark.slow
@pytest.mark.parametrize("form", ["plain", "packed", "gzip", "fortran"])
def test_a_large_file_is_read_one_port_at_a_time(tmp_path, monkeypatch, form):
    monkeypatch.setattr(neutral_ports, "MOST_BYTES_IN_MEMORY", 4000)
    arrays, path = layout(ports=40, axes=(30, 60)), tmp_path / "a.npz"
    arrays["e_phi"] = np.array(arrays["e_phi"], order="F" if form == "fortran" else "C")
    (np.savez_compressed if form == "packed" else np.savez)(path, **arrays)
    if form == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes(), 0))
    samples = ff.read(path, band="1GHz:1.7GHz")
    tracemalloc.start()
    ff.write(samples, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples.is_lazy
    assert peak < arrays["e_phi"].nbytes
    for again in (samples, ff.read(path)):
        assert np.array_equal(again.e_phi, arrays["e_phi"][:, :3])
        assert np.array_equal(again.s, arrays["s"][:3])


def test_damage_in_a_large_file_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(neutral_ports, "MOST_BYTES_IN_MEMORY", 4000)
    np.savez(path := tmp_path / "a.npz", **layout(ports=9))
    content = bytearray(path.read_bytes())
    content[30_000] ^= 1
    path.write_bytes(content)
    with pytest.raises(ff.InputError, match="CRC"):
        ff.read(path)


def test_one_port_with_a_name_is_still_one_port(tmp_path):
    arrays = layout()
    np.savez(
        tmp_path / "a.npz",
        **arrays | {n: arrays[n][0] for n in ("e_theta", "e_phi", "port", "incident_power_w")},
    )
    assert isinstance(ff.read(tmp_path / "a.npz"), ff.SphereSamples)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"port": None}, "add port"),
        ({"port": np.array(["a", "b"])}, "port has 2 names"),
        ({"port": np.array(["a", "b", "a"])}, "several ports are named 'a'"),
        ({"port": np.array(["a", "b", "\x1b"])}, "not printable"),
        ({"port_position_m": np.zeros((2, 3))}, "shape"),
        ({"port_position_m": np.full((3, 3), np.nan)}, "not a finite number"),
        ({"s": np.zeros((4, 2, 2)), "port_position_m": None}, "for 2 ports, but .* for 3"),
        ({"s": np.zeros((5, 3, 3))}, "each of the 4 frequencies"),
        ({"reference_ohm": None}, "no reference_ohm"),
        ({"reference_ohm": np.array(-50)}, "above zero"),
    ],
)
def test_a_faulty_layout_is_refused_with_the_cause(tmp_path, change, cause):
    arrays = {name: values for name, values in (layout() | change).items() if values is not None}
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ff.InputError, match=cause):
        ff.read(tmp_path / "a.npz")
