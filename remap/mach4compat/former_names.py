"""Modules, classes and functions that have moved can still be imported as they were."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# fmt: off
_MODULES = {
    "host.filtering": "loader.filtering", "host.file_settings": "loader.file_settings",
    "host.source": "loader.source", "host.survey": "loader.scan", "host.linker": "loader.job",
    "host.gate": "loader.pass_through", "host.rehearsal": "loader.dry_run",
    "host.tape": "filtered_file", "host.trial": "runtime.first_cut",
    "host.detour": "runtime.ngc_call", "control.shortcut": "control.plain_lines",
    "custom.meanings": "m_code_settings", "install.files": "file_changes",
    "halcomp.books": "halcomp.store_sync", "halcomp.tally": "halcomp.tool_usage",
    "offline.bench": "offline.machine_copy", "offline.survey": "offline.cut_checks",
    "offline.witness": "offline.recording.action_log", "panel.desk": "panel.controller",
    "panel.mailbox": "mdi_mailbox", "panel.mdi_run": "runtime.mdi_run",
    "store.lease": "store.borrowed_slot", "store.ledger": "store.machine_data",
}
_NAMES = {
    "Bench": "MachineCopy", "Books": "StoreSync", "Desk": "Controller", "Detour": "NgcCall",
    "Gate": "PassThrough", "Lease": "Loan", "Ledger": "MachineData", "Shortcut": "PlainLines",
    "Survey": "CutChecks", "Tally": "ToolUsage", "Tape": "FilteredFile", "Trial": "Outcome",
    "TapeWriter": "FilteredWriter", "Witness": "ActionLog", "write_tape": "write_filtered",
}
_FUNCTIONS = {
    "doctor.findings.Patient": "doctor.findings.Config",
    "filtered_file.last_words": "reader.plain.last_words",
    "loader.source.passable_axes": "loader.pass_through.passable_axes",
    "lua.api.take_hold": "lua.dialogs.catch_up",
}
_LUA_CALLS = {  # that lua.machining had
    "get_variable": "CntlGetPoundVar", "set_variable": "CntlSetPoundVar",
    "get_position": "AxisGetPos", "set_position": "AxisSetPos",
    "get_machine_position": "AxisGetMachinePos", "get_probe_position": "AxisGetProbePos",
    "get_current_tool": "ToolGetCurrent", "set_current_tool": "ToolSetCurrent",
    "get_tool_data": "ToolGetData", "set_tool_data": "ToolSetData",
    "get_selected_tool": "ToolGetSelected",
}
# fmt: on
_OTHERS = {"host": "runtime", "offline": "offline.recording"}  # where the rest of a package went


def keep_for(module: str) -> None:
    """Have a module that is still there find the functions that have left it."""
    old = module.removeprefix("mach4compat.")

    def find(name: str) -> object:
        if old == "lua.machining" and name in _LUA_CALLS:
            return import_module("mach4compat.lua.api").CALLS[f"mc.mc{_LUA_CALLS[name]}"]
        new, _, function = _FUNCTIONS.get(f"{old}.{name}", "").rpartition(".")
        if not new:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"mach4compat.{new}"), function)

    vars(sys.modules[module])["__getattr__"] = find


class Finder:
    """Python asks it last, and so only for a module that is not there."""

    def find_spec(self, name: str, *where: object) -> ModuleSpec | None:
        old = name.removeprefix("mach4compat.")
        package, _, module = old.partition(".")
        if old == name or "." in module or not (old in _MODULES or package in _OTHERS):
            return None
        new = _MODULES.get(old) or f"{_OTHERS[package]}.{module}"
        return ModuleSpec(name, self, loader_state=new)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        new, old = import_module(f"mach4compat.{spec.loader_state}"), ModuleType(spec.name)
        vars(old)["__getattr__"] = lambda name: getattr(new, _NAMES.get(name) or name)
        return old

    def exec_module(self, module: ModuleType) -> None:
        pass
