"""What check, plot and convert have in common: the machine's options, and showing findings."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.text import Text

from mach4compat import settings
from mach4compat.cli.tables import show, styled
from mach4compat.errors import UserError
from mach4compat.offline.causes import setting_for
from mach4compat.offline.program import HINT, Finding, Setup, own_machine, table_text
from mach4compat.offline.stock.blank import FORMS
from mach4compat.offline.stock.checking import check_option

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "bold blue"}
_SOURCE_WIDTH = 100


def add_file_options(parser: argparse.ArgumentParser, output: str, about: str) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the program")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar=output, help=about)
    add_machine_options(parser)


def add_machine_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the machine").add_argument
    add("--ini", metavar="MACHINE.ini", help="use copies of its tools, offsets and settings")
    add("--dialect", metavar="NAME", help="default: the machine's, or else mach4-mill")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting, for this once")
    add("--metric", action="store_true", help="without --ini: start in millimetres, not inches")
    add("--axes", default="", metavar="LETTERS", help="without --ini: default XYZA, or XYZC")
    add("--block-delete", choices=("on", "off"), help="the switch for blocks that have a /")
    add("--program", default="", metavar="O1234", help="the one to run, in a file of many")


def _stock(text: str) -> str:
    try:
        check_option(text)
    except UserError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text


def add_stock_option(parser: argparse.ArgumentParser) -> None:
    about = f"{FORMS}, in work coordinates; default: what the program's head says, unless 'none'"
    parser.add_argument("--stock", type=_stock, default="", metavar="'SHAPE SIZES'", help=about)
    about = "without --ini: a LinuxCNC tool table, for the tools' sizes"
    parser.add_argument("--tool-table", type=Path, metavar="FILE", help=about)


def read_setup(args: argparse.Namespace) -> Setup:
    setup = Setup(
        os.path.abspath(args.ini) if args.ini else "",
        settings.parse_assignments(args.set, args.dialect),
        args.metric,
        args.axes,
        None if args.block_delete is None else args.block_delete == "on",
        args.program,
        getattr(args, "stock", ""),
        getattr(args, "tool_table", None),
    )
    if args.ini and (args.metric or args.axes):
        raise UserError("--metric and --axes are for the built-in machine; the INI gives its own")
    if args.ini and setup.tool_table:
        raise UserError("--tool-table is for the built-in machine; the INI names its own")
    # A fault of the machine's is not to be blamed on each program.
    if args.ini:
        own_machine(setup)
    elif setup.tool_table:
        table_text(setup.tool_table)
    return setup


@contextmanager
def progress(doing: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, to be told how many are done, and of how many."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def show_findings(findings: Iterable[Finding], on_stderr: bool = False) -> None:
    for finding in findings:
        show(Text("\n").join(_lines(finding)), on_stderr)


def severity(finding: Finding) -> str:
    return finding.kind if finding.kind in _STYLES else "warning"


def cause_and_remedy(finding: Finding) -> tuple[str, str]:
    cause, _, remedy = finding.text.partition("; ")
    return cause, remedy[:1].lower() + remedy[1:] if remedy.startswith(HINT) else remedy


def _lines(finding: Finding) -> Iterator[Text]:
    file, line, column, kind, _, source = finding
    level, (cause, remedy) = severity(finding), cause_and_remedy(finding)
    yield Text.assemble(
        styled(f"{file}:{line}:{column}: " if line else f"{file}: ", "bold"),
        styled(f"{level}: ", _STYLES[level]),
        styled(cause),
        styled(f" [{kind}]" if level == "warning" else "", "dim"),
    )
    if source and level != "note":
        cut = max(column - _SOURCE_WIDTH + 20, 0)
        yield styled(f"{line:>6} | ", "dim") + styled(source[cut : cut + _SOURCE_WIDTH])
        yield styled(f"{'':6} | ", "dim") + styled(f"{'^':>{column - cut}}", _STYLES[level])
    if remedy:
        yield styled(f"{'':6} = ", "dim") + styled(remedy, "cyan")
    if finding.is_error and "--" not in remedy and (option := setting_for(cause, remedy)):
        yield styled(f"{'':6} = ", "dim") + styled(f"try {option}", "cyan")


def renaming(file: Path) -> str:
    return f"name it {file.name}.nc, since LinuxCNC chooses the filter by the extension"


def counted(count: int, thing: str) -> str:
    return f"{count or 'no'} {thing}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


@contextmanager
def replacing(output: Path, inputs: Iterable[Path]) -> Iterator[BinaryIO]:
    """The output appears whole or not at all, and never in place of a program that was read."""
    if output.exists() and any(output.samefile(each) for each in inputs):
        raise UserError(f"{output} is the program itself; choose another name for the output")
    if output.exists() and not output.is_file():
        with output.open("wb") as file:  # such as /dev/stdout
            yield file
        return
    target = output.resolve()
    fresh = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with fresh.open("wb") as file:
            yield file
        os.replace(fresh, target)
    except OSError as error:
        raise UserError(f"cannot write {output}: {error.strerror}") from None
    finally:
        fresh.unlink(missing_ok=True)
