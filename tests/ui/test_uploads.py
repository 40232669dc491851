from pathlib import Path

import pytest

from liv_dashboard.errors import InputError
from liv_dashboard.ui import uploads as module
from liv_dashboard.ui.uploads import Uploads


@pytest.fixture
def uploads():
    made = Uploads()
    yield made
    made.clear()


def test_a_file_counts_once_it_is_whole(uploads):
    uploads.receive("a.csv", 1, 2, b"one ")
    assert uploads.arriving and not uploads.paths and uploads.sizes == {"a.csv": None}
    uploads.receive("a.csv", 2, 2, b"two")
    (path,) = map(Path, uploads.paths)
    assert path.read_bytes() == b"one two" and not uploads.arriving
    assert uploads.sizes == {"a.csv": 7}
    uploads.receive("a.csv", 1, 1, b"new")
    assert path.read_bytes() == b"new"
    uploads.clear()
    assert not path.parent.exists()


def test_the_limit_is_on_all_files_together(uploads, monkeypatch):
    monkeypatch.setenv("LIV_MAX_UPLOAD_MB", "0.001")
    uploads.receive("a", 1, 1, bytes(600))
    uploads.receive("b", 1, 3, bytes(300))
    with pytest.raises(InputError, match=r"With b .* 0\.001 MB"):
        uploads.receive("b", 2, 3, bytes(300))
    uploads.receive("b", 3, 3, bytes(300))
    (path,) = map(Path, uploads.paths)
    assert list(path.parent.iterdir()) == [path]


def test_the_number_of_files_is_limited(uploads, monkeypatch):
    monkeypatch.setattr(module, "MAX_FILES", 1)
    uploads.receive("a", 1, 1, b"")
    with pytest.raises(InputError, match="limit of 1 files"):
        uploads.receive("b", 1, 1, b"")


def test_a_file_with_a_gap_is_refused(uploads):
    uploads.receive("a", 1, 3, b"x")
    with pytest.raises(InputError, match="lost on the way"):
        uploads.receive("a", 3, 3, b"x")
    assert "a" not in uploads


def test_no_name_leaves_the_folder_or_replaces_another_file(uploads):
    names = ["a/b", "a_b", "a\\b", "../up", "..", "", "nul\0", "é" * 400]
    for name in names:
        uploads.receive(name, 1, 1, name.encode())
    paths = [Path(path).resolve() for path in uploads.paths]
    assert len({path.parent for path in paths}) == 1
    assert sorted(path.read_bytes().decode() for path in paths) == sorted(names)
