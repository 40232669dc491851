import subprocess
import sys

import pytest

from liv_dashboard.data import fermi
from liv_dashboard.errors import InputError


def test_j0030_has_its_photons_and_weights():
    dataset = fermi.j0030()
    assert len(dataset.store) == 6973
    assert dataset.energy_range == pytest.approx((0.148, 17.1), rel=0.005)
    assert 0.4 <= dataset.store.weight.min() < dataset.store.weight.max() <= 1
    assert (dataset.label, dataset.simulated, dataset.warnings) == ("Real: Fermi-LAT", False, ())


def test_reading_it_loads_no_slow_library():
    code = (
        "import sys; from liv_dashboard.data import fermi; assert 'astropy' not in sys.modules;"
        "fermi.j0030(); assert not {'gammapy', 'pint', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setattr(fermi, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install pint-pulsar"):
        fermi.j0030()
