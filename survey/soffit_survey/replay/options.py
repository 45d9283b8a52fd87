"""What a user may choose about a replay."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from soffit_core.errors import InputError
from soffit_core.files import parse_model
from soffit_core.flight_folder import is_flight_folder, read_flight
from soffit_core.flight_settings import FlightSettings, load_settings


@dataclass(frozen=True)
class Matching:
    """How photos or a video are tied to a log."""

    clock_offset_s: float | None = None  # the camera's clock less UTC; found from the shots if None
    video_start: str | None = None  # ISO 8601, or seconds from the start of the log
    interval_s: float | None = None  # between video frames; by default the log's shots, else 1 s

    def __post_init__(self) -> None:
        if self.clock_offset_s is not None and not abs(self.clock_offset_s) < 1e10:
            raise InputError("--clock-offset-s must be a number of seconds, such as 32400.")
        if self.interval_s is not None and not 0.01 <= self.interval_s < math.inf:
            raise InputError("--interval-s must be at least 0.01.")


def replay_settings(source: Path, config: Path | None, changes: dict[str, Any]) -> FlightSettings:
    """The flight's own settings, overridden by the file's keys, then by the changes given."""
    values = read_flight(source).settings.model_dump() if is_flight_folder(source) else {}
    if config is not None:
        values = _merged(values, load_settings(config).model_dump(exclude_unset=True))
    return parse_model(FlightSettings, _merged(values, changes), "options")


def _merged(values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return values | {
        key: _merged(values.get(key, {}), change) if isinstance(change, dict) else change
        for key, change in changes.items()
        if change is not None
    }
