"""MAVLink 2 signing, which proves who sent a packet but hides nothing."""

import hashlib
import hmac
import re
import time
from pathlib import Path

from soffit_core.errors import InputError
from soffit_core.files import read_text, write_text
from soffit_edge.systemd import state_folder

_EPOCH_S = 1_420_070_400  # 1 January 2015
_TICKS_PER_S = 100_000
_RESERVE_TICKS = 20 * _TICKS_PER_S
_NEW_STREAM_TICKS = 60 * _TICKS_PER_S


def read_key(path: Path) -> bytes:
    """64 hexadecimal digits, or else a passphrase, hashed as ground stations hash it."""
    text = read_text(path).strip()
    if not text:
        raise InputError(f"{path}: empty. Write the signing passphrase, or 64 hexadecimal digits.")
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text)
    return hashlib.sha256(text.encode()).digest()


def _kept_ticks(path: Path) -> int:
    try:
        return int(path.read_bytes())
    except (OSError, ValueError):
        return 0


class Signing:
    """The last timestamp is kept on disk, as a board with no clock battery wakes in the past.

    It goes beside the key, or in the user's state folder if the key's folder is read-only.
    """

    def __init__(self, key_path: Path) -> None:
        self.key = read_key(key_path)
        name = f"{key_path.name}.timestamp"
        self._paths = (key_path.with_name(name), state_folder() / name)
        self._streams: dict[bytes, int] = {}
        self._ticks = self._saved_ticks = max(map(_kept_ticks, self._paths))
        self._ticks_at_s = time.monotonic()
        self.save()

    def next_timestamp(self) -> int:
        self._advance(self._now() + 1)
        return self._ticks

    def accepts(self, packet: bytes) -> bool:
        # pymavlink notes the timestamp before it checks the signature, so one forged packet
        # would shut out the true sender.
        if packet[0] != 0xFD or not packet[2] & 1:
            return False
        if not hmac.compare_digest(
            hashlib.sha256(self.key + packet[:-6]).digest()[:6], packet[-6:]
        ):
            return False
        stream = packet[5:7] + packet[-13:-12]  # system, component, link
        ticks = int.from_bytes(packet[-12:-6], "little")
        if ticks <= self._streams.get(stream, self._now() - _NEW_STREAM_TICKS):
            return False
        self._streams[stream] = ticks
        if ticks > self._now():
            self._advance(ticks)
        return True

    def save(self) -> None:
        """Save a timestamp 20 s ahead, so that a restart repeats none. Call every few seconds."""
        if self._now() > self._saved_ticks - _RESERVE_TICKS // 2:
            reserved = self._now() + _RESERVE_TICKS
            beside_key, spare = self._paths
            try:
                write_text(beside_key, f"{reserved}\n")
            except (OSError, InputError):
                spare.parent.mkdir(parents=True, exist_ok=True)
                write_text(spare, f"{reserved}\n")
            self._saved_ticks = reserved

    def _now(self) -> int:
        counted = self._ticks + (time.monotonic() - self._ticks_at_s) * _TICKS_PER_S
        return int(max(counted, (time.time() - _EPOCH_S) * _TICKS_PER_S))

    def _advance(self, ticks: int) -> None:
        self._ticks_at_s, self._ticks = time.monotonic(), ticks
