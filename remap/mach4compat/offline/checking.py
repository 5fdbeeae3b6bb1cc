"""One program's errors, its warnings and its summary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from mach4compat.errors import ProgramError, UserError
from mach4compat.offline.cut_checks import CutChecks, Summary
from mach4compat.offline.program import HINT, Finding, Program, Setup, opened
from mach4compat.offline.trace import ERROR, RUN_TIME, UNMEASURED, WARNINGS, Remark

# The kinds of finding with which a program cannot run to its end, each with its verdict.
STOPPING = {
    ERROR: "refused",
    "stock": "would crash",
    "cut-off": "cut off",
    "tool": "would stop",
    "limit": "would stop",
}

_MACRO = "this is a macro, run here without arguments; check a program that calls it"
_NO_FAULT = ("when the operator", "which tool")  # of things that only `convert` minds


@dataclass
class Report:
    file: str
    dialect: str = ""
    findings: list[Finding] = field(default_factory=list)
    summary: Summary | None = None  # None if the program could not be run at all
    calls: list[str] = field(default_factory=list)  # subprogram files

    @property
    def errors(self) -> int:
        return sum(finding.is_error for finding in self.findings)

    @property
    def warnings(self) -> int:
        return len(self.findings) - self.errors

    @property
    def verdict(self) -> str:
        kinds = {finding.kind for finding in self.findings}
        bad = next((verdict for kind, verdict in STOPPING.items() if kind in kinds), "")
        return bad or ("runs; see warnings" if kinds else "runs")

    @property
    def will_run(self) -> bool:
        return not any(finding.kind in STOPPING for finding in self.findings)


def check(
    path: Path, setup: Setup, on_progress: Callable[[int, int], None] | None = None
) -> Report:
    try:
        with opened(path, setup) as program:
            program.on_progress = on_progress or program.on_progress
            return examine(program, CutChecks(program))
    except ProgramError as error:
        finding = Finding(str(path), error.line, error.column or 1, ERROR, error.cause)
    except UserError as error:
        finding = Finding(str(path), 0, 0, ERROR, str(error))
    return Report(str(path), findings=[finding])


def examine(program: Program, checks: CutChecks) -> Report:
    report = Report(str(program.path), program.dialect.name)
    report.calls = [str(file) for file in program.files[1:]]
    remarks = _with_hint(program, program.load_faults())
    # Read in the wrong dialect, a run would only add errors that are none.
    if not any(HINT in remark.text for remark in remarks):
        faulty = {remark.line for remark in remarks}
        found = [remark for remark in checks.follow(program.run()) if remark.line not in faulty]
        if program.is_macro():
            found = [remark for remark in found if not remark.text.startswith("alarm")]
            found.append(Remark(0, "unchecked", _MACRO))
        found = found if remarks else _with_hint(program, found)
        hinted = [remark for remark in found if HINT in remark.text]
        remarks += hinted or _as_warnings(found)
        failed = {remark.line for remark in remarks if remark.kind == ERROR}
        remarks += [remark for remark in program.load_doubts() if remark.line not in failed]
        remarks += program.ending()
        report.summary = None if hinted else checks.summary
    remarks.sort(key=lambda remark: (remark.line, remark.kind != ERROR))
    report.findings = program.table_faults() + [program.finding(remark) for remark in remarks]
    return report


def _with_hint(program: Program, remarks: list[Remark]) -> list[Remark]:
    first = next((remark for remark in remarks if remark.kind == ERROR), None)
    return [program.hinted(remark) if remark is first else remark for remark in remarks]


def _as_warnings(remarks: list[Remark]) -> list[Remark]:
    """A warning is given at the first line that earns it."""
    kept, said = [], set()
    for remark in remarks:
        kind, text = remark.kind, remark.text
        if kind == RUN_TIME and not text.startswith(_NO_FAULT):
            kind = "unchecked"
            if ";" not in text:
                text = f"this depends on {text}, so the run may differ from here; watch it closely"
        elif kind == UNMEASURED:
            kind, text = (
                "unchecked",
                "this reads the machine's offsets or tools, and none is given; give --ini",
            )
        if kind == ERROR or (kind in WARNINGS and (text not in said or kind == "stock")):
            said.add(text)
            kept.append(remark._replace(kind=kind, text=text))
    return kept
