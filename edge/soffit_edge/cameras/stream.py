"""Cameras that stream: Jetson CSI, USB, RTSP and any GStreamer pipeline."""

import math
import threading
import time
from abc import abstractmethod
from typing import Any, cast

import cv2
import numpy as np

from soffit_core.arrays import Image
from soffit_core.flight_settings import CameraSettings
from soffit_core.notices import Notice
from soffit_edge.cameras.gstreamer import csi_pipeline
from soffit_edge.cameras.source import CameraError, Frame, Source
from soffit_edge.cameras.timing import StreamClock, asleep_s
from soffit_edge.workers import Worker

LOST = Notice("pilot.camera_lost")
LATE = Notice("pilot.camera_late")

_SILENT_S = 3.0
_REOPEN_S = 1.0
_STUCK_S = 40.0  # beyond the timeouts; OpenCV's own default is 30 s


class StreamSource(Source):
    """Drains the stream all the time, and gives a shot only a frame that was taken after it."""

    _decodes_in_grab = False  # on our own thread, whose idleness then shows that it keeps up

    def __init__(self, settings: CameraSettings) -> None:
        self._settings = settings
        self._changed = threading.Condition()
        self._wanted_after_s: float | None = None
        self._answer: tuple[Image, float] | None = None
        self._heard_s = time.monotonic() + settings.timeout_s  # time to start
        self._closed, self._reopen = threading.Event(), threading.Event()
        self._video: Any = None
        self._clock = StreamClock(False)
        self._is_late = False

    def start(self) -> "StreamSource":
        self.worker = Worker("camera", self._step, _STUCK_S + 2 * self._settings.timeout_s)
        return self

    def capture(self) -> Frame:
        with self._changed:
            self._answer, self._wanted_after_s = None, time.monotonic()
            self._changed.wait_for(
                lambda: self._answer is not None or self._closed.is_set(), self._settings.timeout_s
            )
            self._wanted_after_s = None
            answer = self._take_answer()
        if answer is None:
            raise CameraError(LATE if self._is_late and self.is_live() else LOST)
        return Frame.of_pixels(*answer, self._settings.jpeg_quality)

    def is_live(self) -> bool:
        return time.monotonic() - self._heard_s < _SILENT_S

    def close(self) -> None:
        self._closed.set()
        with self._changed:
            self._changed.notify_all()
        if self.worker and self.worker.stop(self._settings.timeout_s + 1):
            self._let_go()

    @abstractmethod
    def _open(self) -> Any:
        """A `cv2.VideoCapture`, which need not have succeeded."""

    def _has_timestamps(self, video: Any) -> bool:
        """Whether CAP_PROP_POS_MSEC comes from a clock, and not from counting frames."""
        return True

    @property
    def _timeouts(self) -> list[int]:
        """Open and read timeouts. Setting them after opening restarts a GStreamer pipeline."""
        limit_ms = round(self._settings.timeout_s * 1000)
        return [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, limit_ms, cv2.CAP_PROP_READ_TIMEOUT_MSEC, limit_ms]

    def _picture(self, video: Any) -> Image | None:
        found, image = video.retrieve()
        return image if found else None

    def _adjust(self, video: Any) -> None:
        """Called after each frame, on the thread that owns the device."""

    def _release(self, video: Any) -> None:
        video.release()

    def _take_answer(self) -> tuple[Image, float] | None:
        answer, self._answer = self._answer, None
        return answer

    def _step(self) -> None:
        """Read one frame, opening the stream first if need be."""
        try:
            if self._video is None:
                self._reopen.clear()
                self._video = self._open()
                self._clock = StreamClock(self._has_timestamps(self._video))
            before_s = asleep_s() if self._decodes_in_grab else None
            has_frame = self._video.grab()
            if has_frame:
                waited_s = None if before_s is None else asleep_s() - before_s
                self._use_frame(self._video, waited_s)
        except cv2.error:  # a damaged frame: start afresh
            has_frame = False
        if not has_frame or self._reopen.is_set() or self._clock.needs_reopening:
            self._let_go()
        if not has_frame:
            self._closed.wait(_REOPEN_S)

    def _use_frame(self, video: Any, waited_s: float | None) -> None:
        self._heard_s, stamp_s = time.monotonic(), video.get(cv2.CAP_PROP_POS_MSEC) / 1000
        moment_s = self._clock.moment_s(self._heard_s, stamp_s, waited_s)
        self._is_late = moment_s is None
        if moment_s is not None:
            self._offer(video, moment_s - self._settings.latency_s)
        self._adjust(video)

    def _let_go(self) -> None:
        video, self._video = self._video, None
        if video is not None:
            self._release(video)

    def _offer(self, video: Any, exposure_s: float) -> None:
        with self._changed:
            if self._wanted_after_s is not None and exposure_s >= self._wanted_after_s:
                image = self._picture(video)
                if image is not None:
                    self._answer, self._wanted_after_s = (image, exposure_s), None
                    self._changed.notify_all()


class NetworkSource(StreamSource):
    _decodes_in_grab = True

    def __init__(self, url: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        self._url = url

    def _open(self) -> Any:
        # Each further decoder thread holds a frame back, by a delay that no timestamp shows.
        options = [*self._timeouts, cv2.CAP_PROP_N_THREADS, 1]
        video = cv2.VideoCapture(self._url, cv2.CAP_FFMPEG, options)
        if not self._has_timestamps(video):
            video.set(cv2.CAP_PROP_FORMAT, -1)  # JPEGs stand alone, so decode only those wanted
        return video

    def _picture(self, video: Any) -> Image | None:
        image = super()._picture(video)
        if image is not None and len(image) == 1:  # one row: the bytes of a JPEG
            flags = cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION
            return cast("Image | None", cv2.imdecode(image, flags))
        return image

    def _has_timestamps(self, video: Any) -> bool:
        """FFmpeg numbers the pictures of Motion JPEG over HTTP as if 25 came each second."""
        is_jpeg = int(video.get(cv2.CAP_PROP_FOURCC)) == cv2.VideoWriter.fourcc(*"MJPG")
        return not (is_jpeg and self._url.lower().startswith("http"))


class GStreamerSource(StreamSource):
    def __init__(self, pipeline: str, settings: CameraSettings) -> None:
        super().__init__(settings)
        self._pipeline = pipeline

    def _open(self) -> Any:
        return cv2.VideoCapture(self._pipeline, cv2.CAP_GSTREAMER, self._timeouts)


def has_gstreamer() -> bool:
    return bool(cv2.videoio_registry.hasBackend(cv2.CAP_GSTREAMER))


class CsiSource(GStreamerSource):
    """A new exposure cap restarts the pipeline, which OpenCV cannot alter, so it is rare."""

    _SETTLE_S = 20.0

    def __init__(self, sensor: int, size_px: tuple[int, int], settings: CameraSettings) -> None:
        super().__init__(csi_pipeline(sensor, size_px, settings.frames_per_s, None), settings)
        self._mode = (sensor, size_px, settings.frames_per_s)
        self._cap_s, self._capped_at_s = math.inf, -math.inf

    def cap_exposure(self, seconds: float) -> None:
        now_s = time.monotonic()
        if not 0.6 < seconds / self._cap_s < 3 and now_s - self._capped_at_s > self._SETTLE_S:
            self._cap_s, self._capped_at_s = seconds, now_s
            self._pipeline = csi_pipeline(*self._mode, seconds)
            self._heard_s = (
                max(self._heard_s, now_s + _SILENT_S) if self.is_live() else self._heard_s
            )
            self._reopen.set()


class UsbSource(StreamSource):
    """UVC's automatic exposure has no upper bound, so under a cap we set the exposure ourselves."""

    _V4L2_MANUAL, _V4L2_UNIT_S = 1, 1e-4
    _TARGET_GREY = 120.0

    def __init__(self, device: int | str, size_px: tuple[int, int], settings: CameraSettings):
        super().__init__(settings)
        self._device, self._size_px = device, size_px
        self._cap_s: float | None = None
        self._exposure_s, self._adjusted_s = math.inf, 0.0
        self._mode_found = 0.0

    def cap_exposure(self, seconds: float) -> None:
        self._cap_s = seconds

    def _open(self) -> Any:
        # Left to choose, JetPack's OpenCV takes GStreamer, which can set no format or exposure.
        backend = cv2.CAP_V4L2 if cv2.videoio_registry.hasBackend(cv2.CAP_V4L2) else cv2.CAP_ANY
        video = cv2.VideoCapture(self._device, backend)
        video.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))  # USB 2 has no room for raw
        video.set(cv2.CAP_PROP_FRAME_WIDTH, self._size_px[0])
        video.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size_px[1])
        video.set(cv2.CAP_PROP_FPS, self._settings.frames_per_s)
        self._mode_found = video.get(cv2.CAP_PROP_AUTO_EXPOSURE)
        return video

    def _release(self, video: Any) -> None:
        if math.isfinite(self._exposure_s):  # a UVC camera keeps its controls until it is unplugged
            video.set(cv2.CAP_PROP_AUTO_EXPOSURE, self._mode_found)
        video.release()

    def _adjust(self, video: Any) -> None:
        if self._cap_s is None or time.monotonic() - self._adjusted_s < 0.5:
            return
        self._adjusted_s = time.monotonic()
        if video.getBackendName() != "V4L2":  # others count exposure in units of their own
            return
        found, image = video.retrieve()
        if found and video.set(cv2.CAP_PROP_AUTO_EXPOSURE, self._V4L2_MANUAL):
            step = np.clip(self._TARGET_GREY / max(float(np.median(image[::16, ::16])), 1), 0.5, 2)
            self._exposure_s = max(self._V4L2_UNIT_S, min(self._cap_s, self._exposure_s * step))
            video.set(cv2.CAP_PROP_EXPOSURE, int(self._exposure_s / self._V4L2_UNIT_S + 1e-6))
