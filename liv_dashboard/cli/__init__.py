"""The command line. Each module here without a leading underscore is one command.

A command's docstring is its help. It defines `run(scenario, args)`, which returns the `Findings`
to print or None, and may define `add_arguments(parser)`.
"""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence

from liv_dashboard.cli import _flags, _output
from liv_dashboard.errors import InputError
from liv_dashboard.version import __version__

COMMANDS = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    parser = _parser(argv)
    args, unknown = parser.parse_known_args(argv)
    if unknown:
        hint = "" if unknown[0].startswith("-") else ". Files and folders follow --dataset."
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    try:
        with _output.progress_bars():
            findings = args.run(_flags.scenario(args), args)
        if findings is not None:
            _output.show(findings, args.json)
    except InputError as error:
        _output.say(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        _output.say("Stopped.")
        return 130
    return 0


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = _flags.Parser(
        prog="liv-dashboard", description="Limits on Lorentz invariance violation from pulsars."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    # Only the command that runs is imported, since some bring large libraries.
    asked = [name for name in COMMANDS if argv and argv[0] == name.replace("_", "-")]
    for name in asked or COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(
            name.replace("_", "-"), help=text.splitlines()[0].replace("%", "%%"), description=text
        )
        command.set_defaults(run=module.run)
        if hasattr(module, "add_arguments"):
            module.add_arguments(command)
        _flags.add_settings(command)
    return parser
