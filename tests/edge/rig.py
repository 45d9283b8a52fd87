"""The real agent, and a pymavlink autopilot to try it against, on loopback."""

import contextlib
import functools
import socket
import threading
import time
from unittest import mock

import cv2
import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from soffit_calibration import Camera
from soffit_core.files import parse_model
from soffit_core.flight_folder import read_flight
from soffit_core.flight_settings import FlightSettings
from soffit_edge.capture.backlog import Backlog
from soffit_edge.fly import fly
from soffit_edge.signals import StopRequests
from soffit_sim import render
from soffit_vision.measure import Measurer

CAMERA = Camera.ideal(400, 300, 4000.0)  # 0.125 mm/px at 500 mm
GCS = (255, 190)
ARMED = mav.MAV_MODE_FLAG_SAFETY_ARMED
NAN = float("nan")


def until(condition, timeout_s=90):
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.01)
    return value


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@functools.cache
def photo(seed=0, smear_px=0.0):
    """A JPEG of concrete with one crack 3 px wide."""
    rng = np.random.default_rng(seed)
    points = np.column_stack([np.arange(400.0), 150 + 20 * np.sin(np.arange(400) / 50)])
    surface = render.draw_cracks(
        render.concrete((300, 400), rng), [render.Crack(points, np.full(400, 3.0))]
    )
    image = render.photograph(surface, render.Shot(smear_px=smear_px, smear_angle_rad=1.5), rng)
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()


def photo_folder(folder, photos):
    folder.mkdir(exist_ok=True)
    for number, data in enumerate(photos):
        (folder / f"IMG_{number}.jpg").write_bytes(data)
    return folder


def received(message, sender=(1, 1)):
    """The message as it would come off the wire."""
    return mav.MAVLink(None).decode(bytearray(message.pack(mav.MAVLink(None, *sender))))


def distance(cm, orientation=24, sensor=0, boot_ms=0, **more):
    return mav.MAVLink_distance_sensor_message(
        boot_ms, 10, 400, cm, 0, sensor, orientation, 0, **more
    )


def heartbeat(kind=mav.MAV_TYPE_QUADROTOR, autopilot=mav.MAV_AUTOPILOT_GENERIC, mode=0):
    return mav.MAVLink_heartbeat_message(kind, autopilot, mode, 0, mav.MAV_STATE_ACTIVE, 3)


class Peer:
    """An autopilot that also lets a test speak as anyone else."""

    def __init__(self, system=7, key=None, firmware=mav.MAV_AUTOPILOT_GENERIC):
        self.firmware, self.armed, self.parameters = firmware, True, {}
        self.system, self.range_cm, self.position_m = system, 50, (0.0, 0.0, -3.0)
        self.booted_s = time.monotonic() - 1000
        self.heard, self.on_command, self.extras = [], lambda command: None, []
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.02)
        self.url = f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"
        self._codec, self._lock, self._agent = mav.MAVLink(None), threading.Lock(), None
        self._codec.robust_parsing = True
        if key:
            self._codec.signing.secret_key, self._codec.signing.sign_outgoing = key, True
            self._codec.signing.timestamp = int((time.time() - 1420070400) * 1e5)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self._socket.close()

    @property
    def boot_ms(self):
        return round((time.monotonic() - self.booted_s) * 1000)

    def send(self, message, sender=None):
        with self._lock:
            self._codec.srcSystem, self._codec.srcComponent = sender or (self.system, 1)
            self.send_bytes(message.pack(self._codec))

    def send_bytes(self, data):
        if self._agent:
            self._socket.sendto(data, self._agent)

    def of(self, kind, since=0, **fields):
        return [
            message
            for message in self.heard[since:]
            if message.get_type() == kind
            and all(getattr(message, key) == value for key, value in fields.items())
        ]

    def wait(self, kind, count=1, since=0, **fields):
        until(lambda: len(self.of(kind, since, **fields)) >= count)
        return self.of(kind, since, **fields)[count - 1]

    def said(self, start):
        return [message for message in self.of("STATUSTEXT") if message.text.startswith(start)]

    def post(self, command, *parameters, target=None, confirmation=0, sender=GCS, fill=0):
        seven = [*parameters, *[fill] * 7][:7]
        target = target or (self.system, 100)
        self.send(mav.MAVLink_command_long_message(*target, command, confirmation, *seven), sender)

    def command(self, command, *parameters, **options):
        """The result that the agent acknowledges with."""
        since = len(self.heard)
        self.post(command, *parameters, **options)
        return self.wait("COMMAND_ACK", since=since, command=command).result

    def shoot(self, **options):
        since = len(self.heard)
        assert self.command(2000, 0, 0, 1, since + 1, **options) == mav.MAV_RESULT_ACCEPTED
        return self.wait("CAMERA_IMAGE_CAPTURED", since=since)

    def _run(self):
        sent_s = 0.0
        while not self._closing.is_set():
            with contextlib.suppress(OSError):
                data, self._agent = self._socket.recvfrom(4096)
                with self._lock:
                    messages = self._codec.parse_buffer(data) or ()
                for message in messages:
                    self._answer(message)
                    self.heard.append(message)
            if time.monotonic() - sent_s > 0.05:
                sent_s = time.monotonic()
                self._stream()

    def _answer(self, message):
        if message.get_type() == "TIMESYNC" and not message.tc1:
            boot_ns = round((time.monotonic() - self.booted_s) * 1e9)
            self.send(mav.MAVLink_timesync_message(boot_ns, message.ts1))
        elif message.get_type() == "COMMAND_LONG" and message.command == 511:
            self.send(mav.MAVLink_command_ack_message(511, 0))
        elif message.get_type() == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
            value = self.parameters[message.param_id]
            self.send(mav.MAVLink_param_value_message(message.param_id.encode(), value, 9, 1, 0))
        elif message.get_type() == "COMMAND_LONG":
            self.on_command(message)

    def _stream(self):
        self.send(heartbeat(autopilot=self.firmware, mode=ARMED * self.armed))
        self.send(mav.MAVLink_system_time_message(time.time_ns() // 1000, self.boot_ms))
        self.send(mav.MAVLink_attitude_message(self.boot_ms, 0, 0, 0, 0, 0, 0))
        self.send(mav.MAVLink_local_position_ned_message(self.boot_ms, *self.position_m, 0, 0, 0))
        self.send(distance(200), (self.system + 1, 1))  # another aircraft on the same radio
        self.send(distance(300, orientation=25, sensor=1, boot_ms=self.boot_ms))
        if self.range_cm is not None:
            self.send(distance(self.range_cm, boot_ms=self.boot_ms))
        for message, sender in self.extras:
            self.send(message, sender)


def settings_of(**values):
    """Patient with stale readings and slow cameras, as the tests may share a busy machine."""
    patient = {"rangefinder": {"max_age_s": 3}, "measure": {"threads": 1}, "min_free_mb": 1}
    return parse_model(FlightSettings, patient | values, "test")


class Flying:
    """The agent on a thread of this process. It speaks faster than in flight, unless told.

    It does not warm up, which only the tests of `soffit fly` as a process pay for. Without
    `measures` it still judges each photo at a glance.
    """

    def __init__(
        self, url, source, out, auto=False, station=None, gap_s=0.3, measures=True, **settings
    ):
        self._patches = [
            mock.patch("soffit_edge.vehicle.pilot.GAP_S", gap_s),
            mock.patch.object(Measurer, "warm_up"),
        ]
        if not measures:
            self._patches += [
                mock.patch.object(Backlog, "measure_next", lambda _: time.sleep(0.05))
            ]
            settings["finish_s"] = 0
        self.out, self.stop, self._outcome = out, StopRequests(), []

        def run():
            try:
                arguments = (url, str(source), CAMERA, out, settings_of(**settings), self.stop)
                self._outcome.append(fly(*arguments, auto=auto, station=station))
            except Exception as error:
                self._outcome.append(error)

        self._thread = threading.Thread(target=run, daemon=True)

    def __enter__(self):
        for patch in self._patches:
            patch.start()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.stop.count = 1
        self._thread.join()
        for patch in self._patches:
            patch.stop()
        (self.summary,) = self._outcome
        if isinstance(self.summary, Exception):
            raise self.summary

    def records(self, count):
        until(lambda: len(list(read_flight(self.out).records())) >= count)
        return list(read_flight(self.out).records())


@contextlib.contextmanager
def flying(tmp_path, source, peer=None, **options):
    with peer or Peer() as peer, Flying(peer.url, source, tmp_path / "飛行 1", **options) as agent:
        peer.wait("HEARTBEAT", type=mav.MAV_TYPE_CAMERA)
        peer.wait("TIMESYNC", 2)
        yield peer, agent
