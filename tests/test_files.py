import errno
from contextlib import nullcontext
from pathlib import Path

import pytest

from fieldfold import InputError, OutputError, files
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


@pytest.mark.parametrize(("refusals", "kept"), [(2, b"new"), (3, b"old")])
def test_a_file_that_another_program_holds_is_waited_for(tmp_path, monkeypatch, refusals, kept):
    """As on Windows, which refuses to replace an open file."""
    (path := tmp_path / "a.fold").write_bytes(b"old")
    replace, tries = Path.replace, iter(range(refusals))

    def held(self, target):
        if next(tries, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files, "_RENAME_PAUSES", (0, 0))
    outcome = pytest.raises(OutputError, match="denied") if kept == b"old" else nullcontext()
    with outcome, open_output(path) as stream:
        stream.write(b"new")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == kept
