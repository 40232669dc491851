import pytest

from liv_dashboard.errors import InputError
from liv_dashboard.ui.options import Options


def test_the_environment_sets_the_limits(monkeypatch):
    monkeypatch.setenv("LIV_MAX_VISITORS", " 7 ")
    monkeypatch.setenv("LIV_MAX_TOYS", "")
    assert (Options().max_visitors, Options().max_toys) == (7, 2000)


@pytest.mark.parametrize("text", ["0", "-1", "many", "1.5"])
def test_a_bad_limit_is_named(monkeypatch, text):
    monkeypatch.setenv("LIV_WORKERS", text)
    with pytest.raises(InputError, match="LIV_WORKERS must be a positive whole number"):
        Options()


@pytest.mark.parametrize(
    ("text", "public"), [("1", True), ("Yes", True), ("False", False), ("", False)]
)
def test_public_mode(monkeypatch, text, public):
    monkeypatch.setenv("LIV_PUBLIC", text)
    assert Options().public is public
