"""The MAVLink connection. Everything that Soffit sends is checked here against a fixed list."""

import logging
import threading
import time
from collections.abc import Callable

from soffit_core.vehicle.dialect import Message, mav
from soffit_edge.vehicle.address import Address
from soffit_edge.vehicle.packets import PacketReader
from soffit_edge.vehicle.signing import Signing
from soffit_edge.vehicle.transports import open_transport

_log = logging.getLogger(__name__)

COMPANION = 191

ALLOWED_MESSAGES = frozenset({
    "HEARTBEAT", "TIMESYNC", "STATUSTEXT", "NAMED_VALUE_FLOAT", "COMMAND_ACK", "COMMAND_LONG",
    "CAMERA_INFORMATION", "CAMERA_SETTINGS", "STORAGE_INFORMATION", "CAMERA_CAPTURE_STATUS",
    "CAMERA_IMAGE_CAPTURED", "PARAM_REQUEST_READ", "FILE_TRANSFER_PROTOCOL",
})  # fmt: skip
ALLOWED_COMMANDS = frozenset({
    mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_IMAGE_START_CAPTURE,
    mav.MAV_CMD_DO_DIGICAM_CONTROL,
})  # fmt: skip
# Terminate a session, list a directory, open for reading, read, and read a burst.
ALLOWED_FTP_OPCODES = frozenset({1, 3, 4, 5, 15})
_FTP: int = mav.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL

Listener = Callable[[Message, float], None]
"""Called with each message and its arrival by `time.monotonic()`, on the thread that polls."""


class ForbiddenMessageError(RuntimeError):
    """Soffit must never move or arm the aircraft, or change its mode, clock, settings or files."""


class Connection:
    def __init__(self, address: Address, signing: Signing | None = None) -> None:
        self.address, self.system_id = address, 1
        self.listeners: list[Listener] = []
        self.on_packet: Callable[[bytes], None] = lambda packet: None
        self.refused_count = 0
        self.signing = signing
        self.reader = PacketReader()
        self._encoders: dict[int, Message] = {}  # each component numbers its own packets
        self._lock = threading.Lock()
        self._started_s = time.monotonic()
        self._transport = open_transport(address)

    @property
    def uptime_ms(self) -> int:
        return int((time.monotonic() - self._started_s) * 1000) % 2**32

    def send(self, message: Message, component: int = COMPANION) -> None:
        """Send from any thread. Raises ForbiddenMessageError for anything not allowed."""
        _check_allowed(message)
        with self._lock:
            if component not in self._encoders:
                self._encoders[component] = mav.MAVLink(None, srcComponent=component)
            encoder = self._encoders[component]
            encoder.srcSystem = self.system_id
            if self.signing is not None:
                encoder.signing.secret_key, encoder.signing.sign_outgoing = self.signing.key, True
                encoder.signing.timestamp = self.signing.next_timestamp()
            packet = message.pack(encoder)
            encoder.seq = (encoder.seq + 1) % 256
            self._transport.write(packet)
            self._log(message, packet)

    def poll(self, timeout_s: float) -> None:
        """Hand what arrives within this time to the listeners."""
        data = self._transport.read(timeout_s)
        arrival_s = time.monotonic()
        for message in self.reader.feed(data):
            packet = bytes(message.get_msgbuf())
            with self._lock:
                if self.signing is not None and not self.signing.accepts(packet):
                    self.refused_count += 1
                    continue
                self._log(message, packet)
            if message.get_msgId() not in mav.mavlink_map:
                continue
            for listener in self.listeners:
                try:
                    listener(message, arrival_s)
                except Exception:  # one strange message must not end the flight
                    _log.exception("Could not handle %s", message.get_type())

    def close(self) -> None:
        self._transport.close()

    def _log(self, message: Message, packet: bytes) -> None:
        if message.get_msgId() != _FTP:  # or the log would hold every photo a second time
            self.on_packet(packet)


def _check_allowed(message: Message) -> None:
    kind = message.get_type()
    if kind not in ALLOWED_MESSAGES:
        raise ForbiddenMessageError(kind)
    if kind == "COMMAND_LONG" and message.command not in ALLOWED_COMMANDS:
        raise ForbiddenMessageError(f"command {message.command}")
    # PX4 feeds every answer on a link into one filter, and shifts vision timestamps by it.
    if kind == "TIMESYNC" and message.tc1:
        raise ForbiddenMessageError("an answer to TIMESYNC")
    if kind == "FILE_TRANSFER_PROTOCOL" and message.payload[3] not in ALLOWED_FTP_OPCODES:
        raise ForbiddenMessageError(f"FTP opcode {message.payload[3]}")
