import numpy as np
import pytest

from benchmarks.cases.surfaces import reflector_trial

pytestmark = pytest.mark.slow


@pytest.mark.filterwarnings("ignore:.*too noisy to trust")
def test_a_fifth_of_the_measured_reflector_s_front_predicts_the_rest(data):
    """The whole sphere takes minutes, and is in benchmarks/accuracy/rom_recovery.py."""
    plan, model, (level, error, by_area) = reflector_trial(data / "mat", 670, rings=21)
    assert len(plan.theta) == 670
    assert level < -45 and error < -26
    assert 20 * np.log10(model.estimated_error) == pytest.approx(by_area, abs=3)
