import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from fieldfold.compression.band import Band
from fieldfold.compression.quantiser import TensorQuantiser
from fieldfold.errors import InputError
from fieldfold.model.integers import IntegerStream
from fieldfold.model.range_coder import LARGEST
from fieldfold.model.tensor_code import TensorCode

SHAPES = arrays.array_shapes(min_dims=3, max_dims=3, max_side=7).map(lambda shape: (*shape, 2))


@settings(max_examples=40, deadline=None)
@given(arrays.arrays(np.int64, SHAPES, elements=st.integers(-LARGEST, LARGEST)))
def test_series_come_back(values):
    writer = IntegerStream()
    writer.series(values)
    reader = IntegerStream(writer.finish())
    assert np.array_equal(reader.series(values.shape), values)
    reader.finish()


def test_more_series_than_the_bytes_can_hold_are_refused():
    with pytest.raises(InputError, match="more numbers"):
        IntegerStream(b"1234").series((100, 100, 100, 2))


def test_a_resonant_table_is_met_between_its_frequencies():
    residues = np.random.default_rng(0).normal(size=(3, 5, 80)).view(complex)

    def table(f):
        return np.tensordot(1 / (f[:, None] - [1.2 + 0.1j, 1.5 + 0.05j, 2.2 + 0.3j]), residues, 1)

    frequency, between = np.linspace(1, 2, 31), np.linspace(1.01, 1.99, 50)
    allowed = 1e-3 * np.linalg.norm(table(frequency), axis=(1, 2))
    quantiser = TensorQuantiser(Band(frequency, table(frequency), allowed), (5, 40))
    code = TensorCode.decode(quantiser.code(allowed, rounds=3)[0].encoded, frequency, (5, 40))
    errors = np.linalg.norm(code(between) - table(between), axis=(1, 2))
    assert (errors < 1.5e-3 * np.linalg.norm(table(between), axis=(1, 2))).all()
    assert code.factors.rank == 3
