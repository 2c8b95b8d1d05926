"""Run benchmarks, and record each as a section of docs/benchmarks.md.

    python -m benchmarks.page [NAME...]

A script's docstring is its method, and what it prints is Markdown. With no names, all the scripts
in `JOBS` run, and any other that has a section. A script that fails keeps its old section.
"""

import argparse
import ast
import fcntl
import os
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.machine import hardware, versions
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

On a shared virtual machine times vary from run to run, and more so than their ratios.
"""
FOLDERS = ("accuracy", "speed", "papers")
MARK = re.compile(r"^<!-- benchmarks/\w+/(\w+)\.py -->\n", re.MULTILINE)
THREAD_LIMITS = ("OMP_NUM_THREADS", "FIELDFOLD_THREADS")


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


def output_of(script):
    """What the script prints, which is also shown as it comes; None if it fails."""
    lines = []
    with subprocess.Popen(
        [sys.executable, "-u", "-X", "utf8", "-m", module_of(script)],
        cwd=script.parents[2],
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    output = "".join(lines).strip()
    return output if output and process.returncode == 0 else None


def section(script, output):
    limits = "".join(f"{key}={os.environ[key]} " for key in THREAD_LIMITS if key in os.environ)
    command = f"`{limits}python -m {module_of(script)}`"
    output = output.replace(f"{script.parents[2]}{os.sep}", "")
    output = re.sub(r"^##? ", "### ", output, flags=re.MULTILINE)
    parts = [
        f"## {title_of(script.stem)}",
        method_of(script),
        f"{command} on {hardware()},\nwith {versions(script)}:",
        output,
    ]
    return "\n\n".join(filter(None, parts))


def sections_of(page):
    _, *parts = MARK.split(page.read_text(encoding="utf-8") if page.exists() else "")
    return dict(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))


def link(name):
    anchor = re.sub(r"[^\w -]", "", title_of(name).lower()).replace(" ", "-")
    return f"[{title_of(name)}](#{anchor})"


def page_text(sections, root):
    rows, order = ["| Job | Sections |", "|---|---|"], []
    for job, names in {**JOBS, "Other": sorted(sections.keys() - TITLES.keys())}.items():
        if present := [name for name in names if name in sections]:
            rows.append(f"| {job} | {', '.join(map(link, present))} |")
            order += present
    marks = {name: script_of(name, root).relative_to(root).as_posix() for name in order}
    body = [f"<!-- {marks[name]} -->\n{sections[name]}\n" for name in order]
    return "\n".join([INTRODUCTION, *rows, "", *body])


def record(page, name, text):
    """Replace one section. The lock lets runs that overlap keep each other's sections."""
    folder = os.open(page.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        sections = sections_of(page) | {name: text}
        with open_output(page) as stream:
            stream.write(page_text(sections, page.parent.parent).encode())
    finally:
        os.close(folder)


def renew(names, root=ROOT):
    """Run the scripts and record their sections. Gives the names of those that failed."""
    page, failed = root / "docs" / "benchmarks.md", []
    for name in names or TITLES | sections_of(page):
        script = script_of(name, root)
        print(f"== {name}", flush=True)
        if script.is_file() and (output := output_of(script)):
            record(page, name, section(script, output))
        else:
            failed.append(name)
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TITLES))
    if failed := renew(parser.parse_args().names):
        sys.exit(f"missing, failed or silent, so not recorded: {', '.join(failed)}")
