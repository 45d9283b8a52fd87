"""What the engineer asks to import, and what it turns out to hold."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from soffit_core.face import Face
from soffit_core.files import TableOptions
from soffit_core.files.settings import Table
from soffit_core.notices import Notice
from soffit_core.records import FlightInfo, FrameRecord

WORK_FOLDER = "replayed"  # within an import's folder: what it makes, beside what was sent


class ImportRequest(Table):
    source: Literal["flight", "log", "photos", "video", "table", "archive"]
    member_id: int = Field(default=0, ge=1, lt=2**63)  # an archive brings its own members
    name: str = Field(default="", max_length=200)
    date: datetime.date | None = None
    start_mm: float | None = Field(default=None, ge=0)  # of the first photo's centre
    reverse: bool = False  # later photos lie at smaller x
    standoff_mm: float | None = Field(default=None, gt=0)  # where nothing else gives a scale
    clock_offset_s: float | None = None  # the camera's clock less UTC, if the shots cannot show it
    usable_limit_mm: float | None = Field(default=None, gt=0, le=20)  # for photos and a video
    face: Face = Face.SOFFIT  # for those and a log
    table_options: TableOptions = TableOptions()
    video_start: str | None = Field(default=None, max_length=100)  # with a log, as in `Matching`
    interval_s: float | None = Field(default=None, ge=0.01, le=3600)  # the same


@dataclass(frozen=True)
class Content:
    name: str
    inputs: Sequence[tuple[str, str]]  # name and SHA-256
    crack_table: Path | None = None
    info: FlightInfo | None = None
    records: Sequence[FrameRecord] = ()
    photo_dir: Path | None = None
    as_flown: bool = False  # the records are the aircraft's own, not measured again
    warnings: Sequence[Notice] = ()
    date: datetime.date | None = None  # by the camera, where there is no flight to give one
    spent: Sequence[Path] = ()  # folders that it has its own copy of, to delete once it is filed
