"""Inputs, and iterating at one time. Package cosim is the same in Go."""

from __future__ import annotations

import dataclasses
from collections import deque
from typing import TYPE_CHECKING, Callable, Deque, Dict, Generic, List, NamedTuple, Optional, Tuple, Type, TypeVar

from ._errors import ConfigError, NotConvergedError, NotIteratingError
from ._event import Event
from ._time import Time, from_ns

if TYPE_CHECKING:
    from ._federate import Federate

T = TypeVar("T")

VOTE_TOPIC = "warpbus.iteration"


class Input(Generic[T]):
    """The latest value that the federate's waits have returned on one topic."""

    value: T
    time: Optional[Time]
    """That of the latest message, or None while the input has its default."""

    def __init__(self, default: T, kind: Type[T]) -> None:
        self.value, self.time, self._kind = default, None, kind

    def _take(self, event: Event) -> None:
        self.value, self.time = event.decode(self._kind), event.time


class Round(NamedTuple):
    """One pass of an iteration."""

    number: int
    """Counted from 1."""
    events: List[Event]
    """What came between this round and the one before or, as a result of run, the next."""


@dataclasses.dataclass
class Vote:
    """It follows a member's values with the same stamp, so whoever has the vote has them too."""

    members: List[str]
    converged: bool
    last: bool


class Iteration:
    """A set of members that exchange values at one time until they agree."""

    def __init__(self, fed: Federate, members: List[str]) -> None:
        self._fed, self._members = fed, members
        self._votes: Dict[str, Deque[Tuple[int, Vote]]] = {name: deque() for name in members if name != fed.name}

    def run(self, step: Callable[[Round], bool], max_rounds: int) -> Round:
        """Call step once a round, at the present time, until it returns True for all members in one round.

        What step publishes at the floor reaches the others before their next round. The result
        has the number of rounds, and the events that ended the last. The lookahead must be zero.

        Raises NotConvergedError after max_rounds, or the least that any member gave, and
        NotIteratingError if one does not take part. The next wait then has those events.
        """
        fed, now = self._fed, self._fed.now
        if max_rounds < 1:
            raise ConfigError(f"an iteration needs at least one round, not {max_rounds}")
        if fed.floor != now:
            raise ConfigError(f"iterating needs a lookahead of zero, and at {now} s the floor is {fed.floor} s")
        done = Round(0, [])
        while True:
            number = done.number + 1
            converged = step(Round(number, done.events))
            if converged is None:
                raise TypeError("the step must return whether it has converged")
            own = Vote(self._members, bool(converged), number >= max_rounds)
            fed.publish(now, VOTE_TOPIC, own)
            done = Round(number, [])
            try:
                self._await_votes(now, done.events)
                votes = {fed.name: own, **{name: cast.popleft()[1] for name, cast in self._votes.items()}}
                dissent = sorted(name for name, vote in votes.items() if not vote.converged)
                if not dissent:
                    return done
                if any(vote.last for vote in votes.values()):
                    raise NotConvergedError(
                        f"the iteration has not converged at {now} s: after round {number}, {dissent} had not"
                    )
            except BaseException:
                fed._inbox.put_back(done.events)
                raise

    def _await_votes(self, now: Time, events: List[Event]) -> None:
        while missing := [name for name, cast in self._votes.items() if not _has_vote(cast, now.ns)]:
            if self._fed.now != now:
                raise NotIteratingError(
                    f"a member is not iterating: {missing} did not, at {now} s, with the members {self._members}"
                )
            # A limit of now itself would leave out what is sent with no delay.
            events += self._fed.next(from_ns(now.ns + 1))

    def _take(self, event: Event, vote: Vote) -> None:
        cast = self._votes.get(event.sender)
        if cast is not None:
            _has_vote(cast, event.time.ns)
            cast.append((event.time.ns, vote))


def _has_vote(cast: Deque[Tuple[int, Vote]], ns: int) -> bool:
    """Drop the votes from before a time, and report whether there is one for it."""
    while cast and cast[0][0] < ns:
        cast.popleft()
    return bool(cast) and cast[0][0] == ns
