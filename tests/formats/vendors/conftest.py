import gzip
import shutil
import subprocess
from pathlib import Path

import pytest

FILES = Path(__file__).parent / "files"


@pytest.fixture
def example(tmp_path):
    """A file of `files/`, unpacked under its own name."""

    def unpack(name):
        path = tmp_path / name
        path.write_bytes(gzip.decompress((FILES / f"{name}.gz").read_bytes()))
        return path

    return unpack


@pytest.fixture
def nec2c(tmp_path):
    """The listing of a deck's lines."""
    if shutil.which("nec2c") is None:
        pytest.skip("nec2c is not installed")

    def run(*lines, name="run"):
        (tmp_path / f"{name}.nec").write_text("\n".join([*lines, "EN", ""]))
        words = ["nec2c", "-i", f"{name}.nec", "-o", f"{name}.out"]
        subprocess.run(words, cwd=tmp_path, check=True)
        return tmp_path / f"{name}.out"

    return run
