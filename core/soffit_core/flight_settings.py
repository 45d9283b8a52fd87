"""Everything that `--config` can set. A flight folder keeps the settings that it was flown with."""

import os
from pathlib import Path
from typing import Annotated, Literal

import tomli_w
from pydantic import BeforeValidator, Field, model_validator

from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files.settings import Table, parse_model, plain_word, read_toml
from soffit_core.measure_settings import MeasureSettings

_PATHS = (("mavlink", "signing_key_file"), ("measure", "weights"))
_ANY_CASE = BeforeValidator(plain_word)
Direction = Annotated[Literal["forward", "back", "right", "left", "down", "up"], _ANY_CASE]
PictureSide = Annotated[Literal["up", "down", "left", "right"], _ANY_CASE]


class Rangefinder(Table):
    looks: Direction = "up"
    id: int | None = Field(default=None, ge=0, le=255)
    component: int | None = Field(default=None, ge=1, le=255)
    max_age_s: float = Field(default=0.5, gt=0, le=5)


class Mavlink(Table):
    system_id: int | None = Field(default=None, ge=1, le=255)  # by default, the autopilot's
    camera_component: int | None = Field(default=None, ge=100, le=105)
    signing_key_file: Path | None = None


class Trigger(Table):
    overlap: float = Field(default=0.6, ge=0, le=0.95)
    min_interval_s: float = Field(default=0.4, ge=0)
    blind_interval_s: float = Field(default=1.0, gt=0)  # when the position is unknown
    steady_rate_deg_s: float = Field(default=10, gt=0)
    retakes: int = Field(default=2, ge=0, le=20)  # in a row
    needs_range: bool = True
    start_paused: bool = False  # until the pilot takes the first photo, which fixes start_mm
    when_disarmed: bool = False  # for the bench and hand-held use


class CameraSettings(Table):
    jpeg_quality: int = Field(default=95, ge=50, le=100)
    frames_per_s: int = Field(default=20, ge=1, le=240)
    latency_s: float = Field(default=0.05, ge=0, le=5)  # from exposure to a stream's frame
    shutter_lag_s: float = Field(default=0.0, ge=0, le=5)  # from a command to its exposure
    timeout_s: float = Field(default=5, gt=0, le=600)  # for a frame or a file to arrive
    component: int | None = Field(default=None, ge=1, le=255)  # of a separate MAVLink camera
    file_pattern: str | None = None  # which of its pictures to collect, such as "IMG_*"
    on_gimbal: bool = True  # if a gimbal reports its attitude, it carries this camera
    max_smear_px: float = Field(default=1.5, gt=0)
    cap_exposure: bool = True


class FlightSettings(Table):
    format: Literal[1] = 1
    aircraft: str = Field(default="", max_length=100)
    face: Annotated[Face, _ANY_CASE] = Face.SOFFIT  # the face of the member that is flown
    start_mm: float = Field(default=0, ge=-1e6, le=1e6)  # x of the first photo's centre
    forward: PictureSide | None = None  # the side of the picture towards which x rises
    reverse: bool = False  # without `forward`: x falls in the direction first flown
    mm_per_px: float | None = Field(default=None, gt=0, lt=1e6)  # one scale for every photo
    marker_mm: float | None = Field(default=None, gt=0)  # the side of a marker that is not ours
    standoff_band_mm: tuple[float, float] = (300, 700)
    min_free_mb: float = Field(default=200, ge=0)
    finish_s: float = Field(default=20, ge=0, le=1e6)  # to measure and deliver what is left
    rangefinder: Rangefinder = Rangefinder()
    mavlink: Mavlink = Mavlink()
    trigger: Trigger = Trigger()
    camera: CameraSettings = CameraSettings()
    measure: MeasureSettings = MeasureSettings()

    @model_validator(mode="before")
    @classmethod
    def _looks_at_the_face(cls, values: object) -> object:
        """Beside a girder the upward range is to the deck, and would give a wrong scale."""
        if not isinstance(values, dict) or plain_word(values.get("face")) not in ("left", "right"):
            return values
        given = values.get("rangefinder", {})
        if isinstance(given, Rangefinder):
            given = given.model_dump(exclude_unset=True)
        if not isinstance(given, dict) or "looks" in given:
            return values
        return values | {"rangefinder": given | {"looks": "forward"}}

    @model_validator(mode="after")
    def _band_rises(self) -> "FlightSettings":
        if not 0 < self.standoff_band_mm[0] < self.standoff_band_mm[1]:
            raise ValueError("standoff_band_mm must be [nearest, furthest], such as [300, 700].")
        if self.standoff_band_mm[1] < 20:
            raise ValueError("standoff_band_mm looks like metres. Write it as [300, 700].")
        return self


def load_settings(path: Path | str | None) -> FlightSettings:
    """Files that the settings name are looked for beside the settings file."""
    if path is None:
        return FlightSettings()
    settings = parse_model(FlightSettings, read_toml(path), str(path))
    for table_name, key in _PATHS:
        table = getattr(settings, table_name)
        if (named := getattr(table, key)) is not None:
            if min(str(named)) < " ":
                raise InputError(
                    f"{path}: in {table_name}.{key}, a backslash was read as a control character. "
                    "Write the path with / or put it in single quotes."
                )
            found = Path(path).absolute().parent / _local_path(named)
            settings = settings.model_copy(
                update={table_name: table.model_copy(update={key: found})}
            )
    return settings


def _local_path(named: Path) -> Path:
    """Convert a name from the UTF-8 settings file to the file system's encoding."""
    path = Path(os.fsdecode(str(named).encode("utf-8")))
    try:
        return path.expanduser()
    except RuntimeError:  # no such user: it will be reported as no such file
        return path


def settings_to_toml(settings: FlightSettings) -> str:
    values = settings.model_dump(mode="python", exclude_none=True)
    values["face"] = settings.face.value
    for table_name, key in _PATHS:
        if (path := values[table_name].get(key)) is not None:
            try:
                values[table_name][key] = os.fsencode(path).decode("utf-8")
            except UnicodeDecodeError:
                raise InputError(f"{path}: its name is not UTF-8. Rename it.") from None
    return tomli_w.dumps(values)
