"""Federates in Python, for distributed simulation with warpbus.

    with warpbus.join(lookahead=0.1) as fed:
        fed.subscribe("level", {"tank": (0, 4)})
        fed.start()
        for event in fed.events():
            fed.publish(fed.floor, "valve", {"flow": 2 - event.json()["h"]}, {"tank": 0})

The manual is docs/python.md.
"""

from ._cosim import Input, Iteration, Round
from ._errors import (
    BackwardsError, BadNameError, BadRegionError, BadRequestError, CancelledError, ConfigError, DeniedError,
    DivergedError, DuplicateNameError, Error, ExpectMismatchError, FencedError, FinishedError, MemoryLimitError,
    NoServerError, NotConvergedError, NotIteratingError, NotOwnerError, ObjectExistsError, PayloadError,
    PeerLostError, PolicyMismatchError, ProtocolError, RecordingError, ResignedError, RoleError, StateError,
    SyncMismatchError, TLSError, TapeEndedError, TimeOverflowError, TooEarlyError, TooLargeError, TooLateError,
    UnknownMemberError, WaitTimeoutError,
)
from ._event import Event, Kind, ObjectID, ObjectInfo
from ._federate import Federate, Save
from ._handles import Area, Object, Subscription, Ticket
from ._join import Credentials, Node, join, node
from ._payload import MAX_PAYLOAD, decode
from ._region import Region
from ._time import FOREVER, Time, TimeLike

__version__ = "0.1.0"

__all__ = [
    "FOREVER", "MAX_PAYLOAD", "Area", "Credentials", "Event", "Federate", "Input", "Iteration", "Kind", "Node",
    "Object", "ObjectID", "ObjectInfo", "Region", "Round", "Save", "Subscription", "Ticket", "Time", "TimeLike",
    "decode", "join", "node",
    "BackwardsError", "BadNameError", "BadRegionError", "BadRequestError", "CancelledError", "ConfigError",
    "DeniedError", "DivergedError", "DuplicateNameError", "Error", "ExpectMismatchError", "FencedError",
    "FinishedError", "MemoryLimitError", "NoServerError", "NotConvergedError", "NotIteratingError", "NotOwnerError",
    "ObjectExistsError", "PayloadError", "PeerLostError", "PolicyMismatchError", "ProtocolError", "RecordingError",
    "ResignedError", "RoleError", "StateError", "SyncMismatchError", "TLSError", "TapeEndedError",
    "TimeOverflowError", "TooEarlyError", "TooLargeError", "TooLateError", "UnknownMemberError", "WaitTimeoutError",
]
