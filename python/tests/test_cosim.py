import dataclasses
import math
import shutil
import sys

import pytest

import warpbus
from conftest import ROOT, run, together


@dataclasses.dataclass
class Valve:
    flow: float


def test_inputs_hold_the_latest_value(join):
    a, b = join("a"), join("b")
    valve, count, anything = b.input("valve", Valve(0)), b.input("count", 0), b.input("valve", None)
    together(a.start, b.start)
    for at, topic, value in [
        (3, "valve", Valve(3)), (2, "valve", Valve(2)), (4, "valve.under", Valve(4)), (4, "count", 0.5),
        (5, "count", 5), (5, "valve", "five"), (5, "count", 6), (6, "valve", Valve(6)), (6, "valve", Valve(7)),
    ]:
        a.publish(at, topic, value)
    a.resign()
    assert (b.advance(1), valve.value, valve.time) == ([], Valve(0), None)
    assert len(b.advance(4)) == 4
    assert (valve.value, valve.time, count.value, anything.value) == (Valve(3), 3, 0.5, {"flow": 3})
    with pytest.raises(warpbus.PayloadError, match="'valve' from 'a' at 5.0 s"):
        b.advance(5)
    assert [event.json() for event in b.advance(5)] == [5, 6] and count.value == 6
    assert [valve.value.flow for _ in b.events()] == [6, 7]


def test_all_stop_at_the_least_bound_and_can_go_on(join):
    def member(name, bound):
        with join(name) as fed:
            loop = fed.iteration("a", "b")
            fed.subscribe("t")
            fed.start()
            with pytest.raises(warpbus.NotConvergedError, match=r"after round 3, \['b'\]"):
                loop.run(lambda _: name == "a", bound)
            heard = []

            def step(round):
                heard.append([event.json() for event in round.events])
                fed.publish(fed.now, "t", round.number)
                return round.number == 2

            last = loop.run(step, bound)
            return fed.now, last.number, heard, [event.json() for event in last.events]

    assert together(lambda: member("a", 3), lambda: member("b", 9)) == [(0, 2, [[], [1]], [2])] * 2


def test_iterating_alone_is_an_error(join):
    a, b = join("a"), join("b")
    loop = a.iteration("b")
    together(a.start, b.start)
    b.resign()
    with pytest.raises(warpbus.NotIteratingError, match="'b'"):
        loop.run(lambda _: True, 5)
    a.set_lookahead(1)
    with pytest.raises(warpbus.ConfigError, match="lookahead"):
        loop.run(lambda _: True, 5)


def run_example(name, *options):
    """Return the words of each line that an example prints, after the label."""
    output = run(sys.executable, "-m", "warpbus", "run", ROOT / "examples" / name / "federation.yaml", *options)
    return [line.split()[2:] for line in output.splitlines()]


def test_the_tank_equals_the_loop_in_one_process(tmp_path):
    want, h, integral, flows = [], 0.0, 0.0, [0.0, 0.0]
    for step in range(1, 201):
        h += 0.1 * (flows[-2] - math.sqrt(h) / 2)  # the valve answers one lookahead after the level
        integral += 0.1 * (2 - h)
        flows.append(max(0, (2 - h) + integral / 4))
        if step % 20 == 0:
            want.append([f"{step // 10}s", repr(h)])
    assert abs(h - 2) < 0.01
    for _ in range(4):
        assert run_example("tank") == want
    assert run_example("tank", "--record", tmp_path) == want

    # The controller's recording is enough to run it alone.
    alone = (ROOT / "examples/tank/control.py").read_text().replace(
        "join(", f"join(federation='tank', name='control', replay={str(tmp_path / 'control')!r}, "
    )
    assert float(run(sys.executable, "-c", alone + "print(integral)")) == integral
    plant = run(sys.executable, "-m", "warpbus", "replay", tmp_path / "plant", "--from=0", "--json")
    assert '"from":"control"' in plant


def test_the_feeder_converges_on_the_root_of_its_equation():
    lines = run_example("feeder")
    assert len(lines) == 12 and lines == run_example("feeder")
    for hour, (_, volts, *_) in enumerate(lines, 1):
        assert float(volts) == pytest.approx(120 + math.sqrt(120**2 - 0.5 * 1000 * hour), abs=1e-6)


def test_a_model_program_takes_its_place_from_run(go_build, tmp_path):
    shutil.copy(go_build("./examples/phold"), tmp_path)
    (tmp_path / "watch.py").write_text(
        "import warpbus\n"
        "with warpbus.join(listen_only=True) as fed:\n"
        "    fed.start()\n"
        "    fed.advance(5)\n"
        "    print('watched until', fed.now)\n"
    )
    (tmp_path / "both.yaml").write_text(
        "federates:\n"
        "  - {name: model, members: 2, command: [./phold, --nodes, 2, --end, 5, --entities, 16]}\n"
        f"  - {{name: watch, command: [{sys.executable}, watch.py]}}\n"
    )
    output = run(sys.executable, "-m", "warpbus", "run", "both.yaml", "--record", "run", cwd=tmp_path)
    (digest,) = [line for line in run("./phold", "--end=5", "--entities=16", cwd=tmp_path, env={}).splitlines()
                 if line.startswith("digest")]
    assert digest.split()[1] in output and "watch | watched until 5.0" in output
    run("./phold", "--replay", "run/model", cwd=tmp_path, env={})
