"""Tables I and II of Corre et al., with the paper's figures in brackets.

The modes are those of rooftops on a 2° igloo to 80°, above -50 dB. The paper's antennas are not
public, so its sizes are kept with stand-ins: the aperture of an E-plane horn, and a tapered disc in
circular polarisation with a remainder of surface wave. The equivalent noise level (ENL) is that of
least squares on a coarser igloo of 1.2 values a mode. Table III is [with the
times](#reduced-order-speed).
"""

import math

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.common import print_table
from fieldfold.measurement.surfaces.sizes import bucci_order

SHAPES = {"1x64": 1214, "2x32": 936, "4x16": 796, "8x8": 726}
PAPER = {
    ("Horn", 4): (70, 100, -22.5, -65.1),
    ("Horn", 8): (70, 112, -24.2, -67.5),
    ("Metasurface", 4): (1382, 1296, -69.4, -56.3),
    ("Metasurface", 8): (1382, 1312, -70.1, -57.4),
}
ANTENNAS = {"Horn": (cases.horn(), "1.5x2.25"), "Metasurface": (cases.metasurface(), "12x12")}


def table_one():
    like = cases.field_of(cases.array(1))
    for shape, theirs in SHAPES.items():
        order = ff.basis(f"plane:{shape}", like=like, cell=1 / 3).order
        yield shape.replace("x", " x "), f"{order} ({theirs})", f"{order / theirs - 1:+.1%}"


def table_two():
    for (name, cells), paper in PAPER.items():
        source, shape = ANTENNAS[name]
        field = cases.field_of(source)
        basis = ff.basis(f"plane:{shape}", like=field, cell=1 / cells)
        orders = bucci_order(basis.surfaces[0].area, 1.0), basis.order
        modes, wanted = basis.matrix(), cases.column(field)
        levels = [
            f"{cases.paper_noise_level(modes[:, :order], wanted, math.ceil(1.2 * order)):.1f}"
            for order in orders
        ]
        pairs = zip([*orders, *levels], paper, strict=True)
        yield name, f"λ/{cells}", *(f"{ours} ({theirs})" for ours, theirs in pairs)


if __name__ == "__main__":
    print_table(["Plane, λ", "T at λ/3", "Difference"], table_one())
    print_table(["Antenna", "Cells", "T_B", "T", "ENL with T_B, dB", "ENL with T, dB"], table_two())
