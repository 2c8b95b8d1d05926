"""`plan --surface` and `recover --surface`, on simulated antennas and a measured reflector.

A simulated antenna gets its default plan of 1.2 values a mode, chosen from a 2° igloo: to 80° for a
plane, and else the whole sphere. Each value gets noise of -60 dB, taken once against the root mean
square of the field and once, far more harshly, against its peak. The `.fold` is then compared with
the true field on the whole igloo. ENL is the mean error of a value over the largest value.

The reflector is the SR40 at 8 GHz and 2.524 m, with its two meshes, from the repository
mrighero/nf2ff_po. Its plan sees no measured value. The errors are at those of the 12,960 positions
that were not planned, against the measurement with all its own errors. The grid is densest
in the main beam, at its pole, so the L2 error is also given by solid angle, as the estimate is. The
last column is that error for `recover` on the same values, with spherical waves alone.
"""

import warnings

import numpy as np

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.common import DATA, print_table
from fieldfold.measurement.surfaces.igloo import igloo

SPHERE = igloo(np.radians(2), 0, np.pi)
CASES = {
    "Horn": (cases.horn(), "plane:1.5x2.25", None),
    "Metasurface": (cases.metasurface(), "plane:12x12", None),
    "Metasurface at 15λ": (cases.metasurface(), "plane:12x12", 15.0),
    "16 x 16 array at 30°": (cases.array(16, steer=0.5), "plane:8x8", None),
    "16 x 16 random weights": (cases.array(16, seed=1), "plane:8x8", None),
    "Emitters in a box": (cases.emitters([3, 2, 4]), "box:3x2x4", None),
    "Emitters in a mast, at 8λ": (cases.emitters([0.7, 0.7, 8]), "cylinder:0.5x8", 8.0),
    "Emitters in a ball": (cases.emitters([2, 2, 2]), "sphere:1.75", None),
}


def simulated(name):
    source, surface, radius = CASES[name]
    truth = cases.field_of(source, cases.IGLOO if "plane" in surface else SPHERE, radius)
    plan, wanted = ff.plan(surface=surface, like=truth), cases.column(truth)
    exact, cells = cases.field_of(source, (plan.theta, plan.phi), radius), []
    for reference in (np.sqrt(np.mean(abs(wanted) ** 2)), abs(wanted).max()):
        model = ff.recover(cases.with_noise(exact, 1e-3 * reference), surface=surface)
        level, error = cases.scores(cases.column(model.evaluate(like=truth)), wanted)
        cells += f"{level:.1f}", f"{error:.1f} ({20 * np.log10(model.estimated_error):.1f})"
    return name, f"`{surface}`", plan.order, len(plan.theta), f"{plan.condition:.1f}", *cells


def measured(count):
    plan, model, (*errors, peer) = cases.reflector_trial(DATA / "mat", count, with_peer=True)
    levels = (*errors, 20 * np.log10(model.estimated_error), peer)
    return (
        f"{len(plan.theta):,} ({len(plan.theta) / 12960:.0%})",
        f"{plan.order:,}",
        *(f"{level:.1f}" for level in levels),
    )


def dead_elements():
    source, surface = cases.array(dead=cases.DEAD), "plane:4x4"
    plan = ff.plan(surface=surface, frequency=cases.FREQUENCY)
    scan = cases.field_of(source, (plan.theta, plan.phi))
    scan = cases.with_noise(scan, 1e-3 * abs(cases.column(scan)).max())
    levels = 20 * np.log10(cases.element_levels(ff.equivalent_currents(scan, surface)))
    is_dead = np.zeros(levels.shape, bool)
    is_dead[tuple(np.transpose(cases.DEAD))] = True
    print(
        f"In an 8 x 8 array measured at {len(plan.theta)} positions, the current at the three dead "
        f"elements is at most {levels[is_dead].max():.1f} dB of the median, and at the others at "
        f"least {levels[~is_dead].min():.1f} dB.\n"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    titles = ["Antenna", "Surface, λ", "T", "Positions", "Condition", "ENL, dB", "L2 (estimate)"]
    print_table([*titles, "ENL, noise of the peak", "L2 (estimate)"], map(simulated, CASES))
    dead_elements()
    titles = ["Reflector: positions", "T", "ENL, dB", "L2, dB", "By solid angle", "Its estimate"]
    print_table([*titles, "Without the meshes"], map(measured, (1296, None, 2592)))
