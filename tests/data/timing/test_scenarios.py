"""From raw runs and a timing file to a result, and the timing file's way through scenarios."""

import hashlib
from urllib.parse import parse_qsl

import numpy as np
import pytest

from liv_dashboard import InputError, Scenario, analyse, sharing
from liv_dashboard.analysis import loading
from liv_dashboard.analysis.resolve import resolve
from liv_dashboard.cli import _commands, _flags
from liv_dashboard.data import fermi
from liv_dashboard.data.pulsars import PULSARS
from liv_dashboard.data.timing.ephemeris import Ephemeris
from tests.data.readers.simulator import PHASE, Run
from tests.data.timing.pulsars import write_par, write_raw_run


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    for number in (1, 2):
        write_raw_run(folder, Run(number))
    return folder


def test_raw_runs_give_a_limit_and_the_result_records_the_timing_file(runs, tmp_path):
    par = write_par(tmp_path)
    result = analyse(Scenario(dataset=runs, ephemeris=par)).to_dict()
    assert result["linear"]["parameters"]["phase"]["value"] == pytest.approx(PHASE, abs=0.003)
    assert result["linear"]["subluminal_gev"] and result["scenario"]["pulsar"] == "crab"
    checksum = hashlib.sha256(par.read_bytes()).hexdigest()
    assert result["files"][-1] == {"name": "crab.par", "sha256": checksum}
    assert not [text for text in result["warnings"] if "crab.par" in text]


def test_phases_are_computed_once_and_again_when_the_file_changes(runs, tmp_path, monkeypatch):
    scenario = Scenario(dataset=runs, ephemeris=write_par(tmp_path))
    first = resolve(scenario)
    with monkeypatch.context() as patch:
        patch.setattr(Ephemeris, "turns", lambda *args: pytest.fail("phased again"))
        resolve(scenario.but(e_min=300))
        resolve(first.scenario)
    write_par(tmp_path, TZRMJD="55000.0000001")
    shift = (first.dataset.store.phase - loading.load(scenario).store.phase) % 1
    assert shift == pytest.approx(0.00864 * 29.735, abs=1e-3)


@pytest.mark.parametrize("terms", [{"TZRMJD": None}, {"TZRSITE": None}, {"TZRSITE": "nowhere"}])
def test_without_a_phase_zero_the_known_windows_are_not_used(runs, tmp_path, terms):
    setup = resolve(Scenario(dataset=runs, ephemeris=write_par(tmp_path, **terms)))
    assert setup.scenario.on != PULSARS["crab"].on and setup.scenario.off != PULSARS["crab"].off
    assert setup.scenario.distance == 2 and setup.pulsar.other_peak is None
    assert "phase 0 is arbitrary" in " ".join(setup.warnings)


def test_a_wrong_timing_file_gets_a_sentence(runs, tmp_path):
    vela = write_par(tmp_path, "vela.par", RAJ="08:35:20.6", DECJ="-45:10:35", F0=11.19)
    neighbour = write_par(tmp_path, "near.par", F0=11.19)
    for settings in ({"ephemeris": vela}, {"ephemeris": neighbour, "pulsar": "crab"}):
        with pytest.raises(InputError, match="another pulsar"):
            resolve(Scenario(dataset=runs, **settings))
    setup = resolve(Scenario(dataset=runs, ephemeris=neighbour, distance=1))
    assert (setup.pulsar, setup.scenario.period) == (None, pytest.approx(1000 / 11.19))
    assert "show no pulse with the timing file near.par" in " ".join(setup.warnings)


def test_events_outside_the_validity_are_counted(runs, tmp_path):
    whole = loading.load(Scenario(dataset=runs, ephemeris=write_par(tmp_path)))
    part = loading.load(Scenario(dataset=runs, ephemeris=write_par(tmp_path, FINISH=55020)))
    lost = len(whole.store) - len(part.store)
    assert lost > 0 and lost in dict(part.reading.left_out).values()


def test_a_timing_file_of_other_dates_is_refused_with_those_dates(runs, tmp_path):
    with pytest.raises(InputError, match=r"crab\.par is valid from MJD 56000\.0 to 57000"):
        resolve(Scenario(dataset=runs, ephemeris=write_par(tmp_path, START=56000)))


def test_a_caption_does_not_count_timing_files_among_the_runs(runs, tmp_path):
    pars = write_par(tmp_path, "a.par", FINISH=55020), write_par(tmp_path, "b.par", START=55020)
    caption = resolve(Scenario(dataset=runs, ephemeris=pars)).source.caption
    assert caption == "Your data: 2 files (Crab; run_1.fits, run_2.fits, a.par and others)"


def test_several_timing_files_pass_through_flags_files_and_exports(tmp_path):
    args = _commands.parse(["scan", "--ephemeris", "t/a.par", "cutoff"])
    assert _flags.scenario(args).ephemeris == "t/a.par"
    args = _commands.parse(["combine", "--ephemeris", "a.par", "x.toml", "y.toml"])
    assert args.files == ["x.toml", "y.toml"]
    scenario = _flags.scenario(_commands.parse(["fit", "--ephemeris", "t/a.par", "t/b.par"]))
    (tmp_path / "a.toml").write_text(sharing.to_toml(scenario))
    saved = sharing.read_scenario(tmp_path / "a.toml")
    assert saved.paths() == (str(tmp_path / "t/a.par"), str(tmp_path / "t/b.par"))
    assert sharing.without_folders(saved.settings())["ephemeris"] == ("a.par", "b.par")


def test_the_live_time_leaves_out_a_gap_between_timing_files(runs, tmp_path):
    whole = loading.load(Scenario(dataset=runs, ephemeris=write_par(tmp_path)))
    gap = (Run(1).start + np.array([900, 1800])) / 86400 + 55000
    pars = write_par(tmp_path, "a.par", FINISH=gap[0]), write_par(tmp_path, "b.par", START=gap[1])
    scenario = Scenario(dataset=runs, ephemeris=pars)
    part = loading.load(scenario)
    lost = sum(s.live_time for s in whole.samples) - sum(s.live_time for s in part.samples)
    assert lost == pytest.approx(900 * Run(1).alive)
    assert f"{len(whole.store) - len(part.store)} events in gaps" in " ".join(part.warnings)
    assert len(loading.load(scenario.but(extrapolate=True)).store) == len(whole.store)


def test_a_kernel_that_moves_the_peak_costs_the_known_windows(runs, tmp_path):
    setup = resolve(Scenario(dataset=runs, ephemeris=write_par(tmp_path, EPHEM="DE200")))
    assert setup.pulsar.on is None and sum("asks for DE200" in w for w in setup.warnings) == 1


def test_a_catalogue_model_is_seen_not_to_hold_seven_years_of_photons():
    par = fermi.j0030_path().with_name("PSRJ0030+0451_psrcat.par")
    setup = resolve(Scenario(dataset="fermi-j0030", ephemeris=par))
    assert ["does not hold the pulse" in w for w in setup.warnings if w.flag] == [True]


def test_timing_settings_that_cannot_apply_are_refused(runs):
    with pytest.raises(InputError, match="stand-in has no arrival times"):
        resolve(Scenario(ephemeris="a.par"))
    with pytest.raises(InputError, match="--ephemeris"):
        resolve(Scenario(dataset=runs, spacecraft="ft2.fits"))
    with pytest.raises(InputError, match=r"no timing file a\.par"):
        resolve(Scenario(dataset=runs, ephemeris="a.par"))


def test_timing_paths_count_from_the_scenario_file_and_stay_out_of_links_and_exports(tmp_path):
    (tmp_path / "a.toml").write_text('dataset="runs"\nephemeris="t/a.par"\nspacecraft="ft2.fits"')
    scenario = sharing.read_scenario(tmp_path / "a.toml")
    assert scenario.paths() == tuple(str(tmp_path / p) for p in ("runs", "t/a.par", "ft2.fits"))
    assert dict(parse_qsl(sharing.to_query(scenario))).keys() == {"v", "dataset"}
    shown = sharing.without_folders(scenario.settings())
    assert (shown["ephemeris"], shown["spacecraft"]) == ("t/a.par", "ft2.fits")
    linked, problems = sharing.from_query(scenario.timing_files().items())
    assert linked.given() == {} and len(problems) == 2
