"""check, by its command line: what it finds, what it leaves unsaid, and what it never touches."""

import contextlib
import json
import math
import os
import pty
import re
import shlex
import subprocess
import sys

import pytest

from mach4compat import sim
from mach4compat.cli.main import main
from rig import Rig

AXIS = "[AXIS_{}]\nMIN_LIMIT = {}\nMAX_LIMIT = {}\nMAX_VELOCITY = {}\nMAX_ACCELERATION = {}\n"


@pytest.fixture
def check(tmp_path, capsys):
    def run(program, *options):
        (tmp_path / "part.tap").write_text(program + "\n")
        capsys.readouterr()
        status = main(["check", "--json", str(tmp_path / "part.tap"), *map(str, options)])
        (report,) = json.loads(capsys.readouterr().out)["programs"]
        assert status == (not report["verdict"].startswith("runs"))
        return report

    return run


def found(report, kind):
    return {each["line"]: each["cause"] for each in report["findings"] if each["kind"] == kind}


def test_every_error_is_found_once_and_none_is_made_up(check):
    blocks = [
        ("G20 G90 S1000 M3", ""),
        ("G0 X0 Y0 Z1", ""),
        ("G1 X1", "needs a feed"),
        ("X2", ""),
        ("G1 X3 F10 M77", "M77"),
        ("G2 X5 I1", ""),  # right only if the line above has moved
        ("G2 X9 I1", "off its circle"),
        ("G2 X11 I1", ""),
        ("G0 X1,5", "comma"),
        ("G0 X0 Y0", ""),
        ("G83 Z-1 R0.1", "(Q)"),
        ("X1", ""),
        ("G80", ""),
        ("M98 P7", "O7"),
        ("G41 P0.5 G1 X2", ""),
        ("X5", ""),
        ("Y0.2", "gouge"),
        ("X2", ""),
        ("G40 X0", ""),
        ("G4", "needs a time"),
        ("M30", ""),
    ]
    errors = found(check("\n".join(block for block, _ in blocks)), "error")
    wanted = {line: words for line, (_, words) in enumerate(blocks, 1) if words}
    assert errors.keys() == wanted.keys(), errors
    assert all(wanted[line] in cause for line, cause in errors.items())


def test_an_error_in_a_macro_is_given_once_at_its_own_file(check, tmp_path):
    (tmp_path / "O9000.tap").write_text("O9000\nG0 Z1\n#2=1/#1\nG0 X[1/#2]\nM99\n")
    report = check("G65 P9000 A0.\nG65 P9000 A0.\nG4\nM30")
    assert [(os.path.basename(each["file"]), each["line"]) for each in report["findings"]] == [
        ("part.tap", 3),
        ("O9000.tap", 3),
    ]


def test_a_finding_shows_its_place_its_line_and_its_remedy(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.tap").write_bytes("G0 X1\r\nG0 X2 M77 ([red]\x1b)\r\n".encode("utf-16"))
    assert main(["check", "part.tap"]) == 1
    assert capsys.readouterr().out.splitlines()[:5] == [
        "part.tap:2:7: error: M77 is not a mach4-mill code",
        "     2 | G0 X2 M77 ([red] )",
        "       |       ^",
        "       = say what it does under m_codes in mach4compat.yaml",
        "       = try --set m_codes={M77:ignore}, if it may do nothing",
    ]


def test_the_wrong_dialect_is_one_error(check):
    report = check("G0 X1 Z1\nG0 W1\nG0 U1\nM30")
    (finding,) = report["findings"]
    assert re.fullmatch(r"this reads as a (\w+-lathe) .* --dialect \1", finding["remedy"])


def test_a_metric_mill_is_checked_with_copies_of_its_own_files(check, tmp_path):
    limits = "".join(AXIS.format(axis, -200, 200, 50, 500) for axis in "XYZ")
    rig = Rig(tmp_path / "machine", metric=True, ini=limits)
    (rig.folder / "tool.tbl").write_text("T5 P1 Z40 D10\n")
    (rig.folder / "machine.var").write_text("5241 150\n5243 -100\n")
    before = {file: file.read_bytes() for file in rig.folder.iterdir() if file.is_file()}
    report = check(
        "G55 T5 M6\nG43 H5 G0 X0 Y0 Z5\nG1 Z-5 F600\nS900 M3\nX60\nG4 P2000\n"
        "#500=1\nG10 L2 P1 X9\nT8 M6\nG28\nM30",
        *("--ini", rig.ini, "--native"),
    )
    assert (report["errors"], report["verdict"]) == (0, "would stop")
    assert found(report, "spindle") == {3: "tool 5 cuts with the spindle stopped"}
    assert found(report, "limit") == {
        5: "X passes its upper limit, 200.000 mm, here, and goes up to 10.000 mm beyond it"
    }
    assert "no tool 8" in found(report, "tool")[9]
    assert "milliseconds" in found(report, "native")[6]
    assert "Z first" in found(report, "reading")[10]
    summary = report["summary"]
    assert (summary["units"], summary["work_offsets"], summary["tool_offsets"]) == (
        "mm",
        ["G55"],
        [5],
    )
    assert summary["cut_extents"] == {"X": [0, 60], "Z": [-5, 5]}
    assert summary["machine_extents"]["Z"] == [-65, 0]
    # 70 mm at 10 mm/s, the dwell, and 150 mm to G55 at 50 mm/s with 0.1 s to speed up.
    assert summary["tools"]["5"] == pytest.approx(7 + 2 + 3.1, abs=0.01)
    assert before == {file: file.read_bytes() for file in rig.folder.iterdir() if file.is_file()}


def test_a_thread_is_held_against_the_axis(check, tmp_path):
    limits = "".join(AXIS.format(axis, -20, 20, 2, 10) for axis in "XZ")
    rig = Rig(tmp_path / "machine", "mach4-lathe", ini=limits)
    passes = [(1500, 0.5), (600, 0.05), (300, 0.05)]
    program = "".join(f"S{rpm} M3\nG0 X1 Z{start}\nG32 Z-1 F0.1\n" for rpm, start in passes)
    report = check(program + "M30", "--ini", rig.ini)
    warnings = found(report, "thread")
    assert warnings.keys() == {6, 9}
    assert "speed" in warnings[9]
    assert "lead is too fast" in found(report, "error")[3]
    assert "needs Z to move at 150 in/min, and it can do 120" in found(report, "error")[3]
    assert "needs 0.1000 in to get in step, and this thread starts 0.0500 in" in warnings[6]


def test_an_alarm_that_a_probe_leads_to_is_no_error(check):
    report = check("G0 Z1\nG31 Z-1 F10\nIF [#5063 LT 0] THEN #3000=1 (NO PART)\nM30")
    assert not report["errors"]
    assert found(report, "unchecked").keys() == {2, 3}


def on_a_terminal(folder, *arguments):
    """The status, the output, and what standard error has shown."""
    terminal, other_end = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "mach4compat", *arguments],
        cwd=folder,
        env={k: v for k, v in os.environ.items() if "COLOR" not in k} | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=other_end,
        text=True,
    )
    os.close(other_end)
    bar = b""
    with contextlib.suppress(OSError), open(terminal, "rb", buffering=0) as screen:
        while data := screen.read(4096):
            bar += data
    printed = process.communicate()[0]
    return process.returncode, printed, bar


def test_one_long_program_shows_how_far_it_has_got(tmp_path):
    (tmp_path / "long.tap").write_text("G1 F10.\n" + "X1.\nX2.\n" * 20_000 + "M30\n")
    status, _, bar = on_a_terminal(tmp_path, "check", "long.tap")
    assert status == 0
    assert re.search(rb"[1-9][0-9]*/40003", bar)


def test_a_folder_gets_a_progress_bar_and_a_table(tmp_path):
    programs = {
        "good.tap": "G0 X1\nG65 P12 A1.\nM30",
        "O12.nc": "G0 X[1/#1]\nM99",
        "old/bad.NC": "G1 X1\nM30",
        "old/turned.nc": "(mach4compat: fanuc-lathe)\nG99\nM30",
        "drawing.dxf": "no program",
    }
    (tmp_path / "old").mkdir()
    for name, text in programs.items():
        (tmp_path / name).write_text(text + "\n")
    status, printed, bar = on_a_terminal(tmp_path, "check", ".")
    assert status == 1
    assert b"Checking" in bar
    assert "\x1b" not in printed
    rows = [" ".join(line.split()) for line in printed.splitlines()[-9:]]
    assert rows == [
        "O12.nc checked with good.tap",
        "good.tap mach4-mill 0 0:00:00 runs",
        "old/bad.NC mach4-mill 1 refused",
        "old/turned.nc fanuc-lathe 0 0:00:00 runs",
        "",
        "2 of 3 programs will run.",
        "",
        "What stops them, commonest first:",
        "1 program: G1 needs a feed (F) above zero, given since the feed mode was last changed",
    ]


def test_strict_fails_on_the_warnings_that_are_not_ignored(tmp_path):
    (tmp_path / "part.tap").write_text("G4 P500\nM30\n")
    command = ["check", "--strict", str(tmp_path / "part.tap")]
    options = ([], ["--native"], ["--native", "--ignore", "native"])
    assert [main(command + each) for each in options] == [0, 1, 0]


def test_what_cannot_be_read_is_said(tmp_path, capsys):
    assert main(["check", str(tmp_path)]) == 1
    assert "holds no programs" in capsys.readouterr().err
    assert main(["check", str(tmp_path / "gone.tap")]) == 1
    assert "error: cannot read" in capsys.readouterr().out


def test_a_fault_in_a_profile_is_found_once(check):
    program = "G98 G0 X2. Z1.\nN1 G1 X1. F5.\nZ0\nN2 G28 U0\nT0202\nG70 P1 Q2\nM77\nM30"
    assert list(found(check(program, "--dialect", "fanuc-lathe"), "error")) == [4, 7]


def test_a_fault_in_a_finishing_profile_ends(check):
    program = "S500 M3\nN10 G0 X1.\nG1 Z-.5 F.01\nG2 X1.8 Z-.9 R.1\nN20 G1 X2.\nG70 P10 Q20\nM30"
    report = check(program, "--dialect", "fanuc-lathe")
    assert [
        (each["line"], each["kind"]) for each in report["findings"] if each["kind"] != "reading"
    ] == [(4, "error")]


def test_a_folder_ends_with_its_causes_and_their_settings(tmp_path, capsys):
    programs = ["G0 X10\nM30", "G0 Y25\nM77\nM30", "G0 Z3\nM30", "M77\nM30", "G1 X1.\nM30"]
    for number, text in enumerate(programs):
        (tmp_path / f"{number}.nc").write_text(text + "\n")
    command = ["check", "--dialect", "fanuc-mill", str(tmp_path)]
    assert main([*command, "--json"]) == 1
    causes = json.loads(capsys.readouterr().out)["causes"]
    assert [(each["programs"], each["setting"].partition(",")[0]) for each in causes] == [
        (3, "--set integers=whole or increments"),
        (2, "--set m_codes={M77:ignore}"),
        (1, ""),
    ]
    ignoring = "--set", "m_codes={M77:ignore}", "--set", "m_codes={M78: ignore}"
    assert main([*command, "--set", "integers=whole", *ignoring]) == 1
    assert "4 of 5 programs will run." in capsys.readouterr().out


def test_a_row_that_linuxcnc_skips_is_no_tool(check, tmp_path):
    rig = Rig(tmp_path / "machine")
    (rig.folder / "tool.tbl").write_text("T1 P1\nT5 P5 Z=2.0\n")
    unused, used = (check(f"T{tool} M6\nM30", "--ini", rig.ini) for tool in (1, 5))
    assert (unused["verdict"], used["verdict"]) == ("runs; see warnings", "would stop")
    assert "skips the row of tool 5, tool.tbl line 2" in found(unused, "table")[2]
    assert "'Z=2.0'" in found(used, "tool")[1]


@pytest.mark.parametrize(
    ("program", "verdict"),
    [
        ("%\nO1\nG0 X1.\nG0 X2", "cut off"),
        ("%\nG0 X1.\n(100%)\n\n", "cut off"),
        ("%\nG0 X1.\n%", "runs"),
        ("%\nG0 X1.\nM30", "runs"),
        ("%\nO1\nG0 X1.\nO2\nM99\n%", "runs"),
        ("G0 X1.", "runs"),
        ("G0 X1.\n" * 40, "runs; see warnings"),
    ],
)
def test_a_file_that_stops_short(check, program, verdict):
    assert check(program)["verdict"] == verdict


def test_a_machine_with_nothing_installed_is_only_read(check, tmp_path):
    ini = sim.Machine("lathe", metric=True).build(tmp_path / "machine")
    before = {file: file.read_bytes() for file in ini.parent.rglob("*") if file.is_file()}
    report = check("#500=1\nT0101\nG0 X10. W-1.\nM30", "--ini", ini, "--dialect", "fanuc-lathe")
    assert (report["verdict"], report["summary"]["units"]) == ("runs", "mm")
    assert before == {file: file.read_bytes() for file in ini.parent.rglob("*") if file.is_file()}


def test_a_limit_that_a_probe_leads_to_stops_nothing(check, tmp_path):
    rig = Rig(tmp_path / "machine", ini=AXIS.format("Z", -5, 5, 2, 10))
    report = check("G31 Z-4.5 F10\nG91 G0 Z-1\nM30", "--ini", rig.ini)
    assert report["verdict"] == "runs; see warnings"
    assert "lower limit" in found(report, "unchecked")[2]


def test_plain_lines_in_bulk_are_measured_as_arithmetic_says(check):
    """Ten laps of a slot with round ends, in two planes' words, and then a helix by R."""
    lap = "G1 X2.\nG3 Y1. J.5\n(far side)\ng1 x0\nG17 G3 Y0 J-.5\n"
    program = f"G20 S900 M3\nG0 X0 Y0 Z0\nG1 F60.\n{lap * 10}G18 G2 X2. Y1. R1.0005 F30.\nM30"
    for passing in ("true", "false"):
        summary = check(program, "--set", f"pass_through={passing}")["summary"]
        assert summary["cut_extents"]["X"] == [-0.5, 2.5]
        rise, turn = 1.0005 - math.sqrt(1.0005**2 - 1), 2 * math.asin(1 / 1.0005)
        assert summary["cut_extents"]["Z"] == pytest.approx([-rise, 0], abs=1e-4)
        seconds = 10 * (4 + math.pi) + 2 * math.hypot(1.0005 * turn, 1)
        assert summary["seconds"] == pytest.approx(seconds, abs=0.01)


def test_a_loop_that_an_error_has_made_endless_is_left(check):
    report = check("#1=10\nN1 #1=#1*#1\nIF [#1 GT 0] GOTO 1\nM30")
    assert list(found(report, "error")) == [2]
    assert "keeps meeting its errors" in found(report, "unchecked")[2]


def test_an_absurd_polar_arc_is_refused_at_once(check):
    program = "G98 G0 X2. C30.\nG112\nG3 X9999. R-99999999. F10.\nG113\nM30"
    assert "too long" in found(check(program, "--dialect", "fanuc-lathe"), "error")[3]


def test_a_refused_cycle_still_gives_its_feed(check):
    program = "S500 M3\nG0 X2. Z.1\nG72 P1 Q2 U100 W0 F.01\nN1 G0 Z-.1\nN2 G1 X0\nM30"
    assert list(found(check(program, "--dialect", "fanuc-lathe"), "error")) == [3]


def test_the_summary_tells_of_a_shift_and_the_machines_codes_still_count(check, tmp_path):
    rig = Rig(tmp_path / "machine", m_codes="{M10: ignore}")
    assert main(["offsets", "--ini", str(rig.ini), "set", "--units=mm", "work-shift", "Z50.8"]) == 0
    report = check("M10\nM11\nG0 Z1\nM30", "--ini", rig.ini, "--set", "m_codes={M11:ignore}")
    assert (report["errors"], report["summary"]["shift"]) == (0, {"Z": 2})


def test_an_empty_file_and_a_missing_axis_get_advice(tmp_path, capsys):
    for text, status, said in (("", 0, "the file is empty"), ("G0 B1\n", 1, "try --axes XYZAB")):
        (tmp_path / "part.tap").write_text(text)
        assert main(["check", str(tmp_path / "part.tap")]) == status
        assert said in capsys.readouterr().out


def test_all_unknown_m_codes_come_as_one_option_that_works(tmp_path, capsys):
    (tmp_path / "O0012").write_text("M111\nM21\nM111\nG0 X1\nM30\n")
    assert main(["check", str(tmp_path / "O0012")]) == 1
    option = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert option == ["--set", "m_codes={M21:ignore,M111:ignore}"]
    assert main(["check", str(tmp_path / "O0012"), *option]) == 0
    assert "name it O0012.nc" in capsys.readouterr().out
