"""The errors of warpbus, under the names that they have in Go."""

from __future__ import annotations

from typing import Dict, Type


class Error(Exception):
    """Any error from warpbus."""

    name = "ErrFailed"
    """The error's name in Go and in the protocol."""

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__:
            cls.name = "Err" + cls.__name__[: -len("Error")]
            cls.__module__ = __package__
            _by_name[cls.name] = cls


Error.__module__ = __package__
_by_name: Dict[str, Type[Error]] = {}


def named(name: str, message: str) -> Error:
    """Return the exception for an answer."""
    error = _by_name.get(name, Error)(message)
    error.name = name
    return error


class ConfigError(Error, ValueError):
    """A setting is out of range or contradicts another."""


class BadNameError(Error, ValueError):
    """A name or topic is empty or too long, or a topic has an empty part."""


class BadRegionError(Error, ValueError):
    """A region has a NaN, a backward range, a bad name or over 16 dimensions."""


class BadRequestError(Error, ValueError):
    """An argument is not of the kind that the call takes."""


class PayloadError(Error, ValueError):
    """A value cannot be sent as JSON, or a payload is not of the type asked for."""


class TooLargeError(Error, ValueError):
    """A payload or an object exceeds MAX_PAYLOAD."""


class ProtocolError(Error):
    """The warpbus command is missing, has died, or speaks another version."""


class NoServerError(Error):
    """No NATS server with JetStream could be reached."""


class DeniedError(Error):
    """The server refused the credentials or a permission."""


class TLSError(Error):
    """One end did not accept the other's certificate."""


class DuplicateNameError(Error):
    """A live member has the name already."""


class ExpectMismatchError(Error):
    """Members differ in the number that they expect."""


class PolicyMismatchError(Error):
    """Members differ in continue_on_peer_loss."""


class TooEarlyError(Error):
    """A time stamp lies below the federate's floor."""


class BackwardsError(Error):
    """An advance asked for a time before now."""


class TooLateError(Error):
    """Time has passed a retraction, or a stated start."""


class FinishedError(Error):
    """A wait with no limit can never end, or one reaches past the end of the federation."""


class SyncMismatchError(Error):
    """Members reached different synchronisation points or saves."""


class StateError(Error):
    """A call came out of turn, such as before start."""


class RoleError(Error):
    """A call goes against what the federate said on joining."""


class ResignedError(Error):
    """The federate has resigned or aborted."""


class UnknownMemberError(Error):
    """No federate of a name has joined."""


class NotOwnerError(Error):
    """An object has been deleted or handed on."""


class ObjectExistsError(Error):
    """The federate has registered the name before."""


class CancelledError(Error):
    """A wait was given up."""


class PeerLostError(Error):
    """Another member failed or fell silent. The federate has stopped."""


class FencedError(Error):
    """The others took this federate for dead."""


class MemoryLimitError(Error):
    """Events that cannot be delivered yet exceed the memory limit."""


class DivergedError(Error):
    """A replayed federate made another call than the recorded one."""


class TapeEndedError(Error):
    """A replayed federate has outlived its recording."""


class NotConvergedError(Error):
    """An iteration's last round ended without agreement. All its members may go on."""


class NotIteratingError(Error):
    """A member has gone on, or left, without iterating."""


class RecordingError(Error):
    """A recording cannot be made or read. The attribute name says why."""


# These two would otherwise hide built-in names.
class TimeOverflowError(Error, OverflowError):
    """A time does not fit 64 bits of nanoseconds."""


class WaitTimeoutError(Error, TimeoutError):
    """A wait's timeout has passed. Nothing is lost, and the call can be repeated."""


TimeOverflowError.name, WaitTimeoutError.name = "ErrOverflow", "ErrTimeout"
_by_name.update(ErrOverflow=TimeOverflowError, ErrTimeout=WaitTimeoutError)
_by_name.update(
    ("Err" + name, RecordingError)
    for name in "NoRecording Exists InUse NewerFormat Damaged Incomplete OtherRun NotRecorded".split()
)
