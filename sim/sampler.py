"""Record HAL values once in every servo period, with LinuxCNC's `sampler`."""

from __future__ import annotations

import subprocess
import time
from typing import Any

import hal

from mach4compat.errors import UserError

# A component cannot safely be unloaded from a running thread, so one layout serves every use.
LAYOUT = "f" * 10 + "b" * 6 + "s" * 3 + "u"
DEPTH = 30_000
CHANNELS = SAMPLING, WATCHING = 0, 1
TYPE_LETTERS = {"float": "f", "bit": "b", "s32": "s", "u32": "u"}


def load() -> None:
    """Two channels, so that a watch over a whole test leaves the test its own."""
    _halcmd(
        f"loadrt sampler depth={DEPTH},{DEPTH} cfg={LAYOUT},{LAYOUT}",
        *(f"setp sampler.{channel}.enable false" for channel in CHANNELS),
        *(f"addf sampler.{channel} servo-thread" for channel in CHANNELS),
    )


class Sampler:
    def __init__(self, component: Any, channel: int | None = None) -> None:
        """With no channel it stands alone, and loads the component itself."""
        if channel is None:
            load()
            channel = SAMPLING
        self._name = f"sampler.{channel}"
        self._stream = hal.stream(component, hal.sampler_base + channel, LAYOUT)
        self._columns: list[int] = []
        self._rows: list[tuple[float, ...]] = []

    def start(self, names: list[str]) -> None:
        sampler = self._name
        if hal.get_value(f"{sampler}.enable"):
            raise UserError("the simulator is already sampling")
        commands = [f"unlinkp {sampler}.pin.{column}" for column in range(len(LAYOUT))]
        free = list(LAYOUT)
        self._columns, self._rows = [], []
        for name in names:
            kind, source = _source(name)
            if TYPE_LETTERS.get(kind) not in free:
                raise UserError(f"too many {kind} values to sample at once, at {name}")
            column = free.index(TYPE_LETTERS[kind])
            free[column] = ""
            self._columns.append(column)
            commands.append(f"net {source} {sampler}.pin.{column}")
        _halcmd(*commands, f"setp {sampler}.overruns 0", f"setp {sampler}.enable true")
        self._await_samples()

    def drain(self) -> None:
        while (row := self._stream.read()) is not None:
            self._rows.append(tuple(map(row.__getitem__, self._columns)))

    def take(self) -> list[tuple[float, ...]]:
        """What has been recorded since the last call. The recording goes on."""
        self.drain()
        rows, self._rows = self._rows, []
        return rows

    def stop(self) -> list[tuple[float, ...]]:
        self._await_samples()
        hal.set_p(f"{self._name}.enable", "0")
        if hal.get_value(f"{self._name}.overruns"):
            raise UserError("samples were lost: this computer is too busy")
        return self.take()

    def _await_samples(self) -> None:
        """Let the thread run, so that the record covers the present moment."""
        self.drain()
        wanted, deadline = len(self._rows) + 2, time.monotonic() + 10
        while len(self._rows) < wanted:
            if time.monotonic() > deadline:
                raise UserError("the servo thread is not running")
            time.sleep(0.001)
            self.drain()


def _source(name: str) -> tuple[str, str]:
    """The type of a signal or pin, and the words after `net` that reach its value."""
    for row in map(str.split, _halcmd(f"show sig {name}").splitlines()):
        if row[2:3] == [name]:
            return row[0], name
    for row in map(str.split, _halcmd(f"show pin {name}").splitlines()):
        match row:
            case [_, kind, _, _, pin, _, signal] if pin == name:
                return kind, signal
            case [_, kind, "OUT", _, pin] if pin == name:
                return kind, f"{name.replace('.', ':')} {name}"  # A signal needs a name of its own.
            case [_, _, _, _, pin] if pin == name:
                raise UserError(f"{name} is an input with no signal; sampling would lock it")
    raise UserError(f"there is no HAL pin or signal {name}")


def _halcmd(*commands: str) -> str:
    script = "".join(f"{command}\n" for command in commands)
    done = subprocess.run(
        ["halcmd", "-s", "-f"], input=script, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise UserError(f"cannot sample: {done.stderr.strip()}")
    return done.stdout
