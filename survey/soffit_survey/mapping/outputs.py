"""The files of a survey."""

import csv
import io
import json
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from soffit_core.face import Face
from soffit_core.files import together, write_crack_table, write_text
from soffit_core.files.spreadsheets import csv_cell
from soffit_core.member import Member
from soffit_core.placement import face_size_mm
from soffit_core.records import FrameRecord
from soffit_survey.mapping import pictures
from soffit_survey.mapping.kept_faces import SurveyedFace, forget_faces, keep_faces, staged
from soffit_survey.mapping.result import Survey
from soffit_survey.mapping.saved import CRACKS_FILE, SUMMARY_FILE, SURVEY_FORMAT
from soffit_survey.mapping.tiles import Tiles
from soffit_vision.measure import MeasureSettings

_CRACK_COLUMNS = (
    "kind", "bar", "x_from_mm", "x_to_mm", "y_from_mm", "y_to_mm", "length_mm", "mean_width_mm",
    "max_width_mm", "image", "face", "pattern", "filled",
)  # fmt: skip
_DAMAGE_COLUMNS = (
    "kind", "bars", "x_from_mm", "x_to_mm", "y_from_mm", "y_to_mm", "area_mm2", "images", "face",
)  # fmt: skip
_REFLY_COLUMNS = ("start_mm", "end_mm", "reason", "bars", "limit_mm", "face")


def write_survey(
    out: Path,
    member: Member,
    survey: Survey,
    settings: MeasureSettings,
    faces: Sequence[SurveyedFace] = (),
    photo_folder: Path | None = None,
) -> None:
    """The last of `faces` is the one just surveyed. Its tiles are made if its photos are given."""
    with ExitStack() as stack, ThreadPoolExecutor(1) as other_core, together():
        tiling = None
        if photo_folder is not None:
            new = faces[-1]
            tiles = Tiles(member, new.records, lambda record: photo_folder / record.image, new.face)
            folder = stack.enter_context(staged(out / "tiles" / new.face.value))
            tiling = other_core.submit(tiles.write, folder)
        keep_faces(out, member, faces[-1:])
        _write_results(out, member, survey, settings)
        if tiling is not None:
            tiling.result()
    if faces:
        forget_faces(out, [each.face for each in faces], faces[-1].face if tiling is None else None)


def _write_results(out: Path, member: Member, survey: Survey, settings: MeasureSettings) -> None:
    crack_map, summary = survey.crack_map, survey.as_dict()
    pictures.write_mosaic(out / "mosaic.jpg", member, survey.mosaics, crack_map)
    pictures.write_coverage(
        out / "coverage.png", member, crack_map, settings.good_limit_mm, settings.usable_limit_mm
    )
    for name, columns, key in (
        ("crack-list.csv", _CRACK_COLUMNS, "cracks"),
        ("doubtful.csv", (*_CRACK_COLUMNS, "reason"), "doubtful"),
        ("damage.csv", _DAMAGE_COLUMNS, "damage"),
        ("refly.csv", _REFLY_COLUMNS, "refly"),
    ):
        rows = [
            item.as_dict() | {"face": face.value}
            for face, found in crack_map.faces.items()
            for item in getattr(found, key)
        ]
        write_text(out / name, _table(columns, rows))
    sds_mm = crack_map.profile.width_sd_mm.round(4).tolist()
    stored = {
        "format": SURVEY_FORMAT,
        "member": member.name,
        "member_width_mm": member.section.width_mm,
        "side_height_mm": face_size_mm(member, Face.LEFT)[1],
        "good_limit_mm": settings.good_limit_mm,
        "usable_limit_mm": settings.usable_limit_mm,
        **summary,
        "frames": [_frame(record) for record in survey.records],
        "width_sd_mm": [[sd if math.isfinite(sd) else None for sd in bar] for bar in sds_mm],
    }
    write_text(out / SUMMARY_FILE, json.dumps(stored, allow_nan=False) + "\n")
    write_crack_table(out / CRACKS_FILE, crack_map.profile)


def _frame(record: FrameRecord) -> dict[str, Any]:
    measurement, placement = record.measurement, record.placement
    frame: dict[str, Any] = {
        "image": record.image,
        "verdict": measurement.verdict.value,
        "limit_mm": round(measurement.limit_mm, 3) if math.isfinite(measurement.limit_mm) else None,
    }
    if placement is not None:
        centre_px = (np.array([measurement.size_px]) - 1) / 2
        frame["centre_mm"] = placement.to_soffit_mm(centre_px)[0].round(1).tolist()
        frame["position_sd_mm"] = round(placement.position_sd_mm, 1)
        frame["homography"] = placement.homography.tolist()
        frame["lens"] = list(placement.lens)
        frame["face"] = placement.face.value
    return frame


def _table(columns: tuple[str, ...], rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([csv_cell(row[column]) for column in columns] for row in rows)
    table = text.getvalue()
    return table if table.isascii() else "\ufeff" + table  # or Excel garbles Japanese names
