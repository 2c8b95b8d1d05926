import pytest
from rom_cases import reflector_trial


@pytest.mark.filterwarnings("ignore:.*too noisy to trust")
def test_a_fifth_of_the_measured_reflector_s_positions_predict_the_rest(data):
    plan, _, (level, error) = reflector_trial(data / "mat", 2600)
    assert len(plan.theta) == 2600
    assert level <= -50 and error < -24
