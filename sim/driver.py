"""Run a machine on a real, isolated LinuxCNC, and work it as an operator would.

    with Simulator(Machine("lathe"), dialect="mach4-lathe") as sim:    # on, and homed
        sim.mdi("G10 L2 P1 Z-2")
        with sim.sampling("spindle-turns", "z-position") as samples:
            sim.run("G97 S500 M3\\nG0 X1 Z0.1\\nG32 Z-1 F0.05\\nM30")
        print(samples["z-position"][-1], sim.status().position, sim.messages)

        sim.load_text("M66 P3 L3\\nG0 X2\\nM30")
        sim.start()
        sim.set("motion.digital-in-03", True)
        sim.wait_idle()

Every wait raises MachineError as soon as LinuxCNC reports an error, and when it runs out of time.
"""

from __future__ import annotations

import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

from mach4compat.errors import UserError
from mach4compat.sim.isolation import Enclosure
from mach4compat.sim.machine import Machine

TIMEOUT = 60.0
POLL_INTERVAL = 0.005
ROUTINE_LINES = ("Running with fallback_uid", "Found file", "Note: Using", "task: main loop")

# The fields of linuxcnc.stat, and three of ours: `on`, `idle` and `held` (paused).
Status = SimpleNamespace


class MachineError(UserError):
    """LinuxCNC reported an error, refused a program, or did not do what was waited for."""


class Simulator:
    """A running LinuxCNC. Use it in a `with` block.

    `machine` is a Machine, which is built in `folder` or a scratch one, or any INI file, which
    is used where it stands. With a `dialect`, the plugin is installed into it first. With a
    `display` such as ":0", the INI's own screen opens there, and it gets the errors and messages.
    Without one, a manual tool change is answered at once. `sealed` hides the computer's devices.
    """

    def __init__(
        self,
        machine: Machine | Path,
        dialect: str | None = None,
        settings: Mapping[str, object] | None = None,
        *,
        folder: Path | None = None,
        display: str | None = None,
        home: bool = True,
        sealed: bool = False,
    ) -> None:
        self.messages: list[str] = []
        self._errors: list[str] = []
        self._display, self._home, self._sealed = display, home, sealed
        self._enclosure: Enclosure | None = None
        self._scratch = tempfile.TemporaryDirectory(prefix="mach4compat-sim-")
        self.scratch = Path(self._scratch.name)
        self.log = self.scratch / "linuxcnc.log"
        self._kept = folder is not None or isinstance(machine, Path)
        if isinstance(machine, Machine):
            machine = machine.build(folder or self.scratch / "machine")
        self.ini = machine.absolute()
        self.folder = self.ini.parent
        if not self.ini.is_file():
            raise UserError(f"{machine}: no such file")
        if dialect:
            options = [f"--set={key}={value}" for key, value in (settings or {}).items()]
            _mach4compat("install", str(self.ini), f"--dialect={dialect}", *options)

    def __enter__(self) -> Self:
        try:
            self._boot()
        except BaseException:
            self._stop(orderly=False)
            self._scratch.cleanup()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self._stop(orderly=self._kept and kind is None)
        finally:
            self._scratch.cleanup()

    def restart(self, *, power_cut: bool = False) -> None:
        """Shut LinuxCNC down, or kill all of it, and start it again on the same folder."""
        self._stop(orderly=not power_cut)
        self._boot()

    def _boot(self) -> None:
        self._errors.clear()
        self._enclosure = Enclosure(self.ini, self.log, self._display, self._sealed)
        try:
            self._call("connect")
        except UserError as error:
            raise MachineError(f"{error}:\n{self.log_ending()}") from None
        if self._home:
            self.switch_on()
        self._call("open_screen")

    def _stop(self, *, orderly: bool) -> None:
        enclosure, self._enclosure = self._enclosure, None
        if enclosure:
            try:
                if orderly:
                    enclosure.call("shut_down")
            finally:
                enclosure.close()

    def _call(self, method: str, *arguments: object) -> Any:
        if self._enclosure is None:
            raise UserError("the simulator is not running; use it in a `with` block")
        return self._enclosure.call(method, *arguments)

    # Watching

    def running(self) -> bool:
        """False once LinuxCNC has ended, as it does when its screen is closed."""
        return bool(self._call("running"))

    def status(self) -> Status:
        status = Status(**self._call("status"))
        if not self._display:
            for is_error, text in self._call("notices"):
                (self._errors if is_error else self.messages).append(text.strip())
        return status

    def log_ending(self) -> str:
        """The last lines that LinuxCNC printed, without its routine ones."""
        text = self.log.read_text(errors="replace").partition("LinuxCNC terminated with")[0]
        lines = [line for line in text.splitlines() if not line.startswith(ROUTINE_LINES)]
        return "\n".join(lines[-20:])

    def take_errors(self) -> list[str]:
        """The errors that no wait has raised yet. They are then forgotten."""
        self.status()
        errors, self._errors = self._errors, []
        return errors

    def tools(self) -> dict[int, dict[str, float]]:
        """The tool table by tool number, in the fields of linuxcnc.stat.tool_table."""
        return dict(self._call("tools"))

    def source_line(self, loaded_line: int) -> int:
        """The line of the program's own file for one of LinuxCNC's: the same."""
        return max(loaded_line, 0)

    def wait(self, condition: Callable[[Status], object], timeout: float = TIMEOUT) -> Status:
        """Return the first status that meets the condition."""
        deadline = time.monotonic() + timeout
        while True:
            status = self.status()
            if self._errors:
                raise MachineError("\n".join(self.take_errors()))
            if condition(status):
                return status
            if time.monotonic() > deadline:
                state = "idle" if status.idle else "paused" if status.held else "running"
                line = self.source_line(status.motion_line or status.current_line)
                raise MachineError(f"gave up after {timeout:g} s, {state} at line {line}")
            time.sleep(POLL_INTERVAL)

    def wait_idle(self, timeout: float = TIMEOUT) -> Status:
        return self.wait(lambda status: status.idle, timeout)

    # Operating

    def command(self, name: str, *arguments: object) -> None:
        """Any method of linuxcnc.command, with constants by name: ("mode", "MODE_MDI")."""
        self._call("command", name, *arguments)

    def switch_on(self) -> None:
        """Come out of e-stop, switch on, and home whatever is not homed."""
        self.command("state", "STATE_ESTOP_RESET")
        self.wait(lambda status: not status.estop)
        self.command("state", "STATE_ON")
        status = self.wait(lambda status: status.on and status.enabled)
        if not all(status.homed[: status.joints]):
            self.command("mode", "MODE_MANUAL")
            self.command("teleop_enable", 0)
            self.command("home", -1)
            self.wait(lambda status: all(status.homed[: status.joints]) and status.idle)

    def mdi(self, *lines: str, wait: bool = True) -> None:
        self.command("mode", "MODE_MDI")
        for line in lines:
            self.command("mdi", line)
            if wait:
                self.wait_idle()

    def filter_for(self, extension: str) -> str:
        """The INI's command for files that end so, such as ".tap"."""
        return (extension and self._call("setting", "FILTER", extension[1:])) or ""

    def load(self, program: Path, extension: str = "") -> Path:
        """Open a program as a screen does, through the INI's filter. Return the loaded file.

        The filter is that of the program's own extension, unless another is given."""
        loaded = program = program.absolute()
        if not program.is_file():
            raise UserError(f"{program}: no such file")
        if command := self.filter_for(extension or program.suffix):
            failed, output, complaint = self.shell(f"{command} {shlex.quote(str(program))}")
            if failed:
                raise MachineError(complaint.strip() or f"the filter failed on {program.name}")
            loaded = Path(tempfile.mkdtemp(dir=self.scratch)) / program.name
            loaded.write_text(output, encoding="utf-8", errors="surrogateescape")
        self.command("mode", "MODE_MANUAL")
        self.command("task_plan_synch")
        self.command("program_open", str(loaded))
        self.wait(lambda status: status.file == str(loaded) and status.idle)
        return loaded

    def load_text(self, text: str, name: str = "part.tap") -> Path:
        """Save a program beside the INI and load it. Name it *.ngc for a native one."""
        (self.folder / name).write_text(text if text.endswith("\n") else text + "\n", "utf-8")
        return self.load(self.folder / name)

    def start(self, from_line: int = 0) -> None:
        """Press cycle start, or run from a line of the program's own file."""
        self.command("mode", "MODE_AUTO")
        self.command("auto", "AUTO_RUN", from_line)

    def run(self, text: str, name: str = "part.tap", *, from_line: int = 0) -> Status:
        """Load a program's text and run it to its end."""
        self.load_text(text, name)
        self.start(from_line)
        return self.wait_idle()

    def pause(self) -> None:
        self.command("auto", "AUTO_PAUSE")

    def resume(self) -> None:
        self.command("auto", "AUTO_RESUME")

    def abort(self) -> None:
        self.command("abort")
        self.wait_idle()

    def estop(self) -> None:
        self.command("state", "STATE_ESTOP")
        self.wait(lambda status: status.estop and status.idle)

    def override(
        self, *, feed: float | None = None, rapid: float | None = None, spindle: float | None = None
    ) -> None:
        """Turn the override knobs; 1 is 100%."""
        for name, scale in (("feedrate", feed), ("rapidrate", rapid), ("spindleoverride", spindle)):
            if scale is not None:
                self.command(name, float(scale))

    def optional_stop(self, on: bool) -> None:
        self.command("set_optional_stop", int(on))

    def block_delete(self, on: bool) -> None:
        self.command("set_block_delete", int(on))

    # HAL and processes

    def get(self, name: str) -> Any:
        """The value of a HAL pin, parameter or signal."""
        return self._call("get", name)

    def set(self, name: str, value: float) -> None:
        """Set a HAL parameter, or an input pin that has no signal."""
        self._call("set", name, value)

    @contextmanager
    def sampling(self, *names: str) -> Iterator[dict[str, list[float]]]:
        """Record HAL pins or signals in every servo period. The lists fill as the block ends."""
        samples: dict[str, list[float]] = {name: [] for name in names}
        self._call("start_sampling", list(samples))
        interrupted = False
        try:
            yield samples
        except KeyboardInterrupt:
            interrupted = True  # An answer may be under way, and would be taken for the next one.
            raise
        finally:
            rows = [] if interrupted else self._call("stop_sampling")
            for column, values in enumerate(samples.values()):
                values.extend(row[column] for row in rows)

    def watch(self, *names: str) -> None:
        """As `sampling`, and beside it, for as long as LinuxCNC runs."""
        self._call("watch", list(names))

    def watched(self) -> list[tuple[float, ...]]:
        """A row for each servo period since the last call."""
        return list(self._call("watched"))

    def shell(self, command: str) -> tuple[int, str, str]:
        """Run a command, such as halcmd, beside this LinuxCNC: its status, output and errors."""
        status, output, errors = self._call("shell", command)
        return status, output.decode(errors="surrogateescape"), errors.decode(errors="replace")

    def kill(self, name: str) -> None:
        """`kill -9` one of this simulator's own processes, such as milltask."""
        self._call("kill", name)


def _mach4compat(*arguments: str) -> None:
    done = subprocess.run(
        [sys.executable, "-m", "mach4compat", *arguments],
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise UserError(done.stderr.strip())
