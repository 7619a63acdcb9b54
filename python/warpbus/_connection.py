"""The client's end of the protocol of "warpbus join".

Ctrl-C can strike between any two statements. So the result of a system call is stored by
the same C call that makes it, with list.extend and map, and is worked on from there.
"""

from __future__ import annotations

import itertools
import json
import os
import threading
import time
from typing import Any, Dict, List, Optional, Set

from . import _errors
from ._command import Child
from ._payload import MAX_PAYLOAD

VERSION = 1
MAX_LINE = MAX_PAYLOAD * 3 // 2

Answer = Dict[str, Any]

_PIPE_SIZE = 64 << 10
_BATCH_SIZE = 32 << 10
# Requests may go unanswered for one window. They leave at the next tick, at the latest.
_TICK_SECONDS, _WINDOW_TICKS = 0.005, 20
# How many seconds an abort may wait behind requests for which a receiver has no room.
_ABORT_SECONDS = 3
_GREETING = 0

_parse = json.JSONDecoder().raw_decode


def check(answer: Answer) -> Answer:
    """Raise an answer's error."""
    if "error" in answer:
        raise _errors.named(answer["error"], answer["message"])
    return answer


class Connection:
    """Requests and their answers. Any thread may use it."""

    def __init__(self, child: Child) -> None:
        self._child = child
        self._input, self._output = child.input.fileno(), child.output.fileno()
        self.now = self.floor = 0
        self.closed = False
        self._ids = itertools.count(_GREETING + 1)
        self.open: Set[int] = {_GREETING}
        """The requests whose answers have yet to be taken."""

        self._writing = threading.Lock()
        self._unsent = bytearray()
        self._written: List[int] = []
        self.window = False
        """Whether requests may be posted. The end of each window makes one wait for its answer,
        so that a program which only sends still learns that the federate has stopped."""
        self._wake = threading.Event()
        self._flusher: Optional[threading.Thread] = None

        self._turn = threading.Condition(threading.Lock())
        self._reader: Optional[int] = None
        self._waiters = 0
        self._chunks: List[bytes] = []
        self._answers: Dict[int, Answer] = {}
        self._refusal: Optional[Answer] = None

    def greeting(self) -> Answer:
        return check(self.take(_GREETING))

    def call(self, request: str) -> Answer:
        """Make a request, which is the members of a JSON object, and return its answer."""
        number = self.number()
        try:
            return check(self.exchange(number, request))
        finally:
            self.open.discard(number)

    def number(self) -> int:
        return next(self._ids)

    def exchange(self, number: int, request: str) -> Answer:
        """Return a request's answer. If interrupted, it cancels the request, which stays open."""
        if self.closed or self._child.forked:
            raise self._closed_error()
        line = f'{{"id":{number},{request}}}\n'.encode()
        if len(line) > MAX_LINE:
            raise _errors.TooLargeError(f"the request has {len(line)} bytes, and a payload at most {MAX_PAYLOAD}")
        self.open.add(number)
        self._unsent.extend(line)
        try:
            self._flush()
            answer = self.take(number)
        except BaseException:
            self.cancel(number)
            raise
        if self._refusal is not None:
            refusal, self._refusal = self._refusal, None
            if "error" not in answer:
                answer["error"], answer["message"] = refusal["error"], refusal["message"]
        return answer

    def post(self, request: str) -> None:
        """Make a request that is known to be good, without waiting for an answer."""
        self._unsent.extend(f'{{"quiet":true,{request}}}\n'.encode())
        if len(self._unsent) > _BATCH_SIZE or not self.window:
            self._flush()

    def cancel(self, number: int) -> None:
        """Give up a request, without blocking."""
        if not self.closed:
            self._unsent.extend(b'{"quiet":true,"op":"cancel","request":%d}\n' % number)
            self.open_window()

    def open_window(self) -> None:
        if self._flusher is None:
            self._flusher = threading.Thread(target=self._keep_flushing, name="warpbus flush", daemon=True)
            self._flusher.start()
        self.window = True
        self._wake.set()

    def _keep_flushing(self) -> None:
        while self._wake.wait() and not self.closed:
            self._wake.clear()
            for tick in reversed(range(_WINDOW_TICKS)):
                time.sleep(_TICK_SECONDS)
                if tick == 0:
                    self.window = False
                if self._unsent:
                    self._flush()

    def _flush(self) -> None:
        unsent, written = self._unsent, self._written
        with self._writing:
            while True:
                if written:
                    del unsent[:written[0]], written[0]
                if not unsent or self._child.input.closed:
                    return
                try:
                    written.extend(map(os.write, (self._input,), (unsent[:_PIPE_SIZE],)))
                except OSError:  # the command has ended, and reading will say why
                    self.window = False
                    unsent.clear()

    def take(self, number: int) -> Answer:
        """Wait for the answer to an open request. One thread at a time reads for all."""
        me, answers = threading.get_ident(), self._answers
        try:
            while number not in answers:
                with self._turn:
                    if self._reader not in (None, me) and number not in answers:
                        self._waiters += 1
                        try:
                            self._turn.wait()
                        finally:
                            self._waiters -= 1
                        continue
                    if number in answers:
                        break
                    self._reader = me
                self._read()
        finally:
            if self._reader == me:
                with self._turn:
                    self._reader = None
                    if self._waiters:
                        self._turn.notify_all()
        self.open.discard(number)
        return answers.pop(number)

    def _read(self) -> None:
        chunks = self._chunks
        while not chunks or b"\n" not in chunks[-1]:
            if (chunks and not chunks[-1]) or self._child.output.closed:
                self.window = False
                raise self._closed_error() if self.closed else self._child.explain_end()
            chunks.extend(map(os.read, (self._output,), (_PIPE_SIZE,)))
        *lines, rest = b"".join(chunks).split(b"\n")
        for line in lines:
            answer: Answer = _parse(line.decode())[0]
            self.now, self.floor = answer.get("now", 0), answer.get("floor", 0)
            number = _GREETING if "protocol" in answer else answer.get("id")
            if number in self.open:
                self._answers[number] = answer
            elif number is None:
                self._refusal = self._refusal or answer
            if "error" in answer:
                self.window = False
        chunks[:] = [rest] if rest else []
        if self._waiters:
            with self._turn:
                self._turn.notify_all()

    def _closed_error(self) -> _errors.Error:
        if self._child.forked:
            return _errors.StateError("a federate belongs to the process that joined, and this is a fork of it")
        return _errors.ResignedError("the federate has left its federation")

    def abort(self, request: str) -> None:
        """Make the request to abort, after giving up all others, and close."""
        if self.closed or self._child.forked:
            return
        impatience = threading.Timer(_ABORT_SECONDS, self._child.process.terminate)
        impatience.start()
        try:
            for number in list(self.open):
                self.cancel(number)
            self.call(request)
        except _errors.Error:
            pass  # it has failed already
        finally:
            impatience.cancel()
            self.close()

    def close(self) -> None:
        """End the command. Unless the federate has resigned, it has then failed."""
        if self.closed or self._child.forked:
            return
        self.closed, self.window = True, False
        self._wake.set()
        if not self._writing.acquire(timeout=_ABORT_SECONDS):
            self._child.process.terminate()
            self._writing.acquire()
        try:
            self._child.input.close()
        finally:
            self._writing.release()
        self._child.wait()
        with self._turn:
            while self._reader not in (None, threading.get_ident()):  # it is about to read the end
                self._turn.wait(_TICK_SECONDS)
            self._child.output.close()
