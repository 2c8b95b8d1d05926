"""The methods of Kong et al. at M/N = 20% and m = 20, beside what their Tables 1 to 3 state.

python -m benchmarks.papers.scatter_paper [cylinder] [warhead] [ship]

Errors are against `dense`, whose own cost is [above](#scattering-against-a-dense-solve). Each row
is one run. Our times and memory for `dbe` and `cs` include their check against the default. The
paper gives neither its regions nor its ship's coordinates. Our regions reach 2λ either side of the
cylinder's (100λ, 0), the warhead's nose and the ship's bow, and our ship is another outline with
the same perimeter, 280λ.
"""

import sys

from benchmarks.cases.contours import relative_error
from benchmarks.common import print_table
from benchmarks.speed.scatter_runs import CASES, REGION, at_nodes_of, dense_run, measure

# The error, time and memory that the paper states. Its method of moments is our `dense`.
PAPER = {
    "cylinder": {
        "dense": ("", "6890 s", "443 MB"),
        "dbe": ("0.27%", "4030 s", "97 MB"),
        "cs": ("0.453%", "358 s", "28 MB"),
    },
    "warhead": {
        "dense": ("", "11206 s", "526 MB"),
        "dbe": ("0.34%", "6406 s", "124 MB"),
        "cs": ("0.56%", "661 s", "37 MB"),
    },
    "ship": {
        "dense": ("", "21020 s", "690 MB"),
        "dbe": ("0.52%", "19406 s", "157 MB"),
        "cs": ("0.83%", "1974 s", "54 MB"),
    },
}
BLANK = ("", "", "")


def measured(name, method):
    shape, segments, _, middle = CASES[name]
    run = measure(shape, segments=segments, at=middle, around=REGION, method=method)
    error = relative_error(run.result.current, at_nodes_of(run.result, dense_run(name).result))
    return f"{100 * error:.3g}%", f"{run.seconds:.1f} s", f"{run.working / 1e6:.0f} MB"


def rows(names):
    for name in names:
        for method in ("dense", "dbe", "cs", "default"):
            ours = BLANK if method == "dense" else measured(name, method)
            pairs = zip(PAPER[name].get(method, BLANK), ours, strict=True)
            yield name, f"`{method}`", *(cell for pair in pairs for cell in pair)


if __name__ == "__main__":
    titles = ["Paper's error", "Ours", "Paper's time", "Ours", "Paper's memory", "Ours"]
    print_table(["Shape", "Method", *titles], rows(sys.argv[1:] or CASES))
