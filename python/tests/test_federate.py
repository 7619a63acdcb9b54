import math
import os
import signal
import socket
import threading
import time
import urllib.parse

import pytest

import warpbus
from conftest import PATIENCE, together


def test_errors_are_raised_at_the_call_that_caused_them(pair):
    a, b = pair
    area = a.area("t")
    area.publish(1)
    area.drop()
    mistakes = [
        (warpbus.TooEarlyError, lambda: a.publish(0.999999999, "t", 0, {"x": 1})),
        (warpbus.TimeOverflowError, lambda: a.publish(math.inf, "t", 0, {"x": 1})),
        (warpbus.BadNameError, lambda: a.publish(1, "t..u", 0, {"x": 1})),
        (warpbus.BadRegionError, lambda: a.publish(1, "t", 0, {"x": math.nan})),
        (warpbus.BadRegionError, lambda: a.publish(1, "t", 0, {"x": (2, 1)})),
        (warpbus.BadRegionError, lambda: a.publish(1, "t", 0, {"x": 1, "X": 1})),
        (warpbus.PayloadError, lambda: a.publish(1, "t", math.nan, {"x": 1})),
        (warpbus.PayloadError, lambda: a.publish(1, "t", {1, 2}, {"x": 1})),
        (UnicodeEncodeError, lambda: a.publish(1, "t", "\ud800", {"x": 1})),
        (TypeError, lambda: a.publish(1, "t", 0, {"x": "1"})),
        (TypeError, lambda: a.publish(1, "t", 0, [{"x": 1}])),
        (TypeError, lambda: a.publish("t", 1)),
        (warpbus.StateError, lambda: area.publish(1)),
        (warpbus.BackwardsError, lambda: a.advance(-1)),
        (warpbus.ConfigError, lambda: a.save("noon")),
    ]
    for i, (error, mistake) in enumerate(mistakes):
        a.publish(1, "t", i, {"x": 1})
        a.publish(1, "t", i, {"x": 2})
        with pytest.raises(error):
            mistake()
    a.resign()
    assert [event.json() for event in b.advance(1)[1:]] == sorted(2 * list(range(len(mistakes))))
    with pytest.raises(warpbus.ResignedError):
        a.publish(1, "t", 0, {"x": 1})


def test_refusals_to_join(join, monkeypatch, tmp_path):
    join("a")
    for error, options in [
        (warpbus.DuplicateNameError, {"name": "a"}), (warpbus.ExpectMismatchError, {"name": "b", "expect": 3}),
        (warpbus.ConfigError, {}), (warpbus.ConfigError, {"name": "b", "lookahead": -1}),
        (warpbus.ConfigError, {"name": "b", "expect": "two"}),
        (warpbus.RecordingError, {"name": "b", "replay": tmp_path}),
    ]:
        with pytest.raises(error):
            warpbus.join(**options)
    with warpbus.node() as gone:
        pass
    with pytest.raises(warpbus.NoServerError):
        warpbus.join(name="b", server=gone)
    monkeypatch.setenv("WARPBUS_BIN", str(tmp_path / "absent"))
    with pytest.raises(warpbus.ProtocolError, match="WARPBUS_BIN"):
        warpbus.join(name="b")


def test_a_time_that_was_returned_can_be_given_back(join):
    fed = join("--name", expect=1, start=warpbus.Time.from_ns(1700000000000000001), lookahead=1e-9)
    fed.start()
    for _ in range(300):
        fed.publish(fed.floor, "t")
        fed.advance(fed.floor)
    assert (fed.name, fed.now.ns) == ("--name", 1700000000000000301)


def test_events_after_a_break_are_not_lost(pair):
    a, b = pair
    for i, at in enumerate([1, 1, 1, 2, 2, 3]):
        a.publish(at, "t", i)
    a.resign()
    assert next(b.events()).json() == 0
    assert [event.json() for event in b.next()] == [1, 2]
    assert next(b.events()).json() == 3
    assert [event.json() for event in b.advance(3)] == [4, 5]
    assert list(b.events()) == []


def test_what_is_published_leaves_without_another_call(join):
    a, b = join("a"), join("b", listen_only=True, fixed_regions=True)
    b.subscribe("t")
    together(a.start, b.start)
    for i in range(5):
        a.publish(0, "t", i)
    assert [event.json() for _, event in zip(range(5), b.events(timeout=PATIENCE))] == list(range(5))


def test_a_program_that_only_publishes_learns_of_a_failure(pair):
    a, b = pair
    a.publish(1, "u")
    b.abort("out of fuel")
    deadline = time.monotonic() + PATIENCE
    with pytest.raises(warpbus.PeerLostError, match="out of fuel"):
        while time.monotonic() < deadline:
            a.publish(1, "u")


def test_an_exception_aborts(pair):
    a, b = pair
    with pytest.raises(ZeroDivisionError), a:
        1 / 0
    with pytest.raises(warpbus.PeerLostError, match="ZeroDivisionError: division by zero"):
        b.advance(5)


def test_a_timeout_loses_nothing(pair):
    a, b = pair
    a.publish(1, "t")
    with pytest.raises(TimeoutError):
        b.advance(5, timeout=0.05)
    assert (b.now, b.floor) == (0, 6)
    a.resign()
    assert len(b.advance(5)) == 1


def test_threads_call_during_a_wait(pair):
    a, b = pair

    def look():
        while b.status()["state"] != "waiting":
            pass
        with pytest.raises(warpbus.StateError):
            b.next()
        assert together(*[lambda: [b.members() for _ in range(100)]] * 4) == [[["a"]] * 100] * 4
        b.subscribe("u").drop()
        a.send("t", "untimed")
        assert [event.text() for event in b.receive(timeout=PATIENCE)] == ["untimed"]
        a.publish(2, "t", "done")
        a.resign()

    events, _ = together(lambda: b.advance(5), look)
    assert [event.text() for event in events] == ["done"]


WAITER = """
with warpbus.join(name="a", lookahead=1) as fed:
    fed.subscribe("t")
    fed.start()
    try:
        fed.advance(5)
    except KeyboardInterrupt:
        print("interrupted at", fed.now)
    print([event.text() for event in fed.advance(5)])
    fed.advance(50)
"""


def test_ctrl_c_ends_a_wait_and_loses_nothing(join, script):
    a, b = script(WAITER), join("b", lookahead=1)
    b.subscribe("t")
    b.start()
    b.publish(1, "t", "kept")
    b.advance(2)  # which a's wait allows
    os.killpg(a.pid, signal.SIGINT)
    assert a.stdout.readline() == "interrupted at 0.0\n"
    b.advance(10)
    assert a.stdout.readline() == "['kept']\n"
    os.killpg(a.pid, signal.SIGINT)
    assert "KeyboardInterrupt" in a.communicate(timeout=PATIENCE)[1]
    with pytest.raises(warpbus.PeerLostError, match="KeyboardInterrupt"):
        b.advance(100)


def test_ctrl_c_ends_a_publisher_that_has_no_room(join, script):
    a = script("""
import signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
with warpbus.join(name="a") as fed:
    fed.start()
    while True:
        signal.setitimer(signal.ITIMER_REAL, 1)
        fed.publish(0, "t", bytes(1000))
""")
    b = join("b")
    b.subscribe("t")
    b.start()
    assert a.communicate(timeout=PATIENCE)[1].endswith("KeyboardInterrupt\n")
    with pytest.raises(warpbus.PeerLostError):
        b.advance(1)


def test_a_sync_that_wins_the_race_with_ctrl_c_is_not_made_twice(pair, monkeypatch):
    a, b = pair
    a.publish(1, "t", "kept")
    arrival = threading.Thread(target=lambda: (a.advance(2), a.sync("noon")))
    arrival.start()

    def interrupted():
        monkeypatch.undo()
        b._connection._read()
        raise KeyboardInterrupt

    monkeypatch.setattr(b._connection, "_read", interrupted)
    with pytest.raises(KeyboardInterrupt):
        b.sync("noon")
    assert [event.text() for event in b.sync("noon", timeout=PATIENCE)] == ["kept"] and b.now == 2
    arrival.join()


@pytest.mark.parametrize("end", [
    "os.kill(os.getpid(), 9)",
    "pass",
    "sys.stdin.read() if os.fork() == 0 else os.kill(os.getpid(), 9)",
    "threading.Timer(0.1, os.kill, (os.getpid(), 9)).start(); fed.advance(50)",
])
def test_a_program_that_ends_without_resigning_has_failed(join, script, end):
    script(f"import os, sys, threading\nfed = warpbus.join(name='a')\nfed.start()\n{end}")
    b = join("b")
    with pytest.raises(warpbus.PeerLostError, match="without resigning"):
        b.start()
        b.advance(100, timeout=PATIENCE)


def test_a_node_ends_with_its_program(script):
    owner = script("print(warpbus.node().url); input()")
    url = owner.stdout.readline().strip()
    with warpbus.join(server=url, name="a", expect=1) as fed:
        fed.start()
    owner.kill()
    deadline, address = time.monotonic() + PATIENCE, urllib.parse.urlsplit(url)
    with pytest.raises(ConnectionError):
        while time.monotonic() < deadline:
            socket.create_connection((address.hostname, address.port)).close()
            time.sleep(0.05)


def test_a_recording_replays_and_a_save_restores(join, tmp_path):
    def count(name, until, **tape):
        with join(name, lookahead=1, **tape) as fed:
            total = warpbus.decode(fed.restored.state, int) if fed.restored else 1
            fed.subscribe("t")
            fed.start()
            while fed.now < until:
                fed.publish(fed.now + 2, "t", total + len(name))
                total += sum(event.json() for event in fed.advance(fed.now + 1))
                if fed.now == 4:
                    fed.save("four", total)
            return total

    def both(until, way):
        return together(*(lambda n=n: count(n, until, **{way: tmp_path / n}) for n in ("a", "bb")))

    history = [[1, 1], [1, 1]]
    for _ in range(7):
        history.append([history[-1][0] + history[-2][1] + 2, history[-1][1] + history[-2][0] + 1])
    totals = history[-1]
    assert both(8, "record") == both(8, "replay") == totals
    with pytest.raises(warpbus.DivergedError):
        count("a", 7, replay=tmp_path / "a")
    assert both(8, "restore") == totals


def test_pacing_holds_an_advance_back(join):
    fed = join("a", expect=1)
    fed.start()
    fed.pace(1)
    with pytest.raises(warpbus.WaitTimeoutError):
        fed.advance(3600, timeout=0.05)
    fed.pace(0)
    assert fed.advance(7200, timeout=PATIENCE) == []


def test_a_late_member_is_awaited_and_all_end_together(join):
    a = join("a", expect=1, lookahead=1, founder_only=True)
    a.start()
    with pytest.raises(warpbus.WaitTimeoutError):
        a.await_member("b", timeout=0.05)

    def founder():
        a.await_member("b")
        a.advance(5)
        for at in (6, 7, 7, 8):
            a.publish(at, "t")
        a.end(7)
        with pytest.raises(warpbus.FinishedError):
            a.advance(100)
        a.resign()

    def late():
        with join("b", expect=0, start=5) as b:
            b.subscribe("t")
            b.start()
            return [event.time for event in b.events()]

    assert together(founder, late)[1] == [6, 7, 7]


def test_a_save_brings_back_subscriptions_and_objects(join, tmp_path):
    def member(name, **tape):
        with join(name, lookahead=1, restore_objects=True, **tape) as fed:
            if not fed.restored:
                fed.subscribe("ship", {"x": (0, 9)})
            fed.start()
            if not fed.restored:
                fed.register(1, "ship", name, {"speed": 1}, {"x": 1})
                fed.advance(2)
                fed.save("two")
            (ship,), (subscription,) = fed.objects(), fed.subscriptions()
            subscription.move({"x": (0, 5)})
            ship.update(4, {"speed": 2})
            return subscription.topic, [(e.kind, e.time, *e.object[:2]) for e in fed.advance(5)]

    want = [("ship", [("updated", 4, (other, other), {"speed": b"2"})]) for other in "ba"]
    for way in ("record", "restore"):
        assert together(*(lambda n=n: member(n, **{way: tmp_path / n}) for n in "ab")) == want
