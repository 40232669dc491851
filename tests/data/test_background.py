import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liv_dashboard.data.background import BackgroundSpectra, energy_edges
from liv_dashboard.data.recipe import magic
from liv_dashboard.data.standin import stand_in
from liv_dashboard.physics.window import Window

EDGES = energy_edges(400, 7000, 8)
LOG_ENERGY = np.linspace(np.log(400), np.log(7000), 2001)


def density(counts):
    spectra = BackgroundSpectra(np.array([counts], float), EDGES, magic().samples[:1])
    return np.exp(spectra.log_density(np.array(0), LOG_ENERGY))


@pytest.mark.parametrize("slope", [0.5, 1.7, 3.0])
def test_a_power_law_comes_back(slope):
    total = 400.0**-slope - 7000.0**-slope
    counts = 1e6 * -np.diff(EDGES**-slope) / total
    assert density(counts) == pytest.approx(slope * np.exp(-slope * LOG_ENERGY) / total, rel=0.01)


@given(st.lists(st.integers(0, 3) | st.integers(0, 10**5), min_size=10, max_size=10))
def test_any_counts_give_a_positive_density_that_integrates_to_one(counts):
    found = density(counts)
    assert found.min() > 0
    assert np.trapezoid(found, LOG_ENERGY) == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("per_decade", [8, 40])
def test_the_sparse_tail_of_a_curved_spectrum_keeps_its_level(per_decade):
    edges, samples = energy_edges(100, 7000, per_decade), np.arange(19)
    counts = stand_in("expected").store.spectra(edges, Window(0.52, 0.35), 19)
    energy = np.geomspace(1000, 7000, 7)
    shapes = BackgroundSpectra(counts, edges, magic().samples).log_density(
        samples[:, None], np.log(energy)
    )
    true = sum(magic().background(sample, energy) for sample in samples)
    assert counts.sum(1) @ np.exp(shapes) / 0.35 == pytest.approx(true, rel=0.02)
