"""Why the programs of a folder will not run, commonest first, and the settings that cure it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mach4compat.machine import AXES
from mach4compat.offline.checking import STOPPING, Report
from mach4compat.offline.machine_copy import RS274_AXES
from mach4compat.offline.program import HINT, Finding
from mach4compat.settings import SETTINGS

LACKING_AXIS = re.compile(r"this machine has no (\w) axis.* axes are (\w+)")

# Any number but a code's.
_FIGURE = re.compile(r"(?<![GM#0-9.a-z])(?:[A-FH-LN-Z]-?)?[0-9]*\.?[0-9]+\.?(?:e[-+][0-9]+)?")
_SETTING = re.compile(
    rf"\b(?:set|under|setting|or) ({'|'.join(SETTINGS)})\b(?: to (\w+)( or \w+)?)?"
)


class Cause(NamedTuple):
    programs: int
    cause: str  # as one of them has it
    remedy: str
    setting: str  # the options that would try the remedy, if it is a setting


def commonest(reports: Iterable[Report]) -> list[Cause]:
    alike: dict[str, dict[str, Finding]] = defaultdict(dict)  # the first of each program
    for report in reports:
        for finding in report.findings:
            if finding.kind in STOPPING:
                alike[_sort_of(finding)].setdefault(report.file, finding)
    ranked = sorted(alike.values(), key=len, reverse=True)
    return [_described(len(found), next(iter(found.values()))) for found in ranked]


def _sort_of(finding: Finding) -> str:
    cause, _, remedy = finding.text.partition("; ")
    if remedy.startswith(HINT):
        return remedy
    cause = cause.partition(" (called from")[0]
    return cause if finding.kind == "tool" else _FIGURE.sub("", cause)


def _described(programs: int, finding: Finding) -> Cause:
    cause, _, remedy = finding.text.partition("; ")
    if not remedy.startswith(HINT):
        return Cause(
            programs, cause.partition(" (called from")[0], remedy, setting_for(cause, remedy)
        )
    name = remedy.removeprefix(HINT).split()[0]
    option = f"--set {name}" if "=" in name else f"--dialect {name}"
    return Cause(programs, f"it reads as a {name} program", "check it as one", option)


def ignoring_all(reports: Iterable[Report]) -> str:
    """One option for all of the M-codes that are not known, if there are several."""
    texts = (each.text for report in reports for each in report.findings if each.is_error)
    unknown = (re.match(r"M([0-9]+) is not a .*m_codes", text) for text in texts)
    entries = [f"M{n}:ignore" for n in sorted({int(found[1]) for found in unknown if found})]
    return f"--set 'm_codes={{{','.join(entries)}}}'" * (len(entries) > 1)


def axes_option(lacking: re.Match[str]) -> str:
    """For a built-in machine that has the axis too; none if rs274 has no such axis."""
    axes = "".join(sorted(lacking[1] + lacking[2], key=AXES.index))
    return f"--axes {axes}" if lacking[1] in RS274_AXES else ""


def setting_for(cause: str, remedy: str) -> str:
    """The option that would try a remedy, if there is one."""
    if lacking := LACKING_AXIS.match(f"{cause} {remedy}"):
        option = axes_option(lacking)
        return option and f"{option}, if you give no --ini"
    if not (found := _SETTING.search(remedy)):
        return ""
    name, value, other = found.groups("")
    if name == "m_codes":
        return f"--set m_codes={{{cause.split()[0]}:ignore}}, if it may do nothing"
    return f"--set {name}={value or '...'}{other}"
