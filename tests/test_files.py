import errno

import pytest

from fieldfold import InputError, OutputError
from fieldfold.files import open_output


@pytest.mark.parametrize(
    ("trouble", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), OutputError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, trouble, seen):
    path = tmp_path / "a.fold"
    path.write_bytes(b"old")
    with pytest.raises(seen), open_output(path) as stream:
        stream.write(b"half")
        raise trouble
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    path = tmp_path / "a.fold"
    with pytest.raises(InputError, match="overwrite=True"), open_output(path, overwrite=False):
        path.write_bytes(b"theirs")
    assert path.read_bytes() == b"theirs"
