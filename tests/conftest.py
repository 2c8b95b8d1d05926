import gc
import os
import shutil
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def pytest_collection_modifyitems(config, items):
    """Parallel workers take the files of mostly slow tests first, so that they end together."""
    if hasattr(config, "workerinput"):
        counts = Counter(item.path for item in items)
        slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
        items.sort(key=lambda item: -slow[item.path] / counts[item.path])


def pytest_collection_finish():
    """The collector need not search the libraries and the collected tests again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of other people's vendor files, which is not part of the repository."""
    folder = Path(os.environ.get("FIELDFOLD_DATA", ROOT.parent / "shared" / "data"))
    if not any(folder.glob("*")):
        pytest.skip("the vendor files are absent: put them in ../shared/data or $FIELDFOLD_DATA")
    return folder


@pytest.fixture(scope="session")
def nec():
    """Solves the text of an NEC deck."""
    if shutil.which("nec2c") is None:
        pytest.skip("nec2c is not installed: apt-get install nec2c")
    from benchmarks.cases.antennas import solve

    return solve


@pytest.fixture
def command(capsys):
    """Runs the command line in this process; gives its status, output and error output."""
    from fieldfold.cli.main import app

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            app([str(word) for word in words], prog_name="fieldfold")
        return (stop.value.code, *capsys.readouterr())

    return run
