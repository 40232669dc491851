"""Writing a result to the file that --out names."""

import argparse
import os
import shutil
import tempfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from liv_dashboard.analysis import analyse
from liv_dashboard.cli._output import say
from liv_dashboard.errors import InputError
from liv_dashboard.export.formats import FORMATS
from liv_dashboard.export.provenance import Totals
from liv_dashboard.result import Result
from liv_dashboard.scenario import Scenario


def add_systematics(parser: argparse.ArgumentParser) -> None:
    """Add the flag that `save` reads besides --out."""
    parser.add_argument(
        "--systematics", action="store_true", help="add the limits with the default budget"
    )


def save(scenario: Scenario, args: argparse.Namespace, kinds: Collection[str]) -> Result:
    """Analyse and export. An existing file is replaced only by a complete new one."""
    kind = Path(args.out).suffix.lower().removeprefix(".")
    if kind not in kinds:
        endings = ", ".join(f".{kind}" for kind in kinds)
        raise InputError(f"--out must name a file that ends in {endings}, not “{args.out}”.")
    inputs = [] if isinstance(scenario.dataset, str) else list(scenario.dataset)
    try:
        target = Path(os.path.realpath(os.path.expanduser(args.out)))  # noqa: PTH111
        _check(target, args.out, [*inputs, *filter(None, [args.scenario])])
        with tempfile.TemporaryFile(dir=target.parent):
            pass
    except OSError as error:
        raise _unwritable(args.out, error) from None
    result, totals = _with_budget(scenario) if args.systematics else (analyse(scenario), None)
    content = FORMATS[kind](result, totals)
    try:
        _replace(target, content)
    except OSError as error:
        raise _unwritable(args.out, error) from None
    say(f"Wrote {args.out}.")
    return result


def _with_budget(scenario: Scenario) -> tuple[Result, Totals]:
    from liv_dashboard.studies.systematics import systematics

    result, budget = analyse(scenario), systematics(scenario)
    warnings = tuple(dict.fromkeys([*result.warnings, *budget.warnings]))
    return replace(result, warnings=warnings), budget.totals


def _check(target: Path, name: str, inputs: list[str]) -> None:
    if not target.parent.is_dir():
        raise InputError(f"The folder of {name} does not exist. Create it, or change --out.")
    if not target.exists():
        return
    if not target.is_file() or not os.access(target, os.W_OK):
        raise InputError(f"{name} is a folder or cannot be written. Change --out.")
    for path in (Path(path) for path in inputs if Path(path).exists()):
        if target.samefile(path) or path.resolve() in target.parents:
            raise InputError(f"{name} is among the inputs, and would be lost. Change --out.")


def _replace(target: Path, content: bytes) -> None:
    with tempfile.TemporaryDirectory(prefix=".export-", dir=target.parent) as folder:
        draft = Path(folder, target.name)
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def _unwritable(name: str, error: OSError) -> InputError:
    return InputError(f"{name} cannot be written: {error.strerror}. Change --out.")
