"""A scenario as a TOML file, a link, a command and Python lines."""

import os
import shlex
import tomllib
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlencode

import tomli_w

from liv_dashboard.errors import InputError
from liv_dashboard.scenario import SETTINGS, Scenario, setting
from liv_dashboard.settings import Pair, Switch

SCENARIO_FORMAT = 1
LINK_FORMAT = 1
MAX_SCENARIO_BYTES = 1_000_000


def flag(name: str) -> str:
    """The command-line flag of a setting."""
    return "--" + name.replace("_", "-")


def to_toml(scenario: Scenario) -> str:
    """A scenario file with the settings that were given."""
    return tomli_w.dumps(
        {"format": SCENARIO_FORMAT, "dataset": scenario.dataset, **scenario.given()}
    )


def from_toml(content: bytes, name: str = "The scenario file") -> Scenario:
    """The scenario in a file's content."""
    if len(content) > MAX_SCENARIO_BYTES:
        raise InputError(f"{name} is over 1 MB, which is too large for a scenario file.")
    try:
        values = tomllib.loads(_decode(content).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    if not values:
        raise InputError(f"{name} is empty. Save the scenario again.")
    _check_format(values.pop("format", SCENARIO_FORMAT), SCENARIO_FORMAT, name)
    try:
        return Scenario(**{_name(key): value for key, value in values.items()})
    except InputError as error:
        raise InputError(f"{name}: {error}", error.setting) from None


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """A scenario file. The paths in it count from its own folder."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            scenario = from_toml(file.read(MAX_SCENARIO_BYTES + 1), path.name)
    except OSError as error:
        raise InputError(f"The scenario file {path} cannot be read: {error.strerror}.") from None
    if not isinstance(scenario.dataset, str):
        scenario.dataset = [path.parent / part for part in scenario.dataset]
    return scenario


def to_query(scenario: Scenario) -> str:
    """The query of a link. A link never names files."""
    given = scenario.given()
    if not isinstance(scenario.dataset, str):
        given["dataset"] = "files"
    return urlencode({"v": LINK_FORMAT, **{k: SETTINGS[k].text(v) for k, v in given.items()}})


def from_query(pairs: Iterable[tuple[str, str]]) -> tuple[Scenario, list[str]]:
    """The scenario in a link's keys and values, and a sentence for each that was not applied."""
    scenario, problems = Scenario(), []
    for key, text in pairs:
        try:
            if key == "v":
                _check_format(text, LINK_FORMAT, "This link")
                continue
            value = setting(_name(key)).parse(text)
            if _name(key) == "dataset" and not isinstance(value, str):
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
    words = ["liv-dashboard", "fit"]
    for name, value in scenario.given().items():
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


def _name(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _decode(content: bytes) -> str:
    """Text as editors save it: UTF-8 or UTF-16 with any byte-order mark, or Windows' own."""
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _check_format(found: object, known: int, name: str) -> None:
    if str(found) not in map(str, range(1, known + 1)):
        raise InputError(
            f"{name} has format {str(found)[:20]}, and this release knows format {known}. "
            "Upgrade liv-dashboard."
        )
