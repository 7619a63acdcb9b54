"""Events on their way from the command to the program."""

from __future__ import annotations

from collections import deque
from typing import Any, Deque, Dict, Iterator, List, Tuple

from ._cosim import VOTE_TOPIC, Input, Iteration, Vote
from ._errors import PayloadError
from ._event import Event


class Inbox:
    """It keeps what a break or an exception has left, and shows each event to the inputs as it is handed out."""

    def __init__(self) -> None:
        self.waiting: Deque[Event] = deque()
        self.inputs: Dict[str, List[Input[Any]]] = {}
        self.iterations: Dict[Tuple[str, ...], Iteration] = {}

    def put_back(self, events: List[Event]) -> None:
        self.waiting.extendleft(reversed(events))

    def take_all(self, new: List[Event]) -> List[Event]:
        """Hand out what has been left, and then a wait's events."""
        if self.waiting:
            new = [self.waiting.popleft() for _ in range(len(self.waiting))] + new
        return self.hand_out(new)

    def remove_untimed(self) -> List[Event]:
        untimed = [event for event in list(self.waiting) if event.kind == "untimed"]
        for event in untimed:
            self.waiting.remove(event)
        return untimed

    def hand_out(self, events: List[Event]) -> List[Event]:
        """If an event does not suit its input, only that one is gone."""
        if not (self.inputs or self.iterations):
            return events
        kept = []
        for i, event in enumerate(events):
            try:
                if self._absorb(event):
                    kept.append(event)
            except PayloadError:
                self.put_back(kept + events[i + 1:])
                raise
        return kept

    def take_each(self) -> Iterator[Event]:
        while self.waiting:
            event = self.waiting.popleft()
            if not (self.inputs or self.iterations) or self._absorb(event):
                yield event

    def _absorb(self, event: Event) -> bool:
        """Report whether the event is for the program too."""
        if event.kind not in ("message", "untimed"):
            return True
        if event.topic == VOTE_TOPIC and self.iterations:
            vote = event.decode(Vote)
            iteration = self.iterations.get(tuple(vote.members))
            if iteration is not None:
                iteration._take(event, vote)
            return False
        for each in self.inputs.get(event.topic, ()):
            each._take(event)
        return True
