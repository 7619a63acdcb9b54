"""Random federations give the same events whether their members are in Go or in Python.

A member's script is a list of calls, with times counted from its floor. The program in the
folder player makes them with the Go client, and play makes them with this package.
"""

import base64
import collections
import json
import random

import warpbus
from conftest import run, together

TOPICS = ["a", "a.b", "a.b.é", 'c "d"']
CALLS = {
    "publish": 12, "schedule": 3, "retract": 3, "subscribe": 2, "move": 2, "drop": 1, "area": 1, "publish_area": 3,
    "move_area": 1, "register": 3, "update": 5, "delete": 1, "transfer": 2, "request": 2, "lookahead": 1,
    "advance": 4, "next": 5,
}


def make_script(draw, names, phases):
    def text(size):
        return "".join(draw.choices('ab"\\\n\0é\u2028😀{', k=size)).encode()

    def data():
        some = draw.choice([draw.randbytes, text, lambda n: json.dumps({"n": [n]}).encode()])
        return base64.b64encode(some(draw.randrange(9))).decode()

    def region():
        lows = {dim: draw.choice([draw.randrange(3), draw.uniform(0, 3)]) for dim in draw.sample("xyz", 2)}
        return [{"Dim": dim, "Lo": low, "Hi": low + draw.choice([0, 1, 2.5, 9, 9])} for dim, low in lows.items()]

    def call(op):
        return {
            "Op": op, "Delay": draw.choice([-1, 0, 0, 0, 1, 2, 7, 10**9 + 1]), "Pick": draw.randrange(1000),
            "Topic": draw.choice(TOPICS * 9 + ["a..b"]), "Data": data(), "Peer": draw.choice(names),
            "Regions": [region() for _ in range(draw.randrange(3))],
            "Attributes": {name: data() for name in draw.sample(["p", "q", "ü"], draw.randrange(3))},
        }

    script = [call("subscribe"), call("subscribe"), call("start")]
    for _ in range(phases):
        script += [call(op) for op in draw.choices(list(CALLS), CALLS.values(), k=40)] + [call("sync")]
    return script


def describe(event):
    def encode(data):
        return base64.b64encode(data).decode()

    row = [event.kind, event.time.ns, event.depth, event.sender, event.topic, encode(event.data)]
    if event.object:
        id, attributes, regions, owned = event.object
        ranges = [[[dim, *(b if isinstance(b, tuple) else (b, b))] for dim, b in r.items()] for r in regions]
        row += [*id, {name: encode(value) for name, value in attributes.items()}, ranges, owned is not None]
    return row


def play(options, script):
    held, trace = collections.defaultdict(list), []
    with warpbus.join(**options) as fed:
        for c in script:
            at, topic, data = warpbus.Time.from_ns(fed.floor.ns + c["Delay"]), c["Topic"], base64.b64decode(c["Data"])
            regions = [{r["Dim"]: (r["Lo"], r["Hi"]) for r in region} for region in c["Regions"]]
            attributes = {name: base64.b64decode(value) for name, value in c["Attributes"].items()}

            def on(kind, action):
                return action(held[kind][c["Pick"] % len(held[kind])]) if held[kind] else None

            def give_up(action):
                on("object", lambda o: (action(o), held["object"].remove(o)))

            error, events = "", None
            try:
                events = {
                    "start": fed.start,
                    "sync": lambda: fed.sync("phase"),
                    "advance": lambda: fed.advance(at),
                    "next": lambda: fed.next(at),
                    "lookahead": lambda: fed.set_lookahead(warpbus.Time.from_ns(c["Delay"])),
                    "publish": lambda: fed.publish(at, topic, data, *regions),
                    "schedule": lambda: held["ticket"].append(fed.schedule(at, topic, data, *regions)),
                    "retract": lambda: on("ticket", lambda t: t.retract()),
                    "subscribe": lambda: held["subscription"].append(fed.subscribe(topic, *regions)),
                    "move": lambda: on("subscription", lambda s: s.move(*regions)),
                    "drop": lambda: on("subscription", lambda s: s.drop()),
                    "area": lambda: held["area"].append(fed.area(topic, *regions)),
                    "publish_area": lambda: on("area", lambda a: a.publish(at, data)),
                    "move_area": lambda: on("area", lambda a: a.move(*regions)),
                    "register": lambda: held["object"].append(
                        fed.register(at, topic, str(c["Pick"]), attributes, *regions)
                    ),
                    "update": lambda: on("object", lambda o: o.update(at, attributes, *regions)),
                    "delete": lambda: give_up(lambda o: o.delete(at)),
                    "transfer": lambda: give_up(lambda o: o.transfer(at, c["Peer"])),
                    "request": lambda: on("seen", lambda id: fed.request(at, id)),
                }[c["Op"]]()
            except warpbus.Error as refusal:
                error = str(refusal).split(":")[0]
            for event in events or ():
                if event.kind == "entered":
                    held["seen"].append(event.object.id)
                elif event.kind == "acquired":
                    held["object"].append(event.object.owned)
            trace.append([c["Op"], error, fed.now.ns, fed.floor.ns, [describe(event) for event in events or ()]])
    return trace


def test_random_federations_agree(go_build, request):
    player, seen = go_build("./python/tests/player"), collections.Counter()
    for seed in range(request.config.getoption("--seeds")):
        draw = random.Random(seed)
        names, phases = [f"m{i}" for i in range(draw.randint(2, 4))], draw.randint(1, 4)
        start = draw.choice([0, -5, 1700000000000000001])
        members = [(name, draw.choice([0, 1, 3]), make_script(draw, names, phases)) for name in names]

        def traces(languages):
            def member(language, name, lookahead, script):
                config = {"Federation": f"seed {seed} {languages}", "Name": name, "Expect": len(names)}
                times = {"Lookahead": lookahead, "Start": start}
                if language == "g":
                    return json.loads(run(player, input=json.dumps({"Config": {**config, **times}, "Script": script})))
                options = {**config, **{key: warpbus.Time.from_ns(ns) for key, ns in times.items()}}
                return play({key.lower(): value for key, value in options.items()}, script)

            return together(*(lambda a=(language, *m): member(*a) for language, m in zip(languages, members)))

        want = traces("gggg")
        for languages in ("pppp", "pgpg"):
            for name, got, in_go in zip(names, traces(languages), want):
                for i, row in enumerate(in_go):
                    assert got[i] == row, f"seed {seed}, {languages}, call {i} of {name}"
        for _, error, _, _, events in (row for trace in want for row in trace):
            seen.update([error[:8], *(event[0] for event in events)])
    wanted = {"message", "entered", "updated", "left", "deleted", "acquired", "requested", "too late", "bad name"}
    assert wanted <= set(seen) or request.config.getoption("--seeds") < 20, seen
