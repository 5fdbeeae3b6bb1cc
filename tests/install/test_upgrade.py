"""What was installed or written for commit 4e6e427 works today, with no new install.

data/machine-4e6e427 is that commit's simulated mill as its `install` left it, with G54.1 P7 at
X1.5 Y-2 and #500 at 0.25. Only the paths are marked, to be filled in.
"""

import importlib
import shutil
import sysconfig
from pathlib import Path

import pytest

from mach4compat.cli.main import main
from mach4compat.install.location import PACKAGE
from mach4compat.sim import Simulator
from rig import RefusedError, Rig, moves

INSTALLED = Path(__file__).parents[1] / "data" / "machine-4e6e427"
FILTERED = INSTALLED.with_name("filtered-d52ec4c.ngc")  # as saved for Touchy, by that commit


@pytest.fixture
def ini(tmp_path):
    folder = shutil.copytree(INSTALLED, tmp_path / "mill")
    paths = {"PACKAGES": PACKAGE.parent, "LIBRARIES": sysconfig.get_path("purelib")}
    for file in (*folder.glob("*.py"), folder / "mill.ini"):
        for mark, path in (paths | {"MACHINE": folder}).items():
            file.write_text(file.read_text().replace(f"@{mark}@", str(path)))
    return folder / "mill.ini"


@pytest.mark.live
def test_the_machine_runs_with_its_settings_and_stored_values(ini):
    own = {file: file.read_bytes() for end in ("ini", "py") for file in ini.parent.glob(f"*.{end}")}
    with Simulator(ini) as sim:
        status = sim.run("T2 M6\nG54.1 P7 G0 G43 X#500 Y1 Z1\nG81 Z0 R.5 F200\nG80\nM30")
        assert status.position[:3] == pytest.approx((1.75, -1, 3))
        sim.wait(lambda _: sim.get("mach4.parts-made") == 1, 10)
        sim.mdi("G54.1 P7", "G0 X0")
        assert sim.status().position[0] == pytest.approx(1.5)
    assert own == {file: file.read_bytes() for file in own}


def test_doctor_finds_the_installation_whole(ini, capsys):
    assert main(["doctor", str(ini)]) == 0
    assert "programs are read as fanuc-mill, and the store opens" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("former", "present"),
    [
        ("host.filtering.filter_program", "loader.filtering.filter_program"),
        ("filtered_file.last_words", "reader.plain.last_words"),
        ("host.source.passable_axes", "loader.pass_through.passable_axes"),
        ("doctor.findings.Patient", "doctor.findings.Config"),
        ("lua.api.take_hold", "lua.dialogs.catch_up"),
        ("lua.machining.set_position", "lua.axes._set_position"),
        ("host.gate.Gate", "loader.pass_through.PassThrough"),
        ("host.tape.HEADER_LINES", "filtered_file.HEADER_LINES"),
        ("host.pins.read_pin", "runtime.pins.read_pin"),
        ("offline.readings.of_block", "offline.recording.readings.of_block"),
        ("panel.desk.Desk", "panel.controller.Controller"),
        ("store.lease.Lease", "store.borrowed_slot.Loan"),
        ("store.ledger.Ledger", "store.machine_data.MachineData"),
    ],
)
def test_a_former_name_is_the_present_thing(former, present):
    def named(path):
        module, _, name = path.rpartition(".")
        return getattr(importlib.import_module(f"mach4compat.{module}"), name)

    assert named(former) is named(present)


@pytest.mark.parametrize("name", ["host.nothing", "offline.nothing", "store.nothing"])
def test_a_name_that_never_was_is_not_found(name):
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(f"mach4compat.{name}")


def test_a_file_that_was_filtered_then_asks_to_be_filtered_again(tmp_path):
    with pytest.raises(RefusedError, match="filtered by an earlier version; filter it again"):
        Rig(tmp_path).run_native("o<mach4_mark> call\nM66 E0 L0\no<mach4_begin> call\nG0 X1\nM2")


def test_a_file_that_a_later_release_filtered_still_runs(tmp_path):
    made = list(map(str, moves(Rig(tmp_path).interpret(FILTERED))))
    assert [move.split()[:4] for move in made] == [
        move.split()
        for move in (
            *("rapid X0 Y0 Z1", "feed X0 Y0 Z0.5", "feed X1 Y0 Z0.5", "ccw X2 Y1 Z0.5"),
            *("feed X2 Y2 Z0.5", "rapid X3 Y2 Z0.5", "rapid X3 Y2 Z0.25", "feed X3 Y2 Z0"),
            *("rapid X3 Y2 Z0.5", "rapid X3 Y2 Z2"),
        )
    ]


@pytest.mark.live
def test_such_a_file_runs_and_restarts_on_the_machine(ini):
    with Simulator(ini) as sim:
        for line in (0, 11):
            sim.mdi("G0 X3 Y2 Z1")
            sim.load(FILTERED)
            sim.start(line)
            assert sim.wait_idle().position[:3] == pytest.approx((3, 2, 2))
