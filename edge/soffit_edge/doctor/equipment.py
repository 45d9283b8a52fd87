"""Checks of what the computer is connected to: autopilot, camera and station."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import zmq

from soffit_calibration import Camera
from soffit_core import wire
from soffit_core.errors import InputError
from soffit_core.flight_settings import FlightSettings
from soffit_core.images import read_image
from soffit_core.link import keys
from soffit_core.link.protocol import Kind, checked_url, message, open_socket
from soffit_core.notices import Notice, notice_of, term
from soffit_edge.cameras import CameraError, Source
from soffit_edge.doctor.checks import Check, Status, finding
from soffit_edge.doctor.parameters import check_parameters
from soffit_edge.vehicle.aircraft import Aircraft
from soffit_edge.vehicle.rates import LISTEN_S

_LISTEN_S = 2.0
_OTHER_PICTURES_S = 3.0
_SLOW_HZ = 5.0
_DAMAGED_SHARE = 0.02
_LONGEST_PACKET_BYTES = 280


def check_autopilot(
    aircraft: Aircraft, settings: FlightSettings, wait_s: float, on_trigger_output: bool = False
) -> Iterator[Check]:
    """Another thread must be polling the aircraft."""
    connection, reader = aircraft.connection, aircraft.connection.reader
    deadline_s = time.monotonic() + wait_s
    while aircraft.autopilot is None and time.monotonic() < deadline_s:
        time.sleep(0.05)
    if aircraft.autopilot is None:
        is_noise = reader.received_bytes > _LONGEST_PACKET_BYTES and not reader.packet_bytes
        code = "doctor.only_noise" if is_noise else "doctor.no_heartbeat"
        code = "doctor.not_signed" if connection.refused_count else code
        yield finding("autopilot", Notice(code, address=connection.address))
        return
    yield Check("autopilot", Status.OK, f"system {connection.system_id} on {connection.address}")
    received_before, whole_before = reader.received_bytes, reader.packet_bytes
    time.sleep(LISTEN_S)
    aircraft.request_rates(lambda: False)
    yield from _check_readings(aircraft, settings)
    fetch = partial(aircraft.parameters.fetch, aircraft.autopilot)
    yield from check_parameters(fetch, aircraft.state.firmware, settings, on_trigger_output)
    received = reader.received_bytes - received_before
    damaged = received - (reader.packet_bytes - whole_before)
    if damaged > _DAMAGED_SHARE * received + _LONGEST_PACKET_BYTES:  # one may be half read
        yield finding("link", Notice("doctor.damaged_bytes", share=damaged / received))


def _check_readings(aircraft: Aircraft, settings: FlightSettings) -> Iterator[Check]:
    counts: Counter[str] = Counter()
    aircraft.connection.listeners.append(lambda message, _: counts.update([message.get_type()]))
    time.sleep(_LISTEN_S)
    now_s = time.monotonic()
    pose, looks = aircraft.telemetry.pose_at(now_s), settings.rangefinder.looks
    seen = sorted(aircraft.reader.directions_seen)
    if looks not in seen:
        code = "doctor.other_rangefinders" if seen else "doctor.no_rangefinder"
        yield finding("rangefinder", Notice(code, direction=term(looks), others=[*map(term, seen)]))
    elif pose.standoff_mm is None:
        yield finding("rangefinder", Notice("doctor.no_reading"))
    else:
        yield _rate("rangefinder", counts["DISTANCE_SENSOR"], f"{pose.standoff_mm:.0f} mm, ")
    yield _rate("attitude", max(counts["ATTITUDE"], counts["ATTITUDE_QUATERNION"]))
    if pose.position_ned_m is None and pose.latitude_deg is None:
        interval_s = settings.trigger.blind_interval_s
        yield finding("position", Notice("doctor.no_position", interval_s=interval_s))
    else:
        yield Check("position", Status.OK, "local" if pose.position_ned_m else "by satellite")
    if aircraft.clock.offset_s is None:
        yield finding("clock", Notice("doctor.no_timesync"))
    else:
        utc = "known" if aircraft.clock.utc_us(now_s) else "unknown until there is a fix"
        yield Check("clock", Status.OK, f"synchronised; UTC {utc}")


def _rate(name: str, count: int, reading: str = "") -> Check:
    rate_hz = count / _LISTEN_S
    if rate_hz < _SLOW_HZ:
        return finding(name, Notice("doctor.slow_stream", reading=reading, rate_hz=rate_hz))
    return Check(name, Status.OK, f"{reading}{rate_hz:.0f} readings a second")


def check_camera(source: Source, camera: Camera) -> Check:
    """Takes one photo."""
    try:
        frame = source.capture()
    except CameraError as error:
        cause = notice_of(error)
        if cause.code == "pilot.no_photo_arrived":  # the pilot's 50 characters hold no remedy
            cause = Notice("doctor.no_photo", cause=cause)
        return Check("camera", Status.FAILED, cause)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / f"test{frame.suffix}"
        path.write_bytes(frame.data)
        try:
            image = read_image(path, grey=True)
        except InputError:
            return finding("camera", Notice("doctor.photo_unreadable"))
    if others := source.other_pictures(_OTHER_PICTURES_S):
        return finding("camera", Notice("doctor.spare_pictures", name=others[0]))
    height, width = image.shape
    camera.for_image(width, height)
    if camera.width_px and (width, height) != camera.size_px:
        in_file = {"file_width_px": camera.width_px, "file_height_px": camera.height_px}
        misfit = Notice("doctor.photo_size", width_px=width, height_px=height, **in_file)
        return finding("camera", misfit)
    if not 20 < image.mean() < 240:
        return finding("camera", Notice("doctor.photo_level", level=image.mean()))
    return Check("camera", Status.OK, f"{width} x {height} photo, mean grey {image.mean():.0f}")


def check_station(url: str, keys_dir: Path | None, insecure: bool, wait_s: float) -> Check:
    """Ping the station under an empty flight id, so that it stores nothing."""
    url = checked_url(url, has_keys=keys_dir is not None, insecure=insecure)
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
    with context, open_socket(context, zmq.DEALER) as socket:
        socket.ipv6 = "[" in url
        if keys_dir is not None:
            keys.secure_aircraft(socket, keys_dir)
        try:
            socket.connect(url)
            socket.send(message(Kind.PING, flight="", number=0, status={}), zmq.NOBLOCK)
        except zmq.ZMQError as error:
            raise InputError(f"{url}: {error.strerror}. Give the station's address.") from None
        if not socket.poll(round(1000 * wait_s)):
            return finding("station", Notice("doctor.no_station", url=url))
        reply = wire.unpack(socket.recv())
    if reply.get("kind") == Kind.REFUSED:
        return Check("station", Status.FAILED, str(reply.get("reason")))
    return Check("station", Status.OK, f"{url} answers, {'' if keys_dir else 'not '}encrypted")
