"""One field, laid out as range engineers and spreadsheets do, always gives the same samples."""

import io
from itertools import product

import numpy as np
import openpyxl
import pytest
from formats.closed_form import ROOT_WATT, circular, dipole_grid, field, ludwig3, misfit
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldfold.errors import InputError, InputWarning
from fieldfold.fields.meaning import Fault, Kind

THETA, PHI, GHZ = range(0, 181, 30), range(0, 360, 45), (1.0, 1.25)
PLACES = list(product(THETA, PHI))
POLAR = "Etheta (dB),Etheta (deg),Ephi (dB),Ephi (deg)"
EXACT = dipole_grid()


def polar(*values):
    return [part for e in values for part in (20 * np.log10(abs(e)), np.angle(e, deg=True))]


def at(t, p, f=1.0):
    return polar(*field(t, p, 1e9 * f))


def line(*cells):
    return ",".join(cell if isinstance(cell, str) else f"{cell:.12g}" for cell in cells)


def text(*items):
    return "".join(f"{item}\n" if isinstance(item, str) else text(*item) for item in items)


def long_form(cells=at, titles=POLAR, angles="Theta (deg),Phi (deg)", place=lambda t, p: (t, p)):
    rows = (line(f, *place(t, p), *cells(t, p, f)) for f in GHZ for t, p in PLACES)
    return text(f"Freq (GHz),{angles},{titles}", rows)


def block(f):
    return [line(t, p, *at(t, p, f)) for t, p in PLACES]


def wide(*titles):
    return text(*titles, (line(t, p, *at(t, p, 1), *at(t, p, 1.25)) for t, p in PLACES))


def matrices(head, lead=()):
    names = POLAR.split(",")
    return text(
        [head(f, names[n]), [line(*lead, t, *(at(t, p, f)[n] for p in PHI)) for t in THETA], ""]
        for n in range(4)
        for f in GHZ
    )


def by_polarisation(first, second):
    rows = (
        line(name, f, t, p, *at(t, p, f)[n : n + 2])
        for f, (t, p) in product(GHZ, PLACES)
        for n, name in ((0, first), (2, second))
    )
    return text("Pol,Freq (GHz),Theta (deg),Phi (deg),Amp (dB),Phase (deg)", rows)


def cuts(caption):
    return text(
        [caption(f, p), f"Theta (deg),{POLAR}", [line(t, *at(t, p, f)) for t in THETA]]
        for f, p in product(GHZ, PHI)
    )


TITLES, PARTS = f"Theta (deg),Phi (deg),{POLAR}", POLAR.split(",")
CHAMBER = ["Theta Log Magnitude", "Theta Phase", "Phi Log Magnitude", "Phi Phase"]
LAYOUTS = {
    "blocks under one heading": text(TITLES, ([f"f = {f} GHz", block(f)] for f in GHZ)),
    "blocks with more text": text(
        [f"Frequency (MHz),{1e3 * f:g},,,,", "Run by: JK", "IF frequency: 20 MHz", TITLES, block(f)]
        for f in GHZ
    ),
    "blocks of bare frequencies": text([f"{f} GHz", TITLES, block(f), ""] for f in GHZ[::-1]),
    "blocks with a unit cell": text([f"Frequency,{f},GHz", TITLES, block(f)] for f in GHZ),
    "blocks with an index": text(
        [f"Frequency: {f} GHz", f"No,{TITLES}", [f"{n},{row}" for n, row in enumerate(block(f))]]
        for f in GHZ
    ),
    "a block for each cut": cuts(lambda f, p: f"# Frequency = {f} GHz, Phi = {p}°"),
    "cuts within frequencies": cuts(lambda f, p: [f"Freq: {f}GHz"] * (p == 0) + [f"Cut phi={p}"]),
    "a block for each polarisation": text(
        [f"Frequency: {f} GHz", f"Polarisation: {name}", "Theta,Phi,Mag (dB),Phase (deg)"]
        + [line(t, p, *at(t, p, f)[n : n + 2]) for t, p in PLACES]
        for (n, name), f in product(((0, "Theta"), (2, "Phi")), GHZ)
    ),
    "columns for each frequency": wide(
        line("Theta", "Phi", *(f"{part} @ {1e3 * f:g} MHz" for f in GHZ for part in PARTS))
    ),
    "columns with underscores": wide(
        "theta,phi,"
        + line(*(f"E{c}_{q}_{f}GHz" for f in GHZ for c in ("th", "ph") for q in ("dB", "deg")))
    ),
    "merged cells above": wide(",,1 GHz,,,,1.25 GHz,,,", f"{TITLES},{POLAR}"),
    "three rows of titles": wide(
        ",,1 GHz,,,,1.25 GHz,,,",
        "Theta,Phi" + ",Etheta,Etheta,Ephi,Ephi" * 2,
        "deg,deg" + ",dB,deg" * 4,
    ),
    "an axis above": wide("Freq (GHz),,1,1,1,1,1.25,1.25,1.25,1.25", f"{TITLES},{POLAR}"),
    "merged components": long_form().replace(POLAR, "Etheta,,Ephi,\n,,,dB,Phase,dB,Phase"),
    "HFSS's columns for each cut": text(
        line(
            '"Theta [deg]"',
            *(
                f"\"{q}(rE{c}) [{u}] - Freq='{f}GHz' Phi='{p}deg'\""
                for f, p, c in product(GHZ, PHI, ("Theta", "Phi"))
                for q, u in (("dB", ""), ("ang_deg", "deg"))
            ),
        ),
        (line(t, *(v for f, p in product(GHZ, PHI) for v in at(t, p, f))) for t in THETA),
    ),
    "a row for each frequency": text(
        line("Freq (GHz)", *(f"{part} theta={t} phi={p}" for t, p in PLACES for part in PARTS)),
        (line(f, *(v for t, p in PLACES for v in at(t, p, f))) for f in GHZ),
    ),
    "matrices": matrices(lambda f, name: [f"Frequency: {f} GHz", name, line("Theta\\Phi", *PHI)]),
    "pivot tables": matrices(lambda f, name: [f"{name} at {f} GHz", ",Phi", line("Theta", *PHI)]),
    "from pandas": matrices(lambda f, n: [f"{f} GHz", n, line("phi", *PHI), "theta" + "," * 8]),
    "a chamber's matrices": matrices(
        lambda f, name: [
            ["Format,,,", f"{CHAMBER[PARTS.index(name)]},Frequency  (MHz),,"] * (f == 1),
            line("", 1e3 * f, "Phi Angle  (?", *PHI),
            ",,Theta Angle  (?" + ",Response  (dB)" * 8,
        ],
        ("", ""),
    ),
    "matrices with degree signs": matrices(
        lambda f, name: [f"{name}, {f} GHz", line("Theta / Phi", *(f"{p}°" for p in PHI))]
    ),
    "merged frequencies": text(
        f"Freq (GHz),{TITLES}",
        (f"{'' if n else f},{row}" for f in GHZ for n, row in enumerate(block(f)))
    ),
    "rows for theta and phi": by_polarisation("Theta", "Phi"),
    "rows for V and H": by_polarisation("V", "H"),
    "cells with units": text(
        "Freq,Theta,Phi,Etheta,Etheta phase,Ephi,Ephi phase",
        (
            line(f, f"{t}°", f"{p} deg", *map("{:.12g} {}".format, at(t, p, g), ["dB", "deg"] * 2))
            for f, g in (("1000 MHz", 1), ("1.25GHz", 1.25))
            for t, p in PLACES
        ),
    ),
    **{
        f"complex cells like {form(1 - 2j)}": long_form(
            lambda t, p, f, form=form: [form(complex(e)) for e in field(t, p, 1e9 * f)], "Eth,Eph"
        )
        for form in (
            repr,
            lambda e: f"{e.real:.12g} + {e.imag:.12g}i",
            lambda e: f"{e.real:.12E}{'+-'[e.imag < 0]}j{abs(e.imag):.12E}",
            lambda e: f"{abs(e):.12g}<{np.angle(e, deg=True):.12g}°",
        )
    },
    "bare phases of pandas": long_form(titles="Etheta dB,Phase,Ephi dB,Phase.1"),
    "dBuV": long_form(
        lambda t, p, f: polar(*(1e6 * e for e in field(t, p, 1e9 * f))), POLAR.replace("dB", "dBµV")
    ),
    "dB10 of a field": long_form(
        lambda t, p, f: np.multiply(at(t, p, f), [0.5, 1, 0.5, 1]),
        "dB10(rETheta) [],ang_deg(rETheta) [deg],dB10(rEPhi) [],ang_deg(rEPhi) [deg]",
    ),
    "elevation": long_form(angles="Elevation,Azimuth", place=lambda t, p: (90 - t, p)),
    "an upward vertical": long_form(
        lambda t, p, f: polar(*np.multiply(field(t, p, 1e9 * f), [-1, 1])),
        "Vertical dB,Vertical deg,Horizontal dB,Horizontal deg",
    ),
    "Ludwig-3 as H and V": long_form(
        lambda t, p, f: polar(*ludwig3(t, p, 1e9 * f)), "Amp (H) dB,Phase (H),Amp (V) dB,Phase (V)"
    ),
    "columns that are not needed": long_form(
        lambda t, p, f: [*at(t, p, f), "on", "LINEAR"], f"{POLAR},Power,Polarisation"
    ),
}  # fmt: skip
SAVINGS = {
    "commas": lambda table: table,
    "semicolons": lambda table: (
        table.replace(",", ";").replace(".", ",").replace("Phase,1", "Phase")
    ),
    "tabs in UTF-16": lambda table: table.replace(",", "\t").encode("utf-16"),
}


@pytest.mark.slow
@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_field(name, saving, load):
    samples = load(SAVINGS[saving](LAYOUTS[name]))
    assert samples.frequency.tolist() == [1e9, 1.25e9] and samples.defect is None
    assert misfit(samples, EXACT) < 1e-9


@pytest.mark.parametrize("name", ["matrices", "three rows of titles", "a block for each cut"])
def test_a_worksheet_may_have_any_layout(name, load):
    def cell(word):
        return float(word) if word.lstrip("-")[:1].isdigit() and " " not in word else word or None

    book = openpyxl.Workbook()
    for row in LAYOUTS[name].splitlines():
        book.active.append(list(map(cell, row.split(","))))
    book.save(stream := io.BytesIO())
    assert misfit(load(stream.getvalue()), EXACT) < 1e-9


@pytest.mark.parametrize(
    ("titles", "pair", "polarisation"),
    [
        ("Co-pol dB,Co-pol deg,X-pol dB,X-pol deg", lambda *a: ludwig3(*a), "x"),
        ("Copol dB,Phase,Cross-polar dB,Phase", lambda *a: ludwig3(*a)[::-1], "y"),
        ("CX dB,CX deg,CO dB,CO deg", lambda *a: field(*a), "phi"),
        ("Co dB,Co deg,Xpol dB,Xpol deg", lambda *a: circular(*field(*a))[::-1], "left"),
    ],
)
def test_co_and_cross_are_asked_about(titles, pair, polarisation, load):
    table = long_form(lambda t, p, f: polar(*pair(t, p, 1e9 * f)), titles)
    with pytest.raises(InputError, match="polarisation="):
        load(table)
    assert misfit(load(table, polarisation=polarisation), EXACT) < 1e-9


def test_probe_angles_are_asked_about_and_a_wrong_answer_is_noticed(load):
    table = by_polarisation("0", "90")
    with pytest.raises(InputError, match="if '0' is E_theta"):
        load(table)
    assert misfit(load(table, polarisation="theta"), EXACT) < 1e-9
    with pytest.warns(InputWarning, match="not one vector"):
        load(table, polarisation="x")
    with pytest.raises(InputError, match="names its own components"):
        load(long_form(), polarisation="x")


@pytest.mark.parametrize(
    "cells",
    [
        lambda t, p, f: at(t, p * (0 < t < 180), f),
        lambda t, p, f: at(t, p, f) if 0 < t < 180 else [-60, 0, -60, 0],
    ],
    ids=["copied to every phi", "at a floor"],
)
def test_poles_that_were_not_measured_prove_no_basis(cells, load):
    with pytest.raises(InputError, match="polarisation="):
        load(long_form(cells, "V dB,V deg,H dB,H deg"))


@pytest.mark.parametrize(
    "caption",
    [
        "IF frequency: 20 MHz", "LO Frequency (GHz),1.9", "Start frequency: 1 GHz",
        "Frequency step: 10 MHz", "Frequency: 1 GHz to 2 GHz", "Frequency: 1-2 GHz",
        "Frequency: 2400", "Frequency: 2,400 MHz", "Cut-off frequency = 6.5 GHz", "IFBW 10 kHz",
        "Frequency: 1 GHz\nFrequency: 2 GHz", "AUT radius: 0.1 m", "Minimum sphere radius = 20 cm",
        "Radius: 3", "Theta,0,180,30", "Scan axes,Theta,Phi",
    ],
)  # fmt: skip
def test_captions_that_do_not_say_it_plainly_change_nothing(caption, load):
    samples = load(text(caption, TITLES, block(1)))
    assert np.isnan(samples.frequency).all() and samples.radius is None
    assert samples.interpretations[0][::3] == ("caption", "not used")


def test_an_option_beats_a_caption(load):
    table = text("Frequency: 2 GHz; Scan radius: 150 cm", TITLES, block(1))
    assert (load(table).frequency[0], load(table, frequency=2e9).radius) == (2e9, 1.5)
    with pytest.warns(InputWarning, match="caption states"):
        samples = load(table, frequency=3e9, radius=np.inf)
    assert (samples.frequency[0], samples.radius) == (3e9, None)
    with pytest.warns(InputWarning, match="caption states"):
        samples = load(LAYOUTS["blocks of bare frequencies"], frequency=[4e9, 3e9])
    assert samples.frequency.tolist() == [3e9, 4e9] and misfit(samples, EXACT) < 1e-9
    with pytest.raises(InputError, match="leave it out"):
        load(long_form(), frequency=[3e9, 4e9])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (text(TITLES, block(1), "Frequency: 1.25 GHz", block(1.25)), "only some of its blocks"),
        (text(TITLES, block(1), "# next", block(1.25)), "different values"),
        (text(TITLES, block(1), "IF frequency: 2 GHz", block(1.25)), "line 58: this text"),
        (text(TITLES, "rad,rad,furlongs,,,", block(1)), "line 2"),
        (LAYOUTS["cells with units"].replace("1.25GHz", "1250"), "has no unit"),
        (LAYOUTS["cells with units"].replace("1.25GHz", "1.25 mm"), "not a number in the unit"),
        (
            long_form(lambda *_: 2 * ["1 + 2i"], "Eth [V],Eph [V]").replace("\n1,", "\nn/a,", 1),
            "is empty",
        ),
        (long_form(angles="Elevation,Azimuth"), "an elevation is 90 deg less theta"),
        (by_polarisation("V", "Slant"), "'Slant' is not understood"),
        (text(line("Theta\\Phi", *PHI), line(0, *PHI)), r'columns="gain_dbi=\*"'),
        (text(line("Theta", *PHI), line(0, *PHI)), r'columns="phi_deg=\*"'),
        (text("Theta,Phi,Gain", "10,20,3", "20,20,5"), "whether it is in dB"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_is_not_stated_is_refused(table, message, load):
    with pytest.raises(InputError, match=message):
        load(table)


def test_a_bare_matrix_is_mapped(load):
    gain = (abs(EXACT.e_theta[0]) ** 2 + abs(EXACT.e_phi[0]) ** 2) / ROOT_WATT**2
    table = text(line("", *PHI), (line(t, *row) for t, row in zip(THETA, gain, strict=True)))
    samples = load(table, columns={"theta_deg": "1", "phi_deg": "*", "gain_mag": "*"})
    assert samples.fault is Fault.TOTAL_LEVEL_ONLY
    np.testing.assert_allclose(samples.e_theta[0], ROOT_WATT * np.sqrt(gain))


def test_a_mapped_name_may_give_a_cut_or_a_frequency(load):
    columns = {"theta_deg": "Angle", "gain_dbi_phi0": "E-plane", "gain_dbi_phi90": "H-plane"}
    cuts = load(text("Angle,E-plane,H-plane", "10,0,20", "20,20,40"), columns=columns)
    np.testing.assert_allclose(cuts.e_theta[0] / ROOT_WATT, [[1, 10], [10, 100]])
    assert cuts.phi_deg.tolist() == [0, 90]
    table = text("Gain (dBi)", "Theta,Phi,2400,2450", "10,0,0,20")
    with pytest.raises(InputError, match=r'columns="frequency_mhz=\*"'):
        load(table)
    assert load(table, columns={"frequency_mhz": "*"}).frequency.tolist() == [2.4e9, 2.45e9]
    band = load(text("Gain (dBi)", "Theta\\Freq (MHz),2400,2450", "10,0,20"))
    np.testing.assert_allclose(band.e_theta.ravel() / ROOT_WATT, [1, 10])


def test_ports_are_parts(load):
    tables = (
        text([f"Port {n}", TITLES, block(f)] for n, f in ((1, 1.25), (2, 1))),
        text(f"Port,{TITLES}", (f"{n},{row}" for n, f in ((1, 1.25), (2, 1)) for row in block(f))),
        wide(line("Theta,Phi", *(f"{part} - len='{n}mm'" for n in (5, 6) for part in PARTS))),
    )
    for table, part in zip(tables, ("port 2", 2, 1), strict=True):
        with pytest.raises(InputError, match="several data sets"):
            load(table)
        assert misfit(load(table, part=part), dipole_grid(hertz=[1e9])) < 1e-9


def test_gains_beside_a_field_give_its_powers(load):
    def cells(t, p, f):
        per_watt = 4 * np.pi * sum(abs(e) ** 2 for e in field(t, p, 1e9 * f)) / ROOT_WATT**2
        return [*at(t, p, f), 10 * np.log10(per_watt / f), per_watt / 2]

    samples = load(long_form(cells, f"{POLAR},Gain (dBi),RealizedGainTotal []"))
    assert misfit(samples, EXACT) < 1e-9 and samples.quantity.kind is Kind.FIELD
    np.testing.assert_allclose(samples.powers.accepted, GHZ)
    np.testing.assert_allclose(samples.powers.incident, 2)
    with pytest.warns(InputWarning, match="gain does not follow its field"):
        assert not load(long_form(lambda *a: [*at(*a), 3], f"{POLAR},Gain (dBi)")).powers


@pytest.mark.parametrize("marker", ["-999", "-9999.0", "9.91E+37", "999.9"])
def test_fill_values_are_not_measured(marker, load):
    table = long_form(lambda t, p, f: [marker] * 4 if (t, p) == (60, 90) else at(t, p, f))
    with pytest.warns(InputWarning, match="8 of its cells hold the fill value"):
        samples = load(table)
    assert np.argwhere(np.isnan(samples.e_phi)).tolist() == [[0, 2, 2], [1, 2, 2]]
    assert np.isnan(load(table.replace(marker, "-77"), missing=-77).e_theta).sum() == 2


def test_numbers_that_only_look_like_fill_values_stay(load):
    table = text("Theta,Phi,Re Eth,Im Eth,Re Eph,Im Eph", "10,0,-999,5,1,1", "20,0,-1200,7,1,1")
    assert load(table).e_theta[0, 0, 0] == -999 + 5j
    assert load(table.replace("-1200", "3"), missing="none").e_theta[0, 0, 0] == -999 + 5j
    null = load(text("Theta,Phi,Gain (dBi)", "0,0,-999.99", "20,0,2"))
    assert abs(null.e_theta[0, 0, 0]) < 1e-40


def test_rows_that_disagree_are_settled_by_the_option(load):
    table = text(TITLES, line(60, 90, 0, 0, 0, 0), block(1))
    with pytest.raises(InputError, match=r'\(60, 90\).*repeats="last"'):
        load(table)
    assert misfit(load(table, repeats="last"), dipole_grid(hertz=[1e9])) < 1e-9
    assert load(table, repeats="first").e_phi[0, 2, 2] == 1
    with pytest.warns(InputWarning, match="56 of its samples come more than once"):
        load(text(TITLES, block(1), block(1.001)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("wraps", [False, True])
def test_read_back_angles_return_to_their_grid(seed, wraps, load):
    random = np.random.default_rng(seed)

    def place(t, p):
        theta, phi = random.normal((t, p), 0.03).round(3)
        return theta, phi % 360 if wraps else phi

    samples = load(long_form(place=place))
    assert misfit(samples, EXACT) < 1e-9 and "scatter" in samples.notes[0]


def test_a_read_back_cut_is_one_cut(load):
    jitter = np.random.default_rng(0).uniform(-0.02, 0.02, (2, 7, 2))
    rows = (
        line(f, t + a, 90 + b, *at(t, 90, f))
        for f, each in zip(GHZ, jitter, strict=True)
        for t, (a, b) in zip(THETA, each, strict=True)
    )
    samples = load(text(f"Freq (GHz),{TITLES}", rows))
    assert misfit(samples, dipole_grid(phi_deg=[90])) < 1e-9


def test_positions_that_are_meant_stay(load):
    places = np.array(PLACES[8:-8]) + np.random.default_rng(0).uniform(-2, 2, (40, 2))
    samples = load(text(TITLES, (line(t, p, *at(t, p)) for t, p in places)))
    np.testing.assert_allclose(samples.theta_deg, places[:, 0])
    patches = [(t + d, p + d) for t, p in ((20, 30), (120, 200)) for d in (0, 0.2, 0.4)]
    assert load(text(TITLES, (line(t, p, *at(t, p)) for t, p in patches))).e_theta.shape == (1, 6)


def test_a_plane_as_a_matrix_and_at_several_heights(load):
    matrix = load(text("Ey (dB)", "Y\\X (mm),-10,0,10", "5,0,20,40", "15,0,0,0"))
    np.testing.assert_allclose(matrix.x, [-0.01, 0, 0.01])
    np.testing.assert_allclose(matrix.e_y[0], [[1, 10, 100], [1, 1, 1]])
    rows = [line(x, y, z + (x + y) / 1e4, z, 0) for z, x, y in product((4, 8), (0, 1), (0, 1))]
    table = text("Frequency: 10 GHz", 'X ("),Y (inch),Z (inches),Re,Im', rows)
    plane = load(table, part=2, polarisation="y")
    assert plane.z == pytest.approx(0.2032, abs=1e-5) and (plane.e_y == 8).all()
    with pytest.raises(InputError, match="z wanders"):
        load(text("x (m),y (m),z (m),Re,Im", (line(n, n % 2, n / 10, 1, 0) for n in range(6))))


def test_levels_past_a_pole_keep_their_size(load):
    rows = (line(t, p, *at(t, p)[::2]) for p in (0, 90) for t in range(-180, 180, 30))
    samples = load(text("Theta,Phi,Etheta dB,Ephi dB", rows))
    exact = dipole_grid(phi_deg=range(0, 360, 90), hertz=[1e9])
    np.testing.assert_allclose(samples.e_theta, abs(exact.e_theta), atol=1e-9)
    np.testing.assert_allclose(samples.e_phi, abs(exact.e_phi), atol=1e-9)


def subset(values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=3, unique=True).map(sorted)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.tuples(subset([0.9, 2.4, 10.0]), subset([7.5, 60.0, 135.0]), subset([0.0, 22.5, 270.0])),
    st.tuples(*3 * [st.sampled_from(["rows", "titles", "captions"])]).filter(
        lambda homes: "rows" in homes[1:]
    ),
    st.sampled_from([",", ";", "\t", "|"]),
    st.randoms(use_true_random=True),
)
def test_each_coordinate_may_be_in_the_rows_titles_or_captions(load, axes, homes, mark, random):
    names, units = ("Freq", "Theta", "Phi"), ("GHz", "deg", "deg")
    shape = (*map(len, axes), 4)
    values = np.random.default_rng(random.randrange(1000)).normal(size=shape)

    def choices(home):
        ranges = [[(n, i) for i in range(shape[n])] for n in range(3) if homes[n] == home]
        return random.sample(found := list(product(*ranges)), len(found))

    def labels(choice):
        return " ".join(f"{names[n]}={axes[n][i]} {units[n]}" for n, i in choice)

    lines = []
    for caption in choices("captions"):
        columns, rows = choices("titles"), choices("rows")
        titles = [f"{names[n]} [{units[n]}]" for n, _ in rows[0]]
        titles += [f"{p}(E{c}) {labels(x)}" for x in columns for c in "tp" for p in ("Re", "Im")]
        lines += [labels(caption), mark.join(titles)]
        for row in rows:
            places = (tuple(i for _, i in sorted(caption + row + x)) for x in columns)
            numbers = [axes[n][i] for n, i in row] + [v for i in places for v in values[i].tolist()]
            lines.append(mark.join(map(repr, numbers)))
    samples = load(text(lines))
    assert samples.frequency.tolist() == [round(1e9 * f) for f in axes[0]]
    np.testing.assert_allclose([*samples.theta_deg, *samples.phi_deg], axes[1] + axes[2])
    assert np.array_equal(np.stack([samples.e_theta, samples.e_phi], -1), values.view(complex))


PIECES = [
    *",,,;\n\n\n\n \\#", "Theta", "Phi", "El", "x mm", "y mm", "z mm", "Freq", "Gain", "dB",
    "Etheta", "Ephi", "Pol", "V", "H", "Port", "2 GHz", "=", "0", "90", "-999", "1+2i",
    "Phase", "nan", "inf",
    "Theta,Phi,", "10,20,", "1,2\n", "Theta,Phi,Etheta,Ephi\n", "x mm,y mm,Ex\n", "10,20,1,2\n",
]  # fmt: skip


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), min_size=4, max_size=30))
def test_any_text_gives_samples_or_an_input_error(load, pieces):
    try:
        samples = load("".join(pieces), format="csv")
    except InputError as error:
        assert "input.dat" in str(error)
    else:
        assert samples.components
