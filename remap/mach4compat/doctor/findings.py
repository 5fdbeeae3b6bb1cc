"""What a check is given, and what it gives back."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from mach4compat import former_names, settings
from mach4compat.doctor.halfiles import HalFiles
from mach4compat.doctor.wiring import Wiring
from mach4compat.errors import UserError
from mach4compat.machine import Machine


class State(IntEnum):
    """From best to worst. A topic is in the worst state of its findings."""

    OK = 0
    UNKNOWN = 1
    MISSING = 2  # a feature that the machine may well do without
    BROKEN = 3  # programs cannot run, or would run wrongly


class Finding(NamedTuple):
    state: State
    text: str
    remedy: tuple[str, ...] = ()  # lines to type or to paste


Findings = Iterator[Finding]


class Config:
    """A machine's files, read once for all of the checks."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.ini = machine, machine.ini
        self.wiring = Wiring(HalFiles(machine.ini))
        self.settings, self.settings_fault = settings.defaults(), ""
        try:
            self.settings = settings.load(machine.settings_file)
        except UserError as error:
            self.settings_fault = str(error)
            if machine.is_lathe:
                self.settings["dialect"] = "mach4-lathe"
        self.is_lathe: bool = self.settings["dialect"].endswith("lathe")

    def install(self, *options: str) -> str:
        """The command that installs into this machine."""
        if not self.machine.settings_file.exists():
            options = ("--dialect", self.settings["dialect"], *options)
        return shlex.join(["mach4compat", "install", str(self.ini.path), *options])

    def lacks(self, name: str, text: str, *remedy: str) -> Finding:
        """A pin or module was not found. It is missing, unless something unread may supply it."""
        if place := self.wiring.doubt(name):
            return Finding(State.UNKNOWN, f"{name} may be set up by {place}; if not:", remedy)
        return Finding(State.MISSING, text, remedy)

    def connection(self, pin: str, consequence: str, *remedy: str) -> Findings:
        """Say so if nothing is at the other end of a pin."""
        if not self.wiring.others(pin):
            signal = self.wiring.signal(pin)
            fault = f"is alone on the signal {signal}" if signal else "is not connected"
            if signal:  # A pin cannot be on two signals, so the remedy takes up the one it has.
                remedy = tuple(_on_signal(line, signal) if pin in line else line for line in remedy)
            yield self.lacks(pin, f"{pin} {fault}, so {consequence}", *remedy)


def _on_signal(line: str, signal: str) -> str:
    return f"net {signal} {line.split(maxsplit=2)[2]}" if line.startswith("net ") else line


former_names.keep_for(__name__)
