"""Hand-made tables give the field or a message that names the remedy."""

import io
import sys

import numpy as np
import openpyxl
import pytest
from formats.closed_form import (
    ROOT_WATT,
    axes,
    circular,
    dipole_grid,
    dipole_misfit,
    far_vector,
    field,
    ludwig3,
    misfit,
)
from formats.vendor_text import PHI, THETA, X, Y, plane_field, polar, rows, table

from fieldfold.errors import FieldfoldWarning, InputError, InputWarning
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats import read, write
from fieldfold.formats.tables.titles import meaning_of

AT = THETA[:, None], PHI[:-1]
PAIR = field(*AT)
TITLES, *LINES = table().splitlines()


def joined(*lines):
    return "\n".join(lines) + "\n"


def single(titles, *columns):
    return titles + "\n" + rows(*columns, style="%.12g", separator=",")


RESAVINGS = {
    "semicolons and decimal commas": table(";").replace(".", ","),
    "tabs": table("\t"),
    "bars": table(" | "),
    "spaces": table("   ", "%20.12g"),
    "NumPy comment": "# " + table(" "),
    "quoted decimal commas": table(style='"%.12g"').replace(".", ","),
    "thousands": table(";").replace(".", ",").replace("1000000000;", "1.000.000.000;"),
    "Fortran": table(style="%.11E").replace("E+", "D+").replace("E-", "d-"),
    "upper case": table().upper(),
    "title and blank rows": joined(
        "Horn 3, run 2", ",,", "", TITLES, *LINES[:9], ",,,", *LINES[9:], "End"
    ),
    "total row": joined(TITLES, *LINES, "Total,10080,17640,1,2,3,4"),
    "shuffled": joined(TITLES, *np.random.default_rng(0).permutation(LINES)),
    "titles repeated": joined(TITLES, *LINES[:56], TITLES, *LINES[56:]),
    "row repeated": joined(TITLES, *LINES, LINES[3]),
    "remarks column": joined("Note," + TITLES + ",", *(f'"a, b",{line},' for line in LINES)),
    "units row": joined("Freq,Theta,Phi,Re Et,Im Et,Re Ep,Im Ep", "Hz,deg,°,V,V,V,V", *LINES),
    "Greek": joined("f (Hz),θ (°),φ (°),Re Eθ,Im Eθ,Re Eφ,Im Eφ", *LINES),
    "code page": joined("Meßwerte", TITLES.replace("_deg", " [°]"), *LINES).encode("cp1252"),
    "poles once": joined(
        TITLES,
        *(line for line in LINES if line.split(",")[1] not in ("0", "180") or ",45," in line),
    ),
}


@pytest.mark.parametrize("name", RESAVINGS)
def test_resaved_tables_give_the_same_grid(name, load):
    samples = load(RESAVINGS[name])
    assert samples.frequency.tolist() == [1e9, 1.25e9]
    assert misfit(samples, dipole_grid()) < 1e-10


@pytest.mark.parametrize(
    ("titles", "columns"),
    [
        (
            "mag(rETheta) [mV],ang_deg(rETheta),mag(rEPhi) [mV],ang_deg(rEPhi)",
            [p for e in PAIR for p in polar(1e3 * e)],
        ),
        ("Eth dB,Eth phase,Eph dB,Eph phase", [p for e in PAIR for p in polar(e, True)]),
        (
            "|Ephi|,arg Ephi [rad],|Etheta|,arg Etheta [rad]",
            [f(e) for e in PAIR[::-1] for f in (abs, np.angle)],
        ),
        (
            "Abs(Theta)[  ],Phase(Theta)[deg.],Abs(Phi )[  ],Phase(Phi )[deg.]",
            [p for e in PAIR for p in polar(e * abs(e) / ROOT_WATT**2)],
        ),
        ("RE(RETHETA),IM(RETHETA),RE(REPHI),IM(REPHI)", PAIR),
        ("Ex real,Ex imag,Ey real,Ey imag", ludwig3(*AT)),
        ("ex_re,ex_im,ey_re,ey_im,ez_re,ez_im", np.moveaxis(far_vector(axes(*AT)[0]), -1, 0)),
        ("RHCP re,RHCP im,LHCP re,LHCP im", circular(*PAIR)),
        ("RHCP re,RHCP im,LHCP re,LHCP im", circular(*ludwig3(*AT))),
    ],
)
def test_titles_give_the_basis_form_and_unit(titles, columns, load):
    samples = load(single("Freq [GHz],Theta,Phi," + titles, 1.0, *AT, *columns))
    assert samples.frequency.tolist() == [1e9]
    assert dipole_misfit(samples) < 1e-10


@pytest.mark.parametrize(
    "title", ["Angle (deg)", "Etheta phase dB", "E", "Theta step", "S11 (dB)", "Time (s)"]
)
def test_titles_that_are_ambiguous_mean_nothing(title):
    assert meaning_of(title) is None


def test_rounded_radians_return_to_their_grid(load):
    angles = (np.radians(angle).round(4) for angle in AT)
    samples = load(single("theta (rad),phi (rad)," + TITLES.split(",", 3)[3], *angles, *PAIR))
    assert misfit(samples, dipole_grid(hertz=[1e9])) < 1e-10


def test_columns_are_mapped_by_title_or_number(load):
    columns = 1000.0, *AT, *polar(PAIR[0], True), PAIR[1]
    content = single("F1 [MHz],Tilt,Roll,S21,Arg21,A,B", *columns)
    with pytest.raises(InputError, match=r"'Tilt'.*columns="):
        load(content)
    names = [
        "frequency",
        "theta_deg",
        "phi",
        "e_theta_db",
        "e_theta_phase_deg",
        "e_phi_re",
        "e_phi_im",
    ]
    by_title = dict(zip(names, ["F1 [MHz]", "tilt", "Roll", "S21", "Arg21", "A", "B"], strict=True))
    assert dipole_misfit(load(content, columns=by_title)) < 1e-10
    by_number = dict(zip(["frequency_mhz", *names[1:]], "1234567", strict=True))
    samples = load(
        single("A caption of more than seven words above the bare numbers", *columns),
        columns=by_number,
    )
    assert samples.e_theta.shape == (1, 7, 8) and dipole_misfit(samples) < 1e-10
    with pytest.raises(InputError, match="correct `columns`"):
        load(content, columns=by_title | {"phi": "Yaw"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (single("Frequency," + TITLES.split(",", 1)[1], 2.4, *AT, *PAIR), 'frequency_mhz=1" or'),
        (
            single("theta,phi," + TITLES.split(",", 3)[3], AT[0] / 60, AT[1] / 60, *PAIR),
            "theta_rad=1",
        ),
        (joined(TITLES + ",Freq [GHz]", *(line + ",1" for line in LINES)), "all give frequency"),
        (joined(TITLES, *LINES, LINES[3].replace(",-", ",")), "different values for the position"),
        (joined(TITLES, *LINES[:5], "1e9,0,oops,1,2,3,4"), "line 7: 'oops' under 'phi_deg'"),
        (joined(TITLES, *LINES[:5], "#REF!,0,0,1,2,3,4"), "line 7: '#REF!'"),
        (joined(TITLES, *LINES[:5], "1e9,0,0,1"), "line 7: it has 4 cells"),
        (joined(TITLES, *LINES[:5], "Second port", *LINES[5:]), "line 7: this text interrupts"),
        (table().replace(".", ","), "quote numbers"),
        (table(";").replace(".", ",", 9), "one decimal mark"),
        (joined(TITLES.replace(",", ";"), "1e9;10;20;1,234;0;0;0"), "decimals or thousands"),
        (
            single("theta,phi,Et mag,Et deg,Ep mag,Ep deg", *AT, -3.0, 10.0, -3.0, 10.0),
            "e_theta_db=3",
        ),
        (single("x,y,Ex re,Ex im", X, Y[:, None], 1j), "length_unit"),
        (joined(TITLES), "no rows"),
    ],
    ids=lambda value: value[:24] if len(value) < 40 else "",
)
def test_ambiguities_and_faults_are_named(content, message, load):
    with pytest.raises(InputError, match=message):
        load(content)


def test_missing_rows_and_cells_are_not_measured(load):
    with pytest.warns(FieldfoldWarning, match="1 of its 112 samples"):
        samples = load(joined(TITLES, *LINES[:20], *LINES[21:]))
    assert np.argwhere(np.isnan(samples.e_phi)).tolist() == [[0, 2, 4]]
    samples = load(joined(TITLES, *LINES[:20], "1e9,60,180,,,1,2", *LINES[21:]))
    assert np.isnan(samples.e_theta[0, 2, 4]) and samples.e_phi[0, 2, 4] == 1 + 2j


def test_a_table_without_phase_is_described_but_not_usable(load):
    samples = load(single("theta,phi,Gain theta [dBi],Gain phi [dBi]", *AT, 3.0, -20.0))
    with pytest.raises(InputError, match="no phase"):
        samples.require_sound()


def test_a_table_with_an_empty_column_is_not_usable(load):
    samples = load(joined(TITLES, *(line.rpartition(",")[0] + "," for line in LINES)))
    assert "'e_phi_im' is empty" in samples.defect


def test_a_scan_of_one_polarisation_is_read_back(tmp_path):
    values = np.arange(12).reshape(1, 3, 4) * (1 + 2j)
    scan = SphereSamples([1e9], [0.5, 1, 1.5], [0, 1, 2, 3], values, values * np.nan)
    write(scan, tmp_path / "a.csv")
    with pytest.warns(InputWarning, match="columns for e_phi are empty"):
        samples = read(tmp_path / "a.csv")
    assert samples.defect is None and np.isnan(samples.e_phi).all()
    assert np.array_equal(samples.e_theta, values)


@pytest.mark.parametrize(
    ("first", "second", "cells"), [("e_theta", "e_phi", ",,,"), ("e_x", "e_y", "1,2,,")]
)
def test_a_table_whose_empty_columns_leave_no_field_is_not_usable(load, first, second, cells):
    titles = f"theta_deg,phi_deg,{first}_re,{first}_im,{second}_re,{second}_im"
    assert "are empty" in load(joined(titles, f"10,20,{cells}", f"30,40,{cells}")).defect


def test_scattered_points_keep_their_order(load):
    theta, phi = np.random.default_rng(1).uniform(0, [[180], [360]], (2, 30))
    samples = load(
        single(TITLES + ",Radius [mm]", 1e9, theta, phi, *field(theta, phi, 1e9, 0.5), 500.0)
    )
    np.testing.assert_allclose(samples.theta_deg, theta)
    assert samples.radius == 0.5 and dipole_misfit(samples) < 1e-9


def test_near_field_titles_leave_the_radius_to_be_given(load):
    content = single(
        "Theta,Phi,re(NearETheta),im(NearETheta),re(NearEPhi),im(NearEPhi)", *AT, *PAIR
    )
    assert np.isnan(load(content).radius) and load(content, radius=2.0).radius == 2
    with pytest.raises(InputError, match="far field, which contradicts"):
        load(content.replace("NearE", "rE"), radius=2.0)


def test_a_plane_in_millimetres(load):
    exact = plane_field(X[::-1], Y[:, None])[..., 1]
    titles = "Frequency: 1 GHz\nX (mm),Y (mm),Z (mm),Ey re,Ey im"
    plane = load(single(titles, 1e3 * X[::-1], 1e3 * Y[:, None], 500.0, exact))
    assert (plane.frequency.tolist(), plane.z, plane.e_x) == ([1e9], 0.5, None)
    np.testing.assert_allclose(plane.e_y[0], exact[:, ::-1], rtol=1e-10)


def workbook(*scales):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    for scale in scales:
        sheet = book.create_sheet(f"Times {scale}")
        for row in (["Horn"], [], [None, *TITLES.split(",")]):
            sheet.append(row)
        for line in LINES:
            *position, a, b, c, d = map(float, line.split(","))
            sheet.append([None, *position, a * scale, str(b * scale), c * scale, d * scale])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_workbooks_are_read_by_the_sheet_that_holds_a_table(load):
    assert misfit(load(workbook(1)), dipole_grid()) < 1e-10
    with pytest.raises(InputError, match="1: Times 2; 2: Times 1"):
        load(workbook(2, 1))
    assert misfit(load(workbook(2, 1), part="times 1"), dipole_grid()) < 1e-10


def test_a_missing_extra_gets_an_install_hint(load, monkeypatch):
    content = workbook(1)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"fieldfold\[xlsx\]"):
        load(content)
