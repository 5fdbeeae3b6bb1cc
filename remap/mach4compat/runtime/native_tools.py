"""Group calls from MDI and native programs: a remap of T that leaves any other T as it is."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from types import GeneratorType

import emccanon
from interpreter import INTERP_ERROR, INTERP_EXECUTE_FINISH, INTERP_OK

from mach4compat import settings
from mach4compat.codes import tool_life
from mach4compat.errors import UserError
from mach4compat.filtered_file import CALLED_FILE
from mach4compat.halcomp.link import POLL_SECONDS, Event, Link
from mach4compat.machine import Machine
from mach4compat.runtime.interpreter import Interp, Interpreter
from mach4compat.runtime.messages import fitted
from mach4compat.runtime.pins import is_in_auto
from mach4compat.store import groups, keys
from mach4compat.store.database import Store

_UNSYNCED_MARK = -5.0  # as a traverse rate, which only a real wait for the machine sets again
# Each modal group's place among the active G-codes.
_SHOWN_AT = {0: 2, 1: 1, 2: 3, 3: 6, 4: 14, 6: 5, 7: 4, 8: 9, 10: 10, 12: 8, 13: 11, 15: 15}

Prolog = Callable[[], object]


class PlainT:
    """The body: LinuxCNC's own T, with what its remapping would lose put back."""

    def __init__(self) -> None:
        self._counted: dict[tuple[str, int], tuple[int, int]] = {}  # an offset and its line

    def prepare(self, interp: Interp, **words: float) -> str | None:
        block = interp.blocks[interp.remap_level]
        # LinuxCNC takes the line of the block's move, or of its error, from here.
        if not interp.task or interp.call_level > 1 or is_in_auto():
            line = self._line_at(interp.filename, block.offset)
            interp.sub_context[interp.call_level - 1].sequence_number = line
        # After a wait in MDI, LinuxCNC would take this line for the remap being resumed.
        resumed, interp.mdi_interrupt = interp.mdi_interrupt, False
        try:
            interp.execute(f"T{block.t_number}")  # inside its own remap, T is the plain one
        except SystemError:
            return str(interp.get_errormsg())
        interp.mdi_interrupt = resumed
        # After an M6 in a subroutine that MDI has called, LinuxCNC runs its last block again.
        # That is the call of this remap, which would crash it.
        interp.blocks[0].o_type = 0
        _show_modes(interp)
        return None

    def _line_at(self, path: str, offset: int) -> int:
        """A remap is not told its line, but only where in the file that starts."""
        try:
            with open(path, "rb") as file:
                key = path, os.fstat(file.fileno()).st_mtime_ns
                at, line = self._counted.get(key, (0, 1))
                at, line = (at, line) if at <= offset else (0, 1)
                file.seek(at)
                while piece := file.read(min(offset - file.tell(), 1 << 20)):
                    line += piece.count(b"\n")
        except OSError:
            return 0
        self._counted[key] = offset, line
        return line


def _show_modes(interp: Interp) -> None:
    """A remapped block with M6 does not bring the screen's list of active codes up to date, so
    `T2 M6 G43` in MDI would go on showing G49. The list is only shown, and the next block writes
    it afresh."""
    block = interp.blocks[interp.remap_level]
    change, spindle, coolant = (block.m_modes[group] for group in (6, 7, 8))
    if change != 6:
        return
    for group, place in _SHOWN_AT.items():
        if (code := block.g_modes[group]) != -1:
            interp.active_g_codes[place] = 430 if code in (431, 432) else code
    shown = interp.active_m_codes
    if spindle in (3, 4, 5) or not interp.tool_change_with_spindle_on:
        shown[2] = spindle if spindle in (3, 4) else 5
    shown[3] = change
    if coolant != -1:
        mist, flood = (coolant == n or (coolant != 9 and shown[n - 3] == n) for n in (7, 8))
        shown[4], shown[5] = 7 if mist else -1 if flood else 9, 8 if flood else -1


class GroupCalls:
    """The prolog. It puts a group's tool in the block, for whichever remap of T comes next."""

    def __init__(self, machine: Callable[[], Machine]) -> None:
        self._machine = machine
        self._marked_run: int | None = None
        self._is_past_skipping = False

    def prolog(self, interp: Interp, then: Prolog) -> object:
        # A filtered program has made its choice already.
        is_ours = os.path.basename(interp.filename) == CALLED_FILE
        call = None if is_ours else self._read_call(interp.blocks[interp.remap_level].t_number)
        return self._call(interp, *call, then) if call else then()

    def _read_call(self, number: int) -> tuple[int, groups.Rules] | None:
        try:
            with closing(Store(self._machine().store_file)) as store:
                known = groups.from_entries(store.entries(keys.GROUP))
                if not known:
                    return None
                chosen = settings.load(self._machine().settings_file)
                if chosen["dialect"].endswith("lathe"):
                    group = tool_life.lathe_group(number, chosen["t_offset_digits"])
                else:
                    group = tool_life.mill_group(store.get, number)
        except UserError:  # native programs must run without our files
            return None
        return (group, groups.rules(chosen)) if group in known else None

    def _call(
        self, interp: Interp, group: int, rules: groups.Rules, then: Prolog
    ) -> Iterator[object]:
        host = Interpreter(interp, self._machine(), {})
        link = Link(host)
        if host.real and self._may_wait(interp, link):
            emccanon.FINISH()
            yield INTERP_EXECUTE_FINISH
            # LinuxCNC forgets this, and would then never read the subroutine of a remap in MDI.
            interp.mdi_interrupt = not is_in_auto()
        try:
            for _ in link.ask(Event.CALL, group) if host.real else ():
                time.sleep(POLL_SECONDS)
            with closing(host.offsets):
                known = groups.from_entries(host.entries(keys.GROUP))
            member = tool_life.choose(known, group, rules)
        except UserError as error:
            interp.set_errormsg(fitted(str(error)))
            yield INTERP_ERROR
            return
        interp.blocks[interp.remap_level].t_number = member.tool
        interp.params["_mach4_h"], interp.params["_mach4_d"] = member.length, member.radius
        result = then()
        if isinstance(result, GeneratorType):
            yield from result
        elif isinstance(result, str):
            interp.set_errormsg(result)
            yield INTERP_ERROR
        elif result is not None:
            yield result
        yield INTERP_OK

    def _may_wait(self, interp: Interp, link: Link) -> bool:
        """A wait inside a remap makes run-from-line really do the last move that it skipped.

        Nothing says whether lines are being skipped, but a real wait since an earlier call of
        this run, as at its M6, shows that they are not."""
        if not is_in_auto():
            return True
        if self._marked_run != link.runs_ended:
            self._marked_run, self._is_past_skipping = link.runs_ended, False
            interp.traverse_rate = _UNSYNCED_MARK
        self._is_past_skipping |= interp.traverse_rate != _UNSYNCED_MARK
        return self._is_past_skipping
