"""Following a program's strokes through its stock, and noting each that runs into it."""

from __future__ import annotations

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mach4compat.geometry.planes import Point
from mach4compat.machine import ROTARY
from mach4compat.offline.stock.arrays import Floats, as_lists
from mach4compat.offline.stock.blank import Blank
from mach4compat.offline.stock.cutters import BALL, FLAT, Cutter, Cutters
from mach4compat.offline.stock.height_map import SLACK, HeightMap
from mach4compat.offline.stock.turned_profile import TurnedProfile
from mach4compat.offline.strokes import FEED, PROBE, RAPID, TAP, THREAD, Strokes, length_text
from mach4compat.offline.trace import Remark

MOST_CRASHES = 200
MOST_FIXTURES = 16
PRESUMED_RADIUS = 6.35  # mm; of a mill that cuts sideways, and whose size is not known

_CHORD = 0.01
_RISES_OF_A_BALL = 50  # a tool that so often feeds uphill is taken to be following a surface


class Crash(NamedTuple):
    line: int
    kind: str  # RAPID or TAP
    depth: float
    place: tuple[float, float]  # X and Y; on a lathe, Z and the radius
    fixture: int
    as_ball: float  # the depth, if the tool has a ball end after all


class _Work:
    """The stock in one fixture."""

    def __init__(self, blank: Blank, is_lathe: bool) -> None:
        self.model = TurnedProfile(blank) if is_lathe else HeightMap(blank)
        self.origin: Point = {}  # the shifts that were in force at the first cut
        self.angles: list[float] = []
        self.is_cut = self.is_lost = False
        self.holes: dict[tuple[float, ...], float] = {}  # floors by X and Y, of no known size


class Crashes:
    def __init__(self, blank: Blank, cutters: Cutters, is_lathe: bool) -> None:
        self.blank, self._cutters, self._is_lathe = blank, cutters, is_lathe
        self._given = blank  # whose units may be the program's
        self._metric: bool | None = None  # those of the first cut
        self._has_cut = self._has_met = False  # anywhere; and near the stock
        self._has_told = False  # of a tap that is not checked
        self.works: dict[int, _Work] = {}  # by fixture; a lathe has one bar
        self.found: dict[int, Crash] = {}  # by line
        self._of_tool: list[Crash] = []
        self._remarks: list[Remark] = []
        self.unsized: set[int] = set()
        self._tool, self._cutter, self._fixture = -1, Cutter(), 0
        self._rises = 0
        self._has_probed = False  # offline it goes on into the stock, and what follows is false
        self._last_cut: Floats | None = None

    def take(self, strokes: Strokes) -> None:
        if strokes.to_machine_point:
            return
        if strokes.frame.metric != self._metric and not self._has_cut:
            self._metric, self._tool, self.works = strokes.frame.metric, -1, {}
            self.blank = self._given.in_program(self._metric)
        fixture = 0 if self._is_lathe else strokes.frame.fixture
        if (strokes.tool, fixture) != (self._tool, self._fixture):
            self._change(strokes, fixture)
        work = self.works.get(fixture)
        if not work or work.is_lost:
            return
        shift, local = strokes.in_mm(strokes.frame.shift), strokes.in_mm(strokes.frame.local)
        if not work.is_cut:  # G92 may set up the coordinates, but G52 moves about in them
            work.origin = {axis: mm - local.get(axis, 0.0) for axis, mm in shift.items()}
        zeros = [0.0] * (len(strokes.kinds) + 1)
        moved = np.array([shift.get(a, 0.0) - work.origin.get(a, 0.0) for a in "XYZ"])
        points = np.array([strokes.work.get(axis, zeros) for axis in "XYZ"]).T + moved
        known = max(strokes.placed_from.get(a, 0) for a in ("XZ" if self._is_lathe else "XYZ"))
        turned = self._first_turn(strokes, work)
        for kind, alike in groupby(range(turned), strokes.kinds.__getitem__):
            rows = list(alike)
            self._has_probed = kind == PROBE or (self._has_probed and not strokes.spindle.turning)
            if self._has_probed:
                continue
            is_tapping = kind == FEED and strokes.is_locked
            if kind == THREAD and self._is_lathe:
                is_tapping = np.abs(points[rows[0] : rows[-1] + 2, 0]).max() < SLACK
            if kind in (RAPID, TAP) or is_tapping:
                for row in (row for row in rows if row + 1 >= known):
                    self._try(strokes, row, points[max(row, known)], points[row + 1])
            else:
                path = _path(strokes, points, moved, max(rows[0], known), rows[-1] + 1)
                self._cut(path, kind == THREAD)
        if turned < len(strokes.kinds):
            work.is_lost, text = True, "rotary work is not modelled, so the stock is not checked"
            text += " with this tool" if self._is_lathe else " from here on"
            self._remarks.append(Remark(strokes.lines[turned], "unchecked", text))

    def _first_turn(self, strokes: Strokes, work: _Work) -> int:
        """The row that turns the stock. On a mill, it may be turned into place before any cut."""
        count = len(strokes.kinds)
        angles = np.array([strokes.work[a] for a in strokes.work if a in ROTARY] or [[0.0]]).T
        cuts = (row for row, kind in enumerate(strokes.kinds) if kind != RAPID)
        first = 0 if work.is_cut or self._is_lathe else next(cuts, count)
        if not work.is_cut or self._is_lathe:
            work.angles = angles[min(first, len(angles) - 1)].tolist()
        turns = np.flatnonzero((np.abs(angles[first:] - work.angles) > 1e-3).any(axis=1))
        return max(first + int(turns[0]) - 1, 0) if turns.size else count

    def _change(self, strokes: Strokes, fixture: int) -> None:
        self._finish_tool()
        if strokes.tool != self._tool:
            self._has_probed, self._rises = False, 0
        self._tool, self._fixture, self._last_cut = strokes.tool, fixture, None
        self._cutter = self._cutters.of(strokes.tool, bool(self._metric))
        if fixture not in self.works and len(self.works) < MOST_FIXTURES:
            self.works[fixture] = _Work(self.blank.in_mm(), self._is_lathe)
        elif fixture not in self.works:
            text = f"the stock is checked in only the first {MOST_FIXTURES} work offsets"
            self._remarks.append(Remark(strokes.lines[0], "unchecked", text))
        elif isinstance((work := self.works[fixture]).model, TurnedProfile):
            work.is_cut = work.is_lost = False  # each tool may have its own G50
            work.model.change_tool()

    def _finish_tool(self) -> None:
        if work := self.works.get(self._fixture):
            work.model.finish_tool()
        is_ball = self._rises > _RISES_OF_A_BALL and not self._cutter.is_named
        for crash in self._of_tool:
            crash = crash._replace(depth=crash.as_ball) if is_ball else crash
            if crash.depth > max(SLACK, self.found.get(crash.line, crash._replace(depth=0)).depth):
                self.found[crash.line] = crash
        self._of_tool = []

    def _cut(self, path: Floats, is_thread: bool = False) -> None:
        work, cutter = self.works[self._fixture], self._cutter
        work.is_cut, self._has_cut, self._last_cut = True, True, path[-1]
        if not self._has_met:
            stock, reach = (
                work.model.blank,
                np.array([1, 1, 0]) * (cutter.radius or PRESUMED_RADIUS),
            )
            is_near = (path.min(axis=0) - reach < stock.high) & (
                path.max(axis=0) + reach > stock.low
            )
            self._has_met = bool(is_near.all())
        if isinstance(work.model, TurnedProfile):
            work.model.cut(path, cutter.radius, is_thread)
            return
        ways = np.diff(path, axis=0)
        sideways = np.abs(ways[:, :2]).max(axis=1, initial=0) > 1e-4
        self._rises += int(np.count_nonzero(sideways & (ways[:, 2] > 1e-4)))
        if cutter.radius:
            work.model.cut(path, cutter.radius, cutter.cuts)
        else:
            self.unsized.add(self._tool)
            work.model.cut(path, PRESUMED_RADIUS * bool(sideways.any()), FLAT)
            if not sideways.any():
                spot = _spot(path[-1])
                work.holes[spot] = min(work.holes.get(spot, math.inf), float(path[:, 2].min()))

    def _try(self, strokes: Strokes, row: int, start: Floats, end: Floats) -> None:
        work, cutter = self.works[self._fixture], self._cutter
        model = work.model
        kind = RAPID if strokes.kinds[row] == RAPID else TAP
        is_along_z = abs(start[0] - end[0]) + abs(start[1] - end[1]) < 1e-4
        if kind == TAP and (not is_along_z or (self._is_lathe and abs(end[0]) > SLACK)):
            text = "a tap is checked against the stock only along Z, and on a lathe's centre"
            self._remarks += [Remark(strokes.lines[row], "unchecked", text)] * (not self._has_told)
            self._has_told = True
            return
        if kind == TAP and end[2] >= start[2]:
            return
        if min(start[2], end[2]) > model.blank.high[2] - SLACK or self._is_full():
            return
        if isinstance(model, TurnedProfile):
            as_ball, place = depth, _ = model.depth_of(start, end, cutter.radius * (kind == RAPID))
        else:
            last = self._last_cut
            is_in_own_hole = last is not None and (np.abs(end - last)[:2].sum() < 1e-4)
            is_back = last is not None and is_in_own_hole and end[2] >= last[2]
            if is_along_z and kind == RAPID and (end[2] > start[2] or is_back):
                return
            may_fit = strokes.is_off_wall or (is_along_z and _spot(end) in work.holes)
            radius = 0.0 if kind == TAP or may_fit else cutter.radius
            as_ball, place = depth, _ = model.depth_of(start, end, radius, cutter.hits)
            if depth > SLACK and is_along_z and kind == RAPID and _may_be_in_a_hole(work, end):
                return
            if depth > SLACK and radius and cutter.hits == FLAT:
                as_ball = model.depth_of(start, end, radius, BALL)[0]
        if depth > SLACK:
            self._of_tool.append(
                Crash(strokes.lines[row], kind, depth, place, self._fixture, as_ball)
            )
            if kind == RAPID:  # so that the way out is not told of too
                self._cut(np.array([start, end]))

    def _is_full(self) -> bool:
        return len(self.found) + len(self._of_tool) >= MOST_CRASHES

    def finish(self, metric: bool) -> list[Remark]:
        self._finish_tool()
        for line, kind, depth, *_ in self.found.values():
            far = length_text(depth, metric)
            text = (
                f"this rapid goes {far} deep into the stock; feed here, or cut that away first"
                if kind == RAPID
                else f"this tap has no hole for {far} of its way into the stock; drill it deeper "
                "than the tap goes"
            )
            self._remarks.append(Remark(line, "stock", text))
        if self._has_cut and not self._has_met and not self.found:
            text = "no cut comes near the stock; check its corners, its zero and its units"
            self._remarks.append(Remark(0, "unchecked", text))
        return self._remarks


def _may_be_in_a_hole(work: _Work, point: Floats) -> bool:
    """One of no known size, entered off its centre as a chamfer mill does, and deep enough."""
    x, y, z = map(float, point)
    return any(
        0.1 < math.dist(hole, (x, y)) < PRESUMED_RADIUS and floor < z
        for hole, floor in work.holes.items()
    )


def _spot(point: Floats) -> tuple[float, ...]:
    return tuple(point[:2].round(1))


def _path(strokes: Strokes, points: Floats, moved: Floats, first: int, last: int) -> Floats:
    """From one point to another, with chords for the arcs."""
    if not any(strokes.curves[first:last]):
        return points[min(first, last) : last + 1]
    path = as_lists(points[first : first + 1])
    for row, end in enumerate(as_lists(points[first + 1 : last + 1]), first):
        if strokes.curves[row]:
            between = strokes.path(row, _CHORD)[1:-1]
            shift = list(map(float, moved))
            path += (
                [at.get(a, 0.0) + by for a, by in zip("XYZ", shift, strict=True)] for at in between
            )
        path.append(end)
    return np.array(path)
