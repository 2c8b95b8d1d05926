"""Pictures of what a model does not know: its error, and a polarisation that was not measured."""

from dataclasses import replace

import numpy as np
import pytest
from drawn import assert_levels, bar_label, db, lines

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, grid
from benchmarks.cases.low_lobes import ONE_METRE, panel
from fieldfold.fields.coverage import NOTHING, Coverage
from fieldfold.model.contents import FrequencyGap

BAND = np.linspace(1e9, 1.2e9, 9)
SOURCE = cloud(radius=0.05)


@pytest.fixture(scope="module")
def model():
    return ff.compress(SOURCE.sample(BAND, *grid(15)), 1e-4)


def test_a_model_draws_its_own_errors(model):
    misfit, accuracy = np.linspace(5e-5, 1e-4, 9), np.linspace(1e-3, 2e-4, 9)
    gaps = (FrequencyGap(1.05e9, 1.1e9, 0.1),)
    model = replace(model, errors=misfit, estimated_errors=accuracy, gaps=gaps)
    ax = ff.plot(model, "error")
    drawn = lines(ax)
    np.testing.assert_allclose(drawn["measured against the input"], [BAND / 1e9, db(misfit)])
    np.testing.assert_allclose(drawn["estimated against the true field"][1], db(accuracy))
    gap = drawn["may reach, between the data's frequencies"]
    np.testing.assert_allclose(gap, [[1.05, 1.1], [-20, -20]])
    assert ax.get_title() == "Worst error: -80.0 dB measured, -60.0 dB estimated"
    both = lines(ff.plot(model, reference=SOURCE.sample(BAND[:2], *grid(30))))
    assert both.keys() - drawn.keys() == {"against the reference"}


def test_a_model_that_states_none_asks_for_a_reference(model):
    with pytest.raises(ff.InputError, match=r"give .*reference"):
        ff.plot(replace(model, errors=None, estimated_errors=None), "error")


def test_a_cross_polar_level_that_is_only_error_lies_in_the_shade():
    # Huygens sources have no cross-polar field, so all that the model shows is its error.
    model = ff.compress(panel(4, centre=0.1).sample(ONE_METRE, *grid(10)), "-35dB")
    ax = ff.plot(model, "cuts", phi=0.6, dynamic_range=70, theta_max=np.pi / 2)
    (shade,) = ax.patches
    # It is a polygon before Matplotlib 3.9, and a rectangle from then on.
    top = shade.get_patch_transform().transform(shade.get_path().vertices)[:, 1].max()
    cross = next(levels for name, (_, levels) in lines(ax).items() if "cross" in name)
    assert shade.get_label() == "within the error" and top - 20 < cross.max() < top
    assert "all of it within the error" in ff.plot(model, "map", component="cross").get_title()
    assert not ff.plot(model, "cuts", dynamic_range=15).patches


@pytest.fixture(params=["e_theta", "e_phi"])
def one_polarisation(request, model):
    parts = (Coverage(), NOTHING)[:: 1 if request.param == "e_theta" else -1]
    return replace(model, coverage=replace(NOTHING, by_polarisation=parts)), request.param


@pytest.mark.slow
def test_one_polarisation_gives_no_directivity_and_the_reason(one_polarisation):
    model, held = one_polarisation
    reason = f"{'E_phi' if held == 'e_theta' else 'E_theta'} was not measured"
    got = ff.figures(model)
    assert np.isnan(got.directivity_dbi).all() and np.isfinite(got.peak_theta).all()
    for reasons in (got.reasons, ff.info(model)["figures"]["reasons"]):
        assert any("one polarisation" in sentence for sentence in reasons.values())
    for options in ({"component": "total"}, {"basis": "circular"}, {"component": "x"}):
        with pytest.raises(ff.InputError, match=reason):
            ff.plot(model, "map", **options)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [None, 1.0])
@pytest.mark.filterwarnings("ignore:the data covered only part")
def test_the_measured_component_is_drawn(one_polarisation, radius):
    model, held = one_polarisation
    symbol = "Eθ" if held == "e_theta" else "Eφ"
    ((name, (angles, levels)),) = lines(ff.plot(model, "cuts", phi=0.5, radius=radius)).items()
    truth = SOURCE.sample(BAND[4], np.radians(angles), np.array([0.5]), radius)
    assert name.endswith(symbol)
    assert_levels(levels, db(getattr(truth, held)[0, :, 0]), 1e-3)
    assert symbol in bar_label(ff.plot(model, "map", radius=radius))
    titles = [ax.get_title() for ax in ff.plot(model, radius=radius).figure.axes]
    assert any(f"Peak of {symbol}" in title for title in titles)
    assert any("without E_" in title for title in titles)
