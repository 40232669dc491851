"""What tables and exports say of their numbers: which data, and which threshold."""

import csv
import json
import re
from contextlib import suppress

import numpy as np
import pytest

from liv_dashboard import Scenario, analyse
from liv_dashboard.analysis.findings import Table
from liv_dashboard.analysis.interpretation import interpret
from liv_dashboard.analysis.measurement import forget
from liv_dashboard.analysis.side_by_side import LIMITS
from liv_dashboard.analysis.thresholds import Thresholds
from liv_dashboard.cli import main
from liv_dashboard.data.published import OTHER_LIMITS
from liv_dashboard.export.formats import FORMATS, study_file
from liv_dashboard.export.provenance import caption_of
from liv_dashboard.export.story import STEPS
from liv_dashboard.inference.profile import Threshold
from liv_dashboard.inference.scan import Scan
from liv_dashboard.plots import fit, landscape
from liv_dashboard.studies import all_studies, forecast
from liv_dashboard.studies.combine import combine
from liv_dashboard.studies.compare import compare
from liv_dashboard.studies.coverage import coverage
from liv_dashboard.studies.inspection import inspect
from liv_dashboard.studies.linearity import linearity
from liv_dashboard.studies.replay import replay
from liv_dashboard.studies.sweep import sweep
from liv_dashboard.studies.systematics import systematics
from liv_dashboard.studies.systematics.options import EFFECTS, SystematicsOptions
from liv_dashboard.studies.toys import run_toys
from liv_dashboard.studies.two_peaks import compare_two_peaks
from liv_dashboard.studies.validation import Validation
from liv_dashboard.ui.markup import chart_heading
from tests.studies.lists import pulsed_list

J0030 = Scenario(dataset="fermi-j0030")
P1 = J0030.but(on=(0.12, 0.25))


def test_a_pulsar_s_own_drift_is_not_put_down_to_an_injected_delay():
    result = analyse(P1.but(inject_lambda=-500))
    assert result.linear.lambda_ > 2000  # the other sign
    assert "follows" not in result.summary and "pulsar's own" in result.summary
    assert "follows a delay" in analyse(Scenario(e_min=100, inject_lambda=60)).summary


def test_two_peaks_with_an_injected_delay_may_drift_by_themselves_too(tmp_path):
    rng = np.random.default_rng(0)
    energy = 1 / rng.uniform(1 / 2000, 1 / 100, 3000)
    pulse = rng.choice([0.2, 0.6], 3000) + 2e-5 * energy + rng.normal(0, 0.01, 3000)
    table = np.column_stack([energy, np.where(rng.random(3000) < 0.5, pulse, rng.random(3000))])
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="energy_gev,phase", comments="")
    scenario = Scenario(dataset=[str(tmp_path / "a.csv")], pulsar="vela", on=(0.12, 0.3))
    summary = compare_two_peaks(scenario.but(inject_lambda=1e-3), (0.52, 0.7)).summary
    assert "injected" in summary and "pulsar's own" in summary


def test_the_published_thresholds_never_pass_for_calibrated():
    assert "in toys of the paper's set-up" in analyse().threshold_note
    assert "under-cover" in analyse(Scenario(search="nearest")).threshold_note
    found = coverage(J0030.but(threshold="published"), 1, values={1: [1000]}, workers=1)
    assert any("paper's own set-up" in warning for warning in found.warnings)
    assert "3.96" in found.to_dict()["threshold_note"]


def test_a_forecast_s_curve_warns_of_the_published_thresholds(monkeypatch):
    monkeypatch.setattr(forecast.study, "CURVE_HOURS", (100.0,))
    for curve in (True, False):
        found = forecast.forecast(Scenario(), curve=curve)
        assert any("paper's own observation" in text for text in found.warnings) == curve
        assert all(found.result.threshold_note in table.notes for table in found.tables())


NO_EFFECTS = SystematicsOptions(**dict.fromkeys(EFFECTS, False))
TEXTS = ("csv", "tex", "json")
NOMINAL = re.compile(r"[Nn]ominal 95\\?%")
BARE = re.compile(r"(?<!ominal )(?<![\d.])95\\?%(?! as published| coverage| of toys)")
WITH_LIMITS = {
    "fit": analyse,
    "systematics": lambda s: systematics(s, NO_EFFECTS),
    "sweep": lambda s: sweep(s, "distance", [0.3]),
    "compare": lambda s: compare([("One", J0030), ("Two", s)]),
    "combine": lambda s: combine([s, s.but(on=P1.on)]),
    "two peaks": compare_two_peaks,
    "replay": lambda s: replay(s, 2),
    "forecast": lambda s: forecast.forecast(Scenario(threshold=s.threshold), curve=False),
}


@pytest.mark.parametrize("name", WITH_LIMITS)
@pytest.mark.parametrize("threshold", ["asymptotic", 1.0])
def test_limits_are_nominal_or_for_a_number_have_no_level(name, threshold):
    found = WITH_LIMITS[name](J0030.but(threshold=threshold))
    for text in (found._repr_html_(), *(study_file(k, found, []).decode() for k in TEXTS)):
        assert not BARE.search(text) and "to toys" in text
        assert bool(NOMINAL.search(text)) == (threshold == "asymptotic" or name == "compare")
    assert "E_QG" not in found._repr_html_() and rb"E\_QG" not in study_file("tex", found, [])


@pytest.mark.parametrize("name", ["fit", "combine", "forecast"])
def test_a_result_like_that_of_a_fit_says_whether_it_is_calibrated(name):
    assert WITH_LIMITS[name](J0030).to_dict()["calibrated"] is False


@pytest.mark.parametrize("kind", [*TEXTS, "ecsv", "svg", "html"])
def test_no_export_of_a_fit_has_a_bare_95_percent(kind):
    text = " ".join(FORMATS[kind](analyse(), None).decode().replace("\n#", "").split())
    assert NOMINAL.search(text) and not BARE.search(text)
    assert kind not in ("html", "tex", "svg") or not re.search(r"E\\?_QG|c\(I\)", text)


def test_neither_the_help_nor_the_tour_has_a_bare_95_percent(capsys):
    for command in ("fit", "report", "export", *(study.name for study in all_studies())):
        with suppress(SystemExit):
            main([command, "--help"])
    told = [" ".join(map(str, step.values())) for step in STEPS if step.get("scene") != "repeats"]
    text = " ".join(
        " ".join([capsys.readouterr().out, *told]).split()
    )  # the repeats are calibrated
    assert NOMINAL.search(text) and not BARE.search(text)


def test_calibrated_limits_are_95_percent_and_carry_their_errors():
    curves, errors = dict.fromkeys((1, 2), Threshold.constant(3)), dict.fromkeys(LIMITS, 0.027)
    result = interpret(analyse().measurement, thresholds=Thresholds(curves, "", (), True, errors))
    assert result.summary.endswith("(95% confidence).")
    texts = {k: FORMATS[k](result, None).decode() for k in (*TEXTS, "ecsv", "svg", "html")}
    assert not any(map(NOMINAL.search, texts.values()))
    assert all(re.search(r"0\.027|2\.7\\?%", text) for text in texts.values())
    assert json.loads(texts["json"])["calibrated"] and ",True,0.027" in texts["csv"]
    assert "95% lower limits" in texts["html"]


def test_the_energy_scale_is_typeset_and_users_names_are_not():
    table = Table("On E_QG1", ["Limit on E_QG", "E_QG"], [["E_QG", "1"]], ["In my E_QG.csv"])
    assert table.html().count("<sub>") == 2 and table.html().count("E_QG") == 3


def test_each_exported_limit_has_the_threshold_that_set_it():
    curves = dict.fromkeys((1, 2), Threshold((5.0, 3.0), (-1e-9, 1e-9)))
    result = interpret(analyse(J0030).measurement, thresholds=Thresholds(curves, ""))
    lines = [line for line in FORMATS["csv"](result, None).decode().splitlines() if line[0] != "#"]
    assert [float(row["threshold"]) for row in csv.DictReader(lines)] == [3, 5, 3, 5]
    found = result.linear.to_dict()
    assert [found[f"{key}threshold"] for key in ("subluminal_", "superluminal_", "")] == [3, 5, 5]


@pytest.mark.parametrize("name", WITH_LIMITS)
def test_limits_name_their_threshold_and_whether_they_hold_systematics(name):
    found = WITH_LIMITS[name](J0030.but(threshold="asymptotic"))
    assert "2.71" in found.to_dict()["threshold_note"]
    for table in found.tables():
        if "limits" in table.title:
            text = " ".join([table.title, *table.notes])
            assert "2.71" in text and ("statistical only" in text or "with systematics" in text)
            if "MAGIC" in str([table.header, table.rows]):
                assert "3.96" in text


@pytest.mark.parametrize("kind", ["csv", "tex", "svg", "html"])
def test_exports_beside_magic_s_limits_name_both_thresholds(kind):
    text = FORMATS[kind](analyse(J0030), None).decode()
    assert "2.71 (asymptotic)" in text and "3.96 (linear)" in text and "statistical only" in text


def test_the_validation_names_its_thresholds():
    found = Validation(analyse().source, (), ())
    assert "published thresholds" in found.to_dict()["threshold_note"]
    assert found.to_dict()["threshold_note"] in found.tables()[0].notes


def test_files_of_unknown_origin_are_not_called_real(tmp_path):
    own, _ = pulsed_list(tmp_path)
    assert analyse(own).limit_table().header[1] == "Your data"
    assert analyse(J0030).limit_table().header[1] == "Real data"
    for found in (sweep(own, "distance", [2]), compare([("A", own)]), compare_two_peaks(own)):
        assert "user-supplied" in str(found.tables()) and "real" not in str(found.tables())
    result = analyse(own.but(threshold=1))
    assert landscape.table(result).title.startswith("Lower limits")
    assert landscape.table(result).rows[0][1] == "user-supplied"
    assert "User-supplied" in [layer.label for layer in landscape.charts(result)[0]]
    assert ">your data<" in chart_heading(fit.charts(result)[0], result.source)
    both = combine([own, J0030])
    assert both.tables()[0].rows[0][0] == "Combined (real and user-supplied)"
    assert both.source.kind == "user-supplied"


@pytest.mark.parametrize("study", [run_toys, coverage, linearity])
def test_toys_of_real_data_are_called_simulated(study):
    values = {} if study is run_toys else {"values": {1: [1000]}}
    found = study(J0030, 1, workers=1, **values)
    assert found.source.simulated and caption_of(found.source).startswith("Simulated toys")
    keys = [found.to_dict()[key] for key in ("data", "simulated", "simulated_toys")]
    assert keys == ["Real: Fermi-LAT", False, True]
    if study is run_toys:
        assert found.tables()[1].rows[0][0] == "observed in the real data"
        assert found.matches(analyse(J0030).source)


def test_the_burst_s_limits_say_that_they_are_the_best_of_three():
    (burst,) = (entry for entry in OTHER_LIMITS if "090510" in entry["label"])
    assert "best of three methods" in burst["reference"]


def test_a_study_s_figure_names_its_threshold():
    found = sweep(J0030, "distance", [0.3])
    assert b"2.71 (asymptotic)" in study_file("svg", found, fit.charts(analyse(J0030))[:1])


def test_the_terminal_says_that_expected_data_have_no_noise(capsys):
    main(["fit", "--seed", "expected"])
    assert "expected" in capsys.readouterr().out.splitlines()[0]


def test_a_forecast_names_the_points_whose_fits_failed(monkeypatch):
    monkeypatch.setattr(Scan, "failures", lambda scan, order: 1)
    monkeypatch.setattr(forecast.study, "CURVE_HOURS", (700,))
    found = forecast.forecast(Scenario(e_min=801))
    forget()
    assert any(text.startswith("At 700 h some fits did not") for text in found.warnings)


def test_tables_and_titles_use_the_page_s_names_and_digits():
    rows = dict(inspect(J0030).tables()[0].rows)
    assert rows["Data"] == "Real: Fermi-LAT"
    assert fit.charts(analyse(J0030))[0].opts["title"].endswith("0.1477 to 17.07 GeV")
    alone = compare([("A", J0030)]).tables()
    assert "Changes count" not in str(alone)
    both = compare([("A", J0030), ("B", J0030.but(shape="lorentzian"))]).tables()
    assert both[1].rows == [["Pulse shape", "Gaussian", "Lorentzian"]]


@pytest.mark.parametrize("name", sorted(WITH_LIMITS.keys() - {"forecast"}))
def test_a_flag_marks_the_number_in_every_table_and_file(name):
    found = WITH_LIMITS[name](J0030)
    assert "poor fit" in analyse(J0030).linear.marks and found.to_dict()["flags"]
    cells = [cell for table in found.tables() for row in table.rows for cell in row]
    assert any(re.search(r"GeV \(poor fit, peak drifts", cell) for cell in cells)
    assert all(b"GeV (poor fit" in study_file(kind, found, []) for kind in ("csv", "tex"))
    labels = [layer.label for chart in found.charts() for layer in chart]
    assert name == "systematics" or any("poor fit" in label for label in labels)
