"""The warpbus command, as a child of this process."""

from __future__ import annotations

import logging
import os
import shutil
import subprocess
import threading
import weakref
from collections import deque
from typing import IO, Deque, Mapping, Sequence

from ._errors import ConfigError, Error, ProtocolError

log = logging.getLogger("warpbus")

# How many seconds a child has to end by itself, and again after it is told to.
_PATIENCE = 10
_USAGE = 2


def bundled() -> str:
    """Return where a wheel has the command."""
    return os.path.join(os.path.dirname(__file__), "bin", "warpbus.exe" if os.name == "nt" else "warpbus")


def find() -> str:
    """Return the command: $WARPBUS_BIN, the wheel's own, or the one on the path."""
    named = os.environ.get("WARPBUS_BIN")
    path = shutil.which(named) if named else shutil.which(bundled()) or shutil.which("warpbus")
    if path is None and named:
        raise ProtocolError(f"WARPBUS_BIN is {named!r}, which is not a program")
    if path is None:
        raise ProtocolError(
            "the warpbus command is missing; install the package with pip, "
            'or run "go build ./cmd/warpbus" and set WARPBUS_BIN to the result'
        )
    return path


class Child:
    """A command that ends when its input does. Its warnings go to the logger."""

    def __init__(self, arguments: Sequence[str], variables: Mapping[str, str]) -> None:
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            [find(), *arguments, "--attached"],
            stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, env={**os.environ, **variables},
        )
        assert self.process.stdin and self.process.stdout and self.process.stderr
        self.input, self.output = self.process.stdin, self.process.stdout
        self.forked = False
        """Whether this is a copy, in a fork of the process that started the command."""
        self._complaints: Deque[str] = deque(maxlen=10)
        self._listener = threading.Thread(
            target=_listen, args=(self.process.stderr, self._complaints), name="warpbus log", daemon=True
        )
        self._listener.start()
        _children.add(self)

    def wait(self) -> None:
        """Wait for a command that has been told to end."""
        for insist in (self.process.terminate, self.process.kill, self.process.kill):
            try:
                self.process.wait(_PATIENCE)
                break
            except subprocess.TimeoutExpired:
                insist()
        self._listener.join(_PATIENCE)

    def explain_end(self) -> Error:
        """Return the error for a command that has ended without a word on its output."""
        self.wait()
        complaints = "\n".join(self._complaints)
        if self.process.returncode == _USAGE and "goroutine " not in complaints:
            return ConfigError(complaints)
        return ProtocolError(f"the warpbus command has ended, with status {self.process.returncode}. {complaints}")


def _listen(stream: IO[bytes], complaints: Deque[str]) -> None:
    with stream:
        for line in stream:
            text = line.decode(errors="replace").rstrip()
            if text.startswith(("warpbus: warning: ", "warpbus: error: ", "warpbus: waiting ", "warpbus: metrics ")):
                log.warning("%s", text)
            else:
                complaints.append(text.removeprefix("warpbus: "))


_children: weakref.WeakSet[Child] = weakref.WeakSet()


def _let_go() -> None:
    """Keep a fork, such as a worker of multiprocessing, from holding the pipes open once its parent has died."""
    with open(os.devnull, "r+b") as nothing:
        for child in _children:
            child.forked = True
            for stream in (child.input, child.output):
                if not stream.closed:
                    os.dup2(nothing.fileno(), stream.fileno(), inheritable=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
