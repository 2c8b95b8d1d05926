"""In a script, `plot` waits for `pyplot.show`, and otherwise leaves pyplot as it was."""

import sys
import threading
from types import ModuleType

import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import FigureManagerBase
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fieldfold as ff

SCAN = ff.PlaneSamples(1e9, [0, 1], [0], [[[1, 2]]])


@pytest.fixture
def windows(monkeypatch):
    """Gives pyplot a toolkit that only lists the figures whose windows it would open."""
    opened = []

    class Manager(FigureManagerBase):
        def show(self):
            opened.append(self.canvas.figure)

    class Canvas(FigureCanvasAgg):
        manager_class = Manager

    toolkit = ModuleType("listed_windows")
    toolkit.FigureCanvas = Canvas
    monkeypatch.setitem(sys.modules, toolkit.__name__, toolkit)
    pyplot.close("all")
    pyplot.switch_backend(f"module://{toolkit.__name__}")
    yield opened
    pyplot.close("all")
    pyplot.switch_backend("agg")


def test_the_figure_opens_when_the_script_asks(windows):
    ax = ff.plot(SCAN, "map")
    assert windows == []
    pyplot.show()
    assert windows == [ax.figure]


def test_show_opens_it_at_once(windows):
    assert [ff.plot(SCAN, "map", show=True).figure] == windows


def test_a_file_or_a_refusal_or_a_thread_opens_nothing(windows, tmp_path):
    ff.plot(SCAN, "map", output=tmp_path / "a.png", dpi=20)
    ff.plot(SCAN, "map", show=False)
    (thread := threading.Thread(target=ff.plot, args=(SCAN, "map"))).start()
    thread.join()
    pyplot.show()
    assert windows == [] == pyplot.get_fignums()


def test_a_loop_keeps_few_figures_and_not_the_current_one(windows, tmp_path):
    own = pyplot.figure()
    first, *_ = [ff.plot(SCAN, "cuts") for _ in range(12)]
    assert pyplot.gcf() is own and len(pyplot.get_fignums()) == 11
    first.figure.savefig(tmp_path / "first.png", dpi=20)
    assert (tmp_path / "first.png").read_bytes().startswith(b"\x89PNG")


def test_without_a_screen_pyplot_gets_nothing(windows):
    pyplot.switch_backend("agg")
    ff.plot(SCAN, "map")
    assert pyplot.get_fignums() == []
