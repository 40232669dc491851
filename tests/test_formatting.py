import pytest
from hypothesis import given
from hypothesis import strategies as st

from liv_dashboard.formatting import gev, number, with_error


@pytest.mark.parametrize(
    ("found", "text"),
    [
        (gev(7.8e17), "7.8 × 10¹⁷ GeV"),
        (gev(9.97e17), "1.0 × 10¹⁸ GeV"),
        (gev(None), "no limit"),
        (number(-2846.2), "−2,850"),
        (number(float("nan")), "–"),
        (with_error(0.40321, 0.00634), "0.4032 ± 0.0063"),
        (with_error(6.3e-10, 7e-11), "(6.30 ± 0.70) × 10⁻¹⁰"),
    ],
)
def test_numbers_read_as_in_a_paper(found, text):
    assert found == text


@given(st.floats(1e-30, 1e30), st.sampled_from([1, -1]))
def test_a_number_reads_back_to_three_digits(size, sign):
    text = number(sign * size).translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--", ","))
    assert float(text.replace(" × 10", "e")) == pytest.approx(sign * size, rel=0.005, abs=0)
