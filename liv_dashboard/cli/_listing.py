"""The list of commands, read from their source: to import them all takes ten times as long."""

import argparse
import ast
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from liv_dashboard import studies
from liv_dashboard.version import __version__

PROGRAM = "liv-dashboard"


def own_commands() -> dict[str, Path]:
    """The commands that are not studies, with their files."""
    return {path.stem: path for path in Path(__file__).parent.glob("[!_]*.py")}


def summaries() -> dict[str, str]:
    """Each command's name, and the first line of its help."""
    own = {name: ast.get_docstring(_tree(path)) or "" for name, path in own_commands().items()}
    try:
        declared = dict(_declarations())
    except (LookupError, ValueError):  # a name or an intro that is not written out
        declared = {study.name: study.intro for study in studies.all_studies()}
    return {name: text.partition("\n")[0] for name, text in sorted((own | declared).items())}


def answer(argv: Sequence[str]) -> NoReturn:
    """Print the help, the version or an error, for arguments that start with no command."""
    about = "Limits on Lorentz invariance violation from pulsars. Start with “serve”."
    parser = argparse.ArgumentParser(PROGRAM, description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in summaries().items():
        commands.add_parser(name, help=summary.replace("%", "%%"))
    if not argv:
        parser.exit(2, parser.format_help())
    parser.parse_args(argv)
    parser.error("the command must come first")


def _declarations() -> Iterator[tuple[str, str]]:
    """The name and the intro in each `STUDY = Study(...)`."""
    for path in (path for folder in studies.__path__ for path in Path(folder).rglob("*.py")):
        if not re.search(rb"^STUDY\b", path.read_bytes(), re.MULTILINE):
            continue
        for statement in _tree(path).body:
            match statement:
                case ast.Assign([ast.Name("STUDY")], ast.Call(_, positional, keywords)):
                    named = {keyword.arg: keyword.value for keyword in keywords}
                    name = named.get("name") or positional[0]
                    intro = named.get("intro") or positional[4]
                    yield ast.literal_eval(name), ast.literal_eval(intro)


def _tree(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes())
