"""Joining a federation, and starting a server for one."""

from __future__ import annotations

import dataclasses
import json
import os
import weakref
from typing import Dict, List, Optional, Union

from ._command import Child
from ._connection import MAX_LINE, VERSION, Connection
from ._errors import ConfigError
from ._federate import Federate
from ._time import TimeLike, to_ns

Path = Union[str, "os.PathLike[str]"]


@dataclasses.dataclass(frozen=True)
class Credentials:
    """What a server asks for: a token, a password, an NKey or a credentials file, and certificates for TLS."""

    token: str = dataclasses.field(default="", repr=False)
    user: str = ""
    password: str = dataclasses.field(default="", repr=False)
    nkey: Path = ""
    creds: Path = ""
    ca: Path = ""
    cert: Path = ""
    key: Path = ""

    def _variables(self) -> Dict[str, str]:
        """Unlike arguments, the environment is hidden from other users."""
        return {"NATS_" + name.upper(): os.fspath(value) for name, value in vars(self).items()}


def join(
    *,
    server: Union[str, Node, None] = None,
    federation: Optional[str] = None,
    name: Optional[str] = None,
    expect: Optional[int] = None,
    founder_only: bool = False,
    lookahead: TimeLike = 0,
    start: TimeLike = 0,
    listen_only: bool = False,
    publish_only: bool = False,
    fixed_regions: bool = False,
    observer: bool = False,
    heir: Optional[str] = None,
    site: Optional[str] = None,
    memory_limit: Optional[int] = None,
    peer_timeout: Optional[float] = None,
    continue_on_peer_loss: bool = False,
    credentials: Optional[Credentials] = None,
    record: Optional[Path] = None,
    replay: Optional[Path] = None,
    restore: Optional[Path] = None,
    restore_label: Optional[str] = None,
    restore_objects: bool = False,
    metrics: Optional[str] = None,
) -> Federate:
    """Enter a federation. Subscribe next, and then call start.

    The server, federation, name, the number to expect and a folder to record in come from
    the environment that "warpbus run" sets, unless they are given. In a with block, the
    federate resigns at the end, or aborts on an exception.
    """
    for what, given in (("federation", federation), ("name", name)):
        if not (os.environ.get("WARPBUS_" + what.upper()) if given is None else given):
            raise ConfigError(f'the federate has no {what}; give join {what}=, or start it with "warpbus run"')
    flags = _flags({
        "protocol": VERSION, "max-line": MAX_LINE, "exact": True,
        "federation": federation, "name": name, "expect": expect, "founder-only": founder_only,
        "lookahead": f"{to_ns(lookahead)}ns", "start": f"{to_ns(start)}ns",
        "listen-only": listen_only, "publish-only": publish_only, "fixed-regions": fixed_regions, "observe": observer,
        "heir": heir, "site": site, "memory-limit": memory_limit, "metrics": metrics,
        "peer-timeout": None if peer_timeout is None else f"{to_ns(peer_timeout)}ns",
        "on-peer-loss": "continue" if continue_on_peer_loss else None,
        "record": record, "replay": replay, "restore": restore, "restore-label": restore_label,
        "restore-objects": restore_objects,
    })
    if isinstance(server, Node):
        server, credentials = server.url, credentials or Credentials()
    variables = credentials._variables() if credentials else {}
    if server is not None:
        variables["NATS_URL"] = server
    connection = Connection(Child(["join", *flags], variables))
    try:
        return Federate(connection, replaying=replay is not None)
    except BaseException:
        connection.close()
        raise


def _flags(values: Dict[str, object]) -> List[str]:
    return [
        f"--{name}={os.fspath(value) if isinstance(value, os.PathLike) else value}"
        for name, value in values.items() if value is not None
    ]


class Node:
    """A server, from warpbus.node. It ends with close, its with block, or this process."""

    url: str

    def __init__(self, child: Child) -> None:
        # Tied to the child, which this keeps alive: a program may hold on to the URL alone.
        self._stop = weakref.finalize(child, _stop, child)
        try:
            line = child.output.readline()
            if not line:
                raise child.explain_end()
            self.url = json.loads(line)["url"]
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Stop the server."""
        self._stop()

    def __enter__(self) -> Node:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _stop(child: Child) -> None:
    if not child.forked:
        child.input.close()
        child.wait()
        child.output.close()


def node(listen: str = "127.0.0.1:0") -> Node:
    """Start a server, by default on a free port of this host. Give it, or its url, to join as the server."""
    return Node(Child(["node", "--json", f"--listen={listen}"], Credentials()._variables()))
