"""A flag says "do not quote this as it stands", and marks the number itself."""

import csv
import pickle
from dataclasses import replace

import pytest

from liv_dashboard import Scenario, analyse
from liv_dashboard.analysis.caveats import Caveat, Kind
from liv_dashboard.analysis.measurement import fit
from liv_dashboard.analysis.thresholds import calibrate
from liv_dashboard.export.formats import FORMATS

FAINT = Scenario(e_min=440, seed=1)


def flags(result):
    return [warning for warning in result.warnings if warning.flag]


def test_the_default_has_no_flag():
    result = analyse()
    assert not flags(result) and "(" not in str([row[1] for row in result.limit_table().rows])


def test_a_nominal_limit_that_toys_take_away_is_flagged_wherever_it_stands():
    result = analyse(FAINT)
    found = result.to_dict()
    assert (found["linear"]["subluminal_flags"], found["linear"]["superluminal_flags"]) == (
        ["threshold"],
        [],
    )
    assert list(result.warnings[:2]) == flags(result) == found["flags"]
    assert "Do not quote" in result.summary
    assert result.limit_table().rows[0][1].endswith("GeV (needs toys)")
    assert b"(needs toys)" in FORMATS["tex"](result, None)
    lines = FORMATS["csv"](result, None).decode().splitlines()
    assert [row["flags"] for row in csv.DictReader(x for x in lines if x[0] != "#")][:2] == [
        "threshold",
        "",
    ]
    assert flags(result)[0].remedy == {"threshold": "toys"}
    profile, curve = fit(FAINT).scan.profile(1), calibrate(fit(FAINT), 600, workers=1).curves[1]
    nominal = profile.limit(1, curve.constant(result.linear.threshold))
    assert (profile.limit(1, curve) or 1) > 2 * nominal


def test_the_faintest_mark_of_the_slider_is_calibrated():
    """One heavy toy, alone in the tail, once ended this with "0 of 1,500 toys failed"."""
    found = calibrate(fit(Scenario(e_min=1000)), 600, workers=1)
    assert all(2 <= value < 15 for curve in found.curves.values() for value in curve.values)


@pytest.mark.parametrize("on", [(0.6, 0.68), (0.53, 0.61)])
def test_a_window_that_cuts_the_peak_is_flagged_and_its_remedy_mends_it(on):
    scenario = Scenario(dataset="fermi-j0030", e_min=2, on=on)
    (cut,) = (w for w in flags(analyse(scenario)) if w.kind == Kind.WINDOW)
    assert sum(cut.remedy["on"]) / 2 == pytest.approx(0.607, abs=0.005)
    assert Kind.WINDOW not in [w.kind for w in analyse(scenario.but(**cut.remedy)).warnings]


def test_the_published_thresholds_are_for_the_paper_s_background_bins():
    assert [w.kind for w in analyse(Scenario(background_bins=12)).warnings] == [Kind.THRESHOLD]


def test_a_flag_keeps_its_limits_in_a_study_and_on_its_way_from_a_worker():
    flag = pickle.loads(pickle.dumps(Caveat("Look.", flag=True, order=2, side=-1).about("Vela")))
    assert [flag.marks(n, side) for n in (1, 2) for side in (1, -1)] == [False, False, False, True]


def test_a_preview_drops_the_advice_to_calibrate_and_keeps_the_doubt_of_a_fragile_limit():
    fragile = Caveat("It grazes.", Kind.PROFILE, {"threshold": 3.0}, flag=True, order=1)
    nominal = analyse(FAINT)
    preview = replace(nominal, warnings=(*nominal.warnings, fragile)).as_preview("Soon.")
    assert flags(preview) == [fragile] and preview.linear.limit_text(1).endswith("(fragile)")


def test_the_paper_s_table_explains_no_column_that_it_lacks():
    assert b"power-constrained" not in FORMATS["tex"](analyse(), None)
