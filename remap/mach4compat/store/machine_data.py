"""A machine's lasting values as one table, from outside LinuxCNC: the store and the parameter file.

Values are as the store keeps them: lengths in mm, and X as a radius.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from mach4compat.errors import UserError
from mach4compat.machine import AXES, Machine
from mach4compat.store import backups, keys
from mach4compat.store.borrowed_slot import Loan, read_parameters, slot_parameter, write_parameters
from mach4compat.store.database import Store
from mach4compat.store.keys import Key
from mach4compat.store.running import is_running

Values = dict[Key, float]
Edits = Mapping[Key, float | None]  # None removes the entry

G30_PARAMETER = 5181

_KINDS = (
    *(keys.FIXTURE, keys.SHIFT, keys.WEAR, keys.POINT),
    *(keys.VARIABLE, keys.PARAMETER, keys.SWITCH, keys.GROUP),
)
_FILE_DECIMALS = 6  # all that LinuxCNC saves


class Change(NamedTuple):
    key: Key
    old: float | None
    new: float | None


class InUseError(UserError):
    """The value is in the hands of a running LinuxCNC. Nothing was changed."""

    def __init__(self, key: Key) -> None:
        kind, number, _ = key
        if kind == keys.POINT:
            cause = "keeps #5181-#5186 itself; set them in MDI"
        elif number <= keys.NATIVE_FIXTURES:
            cause = (
                f"keeps {keys.fixture_name(number)} itself; "
                f"touch off, or give G10 L2 P{number} in MDI"
            )
        else:
            cause = (
                f"has {keys.fixture_name(number)} in use; "
                "touch off, or give G54.1 P0 in MDI and try again"
            )
        super().__init__(f"nothing was changed: LinuxCNC is running and {cause}, or close LinuxCNC")


class MachineData:
    def __init__(self, machine: Machine, known_running: bool = False) -> None:
        self.machine = machine
        self._known_running = known_running
        backups.check_parameter_file(machine)
        self._store = Store(machine.store_file)
        self._numbers = {
            (keys.FIXTURE, slot, axis): slot_parameter(slot) + AXES.index(axis)
            for slot in range(1, keys.NATIVE_FIXTURES + 1)
            for axis in machine.axes
        } | {(keys.POINT, 1, axis): G30_PARAMETER + AXES.index(axis) for axis in machine.axes}

    def close(self) -> None:
        self._store.close()

    @property
    def running(self) -> bool:
        return self._known_running or is_running(self.machine)

    def loan(self) -> Loan:
        """The loan of a slot, as LinuxCNC last saved it."""
        return self._loan(read_parameters(self.machine.var_file))

    lease = loan  # its former name

    def read(self) -> Values:
        """Everything, with any touch-off that has not yet got from a borrowed slot to the store."""
        return self._values(read_parameters(self.machine.var_file))

    def edit(self, decide: Callable[[Values], Edits]) -> list[Change]:
        """Make all of the edits that `decide` gives for the present values, or none."""
        path, store = self.machine.var_file, self._store
        saved = read_parameters(path)
        parameters = saved.copy()
        loan = self._loan(parameters)
        running = self.running
        self._keep_touch_off()
        written = False
        try:
            with store.transaction():
                values = self._values(parameters)
                changes = self._changes(values, decide(values))
                lent = (keys.FIXTURE, loan.fixture)
                in_file = [c for c in changes if c.key in self._numbers or c.key[:2] == lent]
                if in_file and running:
                    raise InUseError(in_file[0].key)
                store.write({key: new for key, _, new in changes if key not in self._numbers})
                if in_file:
                    self._put_in_file(parameters, in_file)
                    listed = {n: value for n, value in parameters.items() if value or n in saved}
                    write_parameters(path, listed)
                    written = True
        except UserError:
            if written:  # the store's commit has failed
                write_parameters(path, saved)
            raise
        return changes

    def back_up(self) -> None:
        """Before an import."""
        self._keep_touch_off()
        backups.make(self.machine, backups.IMPORT)

    def _keep_touch_off(self) -> None:
        """It changes no value, and after it no kill can lose the touch-off."""
        if not self.running and (touched_off := self.loan().touched_off()):
            self._store.write(touched_off)

    def _loan(self, parameters: defaultdict[int, float]) -> Loan:
        return Loan(parameters, self.machine.mm_per_unit())

    def _values(self, parameters: defaultdict[int, float]) -> Values:
        values = {key: v for kind in _KINDS for key, v in self._store.entries(kind).items()}
        for key, number in self._numbers.items():
            values[key] = parameters[number] * self.machine.mm_per_unit(key[2])
        return values | self._loan(parameters).touched_off()

    def _changes(self, values: Values, edits: Edits) -> list[Change]:
        changes = []
        for key, new in edits.items():
            old = values.get(key)
            if key in self._numbers:
                unit = self.machine.mm_per_unit(key[2])
                new = round((new or 0.0) / unit, _FILE_DECIMALS) * unit
            if not is_same(key, old, new):
                changes.append(Change(key, old, new))
        return changes

    def _put_in_file(self, parameters: defaultdict[int, float], changes: list[Change]) -> None:
        loan = self._loan(parameters)
        for key, _, new in changes:
            if key in self._numbers:
                parameters[self._numbers[key]] = (new or 0.0) / self.machine.mm_per_unit(key[2])
        if loan.fixture:  # lent afresh, so that the old touch-off cannot come back over a new value
            offset = {a: self._store.get((keys.FIXTURE, loan.fixture, a)) or 0.0 for a in AXES}
            loan.lend(loan.fixture, offset)


def is_same(key: Key, one: float | None, other: float | None) -> bool:
    """A length that is not there is zero, and may have been through a change of units."""
    if key[2] or key[0] == keys.SWITCH:
        return abs((one or 0.0) - (other or 0.0)) < 5e-8
    return one == other
