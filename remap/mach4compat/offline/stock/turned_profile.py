"""A lathe's bar, as its outer and its inner radius at each step along Z. In mm.

No tool table has a turning tool's shape. So a cut takes all that lies outside its path, or when
boring all that lies inside, and a rapid is tried with the tool's point alone, or a drill's size.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from mach4compat.offline.stock.arrays import Floats, as_lists
from mach4compat.offline.stock.blank import Blank

Spot = tuple[float, float]  # Z and the radius
Walls = tuple[Floats, Floats]  # the outer and the inner

SLACK = 0.02
PLUNGE_WIDTH = 3.2  # toward the free end, of a groove or a facing cut

_MOST_STEPS, _FINEST = 20_000, 0.01
_LARGEST_NOSE = 2.0
_STEEP = 0.2  # of Z to X
_WIDEST_DRILL = 0.9  # of the bar there, for a drill whose size is not known
_DEEPEST_PASS = 6.5  # of a tool that then backs straight out; also the widest blade
_DRILL_POINT = 3.0  # long, at least
_MOST_HELD = 2000
_DEPTHS_TRIED = 40


def _sides(path: Floats) -> list[tuple[Spot, Spot]]:
    """The moves of a path in X, Y and Z, each on one side of the centre."""
    moves: list[tuple[Spot, Spot]] = []
    points = as_lists(path)
    for (x, _, z), (to_x, _, to_z) in pairwise(points * (2 if len(points) == 1 else 1)):
        centre = [(z + (to_z - z) * x / (x - to_x), 0.0)] if x * to_x < 0 else []
        moves += pairwise([(z, abs(x)), *centre, (to_z, abs(to_x))])
    return moves


class TurnedProfile:
    def __init__(self, blank: Blank) -> None:
        self.blank, length = blank, -blank.low[2]
        count = min(math.ceil(length / _FINEST), _MOST_STEPS)
        self._step = length / count
        self.levels = blank.low[2] + (np.arange(count) + 0.5) * self._step
        self.outer, self.inner = np.full(count, blank.high[0]), np.full(count, blank.bore / 2)
        self.drilled = np.zeros(count, bool)  # to a size that is not known
        self._parted = np.zeros((2, count))  # the walls of what has come off as a part
        self._held: list[tuple[Spot, Spot, float]] = []  # until the way out shows their side
        self.change_tool()

    def change_tool(self) -> None:
        self._plunges: list[Spot] = []  # the ends of its last two
        self._has_drilled = False  # in its last cut
        self._is_unsized_drill = False  # so a pass off the centre only widens its hole
        self._crests: Walls | None = None  # the walls, before it began to thread

    def cut(self, path: Floats, radius: float, is_thread: bool = False) -> None:
        """The radius counts only for a drill."""
        if is_thread and not self._crests:
            self.finish_tool()
        self._crests = (
            (self._crests or (self.outer.copy(), self.inner.copy())) if is_thread else None
        )
        self._has_drilled = len(path) > 1 and np.abs(path[-2:, 0]).max() < SLACK
        self._held += [(start, end, radius) for start, end in _sides(path)]
        if len(self._held) > _MOST_HELD:
            self.finish_tool()

    def finish_tool(self, leaving: float = 0.0, backs_out: bool = False) -> None:
        """Of the next move: how far outward it goes, and whether it makes for the free end."""
        held, self._held = self._held, []
        if held:
            deepest = min((end for _, end, _ in held), key=lambda end: round(end[0], 3))
            outward = held[-1][1][1] - deepest[1]
            outward = outward if abs(outward) > SLACK else leaving
            for count, (start, end, radius) in enumerate(held, 1):
                width = _DEEPEST_PASS if backs_out and count == len(held) else PLUNGE_WIDTH
                self._cut(start, end, radius, outward, width)

    def _place(self, z: float) -> int:
        return math.floor((z - self.blank.low[2]) / self._step)

    def _span(self, low: float, high: float) -> slice:
        return slice(max(self._place(low), 0), max(self._place(high) + 1, 0))

    def _cut(self, start: Spot, end: Spot, drill: float, outward: float, width: float) -> None:
        (low, at_low), (high, at_high) = sorted((start, end))
        is_plunge = high - low < _STEEP * abs(at_high - at_low)
        span = self._span(low, high + width * is_plunge)
        if not self.levels[span].size:
            return
        if max(at_low, at_high) < SLACK:
            self.inner[span] = np.maximum(self.inner[span], drill)
            self.drilled[span] |= not drill
            self._is_unsized_drill |= not drill and high - low > _DEEPEST_PASS
        else:
            bores = self._bores(start, span, outward, at_low == at_high)
            deepest, sign = (np.maximum, 1) if bores else (np.minimum, -1)
            if is_plunge and (end[1] - start[1]) * sign > 0:
                reached: Floats = np.full(len(self.levels[span]), end[1])
                self._take_rib(end, bores)
            else:
                span = slice(span.start, max(self._place(high) + 1, 0))
                edges = (self.levels[span] + side * self._step for side in (-0.5, 0.5))
                reached = deepest(*(np.interp(z, (low, high), (at_low, at_high)) for z in edges))
            wall = self.inner if bores else self.outer
            wall[span] = deepest(wall[span], reached)
            self.drilled[span] &= self._is_unsized_drill or not bores
        if (parted := np.flatnonzero(self.outer[span] <= self.inner[span] + SLACK)).size:
            self._drop(slice(span.start + int(parted[0]), None))

    def _drop(self, beyond: slice) -> None:
        """What comes off is a part, unless it is a slice of plain bar that facing has left."""
        outer, inner = self.outer[beyond], self.inner[beyond]
        solid = outer > inner + SLACK
        is_turned = outer < self.blank.high[0] - SLACK
        is_bored = self.drilled[beyond] | (inner > self.blank.bore / 2)
        if (solid & (is_turned | is_bored)).any() or solid.sum() * self._step > _DEEPEST_PASS:
            np.copyto(self._parted[:, beyond], (outer, inner), where=solid)
        outer[:] = 0.0

    def with_parts(self) -> Walls:
        """The walls of the bar, and of the parts that have come off it."""
        outer, inner = np.where(self._parted[0] > 0, self._parted, (self.outer, self.inner))
        return outer, inner

    def _take_rib(self, end: Spot, bores: bool) -> None:
        """Two plunges this near are taken to overlap, as deep as both go."""
        self._plunges = [*[at for at in self._plunges if abs(at[0] - end[0]) > SLACK][-1:], end]
        levels, radii = zip(*self._plunges, strict=True)
        if max(levels) - min(levels) <= _DEEPEST_PASS:
            span = self._span(min(levels), max(levels))
            if bores:
                self.inner[span] = np.maximum(self.inner[span], min(radii))
            else:
                self.outer[span] = np.minimum(self.outer[span], max(radii))

    def _bores(self, start: Spot, span: slice, outward: float, is_axial: bool) -> bool:
        """Whether a cut is on the inside."""
        z, radius = start
        solid = np.flatnonzero(self.outer[span]) + span.start
        if not solid.size:
            return False
        at = int(solid[np.abs(solid - self._place(z)).argmin()])
        outer, inner, is_drilled = self.outer[at], self.inner[at], self.drilled[at]
        if radius >= outer - SLACK:
            return False
        if not (inner or is_drilled):  # an insert drill may be touched off at its edge
            return bool(is_axial and abs(outward) < SLACK and outer - radius > _DEEPEST_PASS)
        if radius <= inner + SLACK or at == self._place(z):
            return bool(is_drilled or radius - inner < outer - radius)
        is_plain = not is_drilled and abs(2 * radius - inner - outer) > (outer - inner) / 3
        if is_plain or abs(outward) < SLACK:
            return bool(radius - (outer / 2 if is_drilled else inner) < outer - radius)
        return outward < 0

    def depth_of(self, start: Floats, end: Floats, radius: float) -> tuple[float, Spot]:
        """How deep a straight move goes into what is left, from the nearest surface; and where.

        The radius is of a nose, or if it is too large for one, of a drill."""
        across, _, along = end - start
        self.finish_tool(abs(end[0]) - abs(start[0]), backs_out=along > abs(across))
        walls: Walls = self.outer, self.inner
        if self._crests and abs(along) > abs(across):
            walls = self._crests
        found = [self._depth(walls, start, end, radius * (radius <= _LARGEST_NOSE))]
        if abs(start[0]) < SLACK and abs(end[0]) < SLACK and radius > _LARGEST_NOSE:
            shoulder = np.array([radius, 0.0, radius])
            found.append(self._depth(walls, start + shoulder, end + shoulder, 0.0))
        elif abs(start[0]) < SLACK and self._has_drilled and self.outer.any():
            mouth = self.levels[np.flatnonzero(self.outer)[-1]] - max(radius, _DRILL_POINT)
            share = min((mouth - start[2]) / max(along, 1e-9), 1.0)
            found.append((float(abs(across) * share), (float(start[2]), 0.0)))
        return max(found)

    def _depth(self, walls: Walls, start: Floats, end: Floats, nose: float) -> tuple[float, Spot]:
        # The point that is touched off lies outside the nose, and so inside a finished taper.
        slack = SLACK + 0.42 * nose
        count = min(int(np.abs(end - start).max() / self._step) + 2, 2 * _MOST_STEPS)
        radii, z = (
            np.abs(np.linspace(start[0], end[0], count)),
            np.linspace(start[2], end[2], count),
        )
        depths = np.min([self._radial(walls, z + way * slack, radii) for way in (-1, 0, 1)], axis=0)
        hits = np.flatnonzero(depths > slack)
        tried = [*hits[:: len(hits) // _DEPTHS_TRIED + 1], *hits[-1:]]
        tried += [depths.argmax()] * bool(tried)
        found = [
            (self._buried(walls, z[n], radii[n]), (float(z[n]), float(radii[n]))) for n in tried
        ]
        return max(found, default=(0.0, (0.0, 0.0)))

    def _radial(self, walls: Walls, z: Floats, radii: Floats | float) -> Floats:
        at = np.floor((z - self.blank.low[2]) / self._step).astype(np.intp)
        on_bar, at = (at >= 0) & (at < len(self.levels)), at.clip(0, len(self.levels) - 1)
        outer, inner = (wall[at] for wall in walls)
        depths = np.minimum(outer - radii, np.where(inner > 0, radii - inner, np.inf))
        may_be_clear = self.drilled[at] & (radii < _WIDEST_DRILL * outer)
        return np.where(on_bar & ~may_be_clear, depths, 0.0)

    def _buried(self, walls: Walls, z: float, radius: float) -> float:
        onward = np.append(self.levels[self._place(z) :], self._step / 2)
        depths = self._radial(walls, onward, radius)
        return float(min(depths[0], onward[(depths <= 0).argmax()] - self._step / 2 - z))
