import pytest
from astropy import constants, units
from hypothesis import given
from hypothesis import strategies as st

from liv_dashboard.physics.delay import Delay, energy_scale


@pytest.mark.parametrize(("order", "scale"), [(1, 5e17), (2, 7e10)])
def test_the_delay_is_the_papers_formula(order, scale):
    turns = (2.0 * units.kpc / constants.c / (33.7 * units.ms)).decompose().value
    expected = turns * (order + 1) / 2 * (800 / scale) ** order
    strength = {1: 1e19, 2: 1e12}[order] / scale
    assert Delay(order, 2.0, 33.7).phase(strength, 800) == pytest.approx(expected, rel=1e-9)
    assert energy_scale(strength, order) == pytest.approx(scale)


@given(st.sampled_from([1, 2]), st.floats(1e-3, 1e6), st.sampled_from([-1, 1]), st.floats(0.1, 1e5))
def test_a_delay_keeps_the_sign_of_lambda_and_gives_it_back(order, size, sign, energy):
    delay = Delay(order, 0.3, 5.0)
    phase = delay.phase(sign * size, energy)
    assert phase * sign > 0
    assert delay.strength(phase, energy) == pytest.approx(sign * size)
