"""What reaches a federate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Dict, List, Literal, NamedTuple, Optional, Type, TypeVar

from . import _payload, _region
from ._errors import PayloadError
from ._time import Time, from_ns

if TYPE_CHECKING:
    from ._handles import Object

T = TypeVar("T")

Kind = Literal["message", "untimed", "entered", "updated", "left", "deleted", "acquired", "requested", "gap"]


class ObjectID(NamedTuple):
    """The name of an object for as long as it lives, whoever owns it."""

    origin: str
    """The federate that registered it."""
    name: str


class ObjectInfo(NamedTuple):
    """What an event says about an object."""

    id: ObjectID
    attributes: Dict[str, bytes]
    """warpbus.decode reads these."""
    regions: List[Dict[str, _region.Bounds]]
    """Where it is, unless it has left or been deleted."""
    owned: Optional[Object]
    """The owner's handle, in "acquired" and "requested"."""


class Event:
    """A message, a change to an object, or an observer's gap."""

    __slots__ = ("_fields",)

    def __init__(self, fields: Dict[str, Any]) -> None:
        self._fields = fields

    @property
    def kind(self) -> Kind:
        kind: Kind = self._fields["kind"]
        return kind

    @property
    def time(self) -> Time:
        """The event's stamp. An untimed message has the receiver's own time."""
        return from_ns(self._fields["time"])

    @property
    def depth(self) -> int:
        """The number of steps with no delay that led to it, which orders causes before effects."""
        return int(self._fields.get("depth", 0))

    @property
    def sender(self) -> str:
        """The federate that sent it, or the object's owner."""
        return str(self._fields["from"])

    @property
    def topic(self) -> str:
        return str(self._fields.get("topic", ""))

    @property
    def data(self) -> bytes:
        """A message's payload."""
        return _payload.data_of(self._fields)

    @property
    def missed(self) -> int:
        """The number of events in a gap."""
        return int(self._fields.get("missed", 0))

    def text(self) -> str:
        """Return the payload as text. Raises PayloadError."""
        return self.decode(str)

    def json(self) -> Any:
        """Return the payload's JSON. Raises PayloadError."""
        return self.decode(object)

    def decode(self, kind: Type[T]) -> T:
        """Return the payload as a kind of value, as warpbus.decode does. Raises PayloadError."""
        try:
            return _payload.decode(self.data, kind)
        except PayloadError as error:
            raise PayloadError(f"on {self.topic!r} from {self.sender!r} at {self.time} s: {error}") from None

    def __repr__(self) -> str:
        about = self.object or (self.missed if self.kind == "gap" else self.data[:80])
        return f"<{self.kind} on {self.topic!r} from {self.sender!r} at {self.time} s: {about!r}>"

    @property
    def object(self) -> Optional[ObjectInfo]:
        """The object, for the kinds that concern one."""
        fields = self._fields
        if "object" not in fields:
            return None
        return ObjectInfo(
            ObjectID(fields["origin"], fields["object"]),
            {name: _payload.data_of(value) for name, value in fields["attributes"].items()},
            _region.decode(fields["regions"]),
            fields.get("owned"),
        )
