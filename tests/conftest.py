import os
import shutil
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
BROWSER_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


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


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Headless Chromium. It is told where its driver is, so that it downloads none."""
    webdriver = pytest.importorskip("selenium.webdriver", reason="pip install selenium")
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("Chromium is not installed: apt-get install chromium chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in BROWSER_FLAGS.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('profile')}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(executable_path=driver)) as chromium:
        yield chromium
