"""Writes down each action as LinuxCNC does it, and each thing that the run has depended on."""

from __future__ import annotations

import sys
from collections.abc import Callable

from mach4compat import actions as act
from mach4compat.codes import fixtures, tools
from mach4compat.control import table
from mach4compat.control.state import Control
from mach4compat.control.statements import Evaluated
from mach4compat.control.table import Group
from mach4compat.control.words import Words
from mach4compat.geometry.planes import Point
from mach4compat.machine import ROTARY, Machine
from mach4compat.macro.program import line_of
from mach4compat.offline import stored
from mach4compat.offline.recording import readings
from mach4compat.offline.recording.host import Tell, WatchedHost
from mach4compat.offline.trace import (
    BAKED,
    LOST,
    RUN_TIME,
    UNMEASURED,
    Event,
    Frame,
    Passed,
    Position,
    Step,
)
from mach4compat.reader.blocks import Block
from mach4compat.store import keys

_MOVES = {
    act.Rapid,
    act.Feed,
    act.Arc,
    act.Thread,
    act.Tap,
    act.Probe,
    act.MachineMove,
    act.Strokes,
    act.Holes,
}
_UNRECORDED = {act.HandBack, act.Breathe, act.Wait, act.NextPass}
_REFRAMING = {act.Mode, act.ToolOffset, act.Fixture, act.Shift, act.Keep}

_POSITIONS = {*range(5001, 5007), *range(5021, 5027), *range(5041, 5047), *range(5157, 5160)}
_CLOCKS = {3001, 3002, 3011, 3012}
_OF_THE_FIXTURE = {4014, 4130, 4214, 4330, *range(5021, 5027)}

# Far enough to be on the other side of any level that a cycle compares the tool's place with.
_STRAY_MM = {"X": 2000.0, "Y": 2300.0, "Z": 2900.0, "A": 1010.0, "B": 1130.0, "C": 1270.0}
_NUDGE = 1e-6  # so that a first move to zero is still a move


def changer_moves(machine: Machine) -> bool:
    """Whether the machine's tool change may leave the axes elsewhere."""
    ini = machine.ini
    return bool(
        any(remap.upper().split()[0] in ("M6", "M06") for remap in ini.all("RS274NGC", "REMAP"))
        or ini.get("EMCIO", "TOOL_CHANGE_POSITION")
        or ini.number("EMCIO", "TOOL_CHANGE_QUILL_UP")
        or ini.number("EMCIO", "TOOL_CHANGE_AT_G30")
    )


class ActionLog:
    def __init__(
        self, control: Control, host: WatchedHost, add: Callable[[Event], None], tell: Tell
    ) -> None:
        self._control, self._host, self._add, self._tell = control, host, add, tell
        self._line = 0
        self._frame: Frame | None = None
        self._codes: list[table.Code] = []  # of the block being run
        self._fixture_named = False
        self._strays = 0
        self._explained: set[str] = set()
        self._read_system = control.variables.read_system
        control.variables.read_system = self._read_variable

    def start(self) -> None:
        self._place(dict.fromkeys(self._control.axes, _NUDGE))
        self._stray(self._control.axes)

    def _place(self, point: Point) -> None:
        self._host.place(point)
        self._control.locate()

    def _leave_zero(self, move: act.MachineMove) -> None:
        """With no offsets G28 ends at work zero, and a drill's X0 must still count as given."""
        at = self._host.position()
        if zeros := [axis for axis in move.end if abs(at[axis]) < _NUDGE / 2]:
            self._place(dict.fromkeys(zeros, _NUDGE))

    def _stray(self, axes: str) -> None:
        """For `convert`: only the machine knows where these axes now are in work coordinates."""
        if side := self._host.orders.stray:
            self._strays += 1
            scale = side * (1 + self._strays % 97 / 100)
            self._place({a: scale * _STRAY_MM[a] / self._host.mm_per_unit(a) for a in axes})

    def before_block(self, block: Block, found: Evaluated) -> None:
        control, self._codes = self._control, found.codes
        for kind, text in readings.of_block(control, Words(found.words, found.codes)):
            if text not in self._explained:
                self._explained.add(text)
                self._tell(kind, text)
        if not self._fixture_named and any(code.group == Group.FIXTURE for code in found.codes):
            # The runtime leaves out the fixture that is in force, and another day that may differ.
            self._fixture_named = self._host.hides_fixture = True
        if block.statement and block.statement.keyword == "DPRNT":
            self._tell(LOST, "DPRNT prints nothing")

    def after_block(self) -> None:
        self._take_reads()
        control = self._control
        if self._host.orders.stray and control.state(tools.Tools).managed:
            self._tell(RUN_TIME, "which tool of a group has life left")
            control.state(tools.Tools).managed = None
        # Lua is imported only where a script has run.
        lua = sys.modules.get("mach4compat.lua.scripts")
        if lua and control.state(lua.Scripts).take_guess():
            self._host.guess("a script that reads the machine")
        for code in self._codes if lua else ():
            if code.name in control.settings["scripts"]:
                self._tell(BAKED, f"{code.name} is what its script did today")
        self._codes = []

    def _read_variable(self, number: int) -> float | None:
        self._host.slow_down()
        self._take_reads()
        value = self._read_system(number)
        if number in _CLOCKS:
            self._host.guess("a timer")
        elif self._host.reads or number in _OF_THE_FIXTURE:
            known = [key for key in self._host.reads if key[0] != keys.VARIABLE]
            if number != 4014 or not self._fixture_named:
                self._bake(f"#{number} is {stored.figure(value)}", needs_machine=bool(known))
        if number in _POSITIONS:
            value = 0.0 if value and abs(value) < 3 * _NUDGE else value
            self._add(Position(line_of(self._control.flow.here), number, value or 0.0))
        self._host.reads.clear()
        return value

    def _bake(self, text: str, needs_machine: bool) -> None:
        if needs_machine and self._host.orders.built_in:
            self._tell(UNMEASURED, text)
        else:
            self._tell(BAKED, text)

    def _take_reads(self) -> None:
        """Note the stored values that a code has read for itself."""
        if not self._host.reads:
            return
        sets_data = any(code.role == table.OPENS_DATA for code in self._codes)
        for key, mm in self._host.reads.items():
            if stored.is_baked(key, mm, adds_to_it=sets_data and self._control.incremental):
                self._bake(stored.described(self._control, key, mm), stored.is_measured(key))
        self._host.reads.clear()

    def follow(self, actions: act.Actions) -> act.Actions:
        """The actions, for the writer, which has done each one when the next is asked for."""
        host = self._host
        for action in actions:
            kind = type(action)
            if kind in _UNRECORDED:
                yield action
            elif kind in _MOVES:
                self._give_frame()
                source = self._point_of(action) if isinstance(action, act.MachineMove) else None
                start = host.at or host.position()
                yield action
                self._add(Step(self._line, action, start, host.at or host.position(), source))
                if isinstance(action, act.MachineMove):
                    self._leave_zero(action)
                    self._stray("".join(action.end))
                elif isinstance(action, act.Probe):
                    host.guess("a probe")
            else:
                yield from self._other(action)
                if kind in _REFRAMING:
                    self._frame = None

    def _give_frame(self) -> Frame:
        if not self._frame:
            self._frame = self._new_frame()
            self._add(self._frame)
        return self._frame

    def lets_pass(self) -> bool:
        """`convert` has to add a shift to each word."""
        return not (self._host.orders.stray and any(self._give_frame().shift.values()))

    def note_passing(self, line: int) -> None:
        control, modes = self._control, self._control.modes
        self._give_frame()
        motion, at = table.PLAIN_MOTION.index(modes[Group.MOTION]), self._host.position()
        has_absolute_centres = modes[Group.ARC_CENTRE] == table.ABSOLUTE
        self._add(Passed(line, at, motion, control.feed, control.plane, has_absolute_centres))

    def _other(self, action: act.Action) -> act.Actions:
        control, host = self._control, self._host
        source, is_native, strays = None, True, ""
        match action:
            case act.Line(number):
                self._line = number
            case act.End():
                if any(code.role in (table.RETURNS, table.REWINDS) for code in self._codes):
                    self._tell(RUN_TIME, "when the operator stops it, since it starts again here")
                self._add(Step(self._line, action, {}, {}))
            case act.Native(name):
                host.guess(f"the machine's own {name}")
                return
            case act.WaitForInput():
                host.guess("an input")
            case act.ToolOffset():
                source, is_native, strays = self._tool_offset(action)
            case act.Fixture():
                host.hides_fixture, strays = False, control.axes
            case act.ChangeTool() if changer_moves(host.machine):
                strays = "".join(axis for axis in control.axes if axis not in ROTARY)
            case act.Keep(changes):
                active = [k for k in changes if k[0] == keys.FIXTURE and keys.is_native(k)]
                if self._fixture_named:
                    active = [key for key in active if key[1] == host.fixture()]
                strays = "".join(key[2] for key in active)
        if isinstance(action, act.PrepareTool | act.ChangeTool) and not host.has_row(action.number):
            yield action._replace(number=0)
        elif not (isinstance(action, act.MCode) and f"M{action.number}" in host.machine.remapped):
            yield action
        if isinstance(action, act.Fixture) and action.number > keys.NATIVE_FIXTURES:
            loan = host.offsets.loan
            source = None if loan.displaces_owner else loan.slot
        self._add(Step(self._line, action, {}, {}, source, is_native))
        if strays and not control.path.busy:
            self._stray(strays)
        elif isinstance(action, act.ChangeTool) and host.orders.built_in:
            self._unsettle()

    def _unsettle(self) -> None:
        """For `convert`: some changers move the tool, so a place that is given again must stay."""
        if self._host.orders.stray and not self._control.path.busy:
            self._place({a: at + _NUDGE / 4 for a, at in self._host.position().items()})

    def _tool_offset(self, action: act.ToolOffset) -> tuple[int, bool, str]:
        """Its number, whether G43 H would give the same, and the axes that it bears on."""
        control, host = self._control, self._host
        number = control.state(tools.Tools).offset_number
        names = [code.name for code in self._codes if code.group == Group.LENGTH]
        in_force = control.codes.get(Group.LENGTH)
        subtracts = "G44" in (names or [in_force.name if in_force else ""])
        row = control.memory.point(keys.GEOMETRY, number) if number else {}
        is_native = not (number and subtracts) and all(
            abs(value * control.mm_per_unit(axis) - row.get(axis, 0.0)) < 1e-7
            for axis, value in action.offset.items()
        )
        old, usual = host.tool_offset(), "XZ" if control.dialect.lathe else "Z"
        axes = "".join(a for a in control.axes if a in usual or old[a] or action.offset[a])
        for key in [(keys.GEOMETRY, number, axis) for axis in axes if not is_native]:
            if key in host.reads:
                self._bake(stored.described(control, key, host.reads[key]), needs_machine=True)
        return number, is_native, axes

    def _point_of(self, move: act.MachineMove) -> int | None:
        """0 or 1, if the move is to LinuxCNC's own G28 or G30 position."""
        points = {key[1] for key in self._host.reads if key[0] == keys.POINT}
        if not any(code.name in ("G28", "G30") for code in self._codes):
            return None
        return next((number for number in (0, 1) if number in points), None)

    def _new_frame(self) -> Frame:
        control, host = self._control, self._host
        shifts = control.state(fixtures.Shifts)
        parts = [control.memory.point(keys.SHIFT, n) for n in (keys.WORK_SHIFT, keys.HEAD_SHIFT)]
        parts += [shifts.local, shifts.setting]
        shift = {
            axis: sum(part.get(axis, 0.0) for part in parts) / host.mm_per_unit(axis)
            for axis in control.axes
        }
        zero = host.to_machine(dict.fromkeys(control.axes, 0.0))
        local = {axis: mm / host.mm_per_unit(axis) for axis, mm in shifts.local.items()}
        rotation, fixture = host.interp.rotation_xy, host.offsets.fixture()
        return Frame(host.metric, zero, host.tool_offset(), shift, rotation, local, fixture)
