"""A member of a federation."""

from __future__ import annotations

import math
import threading
import traceback
import weakref
from types import TracebackType
from typing import Any, Dict, Hashable, Iterator, List, Mapping, NamedTuple, Optional, Set, Tuple, Type, TypeVar, Union

from . import _payload, _region
from ._connection import Answer, Connection, check
from ._cosim import VOTE_TOPIC, Input, Iteration
from ._errors import BadNameError, ConfigError, FinishedError, StateError
from ._event import Event, ObjectID
from ._handles import Area, Object, Subscription, Ticket, attributes_member, id_members
from ._inbox import Inbox
from ._payload import quote
from ._region import Region
from ._time import FOREVER, FOREVER_NS, Time, TimeLike, from_ns, to_ns

T = TypeVar("T")

_MOST_ACCEPTED = 100_000
_LONGEST_POSTED = 1 << 20


class Save(NamedTuple):
    """The save that a federate goes on from."""

    label: str
    state: bytes


class Federate:
    """One member of a federation, from warpbus.join.

    Any thread may call it, but only one at a time can advance the clock. A wait that ends
    by Ctrl-C, or by its timeout in seconds of wall time, loses nothing and can be repeated.
    """

    name: str
    federation: str
    restored: Optional[Save]

    def __init__(self, connection: Connection, replaying: bool) -> None:
        self._connection, self._replaying = connection, replaying
        weakref.finalize(self, connection.close)
        self._inbox = Inbox()
        self._objects: Dict[ObjectID, Object] = {}
        self._accepted: Set[Hashable] = set()
        self._interrupted: Dict[int, Tuple[int, str]] = {}
        self._ended: Dict[int, str] = {}
        greeting = connection.greeting()
        self.name, self.federation = greeting["name"], greeting["federation"]
        save = greeting.get("restored")
        self.restored = save and Save(save["label"], _payload.data_of(save))

    def __enter__(self) -> Federate:
        return self

    def __exit__(
        self, kind: Optional[Type[BaseException]], error: Optional[BaseException], trace: Optional[TracebackType]
    ) -> None:
        if error is None or (isinstance(error, SystemExit) and error.code in (None, 0)):
            self.close()
        else:
            self.abort("".join(traceback.format_exception_only(kind, error)).strip())

    def start(self, *, timeout: Optional[float] = None) -> None:
        """Wait until the expected members have all started. Subscribe first."""
        self._wait('"op":"start"', timeout)
        if self.restored:
            self.objects()  # so that a request for one comes with its handle

    def await_member(self, name: str, *, timeout: Optional[float] = None) -> None:
        """Wait until a member of a name has started, and leave the clock where it is."""
        self._wait(f'"op":"await","member":{quote(name)}', timeout)

    def end(self, time: TimeLike) -> None:
        """End the whole federation at a time. A wait past it raises FinishedError, and each member still resigns."""
        self._call(f'"op":"end","time":{to_ns(time)}')

    def resign(self, *, timeout: Optional[float] = None) -> None:
        """Leave, once the others have all that was sent. The federate is closed afterwards, whatever happens."""
        request = '"op":"resign"' + _timeout_member(timeout)
        try:
            self._call(request)
        finally:
            self._connection.close()

    def close(self) -> None:
        """Resign, unless the federate has left already."""
        if not self._connection.closed:
            self.resign()

    def abort(self, reason: str = "aborted") -> None:
        """Leave as a federate that has failed. Those that depend on it get PeerLostError, with the reason."""
        printable = reason[:2000].encode(errors="backslashreplace").decode()
        self._connection.abort(f'"op":"abort","reason":{quote(printable)}')

    @property
    def now(self) -> Time:
        """The logical time. All events up to it have been delivered."""
        if self._interrupted:
            self._settle()
        return from_ns(self._connection.now)

    @property
    def floor(self) -> Time:
        """The earliest time that the federate can stamp: now plus the lookahead, or more if it has promised more."""
        if self._interrupted:
            self._settle()
        return from_ns(self._connection.floor)

    def set_lookahead(self, lookahead: TimeLike) -> None:
        """Change the lookahead. After a fall, the floor stays until the clock catches up."""
        self._call(f'"op":"set_lookahead","lookahead":{to_ns(lookahead)}')

    def pace(self, speed: float) -> None:
        """Tie the clock to the wall, at so many logical seconds a second. With 0 it runs free again."""
        self._call(f'"op":"pace","speed":{_number(speed)}')

    def advance(self, time: TimeLike, *, timeout: Optional[float] = None) -> List[Event]:
        """Move the clock to a time, and return the events up to it, in order."""
        return self._inbox.take_all(self._wait(f'"op":"advance","time":{to_ns(time)}', timeout))

    def next(self, limit: TimeLike = FOREVER, *, timeout: Optional[float] = None) -> List[Event]:
        """Move the clock to the next event, and return all with its stamp; or to the limit, and return none.

        With no limit, it raises FinishedError once nothing more can come.
        """
        ns, waiting = to_ns(limit), self._inbox.waiting
        self._settle()
        if waiting and waiting[-1].time.ns <= ns:
            return self._inbox.take_all([])
        return self._inbox.take_all(self._wait(f'"op":"next","limit":{ns}', timeout))

    def events(self, *, timeout: Optional[float] = None) -> Iterator[Event]:
        """Yield event after event, advancing as next does, until nothing more can come.

        After a break, the next call that returns events has the rest. The timeout is for each wait.
        """
        self._settle()
        while True:
            yield from self._inbox.take_each()
            try:
                self._inbox.waiting.extend(self._wait('"op":"events"', timeout))
            except FinishedError:
                return

    def receive(self, *, timeout: Optional[float] = None) -> List[Event]:
        """Wait for untimed messages alone, even while another thread advances.

        Raises FinishedError once every publisher has resigned.
        """
        self._settle()
        return self._inbox.hand_out(self._inbox.remove_untimed() or self._wait('"op":"receive"', timeout))

    def sync(self, label: str, *members: str, timeout: Optional[float] = None) -> List[Event]:
        """Wait until the other founders, or the named members, have reached a label.

        All leave at the latest time at which any arrived, and it returns the events up to then.
        """
        return self._inbox.take_all(self._wait(f'"op":"sync",{_point_members(label, members)}', timeout))

    def save(self, label: str, state: object = b"", *members: str, timeout: Optional[float] = None) -> List[Event]:
        """Store this federate's part of a save, which all make at one time, as they are after sync."""
        self._settle()
        if any(event.kind != "untimed" for event in self._inbox.waiting):
            raise StateError("call out of turn: some events have not been handled; call sync before save")
        request = f'"op":"save",{_point_members(label, members)},{_payload.member(state)}'
        return self._inbox.take_all(self._wait(request, timeout))

    def subscribe(self, topic: str, *regions: Region) -> Subscription:
        """Ask for the messages and objects on a topic and those under it. No region means everywhere."""
        return Subscription(self, self._call('"op":"subscribe",' + _address(topic, regions))["subscription"], topic)

    def subscriptions(self) -> List[Subscription]:
        """Return those that have not been dropped, oldest first, with any that restore_objects has brought back."""
        listed = self._call('"op":"subscriptions"')["subscriptions"]
        return [Subscription(self, each["subscription"], each["topic"]) for each in listed]

    def set_aggregation(self, *, off: bool = False, segments: int = 0, distance: float = 0) -> None:
        """Say how regions are merged for advertising, which changes traffic and never what is delivered."""
        self._call(
            f'"op":"set_aggregation","off":{"true" if off else "false"},'
            f'"segments":{segments:d},"lambda":{_number(distance)}'
        )

    def publish(self, time: TimeLike, topic: str, data: object = b"", *regions: Region) -> None:
        """Send a message, stamped no earlier than the floor. No region means everywhere.

        Bytes and text are sent as they are, and anything else as JSON.
        """
        ns = to_ns(time)
        where, names = _region.encode(regions)
        request = f'"op":"publish","time":{ns},"topic":{quote(topic)},{_payload.member(data)}{where}'
        self._emit((topic, names), ns, request)

    def send(self, topic: str, data: object = b"", *regions: Region) -> None:
        """Publish without a time stamp. The order of arrival may differ from run to run."""
        self._call(f'"op":"send",{_address(topic, regions)},{_payload.member(data)}')

    def schedule(self, time: TimeLike, topic: str, data: object = b"", *regions: Region) -> Ticket:
        """Publish a message that may have to be retracted."""
        request = f'"op":"schedule","time":{to_ns(time)},{_address(topic, regions)},{_payload.member(data)}'
        return Ticket(self, self._call(request)["ticket"])

    def listening(self, topic: str, *regions: Region) -> bool:
        """Report whether anyone would get a publication made now. Only False is certain."""
        return bool(self._call('"op":"listening",' + _address(topic, regions))["listening"])

    def area(self, topic: str, *regions: Region) -> Area:
        """Add a standing update region."""
        return Area(self, self._call('"op":"new_area",' + _address(topic, regions))["area"])

    def register(
        self, time: TimeLike, topic: str, name: str, attributes: Optional[Mapping[str, object]] = None, *regions: Region
    ) -> Object:
        """Create an object. Each attribute is sent as a payload is."""
        answer = self._call(
            f'"op":"register","time":{to_ns(time)},"object":{quote(name)},'
            f"{_address(topic, regions)},{attributes_member(attributes)}"
        )
        return self._own(ObjectID(answer["origin"], answer["object"]))

    def objects(self) -> List[Object]:
        """Return those that the federate owns, with any that restore_objects has brought back at the start."""
        ids = [ObjectID(each["origin"], each["object"]) for each in self._call('"op":"objects"')["objects"]]
        return [self._objects.get(id) or self._own(id) for id in ids]

    def request(self, time: TimeLike, id: ObjectID) -> None:
        """Ask for an object. Whoever owns it at that time gets "requested"."""
        self._call(f'"op":"request","time":{to_ns(time)},{id_members(id)}')

    def input(self, topic: str, default: T, kind: Optional[Type[T]] = None) -> Input[T]:
        """Subscribe to a topic, and hold its latest value.

        Payloads are read as warpbus.decode does, as the kind or else as the default's type. A
        default of None takes any JSON, and a whole number any number.
        """
        inferred: Dict[type, Any] = {type(None): object, int: Union[int, float]}
        wanted: Any = kind or inferred.get(type(default), type(default))
        self.subscribe(topic)
        held = Input(default, wanted)
        self._inbox.inputs.setdefault(topic, []).append(held)
        return held

    def iteration(self, *members: str) -> Iteration:
        """Name the members that iterate together, with or without this one. All must name the same, before start."""
        if not all(isinstance(name, str) and 0 < len(name.encode()) < 256 for name in members):
            raise BadNameError(f"bad name: the members of an iteration are names, not {members!r:.200}")
        names = sorted({self.name, *members})
        self.subscribe(VOTE_TOPIC)
        return self._inbox.iterations.setdefault(tuple(names), Iteration(self, names))

    def members(self) -> List[str]:
        """Return the others that are present, which may differ from run to run."""
        return list(self._call('"op":"members"')["members"])

    def stats(self) -> Dict[str, int]:
        """Return counts of what the federate has done."""
        return dict(self._call('"op":"stats"')["stats"])

    def status(self) -> Dict[str, Any]:
        """Return how the federate stands, as "warpbus status --json" does."""
        return dict(self._call('"op":"status"')["status"])

    def _call(self, request: str) -> Answer:
        if self._interrupted:
            self._settle()
        return self._connection.call(request)

    def _emit(self, address: Hashable, ns: int, request: str) -> None:
        """Publish, without waiting for the answer if nothing can be wrong with the call itself.

        That is so once the address has been accepted, if the time and the size are in range.
        """
        c = self._connection
        if (
            c.window and address in self._accepted and not c.open
            and c.floor <= ns < FOREVER_NS and len(request) < _LONGEST_POSTED
        ):
            c.post(request)
            return
        self._call(request)
        if not self._replaying:
            if len(self._accepted) >= _MOST_ACCEPTED:
                self._accepted.clear()
            self._accepted.add(address)
            c.open_window()

    def _wait(self, request: str, timeout: Optional[float]) -> List[Event]:
        """Make a request that waits. Its events go to the inbox if it fails."""
        me = threading.get_ident()
        if self._interrupted:
            self._settle()
        if self._ended and self._ended.pop(me, None) == request:
            return []
        options = ',"async":true' if timeout is None else ',"async":true' + _timeout_member(timeout)
        number = self._connection.number()
        try:
            answer = self._connection.exchange(number, request + options)
        except BaseException:
            if number in self._connection.open:
                self._interrupted[me] = number, request
            raise
        events = self._events_of(answer)
        if "error" in answer:
            self._inbox.waiting.extend(events)
            check(answer)
        return events

    def _settle(self) -> None:
        """Learn how this thread's interrupted wait ended. It may have succeeded before it was cancelled."""
        me = threading.get_ident()
        if me in self._interrupted and not self._connection.closed:
            number, request = self._interrupted[me]
            answer = self._connection.take(number)
            del self._interrupted[me]
            self._inbox.waiting.extend(self._events_of(answer))
            # Unlike the others, these would mean something else if they were made again.
            if "error" not in answer and request.startswith(('"op":"start"', '"op":"sync"', '"op":"save"')):
                self._ended[me] = request

    def _events_of(self, answer: Answer) -> List[Event]:
        events = answer.get("events")
        if not events:
            return []
        for fields in events:
            if fields["kind"] in ("acquired", "requested"):
                id = ObjectID(fields["origin"], fields["object"])
                owned = self._own(id) if fields["kind"] == "acquired" else self._objects.get(id)
                fields["owned"] = owned or Object(self, id)
        return list(map(Event, events))

    def _own(self, id: ObjectID) -> Object:
        self._objects[id] = Object(self, id)
        return self._objects[id]


def _address(topic: str, regions: Tuple[Region, ...]) -> str:
    return f'"topic":{quote(topic)}{_region.encode(regions)[0]}'


def _point_members(label: str, members: Tuple[str, ...]) -> str:
    return f'"label":{quote(label)},"with":[{",".join(map(quote, members))}]'


def _number(number: float) -> str:
    if math.isnan(number):
        raise ConfigError("bad configuration: a number is NaN")
    return repr(float(number)) if math.isfinite(number) else f'"{float(number)}"'


def _timeout_member(timeout: Optional[float]) -> str:
    return "" if timeout is None else f',"timeout":{_number(timeout)}'
