import pytest

from fieldfold.formats import read


@pytest.fixture
def save(tmp_path):
    """Put text or bytes in a file whose name tells nothing of its format."""

    def save(content, name="input.dat"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def load(save):
    return lambda content, **options: read(save(content), **options)
