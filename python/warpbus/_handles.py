"""A program's handles on what its federate has made."""

from __future__ import annotations

from typing import TYPE_CHECKING, Mapping, Optional

from . import _payload, _region
from ._errors import NotOwnerError
from ._event import ObjectID
from ._payload import quote
from ._region import Region
from ._time import TimeLike, to_ns

if TYPE_CHECKING:
    from ._federate import Federate


def attributes_member(attributes: Optional[Mapping[str, object]]) -> str:
    members = (f"{quote(name)}:{{{_payload.member(value)}}}" for name, value in (attributes or {}).items())
    return f'"attributes":{{{",".join(members)}}}'


def id_members(id: ObjectID) -> str:
    origin, name = id
    return f'"origin":{quote(origin)},"object":{quote(name)}'


class Subscription:
    """An interest in a topic within some regions. A change holds from the federate's floor."""

    topic: str

    def __init__(self, fed: Federate, number: int, topic: str) -> None:
        self._fed, self._number, self.topic = fed, number, topic

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Subscription) and (self._fed, self._number) == (other._fed, other._number)

    def __hash__(self) -> int:
        return self._number

    def move(self, *regions: Region) -> None:
        """Replace the regions. None means everywhere."""
        self._fed._call(f'"op":"move_subscription","subscription":{self._number}{_region.encode(regions)[0]}')

    def drop(self) -> None:
        """End the subscription."""
        self._fed._call(f'"op":"drop_subscription","subscription":{self._number}')


class Ticket:
    """A message that was scheduled."""

    def __init__(self, fed: Federate, number: int) -> None:
        self._fed, self._number, self._retracted = fed, number, False

    def retract(self) -> None:
        """Withdraw the message, so that nobody ever sees it. Raises TooLateError unless it lies beyond the floor."""
        if not self._retracted:
            self._fed._call(f'"op":"retract","ticket":{self._number}')
            self._retracted = True


class Area:
    """A standing update region. Its matches are kept current, so publishing on it needs no search."""

    def __init__(self, fed: Federate, number: int) -> None:
        self._fed, self._number = fed, number

    def publish(self, time: TimeLike, data: object = b"") -> None:
        """Publish with the area's topic and regions."""
        ns = to_ns(time)
        self._fed._emit(self, ns, f'"op":"publish_area","area":{self._number},"time":{ns},{_payload.member(data)}')

    def move(self, *regions: Region) -> None:
        """Replace the regions, for all that is published from now on."""
        self._fed._call(f'"op":"move_area","area":{self._number}{_region.encode(regions)[0]}')

    def drop(self) -> None:
        """Remove the area."""
        self._fed._accepted.discard(self)
        self._fed._call(f'"op":"drop_area","area":{self._number}')


class Object:
    """An owner's handle on something with lasting state and a place.

    Its changes must be made in the order of their times. After delete or transfer, its
    methods raise NotOwnerError.
    """

    def __init__(self, fed: Federate, id: ObjectID) -> None:
        self._fed, self._id = fed, id

    @property
    def id(self) -> ObjectID:
        return self._id

    def _call(self, request: str) -> Mapping[str, object]:
        if self._fed._objects.get(self._id) is not self:
            raise NotOwnerError(f"not the object's owner: {self._id.name!r} has been deleted or handed on")
        return self._fed._call(f"{request},{id_members(self._id)}")

    def update(self, time: TimeLike, attributes: Optional[Mapping[str, object]] = None, *regions: Region) -> None:
        """Set some attributes, and move the object if any regions are given."""
        self._call(f'"op":"update","time":{to_ns(time)},{attributes_member(attributes)}{_region.encode(regions)[0]}')

    def delete(self, time: TimeLike) -> None:
        """End the object."""
        self._call(f'"op":"delete","time":{to_ns(time)}')
        del self._fed._objects[self._id]

    def transfer(self, time: TimeLike, to: str) -> None:
        """Hand the object to another federate, which gets "acquired"."""
        self._call(f'"op":"transfer","time":{to_ns(time)},"to":{quote(to)}')
        del self._fed._objects[self._id]

    def listening(self) -> bool:
        """Report whether anyone wants the object where it is."""
        return bool(self._call('"op":"object_listening"')["listening"])

    def __repr__(self) -> str:
        return f"<object {self._id.name!r} from {self._id.origin!r}>"
