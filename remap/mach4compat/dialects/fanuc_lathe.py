"""Fanuc's lathes: code system A, and B and C, which give the same codes other numbers."""

from __future__ import annotations

from mach4compat.codes import (
    corner_words,
    fanuc,
    fanuc_offsets,
    lathe_g50,
    polar_interpolation,
    printing,
    reference,
    stock_removal,
    tapping,
    thread_cycles,
    threads,
    turning_cycles,
)
from mach4compat.codes import system_variables as variables
from mach4compat.codes.holes import HoleRules
from mach4compat.control import table
from mach4compat.control.table import (
    BOX_CYCLE,
    FOLLOWS_PROFILE,
    OFF,
    ON,
    THREADING,
    Code,
    Dialect,
    Group,
)
from mach4compat.dialects import common
from mach4compat.dialects import fanuc as shared
from mach4compat.reader.blocks import Syntax

_HOLES = HoleRules(
    r_is_incremental=True,
    r_is_radius=True,
    either_way=True,
    count_letter="K",
    peck_in_increments=True,
    may_return_to_r=True,
)

# fmt: off
_OWN = (
    Code("G1", "Straight feed", Group.MOTION, table.LINE, move=corner_words.line,
         letters=corner_words.LATHE_LINE_LETTERS),
    *(Code(name, "Polar interpolation", Group.POLAR, table.INTERPOLATED, polar_interpolation.start,
           letters="!") for name in ("G12.1", "G112")),
    *(Code(name, "Polar interpolation off", Group.POLAR, OFF, polar_interpolation.cancel,
           letters="!") for name in ("G113", "G13.1")),
    *common.lacking("G15", "G49", "G50.1", "G69"),
    Code("G32", "Thread", Group.MOTION, THREADING, move=threads.thread, letters="*qe"),
    Code("G34", "Thread of variable lead", Group.MOTION, THREADING, move=threads.variable_thread,
         letters="*Kqe"),
    Code("G50.3", "Clear the shifts", move=fanuc.preset, letters="*"),
    Code("G30", "Return to a reference point", move=reference.go_to_second_point, letters="*p|vh"),
    Code("G50", "Top speed, or set the position", move=lathe_g50.limit_or_set_position,
         letters="*s"),
    Code("G70", "Finish a profile", move=stock_removal.finish, letters="pqUW",
         role=FOLLOWS_PROFILE),
    Code("G71", "Rough along Z", move=stock_removal.turn, letters="pqdUWR", role=FOLLOWS_PROFILE),
    Code("G72", "Rough along X", move=stock_removal.face, letters="pqdUWR", role=FOLLOWS_PROFILE),
    Code("G73", "Repeat a pattern", move=stock_removal.repeat_pattern, letters="pqUWr",
         role=FOLLOWS_PROFILE),
    Code("G74", "Peck along Z", move=turning_cycles.peck_along_z, letters="*pqRIKd"),
    Code("G75", "Peck along X", move=turning_cycles.peck_along_x, letters="*pqRIKd"),
    Code("G76", "Threading cycle", move=turning_cycles.thread, letters="*pqrkidae"),
    Code("G90", "One turning pass", Group.MOTION, ON, thread_cycles.enter_box_cycle,
         turning_cycles.turn, "*RI", BOX_CYCLE),
    Code("G92", "One threading pass", Group.MOTION, ON, thread_cycles.enter_box_cycle,
         thread_cycles.single_pass, "*RIqse", BOX_CYCLE),
    Code("G94", "One facing pass", Group.MOTION, ON, thread_cycles.enter_box_cycle,
         turning_cycles.face, "*RK", BOX_CYCLE),
    Code("M6", "Does nothing"),
)
# fmt: on

DIALECT = Dialect(
    name="fanuc-lathe",
    codes=table.by_name(
        *shared.CODES,
        *common.LATHE,
        *map(fanuc.with_either_count, common.lathe_cycles(_HOLES, fanuc.tap(tapping.EITHER_HAND))),
        common.g10(common.LATHE_TOOL_FORM, common.LATHE_LIFE_FORM, *common.FIXTURE_FORMS),
        *_OWN,
    ),
    power_on=(*common.LATHE_POWER_ON, "G13.1"),
    variables=(
        *shared.VARIABLES,
        *fanuc_offsets.LATHE_VARIABLES,
        variables.stored_number(5144, most=99),
    ),
    free_words=common.LATHE_WORDS,
    dwell_seconds=fanuc.dwell_seconds,
    syntax=Syntax(fanuc=True),
    lathe=True,
    incremental_words=common.LATHE_INCREMENTS,
    variable_axes="XZCY",
    has_increments=True,
    lead_on_longer_axis=True,
    feed_counts_degrees=True,
    other_systems="if the program is in another system of G-codes, set code_system to B or C",
    packs_repeats=True,
    start_angle_unit=0.001,
    printer=printing.print_line,
)

# From system A's numbers.
_B = {"G32": "G33", "G50": "G92", "G90": "G77", "G92": "G78", "G94": "G79"}
_B |= {"G98": "G94", "G99": "G95"}
_C = _B | {"G90": "G20", "G92": "G21", "G94": "G24", "G20": "G70", "G21": "G71"}
_C |= {f"G{number}": f"G{number + 2}" for number in range(70, 77)}


def _system(numbers: dict[str, str]) -> Dialect:
    codes = (code._replace(name=numbers.get(name, name)) for name, code in DIALECT.codes.items())
    modes = (code for code in common.MILL if code.group in (Group.DISTANCE, Group.RETURN))
    return DIALECT._replace(
        codes=table.by_name(*codes, *modes), power_on=(*DIALECT.power_on, "G90", "G98")
    )


SYSTEMS = {"A": DIALECT, "B": _system(_B), "C": _system(_C)}
