"""Efficiency by substitution: a lossy nec2c antenna, and a measured patch.

The simulated range has a cable and probe of unknown loss and delay, and noise at -55 dB. The
antenna is a Yagi of poor metal that reflects a quarter of the power. The reference is a loaded
dipole, scanned on a coarser grid, at another radius and at every second frequency. The truth is
nec2c's power budget. The patch and its reference dipole were measured on one arch of 15 probes,
whose pattern is not known. The range's own software gave the dipole's efficiency, and a far field
of the patch at 2.45 GHz.
"""

import warnings

import numpy as np

import fieldfold as ff
from benchmarks.cases import substitution as cases
from benchmarks.cases.antennas import solve
from benchmarks.common import DATA, print_table


def simulated():
    dipole, yagi = cases.solved(solve, "dipole", 5), cases.solved(solve, "yagi")
    scan, reference = cases.on_range(yagi, 0.75), cases.on_range(dipole, step_deg=30, radius=2.0)
    reflection = ff.SParameters(yagi.frequency, np.full((9, 1, 1), 0.5))
    known = {
        "efficiency": cases.efficiency(dipole),
        "gain": 10 ** (ff.figures(dipole).gain_dbi / 10),
    }
    wanted = cases.efficiency(yagi)
    for name, values in known.items():
        options = {f"reference_{name}": (dipole.frequency, values), "reflection": reflection}
        got = ff.figures(ff.recover(scan, reference=reference, **options)).efficiency
        worst = abs(10 * np.log10(got / wanted)).max()
        yield name, f"{wanted.min():.0%} to {wanted.max():.0%}", f"{worst:.3f}"


def measured():
    folder = DATA / "trx"
    model = ff.recover(
        folder / "patch_157f_spm.trx",
        reference=folder / "refdipole_79f_spm.trx",
        reference_efficiency=folder / "efficiency_only_1axis.trx",
    )
    theirs = ff.expand(ff.read(folder / "patch_2450_farfield.trx", frequency=2.45e9))
    for name, waves, watts in (
        ("fieldfold", model.expansion(2.45e9), 1),
        ("The range's software", theirs, 4 * np.pi),
    ):
        level = 10 * np.log10(waves.power[0] / watts)
        yield name, f"{level:.2f}", f"{ff.figures(waves).directivity_dbi[0] + level:.2f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Known of the reference", "True efficiency", "Worst error, dB"], simulated())
    print_table(["Patch at 2.45 GHz", "Total efficiency, dB", "Realised gain, dBi"], measured())
