"""The finished part as a picture, with a mark at each crash."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize

from mach4compat.offline.stock.crashes import Crashes
from mach4compat.offline.stock.height_map import SLACK, HeightMap
from mach4compat.offline.stock.turned_profile import PLUNGE_WIDTH, TurnedProfile
from mach4compat.store.keys import fixture_name

_RED, _STEEL, _EDGE = "#d7191c", "#b8c4cf", "#44525e"
_MOST_VIEWS, _MOST_LABELS = 3, 12


def fixtures_to_draw(crashes: Crashes) -> list[int]:
    """Those with a crash, and the first that is cut."""
    cut = [number for number, work in crashes.works.items() if work.is_cut] or [*crashes.works]
    marked = [crash.fixture for crash in crashes.found.values()]
    return list(dict.fromkeys([*marked, *cut[:1]]))[:_MOST_VIEWS]


def height_for(crashes: Crashes, width: float) -> float:
    """Of a view, in inches of paper."""
    x, y, z = (b - a for a, b in zip(crashes.blank.low, crashes.blank.high, strict=True))
    is_turned = any(isinstance(work.model, TurnedProfile) for work in crashes.works.values())
    return float(np.clip(width * (x / z if is_turned else y / x), 2.0, 5.5))


def draw_part(axes: Axes, crashes: Crashes, fixture: int, unit: float, x_scale: float) -> None:
    model, title = crashes.works[fixture].model, "Finished part"
    unit_name = "mm" if unit == 1 else "in"
    if isinstance(model, TurnedProfile):
        _draw_section(axes, model, unit, x_scale)
        title += (
            f", in section, with threads at their root and a blade of {PLUNGE_WIDTH:g} mm"
            + "; a hatched hole has no known size" * bool(model.drilled.any())
        )
        axes.set(xlabel=f"Z ({unit_name})", ylabel=f"X{' diameter' * (x_scale == 2)} ({unit_name})")
    else:
        _draw_top(axes, model, unit, unit_name)
        title += f" in {fixture_name(fixture)}" * (len(crashes.works) > 1)
        title += ", from above" + "; some tools have no size" * bool(crashes.unsized)
        axes.set(xlabel=f"X ({unit_name})", ylabel=f"Y ({unit_name})")
    axes.set_title(title, loc="left", fontsize=10)
    here = [crash for crash in crashes.found.values() if crash.fixture == fixture]
    for count, crash in enumerate(here):
        spot = crash.place[0] / unit, crash.place[1] / unit * x_scale
        axes.plot(
            *spot,
            "X",
            color=_RED,
            markersize=11,
            markeredgecolor="white",
            zorder=3,
            gid=f"crash-{crash.line}",
        )
        if count < _MOST_LABELS:
            axes.annotate(
                f"line {crash.line}: {crash.kind}",
                spot,
                (16, 26 if count % 2 == 0 else -32),
                textcoords="offset points",
                color=_RED,
                bbox={"facecolor": "white", "edgecolor": _RED, "boxstyle": "round,pad=0.25"},
                arrowprops={"arrowstyle": "-", "color": _RED},
                zorder=2,
            )


def _draw_section(axes: Axes, bar: TurnedProfile, unit: float, x_scale: float) -> None:
    every = len(bar.levels) // 4000 + 1
    outer, inner = (radii[::every] / unit * x_scale for radii in bar.with_parts())
    z, left = bar.levels[::every] / unit, outer > 0
    length, radius = bar.blank.low[2] / unit, bar.blank.high[0] / unit * x_scale
    for side in (1, -1):
        axes.fill_between(z, side * inner, side * outer, left, color=_STEEL, lw=0, gid="part")
        for radii in (outer, np.where(inner > 0, inner, np.nan)):
            axes.plot(z, np.where(left, side * radii, np.nan), color=_EDGE, linewidth=1)
    hole = left & bar.drilled[::every]
    bore = np.median(outer[hole]) / 4 if hole.any() else 0.0
    axes.fill_between(z, -bore, bore, hole, facecolor="white", hatch="//", edgecolor=_STEEL)
    outline = (length, 0, 0, length), (radius, radius, -radius, -radius)
    axes.plot(*outline, color=_EDGE, linewidth=0.7, linestyle=":")
    axes.axhline(0, color="#777777", linewidth=0.7, linestyle=(0, (12, 3, 2, 3)))
    axes.set_aspect(1 / x_scale, adjustable="datalim")


def _draw_top(axes: Axes, block: HeightMap, unit: float, unit_name: str) -> None:
    (left, front, bottom), (right, back, top) = block.blank.low, block.blank.high
    heights = np.maximum(block.finish_tool().T, bottom)
    is_left = heights > bottom + SLACK
    lowest = float(heights[is_left].min(initial=top))
    lowest = lowest if lowest < top - SLACK else bottom
    scale, colours = Normalize((1.2 * lowest - 0.2 * top) / unit, top / unit), colormaps["cividis"]
    pixels = colours(scale(heights / unit))
    if min(heights.shape) > 1:
        light = LightSource(315, 50).hillshade(heights[::-1], dx=block.cell, dy=block.cell)[::-1]
        pixels[..., :3] *= np.minimum(0.55 + 0.6 * light, 1)[..., None]
    pixels[..., 3] = is_left
    extent = left / unit, right / unit, front / unit, back / unit
    axes.imshow(pixels, origin="lower", extent=extent, gid="part")
    axes.use_sticky_edges = False
    axes.margins(0.03)
    bar = axes.inset_axes((1.02, 0, 0.025, 1))
    axes.figure.colorbar(ScalarMappable(scale, colours), cax=bar, label=f"Z ({unit_name})")
