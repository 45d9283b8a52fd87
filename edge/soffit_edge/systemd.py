"""Telling systemd that the agent is ready, and still alive; and where it keeps our state."""

import contextlib
import os
import socket
import sys
from pathlib import Path


def state_folder() -> Path:
    """systemd's StateDirectory, or else the XDG one."""
    if named := os.environ.get("STATE_DIRECTORY"):
        return Path(named.split(":")[0])
    default = os.path.expanduser("~/.local/state")  # noqa: PTH111 (having no home is no error)
    return Path(os.environ.get("XDG_STATE_HOME") or default) / "soffit"


def notify(state: str) -> None:
    """Does nothing unless systemd started us."""
    address = os.environ.get("NOTIFY_SOCKET")
    if address and sys.platform != "win32":
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel,
        ):
            channel.setblocking(False)
            channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)
