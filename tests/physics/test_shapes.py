import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from liv_dashboard.physics.shapes import SHAPES

OFFSETS = np.linspace(-0.05, 0.05, 21)
widths = st.floats(0.002, 0.1)


@pytest.mark.parametrize(("name", "law"), [("gaussian", stats.norm), ("lorentzian", stats.cauchy)])
def test_the_symmetric_shapes_are_the_textbook_ones(name, law):
    assert SHAPES[name].density(OFFSETS, 0.01, 0.01) == pytest.approx(law.pdf(OFFSETS, scale=0.01))


def test_the_leading_width_applies_before_the_peak():
    before, peak, after = SHAPES["asymmetric"].density(np.array([-0.03, 0, 0.01]), 0.01, 0.03)
    assert before == pytest.approx(after) == pytest.approx(peak * np.exp(-0.5))


@given(st.sampled_from(list(SHAPES.values())), widths, widths, st.floats(-0.2, 0.2))
def test_a_density_integrates_to_its_integral_and_to_one(shape, trailing, leading, end):
    sides = trailing, leading if shape.two_sided else trailing
    found = quad(lambda x: shape.density(np.array(x), *sides), 0, end)[0]
    assert shape.integral(np.array(end), *sides) == pytest.approx(found, abs=1e-6)
    assert np.diff(shape.integral(np.array([-1e9, 1e9]), *sides)) == pytest.approx(1)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_draws_follow_the_density(shape):
    sides = 0.01, 0.025 if shape.two_sided else 0.01
    drawn = shape.draw(np.random.default_rng(1).random(20_000), *sides)
    below = -shape.integral(np.array(-1e9), *sides)
    assert stats.kstest(drawn, lambda x: below + shape.integral(x, *sides)).pvalue > 0.01


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_steepness_is_the_slope_of_the_log_density(shape):
    z = np.linspace(-4, 4, 17)
    slope = np.log(shape.profile(z + 1e-6)[0] / shape.profile(z - 1e-6)[0]) / 2e-6
    assert shape.profile(z)[1] == pytest.approx(-slope, abs=1e-6)
