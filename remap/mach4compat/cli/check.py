"""mach4compat check: every error and warning in a program, or in a folder of them."""

from __future__ import annotations

import argparse
import json
import os
import re
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mach4compat.cli import offline
from mach4compat.cli.offline import counted, duration
from mach4compat.cli.tables import Cell, say, styled, table
from mach4compat.errors import UserError
from mach4compat.install.plan import EXTENSIONS
from mach4compat.offline.causes import Cause, commonest, ignoring_all
from mach4compat.offline.checking import Report, check
from mach4compat.offline.cut_checks import Extents, Summary
from mach4compat.offline.program import Setup
from mach4compat.offline.trace import WARNINGS

EXAMPLES = """\
examples:
  mach4compat check part.tap
  mach4compat check --ini lathe.ini old-programs/
  mach4compat check --dialect fanuc-lathe --metric --stock "cylinder 40 120" --json O1200.nc

The exit status is 0 if all would run to their end, 1 if not, and 2 for a wrong command line.

kinds of warning:
""" + "".join(f"  {kind:11}{meaning}\n" for kind, meaning in WARNINGS.items())

_UNSIZED = ": a finding may be false or missed; give their diameters in a tool table"
_MOST_CAUSES = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="FILE|FOLDER", help="the programs")
    add("--json", action="store_true", help="the same report, for scripts")
    add("--strict", action="store_true", help="fail on warnings too")
    add(
        "--ignore",
        action="append",
        default=[],
        choices=WARNINGS,
        metavar="KIND",
        help="leave out a kind of warning; may be repeated",
    )
    add("--native", action="store_true", help="warn of codes that native LinuxCNC reads otherwise")
    offline.add_stock_option(parser)
    offline.add_machine_options(parser)


def run(args: argparse.Namespace) -> int:
    setup = offline.read_setup(args)
    files = list(dict.fromkeys(file for path in args.paths for file in _programs(path)))
    reports = _check_all(files, setup)
    # By itself a subprogram lacks its arguments, and its caller's check has covered it.
    callers = {Path(file).resolve(): each for each in reports for file in each.calls}
    called = {
        each.file: caller
        for each in reports
        if (caller := callers.get(Path(each.file).resolve()))
        and Path(each.file) not in args.paths
        and Path(caller.file).resolve() not in callers
    }
    reports = [each for each in reports if each.file not in called]
    ignored = args.ignore + ["native"] * (not args.native)
    for report in reports:
        report.findings = [each for each in report.findings if each.kind not in ignored]

    if args.json:
        causes = [cause._asdict() for cause in commonest(reports)]
        json.dump(
            {"programs": list(map(_as_json, reports)), "causes": causes}, sys.stdout, indent=2
        )
        print()
    elif len(files) == 1 and not args.paths[0].is_dir():
        offline.show_findings(reports[0].findings)
        _show_summary(reports[0], setup)
    else:
        offline.show_findings(dict.fromkeys(each for r in reports for each in r.findings))
        _show_table(reports, called)
        _show_causes(commonest(reports))
    if not args.json and (option := ignoring_all(reports)):
        say("")
        say("Leave out any M-code that matters to the cut, and try:")
        say(option, "cyan")
    return int(any(not each.will_run or (args.strict and each.warnings) for each in reports))


def _programs(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = [
        file
        for file in sorted(path.rglob("*"))
        if (file.suffix[1:].lower() in EXTENSIONS or re.fullmatch("[Oo][0-9]+", file.name))
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
        and file.is_file()
    ]
    if not found:
        endings = ", ".join(f".{extension}" for extension in EXTENSIONS)
        raise UserError(f"{path} holds no programs ({endings}); name any others one by one")
    return found


def _check_all(files: list[Path], setup: Setup) -> list[Report]:
    if len(files) == 1:
        with offline.progress("Checking") as tell:
            return [check(files[0], setup, tell)]
    with ProcessPoolExecutor(min(len(files), len(os.sched_getaffinity(0)))) as pool:
        try:
            # The workers are forked here, before the bar has a thread of its own.
            jobs = [pool.submit(check, file, setup) for file in files]
            with offline.progress("Checking") as tell:
                for done, job in enumerate(as_completed(jobs), 1):
                    job.result()
                    tell(done, len(jobs))
        finally:
            pool.shutdown(cancel_futures=True)
    return [job.result() for job in jobs]


def _as_json(report: Report) -> dict[str, Any]:
    findings = [
        {"file": each.file, "line": each.line, "column": each.column}
        | {"severity": offline.severity(each), "kind": each.kind}
        | dict(zip(("cause", "remedy"), offline.cause_and_remedy(each), strict=True))
        | {"source": each.source}
        for each in report.findings
    ]
    counts = {"errors": report.errors, "warnings": report.warnings, "verdict": report.verdict}
    return asdict(report) | counts | {"findings": findings}


def _colour(report: Report) -> str:
    return "red" if not report.will_run else "yellow" if report.warnings else "green"


def _show_summary(report: Report, setup: Setup) -> None:
    if report.findings:
        say("")
    counts = f"{counted(report.errors, 'error')}, {counted(report.warnings, 'warning')}"
    counts += f"; {report.verdict}" * (not (report.will_run or report.errors))
    say(f"{report.file}: {counts}", f"bold {_colour(report)}")
    if not (summary := report.summary):
        return
    machine = Path(setup.ini).name if setup.ini else "a built-in machine, with all offsets at zero"
    tools = [f"T{tool} ({duration(seconds)})" for tool, seconds in summary.tools.items()]
    stops = [(summary.tool_changes, "tool change"), (summary.pauses, "pause")]
    waits = " and ".join(counted(*each) for each in stops if each[0])
    rows = {
        "read as": f"{report.dialect}, on {machine}",
        "tools": ", ".join(tools) or "the one that is loaded",
        "tool offsets": ", ".join(map(str, summary.tool_offsets)) or "the one in force",
        "work offsets": ", ".join(summary.work_offsets) or "the one in force",
        "shifted by": " ".join(f"{axis}{far:g}" for axis, far in summary.shift.items()),
        "stock": summary.stock and f"{summary.stock}; holders, clamps and chucks are not modelled",
        "tools unsized": ", ".join(f"T{tool}" for tool in summary.unsized_tools)
        + _UNSIZED * bool(summary.unsized_tools),
        "subprograms": ", ".join(report.calls),
        "in a screen": offline.renaming(Path(report.file)) * (not Path(report.file).suffix),
        "run time": f"about {duration(summary.seconds)}" + f", plus {waits}" * bool(waits),
    }
    for name, text in rows.items():
        if text:
            say(f"  {name:14}{text}")
    _show_extents(summary, with_machine=bool(setup.ini))


def _show_extents(summary: Summary, with_machine: bool) -> None:
    groups: dict[str, Extents] = {"cuts": summary.cut_extents, "all moves": summary.extents}
    if with_machine:
        groups["machine"] = summary.machine_extents
    digits = 3 if summary.units == "mm" else 4

    def span(extents: Extents, axis: str) -> str:
        return " to ".join(f"{value:.{digits}f}" for value in extents.get(axis, ())) or "-"

    rows: list[list[Cell]] = []
    for axis in sorted({axis for each in groups.values() for axis in each}, key="XYZABC".index):
        is_diameter = axis == "X" and summary.diameters
        remark = "diameters" + ", but the machine's is a radius" * with_machine
        rows.append([f"  {axis}", *(span(g, axis) for g in groups.values()), remark * is_diameter])
    if rows:
        say("")
        table([f"  {summary.units}", *groups, ""], rows)


def _show_table(reports: list[Report], called: dict[str, Report]) -> None:
    rows: list[list[Cell]] = []
    for report in reports:
        summary = report.summary if not report.errors else None
        figures = [str(len(summary.tools)), duration(summary.seconds)] if summary else ["", ""]
        counts = [str(count or "") for count in (report.errors, report.warnings)]
        rows.append(
            [
                report.file,
                report.dialect,
                *counts,
                *figures,
                styled(report.verdict, _colour(report)),
            ]
        )
    for file, caller in called.items():
        rows.append([file, *[""] * 5, styled(f"checked with {Path(caller.file).name}", "dim")])
    if any(report.findings for report in reports):
        say("")
    rows.sort(key=lambda row: str(row[0]))
    table(["program", "dialect", "errors", "warnings", "tools", "time", "verdict"], rows)
    stopped = sum(not report.will_run for report in reports)
    say("")
    say(
        f"{len(reports) - stopped} of {counted(len(reports), 'program')} will run.",
        "bold red" if stopped else "bold green",
    )


def _show_causes(causes: list[Cause]) -> None:
    if causes:
        say("")
        say("What stops them, commonest first:", "bold")
    for programs, cause, remedy, setting in causes[:_MOST_CAUSES]:
        say(f"{counted(programs, 'program'):>14}: {cause}")
        for text in filter(None, (remedy, setting and f"try {setting}")):
            say(f"{'':16}{text}", "cyan")
    if causes[_MOST_CAUSES:]:
        say(f"There are {counted(len(causes) - _MOST_CAUSES, 'rarer cause')}; --json has them all.")
