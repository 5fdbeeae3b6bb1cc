"""Stop, pause and e-stop at random moments of random programs. rules.py judges each run.

`make test` presses a few times in each dialect, and `make soak` 1,000 times in all.
"""

import random
import time

import pytest
from shop import come_to_rest, corner_miss, shop

import rules
from mach4compat.settings import DIALECTS
from mach4compat.sim import MachineError

# Each piece starts and ends near zero, with the spindle turning forward.
MILL = [
    "G1 X{x} Y{y} F900.\nZ-1.\nX0\nG0 Z2.",
    "S{s}\nG1 X{x} F900.\nS{t}\nY{y}",
    "G95 G1 X{x} F1.\nY{y}\nG4 P0\nG94",
    "G61\nG1 X{x} F900.\nY{y}\nG64",
    "G91 G1 X{x} F900.\nY{y}\nG90",
    "G20\nG1 X.1 F40.\nY.1\nG21",
    "G18 G0 X0 Z2.\nG2 X4. Z2. R3. F900.\nG17",
    "G93 G1 X{x} A20. F200.\nG94",
    "G52 X1.\nG92 Y1.\nG1 X{x} F900.\nY{y}",
    "G55\nG0 X{x}\nY{y}",
    "M49\nG1 X{x} F900.\nY{y}",
    "G41 D1 G1 X9. Y0 F2000.\nY9.\nG40 X0",
    "G99 G81 X{x} Z-2. R1. F900.\nY{y}\nG80",
    "G83 X{x} Z-3. R1. Q1. F900.\nG80",
    "S300\nG84 X{x} Z-2. R1. F300.\nG80",
    "G86 X{x} Z-2. R1. P0 F900.\nG80",
    "G91 G28 Z0\nG90 G0 Z2.",
    "M5\nT2 M6\nS{s} M3",
    "M4\nG1 X{x} F900.\nM3",
    "M9\nM7\nG31 Z-1. F600.\nG0 Z2.",
]
NEWER_MILL = [
    "S300\nG84.2 X{x} Z-1. R2. F200.\nG80",
    "G76 X{x} Z-2. R1. Q.5 F900.\nG80",
    "G54.1 P{n}\nG0 X{x}\nG1 Y{y} F900.",
    "G68 X0 Y0 R30.\nG1 X{x} F900.\nY{y}\nX0\nG69",
    "#1=0\nWHILE [#1 LT 5] DO1\n#1=#1+1\nG1 X#1 F900.\nEND1",
    "G1 X{x} F900.\n#3000=1 (ALARM)",
]
LATHE = [
    "G99 G1 Z-{x} F1.\nX{d}\nG0 Z2.",
    "G98 G61 G1 Z-{x} F900.\nX{d}\nG64 G0 Z2.",
    "G50 S700\nG96 S20\nG99 G1 X{d} F1.\nZ-{x}\nG0 Z2.\nG97 S{s}",
    "G97 S{s}\nG98 G1 Z-{x} F900.\nS{t}\nZ2.",
    "G32 Z-3. F1.5\nG32 X{d} Z-9.\nG0 X22.\nZ2.",
    "G0 X22.\nG92 X19. Z-3. F1.5\nX18.6\nG0 X20.",
    "G34 Z-5. F1. K.1\nG0 X22.\nZ2.",
    "G98 G83 Z-3. R-1. F900.\nG80",
    "G97 S300\nG99 G84 Z-1. R-1. F1.\nG80",
    "G50 X20. Z3.\nG98 G1 Z-{x} F900.\nZ2.",
    "T0202\nG0 X20. Z2.",
    "G28 U0\nG0 X20.",
    "M49\nG98 G1 Z-{x} F900.\nZ2.",
    "G98 G1 Z0 F900.\nX[1/#1001]",
]
RIGID = "M29 S300\nG84 Z-1. R2. F200.\nG80"
LEAST_SPEED = "G50 S700 Q400\nG96 S9\nG99 G1 Z-2. F1.\nG97 S{s}"
PIECES = {
    "mach4-mill": [*MILL, *NEWER_MILL, "G12 I2. F900."],
    "mach3-mill": [*MILL, "G12 I2. F900.", "G59 P{n}\nG0 X{x}"],
    "fanuc-mill": [*MILL, *NEWER_MILL, "#3004=7\nG1 X{x} F900.\nY{y}", RIGID],
    "mach4-lathe": [*LATHE, "G0 X22.\nG76 X19. Z-3. P.5 Q.4 F1.5", LEAST_SPEED],
    "fanuc-lathe": [
        *LATHE,
        "G0 X22.\nG76 X19. Z-3. P500 Q400 F1.5",
        "G98 G75 R.2\nG75 X16. P800 F900.",
        "G0 X20. Z2.\nG98 G71 U1. R.3\nG71 P1 Q2 F900.\nN1 G0 X16.\nG1 Z-2.\nN2 X20.",
    ],
}
# The machine's start-up code, and how far it then cuts a corner.
OWNERS = [("G21 G64 P0.02 Q0", 0.025), ("G21 G61", 0.001), ("G21 G64 P0.1 Q0", 0.11)]
PRESSES = ("stop", "stop", "pause, then stop", "pause, go on, stop", "e-stop", "off", "button")


def program(dialect, chance):
    start = "G0 X20. Z2." if dialect.endswith("lathe") else "G0 X0 Y0 Z2."
    text = "\n".join(["M8", "S{s} M3", start, *chance.sample(PIECES[dialect], 3), "M30"])
    x, y = (f"{chance.uniform(1, 6):.3f}" for _ in "xy")
    s, t = chance.sample(range(300, 600, 50), 2)
    return text.format(
        x=x, y=y, s=s, t=t, d=f"{chance.uniform(16, 21):.3f}", n=chance.randint(7, 30)
    )


def let_run(sim, seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end and not sim.status().idle:
        time.sleep(0.002)


def press(sim, what, chance):
    if what.startswith("pause") and not sim.status().idle:
        sim.pause()
        let_run(sim, chance.uniform(0, 0.3))
        if "go on" in what:
            sim.resume()
            let_run(sim, chance.uniform(0, 0.5))
    if what == "button":
        sim.set("sim.estop-button", True)
        while sim.status().enabled:
            time.sleep(0.002)
        sim.set("sim.estop-button", False)
    elif what in ("e-stop", "off"):
        sim.command("state", "STATE_ESTOP" if what == "e-stop" else "STATE_OFF")
    else:
        sim.command("abort")


def forget_the_wait(sim):
    """If motion.enable falls while a move awaits the spindle, the next move brings a remark."""
    sim.load_text("G91 G0 Z0.01\nM2", "nudge.ngc")
    sim.start()
    assert all(error.startswith("Was waiting for") for error in come_to_rest(sim))


def press_at_random(dialect, seed, count):
    chance = random.Random(f"{dialect} {seed}")
    startup, tolerance = chance.choice(OWNERS)
    with shop(dialect, {"spindle_orient": "m19"}, startup=startup) as sim:
        sim.mdi("G10 L2 P7 X1 R5", "G10 L2 P8 X2 R10", "G10 L2 P9 X3 R15", "G92 Z1")
        owned = rules.owned(sim.status())
        for number in range(count):
            text, what, seconds = (
                program(dialect, chance),
                chance.choice(PRESSES),
                chance.uniform(0, 3),
            )
            print(f"press {number}: {what} after {seconds:.3f} s of\n{text}\n")
            sim.load_text(text)
            sim.start()
            let_run(sim, seconds)
            press(sim, what, chance)
            for error in come_to_rest(sim):
                assert any(x in error for x in ("ALARM", "by zero", "enable input")), error
            for mode in ("MODE_MANUAL", "MODE_MDI", "MODE_AUTO"):
                sim.command("mode", mode)
                come_to_rest(sim)
                assert not [pin for pin in rules.AT_REST if sim.get(pin)]
            sim.switch_on()

            now = rules.owned(sim.status())
            assert now == owned | {place: now[place] for place in (3,)}
            if what == "button":
                forget_the_wait(sim)
            try:
                miss = corner_miss(sim)
            except MachineError as error:
                pytest.fail(f"a native program does not run: {error}")
            assert miss < tolerance
            assert miss > tolerance / 4 or "G61" in startup
            sim.mdi("G59.2")
            assert (sim.status().g5x_offset[0], sim.status().rotation_xy) == (2, 10)
            sim.mdi("G54")


@pytest.mark.parametrize("what", ["button", "stop"])
@pytest.mark.parametrize("every", [3, pytest.param(1, marks=pytest.mark.slow)])
def test_a_press_while_the_end_of_the_program_is_in_the_queue(what, every):
    with shop("mach3-mill") as sim:
        owned = rules.owned(sim.status())
        for milliseconds in range(0, 15, every):
            sim.load_text("M8\nS100 M3\nM49\nG91 G1 X1. F900.\nM30")
            sim.start()
            sim.wait(lambda status: not status.feed_override_enabled)
            for is_moving in (True, False):
                deadline = time.monotonic() + 1
                while bool(sim.get("motion.current-vel")) != is_moving:
                    if time.monotonic() > deadline:
                        break
            time.sleep(milliseconds / 1000)
            press(sim, what, None)
            come_to_rest(sim)
            sim.switch_on()
            sim.wait(lambda status: rules.overrides(status) == owned["overrides"], 2)


def test_a_native_program_leaves_the_same_remark():
    with shop("mach4-mill") as sim:
        sim.load_text("S900 M3\nG1 X9. F900.\nM2", "native.ngc")
        sim.start()
        sim.wait(lambda status: sim.get("spindle.0.speed-in") > 2)
        press(sim, "button", None)
        come_to_rest(sim)
        sim.switch_on()
        sim.load_text("G91 G0 Z0.01\nM2", "nudge.ngc")
        sim.start()
        assert "Was waiting for atspeed" in come_to_rest(sim)[0]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_few_presses(dialect):
    press_at_random(dialect, 0, 3)


@pytest.mark.soak
@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("seed", range(1, 11))
def test_a_thousand_presses(dialect, seed):
    press_at_random(dialect, seed, 20)
