import gzip
import tempfile
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

from liv_dashboard.data import readers
from liv_dashboard.errors import InputError

_rng = np.random.default_rng(0)
ENERGY = np.round(100 * _rng.random(60) ** -0.8, 2)
PHASE = np.round(_rng.uniform(0.001, 0.999, 60), 5)


def text(header="energy_gev,phase", row="{e},{p}", energy=ENERGY, phase=PHASE):
    rows = (row.format(e=e, p=p, tev=f"{e / 1000:.5f}") for e, p in zip(energy, phase, strict=True))
    return "\n".join([header, *rows]) + "\n"


def read(content, name="events.csv", **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        if isinstance(content, Table):
            content.write(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            return readers.read([path], readers.ReadOptions(**options))
        except InputError as error:
            assert folder not in str(error)
            raise


def check_clean(dataset):
    assert dataset.store.energy == pytest.approx(ENERGY, rel=1e-6)
    assert dataset.store.phase == pytest.approx(PHASE, abs=1e-6)
    assert dataset.reading.left_out == ()


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    separator=st.sampled_from([",", ";", "\t", " ", "|", " , "]),
    comma=st.booleans(),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Crab, café run 7\n", "# exported 2024\n\n"]),
    names=st.sampled_from([("ENERGY_GEV", "PHASE"), ("E[GeV]", "pulse_phase")]),
    swapped=st.booleans(),
    packed=st.booleans(),
)
def test_however_it_is_saved_a_list_reads_the_same(
    encoding, separator, comma, newline, title, names, swapped, packed
):
    order = slice(None, None, -1 if swapped else 1)
    body = text(separator.join(names[order]), separator.join(["{e}", "{p}"][order]))
    if comma and "," not in separator:
        body = body.replace(".", ",")
    content = (title + body).replace("\n", newline).encode(encoding)
    check_clean(read(gzip.compress(content) if packed else content))


@pytest.mark.parametrize(
    "content",
    [
        text("Energy (TeV),Phase", "{tev},{p}"),
        text("energy,phase\nGeV,"),
        text("# energy_gev phase", "  {e}   {p}"),
        text('"energy_gev","phase","note"', '"{e}","{p}","a, b"'),
        text("log10(E/GeV),phase", energy=np.log10(ENERGY)),
        text("energy_gev,phase (deg)", phase=360 * PHASE),
        text(phase=PHASE + np.arange(-30, 30)),
        f"```csv\n{text()}```\n",
        text().translate({code: code + 0xFEE0 for code in b"0123456789"}),
    ],
    ids=["TeV", "units row", "blanks", "quotes", "log", "degrees", "turns", "fence", "full width"],
)
def test_other_spellings(content):
    check_clean(read(content))


@pytest.mark.parametrize("name", ["a.ecsv", "a.fits", "a.fits.gz"])
def test_units_come_from_headers(name):
    columns = {"ENERGY": (1000 * ENERGY).astype(">f4"), "PULSE_PHASE": PHASE, "WEIGHT": PHASE / 2}
    dataset = read(Table(columns, units={"ENERGY": "MeV"}), name)
    check_clean(dataset)
    assert dataset.store.weight == pytest.approx(PHASE / 2)
    assert dataset.store.energy.dtype.isnative and dataset.reading.energy_unit == "MeV"


@given(
    st.dictionaries(
        st.integers(1, 60),
        st.sampled_from(["nan,0.5", "inf,0.5", ",0.5", "0,0.5", "-3,0.5", "9,#N/A", "9,0.5,7"]),
        min_size=1,
        max_size=8,
    )
)
def test_every_row_left_out_is_counted(bad):
    lines = text().splitlines()
    for place in sorted(bad, reverse=True):
        lines.insert(place, bad[place])
    dataset = read("\n".join(lines))
    assert dataset.store.energy == pytest.approx(ENERGY)
    assert sum(count for _, count in dataset.reading.left_out) == len(bad)
    assert dataset.warnings[0].startswith(f"{len(bad)} row")


@pytest.mark.parametrize(
    ("content", "setting", "answer"),
    [
        (text("energy,phase"), "energy_unit", "GeV"),
        (text("x (GeV),phase"), "energy_column", "1"),
        (text("energy_gev,y"), "phase_column", "Y"),
        (text("energy_gev,phase_a,phase_b", "{e},{p},0.5"), "phase_column", "phase_a"),
        (text("energy_gev,phase,weight", "{e},{p},{e}"), "weight_column", "none"),
        (text() + '"1,5","0,25"\n' * 9, "decimal", "point"),
    ],
    ids=["unit", "energy", "phase", "two phases", "weights", "decimal"],
)
def test_what_is_unclear_names_the_setting_that_settles_it(content, setting, answer):
    with pytest.raises(InputError, match="--" + setting.replace("_", "-")) as caught:
        read(content)
    assert caught.value.setting == setting
    assert read(content, **{setting: answer}).store.phase == pytest.approx(PHASE)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        ("energy_gev,phase\n", "no rows"),
        (b"PK\x03\x04" + bytes(99), "ZIP"),
        (bytes(range(256)) * 9, "neither a text table nor"),
        ("<html><body>Not found</body></html>", "not a table"),
        (gzip.compress(text().encode())[:-40], "truncated"),
        (text(phase=0 * PHASE), "never filled"),
        (text(phase=np.linspace(0, 6.28, 60)), "looks like an angle"),
        (text() + text("energy_tev,phase"), "second header"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_bad_files_get_a_message(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@given(st.integers(1, 6700))
def test_a_fits_file_cut_anywhere_is_refused(length):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.fits")
        Table({"ENERGY": ENERGY, "PHASE": PHASE}, units={"ENERGY": "GeV"}).write(path)
        with pytest.raises(InputError):
            read(path.read_bytes()[:length], "a.fits")


@given(st.lists(st.tuples(st.integers(0, 800), st.binary(max_size=4)), max_size=4))
def test_damage_to_text_gives_valid_photons_or_a_message(edits):
    content = bytearray(text().encode())
    for place, new in edits:
        content[place : place + 1] = new
    try:
        events = read(bytes(content)).store
    except InputError:
        return
    assert ((events.energy > 0) & (events.phase >= 0) & (events.phase < 1)).all()


def test_the_sky_cut_works_across_zero_right_ascension():
    content = "energy_gev,phase,ra,dec\n1,0.1,359.9,0\n2,0.2,0.2,0\n3,0.3,0,0.6\n"
    dataset = read(content, ra=0, dec=0, radius=0.5)
    assert list(dataset.store.energy) == [1, 2]
    assert dataset.reading.left_out == (("outside the sky cut", 1),)


def test_a_folder_joins_its_files_and_counts_no_photon_twice(tmp_path):
    def joined():
        return readers.read([tmp_path], readers.ReadOptions())

    for name, rows in (("a", slice(30)), ("b", slice(30, 60)), ("copy", slice(30))):
        (tmp_path / f"{name}.csv").write_text(text(energy=ENERGY[rows], phase=PHASE[rows]))
    check_clean(dataset := joined())
    assert [file.name for file in dataset.files] == ["a.csv", "b.csv"]
    assert "counted once" in dataset.warnings[0]
    (tmp_path / "overlap.csv").write_text(text())
    with pytest.raises(InputError, match="more than one"):
        joined()


@pytest.mark.parametrize("name", ["a.csv", "a.fits"])
def test_the_limit_on_events(monkeypatch, name):
    table = Table({"energy_gev": ENERGY, "phase": PHASE})
    monkeypatch.setenv("LIV_MAX_EVENTS", "60")
    check_clean(read(table, name))
    monkeypatch.setenv("LIV_MAX_EVENTS", "59")
    with pytest.raises(InputError, match="limit of 59 events"):
        read(table, name)


def test_the_limit_on_size_counts_unpacked_bytes(monkeypatch):
    monkeypatch.setenv("LIV_MAX_UNPACKED_MB", "1")
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(gzip.compress(text().encode() + b"\n" * 2_000_000))


def test_a_limit_must_be_a_number(monkeypatch):
    monkeypatch.setenv("LIV_MAX_UPLOAD_MB", "lots")
    with pytest.raises(InputError, match="LIV_MAX_UPLOAD_MB"):
        readers.limits.max_upload_bytes()


@pytest.mark.parametrize("kind", [str, Path])
def test_one_path_needs_no_list_and_no_options(tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    Path("few").write_text("energy_gev,phase\n400,0.1\n500,0.2\n")
    assert readers.read(kind("few")).reading.rows == 2
