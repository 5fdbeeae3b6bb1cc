"""Machines as their owners have set them up: a T that changes the tool, and `sim --ini`."""

import os
import re
import shutil
from pathlib import Path

import pytest

import shipped
from mach4compat.cli.main import main
from mach4compat.sim import Machine, Simulator
from rig import Rig, moves

SAMPLES = Path("/usr/share/doc/linuxcnc/examples/sample-configs/sim")
STDGLUE = "/usr/share/linuxcnc/ncfiles/remap_lib/python-stdglue"


def sample(name, folder):
    (ini,) = shutil.copytree(SAMPLES / name, folder / "lathe").glob("*.ini")
    ini.write_text(re.sub(r"(?m)^(PATH_APPEND *=).*", rf"\1 {STDGLUE}", ini.read_text()))
    return ini


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def simulate(tmp_path, capsys):
    def run(ini, text, *options):
        (tmp_path / "part.tap").write_text(text)
        before = files(ini.parent)
        capsys.readouterr()
        status = main(["sim", str(tmp_path / "part.tap"), "--ini", str(ini), *options])
        assert files(ini.parent) == before
        return status, "".join(capsys.readouterr())

    return run


def test_the_lathe_fanucy_sample_changes_tools_and_adds_its_rows_of_wear(tmp_path):
    ini = sample("axis/lathe-fanucy", tmp_path)
    with Simulator(ini, "fanuc-lathe") as sim:
        status = sim.run("G20 G97 S300 M3\nT0101\nG0 X1. Z.5\nT0202\nG0 X2. Z1.\nM30")
        assert status.tool_in_spindle == 2
        assert status.position[:3:2] == pytest.approx((1.202, 1.202))
        status = sim.run("G20 T0606\nG0 X1. Z0\nM30")
        assert status.position[:3:2] == pytest.approx((1.0, 0.5))
        sim.mdi("T1")
        assert sim.status().tool_in_spindle == 1


@pytest.mark.parametrize(
    "name",
    [
        "gscreen/industrial_lathe_wear",
        pytest.param("qtvcp_screens/qtaxis_lathe", marks=pytest.mark.slow),
    ],
)
def test_other_remaps_of_t_do_so_too(tmp_path, simulate, name):
    if name.startswith("qtvcp") and not (SAMPLES / name).exists():
        pytest.skip("LinuxCNC 2.9.4 does not ship this sample")
    ini = sample(name, tmp_path)
    program = "G20 T0101\nG0 X1. Z-.5\nT0201\nG53 G0 X2. Z-1.\nM30\n"
    status, said = simulate(ini, program, "--set", "lathe_geometry=tool")
    assert status == 0, said
    assert "The tool is at X1.5980 " in said  # twice 1 - 0.2 - 0.001


def test_the_preview_of_such_a_lathe_has_the_wear_too(tmp_path):
    remap = "REMAP = T prolog=number ngc=change\nSUBROUTINE_PATH = .\n"
    (tmp_path / "change.ngc").write_text("o<change> sub\nT#<t> M6\nG43\no<change> endsub\nM2\n")
    rig = Rig(tmp_path, "fanuc-lathe")
    (tmp_path / "top.py").write_text("import remap\n")
    (tmp_path / "remap.py").write_text(
        "def number(self, **words):\n"
        "    self.params['t'] = self.blocks[self.remap_level].t_number\n"
    )
    main(["uninstall", str(rig.ini)])
    text = rig.ini.read_text().replace("[RS274NGC]\n", f"[RS274NGC]\n{remap}")
    rig.ini.write_text(text + "[PYTHON]\nTOPLEVEL = top.py\nPATH_PREPEND = .\n")
    main(["install", str(rig.ini), "--dialect", "fanuc-lathe"])
    rig.machine = type(rig.machine)(rig.ini)
    with (tmp_path / "tool.tbl").open("a") as table:
        table.write("T10006 P200 X0.01 Z0.02 D9\n")
    events = rig.run("G20 T0505\nG0 X1. Z1.\nT0606\nG0 X1.\nG0 Z0\nM30")
    assert [str(event) for event in events if event.kind == "tool"] == ["tool 5", "tool 6"]
    assert list(map(str, moves(events))) == [
        "rapid X2 Y0 Z2",
        "rapid X1.52 Y0 Z2",
        "rapid X1.52 Y0 Z2.02",
    ]


def test_a_copy_has_the_machines_data_and_starts_none_of_its_programs(tmp_path, simulate):
    mark = tmp_path / "touched"
    ini = Machine(
        metric=True,
        ini={
            "HAL": ["HALFILE = LIB:axis_manualtoolchange.hal"],
            "APPLICATIONS": [f"APP = touch {mark}"],
            "PYTHON": ["TOPLEVEL = top.py"],
            "RS274NGC": ["USER_M_PATH = ."],
            "AXIS_X": ["MAX_LIMIT = 200"],
            "JOINT_2": ["HOME = -7"],
        },
        hal=f"loadrt hal_parport\nloadusr touch {mark}",
        files={
            "M101": f"#!/bin/sh\ntouch {mark}\n",
            "top.py": "import os\nassert len(os.listdir('/dev')) == 10\n",
            "macros/m110.mcs": "function m110() io.open('count.txt', 'w'):write('1') end\n",
        },
    ).build(tmp_path / "mill")
    os.chmod(ini.parent / "M101", 0o755)
    main(["install", str(ini), "--dialect=mach4-mill", "--set=m_codes={M101: linuxcnc}"])
    main(["offsets", "--ini", str(ini), "set", "G54.1 P7", "X30"])
    main(["vars", "--ini", str(ini), "set", "500=12"])
    program = "(mach4compat: fanuc-mill)\nT2 M6\nM101\nM110\n#501=1\nG54.1 P7\nG0 X#500\nM30\n"
    status, said = simulate(ini, program)
    assert status == 0, said
    assert "as fanuc-mill on a simulated copy of mill.ini" in said
    assert "The tool is at X42.000 Y0.000 Z-7.000" in said
    assert not mark.exists()
    status, said = simulate(ini, "G54.1 P7\nG0 X171.\nM30\n")
    assert status == 1
    assert "limit" in said


def test_a_shipped_machine_is_simulated_without_its_card(tmp_path, simulate):
    status, said = simulate(shipped.copy("7i96-lathe", tmp_path), "G20 G0 W-.1\nM30\n")
    assert status == 0, said
