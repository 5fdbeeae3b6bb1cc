"""The filtered file: how it is written, and how the runtime reads the program back from it.

Each line of the program is the line of the same number here. A plain move stands as it is, for
LinuxCNC to read if hand_over.py lets it. Any other line is a comment. Where it is the first line,
or follows such moves, a call stands before it, and the runtime goes on from there. Subprogram files
follow as comments, then two lines with which the runtime finds the line to start from, and last an
index in JSON, to read any line at once.
"""

from __future__ import annotations

import json
import math
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

from mach4compat import __version__, former_names
from mach4compat.control.table import PER_REVOLUTION, Group
from mach4compat.errors import UserError
from mach4compat.macro.program import Outline
from mach4compat.reader.plain import number_at
from mach4compat.settings import Settings, defaults

HEADER_LINES = 0
MAX_LONG_TEXT = 10_000_000  # of lines that do not fit a comment, and so are kept in memory

CALL, CALLED_FILE = "o<mach4> call", "mach4.ngc"

_MOST_TEXT = 200  # LinuxCNC's lines hold 255 bytes
_PAGE_BYTES = 16_384
_MOST_PAGES = 64
_INDEX_MARK = b"; mach4compat index at "
_START_FINDER = f"M66 E0 L0 (py,mach4_plugin.try_line)\n{CALL} [1]\n"
_MOST_PREMISES = 10_000
_PREMISED = (Group.PLANE, Group.UNITS, Group.ARC_CENTRE, Group.FEED)


class Premises(NamedTuple):
    """The modes under which the filter has found some passed lines sound."""

    plane: str
    units: str
    arc_centre: str
    feed: str
    is_feed_unstated: bool  # and per revolution, so that a large F is an error

    @classmethod
    def of(cls, modes: Mapping[Group, str], feed_mode_stated: bool) -> Premises:
        plane, units, arc_centre, feed = map(modes.__getitem__, _PREMISED)
        return cls(plane, units, arc_centre, feed, feed == PER_REVOLUTION and not feed_mode_stated)


def escaped(text: str) -> str:
    """Printable ASCII, from which the text can be had back."""
    text = text.replace("\t", " ").rstrip()
    if text.isascii() and text.isprintable() and "\\" not in text:
        return text
    return text.encode("unicode_escape").decode("ascii")


def remark(text: str) -> str:
    """A comment that LinuxCNC cannot take for an order: those start with ( or with ;py."""
    return f"; {escaped(text)[:_MOST_TEXT]}"


def refusal(reason: str) -> str:
    """A whole program that only stops with the reason, for screens that load a failed filter."""
    text = reason.encode("ascii", "replace").decode().translate(str.maketrans("()#%<>&", "[]_ []+"))
    return f"(ABORT, {''.join(c if c.isprintable() else ' ' for c in text)[:240]})\nM2\n"


class FilteredWriter:
    def __init__(self, file: BinaryIO, title: str) -> None:
        self._file, self._title = file, title
        self._pages: list[tuple[int, int]] = []
        self._long: dict[int, str] = {}
        self._size = self._long_size = 0
        self.line = 1  # the next one
        self._follows_passed = True  # LinuxCNC is reading, so that the runtime must be called
        self._label: int | None = None  # the last N of those lines
        self._premises: list[tuple[int, Premises]] = []  # each with the line from which it holds

    def _write(self, text: str) -> None:
        self._size += self._file.write(text.encode("ascii"))

    def add_lines(self, text: str, count: int = 1) -> None:
        if not self._pages or self._size - self._pages[-1][1] >= _PAGE_BYTES:
            self._pages.append((self.line, self._size))
        self._write(text)
        self.line += count

    def add_shown(self, text: str) -> None:
        """A line that holds no block of the main program."""
        self.add_lines(f"{self._remark(text)}\n" if text.strip() else "\n")

    def add_called(self, text: str) -> None:
        call = f"{CALL} [{self.line}] " if self._follows_passed else ""
        if self._label is not None:  # for #4114
            call += f"[{self._label}] "
        self._follows_passed, self._label = False, None
        self.add_lines(f"{call}{self._remark(text)}\n")

    def _remark(self, text: str) -> str:
        comment = remark(text)
        if len(comment) >= _MOST_TEXT:
            self._long[self.line] = text
            self._long_size += len(text)
            if self._long_size > MAX_LONG_TEXT:
                raise UserError(
                    f"lines longer than {_MOST_TEXT} characters may hold {MAX_LONG_TEXT} in all; "
                    "shorten the program's comments, or give each block a line"
                )
        return comment

    def add_run(self, run: str, is_called: bool) -> None:
        """Plain lines that do not pass. They need no escaping."""
        while is_called and self._follows_passed and run:
            line, _, run = run.partition("\n")
            self.add_called(line)
        if run:
            self.add_lines("; " + run[:-1].replace("\n", "\n; ") + "\n", run.count("\n"))

    def add_passed(self, run: str, count: int, premises: Premises, comment: str = "") -> bool:
        """Give whether there was room for the premises."""
        if not (self._follows_passed or (self._premises and self._premises[-1][1] == premises)):
            if len(self._premises) >= _MOST_PREMISES:
                return False
            self._premises.append((self.line, premises))
        if (at := run.rfind("N")) >= 0 and (label := number_at(run, at + 1)):
            self._label = int(label[0])
        self._follows_passed = True
        self.add_lines(f"{run[:-1]} {comment}\n" if comment else run, count)
        return True

    def finish(
        self, settings: Settings, outline: Outline, no_restart: Iterable[tuple[int, int]]
    ) -> None:
        end = self._size
        self._write(f"{_START_FINDER}{remark(self._title)}\n")
        start = self._size
        index = {
            "version": __version__,
            "settings": settings,
            "outline": outline.to_json(),
            "no_restart": list(no_restart),
            "premises": self._premises,
            "long": self._long,
            "pages": [*self._pages, (self.line, end)],
        }
        text = json.dumps(index, separators=(",", ":"))
        for at in range(0, len(text), _MOST_TEXT):
            self._write(f"; {text[at : at + _MOST_TEXT]}|\n")
        self._write(f"{_INDEX_MARK.decode()}{start}\n")
        self._file.flush()


class FilteredFile:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        index = self._read_index()
        # A file that an earlier release saved lacks some settings, and has no line handed over.
        self.settings: Settings = defaults() | index["settings"]
        self.outline = Outline.from_json(index["outline"])
        self.no_restart: list[list[int]] = index["no_restart"]  # first and last lines
        self._long: dict[str, str] = index["long"]
        self._firsts, self._offsets = zip(*index["pages"], strict=True)
        self._pages: dict[int, list[str]] = {}
        self.end = self._firsts[-1]  # the line after the last
        self.start_finder = self._offsets[-1], self._offsets[-1] + len(_START_FINDER)
        self._premises: list[list[Any]] = index.get("premises", [])
        self._page: tuple[int, int, list[str]] = 0, 0, []  # its first line, its end and its lines

    def close(self) -> None:
        self._file.close()

    def _read_index(self) -> dict[str, Any]:
        size = self._file.seek(0, os.SEEK_END)
        self._file.seek(max(size - 64, 0))
        tail = self._file.read()
        try:
            self._file.seek(int(tail.rpartition(_INDEX_MARK)[2]))
            lines = self._file.read().splitlines()[:-1]
            if not lines or not lines[0].startswith(b"; {"):
                raise ValueError
            index: dict[str, Any] = json.loads(b"".join(line[2:-1] for line in lines))
        except (ValueError, OSError):
            raise UserError(
                "this filtered file has been edited; load the original program"
            ) from None
        if index["version"] != __version__:
            raise UserError(
                "this file was filtered by another version of mach4compat; restart LinuxCNC and "
                "load the original program"
            )
        return index

    def text(self, line: int, even_passed: bool = True) -> str:
        """The line as it was written; a passed one may have been tidied."""
        if self._long and str(line) in self._long:
            return self._long[str(line)]
        written = self._written(line)
        if not written.startswith(("o<", ";")):
            code, _, comment = written.partition("; ") if even_passed else ("", "", "")
            return f"{code}({re.sub('[()]', '', comment)})" if comment else code
        text = written.partition("; ")[2]
        return text.encode().decode("unicode_escape") if "\\" in text else text

    def following(self, line: int, most: int) -> list[str]:
        """Some lines from this one on as they stand here, for whoever looks for plain ones."""
        self._written(line)
        first, end, lines = self._page
        return lines[line - first : min(line + most, end) - first]

    def passed_code(self, line: int) -> str | None:
        """The words of a passed line; None for any other."""
        written = self._written(line)
        return None if written.startswith(("o<", ";")) else written.partition(";")[0].strip()

    def has_call(self, line: int) -> bool:
        return self._written(line).startswith("o<")

    def premises(self, line: int) -> Premises | None:
        """Of the passed lines that start here; None where a jump has come in among them."""
        before = (self.passed_code(earlier) for earlier in range(line - 1, 0, -1))
        if next(code for code in before if code != ""):
            return None
        place = bisect_right(self._premises, line, key=lambda each: each[0])
        return Premises(*self._premises[place - 1][1]) if place else None

    def label_before(self, line: int) -> int | None:
        """The last N of the passed lines that this call follows."""
        numbers = self._written(line).partition(";")[0].split("[")
        return int(numbers[2].rstrip("] ")) if len(numbers) > 2 else None

    def _written(self, line: int) -> str:
        first, end, lines = self._page
        if not first <= line < end:
            page = bisect_right(self._firsts, line) - 1
            if page not in self._pages:
                if len(self._pages) >= _MOST_PAGES:
                    self._pages.clear()
                self._pages[page] = self._read_page(page).split("\n")
            first, lines = self._firsts[page], self._pages[page]
            self._page = first, self._firsts[page + 1], lines
        return lines[line - first]

    def _read_page(self, page: int) -> str:
        self._file.seek(self._offsets[page])
        return self._file.read(self._offsets[page + 1] - self._offsets[page]).decode("ascii")

    def offset_of(self, line: int) -> int:
        self._written(line)
        first, _, lines = self._page
        start = self._offsets[bisect_right(self._firsts, line) - 1]
        return int(start + sum(map(len, lines[: line - first])) + line - first)

    def passed(self, line: int, before: float = math.inf) -> Iterator[tuple[str, int]]:
        """The lines from this one to the next call, without their comments, a page at a time. Each
        comes with the line that follows it."""
        start, page = self.offset_of(line), bisect_right(self._firsts, line) - 1
        while True:
            text = self._read_page(page)[start - self._offsets[page] :]
            page += 1
            if (call := text.find(CALL)) >= 0 and ";" in text[:call]:  # it may be in a comment
                call = f"\n{text}".find(f"\n{CALL}")
            following = self._firsts[page] if call < 0 else line + text.count("\n", 0, call)
            if following > before:
                following, call = int(before), self.offset_of(int(before)) - start
            text = text if call < 0 else text[:call]
            yield re.sub(";.*", "", text) if ";" in text else text, following
            if call >= 0:
                return
            line, start = following, self._offsets[page]


former_names.keep_for(__name__)
