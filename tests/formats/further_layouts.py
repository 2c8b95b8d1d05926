"""The closed-form dipole as coefficients, as gains and in containers, without our writers."""

import io
import math

import numpy as np
import pytest
import scipy.io
from formats.closed_form import LIGHT, ROOT_WATT, Z0, axes, dipole_grid, field, near_vector
from formats.vendor_text import PHI, THETA, X, Y, ffd, plane_field, polar, rows, table, ticra_near
from numpy.polynomial import legendre

DEGREE = 9
"""The dipole lies within an eighth of a wavelength of the origin, so higher degrees hold 1e-9."""
_TICRA_LINES = (
    "SWE\n 20 20 {n} {n}\nRotation angles (Theta, Phi, Chi)=(0.00000, 0.00000, 0.00000)\n"
    + " 0.0000 180.00 0.0000 359.99 0.00000\n" * 2
    + "SWEP_DUMMY_FILE_NAME\n" * 2
)
SPH_HEADS = {
    "FEKO": "TICRA SWE file export by Feko\nFilename: a.sph\n 20 20 {n} {n} 1\n"
    + " Frequency =   {hertz:.5E} Hz\n"
    + " 0.0E+00  0.0E+00  0.0E+00  0.0E+00  0.0E+00\n" * 2
    + " \n \n",
    "GRASP": "Source: dipole, Freq [GHz]: {gigahertz:.9f}\n" + _TICRA_LINES,
    "CHAMP": "File created by SWEP2\n" + _TICRA_LINES,
    "HFSS": "Source: dipole\n" + _TICRA_LINES + "Frequency {hertz:.0f}\n",
}


def hansen_coefficients(hertz):
    """{(m, n): (TE, TM)}, such that the far field is sqrt(8 pi Z0) conj(sum of Q f).

    Hansen's far-field functions f are orthonormal, so each Q is an integral over the sphere.
    """
    cosine, weights = legendre.leggauss(2 * DEGREE)
    sine, phi = np.sqrt(1 - cosine**2), np.arange(4 * DEGREE) * np.pi / (2 * DEGREE)
    at = np.degrees(np.arccos(cosine))[:, None], np.degrees(phi)
    total = np.conj(field(*at, hertz)) / np.sqrt(8 * np.pi * Z0)
    found = {}
    for n in range(1, DEGREE + 1):
        for m in range(-n, n + 1):
            derivative = legendre.Legendre.basis(n).deriv(abs(m))
            size = math.sqrt((n + 0.5) * math.factorial(n - abs(m)) / math.factorial(n + abs(m)))
            p = size * sine ** abs(m) * derivative(cosine)
            a = m * p / sine
            b = abs(m) * p * cosine / sine - size * sine ** (abs(m) + 1) * derivative.deriv()(
                cosine
            )
            factor = (-1) ** max(m, 0) / math.sqrt(2 * np.pi * n * (n + 1)) * (-1j) ** n
            rings = 2 * np.pi * weights * (total * np.exp(-1j * m * phi)).mean(axis=-1)
            functions = factor * np.array([[a, 1j * b], [b, 1j * a]])
            found[m, n] = (functions.conj() * rings).sum(axis=(1, 2))
    return found


def sph(program, band=(1e9, 1.25e9)):
    text = ""
    for hertz in band:
        found = hansen_coefficients(hertz)
        text += SPH_HEADS[program].format(n=DEGREE, hertz=hertz, gigahertz=hertz / 1e9)
        for order in range(DEGREE + 1):
            degrees, orders = range(max(1, order), DEGREE + 1), sorted({-order, order})
            block = np.array([found[m, n] for n in degrees for m in orders])
            text += f" {order} {np.sum(abs(block) ** 2) / 2:.12E}\n" + rows(*block.T)
    return text


def mwa():
    """FEKO's own coefficients are sqrt(8 pi) times the conjugates of those of a .sph at -m."""
    found = hansen_coefficients(1e9)
    modes = [(s, m, n) for m, n in found for s in (1, 2)]
    values = np.sqrt(8 * np.pi) * np.conj([found[-m, n][s - 1] for s, m, n in modes])
    with pytest.importorskip("h5py").File(stream := io.BytesIO(), "w") as file:
        file["modes"] = np.transpose(modes)
        file["X1_1000000000"], file["Y1_1000000000"] = polar(values), polar(2 * values)
    return stream.getvalue()


def spherical_cut():
    text = ""
    for phi in PHI[:-1]:
        outward, *across = axes(THETA, phi)
        parts = np.stack([(near_vector(0.5 * outward) * v).sum(-1) for v in (*across, outward)], -1)
        text += f"Field data in cuts\n0 30 7 {phi} 1 1 3\n" + rows(*ticra_near(parts))
    return text


def planar_cut():
    """One line along x, whose radial and azimuthal components are those along x and y."""
    return "Field data in cuts\n0 0.05 3 0 1 1 3\n" + rows(*ticra_near(plane_field(Y + 0.05, 0)))


def nec():
    card = "DATA CARD No: 1 {} {} {} {} {} {} {} {} {} {} {}\n".format
    pair = field(THETA, PHI[:-1, None])
    return (
        "NUMERICAL ELECTROMAGNETICS CODE\n"
        + card("FR", 0, 1, 0, 0, 1000, 0, 0, 0, 0, 0)
        + card("RP", 0, 7, 8, 1000, 0, 0, 30, 45, 0, 0)
        + "FREQUENCY : 1.0000E+03 MHz\n------ ANTENNA ENVIRONMENT ------\nFREE SPACE\n"
        + "------ RADIATION PATTERNS ------\nVOLTS/M\n"
        + rows(THETA, PHI[:-1, None], *[0.0] * 5, *polar(pair[0]), *polar(pair[1]), style="%.9f")
        + card("EN", *[0] * 10)
    )


def uan():
    pair = np.array(field(THETA[:, None], PHI)) / ROOT_WATT
    head = (
        "begin_<parameters>\nformat free\nphi_min 0\nphi_max 360\nphi_inc 45\ntheta_min 0\n"
        "theta_max 180\ntheta_inc 30\ncomplex\nmag_phase\npattern gain\nmagnitude dB\n"
        "maximum_gain 0\nphase degrees\ndirection degrees\npolarization theta_phi\n"
        "frequencyHz 1e9\nend_<parameters>\n"
    )
    levels, phases = polar(pair, decibels=True)
    return head + rows(THETA[:, None], PHI, *levels, *phases)


def msi():
    """The azimuth runs clockwise from +x, and the vertical angle down from the horizon."""
    angle = np.arange(360.0)
    cuts = {"HORIZONTAL": field(90.0, -angle), "VERTICAL": field(90 + angle, 0.0)}
    gains = {
        name: 20 * np.log10(np.hypot(*np.abs(pair)) / ROOT_WATT) for name, pair in cuts.items()
    }
    peak = max(map(max, gains.values()))
    return f"NAME dipole\nFREQUENCY 1000\nGAIN {peak:.10f} dBi\n" + "".join(
        f"{name} 360\n" + rows(angle, peak - gain, style="%.10f") for name, gain in gains.items()
    )


def qdant():
    elevation, azimuth = 90 - THETA[::-1], PHI[:-1] - 180
    tags = {
        "CenterFrequency": "1e9",
        "ElevationGrid": rows(elevation),
        "AzimuthGrid": rows(azimuth),
    }
    for name, part in zip(("Etheta", "Ephi"), field(90 - elevation[:, None], azimuth), strict=True):
        tags[f"{name}Mag"], tags[f"{name}Phase"] = map(rows, polar(part / ROOT_WATT, decibels=True))
    body = "".join(f"<{name}>{text}</{name}>\n" for name, text in tags.items())
    return f'<?xml version="1.0"?>\n<qdant>\n<arrayant id="1">\n{body}</arrayant>\n</qdant>\n'


def beamfits(folder):
    """Written by pyuvdata, whose first basis vector is the azimuthal one."""
    pair = np.array(field(THETA[:, None], PHI[:-1])) / ROOT_WATT
    pytest.importorskip("pyuvdata").UVBeam.new(
        telescope_name="dipole", data_normalization="physical", mount_type="fixed",
        freq_array=np.array([1e9]), feed_array=["x"], feed_angle=[np.pi / 2],
        axis1_array=np.radians(PHI[:-1]), axis2_array=np.radians(THETA),
        data_array=pair[::-1, None, None],
    ).write_beamfits(str(folder / "dipole.fits"))  # fmt: skip
    return (folder / "dipole.fits").read_bytes()


def ffd_set(folder):
    """The second element's phase refers to its own place, 0.1 m along z."""
    (folder / "a.ffd").write_text(ffd())
    own = np.exp(-2j * np.pi * 1e9 / LIGHT * 0.1 * np.cos(np.radians(THETA)))[:, None]
    head = "".join(ffd().splitlines(keepends=True)[:4])
    (folder / "b.ffd").write_text(head + rows(*2 * own * np.array(field(THETA[:, None], PHI))))
    return "Source Name File Name X Y Z\nfirst a 0 0 0\nsecond b 0 0 0.1\n"


def neutral_arrays():
    dipole = dipole_grid()
    grid = {"frequency_hz": [1e9, 1.25e9], "theta_deg": THETA, "phi_deg": PHI[:-1]}
    return grid, {"e_theta": dipole.e_theta, "e_phi": dipole.e_phi}


def npz():
    grid, values = neutral_arrays()
    np.savez(stream := io.BytesIO(), **grid, **values)
    return stream.getvalue()


def netcdf(folder):
    grid, values = neutral_arrays()
    with scipy.io.netcdf_file(folder / "dipole.nc", "w") as file:
        for name, axis in grid.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "d", (name,))[:] = axis
        for name, part in values.items():
            file.createVariable(f"{name}_re", "d", tuple(grid))[:] = part.real
            file.createVariable(f"{name}_im", "d", tuple(grid))[:] = part.imag
    return (folder / "dipole.nc").read_bytes()


def xlsx():
    book, (titles, *lines) = pytest.importorskip("openpyxl").Workbook(), table().splitlines()
    book.active.append(titles.split(","))
    for line in lines:
        book.active.append(list(map(float, line.split(","))))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def mat_plane():
    x, y = (each.ravel() for each in np.meshgrid(X, Y))
    vectors = np.tile([0, 1, 0, -1, 0, 0], (len(x), 1))
    exact = plane_field(x, y)
    signals = np.column_stack([exact[:, 1], -exact[:, 0]]).view(float)
    geometry = np.column_stack([0 * x + 2, x, y, 0 * x + 0.5, vectors, 0 * x + 1])
    scipy.io.savemat(
        stream := io.BytesIO(), {"freq": 1e9, "dataCoords": geometry, "dataMeas": signals}
    )
    return stream.getvalue()


def efe_plane():
    return (
        "##File Type: Electric near field\n#Frequency: 1e9\n#Coordinate System: Cartesian\n"
        "#No. of X Samples: 7\n#No. of Y Samples: 3\n#No. of Z Samples: 1\n"
        '# "X" "Y" "Z" "Re(Ex)" "Im(Ex)" "Re(Ey)" "Im(Ey)" "Re(Ez)" "Im(Ez)"\n'
    ) + rows(X, Y[:, None], 0.5, *np.moveaxis(plane_field(X, Y[:, None]), -1, 0))


def satimo_probes(matrix=False):
    """The raw ports of 15 probes, which are numbered and state no angles."""
    azimuth, probes = np.arange(8) * 22.5, np.arange(1.0, 16)
    v, h = field((probes - 8) * 22.5, azimuth[:, None], 1e9, 0.45)
    ports = np.array([v + h, v - h]) / np.sqrt(2)
    titles = [f"Polar {n} {part} Part" for n in (1, 2) for part in ("Real", "Imaginary")]
    if not matrix:
        body = rows(np.radians(azimuth)[:, None], 1e9, probes, *ports, separator="\t")
        return "3\n" + "\t".join(["Azimuth", "Frequency", "Probe", *titles]) + "\n" + body
    across = "\t".join(f"{number:g}" for number in probes)
    columns = [column for port in ports for part in (port.real, port.imag) for column in part.T]
    head = "\t".join(["Azimuth", "Frequency", *(f"{title}={across}" for title in titles)])
    return f"3\n{head}\n" + rows(np.radians(azimuth), 1e9, *columns, separator="\t")


def point_target(hertz, phi_deg):
    """The amplitude of a point scatterer of 4 pi square metres, 0.3 m along x."""
    return np.exp(4j * np.pi * hertz / LIGHT * 0.3 * np.cos(np.radians(phi_deg)))


def rcs_table():
    hertz = np.array([[1e9], [1.25e9]])
    body = rows(hertz, 90.0, PHI[:-1], point_target(hertz, PHI[:-1]), separator=",")
    return "frequency_hz,theta_deg,phi_deg,s_tt_re,s_tt_im\n" + body
