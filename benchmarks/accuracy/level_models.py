"""Models of patterns with no phase, at the default tolerance of -40 dB.

The source is a cloud of ten dipoles, at 17 frequencies from 2 to 4 GHz. Only the levels of E_theta
and E_phi are kept. The true error is the relative L2 error of those levels against the closed form,
in 3,000 random directions: at the worst of the data's frequencies, and at the worst of those midway
between. Noise is added before the phase is dropped. The last column is the model of the same
samples with their phases.
"""

import warnings
from dataclasses import replace

import numpy as np

import fieldfold as ff
from benchmarks.cases.dipoles import BAND, BETWEEN, cloud, directions, grid, noisy
from benchmarks.common import print_table
from fieldfold.fields.meaning import Quantity


def without_phase(samples):
    levels = {name: abs(values) for name, values in samples.components.items()}
    return replace(samples, **levels, quantity=Quantity(has_phase=False))


def level_error_db(model, truth):
    """At the worst frequency, worked out without the library."""
    got = model.evaluate(like=truth)
    wanted, found = (abs(np.stack([s.e_theta, s.e_phi], 1)) for s in (truth, got))
    axes = tuple(range(1, wanted.ndim))
    return 10 * np.log10((((found - wanted) ** 2).sum(axes) / (wanted**2).sum(axes)).max())


def row(radius, step, noise):
    source = cloud(radius=radius)
    samples = source.sample(BAND, *grid(step))
    samples = samples if noise is None else noisy(samples, noise)
    model = ff.compress(without_phase(samples))
    truths = (source.sample(hertz, *directions(3000), grid=False) for hertz in (BAND, BETWEEN))
    true = [level_error_db(model, truth) for truth in truths]
    levels = [20 * np.log10(model.estimated_error), *true]
    return (
        f"{1e3 * radius:g} mm", f"{step}°", "None" if noise is None else f"{noise} dB",
        f"{model.nbytes:,}", *(f"{level:.1f} dB" for level in levels),
        "Yes" if model.gaps else "No", f"{ff.compress(samples).nbytes:,}",
    )  # fmt: skip


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    cases = [(0.02, 5), (0.02, 15), (0.1, 2), (0.1, 5), (0.1, 10)]
    print_table(
        [
            "Source radius", "Step", "Noise", "Bytes", "Estimate", "True error",
            "Between frequencies", "Gap warned of", "Bytes with phase",
        ],
        [*(row(*case, None) for case in cases), row(0.02, 5, -30)],
    )  # fmt: skip
