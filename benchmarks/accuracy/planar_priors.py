"""What each prior of `fill` earns: the rise of the error when that prior is left out.

python -m benchmarks.accuracy.planar_priors

The priors were tuned on other scans and seeds. Here the lens scans are taken inside their bands,
and every simulated source is drawn anew, with 31 x 31 points and noise at -60 dB unless its row
says otherwise. A random quarter of the density of a half-wave grid is measured. Figures are in dB,
and are medians over three draws. A prior is left out only in the draws that used it, and counts 0
in the others; a blank says that no draw used it. The beam is left out only of an average with other
priors: the rings and the separable prior are built on it, and it decides which priors are tried.
"""

import warnings
from unittest.mock import patch

import numpy as np

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.common import print_table, print_text
from fieldfold.measurement.planar.fill import prior_selection, tiling

SEED, DRAWS = 8000, 3
NAMES = ["beam", *prior_selection.PRIORS, "local plane waves"]


def lens(random, plane):
    band = random.choice(["X", "Ku", "K", "Ka"])
    return cases.at(cases.lens(f"{band}_{plane}"), random.integers(10, 28))


def array(random, *, taper):
    source = cases.array(random.integers(7, 14), steer=random.uniform(-0.45, 0.45, 2), taper=taper)
    return cases.noisy(cases.scan_of(source, 31, random.uniform(3, 5)), 60)


def dish(random):
    radius, height = random.uniform(3, 5), random.uniform(4, 8)
    return cases.noisy(cases.aperture_scan(lambda x, y: cases.dish(x, y, radius), 31, height), 60)


def emitters(random, count, size=31):
    source = cases.emitters(count, 5, random)
    return cases.noisy(cases.scan_of(source, size, random.uniform(3, 6)), 60)


def plane_waves(random, size=31):
    axis, sines = 0.5 * np.arange(size), random.uniform(-0.65, 0.65, (6, 2))
    waves = [np.exp(-2j * np.pi * (u * axis + v * axis[:, None])) for u, v in sines]
    field, axis = np.tensordot(random.uniform(0.3, 1, (1, 6)), waves, 1), cases.WAVELENGTH * axis
    return cases.noisy(ff.PlaneSamples(cases.FREQUENCY, axis, axis, field), 60)


KINDS = {
    "Lens, near plane": lambda random: lens(random, "p00"),
    "Lens, far plane": lambda random: lens(random, "p10"),
    "Standard gain horn, measured": lambda random: cases.standard_gain_horn(),
    "Dish": dish,
    "Tapered array": lambda random: array(random, taper=True),
    "Uniform array": lambda random: array(random, taper=False),
    "6 emitters": lambda random: emitters(random, 6),
    "40 emitters": lambda random: emitters(random, 40),
    "6 plane waves": plane_waves,
    "40 emitters, 80 x 80": lambda random: emitters(random, 40, 80),
    "6 plane waves, 68 x 68": lambda random: plane_waves(random, 68),
}


def without(name):
    """A context in which `fill` does not use that prior."""
    if name == "beam":
        others = property(lambda selection: selection.others or {"beam": selection.beam})
        return patch.object(prior_selection.Selection, "priors", others)
    if name == "local plane waves":
        return patch.object(tiling, "_GOOD_ENOUGH", np.inf)
    return patch.dict(prior_selection.PRIORS, {name: lambda survey: None})


def trial(truth, seed):
    """The error with all the priors, and its rise without each one that was used."""
    sparse = cases.thinned(truth, 0.25, seed)
    filled, rises = ff.fill(sparse), {}
    error = cases.error_db(filled.e_x, truth.e_x)
    note = next(note for note in filled.notes if note.startswith("filled by"))
    for name in note.split(": ")[1].split("; "):
        with without(name):
            rises[name] = cases.error_db(ff.fill(sparse).e_x, truth.e_x) - error
    return error, rises


def row(number, kind):
    seeds = SEED + DRAWS * number + np.arange(DRAWS)
    trials = [trial(KINDS[kind](np.random.default_rng([seed, 2])), seed) for seed in seeds]
    errors, rises = zip(*trials, strict=True)
    cells = [
        f"{round(np.median([each.get(name, 0) for each in rises]), 1) + 0:.1f}"
        if any(name in each for each in rises)
        else ""
        for name in NAMES
    ]
    return kind, f"{np.median(errors):.1f}", *cells


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_text("The error with all the priors, and its rise without each:")
    titles = ["Scan", "Error", *map(str.capitalize, NAMES)]
    print_table(titles, (row(*pair) for pair in enumerate(KINDS)))
