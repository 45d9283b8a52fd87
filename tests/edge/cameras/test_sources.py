import contextlib
import hashlib
import http.server
import threading
import time

import cv2
import numpy as np
import pytest

from soffit_core.errors import InputError
from soffit_core.flight_settings import CameraSettings, FlightSettings
from soffit_core.records import Pose
from soffit_edge.cameras import CameraError, open_source, stream
from soffit_edge.cameras.exposure import ExposureCap
from tests.edge.rig import CAMERA, flying, photo, photo_folder, until


def opened(name, taken=0, **settings):
    return contextlib.closing(
        open_source(str(name), CAMERA, CameraSettings(**settings), None, taken)
    )


def grey_of(frame):
    return cv2.imdecode(np.frombuffer(frame.data, np.uint8), cv2.IMREAD_GRAYSCALE).mean()


def test_a_folder_yields_its_next_image_unchanged_and_may_grow(tmp_path):
    folder = photo_folder(tmp_path / "写真 1", [bytes([number]) for number in range(11)])
    with opened(folder, taken=9) as source:
        assert [source.capture().data for _ in range(2)] == [b"\x09", b"\x0a"]
        with pytest.raises(CameraError, match="no more images"):
            source.capture()
        (folder / "later.PNG").write_bytes(b"new")
        assert source.capture().suffix == ".PNG"


def test_a_video_moves_forward_and_ends(tmp_path):
    path = tmp_path / "pass.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 1, (64, 48))
    for level in (50, 100, 150):
        writer.write(np.full((48, 64, 3), level, np.uint8))
    writer.release()
    greys = []
    with opened(path) as source, pytest.raises(CameraError, match="ended"):
        while True:
            greys.append(round(grey_of(source.capture()) / 50))
    assert greys[0] == 1
    assert greys == sorted(set(greys))


@pytest.mark.parametrize(
    ("name", "words"),
    [("nowhere", "no such file"), (__file__, "not a video"), ("mavlink:x", "--mavlink")],
)
def test_a_source_that_cannot_work_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        opened(name)


def test_csi_without_gstreamer_names_the_wheel_that_hides_it(monkeypatch):
    monkeypatch.setattr(stream, "has_gstreamer", lambda: False)
    with pytest.raises(InputError, match="opencv-python-headless"):
        opened("csi:0")


class Streamer(http.server.BaseHTTPRequestHandler):
    """A network camera, through the same FFmpeg reader as RTSP."""

    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace;boundary=frame")
        self.end_headers()
        with contextlib.suppress(OSError):
            while (jpeg := self.server.jpeg) is not None:
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                self.wfile.write(head.encode() + jpeg + b"\r\n")
                time.sleep(0.03)

    def log_message(self, *_):
        pass


def test_a_lost_stream_is_told_to_the_pilot_and_picked_up_again(tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Streamer) as server:
        server.jpeg = photo()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/video"
        with flying(tmp_path, url, camera={"timeout_s": 2}) as (peer, agent):
            until(lambda: peer.shoot().capture_result == 1)
            server.jpeg = None
            until(lambda: peer.said("Camera lost"))
            assert peer.shoot().capture_result == 0
            server.jpeg = photo()
            until(lambda: peer.shoot().capture_result == 1)
            until(lambda: peer.said("Camera is working"))
            assert [len(record.measurement.cracks) for record in agent.records(2)] == [1, 1]
        server.jpeg = None
        server.shutdown()


def test_motion_jpeg_is_not_dated_by_the_timestamps_that_ffmpeg_makes_up_nor_decoded_in_vain():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Streamer) as server:
        server.jpeg = photo()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/video"
        source = stream.NetworkSource(url, CameraSettings(timeout_s=60))
        video = source._open()
        assert video.isOpened() and not source._has_timestamps(video)
        assert video.grab() and video.retrieve()[1].tobytes() == photo()  # decoded only if wanted
        assert source._picture(video).shape == (300, 400, 3)
        video.release()
        server.jpeg = None
        server.shutdown()


class Device:
    """Stands in for cv2.VideoCapture on hardware: a scene that needs 20 ms of exposure."""

    def __init__(self, *arguments):
        self.arguments, self.values = arguments, {cv2.CAP_PROP_EXPOSURE: 200}

    def set(self, key, value):
        self.values[key] = value
        return True

    def get(self, key):
        return self.values.get(key, 3)

    def grab(self):
        time.sleep(0.01)
        return True

    def retrieve(self):
        return True, np.full((32, 32, 3), 0.6 * self.values[cv2.CAP_PROP_EXPOSURE], np.uint8)

    def getBackendName(self):
        return "V4L2"

    def release(self):
        pass


@pytest.fixture
def devices(monkeypatch):
    made = []
    monkeypatch.setattr(cv2, "VideoCapture", lambda *given: made.append(Device(*given)) or made[-1])
    monkeypatch.setattr(stream, "has_gstreamer", lambda: True)
    return made


def test_a_stream_never_gives_a_frame_from_before_the_shot(devices):
    with opened("usb:1", latency_s=0.1, timeout_s=60) as source:
        until(lambda: devices)
        asked_s = time.monotonic()
        assert asked_s <= source.capture().exposure_s <= time.monotonic() - 0.1


def test_a_decoder_that_never_rests_gives_no_photo_of_a_stream_without_timestamps(
    devices, monkeypatch
):
    def decode(self):
        until_s = time.thread_time() + 0.01
        while time.thread_time() < until_s:
            hashlib.sha256(bytes(500_000))
        return True

    with opened("udp://camera.invalid:5600", timeout_s=60) as source:
        source.capture()
        monkeypatch.setattr(Device, "grab", decode)
        until(lambda: source._is_late)
        source._settings = CameraSettings(timeout_s=0.3)
        with pytest.raises(CameraError, match="too late"):
            source.capture()


def test_usb_exposure_is_capped_in_tenths_of_a_millisecond(devices):
    with opened("usb:2") as source:
        source.cap_exposure(0.002)
        until(lambda: devices and devices[0].values[cv2.CAP_PROP_EXPOSURE] == 20)
        assert devices[0].values[cv2.CAP_PROP_AUTO_EXPOSURE] == 1
    assert devices[0].values[cv2.CAP_PROP_AUTO_EXPOSURE] == 3  # as it was found
    if cv2.videoio_registry.hasBackend(cv2.CAP_V4L2):
        assert devices[0].arguments == (2, cv2.CAP_V4L2)


@pytest.mark.parametrize(
    ("given", "before", "after"),
    [
        ("v4l2src ! video/x-raw,format=NV12 ! appsink", "v4l2src ! video/x-raw,format=NV12", ""),
        ("rtspsrc location=rtsp://a ! decodebin", "rtspsrc location=rtsp://a ! decodebin", ""),
        ("a ! tee name=t ! appsink name=x sync=1 t. ! b", "a ! tee name=t", " t. ! b"),
        ("rtsp://camera/live", 'uridecodebin uri="rtsp://camera/live"', ""),
    ],
)
def test_any_pipeline_ends_in_fresh_colour_pictures(devices, given, before, after):
    with opened(f"gst:{given}"):
        until(lambda: devices)
    sink = "videoconvert ! video/x-raw,format=BGR ! appsink drop=true max-buffers=1 sync=false"
    assert devices[0].arguments[0] == f"{before} ! {sink}{after}"
    # Set after opening, the timeout would restart the pipeline.
    assert devices[0].arguments[2][2:] == [cv2.CAP_PROP_READ_TIMEOUT_MSEC, 5000]
    assert cv2.CAP_PROP_READ_TIMEOUT_MSEC not in devices[0].values


def test_a_cap_stays_within_what_argus_accepts():
    assert '"34000 358733000"' in stream.csi_pipeline(0, (64, 48), 2, 0.5)


def test_csi_exposure_is_capped_in_nanoseconds_and_seldom(devices):
    with opened("csi:1") as source:
        until(lambda: devices)
        source.cap_exposure(0.001)
        source.cap_exposure(0.0001)
        until(lambda: len(devices) == 2)
    pipeline, backend, _ = devices[-1].arguments
    assert (len(devices), backend) == (2, cv2.CAP_GSTREAMER)
    for part in ("sensor-id=1", 'exposuretimerange="34000 1000000"', "drop=true max-buffers=1"):
        assert part in pipeline


def test_the_cap_keeps_smear_within_bounds_at_the_recent_top_speed():
    cap = ExposureCap(FlightSettings(), CAMERA)
    assert cap.update(0, Pose(speed_m_s=5.0)) is None
    assert cap.update(1, Pose(500, speed_m_s=0.25)) == pytest.approx(1.5 * 0.125 / 250)
    assert cap.update(2, Pose(500, speed_m_s=0.1)) == pytest.approx(1.5 * 0.125 / 250)
    assert cap.update(9, Pose(500, speed_m_s=0.1)) == pytest.approx(1.5 * 0.125 / 100)


def test_a_camera_thread_that_dies_ends_the_agent_so_that_it_is_restarted(
    tmp_path, devices, monkeypatch
):
    with pytest.raises(ZeroDivisionError), flying(tmp_path, "usb:0") as (peer, _):
        monkeypatch.setattr(Device, "grab", lambda self: 1 / 0)
        until(lambda: peer.said("Soffit has stopped"))


def test_a_camera_thread_that_hangs_starves_the_watchdog(tmp_path, devices, monkeypatch):
    released, fed = threading.Event(), []
    monkeypatch.setattr("soffit_edge.systemd.notify", fed.append)
    monkeypatch.setattr(stream, "_STUCK_S", 1)
    with flying(tmp_path, "usb:0", camera={"timeout_s": 0.5}) as (peer, _):
        monkeypatch.setattr(Device, "grab", lambda self: released.wait())
        until(lambda: peer.said("Soffit is stuck"))
        fed.clear()
        peer.wait("TIMESYNC", 2, len(peer.heard))
        released.set()
        assert fed == []
