"""FEKO's files beyond one request over theta and phi."""

import numpy as np
import pytest
from formats import vendor_text as text
from formats.closed_form import dipole_misfit

from fieldfold.errors import InputError
from fieldfold.formats import detect_format, read


def x_dipole_misfit(samples):
    """The examples hold a short dipole along x, with 1.8 + 2.4j volts at its peak."""
    theta = samples.theta[:, None] if samples.is_grid else samples.theta
    exact = np.broadcast_arrays(np.cos(theta) * np.cos(samples.phi), -np.sin(samples.phi))
    return abs(np.array([samples.e_theta[0], samples.e_phi[0]]) / (1.8 + 2.4j) - exact).max()


def test_a_grid_over_u_and_v_is_a_point_list(example, load):
    samples = read(path := example("feko_uv.ffe"))
    assert samples.e_theta.shape == (1, 25) and x_dipole_misfit(samples) < 1e-8
    wider = path.read_text().replace("\n0.6 0.6 ", "\n0.9 0.9 ")
    assert load(wider).e_theta.shape == (1, 24)


def test_blocks_with_different_origins_are_not_one_band(example):
    path = example("feko_origin_per_block.ffe")
    with pytest.raises(InputError, match=r"origin \(0, 0, 0\).*origin \(0.5, 0, 0\)"):
        read(path)
    assert read(path, part=2).frame.position == (0.5, 0, 0)


def test_blocks_with_different_axes_are_not_one_band(load):
    turned = text.ffe(hertz=2e9, keys="#U-Vector: (0, 1, 0)\n#V-Vector: (-1, 0, 0)\n")
    with pytest.raises(InputError, match=r"x axis \(0, 1, 0\)"):
        load(text.ffe() + turned)


def test_an_upright_plane_is_refused_and_leaves_other_requests_readable(example, load):
    with pytest.raises(InputError, match="no plane of constant z"):
        read(path := example("feko_xz_plane.efe"))
    assert dipole_misfit(load(path.read_text() + text.efe(), radius=0.5)) < 1e-6


def test_version_1_is_known_by_its_name_or_the_flag(example, save, load):
    path = example("feko_v1.ffe")
    assert detect_format(path) == "ffe" and x_dipole_misfit(read(path)) < 1e-8
    twice = load(path.read_text() * 2, format="ffe", frequency=[1e9, 2e9])
    assert twice.e_theta.shape == (2, 7, 12)
    with pytest.raises(InputError, match=r"file format 1.*coordinate system"):
        read(save(path.read_text(), "old.efe"))


def test_comments_may_stand_anywhere(load):
    lines = text.ffe().splitlines()
    lines[-3] += " ** checked"
    lines.insert(-5, "** the second half")
    assert dipole_misfit(load("\n".join([*lines, "** end", ""]))) < 1e-6
