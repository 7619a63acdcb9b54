"""Measure Python federates on this machine, beside "warpbus bench" for Go.

Every federate, its command and the node are processes of their own, on loopback TCP.
"""

from __future__ import annotations

import argparse
import json
import os
import struct
import subprocess
import sys
import time
from typing import Callable, Dict, List, Tuple

import warpbus

UPDATES_PER_STEP = 1000
PAYLOAD = struct.Struct("<Q56x")
Outcome = Tuple[int, int]  # the counts sent and received


def publish_step(fed: warpbus.Federate, serial: int, last: bool) -> warpbus.Time:
    at = fed.floor
    for i in range(serial, serial + UPDATES_PER_STEP):
        fed.publish(at, "bench", PAYLOAD.pack(i), {"x": i % 1000 + 0.5, "y": 0.25})
    if last:
        fed.publish(at, "bench.last")
    return at


def check(event: warpbus.Event, serial: int) -> None:
    if PAYLOAD.unpack(event.data)[0] != serial:
        raise AssertionError(f"update {serial} is {event}")


def send(fed: warpbus.Federate, until: float) -> Outcome:
    sent = 0
    while time.monotonic() < until:
        fed.advance(publish_step(fed, sent, False))
        sent += UPDATES_PER_STEP
    return sent, 0


def listen(fed: warpbus.Federate, until: float) -> Outcome:
    received = 0
    for event in fed.events():
        check(event, received)
        received += 1
    return 0, received


def exchange(fed: warpbus.Federate, until: float) -> Outcome:
    sent = received = 0
    last = False
    while not last:
        last = fed.name == "0" and time.monotonic() >= until
        for event in fed.advance(publish_step(fed, sent, last)):
            if event.topic == "bench.last":
                last = True
            else:
                check(event, received)
                received += 1
        sent += UPDATES_PER_STEP
    return sent, received


def step(fed: warpbus.Federate, until: float) -> Outcome:
    """The first member's one message marks the last step, as in "warpbus bench"."""
    steps, last, leads = 0, False, fed.name == "0"
    while not last:
        steps += 1
        if leads and time.monotonic() >= until:
            last = True
            fed.publish(steps, "bench.last")
        last = bool(fed.advance(steps)) or last
    return steps, steps


ROLES: Dict[str, Callable[[warpbus.Federate, float], Outcome]] = {
    role.__name__: role for role in (send, listen, exchange, step)
}


def work(role: str, seconds: float) -> None:
    listens = role == "listen"
    with warpbus.join(lookahead=1, publish_only=role == "send", listen_only=listens, fixed_regions=listens) as fed:
        if role != "send":
            fed.subscribe("bench", {} if role == "step" else {"x": (0, 1000), "y": (0, 1)})
        fed.start()
        began = time.monotonic()
        outcome = ROLES[role](fed, began + seconds)
        print(json.dumps([*outcome, time.monotonic() - began]))


def measure(url: str, roles: List[str], seconds: float) -> float:
    """Return the rate at which the last member got what the first sent."""
    shared = {**os.environ, "NATS_URL": url, "WARPBUS_FEDERATION": f"{roles[0]}{len(roles)}"}
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, "--role", role, "--seconds", str(seconds)], stdout=subprocess.PIPE,
            env={**shared, "WARPBUS_NAME": str(i), "WARPBUS_EXPECT": str(len(roles))},
        )
        for i, role in enumerate(roles)
    ]
    outcomes = [json.loads(worker.communicate()[0]) for worker in workers]
    (sent, echoed, _), (answered, received, _) = outcomes[0], outcomes[-1]
    if (sent, answered) != (received, echoed):
        raise AssertionError(f"the counts differ: {outcomes}")
    return float(received / max(took for _, _, took in outcomes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="how long each measurement is timed")
    parser.add_argument("--role", choices=ROLES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.role:
        return work(options.role, options.seconds)
    go = [sys.executable, "-m", "warpbus", "bench", "--json", "--only=steps", f"--duration={options.seconds}s"]
    go_steps = json.loads(subprocess.check_output(go))["steps_per_second"]
    with warpbus.node() as node:
        for title, roles in (("1 to 1", ["send", "listen"]), ("both ways at once, each way", ["exchange"] * 2)):
            print(f"{'Updates, ' + title:40}{measure(node.url, roles, options.seconds):10,.0f} a second")
        for members in (2, 4):
            rate, peer = measure(node.url, ["step"] * members, options.seconds), go_steps[str(members)]
            print(f"{f'Time steps, {members} federates':40}{rate:10,.0f} a second, {rate / peer:.2f}× Go's {peer:,.0f}")


if __name__ == "__main__":
    main()
