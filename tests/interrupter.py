"""A program that sends Ctrl-C to commands at chosen moments, and prints how each one ended.

It takes a JSON object of command lines. Each run is a fork, so that Python's modules load once.
"""

import io
import json
import os
import shutil
import signal
import sys
import tempfile
import traceback
from pathlib import Path

from fieldfold.cli.main import main

PACKAGE = str(Path(sys.modules["fieldfold"].__file__).parent)


def ctrl_c():
    sys.settrace(None)
    Path("../sent").touch()
    signal.raise_signal(signal.SIGINT)


def on_import(name):
    sys.addaudithook(lambda event, details: event == "import" and details[0] == name and ctrl_c())


def on_call(number=None):
    """At this call of fieldfold's own code, or at the latest as the first result is put out."""
    calls = 0

    def trace(frame, event, argument):
        nonlocal calls
        if frame.f_code.co_filename.startswith(PACKAGE):
            calls += 1
            if calls == number or frame.f_code.co_name == "_say":
                now()

    def now():
        Path("../calls").write_text(str(calls))
        ctrl_c()

    def audit(event, details):
        if event == "os.rename" and str(details[0]).endswith(".part"):
            now()

    sys.addaudithook(audit)
    sys.settrace(trace)


def run(line, arrange, *arguments):
    with tempfile.TemporaryDirectory() as name:
        scratch, folder = Path(name), Path(name, "folder")
        shutil.copytree(".", folder)
        before = set(folder.rglob("*"))
        if (child := os.fork()) == 0:
            try:
                os.chdir(folder)
                log = os.open(scratch / "log", os.O_WRONLY | os.O_CREAT)
                os.dup2(log, 1), os.dup2(log, 2)
                sys.argv[1:] = line
                arrange(*arguments)
                main()
            except BaseException:
                traceback.print_exc()
            os._exit(99)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        left = [path for path in set(folder.rglob("*")) - before if path.is_file()]
        return {
            "status": status,
            "was_sent": (scratch / "sent").exists(),
            "printed": (scratch / "log").read_text(),
            "left": [path.relative_to(folder).as_posix() for path in left],
            "calls": int((scratch / "calls").read_text()) if (scratch / "calls").exists() else 0,
        }


def load_commands():
    """Otherwise each run would import them again, which takes longer than most of the runs."""
    from fieldfold.cli.commands import make_app

    make_app()


def warm_up():
    import fieldfold as ff

    for name in ("fill", "info", "plot", "propagate", "recover", "scatter", "sweep"):
        getattr(ff, name)
    ff.load("a.fold").evaluate()
    ff.info("a.fold")
    ff.plot("a.fold", kind="spectrum").figure.savefig(io.BytesIO(), dpi=30)
    ff.compress(ff.read("a.npz"))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    lines = json.loads(sys.argv[1])
    ends = {"typer": run(["--help"], on_import, "typer")}
    load_commands()
    ends |= {f"{name} start": run(line, on_import, "numpy") for name, line in lines.items()}
    warm_up()
    for name, line in lines.items():
        ends[f"{name} write"] = run(line, on_call)
        calls = ends[f"{name} write"]["calls"]
        # A run that compiled kernels made more calls than the next one will.
        for _ in range(2):
            number = max(1, calls * 2 // 3)
            ends[f"{name} work"] = run(line, on_call, number)
            if (calls := ends[f"{name} work"]["calls"]) == number:
                break
    print(json.dumps(ends))
