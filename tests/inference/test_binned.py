"""Light curves in bands: from the catalogue and from a user's table, against simulated photons."""

from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liv_dashboard import InputError, Scenario, analyse, sharing
from liv_dashboard.analysis.measurement import fit
from liv_dashboard.analysis.resolve import resolve
from liv_dashboard.calibration.batches import BATCHES, draw
from liv_dashboard.calibration.statistic import one_sided
from liv_dashboard.calibration.statistics import upper_quantile
from liv_dashboard.data import catalogue
from liv_dashboard.export.formats import FORMATS
from liv_dashboard.inference.model import DELAY
from liv_dashboard.physics.delay import Delay
from liv_dashboard.plots.drag import drag
from liv_dashboard.studies.combine import combine
from liv_dashboard.studies.systematics import SystematicsOptions
from tests.data.catalogues import Simulated, binned, write_catalogue

SHIFTED = Simulated("J0001+0001", shift=4e-3, pulsed=20_000)
COARSE = Simulated("J0002-0002", shift=-8e-3, pulsed=20_000, bins=25)
BOUNDED = Simulated("J0003+0003", distance="<1.5", method="DMM", pulsed=500)
SCENARIO, LAW = Scenario(dataset="3pc:J0001+0001"), Delay(1, 1.0, 3.0)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return write_catalogue(tmp_path_factory.mktemp("3pc"), [SHIFTED, COARSE, BOUNDED])


@pytest.fixture(autouse=True)
def _at_hand(small, monkeypatch):
    monkeypatch.setenv("LIV_CATALOGUE", str(small))
    monkeypatch.delenv("GAMMAPY_DATA", raising=False)


def measured(scenario):
    linear = analyse(scenario).linear
    return linear.lambda_, np.ptp(linear.interval) / 2


@pytest.mark.parametrize("pulsar", [SHIFTED, COARSE])
def test_a_delay_of_single_photons_comes_back_from_their_bins(pulsar):
    scenario = Scenario(dataset=f"3pc:{pulsar.name}")
    strength, error = measured(scenario)
    assert error < 0.12 * abs(strength)
    assert strength == pytest.approx(LAW.strength(pulsar.shift, 1), abs=3 * error)
    assert analyse(scenario).linear.goodness.p > 0.01


def test_the_counts_scatter_as_the_sums_of_weights_do():
    rng, pulsar = np.random.default_rng(1), Simulated("", pulsed=3000, bins=20)
    draws = [binned(pulsar, rng)[300, 1000] for _ in range(150)]
    sums, errors = np.mean(draws, axis=0)[:, None]
    bands = catalogue.LightCurves.of(np.array([[0.3, 1]]), np.zeros(20), sums, errors**2, np.log)
    ratio = np.std(draws, axis=0)[0] / bands.sums(bands.counts)[1][0]
    peaks = sums[0] > 2 * sums.min()
    assert [ratio[peaks].mean(), ratio[~peaks].mean()] == pytest.approx([1, 1], abs=0.06)


@given(st.floats(-0.01, 0.01))
def test_an_injected_delay_moves_each_band_by_its_mean(scale):
    bands = catalogue.dataset("J0001").bands
    moved = bands.delayed(lambda energy: scale * energy)
    first = [curves.counts[:4] @ np.exp(2j * np.pi * bands.phase[0]) for curves in (moved, bands)]
    shift = np.angle(first[0] / first[1]) / (2 * np.pi)
    assert shift == pytest.approx(scale * bands.mean_energy[:4], rel=0.01, abs=1e-5)
    assert moved.counts.sum(1) == pytest.approx(bands.counts.sum(1)) and moved.counts.min() >= 0


@pytest.mark.parametrize("name", ["J0001", "J0002"])
@pytest.mark.parametrize("order", [1, 2])
def test_the_kernel_is_the_twin_of_the_equations(name, order):
    fitted = fit(Scenario(dataset=f"3pc:{name}", evolution=2, drift="free", on=(0.9, 0.8)))
    likelihood, steps = fitted.scan.likelihood, np.diag(fitted.scan.likelihood.parameters.step)
    row = fitted.best(order).row + 0.002 * steps.sum(0) * (np.arange(len(steps)) != DELAY)
    exact, (value, gradient, _) = likelihood.exact(row), likelihood.cost(2).evaluate(row[None])
    assert value[0] == pytest.approx(exact(row), rel=1e-4)
    differences = [(exact(row + 1e-5 * step) - exact(row - 1e-5 * step)) / 2e-5 for step in steps]
    assert (steps @ gradient[0])[2:] == pytest.approx(differences[2:], rel=0.02, abs=2)
    points = fitted.scan.points[fitted.scan.relevant & fitted.scan.accurate]
    near = points[points.value < points.value.min() + 10]
    assert np.ptp(near.value - [exact(x) for x in near.x]) < 0.15


def test_millions_of_counts_leave_the_likelihood_smooth(tmp_path):
    phase, rows = (np.arange(700) + 0.5) / 700, []
    pulse = 30 + 9000 * np.exp(-0.5 * ((phase - 0.4) / 0.05) ** 2)
    for low in (0.1, 1, 10):
        counts = np.random.default_rng(0).poisson(pulse)
        rows += [(low, 10 * low, *row) for row in zip(phase, counts, strict=True)]
    header = "e_min (GeV),e_max (GeV),phase,counts"
    np.savetxt(tmp_path / "a.csv", rows, "%.8g", ",", header=header, comments="")
    fitted = fit(Scenario(dataset=tmp_path / "a.csv", distance=1, period=3, components=1))
    likelihood, best = fitted.scan.likelihood, fitted.best().row
    steps = likelihood.parameters.step * likelihood.parameters.free()
    near = best + 1e-5 * steps * np.random.default_rng(0).normal(size=(20, len(best)))
    exact = likelihood.exact(best)
    assert np.std(likelihood.evaluate(near).value - [exact(row) for row in near]) < 0.15


def test_toys_of_a_strong_pulse_give_wilks_threshold():
    fitted = fit(SCENARIO)
    likelihood, row = fitted.scan.likelihood, fitted.best().row.copy()
    row[DELAY] /= 5  # to a few errors, as at a limit
    batches = BATCHES[type(likelihood)](likelihood, row, True)
    toys, weights = draw([batches], rng := np.random.default_rng(0), 600)
    value, error = upper_quantile(one_sided(toys, "global", rng), weights)
    assert error < 0.2 and value == pytest.approx(2.71, abs=3 * error)


def table(path, header="e_min (MeV),e_max (MeV),phase,counts,error", change=lambda rows: rows):
    bands = catalogue.dataset("J0001").bands
    columns = [*(1000 * bands.edges.T[..., None]), bands.phase, *bands.sums(bands.counts)]
    columns += [1000 * bands.mean_energy[:, None]] * ("mean" in header)
    rows = np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)])
    rows = change(np.random.default_rng(0).permutation(rows))
    np.savetxt(path, rows, "%.8g", ",", header=header, comments="")
    return Scenario(dataset=path, distance=1, period=3)


def test_a_user_s_table_takes_the_same_path(tmp_path):
    strength, error = measured(SCENARIO)
    header = "E_min [MeV],E_max [MeV],Phase,Counts,Error,mean_energy_MeV"
    assert measured(table(tmp_path / "a.csv", header))[0] == pytest.approx(
        strength, abs=0.3 * error
    )
    rough = analyse(table(tmp_path / "b.csv"))
    assert rough.linear.lambda_ == pytest.approx(strength, rel=0.2)
    assert rough.source.kind == "user-supplied" and any("mean_energy" in w for w in rough.warnings)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows[1:], "equal bins"),
        (lambda rows: rows * [1, 1, 0.5, 1, 1], "one whole turn"),
        (lambda rows: rows * [1, 2, 1, 1, 1], "overlap"),
        (lambda rows: rows * [1, 1, 1, -1, 1], "negative"),
        (lambda rows: rows[rows[:, 0] == 100], "from 2 to 20 bands"),
    ],
)
def test_a_table_with_a_flaw_is_refused_with_its_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        analyse(table(tmp_path / "a.csv", change=change))


def test_names_links_and_refusals(monkeypatch, tmp_path):
    copy, problems = sharing.from_query(parse_qsl("dataset=3PC:j0001+0001"))
    assert not problems and analyse(copy).linear.lambda_ == analyse(SCENARIO).linear.lambda_
    assert sharing.from_toml(sharing.to_toml(SCENARIO).encode()).dataset == SCENARIO.dataset
    refusals = {
        "Did you mean J0001": {"dataset": "3pc:J0001+0010"},
        "only a bound": {"dataset": "3pc:J0003"},
        "fewer than two": {"e_min": 8},
        "single photons": {"ephemeris": "a.par"},
    }
    for cause, settings in refusals.items():
        with pytest.raises(InputError, match=cause):
            analyse(SCENARIO.but(**settings))
    with pytest.raises(InputError, match="photons"):
        combine([SCENARIO, SCENARIO.but(e_min=0.3)])
    monkeypatch.setenv("LIV_CATALOGUE", str(tmp_path))
    with pytest.raises(InputError, match="download 3pc"):
        analyse(SCENARIO)


def test_exports_credit_the_catalogue_and_the_light_curve_shows_the_bands():
    result = analyse(SCENARIO.but(e_min=0.25))
    assert (result.measurement.selection.e_min, len(result.measurement.bands.edges)) == (0.3, 4)
    assert all(b"ApJ 958, 191" in FORMATS[kind](result, None) for kind in ("json", "csv", "tex"))
    assert "10 to 100 GeV" in FORMATS["svg"](result, None).decode()


@pytest.mark.parametrize("e_min", [0.05, 3])
def test_the_dragged_picture_shows_whole_bands(e_min):
    scenario = SCENARIO.but(e_min=e_min)
    result = analyse(scenario)
    (cells, _), (pulses, _), _ = drag(fit(scenario), result).charts
    edges = set(result.measurement.bands.edges.ravel())
    assert {y for layer in cells for y in (*layer["y0"], *layer["y1"])} == edges
    named = [k["text"][0].split() for k in pulses if "text" in k.dimensions()]
    assert len(named) > 1 and {float(words[i]) for words in named for i in (0, 2)} <= edges


def test_the_minimiser_s_matrix_stays_sane_where_a_delay_has_smeared_the_pulse(shared, monkeypatch):
    monkeypatch.setenv("LIV_CATALOGUE", str(shared / "data/3pc"))
    scan = fit(faint := Scenario(dataset="3pc:J1837-0604")).scan
    fisher = scan.likelihood.search.evaluate(scan.points.x, curvature=True).curvature
    assert np.abs(scan.points.hessian).max() < 1e4 * fisher.max()
    assert analyse(faint).linear.significance < 1


def test_a_wild_slope_counts_as_a_failed_fit():
    scan = fit(SCENARIO).scan
    points = scan.points[np.arange(len(scan.points))]
    points.gradient[1, DELAY] = 1e12
    points.converged[1] = True
    assert (scan.failures(1), replace(scan, points=points).failures(1)) == (0, 1)


def test_the_catalogue_has_the_energy_scale_of_fermi_lat():
    assert SystematicsOptions().filled(resolve(SCENARIO)).energy_scale == 0.05


def test_j0030_s_bins_agree_with_its_photons(shared, monkeypatch):
    monkeypatch.setenv("LIV_CATALOGUE", str(shared / "data/3pc"))
    strength, error = measured(Scenario(dataset="3pc:J0030+0451"))
    theirs, their_error = measured(Scenario(dataset="fermi-j0030", shape="mixture", on=(0, 1)))
    assert strength == pytest.approx(theirs, abs=1.5 * their_error) and error < their_error
    crab = catalogue.entry("crab")
    assert (crab.period, crab.distance) == pytest.approx((33.65, 1.957), abs=0.01)
    assert len(catalogue.entries()) == 294 and catalogue.entry("PSR B0833−45").label.endswith(
        "(Vela)"
    )
