"""What every kind of camera offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from soffit_core.arrays import Image
from soffit_core.images import encode_jpeg
from soffit_core.notices import NO_NOTICE, Notice
from soffit_edge.vehicle.requests import Request
from soffit_edge.workers import Worker


class CameraError(Exception):
    """No photo this time. Raise it with a notice, which goes to the pilot."""


@dataclass(frozen=True)
class Frame:
    data: bytes  # a whole image file
    suffix: str
    exposure_s: float | None  # by time.monotonic(); None if there is no telling

    @classmethod
    def of_pixels(cls, image: Image, exposure_s: float, jpeg_quality: int) -> "Frame":
        return cls(encode_jpeg(image, jpeg_quality), ".jpg", exposure_s)


class Source(ABC):
    is_separate = False  # a camera with a MAVLink address or a trigger wire of its own
    worker: Worker | None = None  # its own thread, if it has one, for the watchdog

    @abstractmethod
    def capture(self) -> Frame:
        """Take a photo now, or raise CameraError."""

    def unasked(self) -> Frame | None:
        """A photo that someone else triggered, if one is waiting."""
        return None

    def other_pictures(self, wait_s: float) -> list[str]:
        """The names of further pictures that the last shot gives within this time."""
        return []

    @property
    def warning(self) -> Notice:
        """What the pilot should hear once about how the camera is set up, if anything."""
        return NO_NOTICE

    def hears(self, request: Request) -> bool:
        """Whether this command reaches the camera without our passing it on."""
        return False

    def is_live(self) -> bool | None:
        """Whether frames are arriving; None for a source that can tell only by shooting."""
        return None

    def cap_exposure(self, seconds: float) -> None:  # noqa: B027
        """Expose for no longer than this, if the camera allows."""

    def close(self) -> None:  # noqa: B027
        """Also ends a `capture` that is waiting on another thread."""
