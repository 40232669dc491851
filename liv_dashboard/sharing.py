"""A scenario as a TOML file, a link, a command and Python lines, and saved results read back."""

import codecs
import json
import os
import shlex
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import tomli_w

from liv_dashboard.analysis.blinding import HIDDEN
from liv_dashboard.analysis.findings import RESULT_FORMAT
from liv_dashboard.analysis.scenario import (
    SETTINGS,
    TIMING_FILES,
    Scenario,
    moved_timing,
    setting,
    timing_paths,
)
from liv_dashboard.analysis.settings import Choice, Pair, Switch
from liv_dashboard.data.readers.input_files import UPLOAD_PREFIX
from liv_dashboard.errors import InputError

SCENARIO_FORMAT = 1
LINK_FORMAT = 1
MAX_SCENARIO_BYTES = 1_000_000
_MAX_RESULT_BYTES = 50_000_000
_PRIVATE_LEVELS = 3
"""So many parts of a path, as in /home/me, can name its owner."""


def flag(name: str) -> str:
    """The command-line flag of a setting."""
    return "--" + name.replace("_", "-")


def to_toml(scenario: Scenario) -> str:
    """A scenario file with the settings that were given."""
    return tomli_w.dumps(
        {"format": SCENARIO_FORMAT, "dataset": scenario.dataset, **scenario.given()}
    )


def from_toml(content: bytes, name: str = "The scenario file") -> Scenario:
    """The scenario in a scenario file, or in a result's JSON.

    Args:
        content: The file's bytes, in any Unicode encoding or in Windows' own.
        name: What error messages call the file.
    """
    if len(content) > MAX_SCENARIO_BYTES:
        raise InputError(f"{name} is over 1 MB, which is too large for a scenario file.")
    text = _decode(content)
    values = _settings_of_result(text, name) if text.lstrip()[:1] == "{" else _toml(text, name)
    try:
        for key in values:
            setting(key)
        return Scenario(**values)
    except InputError as error:
        raise InputError(f"{name}: {error}", error.setting) from None


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """The scenario in a scenario file, or in a result's JSON.

    Args:
        path: The file. The paths in it count from its own folder.
    """
    path = Path(path)
    scenario = from_toml(_read(path, "scenario", MAX_SCENARIO_BYTES), path.name)
    scenario = scenario.but(**moved_timing(scenario.timing_files(), path.parent.joinpath))
    if not isinstance(scenario.dataset, str):
        # Joined as text: a Path would turn the file ./magic-crab into the built-in data set.
        folder = os.fspath(path.parent)
        scenario.dataset = [os.path.join(folder, part) for part in scenario.dataset]  # noqa: PTH118
    return scenario


def read_result(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The result at `path`, as `--json` printed or `export` wrote it, if its format is known."""
    path = Path(path)
    content = _read(path, "result", _MAX_RESULT_BYTES)
    if len(content) > _MAX_RESULT_BYTES:
        raise InputError(f"{path.name} is over 50 MB, which is too large for a result.")
    return _result(_decode(content), path.name)


def read_values(path: Path, kind: str, version: int) -> dict[str, Any]:
    """What a result's JSON holds, or a TOML file of this `kind` up to its format's `version`."""
    content = _read(path, kind, MAX_SCENARIO_BYTES)
    if len(content) > MAX_SCENARIO_BYTES:
        raise InputError(f"{path.name} is over 1 MB, which is too large for a {kind} file.")
    text = _decode(content)
    return _result(text, path.name) if text.lstrip()[:1] == "{" else _toml(text, path.name, version)


def without_folders(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with their paths counted from the folder that holds them all, for others."""
    data = settings.get("dataset")
    paths = data if isinstance(data, tuple | list) else ()
    every = [*timing_paths(settings), *paths]
    short = dict(zip(every, _shortened(every), strict=True)).__getitem__
    shown = {**settings, **moved_timing(settings, short)}
    return {**shown, "dataset": type(paths)(map(short, paths))} if paths else shown


def setting_text(name: str, value: Any) -> str:
    """A setting's value for a table, with its unit."""
    kind = SETTINGS[name]
    if isinstance(kind, Choice) and value in kind.options:
        return kind.options[value]
    text = kind.text(without_folders({name: value})[name])
    return text if value is None or isinstance(value, str) else f"{text} {kind.unit}".strip()


def to_query(scenario: Scenario) -> str:
    """The query of a link. A link never names files."""
    given = {k: v for k, v in scenario.given().items() if k not in TIMING_FILES}
    if scenario.paths():
        given["dataset"] = "files"
    return urlencode({"v": LINK_FORMAT, **{k: SETTINGS[k].text(v) for k, v in given.items()}})


def from_query(pairs: Iterable[tuple[str, str]]) -> tuple[Scenario, list[str]]:
    """The scenario in a link, and a sentence for each setting that was not applied.

    Args:
        pairs: The keys and values, as `urllib.parse.parse_qsl` gives them.
    """
    scenario, problems = Scenario(), []
    for key, text in pairs:
        try:
            if key == "v":
                _check_format(text, LINK_FORMAT, "This link")
                continue
            value = setting(_name(key)).parse(HIDDEN if _name(key) == "blind" and text else text)
            if _name(key) in TIMING_FILES or (_name(key) == "dataset" and isinstance(value, tuple)):
                raise InputError(
                    "A link cannot open files, only the data sets "
                    f"{' and '.join(SETTINGS['dataset'].words)}. Add files under “Your data”."
                )
            setattr(scenario, _name(key), value)
        except InputError as error:
            problems.append(str(error))
    return scenario, problems


def to_command(scenario: Scenario) -> str:
    """The `fit` command for a scenario."""
    return f"liv-dashboard fit {to_flags(scenario.given())}".rstrip()


def to_flags(settings: Mapping[str, Any]) -> str:
    """Settings as they are typed in a shell."""
    words = []
    for name, value in settings.items():
        kind = SETTINGS[name]
        if isinstance(kind, Switch):
            words.append(flag(name if value else f"no_{name}"))
        elif isinstance(value, tuple):
            paths = (f"./{path}" if str(path).startswith("-") else path for path in value)
            words += [flag(name), *(map(kind.text, value) if isinstance(kind, Pair) else paths)]
        elif isinstance(value, str) and value.startswith("-"):
            words.append(f"{flag(name)}={value}")
        else:
            words += [flag(name), kind.text(value)]
    return shlex.join(words)


def to_python(scenario: Scenario) -> str:
    """The Python lines for a scenario."""
    return (
        "from liv_dashboard import Scenario, analyse\n\n"
        f"result = analyse({scenario!r})\n"
        "print(result.linear.subluminal_gev)\n"
    )


def _shortened(paths: Sequence[str]) -> list[str]:
    parts = [Path(path).parts for path in paths]
    levels = zip(*(part[:-1] for part in parts), strict=False)
    common = [level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels)]
    uploads = (at + 1 for at, name in enumerate(common) if name.startswith(UPLOAD_PREFIX))
    start = next(uploads, len(common))  # a dropped folder keeps its name
    if start < _PRIVATE_LEVELS and any(Path(path).is_absolute() for path in paths):
        start = -1  # no more than tells them apart
        while len({part[start:] for part in parts}) < len(set(parts)):
            start -= 1
    names = (Path(*part[start:]).as_posix() for part in parts)
    # A folder that is called magic-crab must not turn into the built-in data set.
    return [f"./{name}" if name.lower() in SETTINGS["dataset"].words else name for name in names]


def _name(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _read(path: Path, kind: str, most: int) -> bytes:
    """The content, and one byte more than `most` if the file is too large."""
    try:
        with path.open("rb") as file:
            return file.read(most + 1)
    except OSError as error:
        raise InputError(f"The {kind} file {path} cannot be read: {error.strerror}.") from None


def _decode(content: bytes) -> str:
    """Text as editors save it: in any Unicode encoding, or in Windows' own."""
    encoding = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _toml(text: str, name: str, version: int = SCENARIO_FORMAT) -> dict[str, Any]:
    try:
        found = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Write one setting a line, as in e_min = 400.5 or "
            'shape = "gaussian", and a path with backslashes in single quotes.'
        ) from None
    if not found:
        raise InputError(f"{name} is empty. Save it again.")
    values: dict[str, Any] = {}
    for key, value in found.items():
        if _name(key) in values:
            raise InputError(f"{name} gives {_name(key)[:40]} twice. Remove one.")
        values[_name(key)] = value
    _check_format(values.pop("format", version), version, name)
    return values


def _result(text: str, name: str) -> dict[str, Any]:
    try:
        result = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from None
    if isinstance(result, dict) and "format" in result:
        _check_format(result["format"], RESULT_FORMAT, name)
        if isinstance(result.get("scenario"), dict):
            return result
    raise InputError(f"{name} is no result of liv-dashboard: it lacks a format or a scenario.")


def _settings_of_result(text: str, name: str) -> dict[str, Any]:
    result = _result(text, name)
    if "contributions" in result or "pins" in result:
        raise InputError(f"{name} is the result of several scenarios. Give one of their files.")
    return {key: value for key, value in result["scenario"].items() if value is not None}


def _check_format(found: object, known: int, name: str) -> None:
    text = str(found)[:20]
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{name} gives “{text}” as its format. Set it to {known}.")
    if int(text) > known:
        raise InputError(
            f"{name} has format {text}, and this release knows format {known}. "
            "Upgrade liv-dashboard."
        )
