import warnings
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import BAND, cloud, grid
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.samples import Frame
from fieldfold.model import container, one_port_file
from fieldfold.model.contents import FrequencyGap


@pytest.fixture(scope="module")
def model():
    plain = ff.compress(cloud(radius=0.02, centre=(0, 0, 0.1)).sample(BAND, *grid(10)), 0.03)
    return replace(
        plain,
        coverage=Coverage(((2.5, 4.0),), ((1.0, 1.5),), (0, 1, 700, 2591)),
        gaps=(FrequencyGap(2e9, 2.125e9, 0.25),),
        frame=Frame((1, 2, 3), (0, 1, 0), (0, 0, 1)),
        provenance=replace(plain.provenance, source="größe <b>.ffs", sample_radius=1.5),
    )


def sealed(data):
    return bytes(data) + zlib.crc32(data).to_bytes(4, "little")


def test_everything_survives_the_file(model, tmp_path):
    model.save(tmp_path / "m.fold")
    again = ff.load(tmp_path / "m.fold")
    assert any(model.origin)
    for name in vars(model).keys() - {"code"}:
        assert np.array_equal(getattr(again, name), getattr(model, name)), name
    assert again.to_bytes() == model.to_bytes()


@pytest.mark.parametrize(
    "frequency", [np.linspace(1e9, 2e9, 7), np.array([1, 2, 5, 7]) * 1e8, np.geomspace(1e8, 3e8, 5)]
)
def test_frequencies_are_kept_exactly(frequency):
    samples = ff.Dipoles([0, 0, 0], [0, 0, 1]).sample(frequency, *grid(30))
    assert np.array_equal(ff.compress(samples).frequency, frequency)


def test_every_truncation_and_every_flipped_bit_is_refused(model):
    data = model.to_bytes()
    for length in range(len(data)):
        with pytest.raises(ff.InputError, match=r"truncated|damaged"):
            one_port_file.decode(data[:length])
    for bit in range(8 * len(data)):
        flipped = bytearray(data)
        flipped[bit // 8] ^= 1 << bit % 8
        with pytest.raises(ff.InputError, match="damaged"):
            one_port_file.decode(bytes(flipped))
    with pytest.raises(ff.InputError, match="damaged"):
        one_port_file.decode(data + b"\n")


def test_a_newer_version_asks_for_an_upgrade(model):
    data = bytearray(model.to_bytes()[:-4])
    data[len(container.MAGIC)] = 9
    with pytest.raises(ff.InputError, match=r"format version 9.*upgrade to a newer fieldfold$"):
        one_port_file.decode(sealed(data))


@pytest.mark.slow
@settings(max_examples=400)
@given(st.data())
def test_malformed_contents_under_a_good_checksum_give_a_model_or_our_error(model, data):
    contents = bytearray(model.to_bytes()[:-4])
    for _ in range(data.draw(st.integers(1, 3))):
        contents[data.draw(st.integers(6, len(contents) - 1))] = data.draw(st.integers(0, 255))
    try:
        opened = ff.FieldModel.from_bytes(sealed(contents))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ff.FieldfoldWarning)
            field = opened.evaluate(opened.band[0], 1.0, 2.0)
    except ff.InputError:
        return
    assert np.isfinite(field.e_theta).all()
    assert ff.info(opened, figures="none")["kind"] == "model"


@pytest.mark.slow
def test_one_frequency_does_not_expand_the_band():
    import tracemalloc

    sources = cloud(radius=0.3)
    wide = ff.compress(sources.sample(np.linspace(3e9, 3.1e9, 5), *grid(5)), 0.01)
    wide = ff.compress(wide.expansion(np.linspace(3e9, 3.1e9, 600)), 0.02)
    whole = wide.expansion().coefficients.nbytes
    tracemalloc.start()
    wide.evaluate(3.0333e9, 1.0, 2.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < whole / 20
