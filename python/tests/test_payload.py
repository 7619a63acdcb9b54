import dataclasses
import enum
from typing import Dict, List, NamedTuple, Optional, Tuple

import pytest

import warpbus
from conftest import together


class Phase(enum.Enum):
    ICE = "ice"


class Place(NamedTuple):
    x: float
    y: float


@dataclasses.dataclass
class Probe:
    depth: float
    phase: Optional[Phase] = None


@dataclasses.dataclass
class Tank:
    probes: List[Probe]
    size: Tuple[float, int]
    place: Place
    limits: Dict[int, float]


def test_payloads_arrive_byte_for_byte(pair):
    a, b = pair
    sent = [
        (bytes(range(256)), bytes(range(256))), (bytearray(b"\0\0"), b"\0\0"), (memoryview(b"abc")[::2], b"ac"),
        ('{ "é": "\u2028" }\r\n', '{ "é": "\u2028" }\r\n'.encode()), ("\0" * (2 << 20), b"\0" * (2 << 20)), ("", b""),
        ({"n": 10**30, "x": 0.1}, b'{"n":1' + b"0" * 30 + b',"x":0.1}'), (None, b"null"), ([True], b"[true]"),
        (b"\xff" * (20 << 20), b"\xff" * (20 << 20)),
    ]
    for data, _ in sent:
        a.publish(1, "t", data)
    _, events = together(a.resign, lambda: b.advance(1))
    assert [event.data for event in events] == [want for _, want in sent]


def test_typed_values_come_back_as_they_were(pair):
    a, b = pair
    tank = Tank([Probe(1.5, Phase.ICE), Probe(2.0)], (2.0, 3), Place(1.0, 2.0), {7: 1.0})
    a.publish(1, "t", tank)
    a.resign()
    (event,) = b.advance(1)
    assert event.decode(Tank) == tank and event.json()["probes"][0] == {"depth": 1.5, "phase": "ice"}
    with pytest.raises(warpbus.PayloadError, match="on 't' from 'a' at 1.0 s.*Probe"):
        event.decode(Probe)


def test_whole_numbers_from_go_become_floats():
    assert repr(warpbus.decode(b'{"depth":2,"more":1}', Probe)) == "Probe(depth=2.0, phase=None)"


@pytest.mark.parametrize("data, kind", [
    (b"1.5", int), (b"true", float), (b'"1"', float), (b"\xff", str), (b"", object), (b"[1]", Tuple[int, int]),
    (b'{"depth":"deep"}', Probe), (b'"steam"', Phase), (b"null", Probe),
])
def test_what_is_not_of_the_kind(data, kind):
    with pytest.raises(warpbus.PayloadError):
        warpbus.decode(data, kind)
