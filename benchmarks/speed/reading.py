"""Reading speed and memory, beside `numpy.loadtxt` and python-graspfile.

python -m benchmarks.speed.reading [--megabytes 200] [--repeats 2] [--only ffs,cut]

Files are made in the layouts of the vendors' own exports, and `numpy.loadtxt` reads the same rows
without their headers. Times are the least CPU time of two alternating runs in one process, or of
four beside python-graspfile. Memory is the rise in peak resident size of a fresh process, over the
size of the arrays that `read` returns.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import best_times, print_table
from fieldfold.errors import InputError
from fieldfold.formats import read

RINGS, COLUMNS = 181, 361
MEASURE_MEMORY = """
import re, sys
from pathlib import Path
from fieldfold.formats import read
def kilobytes(key):
    return int(re.search(key + r":\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
before = kilobytes("VmRSS")
samples = read(sys.argv[1])
print(1024 * (kilobytes("VmHWM") - before) / (2 * samples.e_theta.nbytes))
"""


def pattern(rings, columns):
    """Theta, phi and the four parts of a smooth field, each (phi, theta)."""
    theta, phi = np.meshgrid(np.linspace(0, 180, rings), np.linspace(0, 360, columns))
    t, p = np.radians(theta), np.radians(phi)
    phase = np.exp(1j * (0.3 + 5 * np.cos(t) + 3 * np.sin(t) * np.cos(p)))
    e_theta, e_phi = np.cos(t) * np.cos(p - 0.4) * phase, -np.sin(p - 0.4) * phase
    return [theta, phi, e_theta.real, e_theta.imag, e_phi.real, e_phi.imag]


def rows(style, columns):
    table = np.column_stack([column.ravel() for column in columns])
    return "".join(
        (style + "\n") * len(part) % tuple(part.ravel().tolist())
        for part in np.array_split(table, 1 + len(table) // 10_000)
    )


def hertz(index):
    return 1e9 + 1e7 * index


def ffs(size, rings=RINGS, columns=COLUMNS):
    """Each maker gives the file's pieces, and its rows of numbers alone."""
    theta, phi, *parts = pattern(rings, columns)
    body = rows("%8.3f  %8.3f  % .8e  % .8e % .8e  % .8e", [phi, theta, *parts])
    count = max(1, round(size / len(body)))
    pieces = [f"// CST Farfield Source File\n3.0\nFarfield\n{count}\n0 0 0\n0 0 1\n1 0 0\n"]
    pieces += [f"0.5\n0.5\n0.5\n{hertz(n)}\n\n" for n in range(count)]
    return pieces + [f"\n// >> Total\n{columns} {rings}\n// >> Phi\n", body] * count, [body] * count


def one_frequency_ffs(size):
    intervals = round((size / 86 / 2) ** 0.5 / 90) * 90 or 90
    return ffs(1, intervals + 1, 2 * intervals + 1)


def ffe(size):
    columns = pattern(RINGS, COLUMNS)
    body = rows("   % .8E" * 9, columns + columns[2:5])
    titles = "Theta Phi Re(Etheta) Im(Etheta) Re(Ephi) Im(Ephi) Gain(Theta) Gain(Phi) Gain(Total)"
    count = max(1, round(size / len(body)))
    pieces = ["##File Type: Far field\n"]
    for n in range(count):
        pieces += [
            f"\n#Frequency: {hertz(n)}\n#No. of Theta Samples: {RINGS}\n"
            f"#No. of Phi Samples: {COLUMNS}\n#"
            + " ".join(f'"{t}"' for t in titles.split())
            + "\n",
            body,
        ]
    return pieces, [body] * count


def ffd(size):
    body = rows("%.15e %.15e %.15e %.15e", [part.T for part in pattern(RINGS, COLUMNS)[2:]])
    count = max(1, round(size / len(body)))
    pieces = [f"0 180 {RINGS}\n0 360 {COLUMNS}\nFrequencies {count}\n"]
    for n in range(count):
        pieces += [f"Frequency {hertz(n)}\n", body]
    return pieces, [body] * count


def grd(size):
    body = rows(" % .10E" * 4, [part.T for part in pattern(RINGS, COLUMNS)[2:]])
    count = max(1, round(size / len(body)))
    pieces = [f"Field data in grid\n++++\n1\n{count} 1 2 7\n" + "0 0\n" * count]
    return pieces + [f"0 0 360 180\n{COLUMNS} {RINGS} 0\n", body] * count, [body] * count


def cut(size, rings=RINGS, columns=COLUMNS):
    _, phi, *parts = pattern(rings, columns)
    bodies = [rows(" % .10E" * 4, [part[n] for part in parts]) for n in range(columns)]
    pieces = []
    for angle, body in zip(phi[:, 0], bodies, strict=True):
        step = 180 / (rings - 1)
        pieces += [
            f"Field data in cuts\n {0: .10E} {step: .10E} {rings:4} {angle: .10E} 1 1 2\n",
            body,
        ]
    count = max(1, round(size / sum(map(len, pieces))))
    return pieces * count, bodies * count


def cst_text(size):
    intervals = round((size / 151 / 2) ** 0.5 / 90) * 90 or 90
    theta, phi, *parts = pattern(intervals + 1, 2 * intervals + 1)
    e_theta, e_phi = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]
    polar = [part for e in (e_theta, e_phi) for part in (abs(e), np.angle(e, deg=True) % 360)]
    style = "%8.3f%16.3f%21.3e%20.3e%20.3f%20.3e%20.3f%20.3e     "
    body = rows(style, [theta, phi, polar[0], *polar, polar[2]])
    names = "".join(f"Abs({name})[V] Phase({name})[deg.] " for name in ("Theta", "Phi"))
    return [f"Theta [deg.] Phi [deg.] Abs(V)[V] {names}Ax.Ratio[ ]\n{'-' * 150}\n", body], [body]


def nec(size):
    theta, phi, *parts = pattern(RINGS, COLUMNS)
    style = " %7.2f %9.2f  %8.2f %8.2f %8.2f %11.4f %9.2f LINEAR %11.4E %9.2f %11.4E %9.2f"
    fields = [abs(parts[0]), 180 * parts[1], abs(parts[2]), 180 * parts[3]]
    body = rows(style, [theta, phi, *parts, parts[0], *fields])
    count = max(1, round(size / len(body)))
    pieces = [
        f"NUMERICAL ELECTROMAGNETICS CODE\nDATA CARD No: 1 RP 0 {RINGS} {COLUMNS} 0 0 0 1 1 0 0\n"
    ]
    for n in range(count):
        title = "------ RADIATION PATTERNS ------\nDEGREES VOLTS/M\n"
        pieces += [f"\nFREQUENCY : {hertz(n) / 1e6:.4E} MHz\n{title}", body]
    return [*pieces, "DATA CARD No: 2 EN" + " 0" * 10 + "\n"], [body.replace("LINEAR", "")] * count


CSV_TITLES = "e_theta_re,e_theta_im,e_phi_re,e_phi_im"


def csv_long(size, rings=RINGS, columns=COLUMNS):
    body = rows("F,%.6g,%.6g" + ",%.9g" * 4, pattern(rings, columns))
    bodies = [body.replace("F", f"{hertz(n):.0f}") for n in range(max(1, round(size / len(body))))]
    return [f"frequency_hz,theta_deg,phi_deg,{CSV_TITLES}\n", *bodies], bodies


def one_frequency_csv(size):
    intervals = round((size / 75 / 2) ** 0.5 / 90) * 90 or 90
    return csv_long(1, intervals + 1, 2 * intervals + 1)


def csv_blocks(size):
    theta, phi, *parts = pattern(RINGS, COLUMNS)
    fields = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]
    polar = [part for e in fields for part in (20 * np.log10(abs(e) + 1e-9), np.angle(e, deg=True))]
    body = rows("%g,%g" + ",%.3f,%.2f" * 2, [theta, phi, *polar])
    titles = "Theta (deg),Phi (deg),Etheta (dB),Phase (deg),Ephi (dB),Phase (deg)\n"
    count = max(1, round(size / len(body)))
    pieces = [(f"Frequency: {hertz(n):.0f} Hz\n{titles}", body) for n in range(count)]
    return [piece for pair in pieces for piece in pair], [body] * count


def csv_wide(size):
    theta, phi, *parts = pattern(RINGS, COLUMNS)
    starts, cells = (
        rows(style, columns).splitlines()
        for style, columns in (("%g,%g", [theta, phi]), (",%.9g" * 4, parts))
    )
    count = max(1, round(size / sum(map(len, cells))))
    titles = [f"{name} {hertz(n):.0f} Hz" for n in range(count) for name in CSV_TITLES.split(",")]
    lines = [f"{start}{values * count}\n" for start, values in zip(starts, cells, strict=True)]
    return [",".join(["theta_deg", "phi_deg", *titles]) + "\n", *lines], lines


CASES = {
    "ffs": (".ffs", ffs),
    "ffs1": (".ffs, one frequency", one_frequency_ffs),
    "ffe": (".ffe", ffe),
    "ffd": (".ffd", ffd),
    "grd": (".grd", grd),
    "cut": (".cut", cut),
    "cst": ("CST text", cst_text),
    "nec": ("nec2c output", nec),
    "csv": ("CSV, long form", csv_long),
    "csv1": ("CSV, one frequency", one_frequency_csv),
    "blocks": ("CSV, blocks in dB", csv_blocks),
    "wide": ("CSV, wide form", csv_wide),
}


def save(path, pieces):
    with path.open("w") as stream:
        stream.writelines(pieces)
    return path


def least_times(jobs, repeats):
    return best_times(*jobs, repeats=repeats, clock=time.process_time)


def memory_ratio(path):
    if sys.platform != "linux":
        return float("nan")
    return float(subprocess.check_output([sys.executable, "-c", MEASURE_MEMORY, path]))


def beside_loadtxt(folder, names, size, repeats):
    for title, make in (CASES[name] for name in names):
        pieces, numbers = make(size)
        path, plain = save(folder / "field", pieces), save(folder / "numbers", numbers)
        loadtxt = partial(np.loadtxt, plain, delimiter="," if "CSV" in title else None)
        ours, theirs = least_times([partial(read, path), loadtxt], repeats)
        yield (
            title, f"{path.stat().st_size / 1e6:.0f}", f"{ours:.2f} s", f"{theirs:.2f} s",
            f"{ours / theirs:.2f}", f"{memory_ratio(path):.2f}",
        )  # fmt: skip


def beside_graspfile(folder, size, repeats):
    from graspfile.cut import GraspCut

    def read_with_graspfile(path):
        with path.open() as stream:
            GraspCut().read(stream)

    for rings, columns, share in ((181, 361, 0.1), (37, 73, 0.1), (37, 73, 0.005), (37, 73, 0.001)):
        path = save(folder / "field", cut(share * size, rings, columns)[0])
        jobs = [partial(read, path), partial(read_with_graspfile, path)]
        ours, theirs = least_times(jobs, repeats + 2)
        yield (
            f"{rings} samples a cut", f"{path.stat().st_size / 1e6:.1f}", f"{ours * 1e3:.1f} ms",
            f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.1f}",
        )  # fmt: skip


def refusal(folder):
    path = save(folder / "field", ["0 180 100000000\n0 360 100000000\n1 0 0 0\n"])
    start = time.perf_counter()
    try:
        read(path)
    except InputError:
        seconds = time.perf_counter() - start
        print(f"A header that claims 10^16 samples is refused in {seconds * 1e3:.1f} ms.")
    else:
        raise SystemExit("a header that claims 10^16 samples was accepted")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, default=200)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--only", default=",".join(CASES), help="some of " + ",".join(CASES))
    options = parser.parse_args()
    names, size = options.only.split(","), options.megabytes * 1e6
    with tempfile.TemporaryDirectory() as name:
        titles = ["File", "MB", "fieldfold", "loadtxt", "Time ratio", "Memory ratio"]
        print_table(titles, beside_loadtxt(Path(name), names, size, options.repeats))
        if "cut" in names:
            titles = [".cut file", "MB", "fieldfold", "python-graspfile", "Times faster"]
            print_table(titles, beside_graspfile(Path(name), size, options.repeats))
        refusal(Path(name))


if __name__ == "__main__":
    main()
