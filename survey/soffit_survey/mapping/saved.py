"""Reading back a survey, to assess it or to compare it with another."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files import FieldBook, TableOptions, read_field_book, read_text
from soffit_core.files.table_options import refuse_for_flight
from soffit_core.flight_folder import Flight, is_flight_folder
from soffit_core.flight_folder.layout import FRAMES
from soffit_core.member import Member
from soffit_core.notices import Notice, restored_warnings
from soffit_core.placement import face_size_mm
from soffit_core.profile import CrackProfile
from soffit_survey.mapping.flown import flight_folders, read_flown
from soffit_survey.mapping.fusion import fuse
from soffit_survey.mapping.growth import Surveyed
from soffit_survey.mapping.patterns import shear_warnings

SURVEY_FORMAT = 1
CRACKS_FILE, SUMMARY_FILE = "cracks.csv", "survey.json"

# What the crack table cannot say, and whoever assesses it must know.
_CARRIED_ON = (
    "survey.doubtful_spalls",
    "survey.outvoted",
    "survey.overruled",
    "survey.overruled_on_side",
    "survey.damage_not_sought",
    "survey.web_spall",
)
_SAME_SIZE = 0.01
_MOST_JSON_BYTES = 200_000_000


def crack_source(path: Path) -> Path:
    """A crack table, or a folder of one or more flights. A survey's folder stands for its table."""
    if not path.is_dir() or is_flight_folder(path):
        return path
    if (path / CRACKS_FILE).is_file():
        return path / CRACKS_FILE
    if not (flights := flight_folders(path)):
        raise InputError(
            f"{path}: holds no {CRACKS_FILE}. Give a crack table, a flight, a folder of flights, "
            "or the folder that `soffit survey` makes from photos."
        )
    for summary in path.glob(f"*/{SUMMARY_FILE}"):  # or its faces would be left out in silence
        raise InputError(
            f"{path}: {summary.parent.name} is a survey, and only flights combine. Add the flown "
            f"faces to it with `soffit survey {flights[0] / FRAMES} --add`, or move it out."
        )
    return path


def read_cracks(path: Path, member: Member, options: TableOptions | None = None) -> CrackProfile:
    """Of a crack table, a survey's folder, a flight folder or a folder of flights."""
    return read_with_history(path, member, options).profile


def read_with_history(path: Path, member: Member, options: TableOptions | None = None) -> FieldBook:
    """As `read_cracks`, with any earlier surveys that a table holds."""
    source = crack_source(path)
    if source.is_dir():
        refuse_for_flight(options, source)
        return FieldBook(_flown(source, member).profile)
    book = _table(source, member, options)
    if not path.is_dir():
        return book
    warnings = _with_uncertainty(book.profile, path, member).profile.warnings
    return replace(book, profile=replace(book.profile, warnings=warnings))


def read_surveyed(
    path: Path | str, member: Member, options: TableOptions | None = None
) -> Surveyed:
    """As `read_cracks`, with all that is known of the uncertainty."""
    path = Path(path)
    if (source := crack_source(path)).is_dir():
        refuse_for_flight(options, source)
        return _flown(source, member)
    book = _table(source, member, options)
    if path.is_dir():
        return _with_uncertainty(book.profile, path, member)
    return Surveyed(book.profile, crossing_mm=book.crossing_mm)


def _table(path: Path, member: Member, options: TableOptions | None) -> FieldBook:
    book = read_field_book(path, member, options)
    warnings = (*book.profile.warnings, *shear_warnings(member, book.profile))
    return replace(book, profile=replace(book.profile, warnings=warnings))


def _flown(folder: Path, member: Member) -> Surveyed:
    flown = read_flown(folder)
    for flight in flown.flights:
        _check_size(flight, member)
    sds_mm = [record.placement.position_sd_mm for record in flown.records if record.placement]
    crack_map = fuse(member, flown.records, usable_limit_mm=flown.limits_mm[1])
    profile = _named(crack_map.profile, folder, flown.member_name, member)
    return Surveyed(profile, max(sds_mm, default=0.0), crack_map.as_dict())


def _check_size(flight: Flight, member: Member) -> None:
    """Photos are placed by their face's edges and ends, so the flown face must be this one's."""
    assert flight.member is not None
    face = flight.settings.face
    theirs, ours = (face_size_mm(each, face)[::-1] for each in (flight.member, member))
    if not np.allclose(theirs, ours, rtol=_SAME_SIZE):
        where, across = ("under", "wide") if face is Face.SOFFIT else ("beside", "high at the web")
        raise InputError(
            f"{flight.folder}: is a flight {where} {flight.member.name}, {theirs[0]:g} mm {across} "
            f"and {theirs[1]:g} mm long; {member.name} is {ours[0]:g} by {ours[1]:g} mm. "
            "If it is of this member, place it again with `soffit replay --member`."
        )


def _named(profile: CrackProfile, folder: Path, name: object, member: Member) -> CrackProfile:
    """The girders of one bridge differ in name only. But so does one that was renamed."""
    if name == member.name:
        return profile
    doubt = Notice("survey.other_member", folder=folder, surveyed=name, member=member.name)
    return replace(profile, warnings=(doubt, *profile.warnings))


def _with_uncertainty(profile: CrackProfile, folder: Path, member: Member) -> Surveyed:
    summary_path = folder / SUMMARY_FILE
    if not summary_path.is_file():
        return Surveyed(profile)
    text = read_text(summary_path, _MOST_JSON_BYTES)
    web_mm = face_size_mm(member, Face.LEFT)[1]
    try:
        summary = json.loads(text)
        sd_mm = np.array(summary["width_sd_mm"], float)
        position_sd_mm = float(summary["position_sd_mm"])
        ruler_mm = float(summary.get("member_width_mm", member.section.width_mm))
        side_mm = float(summary.get("side_height_mm", web_mm)) if profile.sides else web_mm
        carried = [each for each in restored_warnings(summary) if each.code in _CARRIED_ON]
        readable = summary["format"] == SURVEY_FORMAT and 0 <= position_sd_mm < math.inf
        readable = readable and not ((sd_mm < 0) | (sd_mm > 1e9)).any()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        readable = False
    if not readable:
        raise InputError(
            f"{summary_path}: damaged, or from a newer Soffit. Give its {CRACKS_FILE} instead."
        )
    if sd_mm.shape != profile.width_mm.shape:
        raise InputError(f"{summary_path}: is of another member. Check the member file.")
    if not math.isclose(ruler_mm, member.section.width_mm, rel_tol=_SAME_SIZE):
        raise InputError(
            f"{folder}: was measured on a soffit {ruler_mm:g} mm wide, and {member.name} is "
            f"{member.section.width_mm:g} mm. The width is the photos' ruler: survey them again."
        )
    if not math.isclose(side_mm, web_mm, rel_tol=_SAME_SIZE):
        raise InputError(
            f"{folder}: was measured on a web {side_mm:g} mm high, and {member.name}'s is "
            f"{web_mm:g} mm. The height is the side photos' ruler: survey them again."
        )
    if "damage_sought" not in summary:
        carried.append(Notice("survey.old_survey", folder=folder))
    profile = replace(profile, warnings=(*profile.warnings, *carried))
    profile = _named(profile, folder, summary.get("member", member.name), member)
    return Surveyed(replace(profile, width_sd_mm=sd_mm), position_sd_mm, summary)
