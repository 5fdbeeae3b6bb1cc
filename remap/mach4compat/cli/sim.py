"""mach4compat sim: run a program on a simulated LinuxCNC, without a screen."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mach4compat import settings
from mach4compat.cli.offline import renaming
from mach4compat.errors import UserError
from mach4compat.install.operations import open_machine
from mach4compat.install.plan import EXTENSIONS
from mach4compat.loader.file_settings import for_any_machine, read_head, settings_of
from mach4compat.machine import SETTINGS_NAME
from mach4compat.offline.causes import LACKING_AXIS, axes_option
from mach4compat.offline.program import Setup, opened, table_text
from mach4compat.reader.decoding import decode
from mach4compat.sim import Machine, MachineError, Simulator
from mach4compat.sim.machine import DYNAMICS
from mach4compat.sim.owners_machine import OwnersMachine
from mach4compat.sim.progress import Progress

INPUTS = range(32)
TOOLS = range(1, 1000)

_HEAD_BYTES = 1_000_000
_Y_WORD = re.compile(r"[YV] *[-+.0-9#\[]", re.IGNORECASE)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The program runs in real time, and each pause is resumed at once.\n"
        "The exit status is 0 if it ran to its end, and 1 if it was refused or stopped.\n\n"
        "examples:\n  mach4compat sim bolt.tap --dialect mach4-lathe\n"
        "  mach4compat sim part.tap --ini mill.ini"
    )
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="the program")
    add("--ini", metavar="MACHINE.ini", help="simulate this machine, with copies of its data")
    add("--dialect", metavar="NAME", help="default: the file's, the machine's, or Mach4's")
    add("--machine", choices=("mill", "lathe"), help="default: the one that the dialect is for")
    add("--axes", default="", metavar="LETTERS", help="default: XYZA; or XZC, with Y if it is used")
    add("--metric", action="store_true", help="a machine in millimetres, not inches")
    slow = "shop is 80 mm/s, 400 mm/s² and a heavy spindle (default: quick)"
    add("--dynamics", choices=list(DYNAMICS), help=slow)
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a mach4compat setting")
    add("--tool-table", type=Path, metavar="FILE", help="a LinuxCNC tool table to use")
    add("--input", action="append", default=[], type=int, metavar="N", help="hold this input on")
    add("--timeout", type=float, default=math.inf, metavar="SECONDS", help="give up after this")


def run(args: argparse.Namespace) -> int:
    if not args.file.is_file():
        raise UserError(f"{args.file}: no such file")
    if not set(args.input) <= set(INPUTS):
        raise UserError(f"--input takes a number from 0 to {INPUTS[-1]}")
    if not args.timeout > 0:
        raise UserError("--timeout takes a number of seconds above zero")
    values = settings.parse_assignments(args.set, args.dialect)
    with TemporaryDirectory(prefix="mach4compat-") as folder:
        simulator, machine, dialect = (_owners if args.ini else _built_in)(
            args, values, Path(folder)
        )
        with simulator as sim, _with_options(args):
            for number in args.input:
                sim.set(f"motion.digital-in-{number:02}", True)
            is_listed = args.file.suffix.lower() == ".ngc" or sim.filter_for(args.file.suffix)
            loaded = sim.load(args.file, "" if is_listed else _filtered_extension(sim))
            reader = "a native LinuxCNC program" if loaded == args.file.absolute() else dialect
            what = f"{'metric' if machine.metric else 'inch'} {machine.kind}"
            what = f"copy of {Path(args.ini).name}" if args.ini else what
            print(f"Running {args.file.name} as {reader} on a simulated {what}.", flush=True)
            if not is_listed:
                print(f"To open it in a screen, {renaming(args.file)}.", flush=True)
            if loaded != args.file.absolute() and _repeats(args.file, sim):
                print("It starts again at its M99, until Ctrl-C or --timeout.", flush=True)
            progress = Progress(sim, machine)
            seconds = progress.run(args.timeout)
            place = progress.position(sim.status())
    print(f"{args.file.name} ran to its end in {seconds:.1f} s. The tool is at {place}.")
    return 0


@contextmanager
def _with_options(args: argparse.Namespace) -> Iterator[None]:
    """The built-in machine has no files to edit, so say which option cures a refusal."""
    try:
        yield
    except MachineError as error:
        lacking = LACKING_AXIS.search(str(error))
        option = axes_option(lacking) if lacking else ""
        option = option or "--tool-table FILE" * ("tool table has no" in str(error))
        if args.ini or not option:
            raise
        raise MachineError(f"{error}\ntry {option}") from None


def _filtered_extension(sim: Simulator) -> str:
    """One that has the plugin's filter; an owner's machine may give some to another."""
    listed = [f".{extension}" for extension in EXTENSIONS]
    return next((each for each in listed if "mach4compat" in sim.filter_for(each)), listed[0])


def _repeats(path: Path, sim: Simulator) -> bool:
    try:
        with opened(path, Setup(str(sim.ini))) as program:
            return program.repeats()
    except UserError:  # it is for a filter of the owner's, or for axes that rs274 lacks
        return False


def _built_in(
    args: argparse.Namespace, values: dict[str, Any], folder: Path
) -> tuple[Simulator, Machine, str]:
    usual = settings.defaults() | {"dialect": f"mach4-{args.machine or 'mill'}"} | values
    is_chosen = args.machine or "dialect" in values
    dialect = (read_head(args.file, usual)[0] if is_chosen else for_any_machine(args.file, usual))[
        "dialect"
    ]
    kind = args.machine or dialect.partition("-")[2]
    axes = args.axes or "XYZC" * (kind == "lathe" and _names_y(args.file))
    machine = Machine(kind, metric=args.metric, axes=axes, dynamics=args.dynamics or "quick")
    files = {
        "tool.tbl": _tool_table(machine, args.tool_table),
        SETTINGS_NAME: settings.render(values | {"dialect": dialect}),
    }
    machine = replace(machine, files=files)
    return Simulator(machine, dialect), machine, dialect


def _names_y(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_Y_WORD.search(re.sub(r"\(.*?\)", "", decode(file.read(_HEAD_BYTES)))))


def _owners(
    args: argparse.Namespace, values: dict[str, Any], folder: Path
) -> tuple[Simulator, Machine, str]:
    if args.machine or args.axes or args.metric or args.dynamics or args.tool_table:
        raise UserError("the INI gives the machine, its axes, units, speeds and tools itself")
    original, config = open_machine(args.ini)
    values = settings_of(original, values)
    copy = OwnersMachine(original, config, values)
    simulator = Simulator(copy.build(folder), values["dialect"], sealed=copy.runs_own_python)
    return simulator, copy.machine, read_head(args.file, values)[0]["dialect"]


def _tool_table(machine: Machine, own: Path | None) -> str:
    if own:
        return table_text(own)
    # A program from elsewhere may call any tool, so the rest are there too, with no offsets.
    # A made-up diameter would move its compensated cuts.
    table = re.sub(r" D[.0-9]+", "", machine.tool_table())
    return table + "".join(f"T{n} P{n}\n" for n in TOOLS[len(table.splitlines()) :])
