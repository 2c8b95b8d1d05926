"""The example notebook runs in a real Jupyter kernel, where each figure appears exactly once."""

import base64
import sys
from pathlib import Path

import pytest

nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
pytest.importorskip("ipykernel")

# On Windows, ZeroMQ warns that it starts a thread of its own.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Proactor event loop")]

TOUR = Path(__file__).parents[2] / "examples" / "tour.ipynb"

SMALL = "ff.plot(ff.datasets.planar_scan(), 'cuts'"
# Cells that run after the tour, in this order, and how many figures each must show.
FIGURES = {
    f"{SMALL})": 1,
    "1 + 1": 0,
    f"{SMALL}).figure": 1,
    f"for _ in range(2): {SMALL})": 2,
    f"{SMALL}, output='a.png')": 0,
    f"{SMALL}, output='b.png', show=True)": 1,
    f"{SMALL}, show=False)": 0,
    f"import matplotlib.pyplot as plt; {SMALL}, ax=plt.gca())": 1,
    f"{SMALL}); plt.show()": 1,
    f"{SMALL}).figure  # with pyplot's own display of figures switched on": 1,
    f"{SMALL}).figure.set_size_inches(4, 3)": 1,
}


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """The code cells of the tour and of `FIGURES`, with their outputs."""
    from jupyter_client.manager import AsyncKernelManager

    notebook, folder = nbformat.read(TOUR, as_version=4), tmp_path_factory.mktemp("notebook")
    notebook.cells += map(nbformat.v4.new_code_cell, FIGURES)
    # This interpreter must run the cells, whatever kernels the user has installed.
    manager = AsyncKernelManager()
    manager.kernel_spec.argv = [
        sys.executable,
        "-m",
        "ipykernel_launcher",
        "-f",
        "{connection_file}",
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        patch.setenv("IPYTHONDIR", str(folder))
        client = nbclient.NotebookClient(notebook, km=manager, timeout=600, startup_timeout=300)
        client.execute(cwd=str(folder), cleanup_kc=True)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def picture_count(cell):
    bundles = [output.get("data", {}) for output in cell.outputs]
    return sum(("image/png" in each) + each.get("text/html", "").count("<img") for each in bundles)


def test_the_notebook_is_stored_without_outputs():
    notebook = nbformat.read(TOUR, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_each_cell_of_the_tour_gives_one_picture_and_no_warning(cells):
    _, *tour = cells[: -len(FIGURES)]
    assert len(tour) >= 10
    for cell in tour:
        assert picture_count(cell) == ("print(" not in cell.source), cell.source
        assert [output.text for output in cell.outputs if output.get("name") == "stderr"] == []


def test_a_figure_appears_exactly_once(cells):
    assert {cell.source: picture_count(cell) for cell in cells[-len(FIGURES) :]} == FIGURES


def test_a_figure_appears_as_the_cell_left_it(cells):
    (output,) = cells[-1].outputs
    png = base64.b64decode(output.data["image/png"])
    assert (int.from_bytes(png[16:20]), int.from_bytes(png[20:24])) == (360, 270)
