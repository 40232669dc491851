"""A full disk must look like a full disk, and a bug like a bug."""

import gzip
import resource
import zipfile
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from astropy.table import Table

from liv_dashboard import InputError
from liv_dashboard.cli import main
from liv_dashboard.data.readers import event_table
from liv_dashboard.data.readers.reader import read
from liv_dashboard.inference.kernel.compiling import _announce, entry
from tests.data.timing.pulsars import write_par


@contextmanager
def full_disk():
    """No file can grow beyond 1 kB. The system refuses the write, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, before[1]))
    try:
        # A module imported meanwhile would be left with a truncated .pyc file.
        with mock.patch("sys.dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("lists"), np.random.default_rng(0)
    table = Table({"ENERGY": 1 + rng.random(2000), "PHASE": rng.random(2000)})
    table["ENERGY"].unit = "GeV"
    table.write(folder / "a.fits")
    table.write(folder / "a.h5", path="events", serialize_meta=True)
    table.write(folder / "a.parquet")
    table.to_pandas().rename(columns={"ENERGY": "energy (GeV)"}).to_excel(folder / "a.xlsx")
    (folder / "a.fits.gz").write_bytes(gzip.compress((folder / "a.fits").read_bytes()))
    with zipfile.ZipFile(folder / "a.zip", "w") as zipped:
        zipped.write(folder / "a.fits", "a.fits")
    return folder


@pytest.mark.parametrize("name", ["a.fits.gz", "a.zip", "a.xlsx"])
def test_a_full_disk_does_not_make_a_good_file_damaged(files, name, capsys):
    with full_disk():
        status = main(["fit", "--dataset", str(files / name), "--pulsar", "crab"])
    message = capsys.readouterr().err
    assert status == 2 and "disk is full" in message and "damaged" not in message


def test_runs_that_cannot_be_written_name_the_cause(tmp_path, capsys):
    with full_disk():
        status = main(["simulate", "--e-min", "5000", "--out", str(tmp_path)])
    message = capsys.readouterr().err
    assert status == 2 and ("No space left" in message or "File too large" in message)


def test_a_phased_copy_that_cannot_be_written_does_not_blame_its_original(tmp_path, capsys):
    Table({"mjd_tdb": np.linspace(55000, 55000.1, 900)}).write(tmp_path / "times.fits")
    words = ["phase", "--dataset", tmp_path / "times.fits", "--ephemeris", write_par(tmp_path)]
    with full_disk():
        status = main([*map(str, words), "--out", str(tmp_path / "out")])
    message = capsys.readouterr().err
    assert status == 2 and ("No space left" in message or "File too large" in message)
    assert "Nothing can be written" in message and not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("name", ["a.fits", "a.h5", "a.parquet", "a.zip"])
@pytest.mark.parametrize(
    ("raised", "seen", "words"),
    [
        (ZeroDivisionError, ZeroDivisionError, None),
        (ImportError, ImportError, None),
        (TypeError, InputError, "TypeError in tests.test_errors, line .* fault in the program"),
        (MemoryError, InputError, "not enough memory"),
    ],
)
def test_a_failure_of_ours_is_not_blamed_on_the_file(files, name, raised, seen, words, monkeypatch):
    def fail(*arguments):
        raise raised

    monkeypatch.setattr(event_table.ArrayTable, "load", fail)
    with pytest.raises(seen, match=words):
        read([files / name])


@pytest.mark.parametrize(
    ("card", "broken"), [(b"'BINTABLE'", b"'BINTABLE?"), (b"TTYPE1", b"TTYPO1")]
)
def test_damage_that_astropy_passes_over_is_still_damage(files, tmp_path, card, broken):
    (tmp_path / "b.fits").write_bytes((files / "a.fits").read_bytes().replace(card, broken))
    with pytest.raises(InputError, match="damaged FITS"):
        read([tmp_path / "b.fits"])


def doubler():
    def double(x):
        return 2 * x

    return entry(double)


def test_the_compiled_code_runs_though_its_cache_is_full_or_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    with full_disk():
        assert doubler()(2) == 4
    assert not list(tmp_path.rglob("*.nbc"))
    assert doubler()(2) == 4
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert doubler()(2) == 4
    again = doubler()
    assert again(2) == 4 and again.stats.cache_hits  # the damaged files were replaced


def test_only_a_first_use_says_that_it_compiles(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    for said in (1, 0):
        _announce.cache_clear()  # as in a new process
        assert doubler()(2) == 4 and doubler()(2.5) == 5
        assert capsys.readouterr().err.count("Compiling") == said
