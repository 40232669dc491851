"""Other ways to write a model give its phases, and no term vanishes without a word."""

import numpy as np
import pytest

from liv_dashboard.errors import InputError
from tests.data.timing.pulsars import F0, F1, apart, phased, write_par

SECONDS = np.linspace(0.123456789, 8e7, 9)
PERIOD = 1 / np.longdouble(F0)
SLOWING = -np.longdouble(F1) * PERIOD**2
SPIDER = {"BINARY": "ELL1", "A1": 0.35, "TASC": 55000.1, "EPS1": 0, "EPS2": 0}
PLAIN = SPIDER | {"PB": 0.125, "PBDOT": 1e-10}
FB0, FB1 = 1 / 10800, -1e-10 / 10800**2
ECCENTRIC = {"BINARY": "DD", "PB": 1.1, "A1": 2, "T0": 55000, "ECC": 0.1, "OM": 9}
SHAPIRO = {"H3": 1e-6, "STIG": 0.5}
HIGH_HARMONICS = PLAIN | {"BINARY": "ELL1H", "H3": 1e-6, "H4": 0.5e-6}
GLITCH = {"GLEP_1": 55100, "GLPH_1": 0.1, "GLF0_1": 2e-6}
BY_PERIOD = {"F0": None, "F1": None, "P0": str(PERIOD)}


def turns(folder, terms, **settings):
    found, said = phased(write_par(folder, **terms), SECONDS, **settings)
    return found.turns, said


@pytest.mark.parametrize(
    ("written", "usual"),
    [
        (BY_PERIOD | {"P1": str(SLOWING)}, {}),
        (BY_PERIOD | {"P1": str(SLOWING * 10**15) + " 1 0.01"}, {}),
        ({"TZRFRQ": "inf", "DM": 50}, {}),
        (PLAIN | {"BINARY": "T2", "H3": 1e-6}, PLAIN),
        (PLAIN | {"BINARY": "T2"} | SHAPIRO, HIGH_HARMONICS),
        (PLAIN | {"BINARY": "ELL1H", "EPHVER": 5} | SHAPIRO, HIGH_HARMONICS),
        (ECCENTRIC | {"BINARY": "T2"} | SHAPIRO, ECCENTRIC),
        ({"F3": 1e-32}, {"F2": 0, "F3": 1e-32}),
        (SPIDER | {"FB0": FB0, "PBDOT": 1e-10}, PLAIN),
        (SPIDER | {"FB0": FB0, "PBDOT": 100}, PLAIN),
        (SPIDER | {"PB": 0.125, "FB1": FB1}, PLAIN),
        (PLAIN | {"EPS1DOT": 1e-11, "GAMMA": 0}, PLAIN | {"EPS1DOT": 10}),
        ({"GLEP_3": "55100 1", "GLPH_3": "0.1 1 0.01", "GLF0_3": "2e-6 2"}, GLITCH),
        ({"TZRSITE": "coe", "DM": 50, "TZRFRQ": None, "TZRFREQ": 600}, None),
    ],
)
def test_a_model_gives_the_same_phases_however_it_is_written(tmp_path, written, usual):
    usual = {"TZRSITE": "coe", "DM": 50, "TZRFRQ": 600} if usual is None else usual
    (found, said), (expected, usually) = turns(tmp_path, written), turns(tmp_path, usual)
    assert apart(found, expected) < 1e-5 and said == usually


def test_a_phase_offset_is_subtracted(tmp_path):
    assert apart(turns(tmp_path, {"PHOFF": "0.25 1"})[0], turns(tmp_path, {})[0] - 0.25) < 1e-9


def test_a_negative_shapiro_amplitude_gives_the_opposite_delay(tmp_path):
    orbit = {"BINARY": "DDH", "PB": 1.1, "A1": 2, "T0": 55000, "ECC": 0.1, "OM": 9, "STIG": 0.5}
    below, none, above = (turns(tmp_path, orbit | {"H3": h3})[0] for h3 in (-1e-6, 0, 1e-6))
    assert apart(below - none, none - above) < 1e-6 < apart(below, none) / 100


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        (SPIDER | {"FB0": FB0, "FB1": FB1, "PBDOT": 3e-10}, "PBDOT in crab.par was left out"),
        (PLAIN | {"OMDOT": 3}, "OMDOT in crab.par"),
        (PLAIN | {"M2": 0.3}, "M2 in crab.par"),
        ({"P0": 0.03}, "P0 in crab.par was left out"),
        ({"TZRFRQ": 1400, "FD1JUMP": "FREQ 1000 2000 1e-4"}, "FD1JUMP in crab.par holds for"),
    ],
)
def test_a_term_without_effect_is_named(tmp_path, terms, named):
    assert named in turns(tmp_path, terms)[1]


@pytest.mark.parametrize(
    ("terms", "seconds"),
    [
        ({"DM": 56.7, "TZRFRQ": 1400}, 56.7 / 2.41e-4 / 1400**2),
        ({"JUMP": "MJD 54999 55000.000001 0.001"}, -0.001),
        ({"JUMP": "FREQ 1000 2000 0.001 1", "TZRFRQ": 1400}, -0.001),
        ({"JUMP": "TEL 1 0.001", "TZRSITE": "gbt"}, -0.001),
    ],
)
def test_the_reference_arrival_is_read_as_in_pint_or_as_in_tempo2(tmp_path, terms, seconds):
    plain = turns(tmp_path, {"TZRSITE": terms.get("TZRSITE", "@")})[0]
    found, said = turns(tmp_path, terms)
    shift = (seconds * float(F0) + 0.5) % 1 - 0.5
    assert apart(found, plain + shift) < 1e-5
    assert f"tempo2 all phases would move by {-shift:+.2g} turns" in said
    assert apart(turns(tmp_path, terms, reference_arrival="tempo2")[0], plain) < 1e-6


def test_a_long_refusal_ends_with_a_whole_word(tmp_path, monkeypatch):
    from pint.models.model_builder import ModelBuilder

    def fail(*args):
        raise ValueError("abcdefgh " * 99)

    monkeypatch.setattr(ModelBuilder, "choose_binary_model", fail)
    with pytest.raises(InputError, match=r"abcdefgh …\. Correct it"):
        turns(tmp_path, PLAIN)
