"""The station's end of the link: store first, acknowledge after."""

import asyncio
import logging
import threading
from pathlib import Path
from typing import Any, Protocol

import zmq
from zmq.auth.base import Authenticator

from soffit_core import wire
from soffit_core.errors import InputError
from soffit_core.link import keys
from soffit_core.link.protocol import (
    MAX_PREVIEW_BYTES,
    PROTOCOL_VERSION,
    Kind,
    checked_url,
    message,
    open_socket,
)
from soffit_core.records import FlightInfo, FrameRecord

MAX_FLIGHT_ID_CHARACTERS = 200
MAX_STATUS_BYTES = 10_000
MAX_PARTIAL_PREVIEWS = 32
_ZAP_DOMAIN = "soffit"  # by the ZAP standard, a socket with no domain asks no authenticator

_log = logging.getLogger(__name__)


class Sink(Protocol):
    """Where records go. Flights and frames must be on disk on return, and repeats ignored."""

    def add_flight(self, flight: FlightInfo, /) -> object: ...
    def add_frame(self, flight_id: str, record: FrameRecord, encoded: bytes, /) -> object: ...
    def add_preview(self, flight_id: str, index: int, jpeg: bytes, /) -> object: ...
    def heartbeat(self, flight_id: str, status: dict[str, Any], /) -> object: ...


class _AllowList:
    def __init__(self, keys_dir: Path) -> None:
        self._keys_dir = keys_dir

    def callback(self, domain: str, key: bytes) -> bool:
        return keys.is_allowed(self._keys_dir, key)


class Receiver:
    """Listens for any number of aircraft, on its own thread. Port 0 takes a free port."""

    def __init__(
        self, url: str, sink: Sink, keys_dir: Path | str | None = None, insecure: bool = False
    ) -> None:
        url = checked_url(url, has_keys=keys_dir is not None, insecure=insecure)
        self._sink = sink
        self._flight_ids: set[str] = set()
        self._previews: dict[str, tuple[int, bytes]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="receiver", daemon=True)
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._authenticator: Authenticator | None = None
        self._socket = open_socket(self._context, zmq.ROUTER)
        try:
            if keys_dir is not None:
                self._require_keys(Path(keys_dir))
            self._bind(url)
        except BaseException:
            self.close()
            raise
        self.url = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._socket.close()
        if self._authenticator is not None:
            self._authenticator.stop()
            self._authenticator = None
        self._context.term()

    def _require_keys(self, keys_dir: Path) -> None:
        keys.secure_station(self._socket, keys_dir)
        # Without an authenticator CURVE encrypts, but admits any aircraft.
        # Our thread serves it: pyzmq's own needs `add_reader`, which Windows' event loop lacks.
        self._socket.zap_domain = _ZAP_DOMAIN.encode()
        self._authenticator = Authenticator(self._context)
        self._authenticator.configure_curve_callback(_ZAP_DOMAIN, _AllowList(keys_dir))
        self._authenticator.start()

    def _bind(self, url: str) -> None:
        self._socket.ipv6 = "[" in url
        try:
            self._socket.bind(url)
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot listen on {url}: {error.strerror}. Choose another address with --listen."
            ) from None

    def _run(self) -> None:
        poller, authenticator = zmq.Poller(), self._authenticator
        poller.register(self._socket, zmq.POLLIN)
        if authenticator is not None:
            poller.register(authenticator.zap_socket, zmq.POLLIN)
        while not self._closing.is_set():
            ready = dict(poller.poll(50))
            if authenticator is not None and authenticator.zap_socket in ready:
                request = authenticator.zap_socket.recv_multipart()
                asyncio.run(authenticator.handle_zap_message(request))
            if self._socket in ready:
                sender, *parts = self._socket.recv_multipart()
                if reply := self._answer(parts[-1]):
                    self._socket.send_multipart([sender, reply])

    def _answer(self, encoded: bytes) -> bytes | None:
        request: dict[str, Any] = {}
        try:
            request = wire.unpack(encoded)
            return self._apply(request)
        except InputError as error:
            _log.warning("Refused a message: %s", error)
            index = request.get("index")
            index = index if isinstance(index, int) else None
            return message(Kind.REFUSED, index=index, reason=str(error))
        except Exception as error:  # a full disk, say: with no ack, the aircraft tries again
            _log.error("Could not store a message: %r", error)
            return None

    def _apply(self, request: dict[str, Any]) -> bytes:
        if request.get("version") != PROTOCOL_VERSION:
            raise InputError(
                f"the station speaks link version {PROTOCOL_VERSION}, and this message has "
                f"{request.get('version')!r:.20}. Install the same release at both ends."
            )
        kind, flight_id = _field(request, "kind", str), _field(request, "flight", str)
        if kind == Kind.HELLO:
            flight = wire.decode_flight(_field(request, "record", bytes))
            if not 0 < len(flight.flight_id) <= MAX_FLIGHT_ID_CHARACTERS:
                raise InputError(f"a flight id needs 1 to {MAX_FLIGHT_ID_CHARACTERS} characters")
            self._sink.add_flight(flight)
            self._flight_ids.add(flight.flight_id)
            return message(Kind.WELCOME)
        if flight_id not in self._flight_ids:
            return message(Kind.WHO)
        if kind == Kind.FRAME:
            encoded = _field(request, "record", bytes)
            record = wire.decode_frame(encoded)
            self._sink.add_frame(flight_id, record, encoded)
            return message(Kind.ACK, index=record.index)
        if kind == Kind.PING:
            status = _field(request, "status", dict)
            if len(wire.pack(status)) <= MAX_STATUS_BYTES:
                self._sink.heartbeat(flight_id, status)
            return message(Kind.PONG, number=_field(request, "number", int))
        if kind == Kind.PREVIEW:
            self._add_preview_piece(flight_id, request)
            return message(Kind.MORE)
        raise InputError(f"unknown message {kind!r:.20}")

    def _add_preview_piece(self, flight_id: str, request: dict[str, Any]) -> None:
        index, offset, size = (_field(request, key, int) for key in ("index", "offset", "size"))
        kept_index, jpeg = self._previews.pop(flight_id, (index, b""))
        if offset == 0:
            jpeg = b""
        elif (kept_index, len(jpeg)) != (index, offset):
            return  # a piece was lost, and so is this preview
        jpeg += _field(request, "piece", bytes)
        if len(jpeg) == size <= MAX_PREVIEW_BYTES:
            self._sink.add_preview(flight_id, index, jpeg)
        elif len(jpeg) < size <= MAX_PREVIEW_BYTES:
            if len(self._previews) >= MAX_PARTIAL_PREVIEWS:
                del self._previews[next(iter(self._previews))]
            self._previews[flight_id] = index, jpeg


def _field(request: dict[str, Any], key: str, kind: type) -> Any:
    if not isinstance(request.get(key), kind):
        raise InputError(f"damaged message (no {key})")
    return request[key]
