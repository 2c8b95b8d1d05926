"""Run benchmarks, and record each as a section of docs/benchmarks.md.

    python -m benchmarks.page [NAME...]

A script's docstring is its method, and what it prints is Markdown. With no names, all the scripts
in `JOBS` run, and any other that has a section. A script that fails keeps its old section,
and the others still run. The page states one machine at its top, which a whole run renews.

Scripts that measure speed run alone. The others run side by side, with one thread each.
"""

import argparse
import ast
import fcntl
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.machine import machine, peers
from fieldfold.files import open_output

ROOT = Path(__file__).resolve().parent.parent

# The page's order. The manual links to these titles.
JOBS = {
    "Compress": {
        "compression": "Compressed sizes",
        "stress": "How true the stated error is",
        "level_models": "Patterns with no phase",
        "array_models": "Array models",
        "large_arrays": "Large arrays",
        "compression_speed": "Compression speed",
        "transform": "Transform speed",
        "sampler": "Sampler speed",
    },
    "Sweep": {
        "sweeps": "Adaptive sweeps",
        "array_sweeps": "Sweeps of arrays",
        "yuan_experiments": "The experiments of Yuan et al.",
    },
    "Spherical scans": {
        "sparse_scans": "Sparse scans",
        "few_positions": "Few positions",
        "sparse_speed": "Recovery speed",
        "probes": "Probe correction",
        "probes_speed": "Probe speed",
    },
    "Valdez et al.": {
        "valdez_band": "Valdez methods across the band",
        "valdez_speed": "Valdez methods against spgl1",
        "valdez_fig3": "Valdez Fig. 3",
        "valdez_fig4": "Valdez Fig. 4",
        "valdez_fig5": "Valdez Fig. 5",
    },
    "Reduced-order models": {
        "rom_paper": "The reduced-order paper",
        "rom_orders": "The orders of planes",
        "rom_recovery": "Reduced-order recovery",
        "rom_band": "A surface with few positions",
        "rom_speed": "Reduced-order speed",
        "rom_large": "A large aperture",
    },
    "Planar scans": {
        "planar_fill": "Planar fill",
        "planar_priors": "Planar priors",
        "planar_speed": "Planar speed",
        "planar_transform": "Planar transform",
        "planar_paper": "The planar paper",
        "planar_far_fields": "Far fields of filled scans",
    },
    "Any points, and calibration": {
        "point_scans": "Scans at any points",
        "point_stress": "The stated error at any points",
        "substitution": "Substitution",
    },
    "Radar targets": {"targets": "Radar targets"},
    "Scatter": {
        "scatter_series": "Scattering against the exact series",
        "scatter": "Scattering against a dense solve",
        "scatter_paper": "Kong Tables 1 to 3",
        "scatter_sparsity": "Kong Fig. 2 and sparsity",
    },
    "Files": {
        "vendor_files": "Vendor files",
        "reading": "Reading speed",
    },
    "Commands": {
        "batch": "Batches",
        "startup": "Start-up",
    },
}
TITLES = {name: title for scripts in JOBS.values() for name, title in scripts.items()}

INTRODUCTION = """\
# Benchmarks

`make bench` runs the scripts in `benchmarks/` and writes this page; `make bench ONLY="transform
reading"` renews those sections alone. To change the text, edit the script. The scripts need Linux
and nec2c. Some also need other people's measurements, in `../shared/data` or `$FIELDFOLD_DATA`.

{machine}

A section that was run on anything else says so. Times on a shared virtual machine vary from run to
run, and more so than their ratios.{whole_run}
"""
MACHINE = re.compile(r"^Measured on .+\.$", re.MULTILINE)
WHOLE_RUN = re.compile(r" The last whole run took [^.]+\.")
COMMAND = re.compile(r"^`.*python -m benchmarks\.[\w.]+`.*:$", re.MULTILINE)
FOLDERS = ("accuracy", "speed", "papers")
MARK = re.compile(r"^<!-- benchmarks/\w+/(\w+)\.py -->\n", re.MULTILINE)
THREAD_LIMITS = ("OMP_NUM_THREADS", "FIELDFOLD_THREADS")
TIMED_ELSEWHERE = {"scatter_paper"}
"""These measure speed, although they are not in `speed/`."""
UNTIMED = {"large_arrays"}
"""These are in `speed/`, but take long and state only rough processor times."""
TIMED_ON_ONE_THREAD = {"planar_speed", "reading", "sampler"}
"""These compare processor times, which idle threads would add to."""


def title_of(name):
    return TITLES.get(name, name.replace("_", " ").capitalize())


def module_of(script):
    return f"benchmarks.{script.parent.name}.{script.stem}"


def script_of(name, root):
    """The script of a section, in whichever folder it is."""
    found = [root / "benchmarks" / folder / f"{name}.py" for folder in FOLDERS]
    return next((script for script in found if script.is_file()), found[0])


def method_of(script):
    """The docstring, without the paragraphs that only show how to call the script."""
    paragraphs = (ast.get_docstring(ast.parse(script.read_bytes())) or "").split("\n\n")
    usage = re.compile(r"\s*(Usage: )?python -m benchmarks")
    return "\n\n".join(text for text in paragraphs if not usage.match(text))


def runs_alone(script):
    is_timed = script.parent.name == "speed" or script.stem in TIMED_ELSEWHERE
    return is_timed and script.stem not in UNTIMED


def environment_of(script):
    if runs_alone(script) and script.stem not in TIMED_ON_ONE_THREAD:
        return dict(os.environ)
    return os.environ | dict.fromkeys(THREAD_LIMITS, "1")


def output_of(script):
    """What the script prints, which is also shown as it comes; None if it fails."""
    lines = []
    with subprocess.Popen(
        [sys.executable, "-u", "-X", "utf8", "-m", module_of(script)],
        cwd=script.parents[2],
        env=environment_of(script),
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        for line in process.stdout:
            print(f"{script.stem}: {line}", end="", flush=True)
            lines.append(line)
    output = "".join(lines).strip()
    return output if output and process.returncode == 0 else None


def duration(seconds):
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


def section(script, output, seconds):
    """The text of a section, which names its machine until `record` finds that needless."""
    settings = environment_of(script)
    limits = "".join(f"{key}={settings[key]} " for key in THREAD_LIMITS if key in settings)
    command = f"`{limits}python -m {module_of(script)}`"
    versions = f", with {', '.join(used)}," if (used := peers(script)) else ""
    output = output.replace(f"{script.parents[2]}{os.sep}", "")
    output = re.sub(r"^##? ", "### ", output, flags=re.MULTILINE)
    parts = [
        f"## {title_of(script.stem)}",
        method_of(script),
        f"Measured on {machine()}.\n{command}{versions} took {duration(seconds)}:",
        output,
    ]
    return "\n\n".join(filter(None, parts))


def parts_of(page):
    """The text above the first section, and the sections by name."""
    top, *parts = MARK.split(page.read_text(encoding="utf-8") if page.exists() else "")
    return top, dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))


def sections_of(page):
    return parts_of(page)[1]


def restated(text, old, new):
    """A section for a page whose top changes its sentence on the machine from `old` to `new`."""
    if not MACHINE.search(text):
        text = COMMAND.sub(lambda command: f"{old}\n{command[0]}", text, count=1)
    return text.replace(f"{new}\n", "")


def link(name):
    anchor = re.sub(r"[^\w -]", "", title_of(name).lower()).replace(" ", "-")
    return f"[{title_of(name)}](#{anchor})"


def page_text(introduction, sections, root):
    rows, order = ["| Job | Sections |", "|---|---|"], []
    for job, names in {**JOBS, "Other": sorted(sections.keys() - TITLES.keys())}.items():
        if present := [name for name in names if name in sections]:
            rows.append(f"| {job} | {', '.join(map(link, present))} |")
            order += present
    marks = {name: script_of(name, root).relative_to(root).as_posix() for name in order}
    body = [f"<!-- {marks[name]} -->\n{sections[name]}\n" for name in order]
    return "\n".join([introduction, *rows, "", *body])


def record(page, renewed, whole_run=None):
    """Replace some sections. The lock lets runs that overlap keep each other's sections.

    `whole_run` is the seconds that all the scripts took. Their machine then goes to the top.
    """
    folder = os.open(page.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        (top, sections), here = parts_of(page), f"Measured on {machine()}."
        old = next(iter(MACHINE.findall(top)), here)
        new, took = old, "".join(WHOLE_RUN.findall(top))
        if whole_run is not None:
            new, took = here, f" The last whole run took {duration(whole_run)}."
        sections = {name: restated(text, old, new) for name, text in (sections | renewed).items()}
        introduction = INTRODUCTION.format(machine=new, whole_run=took)
        with open_output(page) as stream:
            stream.write(page_text(introduction, sections, page.parent.parent).encode())
    finally:
        os.close(folder)


def renew_one(page, script):
    """Run a script and record its section. Gives whether that succeeded."""
    start = time.monotonic()
    try:
        if not (script.is_file() and (output := output_of(script))):
            return False
        record(page, {script.stem: section(script, output, time.monotonic() - start)})
    except (OSError, ValueError, SyntaxError) as error:
        print(f"{script.stem}: {error}", file=sys.stderr)
        return False
    return True


def renew(names, root=ROOT):
    """Run the scripts, record their sections and print their times. Gives those that failed."""
    page, start, succeeded, times = root / "docs" / "benchmarks.md", time.monotonic(), {}, {}
    scripts = [script_of(name, root) for name in names or TITLES | sections_of(page)]

    def run(script):
        name, begun = script.stem, time.monotonic()
        print(f"== {name}", flush=True)
        succeeded[name], times[name] = renew_one(page, script), time.monotonic() - begun
        print(f"== {name} took {duration(times[name])}", flush=True)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(run, [script for script in scripts if not runs_alone(script)]))
    for script in filter(runs_alone, scripts):
        run(script)
    seconds = time.monotonic() - start
    if not names:
        record(page, {}, seconds)
    for name in sorted(times, key=times.get, reverse=True):
        print(f"{duration(times[name]):>8}  {name}{'' if succeeded[name] else ' (failed)'}")
    print(f"{duration(seconds):>8}  in all")
    return [script.stem for script in scripts if not succeeded[script.stem]]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TITLES))
    if failed := renew(parser.parse_args().names):
        sys.exit(f"missing, failed or silent, so not recorded: {', '.join(failed)}")
