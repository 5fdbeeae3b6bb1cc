"""One run of a filtered program, from its first line to its end or its abort."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator
from itertools import chain

import emccanon
from interpreter import INTERP_ERROR, INTERP_EXECUTE_FINISH

from mach4compat import dialects, run_notes
from mach4compat.actions import Actions, End, Mode
from mach4compat.codes.modes import power_on
from mach4compat.codes.system_variables import AlarmError
from mach4compat.control.runner import MOVE_WORK, OutOfWorkError, Runner
from mach4compat.control.state import Control
from mach4compat.errors import ProgramError, UserError
from mach4compat.filtered_file import CALLED_FILE, FilteredFile
from mach4compat.geometry.planes import GeometryError
from mach4compat.halcomp.link import Link
from mach4compat.hand_over import HandOver
from mach4compat.reader.blocks import Block, parse_line
from mach4compat.runtime import abort_cleanup, replay
from mach4compat.runtime.interpreter import Interp, Interpreter
from mach4compat.runtime.messages import fitted, show_message
from mach4compat.runtime.pins import is_in_auto, task_status
from mach4compat.runtime.start_line import go_on_at
from mach4compat.runtime.writer import DONE, FAIL, MORE, WAIT, Writer

# A result for LinuxCNC: a branch of the subroutine, or a generator that makes it wait or fail.
Result = float | Generator[object, None, None]

_LINES_BETWEEN_BREATHS, _LINES_BETWEEN_BREATHS_OFFLINE = 50, 1000


def failure(interp: Interp, message: str) -> Generator[object, None, None]:
    """LinuxCNC would replace a message that an o-word simply returned."""
    interp.set_errormsg(fitted(message))
    yield INTERP_ERROR


class Client:
    """Whoever a run is for. This is a loaded program; MDI and the recorder have their own."""

    session: Session
    hides_blocks = True  # the runner may take its quick ways

    def opening(self, power_on: Actions) -> Actions:
        """All that the first line's call does."""
        self.session.take_machine()
        yield from power_on
        yield from self.go_on(1)

    def resuming(self, line: int) -> Actions:
        """All that a later call does."""
        yield from self.session.hand_over.take_over(self.session.filtered.label_before(line))
        yield from self.go_on(line)

    def go_on(self, line: int) -> Actions:
        """Until LinuxCNC can read on by itself."""
        session = self.session
        line = yield from session.hand_over.run_from(line)
        if not session.ended:
            go_on_at(session.host.interp, session.filtered.offset_of(line), line)

    def after_wait(self) -> Result:
        return self.session.advance()

    def takes(self, error: Exception) -> bool:
        """Whether the run is simply to end, since the client has dealt with this."""
        return False

    def message(self, fault: ProgramError) -> str:
        return str(fault)


def runner_for(host: Interpreter, filtered: FilteredFile, hides_blocks: bool) -> Runner:
    dialect = dialects.load(filtered.settings)

    def read_line(line: int) -> tuple[Block, ...]:
        return parse_line(filtered.text(line), dialect.syntax)

    control = Control(dialect, filtered.settings, host, filtered.outline, read_line)
    control.text_of = filtered.text
    # Reading each line once is no repetition, however long the subprograms are.
    lines = sum(program.end - program.first for program in filtered.outline.programs[1:])
    allowance = filtered.settings["preview_limit"] + 2 * MOVE_WORK * lines
    return Runner(control, allowance, filtered if hides_blocks else None)


class Session:
    def __init__(
        self, host: Interpreter, filtered: FilteredFile, client: Client | None = None
    ) -> None:
        self.host, self.filtered, self._client = host, filtered, client or Client()
        self._client.session = self
        self.runner = runner_for(host, filtered, self._client.hides_blocks)
        self.control, self.writer = self.runner.control, Writer(host, filtered.settings)
        self.hand_over = HandOver(self.runner, filtered, breathes=host.real)
        self._journal = run_notes.Journal(host.machine) if host.real else None
        self._work: Iterator[float | str] = iter(())
        self._waiter = self._wait_and_go_on()
        self._file = host.interp.sub_context[0].filename
        self._in_call = self._has_failed = False

    @property
    def ended(self) -> bool:
        return self.control.ended

    @property
    def overrides(self) -> tuple[bool, ...] | None:
        """The override switches to give back, if the run has changed any."""
        return self.writer.modes.overrides_owed

    def is_unfinished(self) -> bool:
        """For the abort handler. A run that has been read to its end may still be in the queue."""
        import linuxcnc

        status = task_status()
        if status.task_mode == linuxcnc.MODE_MDI:
            is_ours = status.command.startswith("o<mach4>")
        else:  # it names the file that is being read, and the end is read in the subroutine
            is_ours = status.file == self._file or os.path.basename(status.file) == CALLED_FILE
        return not self.ended or (is_ours and status.interp_state != linuxcnc.INTERP_IDLE)

    def begin(self) -> Result:
        self._work = self._do(self._begin())
        return self.advance()

    def take_machine(self) -> None:
        """The run is about to act on it."""
        if self._journal and is_in_auto():
            self._journal.start()
            replay.displace_last_move(self.host, self.writer.modes)

    def resume(self, line: int) -> Result:
        """After passed lines, which may have given the machine work."""
        self.host.settled = not self.host.live
        self._work = self._do(self._client.resuming(line))
        return self.advance()

    def advance(self) -> Result:
        host = self.host
        host.lines_run = 0
        host.interp.sequence_number = self.writer.line
        for result in self._work:
            if result == WAIT:
                return self._waiter
            return failure(host.interp, result) if isinstance(result, str) else result
        return DONE

    def advance_in_place(self) -> None:
        """As `advance`, from a (py,...) comment, which can neither give a result nor yield."""
        interp = self.host.interp
        own_line, interp.sequence_number = interp.sequence_number, self.writer.line
        self.host.lines_run = 0
        result = next(self._work, DONE)
        if isinstance(result, str) or self._has_failed:
            self._work, result = chain([result], self._work), FAIL
        elif result == WAIT:
            # LinuxCNC waits for the machine after any line that leaves one of these flags set.
            interp.toolchange_flag |= not (interp.probe_flag or interp.input_flag)
            result = MORE
        interp.params["_mach4_next"], interp.sequence_number = result, own_line

    def _wait_and_go_on(self) -> Generator[object, None, None]:
        # LinuxCNC lets an o-word's generator yield once, and never frees what an o-word returns.
        # So this one is returned again and again, and gives two values each time.
        while True:
            yield INTERP_EXECUTE_FINISH
            yield self._client.after_wait()

    def _begin(self) -> Actions:
        Link(self.host).start_run()
        replay.count_as_remap(self.host, True)
        offsets = self.host.offsets
        if offsets.fixture() != offsets.loan.fixture:
            offsets.give_back()
        offsets.keep_touch_off()
        self.host.execute("G40 G80")
        yield from map(Mode, ("G90", "G91.1", "G8"))
        yield from self._client.opening(self.control.routed(power_on(self.control)))

    def _do(self, actions: Actions) -> Iterator[float | str]:
        host, write = self.host, self.writer.write
        breath = _LINES_BETWEEN_BREATHS if host.real else _LINES_BETWEEN_BREATHS_OFFLINE
        self._in_call = True
        try:
            if self._journal:
                actions = self._journal.following(self.control, actions)
            for action in actions:
                if breaks := write(action):
                    yield from breaks
                if host.lines_run >= breath:
                    yield MORE
        except (UserError, GeometryError, OutOfWorkError) as error:
            yield from self._stop(error)
        except Exception as error:  # noqa: BLE001 - the machine must still finish its moves
            yield from self._stop(UserError(f"a fault in mach4compat itself: {error!r}"))
        self._in_call = False

    def _stop(self, error: Exception) -> Iterator[float | str]:
        if not self._client.takes(error):
            if not isinstance(error, OutOfWorkError):
                return self._fail(error)
            if self.host.real:
                return self._fail(UserError("this loops too long to be skipped by run-from-line"))
            cause = "the preview stops here, since the program goes on and on; see preview_limit"
            text = str(self.runner.explain(UserError(cause)))
            show_message(text)
            emccanon.COMMENT("AXIS,notify," + fitted(text).replace(",", ";"))
        self.control.ended = True
        return iter(self.writer.write(End(2)) or ())

    def _fail(self, error: Exception) -> Iterator[float | str]:
        self._has_failed = True
        # An error empties the motion queue at once, so first let the machine get to the block.
        yield from self.writer.wait(always=self.host.live)
        if isinstance(error, AlarmError) and self.host.live:
            Link(self.host).raise_alarm(error.number)
        fault = error if isinstance(error, ProgramError) else self.runner.explain(error)
        if not self.host.real:  # where no abort handler will follow
            self.abort()
        yield self._client.message(fault)

    def stopped(self, reason: int) -> None:
        """By an abort. Where that was LinuxCNC's own doing, its message may not name the block."""
        status, interp = task_status(), self.host.interp
        self.writer.stop_spindle(status.spindle[0]["speed"])
        read_line = self.writer.line if self._in_call else interp.sub_context[0].sequence_number
        # Motion either refuses a command as it is queued, or breaks off the move that it is in.
        pin = self.host.pin
        in_move = pin("motion.probe-input") or not pin("motion.motion-enabled")
        line = {
            abort_cleanup.TASK_ERROR: status.current_line,
            abort_cleanup.MOTION_ERROR: status.motion_line if in_move else status.current_line,
            abort_cleanup.INTERPRETER_ERROR: 0 if self._has_failed else read_line,
        }.get(reason, 0)
        if 0 < line < self.filtered.end:
            place = self.filtered.outline.place(line)
            show_message(str(ProgramError(*place, "LinuxCNC has stopped the run at this block")))
        is_moving = status.queue and not self._has_failed
        line = status.motion_line if is_moving else status.current_line or self.writer.line
        if self._journal and self._journal.has_started and 0 < line < self.filtered.end:
            text = self.filtered.text(line)
            self._journal.stopped(line, text, status.position)

    def abort(self) -> None:
        """Put back what the run has changed in LinuxCNC."""
        self.control.ended = True
        self.writer.restore()
        if not self.host.real:
            self.host.offsets.give_back()
        self.close()

    def close(self) -> None:
        replay.count_as_remap(self.host, False)
        if self._journal:
            self._journal.close()
        self.host.forget_unknowns()
        self.host.offsets.close()
        self.filtered.close()
