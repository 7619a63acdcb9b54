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

    def take_all(self) -> List[Event]:
        """Return the events. If one does not suit its input, only that one is gone."""
        if not (self.inputs or self.iterations):
            events = list(self.waiting)
            self.waiting.clear()
            return events
        events = []
        try:
            events.extend(self.take_each())
        except PayloadError:
            self.put_back(events)
            raise
        return events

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
