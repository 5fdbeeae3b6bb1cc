"""mach4compat sim."""

import pytest

from mach4compat.cli.main import main


@pytest.fixture
def simulate(tmp_path, capsys):
    def run(text, *options, name="my part.tap"):
        (tmp_path / name).write_text(text)
        status = main(["sim", str(tmp_path / name), *options])
        return status, *capsys.readouterr()

    return run


def test_it_runs_through_pauses_and_inputs_to_the_end(simulate):
    program = "G20 T1212\nM0\nM66 P3 L3\nG0 X1 Z-0.5\nM30\n"
    status, output, errors = simulate(program, "--machine=lathe", "--metric", "--input=3")
    assert (status, errors) == (0, "")
    assert "as mach4-lathe on a simulated metric lathe" in output
    assert "paused" in output
    assert output.endswith("The tool is at X25.400 Z-12.700 C0.000.\n")


def test_the_built_in_tools_do_not_move_a_compensated_cut(simulate):
    program = "T2 M6\nG0 X-1 Y0\nG41 D2 G1 X0 F300\nY0.1\nX-0.1\nY0\nG40 X-1\nM30\n"
    assert simulate(program)[::2] == (0, "")


def test_a_refused_program_fails_with_its_line(simulate):
    status, output, errors = simulate("G0 X1\nG999\nM30\n")
    assert (status, output) == (1, "")
    assert errors.startswith("my part.tap line 2: ")


def test_an_endless_wait_fails_at_the_timeout(simulate):
    status, _, errors = simulate("G0 X1\nM66 P3 L3\nM30\n", "--timeout=1")
    assert status == 1
    assert errors.startswith("gave up after 1 s, running at line ")


@pytest.mark.parametrize(
    ("option", "complaint"),
    [
        ("--set=t_on_m7=use", "t_on_m6"),
        ("--set=t_on_m6", "KEY=VALUE"),
        ("--axes=XQ", "XYZABCUVW"),
        ("--input=32", "0 to 31"),
    ],
)
def test_a_bad_option_is_refused(simulate, option, complaint):
    status, _, errors = simulate("M30\n", option)
    assert status == 1
    assert complaint in errors


def test_the_head_comment_chooses_the_machine(simulate):
    status, output, _ = simulate("(mach4compat: fanuc-lathe, integers=whole)\nG0 X1 W-1\nM30\n")
    assert status == 0
    assert "as fanuc-lathe on a simulated inch lathe" in output
    assert output.endswith("X1.0000 Z-1.0000 C0.0000.\n")


def test_it_takes_what_check_takes_a_bare_name_a_y_axis_and_a_high_tool(simulate):
    options = "--dialect=fanuc-lathe", "--set=t_offset_digits=3"
    status, output, _ = simulate("T01101\nG0 X1. Y.5 Z0\nU1.\nM30\n", *options, name="O0013")
    assert status == 0
    assert "as fanuc-lathe" in output
    assert "name it O0013.nc" in output
    assert output.endswith("X2.0000 Y0.5000 Z0.0000 C0.0000.\n")


def test_it_says_that_a_program_will_start_again(simulate):
    status, output, _ = simulate("G0 X1\nX0\nM99\n", "--timeout=.5")
    assert status == 1
    assert "It starts again at its M99" in output


@pytest.mark.parametrize(
    ("block", "option"), [("G0 B5", "--axes XYZAB"), ("T1234 M6", "--tool-table FILE")]
)
def test_a_refusal_names_the_option_that_cures_it(simulate, block, option):
    assert simulate(f"{block}\nM30\n")[2].endswith(f"\ntry {option}\n")
