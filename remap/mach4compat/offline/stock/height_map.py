"""A three-axis mill's stock, as the height of its top over each cell of a grid. In mm.

A cut only notes how low the tool's tip has been over each cell, which costs little. The tool's
shape is taken out later, and only where a rapid or a picture needs it. A cut is widened by a cell
and a rapid is narrowed by one, so that the grid can hide a graze but cannot make one up.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mach4compat.offline.stock.arrays import Floats
from mach4compat.offline.stock.blank import Blank
from mach4compat.offline.stock.cutters import BALL, FLAT

Window = tuple[slice, slice]

SLACK = 0.02  # for the rounding of a post's words, and of arcs to chords

_CELLS, _MOST_ALONG, _FINEST = 1_000_000, 4000, 0.1
_ASIDE = 0.71  # cells by which a point may lie off its cell's centre
_DISCS = 16  # that stand for a ball or a cone
_MOST_HELD, _MOST_SAMPLES = 20_000, 200_000


class HeightMap:
    def __init__(self, blank: Blank) -> None:
        self.blank = blank
        width, depth = (blank.high[n] - blank.low[n] for n in (0, 1))
        self.cell = max(math.sqrt(width * depth / _CELLS), max(width, depth) / _MOST_ALONG, _FINEST)
        shape = max(round(width / self.cell), 1), max(round(depth / self.cell), 1)
        self._tops = np.full(shape, blank.high[2], np.float32)
        if blank.shape == "cylinder":
            x, y = (blank.low[0] + (np.arange(n) + 0.5) * self.cell for n in shape)
            radii = np.hypot(x[:, None], y)
            self._tops[(radii > blank.high[0]) | (radii < blank.bore / 2)] = blank.low[2]
        self._held: dict[tuple[float, str], list[Floats]] = defaultdict(list)  # by radius and shape
        self._count = 0
        self._tips: dict[tuple[float, str], Floats] = {}  # each with a margin of its radius

    def cut(self, path: Floats, radius: float, shape: str) -> None:
        """The path has a row of X, Y and Z for each point."""
        if len(path) and path[:, 2].min() < self.blank.high[2]:
            cells = max(radius / self.cell + _ASIDE, 1.5)
            ends = path[1:] if len(path) > 1 else path
            self._held[cells, shape].append(np.hstack([path[: len(ends)], ends]))
            self._count += len(ends)
        if self._count > _MOST_HELD:
            self._note_tips()

    def depth_of(
        self, start: Floats, end: Floats, radius: float, shape: str
    ) -> tuple[float, tuple[float, float]]:
        """How deep a straight move goes into what is left, and where in X and Y."""
        cells = max((radius - SLACK) / self.cell - _ASIDE, 0.0)
        reach, deepest = int(cells), (0.0, (0.0, 0.0))
        length = max(100, 2 * reach)
        for x, y, z in self._samples(np.hstack([start, end])[None], reach):
            for at in range(0, len(x), length):
                part = slice(at, at + length)
                deepest = max(deepest, self._depth(x[part], y[part], z[part], cells, shape))
        return deepest

    def _depth(
        self, x: NDArray[np.intp], y: NDArray[np.intp], z: Floats, cells: float, shape: str
    ) -> tuple[float, tuple[float, float]]:
        reach, (across, up) = int(cells), self._around(x, y, int(cells))
        tops = self._tops[across, up]
        if not tops.size or tops.max() <= z.min() + SLACK:
            return 0.0, (0.0, 0.0)
        tips = np.full((tops.shape[0] + 2 * reach, tops.shape[1] + 2 * reach), np.inf, np.float32)
        np.minimum.at(tips, (x - across.start + reach, y - up.start + reach), z)
        self._take_out((across, up))
        depths = np.where(
            tops > self.blank.low[2] + SLACK,
            tops - _swept(tips, _chords(cells, shape, False), self.cell),
            0,
        )
        deepest = np.argwhere(depths >= depths.max() - 1e-4)
        i, j = deepest[len(deepest) // 2] + (across.start + 0.5, up.start + 0.5)
        place = self.blank.low[0] + i * self.cell, self.blank.low[1] + j * self.cell
        return min(float(depths.max()), self.blank.high[2] - self.blank.low[2]), place

    def finish_tool(self) -> Floats:
        """Give the heights, by X and then Y."""
        self._note_tips()
        for (cells, shape), tips in self._tips.items():
            x, y = (np.flatnonzero(np.isfinite(tips).any(axis)) - int(cells) for axis in (1, 0))
            if x.size:
                self._apply(self._around(x, y, int(cells)), cells, shape)
        self._tips.clear()
        return self._tops

    def _around(self, x: NDArray[np.intp], y: NDArray[np.intp], reach: int) -> Window:
        across, up = (
            slice(max(int(at.min()) - reach, 0), min(int(at.max()) + reach + 1, size))
            for at, size in zip((x, y), self._tops.shape, strict=True)
        )
        return across, up

    def _take_out(self, window: Window) -> None:
        self._note_tips()
        for cells, shape in self._tips:
            self._apply(window, cells, shape)

    def _apply(self, window: Window, cells: float, shape: str) -> None:
        across, up = (slice(side.start, side.stop + 2 * int(cells)) for side in window)
        tips, tops = self._tips[cells, shape][across, up], self._tops[window]
        if tips.min() < tops.max():
            np.minimum(tops, _swept(tips, _chords(cells, shape, True), self.cell), out=tops)

    def _note_tips(self) -> None:
        for (cells, shape), moves in self._held.items():
            reach = int(cells)
            if (cells, shape) not in self._tips:
                size = [side + 2 * reach for side in self._tops.shape]
                self._tips[cells, shape] = np.full(size, np.inf, np.float32)
            for x, y, z in self._samples(np.vstack(moves), reach):
                np.minimum.at(self._tips[cells, shape], (x + reach, y + reach), z)
        self._held.clear()
        self._count = 0

    def _samples(
        self, moves: Floats, reach: int
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], Floats]]:
        """The cells along straight moves, and the level in each, where the tool may touch."""
        scale, corner = np.array([self.cell, self.cell, 1]), np.array([*self.blank.low[:2], 0])
        starts, ways = (moves[:, :3] - corner) / scale, (moves[:, 3:] - moves[:, :3]) / scale
        ways[ways == 0] = 1e-12
        low = np.array([-reach + 1e-6, -reach + 1e-6, -1e12])
        high = np.array([*(side + reach - 1e-6 for side in self._tops.shape), self.blank.high[2]])
        shares = (low - starts) / ways, (high - starts) / ways
        first = np.maximum(np.minimum(*shares).max(axis=1), 0)
        last = np.minimum(np.maximum(*shares).min(axis=1), 1)
        near = first <= last
        starts, ways = (
            (starts + ways * first[:, None])[near],
            (ways * (last - first)[:, None])[near],
        )
        counts = np.ceil(np.hypot(ways[:, 0], ways[:, 1])).astype(np.intp) + 1
        counts = np.maximum(counts, 2)
        cuts = np.flatnonzero(np.diff(counts.cumsum() // _MOST_SAMPLES)) + 1
        for rows in np.split(np.arange(len(counts)), cuts) if len(counts) else ():
            each = np.repeat(rows, counts[rows])
            steps = np.arange(len(each)) - np.repeat(
                counts[rows].cumsum() - counts[rows], counts[rows]
            )
            points = starts[each] + ways[each] * (steps / (counts[each] - 1))[:, None]
            x, y = np.floor(points[:, :2]).astype(np.intp).T
            yield x, y, points[:, 2].astype(np.float32)


def _swept(tips: Floats, chords: list[dict[int, float]], cell: float) -> Floats:
    """How low a tool has been over each cell. The tips have a margin of its radius."""
    reach = len(chords) - 1
    width, depth = (side - 2 * reach for side in tips.shape)
    lowest, in_line = (
        np.full((width, depth), np.inf, np.float32),
        tips[:, reach : reach + depth].copy(),
    )
    for half, rows in enumerate(chords):
        for at in {reach - half, reach + half}:
            np.minimum(in_line, tips[:, at : at + depth], out=in_line)
        for row, rise in rows.items():
            line = in_line[reach + row : reach + row + width]
            np.minimum(lowest, line + np.float32(rise * cell) if rise else line, out=lowest)
    return lowest


@lru_cache(maxsize=16)
def _chords(cells: float, shape: str, cuts: bool) -> list[dict[int, float]]:
    """A tool as a stack of discs: for each half-length, the rows with such a chord, and how high
    above the tip it lies. The stack lies all round a tool that cuts, and within one that hits."""
    chords: list[dict[int, float]] = [{} for _ in range(int(cells) + 1)]
    step = cells / _DISCS
    for disc in range(_DISCS, -1, -1) if shape != FLAT else (_DISCS,):
        radius = step * disc
        at = 0.0 if shape == FLAT else max(radius - step - 2 * _ASIDE, 0.0) if cuts else radius
        rise = cells - math.sqrt(max(cells**2 - at**2, 0.0)) if shape == BALL else at
        for row in range(-int(radius), int(radius) + 1):
            chords[int(math.sqrt(radius**2 - row**2))][row] = rise
    return chords
