"""What is known of each tool's size and shape: from the tool table, or else a post's tool list."""

from __future__ import annotations

import re
from typing import NamedTuple

from mach4compat.machine import Machine, unit_of
from mach4compat.store import keys
from mach4compat.store.tool_table import read_tools

FLAT, BALL, CONE = "flat", "ball", "cone"  # a cone has 90 degrees

_SMALLEST, _LARGEST = 0.1, 200.0  # mm; a smaller diameter is only wear
_LISTED = re.compile(r"(?m)[(;]\s*(?:t|tool\s*[-#:]?\s*|(?=[0-9]+ =))([0-9]{1,5})\b(.*)")
_DIAMETER = re.compile(r"(?:\bd=|\bdia\.?\s*[-=:]?|\{)\s*([0-9]{0,4}\.?[0-9]+)\.?\s*(mm|in)?")
# As a list is typed by hand: `T2 - 3/8 3FL ENDMILL`, `T3 .355 DRILL`, `T4 8MM REAMER`.
_FIRST_WORD = re.compile(
    r"[-:=\s]*(?:(?:([1-9])[- ])?([0-9]{1,2})/([1-9][0-9]?)"
    r'|([0-9]{0,3}\.[0-9]+|[0-9]{1,3}(?= ?(?:"|mm|in\b))) ?("|mm|in\b)?)'
    r"(?![0-9.]| ?(?:deg|r\b|rad|npt))(?=.*(?:mill|drill|\bem\b|cutter|reamer|\bbit\b))"
)
# By a tool's name: the shape that it cuts, and the slimmest that it may have.
_SHAPES = (
    (r"ball|sphere|lollipop", BALL, BALL),
    (r"chamfer|spot|cent(er|re) ?drill|\bv[- ]?(bit|carve)|engrav|c.?sink|countersink", CONE, CONE),
    (r"drill|taper", FLAT, CONE),
    (r"bull|toroid|cr=0*\.?0*[1-9]", FLAT, BALL),
    (r"flat|square|face|end ?mill|cr=0", FLAT, FLAT),
)


class Cutter(NamedTuple):
    radius: float = 0.0  # in mm; zero if it is not known
    cuts: str = FLAT
    hits: str = FLAT
    is_named: bool = False  # or else its shape is only the likeliest


def _listed_diameter(text: str, metric: bool) -> float:
    if said := _DIAMETER.search(text):
        size, units = said.groups()
    elif said := _FIRST_WORD.match(text):
        whole, over, under, size, units = said.groups()
        if over:
            return (int(whole or 0) + int(over) / int(under)) * unit_of(False)
    else:
        return 0.0
    return float(size) * unit_of(units == "mm" if units else metric)


class Cutters:
    def __init__(self, machine: Machine, head: str) -> None:
        self._rows = read_tools(machine, as_linuxcnc=True)
        self._listed = {int(number): text for number, text in _LISTED.findall(head.lower())[::-1]}

    def of(self, tool: int, metric: bool) -> Cutter:
        row, listed = self._rows.get(tool), self._listed.get(tool, "")
        diameter = row.geometry[keys.DIAMETER] if row else 0.0
        if diameter < _SMALLEST:
            diameter = _listed_diameter(listed, metric)
        radius = min(diameter, _LARGEST) / 2 if diameter >= _SMALLEST else 0.0
        name = f"{row.comment.lower() if row else ''} {listed}"
        for pattern, cuts, hits in _SHAPES:
            if re.search(pattern, name):
                return Cutter(radius, cuts, hits, is_named=True)
        return Cutter(radius)
