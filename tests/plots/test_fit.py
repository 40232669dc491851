import pickle
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from liv_dashboard import Scenario, analyse
from liv_dashboard.export import figures
from liv_dashboard.inference.profile import Threshold
from liv_dashboard.physics.window import Window
from liv_dashboard.plots import fit
from liv_dashboard.plots.chart import (
    Portable,
    band,
    boxes,
    chart,
    legend,
    line,
    options,
    points,
    vertical,
    x_span,
)
from liv_dashboard.plots.layout import layout
from tests.plots.drawn import labelled, of_kind
from tests.studies.lists import whole_pulse


@pytest.fixture(scope="module")
def result():
    return analyse(Scenario())


def test_the_shading_starts_at_the_limits_where_the_profile_meets_the_threshold(result):
    for order, scan in zip(result.orders, fit.charts(result)[1:], strict=True):
        left, right = labelled(scan, "Excluded")
        assert [left["x0"][0], right["x0"][0]] == [order.limits[s].strength for s in (-1, 1)]
        low, high = options(scan)["xlim"]
        assert left["x1"][0] < low and high < right["x1"][0]
        profile, threshold = legend(scan)["Profile"], legend(scan)["Threshold"]
        for x in (left["x0"][0], right["x0"][0]):
            level = threshold["y"][np.nanargmin(abs(threshold["x"] - x))]
            assert np.interp(x, profile["x"], profile["y"]) == pytest.approx(level, abs=0.02)


def test_each_side_s_threshold_keeps_its_own_level_up_to_zero(result):
    order = replace(result.linear, threshold_curve=Threshold((5.0, 3.0), (-1e-9, 1e-9)))
    levels = legend(fit.profile_scan(order))["Threshold from toys"]["y"]
    assert len(np.unique(levels[np.isfinite(levels)])) == 2


def test_asimov_data_are_a_band_and_photons_have_error_bars(result):
    expected = analyse(Scenario(seed="expected")).measurement
    noisy, smooth = fit.light_curve(result.measurement), fit.light_curve(expected)
    assert of_kind(noisy, hv.Segments) and not of_kind(noisy, hv.Area)
    assert not of_kind(smooth, hv.Segments)
    (spread,) = of_kind(smooth, hv.Area)
    assert spread["y2"] - spread["y"] == pytest.approx(2 * np.tile(expected.light_curve, 2) ** 0.5)


def test_a_close_view_of_a_window_across_phase_zero_has_the_bins_of_both_sides():
    xlim = fit.around(Window.between(0.9, 0.1))
    (shown,) = of_kind(fit.folded("", np.arange(10), xlim=xlim), hv.Scatter)
    assert xlim == pytest.approx((-0.3, 0.3))
    inside = abs(shown["x"]) < 0.3
    assert shown["x"][inside] == pytest.approx([-0.25, -0.15, -0.05, 0.05, 0.15, 0.25])
    assert list(shown["y"][inside]) == [7, 8, 9, 0, 1, 2]


def test_a_window_is_shaded_without_its_gaps(result):
    off = Window(0.9, 0.3, (Window(0.05, 0.05),))
    selection = replace(result.measurement.selection, off=off)
    (shade,) = labelled(fit.folded("", np.ones(10), selection), "OFF window")
    phase = np.arange(0.005, 2, 0.01)
    shaded = ((shade["x0"] < phase[:, None]) & (phase[:, None] < shade["x1"])).any(1)
    assert list(shaded) == list(off.contains(phase % 1))


def test_each_peak_has_its_own_scale_over_the_energies_that_show_it(tmp_path):
    narrow, wide = (0.2, 0.005, 1.0, 0.0, 0.0), (0.6, 0.04, 3.0, -2.5, 0.0)
    result = analyse(whole_pulse(tmp_path, 2000, peaks=(narrow, wide), on=(0, 1), components=2))
    first, second = map(options, fit.pulse_charts(result)[1:])
    assert first["title"].endswith("0.20") and np.ptp(second["ylim"]) > 2 * np.ptp(first["ylim"])
    assert second["xlim"][1] < first["xlim"][1] / 3


def test_portable_charts_keep_their_data_and_options(result):
    charts = fit.charts(result)
    for copy, own in zip(pickle.loads(pickle.dumps(Portable(charts))), charts, strict=True):
        assert list(map(options, [copy, *copy])) == list(map(options, [own, *own]))
        np.testing.assert_equal([k.data for k in copy], [k.data for k in own])


def test_a_layout_says_what_the_data_are_and_leaves_later_charts_alone(result):
    titles = [options(one)["title"] for one in layout(fit.charts(result), result.source)]
    assert len(titles) == 3 and all(title.endswith("(simulated)") for title in titles)
    assert "tools" not in options(line([], []))


@pytest.mark.parametrize("name", ["_a", "a.b", "1", "$x$ {y}", " ", "\x00", "波", "trait_names"])
def test_any_name_can_label_an_element(name):
    assert [label.strip() for label in legend(chart("", "", "", [line(0, 0, label=name)]))] == [
        name.strip(" \x00")
    ]


def test_matplotlib_draws_each_chart_with_its_own_labels_and_colours():
    layers = [
        band([0, 1], 0, 1, "#110000"),
        boxes((0, 0, 1, 1), "#220000"),
        points(0, 0, "#330000"),
        x_span(0, 1, "#440000"),
        vertical(0, "#550000"),
    ]
    sheet = Figure()
    with figures._style():
        for name, part in zip("ab", sheet.subfigures(2), strict=True):
            figures._draw(part, chart("", name, name * 2, layers), "", 5)
    first, second = sheet.axes
    assert [(k.get_xlabel(), k.get_ylabel()) for k in (first, second)] == [("a", "aa"), ("b", "bb")]
    fills = [to_hex(np.ravel(k.get_facecolor())) for k in (*first.collections, *first.patches)]
    assert fills == ["#110000", "#220000", "#330000", "#440000"]
    assert [k.get_color() for k in first.lines] == ["#550000"]


def test_a_calibrated_threshold_is_drawn_through_its_corners():
    curve = Threshold((3.0, 4.0, 2.5, 5.0), (-10.0, 3.3, 3.4, 7.7))
    linear = replace(analyse().linear, threshold_curve=curve)
    (drawn,) = labelled(fit.profile_scan(linear), "Threshold from toys")
    x, y = (drawn.dimension_values(axis) for axis in (0, 1))
    late = np.interp(curve.tau[1:], x[x > 0], y[x > 0])
    assert late - linear.profile.at_zero == pytest.approx(curve.values[1:])
