"""`mach4compat doctor`: say what a machine lacks, and how to wire it."""

from __future__ import annotations

import argparse
import re

from mach4compat.cli.tables import say
from mach4compat.doctor.checks import CHECKS, examine, worst
from mach4compat.doctor.findings import Config, State
from mach4compat.install.operations import open_machine

EXAMPLES = """\
examples:
  mach4compat doctor lathe.ini
  mach4compat doctor mill.ini --need rigid-tapping --need probing

It only reads the machine's files. The exit status is 1 if something is broken, or if a topic
named with --need is not ok.
"""

STYLES = {State.OK: "green", State.UNKNOWN: "blue", State.MISSING: "yellow", State.BROKEN: "red"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    parser.add_argument("ini", metavar="MACHINE.ini", help="the machine's INI file")
    parser.add_argument(
        "--need",
        action="append",
        default=[],
        choices=CHECKS,
        metavar="TOPIC",
        help=f"fail unless this is ok; may be repeated: {', '.join(CHECKS)}",
    )


def run(args: argparse.Namespace) -> int:
    machine, _ = open_machine(args.ini)
    report = examine(Config(machine))
    states = {topic: worst(findings) for topic, findings in report.items()}
    remedies: list[str] = []
    for topic, findings in report.items():
        say(f"{states[topic].name.lower():8} {topic}", f"bold {STYLES[states[topic]]}")
        for finding in findings:
            say(f"{'':9}{finding.text}")
            for line in finding.remedy:
                say(f"{'':13}{line}", "dim" if line.startswith("#") else "cyan")
            remedies += finding.remedy
    say("")
    if re.search(r"^net .*\b[A-Z]{5,}\b", "\n".join(remedies), re.MULTILINE):
        say("In a net line, a word in capitals stands for a pin or part of your own hardware.")
    failed = [topic for topic, state in states.items() if state is State.BROKEN]
    failed += [topic for topic in args.need if states.get(topic) is not State.OK]
    if failed:
        say(f"To put right: {', '.join(dict.fromkeys(failed))}.", "bold red")
        return 1
    if lacking := [topic for topic, state in states.items() if state is State.MISSING]:
        say(f"For programs that need it, more is to be done for: {', '.join(lacking)}.")
    say("Nothing in the files is broken. The wires themselves were not tested.", "bold")
    return 0
