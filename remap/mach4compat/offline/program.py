"""A program, loaded for a machine and ready to be run on copies of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from mach4compat import dialects, sim
from mach4compat import settings as settings_file
from mach4compat.errors import ProgramError
from mach4compat.filtered_file import FilteredFile
from mach4compat.loader.file_settings import for_any_machine, program_name, read_head, settings_of
from mach4compat.loader.filtering import with_hint, write_filtered
from mach4compat.loader.job import Job
from mach4compat.machine import Machine
from mach4compat.offline.machine_copy import MachineCopy, open_machine
from mach4compat.offline.trace import ERROR, Event, Orders, Remark, Step
from mach4compat.reader.decoding import decode, read_whole
from mach4compat.settings import Settings
from mach4compat.store.tool_table import bad_rows

HINT = "This reads as a "  # how the filter starts to name another dialect

_EVENTS_BETWEEN_SIGNS = 1000  # of progress
_MOST_LINES_OF_A_FRAGMENT = 30
_MOST_BAD_ROWS = 20
_BUILT_IN_AXES = {"mill": "XYZA", "lathe": "XYZC"}
_ARGUMENT = re.compile(r"#(?:1?[1-9]|2[0-6])(?![0-9])")
_ENDING = re.compile(r"M\s*0*(2|30|99)(?![0-9])")
_WORD = re.compile(r"\b([A-Z])([0-9]+(?:\.[0-9])?)\b")
_GIVES_UP = re.compile(r"script gives up|has stopped the program|alarm -?[0-9]+:|m6.mcs ended with")
_LETTER = re.compile(r"the ([A-Z]) word|no ([A-Z]) axis|^([A-Z])-?[0-9]+ has no|two ([A-Z]) words")


class Setup(NamedTuple):
    """The machine that the user has asked for. Without an INI, it is a built-in one."""

    ini: str = ""
    overrides: Mapping[str, Any] = {}
    metric: bool = False
    axes: str = ""
    block_delete: bool | None = None
    program: str = ""  # the one to run, in a file of many
    stock: str = ""  # as --stock gives it
    tool_table: Path | None = None  # for the built-in machine


class Finding(NamedTuple):
    file: str
    line: int  # 0 for the file as a whole
    column: int
    kind: str
    text: str  # the cause, and after a semicolon the remedy
    source: str = ""

    @property
    def is_error(self) -> bool:
        return self.kind == ERROR

    @property
    def gives_up(self) -> bool:
        """Whether a script has stopped itself, which it may not do with other words or inputs."""
        return bool(_GIVES_UP.search(self.text))


class Program:
    def __init__(self, path: Path, setup: Setup, folder: Path) -> None:
        self.path, self.setup, self._folder = path, setup, folder
        self.machine, own = _machine(path, setup, folder / "machine")
        self._settings, named = read_head(path, own)
        self._name = program_name(setup.program) if setup.program else named
        self.settings = dialects.for_machine(self._settings, self.machine)
        self.dialect = dialects.load(self.settings)
        self._job = Job(path, self.machine, self.dialect, self.settings, self._name)
        self.files = [source.path for source in self._job.sources]
        self._filtered_path = folder / "filtered.ngc"
        with self._filtered_path.open("wb") as file:
            write_filtered(self._job, self.machine, self.settings, file)
        self.filtered = FilteredFile(self._filtered_path.open("rb"))
        self._runs = ExitStack()
        self.on_progress: Callable[[int, int], None] = lambda line, lines: None

    def run(self, stray: int = 0) -> Iterator[Event]:
        setup = self.setup
        orders = Orders(str(self.machine.ini.path), not setup.ini, setup.block_delete, stray)
        run = MachineCopy(self._folder / f"run{stray}", orders).run(self._filtered_path)
        self._runs.callback(run.close)
        for count, event in enumerate(run):
            if not count % _EVENTS_BETWEEN_SIGNS and isinstance(event, Step):
                self._show_progress(event.line)
            yield event

    def passed(self, line: int) -> Iterator[tuple[str, int]]:
        """As `FilteredFile.passed`."""
        for text, following in self.filtered.passed(line):
            self._show_progress(following)
            if text:
                yield text, following

    def _show_progress(self, line: int) -> None:
        if line < self._job.main.end:
            self.on_progress(line, self._job.main.end)

    def close(self) -> None:
        self._runs.close()
        self.filtered.close()

    def ending(self) -> list[Remark]:
        """Of a file that stops short. A few lines with no % around them may be meant so."""
        main, text = self._job.main, self.filtered.text
        lines = range(main.first, main.end)
        last = next((line for line in reversed(lines) if text(line).strip()), 0)
        if not last:
            return [Remark(0, "reading", "the file is empty; see that it was copied whole")]
        if main.ends or main.rewinds or "%" in _uncommented(text(last)):
            return []
        first = next(line for line in range(1, main.end) if text(line).strip())
        if "%" in _uncommented(text(first)) and self._job.ends_its_file:
            cause = "the file is cut off here, before its M30 and its closing %; copy it again"
            return [Remark(last, "cut-off", cause)]
        cause = "the program ends here with no M30 or M2; see that the file is not cut off"
        return [Remark(last, "reading", cause)] * (len(lines) > _MOST_LINES_OF_A_FRAGMENT)

    def table_faults(self) -> list[Finding]:
        machine, file = self.machine, self.setup.tool_table or self.machine.tool_file
        return [
            Finding(str(file), row.line, 1, "table", f"{row.text(machine)}; mend it")
            for row in islice(bad_rows(machine), _MOST_BAD_ROWS)
        ]

    def load_faults(self) -> list[Remark]:
        return self._remarks(self._job.faults(), ERROR)

    def load_doubts(self) -> list[Remark]:
        doubts = self._remarks(self._job.doubts(), "unchecked")
        return [
            each._replace(text=f"if the run gets here, it stops: {each.text}") for each in doubts
        ]

    def _remarks(self, faults: list[ProgramError], kind: str) -> list[Remark]:
        firsts = {name: first for first, name in reversed(self._job.outline.files)}
        return [
            Remark(firsts[f.file] + f.line - 1, kind, f.cause, f.column, f.foreign) for f in faults
        ]

    def hinted(self, error: Remark) -> Remark:
        """With the name of a dialect that would read on here, if there is one."""
        place = self._job.outline.place(error.line)
        fault = ProgramError(*place, error.text, error.column, error.foreign)
        hinted = with_hint(fault, self.path, self.machine, self._settings, self._name)
        cause, _, hint = hinted.cause.partition(f". {HINT}")
        if not hint:
            return error
        name = hint.split()[0]
        if not self.setup.ini:
            hint = f"{name} program: check it with {'--set' if '=' in name else '--dialect'} {name}"
        return error._replace(text=f"{cause.partition('; ')[0]}; {HINT}{hint}")

    def repeats(self) -> bool:
        """Whether its only end is an M99."""
        return self._job.main.rewinds and set(self._matches(_ENDING)) == {"99"}

    def is_macro(self) -> bool:
        """Whether it reads arguments, and ends only in M99."""
        return self.repeats() and any(self._matches(_ARGUMENT))

    def _matches(self, pattern: re.Pattern[str]) -> Iterator[str]:
        for line in range(self._job.main.first, self._job.main.end):
            yield from pattern.findall(_uncommented(self.filtered.text(line)))

    def finding(self, remark: Remark) -> Finding:
        if not remark.line:
            return Finding(str(self.path), 0, 0, remark.kind, remark.text)
        name, line = self._job.outline.place(remark.line)
        file = next(path for path in self.files if path.name == name)
        source = self.filtered.text(remark.line)
        column = remark.column or _column(source, remark.text)
        return Finding(str(file), line, column, remark.kind, remark.text, source)


@contextmanager
def opened(path: Path, setup: Setup) -> Iterator[Program]:
    with TemporaryDirectory(prefix="mach4compat-") as folder:
        program = Program(path, setup, Path(folder))
        try:
            yield program
        finally:
            program.close()


def own_machine(setup: Setup) -> tuple[Machine, Settings]:
    machine = open_machine(setup.ini)
    return machine, settings_of(machine, setup.overrides)


def table_text(path: Path) -> str:
    return decode(read_whole(path))


def _machine(path: Path, setup: Setup, folder: Path) -> tuple[Machine, Settings]:
    if setup.ini:
        return own_machine(setup)
    settings = for_any_machine(path, settings_file.defaults() | dict(setup.overrides))
    kind = settings["dialect"].partition("-")[2]
    files = {"tool.tbl": table_text(setup.tool_table) if setup.tool_table else ""}
    built = sim.Machine(kind, setup.metric, setup.axes or _BUILT_IN_AXES[kind], files=files)
    machine = open_machine(built.build(folder))
    return machine, settings


def _uncommented(text: str) -> str:
    return re.sub(r"\([^)\n]*\)?", lambda comment: " " * len(comment[0]), text.upper())


def _column(source: str, text: str) -> int:
    """Where the word stands that the text speaks of; or else where the block starts."""
    code, cause = _uncommented(source), text.partition(";")[0]
    patterns = []
    if letter := _LETTER.search(cause):
        patterns.append(rf"{''.join(letter.groups(''))}(?=\s*[-+.0-9#\[])")
    patterns += [rf"{a}\s*0*{re.escape(n)}(?!\.?[0-9])" for a, n in _WORD.findall(cause)[:1]]
    patterns += re.findall(r"#[0-9]+", cause)[:1]
    for pattern in (*patterns, r"\S"):
        if found := re.search(pattern, code):
            return found.start() + 1
    return 1
