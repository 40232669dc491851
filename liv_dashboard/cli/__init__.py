"""The command line. Each module here without a leading underscore is one command.

A command's docstring is its help. It defines `run(scenario, args)`, which returns the `Findings`
to print or None, and may define `add_arguments(parser)`. A study also names its `CHARTS`, which
gives it --save, and may define `inputs(args)` for files that it reads beside its scenario's.
"""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from types import ModuleType

from liv_dashboard.cli import _flags, _output, _saving
from liv_dashboard.errors import InputError
from liv_dashboard.export.formats import STUDY_FORMATS, study_file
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
        _run(args.command, args)
    except InputError as error:
        _output.say(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        _output.say("Stopped.")
        return 130
    return 0


def _run(command: ModuleType, args: argparse.Namespace) -> None:
    scenario, targets = _flags.scenario(args), []
    if names := getattr(args, "save", None):
        own = command.inputs(args) if hasattr(command, "inputs") else []
        inputs = _saving.inputs_of(scenario, args.scenario, getattr(args, "out", None), *own)
        targets = [_saving.Target("--save", name, STUDY_FORMATS, inputs) for name in names]
    with _output.progress_bars():
        findings = command.run(scenario, args)
    if findings is not None:
        _output.show(findings, args.json)
    for target in targets:
        target.write(study_file(target.kind, findings, command.CHARTS(findings)))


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
        command.set_defaults(command=module)
        if hasattr(module, "add_arguments"):
            module.add_arguments(command)
        if hasattr(module, "CHARTS"):
            _saving.add_save(command)
        _flags.add_settings(command)
    return parser
