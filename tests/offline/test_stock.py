"""Rapids into the stock are found at their lines and depths, and sound programs get no alarm."""

import json
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

from mach4compat.cli.main import main
from mach4compat.errors import UserError
from mach4compat.offline.stock import blank
from mach4compat.offline.stock.cutters import Cutters
from mach4compat.offline.stock.turned_profile import TurnedProfile
from rig import Rig

EXAMPLES = Path(__file__).resolve().parents[2] / "ngc" / "examples"
BOX, BAR = "box 0 0 -20 120 80 0", "cylinder 40 60"
TOOLS = "T1 P1 D10\nT2 P2 D5\nT3 P3 D6\nT4 P4 D6 ;ball end\nT5 P5\nT6 P6 D16\nT7 P7 D.8 Q2\n"
TOOLS += "T8 P8 D10 ;spot drill\nT9 P9 D10 ;end mill\n"


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    rigs = {
        kind: Rig(tmp_path_factory.mktemp(kind), dialect, metric=True, integers="whole")
        for kind, dialect in (("mill", "mach4-mill"), ("lathe", "fanuc-lathe"))
    }
    for rig in rigs.values():
        (rig.folder / "tool.tbl").write_text(TOOLS)
    return rigs


@pytest.fixture
def check(tmp_path, capsys):
    def run(program, *options):
        path = program if isinstance(program, Path) else tmp_path / "part.tap"
        if path is not program:
            path.write_text(program + "\nM30\n")
        capsys.readouterr()
        status = main(["check", "--json", str(path), *map(str, options)])
        (report,) = json.loads(capsys.readouterr().out)["programs"]
        assert not report["errors"], report["findings"]
        assert status == bool(depths(report))
        return report

    return run


def depths(report):
    causes = {each["line"]: each["cause"] for each in report["findings"] if each["kind"] == "stock"}
    return {line: float(re.search(r"[0-9.]+", cause)[0]) for line, cause in causes.items()}


def marked(program):
    """The depth that each line's comment gives."""
    lines = enumerate(program.split("\n"), 1)
    found = {n: float(mark[1]) for n, text in lines if (mark := re.search(r"\(!(.*)\)", text))}
    return pytest.approx(found, abs=0.06)


MILL = "T1 M6\nS900 M3\nG0 X20 Y40 Z5 F300\n"
SLOT = MILL + "G1 Z-6\nX60\nG0 Z5\n"
DRILLED = "T2 M6\nS900 M3\nG0 Z5\nG83 X20 Y20 Z{} R1 Q4 F90\nG80\nT3 M6\nS300 M3\nG0 Z5\n"
MILLED = {
    "a plunge": MILL + "G0 Z-2 (!2)\nZ5",
    "the first move": "G0 X20 Y20\nZ-1 (!1)",
    "along a slot": SLOT + "X30\nZ-6\nX58\nZ5",
    "below its floor": SLOT + "X30\nZ-6.5 (!.5)",
    "out through its wall": SLOT + "X30\nZ-4\nY41 (!4)",
    "a tool too wide for it": SLOT + "T6 M6\nG0 X40 Y40 Z5\nZ-3 (!3)",
    "beside the stock": MILL + "X-5\nZ-30\nY85\nX125\nY0\nZ5",
    "a flank in its edge": MILL + "X-6 Y-6\nZ-7\nX-4\nY90 (!7)",
    "a corner cut on the way up": MILL + "X-20\nZ-10\nX20 Z10 (!2.5)",
    "a hole right through": DRILLED.format(-22) + "T2 M6\nG0 X20 Y20 Z5\nZ-25",
    "a tap in its hole": DRILLED.format(-15) + "G84 X20 Y20 Z-12 R2 F300\nG80",
    "a tap beyond a hole right through": DRILLED.format(-22) + "G84.2 X20 Y20 Z-25 R2 F300",
    "a tap with none": DRILLED.format(-15) + "G84 X20 Y20 Z-12 R2 F300\nX23 (!12)\nG80",
    "a rigid tap too deep": DRILLED.format(-9) + "G84.2 X20 Y20 Z-12 R2 F300 (!3)",
    "an R inside the stock": MILL + "G81 Z-9 R-1 (!1)\nG80",
    "a boring bar's shift": MILL + "G76 Z-9 R1 I1 J0\nG80",
    "a ball over a slope": MILL + "T4 M6\nM3\nG0 X20 Y40 Z1\nG1 X30 Z-9\nG0 Z5\nX25\nZ-3.9",
    "a pocket by a tool of no size": "T5 M6\nM3 S90\nG0 X40 Y40 Z1\nG1 Z-4 F90\nG13 I20 Q5 P8\n"
    "G0 Z5\nX49\nZ-3\nZ5\nX75\nZ-3 (!3)",
    "another work offset": SLOT + "G55 X30 Y40\nZ-5 (!5)\nZ5\nG54 X50 Y40\nZ-5",
    "a local shift": SLOT + "G52 Y20\nG0 X30 Y20\nZ-5\nZ5\nY40\nZ-5 (!5)",
    "an origin that G92 sets": "G92 X500\n" + SLOT + "X30\nZ-5\nZ5\nY60\nZ-1 (!1)",
    "a rotated slot": MILL + "G68 X20 Y40 R90\nG1 Z-6\nX50\nG0 Z5\nG69\nX20 Y60\nZ-5",
    "a probe, and G28": MILL + "M5\nG31 Z-9 F50\nG0 X25\nG91 G28 Z0",
    "a mill into a hole of no known size": DRILLED.format(-15).replace("T2", "T5")
    + "Z-10\nZ5\nX30\nZ-1 (!1)",
    "off the centre of such a hole": DRILLED.format(-15).replace("T2", "T5")
    + "X22\nZ-1\nZ5\nX18\nZ-16 (!16)",
    "an end mill that often goes uphill": "T9 M6\nM3 S90\nG0 X20 Y40 Z1\nG1 F90\n"
    + "X21 Z-1\nX20 Z-2\n" * 60
    + "G0 Z5\nX-9 Y-4\nZ-1.5\nX90 (!1.5)",
    "units that come late": "G20\nG91 G28 Z0\nG0 X1\nG90 G21\n"
    + MILL
    + "X150\nZ-5\nZ5\nX9\nZ-2 (!2)",
    "at zero, after G28": "T1 M6\nG91 G28 X0 Y0 Z0\nG90 G0 X0 Y0 Z5\nZ-2 (!2)\nZ5",
    "a turned table": SLOT + "A90\nG0 X30 Y60\nZ-5",
}
LATHE = "G99 T0505\nG97 S500 M3\nG0 X42 Z2 F.2\n"
TURNED = {
    "along the bar": LATHE + "X36\nZ-20 (!2)",
    "into the face": LATHE + "X0\nZ-1.5 (!1.5)",
    "over a pass": LATHE + "G90 X36 Z-30\nX32\nG0 X32.2\nZ-29.9\nX50",
    "into its shoulder": LATHE + "G90 X32 Z-30\nG0 X33\nZ-31 (!1)",
    "facing, and in front": LATHE + "G94 X-1 Z-2\nZ-4\nG0 Z-3.9\nX0\nZ5",
    "out of a groove, and then sideways": LATHE
    + "Z-20\nG75 R.5\nG75 X30 Z-24 P2000 Q2000\nG0 Z-22\nX31\nX42\nX31\nZ-30 (!4.5)",
    "roughing with a nose radius": LATHE.replace("0505", "0707")
    + "G71 U2 R.5\nG71 P1 Q2 U.4 W.1\nN1 G0 G42 X16\nG1 X20 Z-1\nZ-15\nX30 Z-25\n"
    "G3 X36 Z-28 R3\nG1 Z-35\nN2 G40 X42\nG70 P1 Q2",
    "a thread": LATHE + "G76 P010060 Q100 R.05\nG76 X38 Z-20 P1000 Q300 F1.5",
    "a thread that starts in the bar": LATHE + "Z-10\nG92 X39 Z-20 F1.5 (!.5)",
    "boring a drilled hole": LATHE
    + "T0606\nG0 X0 Z2\nG74 R1\nG74 Z-30 Q5000\nT0505\nG0 X15 Z2\nG90 X20 Z-25\nX24\n"
    "G0 X23\nZ-24\nX28 (!2)",
    "boring a hole of no known size": LATHE
    + "X0\nG1 Z-30\nG0 Z2\nX30\nG90 X33 Z-25\nG0 X32\nZ-24\nZ2\nX38\nZ-5 (!1)",
    "a drill touched off at its edge": LATHE + "X-20\nG1 Z-20\nG0 Z2\nX19\nZ-19\nZ2",
    "a tap with no hole": LATHE + "X0\nG84 Z-10 F1 (!10)\nG80",
    "a tap in its hole": LATHE + "X0\nG83 Z-15\nG84 Z-10 F1\nG80",
    "back along a thread": LATHE + "X39\nG32 Z-25 F2\nG0 Z2 (!.5)",
    "out of a thread, and back": LATHE + "X39\nG32 Z-25 F2\nG0 X40.2\nZ2",
    "a drill too wide for its pilot": LATHE
    + "T0202\nG0 X0 Z2\nG1 Z-30\nG0 Z2\nZ-29\nZ2\nT0606\nG0 X0 Z2\nZ-1\nZ-25 (!5.5)",
    "a drill that leaves sideways": LATHE + "X0\nG1 Z-23\nG0 X50 Z27 (!10)",
    "a tap by G32 with no hole": LATHE + "X0\nG32 Z-15 F1 (!15)\nM4\nG32 Z2",
    "a tap by G32 in its hole": LATHE + "X0\nG1 Z-20\nG0 Z2\nG32 Z-15 F1\nM4\nG32 Z2",
    "a deep facing cut": LATHE + "Z-5\nG1 X20\nG0 Z2",
    "a wide blade": LATHE + "Z-30\nG75 R.5\nG75 X30 Z-18 P2000 Q4000\nG0 Z-26.5\nX31\nX42",
    "between two grooves": LATHE + "Z-30\nG1 X30\nG0 X42\nZ-20\nG1 X30\nG0 X42\nZ-23\nX38 (!1)",
    "boring after an insert drill's second pass": LATHE
    + "X0\nG1 Z-30\nG0 Z2\nX1\nG1 Z-30\nG0 Z2\nT0707\nX26\nG1 Z-29\nX24\nG0 Z2\nX29\nZ-9 (!1.5)",
    "a drill, after G28": LATHE + "G28 U0 W0\nT0505\nG0 X0 Z2\nG1 Z-9\nG0 Z2",
    "a drill's rapid, after G28": LATHE + "G28 U0 W0\nG0 X0 Z2\nZ-3 (!3)\nZ2\nG1 Z-9",
    "a drill that is given no X": "G99 T0505\nG97 S500 M3\nG0 Z2\nG1 Z-9 F.1\nG0 Z2",
    "where a part has come off": LATHE + "Z-20\nG1 X0\nG0 Z5",
}


@pytest.mark.parametrize("program", MILLED.values(), ids=MILLED)
def test_on_a_mill(check, machines, program):
    assert depths(check(program, "--ini", machines["mill"].ini, "--stock", BOX)) == marked(program)


@pytest.mark.parametrize("program", TURNED.values(), ids=TURNED)
def test_on_a_lathe(check, machines, program):
    assert depths(check(program, "--ini", machines["lathe"].ini, "--stock", BAR)) == marked(program)


@pytest.mark.parametrize("stock", [BOX, "box 0 0 -20 1220 2440 0"])
@pytest.mark.parametrize("tool", [4, 8])
def test_a_shaped_tool_may_go_wherever_it_has_been(check, machines, tool, stock):
    rng, lines = random.Random(tool), [f"T{tool} M6", "S900 M3 F300"]
    for _ in range(12):
        x, y, z, across, up = (
            rng.uniform(*span) for span in ((20, 90), (20, 60), (-4, -1), *[(-15, 15)] * 2)
        )
        places = [f"X{x + across * share:.3f} Y{y + up * share:.3f}" for share in (0, 1, 0.7, 0.2)]
        lines += [f"G0 {places[0]} Z2", f"G1 Z{z:.3f}", places[1], "G0 Z2", places[2], f"Z{z:.3f}"]
        lines += [places[3], "Z2"]
    options = "--ini", machines["mill"].ini, "--stock", stock
    assert not depths(check("\n".join(lines), *options))
    lines[-2] = "Z-7"
    assert depths(check("\n".join(lines), *options)).keys() == {len(lines) - 1}


@pytest.mark.parametrize(
    ("kind", "program", "said"),
    [
        ("lathe", LATHE + "Z-20\nG88 X30 R-.5 F1\nG80", "a tap is checked against the stock only"),
        ("mill", MILL + "X200\nG1 Z-5\nX300", "no cut comes near the stock"),
    ],
)
def test_what_is_not_checked_is_said(check, machines, kind, program, said):
    stock = BAR if kind == "lathe" else BOX
    findings = check(program, "--ini", machines[kind].ini, "--stock", stock)["findings"]
    assert [each["kind"] for each in findings if said in each["cause"]] == ["unchecked"]


def test_a_macro_reads_zero_after_g28(check):
    program = "G0 Z1\nG91 G28 Z0\nG90\nIF [#5023 GT 0] THEN #3000=1\nG0 Z1"
    assert check(program)["verdict"] == check("G0 Z1")["verdict"]


def test_a_tool_table_gives_the_built_in_machine_its_sizes(check, tmp_path):
    (tmp_path / "own.tbl").write_text(TOOLS + "T11 P11 Z=2\n", "utf-8-sig", newline="\r\n")
    program = MILLED["a tool too wide for it"]
    options = "--metric", "--stock", BOX
    assert not depths(check(program, *options))
    report = check(program, *options, "--tool-table", tmp_path / "own.tbl")
    assert depths(report) == marked(program)
    bad = [(each["file"], each["line"]) for each in report["findings"] if each["kind"] == "table"]
    assert bad == [(str(tmp_path / "own.tbl"), 10)]


@pytest.mark.parametrize(("level", "kept"), [(-5, 0), (-30, 30 - 3.2)])
def test_a_part_that_is_cut_off_is_kept_for_the_picture_but_a_facing_slice_is_not(level, kept):
    bar = TurnedProfile(blank.parse(BAR + " mm").in_mm())
    bar.cut(np.array([[21, 0, level], [0, 0, level]], float), 0.0)
    bar.finish_tool()
    beyond = bar.levels > level
    assert not bar.outer[beyond].any()
    assert (bar.with_parts()[0][beyond] == 20).sum() / 100 == pytest.approx(kept, abs=0.03)


def test_what_follows_an_error_is_no_crash(tmp_path, capsys):
    (tmp_path / "part.tap").write_text("G0 X1 Y1 Z1\nG1 Z-.5\nG0 X2 Z-.4\nM30\n")
    assert main(["check", "--json", str(tmp_path / "part.tap"), "--stock", BOX]) == 1
    (report,) = json.loads(capsys.readouterr().out)["programs"]
    assert (report["errors"], depths(report)) == (1, {})


def test_a_wrong_stock_is_a_wrong_command_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["check", "part.tap", "--stock", "box"])
    assert "'box' is no stock" in capsys.readouterr().err


def milled_job(rng):
    """Slots in a grid of plots, each entered again by a rapid; and each one's planted twin."""
    lines, plants = ["S900 M3 F300"], {}
    for plot in range(12):
        tool, radius = rng.choice([(1, 5), (2, 2.5), (3, 3)])
        x, y = 15 + 30 * (plot % 4), 13 + 27 * (plot // 4)
        angle, depth = rng.uniform(0, math.tau), rng.uniform(1, 15)

        def at(along, aside=0.0, x=x, y=y, angle=angle):
            cos, sin = math.cos(angle), math.sin(angle)
            return f"X{x + along * cos - aside * sin:.3f} Y{y + along * sin + aside * cos:.3f}"

        level, over = -rng.uniform(0.3, depth), rng.uniform(0.5, radius)
        lines += [f"T{tool} M6", "M3", f"G0 {at(-3)} Z2", f"G1 Z{-depth:.3f}", at(3), "G0 Z2"]
        lines += [at(rng.uniform(-3, 3)), f"Z{level:.3f}", at(rng.uniform(-3, 3)), "Z2"]
        plants[len(lines) - 1] = rng.choice(
            [
                (at(3 + over), -level),
                (at(rng.uniform(-3, 3), over), -level),
                (f"Z{-depth - over:.3f}", over),
            ]
        )
    return lines, plants


def turned_job(rng):
    """Steps, each turned in passes and then swept by a rapid just above it."""
    lines, plants, diameter, length = ["G99 T0505", "G97 S500 M3 F.2"], {}, 40.0, 55.0
    for _ in range(4):
        above, diameter = diameter, diameter - rng.uniform(4, 7)
        length -= rng.uniform(8, 11)
        lines += [f"G0 X{above + 2:.3f} Z2", f"G90 X{diameter + 1:.3f} Z{-length:.3f}"]
        lines += [f"X{diameter:.3f}", f"G0 X{diameter + rng.uniform(0, 1):.3f}"]
        lines += [f"Z{-rng.uniform(3, length):.3f}", "X44", "Z2"]
        over = rng.uniform(0.2, 1)
        plants[len(lines) - 2] = f"Z{-length - over:.3f}", over
    return lines, plants


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "job", "stock"), [("mill", milled_job, BOX), ("lathe", turned_job, BAR)]
)
def test_every_planted_rapid_is_found_and_no_other(check, machines, kind, job, stock, seed):
    rng = random.Random(seed)
    lines, plants = job(rng)
    options = "--ini", machines[kind].ini, "--stock", stock
    assert not depths(check("\n".join(lines), *options))
    for line, (text, _) in plants.items():
        lines[line - 1] = text
    wanted = {line: depth for line, (_, depth) in plants.items()}
    assert depths(check("\n".join(lines), *options)) == pytest.approx(wanted, abs=0.03)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bolt.tap", ("--dialect", "mach4-lathe", "--stock", "cylinder 0.625 2")),
        ("fanuc-stud.nc", ("--stock", "cylinder 16 40")),
        ("bolt-circle.tap", ("--stock", "box -1.5 -1.5 -0.5 1.5 1.5 0")),
        ("probe-bore.tap", ("--stock", "box -1.5 -1.5 -0.5 1.5 1.5 0")),
    ],
)
def test_the_examples_are_clean(check, name, options):
    report = check(EXAMPLES / name, *options)
    assert report["summary"]["stock"]
    assert not depths(report)


@pytest.mark.parametrize(
    ("head", "read"),
    [
        ("(mach4compat: fanuc-mill, stock=box 0 0 -1 4 3 0, integers=whole)", "box 0 0 -1 4 3 0"),
        ('(MACH4COMPAT: STOCK="CYLINDER 50 20 MM")', "cylinder 50 20 mm"),
        ("; stock: tube 3 2 1.5", "tube 3 2 1.5"),
        (
            "(stockMin:0.00mm, -5.00mm, -6.00mm)\n(stockMax:90mm, 40mm, 0mm)",
            "box 0 -5 -6 90 40 0 mm",
        ),
        ("( STOCK/BLOCK,4,3,.5,2,1.5,.5 )", "box -2 -1.5 -0.5 2 1.5 0"),
        ("( Material Size)\n( X= 8.000, Y= 6.000, Z= 0.750)", "box 0 0 -0.75 8 6 0"),
        (
            "(Material Size: X=8, Y=6, Z=.75)\n(Z Origin = Table Surface)\n(XY Origin = Center)",
            "box -4 -3 0 4 3 0.75",
        ),
        ("(BLK FORM 0.1 Z X-1 Y-1 Z-2)\n(BLK FORM 0.2 X+5 Y+4 Z+0)", "box -1 -1 -2 5 4 0"),
        ("(1.5 BAR STOCK, 6061)", ""),
    ],
)
def test_the_head_names_the_stock(check, head, read):
    assert check(f"{head}\nG0 X0 Y0 Z50.")["summary"]["stock"].partition(",")[0] == (
        read if read.endswith("mm") or not read else f"{read} inch"
    )


def test_a_tool_list_gives_the_size_and_the_option_overrules_the_head(check):
    program = (
        "(STOCK BOX 0 0 -1 4 3 0)\n(T1 D=0.5 CR=0. - FLAT END MILL)\nT1 M6\nG0 X-.2 Y1 Z1\nZ-.3"
    )
    assert depths(check(program)) == {5: 0.3}
    assert not depths(check(program, "--stock", "none"))
    assert not depths(check(program, "--stock", "box 1 0 -1 4 3 0"))


@pytest.mark.parametrize(
    ("listed", "mm"),
    [
        *[("3/8 3FL ENDMILL", 9.525), ('- 1-1/2" FACE MILL', 38.1), (".25 DRILL STUB", 6.35)],
        *[("= 8MM REAMER", 8), ('2" FLY CUTTER', 50.8), ("DIA-0.5 3/8 LONG DRILL", 12.7)],
        *[("90 DEG CHAMFER MILL", 0), ("2 FLUTE MILL", 0), ("#7 DRILL", 0), (".5 DEEP", 0)],
        *[("82.5 DEG DRILL", 0), (".125 RADIUS MILL", 0), ("1/4 NPT THREAD MILL", 0)],
    ],
)
def test_a_tool_list_that_was_typed_by_hand(machines, listed, mm):
    cutters = Cutters(machines["mill"].machine, f"( T05 {listed} )")
    assert cutters.of(5, metric=False).radius == pytest.approx(mm / 2)


def test_a_tube_has_its_bore(check, machines):
    options = LATHE + "X24\nZ-20", "--ini", machines["lathe"].ini, "--stock"
    assert not depths(check(*options, "tube 40 25 60"))
    assert depths(check(*options, "tube 40 22 60")) == {5: 1}


@pytest.mark.parametrize(
    "text", ["cylinder 1", "cylinder 0 2", "cylinder -1 2", "box 0 0 0 1 1 0", "tube 1 2 3", "ball"]
)
def test_what_is_no_stock_is_refused(text):
    with pytest.raises(UserError, match=r"stock|bore"):
        blank.parse(text)
