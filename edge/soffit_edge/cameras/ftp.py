"""Fetching photos from a camera by MAVLink FTP (mavlink.io/en/services/ftp.html). Read-only.

A server may have one session for all its clients. PX4's then refuses to open a second file, and
MAVSDK's drops the first. So Soffit waits for any transfer that it hears, ends only a session that
it opened, and never sends ResetSessions, which would end everyone's.
"""

import contextlib
import math
import queue
import re
import struct
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.vehicle.dialect import Message, mav
from soffit_edge.cameras.pickup import FOLDER_DEPTH, MAX_PHOTO_BYTES, RemotePickup, is_photo
from soffit_edge.systemd import state_folder
from soffit_edge.vehicle.connection import COMPANION, Connection

_TERMINATE, _RESET, _LIST, _OPEN, _READ, _BURST, _ACK = 1, 2, 3, 4, 5, 15, 128
_TRANSFERS = (_OPEN, _READ, _BURST, 6, 7, 11)  # also create, write, and open for writing
_NO_SESSIONS, _END_OF_FILE = b"\x05", b"\x06"
# Sequence number, session, opcode, size, opcode answered, end of burst, padding, offset.
_HEADER = struct.Struct("<HBBBBBxI")
_DATA_BYTES = 239
_ATTEMPTS = 5
_WAIT_S = 0.4
_MAX_ENTRIES = 100_000
_QUIET_S = 3.0  # after which another client's transfer is taken to have stopped
_BUSY = Notice("pilot.camera_files_busy")


class _Reply(NamedTuple):
    sequence: int
    session: int
    is_ack: bool
    answers: int
    ends_burst: bool
    offset: int
    data: bytes  # begins with the error, if this is no ack


class FtpPickup(RemotePickup):
    def __init__(
        self, connection: Connection, camera: Callable[[], int | None], folder: str
    ) -> None:
        """`camera` gives the camera's component, once it is known."""
        super().__init__()
        self._connection, self._camera, self._folder = connection, camera, folder
        self._replies: queue.Queue[_Reply] = queue.Queue(100_000)
        self._sequence = 0
        self._session: int | None = None  # ours, until it is known to have ended
        self._others_heard_s = -math.inf
        connection.listeners.append(self._on_message)

    def _place_of(self, file_url: str) -> str | None:
        path = re.sub(r"^mftp://(\[?;comp=\d+\]?:?)?", "", file_url, flags=re.IGNORECASE)
        return path if is_photo(path) and "://" not in path else None

    def _list(self) -> list[str] | None:
        return self._photos_in(self._folder, FOLDER_DEPTH)

    def _photos_in(self, folder: str, depth: int) -> list[str] | None:
        entries: list[str] = []
        while len(entries) < _MAX_ENTRIES:
            reply = self._ask(_LIST, offset=len(entries), data=_encoded(folder))
            if reply is None:
                return None
            # An inner folder that is refused outright, such as lost+found, holds no photos of ours.
            is_closed = depth < FOLDER_DEPTH and not entries
            if not (reply.is_ack or reply.data[:1] == _END_OF_FILE or is_closed):
                return None
            if not reply.is_ack or not reply.data.strip(b"\0"):
                break
            entries += reply.data.rstrip(b"\0").decode(errors="surrogateescape").split("\0")
        photos = []
        for entry in entries:  # "Fname\tsize", "Dname", or "S" for one to skip
            name = entry[1:].partition("\t")[0].rpartition("/")[2]
            path = f"{folder.rstrip('/')}/{name}" if folder else name
            if len(_encoded(path)) > _DATA_BYTES:  # no request could name it
                continue
            if entry.startswith("F") and is_photo(name):
                photos.append(path)
            elif entry.startswith("D") and depth and name and not name.startswith("."):
                if (inner := self._photos_in(path, depth - 1)) is None:
                    return None
                photos += inner
        return photos

    def _read(self, place: str) -> bytes | None:
        if time.monotonic() - self._others_heard_s < _QUIET_S:
            self.hindrance = _BUSY
            return None
        opened = self._ask(_OPEN, data=_encoded(place))
        if _is_busy(opened) and (left_open := self._noted_session()) is not None:
            self._terminate(left_open)
            opened = self._ask(_OPEN, data=_encoded(place))
        self.hindrance = _BUSY if _is_busy(opened) else NO_NOTICE
        if opened is None or not opened.is_ack:
            return None
        self._note_session(opened.session)
        size = int.from_bytes(opened.data[:4], "little")
        data = self._download(opened.session, size) if size <= MAX_PHOTO_BYTES else None
        if self._session is None:  # the rest would have come from another client's file
            return None
        self._terminate(opened.session)
        return data

    def _terminate(self, session: int) -> None:
        if self._ask(_TERMINATE, session) is not None:
            self._note_session(None)

    @property
    def _note(self) -> Path:
        """Holds the number of our session, which stays open if the agent is killed."""
        return state_folder() / f"ftp-session-{self._connection.system_id}-{self._camera()}"

    def _note_session(self, session: int | None) -> None:
        self._session = session
        with contextlib.suppress(OSError):
            if session is None:
                self._note.unlink()
            else:
                self._note.parent.mkdir(parents=True, exist_ok=True)
                self._note.write_bytes(b"%d" % session)

    def _noted_session(self) -> int | None:
        with contextlib.suppress(OSError, ValueError):
            return int(self._note.read_bytes()) % 256
        return self._session

    def _download(self, session: int, size: int) -> bytes | None:
        """Read in bursts if the server can, and then fetch each missing piece by itself."""
        pieces: dict[int, bytes] = {}
        reached = -1
        while reached < (end := _end_of(pieces)) < size:
            reached, reply = end, self._ask(_BURST, session, end)
            while reply is not None and reply.is_ack and reply.offset < size:
                pieces[reply.offset] = reply.data
                is_last = reply.ends_burst or reply.offset + len(reply.data) >= size
                reply = None if is_last else self._next_reply(_BURST)
        data = bytearray()
        while len(data) < size:
            if not (piece := pieces.pop(len(data), None)):
                reply = self._ask(_READ, session, len(data))
                if reply is None or not (reply.is_ack and reply.data):
                    return None
                piece = reply.data
            data += piece
        return bytes(data[:size])

    def _ask(
        self, opcode: int, session: int = 0, offset: int = 0, data: bytes = b""
    ) -> _Reply | None:
        """Send a request until it is answered. A repeat keeps its sequence number."""
        if (camera := self._camera()) is None or len(data) > _DATA_BYTES:
            return None
        if opcode in (_READ, _BURST) and session != self._session:
            return None
        sequence = self._sequence = (self._sequence + 1) % 65536
        size = _DATA_BYTES if opcode in (_READ, _BURST) else len(data)
        payload = _HEADER.pack(sequence, session, opcode, size, 0, 0, offset) + data
        message = mav.MAVLink_file_transfer_protocol_message(
            0, self._connection.system_id, camera, payload.ljust(251, b"\0")
        )
        for _ in range(_ATTEMPTS):
            self._connection.send(message)
            while (reply := self._next_reply(opcode)) is not None:
                in_burst = opcode == _BURST and reply.is_ack and reply.offset >= offset
                if in_burst or reply.sequence == (sequence + 1) % 65536:
                    return reply
        return None

    def _next_reply(self, opcode: int) -> _Reply | None:
        try:
            while (reply := self._replies.get(timeout=_WAIT_S)).answers != opcode:
                pass
        except queue.Empty:
            return None
        self._sequence = reply.sequence  # a burst uses up many numbers
        return reply

    def _on_message(self, message: Message, arrival_s: float) -> None:
        if message.get_type() != "FILE_TRANSFER_PROTOCOL" or self._replies.full():
            return
        sender = (message.get_srcSystem(), message.get_srcComponent())
        for_us = message.target_component in (0, COMPANION)
        for_us &= message.target_system in (0, self._connection.system_id)
        payload = bytes(message.payload)
        sequence, session, opcode, size, answers, ends, offset = _HEADER.unpack_from(payload)
        if sender != (self._connection.system_id, self._camera()) or opcode < _ACK:
            return
        if for_us:
            data = payload[_HEADER.size :][:size]
            self._replies.put(
                _Reply(sequence, session, opcode == _ACK, answers, bool(ends), offset, data)
            )
        elif opcode == _ACK and answers in (_TERMINATE, _RESET):
            self._others_heard_s = -math.inf
        elif opcode == _ACK and answers in _TRANSFERS:
            self._others_heard_s = arrival_s
            if session == self._session:  # the server has given ours away
                self._note_session(None)


def _is_busy(reply: _Reply | None) -> bool:
    return reply is not None and not reply.is_ack and reply.data[:1] == _NO_SESSIONS


def _encoded(path: str) -> bytes:
    """The camera's own bytes for a name, which need not be UTF-8."""
    return path.encode(errors="surrogateescape")


def _end_of(pieces: dict[int, bytes]) -> int:
    last = max(pieces, default=0)
    return last + len(pieces.get(last, b""))
