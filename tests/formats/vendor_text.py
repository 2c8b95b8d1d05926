"""The closed-form dipole in each vendor's layout, written without fieldfold's writers."""

import io

import numpy as np
import scipy.io
from formats.closed_form import LIGHT, ROOT_WATT, axes, circular, field, ludwig3, near_vector

THETA, PHI = np.arange(0, 181, 30.0), np.arange(0, 361, 45.0)
BASES = {1: field, 2: lambda *at: circular(*ludwig3(*at)), 3: ludwig3}


def rows(*columns, style="% .10E", separator=" "):
    flat = [np.ravel(column) for column in np.broadcast_arrays(*columns)]
    parts = [p for c in flat for p in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
    return "".join(
        separator.join(style % value for value in row) + "\n" for row in zip(*parts, strict=True)
    )


def polar(values, decibels=False):
    return 20 * np.log10(abs(values)) if decibels else abs(values), np.angle(values, deg=True)


def cut(theta=THETA, phi=PHI, icomp=1, icut=1, hertz=(1e9,)):
    along, across = (theta, phi) if icut == 1 else (phi, theta)
    text = ""
    for f in hertz:
        for c in across:
            pair = BASES[icomp](*((along, c) if icut == 1 else (c, along)), f)
            text += f"Field data in cuts\n{along[0]} {along[1] - along[0]} {len(along)} {c} "
            text += f"{icomp} {icut} 2\n" + rows(*np.array(pair) / ROOT_WATT)
    return text


def grd_head(icomp, ncomp, igrid, x, y, limited=0):
    return (
        f"Field data in grid\nFREQUENCIES [MHz]:\n 1e3\n++++\n1\n1 {icomp} {ncomp} {igrid}\n0 0\n"
        f"{x[0]} {y[0]} {x[-1]} {y[-1]}\n{len(x)} {len(y)} {limited}\n"
    )


def grd(theta=THETA, phi=PHI, icomp=1):
    pair = np.array(BASES[icomp](theta[:, None], phi)) / ROOT_WATT
    if icomp == 1:
        pair[:, np.sin(np.radians(theta)) < 0] *= -1
    return grd_head(icomp, 2, 7, phi, theta) + rows(*pair)


def plane_field(x, y, z=0.5, hertz=1e9):
    return near_vector(np.stack(np.broadcast_arrays(x, y, z), -1), hertz)


def ticra_near(vector):
    return np.moveaxis(vector, -1, 0) / (ROOT_WATT * 2 * np.pi * 1e9 / LIGHT)


def ffs(theta=THETA, phi=PHI):
    return (
        "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n"
        "// #Frequencies\n1\n// Position\n0 0 0.25\n// zAxis\n0 1 0\n// xAxis\n1 0 0\n"
        f"// Powers\n0.5\n0.5\n0.5\n1e9\n\n// Totals\n{len(phi)} {len(theta)}\n// Columns\n"
    ) + rows(phi[:, None], theta, *field(theta, phi[:, None]))


def ffd(theta=THETA, phi=PHI):
    head = "".join(f"{axis[0]} {axis[-1]} {len(axis)}\n" for axis in (theta, phi))
    return head + "Frequencies 1\nFrequency 1e9\n" + rows(*field(theta[:, None], phi))


def ffe(theta=THETA, phi=PHI, name="Beam", hertz=1e9, keys="", scale=1):
    return (
        f"##File Type: Far field\n** A remark\n\n#Request Name: {name}\n#Frequency: {hertz}\n{keys}"
        f"#No. of Theta Samples: {len(theta)}\n#No. of Phi Samples: {len(phi)}\n"
        '#  "Theta" "Phi" "Re(Etheta)" "Im(Etheta)""Re(Ephi)""Im(Ephi)" "Gain(Total)"\n'
    ) + rows(theta, phi[:, None], *scale * np.array(field(theta, phi[:, None], hertz)), -1000)


def efe(radii=(0.5,)):
    phi, theta, radius = np.meshgrid(PHI, THETA, radii, indexing="ij")
    unit_vectors = axes(theta, phi)
    vector = near_vector(radius[..., None] * unit_vectors[0])
    return (
        "##File Type: Electric near field\n#Frequency: 1e9\n#Coordinate System: Spherical\n"
        f"#No. of Radius Samples: {len(radii)}\n#No. of Theta Samples: 7\n#No. of Phi Samples: 9\n"
        '# "Radius" "Theta" "Phi" "Re(Er)""Im(Er)""Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n'
    ) + rows(radius, theta, phi, *((vector * unit).sum(-1) for unit in unit_vectors))


def cst_text(first, second, pair, names, angles=("Theta", "Phi  "), total="V   ", unit="V     "):
    titles = "".join(f"Abs({name})[{unit}]  Phase({name})[deg.]  " for name in names)
    head = f"{angles[0]} [deg.]  {angles[1]} [deg.]  Abs({total})[{unit}]   {titles}Ax.Ratio[   ]\n"
    parts = [part for values in pair for part in polar(values, unit.startswith("dB"))]
    return head + "-" * 150 + "\n" + rows(first, second, 1.0, *parts, 40.0)


def plain_cst_text(theta=THETA, phi=PHI):
    return cst_text(theta, phi[:, None], field(theta, phi[:, None]), ("Theta", "Phi  "))


def _trx(axis_list, titles, facts, body):
    lines = ["TRXV5", len(axis_list), len(titles) * 2, 0, len(facts), *(f"{f}\r" for f in facts)]
    for name, axis in axis_list:
        lines += [name, f"7\t{len(axis)}\t{axis[0]}\t{axis[-1]}\tLIN"]
    for title in titles:
        lines += [f"{title} Real Part", 13, f"{title} Imaginary Part", 14]
    return "".join(f"{line}\r\n" for line in lines) + body


def trx_ports():
    azimuth, elevation = np.arange(8) * 22.5, np.arange(-7, 8) * 22.5
    v, h = np.array([field(elevation, azimuth[:, None], f, 0.45) for f in (1e9, 2e9)]).swapaxes(
        0, 1
    )
    facts = ["double ArchRadius=0.449999988079071", "string Generator.Name=SPM"]
    facts += [f"double FirstProbeAngle={-7 * np.pi / 8}", f"double AngleBetweenProbes={np.pi / 8}"]
    return _trx(
        [("Azimuth", np.radians(azimuth)), ("Frequency", [1e9, 2e9]), ("Probe", range(1, 16))],
        ["Polar 1", "Polar 2"],
        facts,
        rows(*(np.array([v + h, v - h]) / np.sqrt(2)).swapaxes(1, 2), separator="\t"),
    )


def _satimo_far():
    theta, phi = np.arange(-180, 181, 30.0), np.arange(0, 180, 45.0)
    e_theta, e_phi = np.array(field(theta, phi[:, None])) * np.where(theta > 0, 1, -1) / ROOT_WATT
    return np.radians(phi), np.radians(theta), -e_phi, e_theta


def trx_far():
    phi, theta, *pair = _satimo_far()
    return _trx([("Phi", phi), ("Theta", theta)], ["E(Phi).", "E(Theta)."], [], rows(*pair))


def satimo_text(matrix=False):
    phi, theta, *pair = _satimo_far()
    titles = [f"E({a}). {part} part" for a in ("Phi", "Theta") for part in ("Real", "Imaginary")]
    head = "2\nFrequency=1000(MHz)\n\nPhi\t"
    if not matrix:
        body = rows(phi[:, None], theta, *pair, separator="\t")
        return head + "\t".join(["Theta", *titles]) + "\n" + body
    across = "\t".join(f"{angle:.10f}" for angle in theta)
    columns = [
        column for values in pair for part in (values.real, values.imag) for column in part.T
    ]
    return (
        head
        + "\t".join(f"{t}={across}" for t in titles)
        + "\n"
        + rows(phi, *columns, separator="\t")
    )


def nsi():
    theta, phi = np.arange(-90, 91, 30.0), np.arange(-180, 181, 45.0)
    pair = np.array(field(theta, phi[:, None])) * np.where(theta > 0, 1, -1) / ROOT_WATT
    peak = np.linalg.norm(pair, axis=0).max()
    text = (
        "Eprincipal: Linear, Tau = 0.000  deg\nNormalization: Peak (Global)\n"
        f"Directivity = {20 * np.log10(peak):.10f}  dB\nNSI2000 V4.13\n #pts = 7\n #pts = 9\n"
        " Coordinate system: Th-Phi; Polarization: L2 Eth-Eph\n1    1.0000000  GHz  Phi axis\n"
    )
    for name, values in zip("PX", pair / peak, strict=True):
        text += f"\nTheta(deg)  Phi(deg)  Amp  Phase  {name}-pol Data starts on next line:\n"
        text += rows(theta, phi[:, None], *polar(values, True), style="%16.9f")
    return text


X, Y = np.linspace(-0.1, 0.1, 7), np.linspace(-0.05, 0.05, 3)


def lens_scan():
    x, y = np.meshgrid(X, Y)
    x[1] = x[1, ::-1]
    values = [plane_field(x, y, 0.5, f)[..., 0] for f in (1e9, 2e9)]
    body = rows(1e3 * x.round(7), 1e3 * y, 450.0, *values, style="%.10g", separator=", ")
    return (
        "### COPOL - s12 ###\nAUT POLARIZATION: HORIZONTAL\nDistance AUT/Robot (mm): 50.0\n"
        "Points (x): 7\tPoints (y): 3\nFrequency, X, Y, Z, 1e9, 1e9, 2e9, 2e9\nPOINTS\tX(mm)\n"
    ) + "".join(f"Point {n} , {line}\n" for n, line in enumerate(body.splitlines(), 1))


def fld():
    return (
        "Grid Output Min: [-100mm -50mm 0.5meter] Max: [100mm 50mm 0.5meter] "
        "Grid Size: [33.33333333mm 50mm 0mm]\n"
        'X, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
    ) + rows(X[:, None], Y, 0.5, *np.moveaxis(plane_field(X[:, None], Y), -1, 0))


def mat(compressed=True, tilt=0.0):
    theta, phi = (angle.ravel() for angle in np.meshgrid(THETA, PHI[:-1]))
    outward, theta_hat, phi_hat = axes(theta, phi)
    first = np.cos(tilt) * phi_hat + np.sin(tilt) * theta_hat
    second = np.cross(first, outward)
    signals = np.column_stack([(near_vector(2 * outward) * v).sum(-1) for v in (first, second)])
    geometry = np.column_stack([0 * phi + 2, 2 * outward, first, second, 0 * phi + 1])
    order, stream = np.random.default_rng(0).permutation(len(phi)), io.BytesIO()
    content = {"freq": 1e9, "dataCoords": geometry[order], "dataMeas": signals.view(float)[order]}
    content |= {"DataType": "e", "ScanDistance": "near", "setup": {"operator": "A"}}
    scipy.io.savemat(stream, content, do_compression=compressed)
    # The header's text holds the time of writing.
    return b"MATLAB 5.0 MAT-file".ljust(116) + stream.getvalue()[116:]


def table(separator=",", style="%.12g"):
    titles = [
        "frequency_hz",
        "theta_deg",
        "phi_deg",
        "e_theta_re",
        "e_theta_im",
        "e_phi_re",
        "e_phi_im",
    ]
    return (
        separator.join(titles)
        + "\n"
        + "".join(
            rows(
                f,
                THETA[:, None],
                PHI[:-1],
                *field(THETA[:, None], PHI[:-1], f),
                style=style,
                separator=separator,
            )
            for f in (1e9, 1.25e9)
        )
    )


ON_SPHERE = {
    "cut": cut, "grd": grd, "ffs": ffs, "ffd": ffd, "ffe": ffe, "efe": efe, "csv": table,
    "cst-text": plain_cst_text, "trx": trx_ports, "satimo-text": satimo_text, "nsi": nsi,
    "mat": mat,
}  # fmt: skip
ON_PLANE = {"lens-scan": lens_scan, "fld": fld}
