import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from fieldfold import Modes
from fieldfold.model.integers import IntegerStream
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.model.range_coder import LARGEST

values = st.one_of(st.integers(-3, 3), st.integers(-LARGEST, LARGEST))


@given(st.lists(arrays(np.int64, array_shapes(min_dims=2, max_dims=2), elements=values)))
def test_tables_come_back_exactly(tables):
    writer = IntegerStream()
    for table in tables:
        writer.table(table)
    reader = IntegerStream(writer.finish())
    for table in tables:
        assert np.array_equal(reader.table(table.shape), table)
    reader.finish()


@given(st.integers(1, 6), st.integers(0, 6), st.integers(1, 5), st.data())
def test_components_come_back_exactly(degree, order, rank, data):
    modes = Modes(degree, min(degree, order))
    components = data.draw(arrays(np.int64, (rank, 2, modes.count, 2), elements=values))
    components[:, 0, modes.index(1, 0), 0] |= 1
    writer = IntegerStream()
    writer.components(components, modes)
    reader = IntegerStream(writer.finish())
    assert np.array_equal(reader.components(components.shape, modes), components)
    reader.finish()


@pytest.mark.parametrize("deviation", [0.3, 3, 3000])
def test_gaussian_components_cost_little_more_than_their_entropy(deviation):
    from scipy.stats import norm

    modes = Modes(40, 40)
    shape = (3, 2, modes.count, 2)
    components = np.rint(np.random.default_rng(0).normal(0, deviation, shape)).astype(np.int64)
    chances = norm.cdf(components + 0.5, scale=deviation) - norm.cdf(
        components - 0.5, scale=deviation
    )
    writer = IntegerStream()
    writer.components(components, modes)
    assert 0.99 < 8 * len(writer.finish()) / -np.log2(chances).sum() < 1.05


@pytest.mark.parametrize("basis", range(4))
def test_each_mode_basis_is_unitary_and_its_own_inverse(basis):
    modes = Modes(4, 3)
    identity = np.eye(2 * modes.count, dtype=complex)
    matrix = (
        ModeBasis(basis).apply(identity.reshape(-1, 2, modes.count), modes).reshape(identity.shape)
    )
    assert matrix @ matrix == pytest.approx(identity)
    assert matrix == pytest.approx(matrix.conj().T)


@pytest.mark.parametrize("largest", [3, 5000, LARGEST])
def test_python_and_compiled_code_give_the_same_bytes_and_numbers(largest, monkeypatch):
    random, modes = np.random.default_rng(largest), Modes(5, 3)
    shapes = (4, 9), (4, 2, modes.count, 2), (3, 2, 11, 2)
    table, components, series = (
        random.integers(-largest, largest + 1, shape) * random.integers(0, 2, shape)
        for shape in shapes
    )

    def outcome(run):
        monkeypatch.setattr("fieldfold.model.integers.run_or_interpret", run)
        writer = IntegerStream()
        writer.table(table), writer.components(components, modes), writer.series(series)
        data = writer.finish()
        reader = IntegerStream(data)
        assert np.array_equal(reader.table(shapes[0]), table)
        assert np.array_equal(reader.components(shapes[1], modes), components)
        # The first part read as something else stands for a damaged file.
        return (
            data,
            reader.series(shapes[2]).tolist(),
            IntegerStream(data).series(shapes[2]).tolist(),
        )

    interpreted = outcome(lambda coder, *arrays, values: coder.py_func(*map(memoryview, arrays)))
    assert interpreted == outcome(lambda coder, *arrays, values: coder(*arrays))
    assert interpreted[1] == series.tolist()
