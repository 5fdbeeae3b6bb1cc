"""A trace as the strokes of a pen: moves in columns, with the tool and modes that they share."""

from __future__ import annotations

import cmath
import copy
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import compress, count, pairwise
from operator import ne
from typing import NamedTuple

from mach4compat import actions as act
from mach4compat.control.spindle import SpindleState
from mach4compat.geometry.arcs import chords
from mach4compat.geometry.planes import Point
from mach4compat.machine import MM_PER_INCH, ROTARY, unit_of
from mach4compat.offline.plain_columns import Curve, Rows, read_rows
from mach4compat.offline.trace import Event, Frame, Passed, Position, Remark, Step

RAPID, FEED, THREAD, TAP, PROBE = "rapid", "feed", "thread", "tap", "probe"
_KINDS = {act.Thread: THREAD, act.Tap: TAP, act.Probe: PROBE}
_IDLE = (act.Line, act.Exact, act.Dwell)  # which may overtake the moves before them
_MOST_ROWS = 2000
_STILL = 1e-8

Columns = dict[str, list[float]]  # by axis
Pages = Callable[[int], Iterator[tuple[str, int]]]  # the passed lines from this one on


class Strokes(NamedTuple):
    """A move to a row. Lengths are in mm, and X is a radius."""

    lines: list[int]
    kinds: list[str]
    curves: list[Curve | None]
    lengths: list[float]  # of the linear axes, or else of the rotary ones
    speeds: list[float]  # along the path, in a second; infinite for a rapid
    rpms: list[float]
    work: Columns  # as programmed; these have one row more, for the start
    placed_from: dict[str, int]  # the first point that the program has set, and not the last run
    frame: Frame
    tool: int
    spindle: SpindleState
    to_machine_point: bool  # G28, G30 or G53
    is_locked: bool  # as in a tap or a thread
    is_off_wall: bool  # a cycle has stopped the spindle, as it does to shift a boring bar

    def point(self, row: int) -> Point:
        return {axis: values[row] for axis, values in self.work.items()}

    def path(self, row: int, tolerance: float) -> list[Point]:
        start, end, curve = self.point(row), self.point(row + 1), self.curves[row]
        return [start, *chords(start, end, *curve, tolerance)] if curve else [start, end]

    def turned(self, columns: Columns) -> Columns:
        """By the fixture's rotation."""
        if not (self.frame.rotation and "Y" in columns):
            return columns
        turn = cmath.rect(1, math.radians(self.frame.rotation))
        flat = [at * turn for at in map(complex, columns["X"], columns["Y"])]
        return columns | {"X": [at.real for at in flat], "Y": [at.imag for at in flat]}

    def in_mm(self, point: Point) -> Point:
        return {axis: value * unit_of(self.frame.metric, axis) for axis, value in point.items()}


def length_text(mm: float, metric: bool) -> str:
    return f"{mm:.3f} mm" if metric else f"{mm / MM_PER_INCH:.4f} in"


def first_change(values: list[float]) -> int:
    """The first row that differs from the one before; or else the number of rows."""
    return next(compress(count(1), map(ne, values, values[1:])), len(values))


class Pen:
    def __init__(self, pages: Pages, x_scale: float) -> None:
        self._pages, self._x_scale = pages, x_scale
        self.tool = 0
        self._spindle = SpindleState(0, 0.0)
        self._frame: Frame | None = None
        self._feed_mode = "G94"
        self._placed: set[str] = set()
        self._offset: Point = {}
        self._cycles = 0
        self._is_locked = self._is_off_wall = False
        self._held: list[Step] = []

    def follow(self, events: Iterable[Event]) -> Iterator[Strokes | Step | Remark]:
        """The moves as strokes, and the other steps and the remarks as they are."""
        held = self._held
        for event in events:
            if isinstance(event, Step) and event.start:
                is_alone = isinstance(event.action, act.MachineMove | act.Tap)
                if held and (is_alone or len(held) >= _MOST_ROWS or held[-1].end != event.start):
                    yield from self._let_go()
                held.append(event)
                if is_alone:
                    yield from self._let_go()
            elif isinstance(event, Step):
                if held and (self._is_off_wall or not isinstance(event.action, _IDLE)):
                    yield from self._let_go()
                self._take(event.action)
                yield event
            elif not isinstance(event, Position):
                yield from self._let_go()
                if isinstance(event, Frame):
                    self._frame = event
                elif isinstance(event, Passed):
                    for rows in read_rows(event, self._pages(event.line), self._x_scale):
                        yield from self._strokes(
                            rows, [RAPID if r else FEED for r in rows.is_rapid]
                        )
                else:
                    yield event

    def _take(self, action: act.Action) -> None:
        spindle = self._spindle
        match action:
            case act.Line():
                pass
            case act.Spindle(direction, speed, limit):
                spindle.direction, spindle.by_surface = direction, limit is not None
                spindle.rpm = spindle.surface_speed = speed
                spindle.limit = limit or spindle.limit
                self._is_off_wall = bool(self._cycles and not direction)
            case act.Orient():
                self._is_off_wall = bool(self._cycles)
            case act.Exact(starts):
                self._cycles += 1 if starts else -1
                self._is_off_wall = False
            case act.Lock(locked):
                self._is_locked = locked
            case act.ChangeTool(number):
                self.tool, spindle.direction = number, 0
            case act.SetTool(number):
                self.tool = number
            case act.Mode("G93" | "G94" | "G95" as code):
                self._feed_mode = code
            case act.ToolOffset(offset):
                self._placed -= {a for a in offset if offset[a] != self._offset.get(a, 0.0)}
                self._offset = offset

    def _let_go(self) -> Iterator[Strokes]:
        if not self._held:
            return
        steps, moves = self._held[:], [step.action for step in self._held]
        self._held.clear()
        first, last = steps[0].start, moves[-1]
        ends = [last.end] if isinstance(last, act.Tap) else [step.end for step in steps]
        rates = [getattr(move, "lead", getattr(move, "rate", None)) for move in moves]
        rows = Rows(
            [step.line for step in steps],
            [rate is None for rate in rates],
            [rate or 0.0 for rate in rates],
            [Curve(m.centre, m.plane, m.sweep) if isinstance(m, act.Arc) else None for m in moves],
            {axis: [at, *[end[axis] for end in ends]] for axis, at in first.items()},
        )
        kinds = [
            _KINDS.get(type(move), RAPID if is_rapid else FEED)
            for move, is_rapid in zip(moves, rows.is_rapid, strict=True)
        ]
        yield from self._strokes(rows, kinds, last if isinstance(last, act.MachineMove) else None)

    def _strokes(
        self, rows: Rows, kinds: list[str], to_point: act.MachineMove | None = None
    ) -> Iterator[Strokes]:
        assert self._frame
        metric, unit = self._frame.metric, unit_of(self._frame.metric)
        work = {
            axis: values if metric or axis in ROTARY else [value * unit for value in values]
            for axis, values in rows.points.items()
        }
        curves = [c and Curve(c.centre * unit, c.plane, c.sweep) for c in rows.curves]
        linear, lengths = _lengths(work, curves)
        rpms = self._rpms(rows.points.get("X") or [0.0] * (len(kinds) + 1), metric)
        speeds = self._speeds(kinds, rows.feeds, linear, lengths, rpms)
        columns = rows.lines, kinds, curves, lengths, speeds, rpms
        if not to_point and min(lengths) <= _STILL:
            moves = [length > _STILL for length in lengths]
            columns = tuple(list(compress(column, moves)) for column in columns)  # type: ignore[assignment]
            work = {axis: list(compress(values, [True, *moves])) for axis, values in work.items()}
        if columns[0]:
            yield Strokes(
                *columns,
                *(work, self._place(work, columns[1], to_point), self._frame, self.tool),
                *(copy.copy(self._spindle), bool(to_point), self._is_locked, self._is_off_wall),
            )

    def _rpms(self, radii: list[float], metric: bool) -> list[float]:
        spindle = self._spindle
        if not (spindle.direction and spindle.by_surface):
            return [spindle.rpm * abs(spindle.direction)] * (len(radii) - 1)
        return [spindle.rpm_at((a + b) / 2, metric) for a, b in pairwise(radii)]

    def _speeds(
        self,
        kinds: list[str],
        rates: list[float],
        linear: list[float],
        lengths: list[float],
        rpms: list[float],
    ) -> list[float]:
        assert self._frame
        unit, mode = unit_of(self._frame.metric), self._feed_mode
        return [
            math.inf
            if kind == RAPID
            else rate / 60 * unit * rpm
            if kind in (THREAD, TAP)
            else rate / 60 * length
            if mode == "G93"
            else rate / 60 * (unit if far > _STILL else 1) * (rpm if mode == "G95" else 1)
            for kind, rate, far, length, rpm in zip(
                kinds, rates, linear, lengths, rpms, strict=True
            )
        ]

    def _place(
        self, work: Columns, kinds: list[str], to_point: act.MachineMove | None
    ) -> dict[str, int]:
        never = len(kinds) + 1
        if to_point:
            self._placed -= to_point.end.keys()
            return {axis: 0 if axis in self._placed else never for axis in work}
        cut = next((row for row, kind in enumerate(kinds, 1) if kind not in (RAPID, PROBE)), never)
        # An axis that the first cut leaves alone is in place when it begins.
        changes = {a: 0 if a in self._placed else first_change(work[a]) for a in work}
        first = {axis: row if row <= cut else cut - 1 for axis, row in changes.items()}
        self._placed = {axis for axis, row in first.items() if row < never}
        return first


def _lengths(work: Columns, curves: list[Curve | None]) -> tuple[list[float], list[float]]:
    """Along the linear axes; and the same, but with degrees for moves of rotary axes alone."""
    points = list(zip(*(work[axis] for axis in work if axis not in ROTARY), strict=True))
    linear = list(map(math.dist, points, points[1:]))
    for row in compress(count(), curves):
        curve = curves[row]
        assert curve
        across, up = work[curve.plane[0]], work[curve.plane[1]]
        start, end = complex(across[row], up[row]), complex(across[row + 1], up[row + 1])
        rise_squared = max(linear[row] ** 2 - abs(end - start) ** 2, 0.0)
        linear[row] = math.sqrt(abs((start - curve.centre) * curve.sweep) ** 2 + rise_squared)
    turning = [work[a] for a in work if a in ROTARY and first_change(work[a]) < len(work[a])]
    if not turning:
        return linear, linear
    angles = list(zip(*turning, strict=True))
    degrees = map(math.dist, angles, angles[1:])
    return linear, [
        far if far > _STILL else turn for far, turn in zip(linear, degrees, strict=True)
    ]
