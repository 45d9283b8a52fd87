"""Gathering what was observed of a member, from the station's store or from files."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files import TableOptions
from soffit_core.files.field_book.book import EarlierSurvey
from soffit_core.files.table_options import refuse_for_flight
from soffit_core.member import Member, load_member, member_to_toml, parse_member
from soffit_core.notices import Notice
from soffit_core.placement import face_size_mm
from soffit_core.profile import CrackProfile
from soffit_core.progress import Progress, no_progress
from soffit_core.records import FlightInfo, FrameRecord
from soffit_core.wire import decode_flight
from soffit_ground.findings.corrections import with_evidence
from soffit_ground.findings.editing.corrected import crack_shape
from soffit_ground.findings.editing.moves import Moves
from soffit_ground.findings.editing.numbering import Numbered
from soffit_ground.findings.grading import OfficeRules, office_rules
from soffit_ground.findings.model import Correction, Findings, Limits
from soffit_ground.findings.photos import Photos, stored_corrections, stored_photos
from soffit_ground.findings.provenance import hashed_inputs, sha256_of
from soffit_ground.findings.saved_survey import SavedSurvey, survey_limits
from soffit_ground.findings.stored import findings_if_any, stored_findings
from soffit_ground.store import Row, Store, local_date, photo_within
from soffit_survey.mapping.flown import read_flown
from soffit_survey.mapping.saved import crack_source, read_with_history


@dataclass(frozen=True)
class Observations:
    """A crack table or the records of photos, with all that is known about them."""

    member: Member
    table: CrackProfile | None = None
    records: Sequence[FrameRecord] = ()
    photo_path: Callable[[FrameRecord], Path | None] = lambda record: None
    corrections: Sequence[Correction] = ()
    subject: dict[str, str | None] = field(default_factory=dict)  # bridge, inspection, date
    inputs: Sequence[tuple[str, str]] = ()  # name and SHA-256
    warnings: Sequence[Notice] = ()
    earlier: Sequence[tuple[str, Floats]] = ()  # other inspections' dates and governing losses
    limits: Limits = field(default_factory=Limits)
    previous: Findings | None = None  # the last of those inspections, to show growth since
    numbers: Sequence[Numbered] = ()  # those already given to cracks and patches
    moves: Moves = field(default_factory=Moves)  # already applied to all the above
    rules: OfficeRules = field(default_factory=OfficeRules)
    earlier_tables: Sequence[EarlierSurvey] = ()  # other years in the same field book
    crossing_mm: Sequence[tuple[float, float]] = ()  # x and width of its cracks across the member
    survey: SavedSurvey | None = None  # that the table was made by

    @property
    def photos(self) -> Photos:
        return Photos(self.records, self.photo_path)


def from_files(
    member_path: Path, cracks: Path, options: TableOptions | None = None
) -> Observations:
    """`cracks` is a crack table, a survey's folder, or a folder of one or more flights."""
    member, source = load_member(member_path), crack_source(cracks)
    if source.is_dir():
        refuse_for_flight(options, source)
        observations = _with_flights(Observations(member), source)
    else:
        observations = _with_table(Observations(member), cracks, options)
        assert observations.table is not None
        observations = with_source(observations, cracks, observations.table)
    return replace(observations, inputs=hashed_inputs([member_path, source]))


def from_store(store: Store, inspection_id: int, progress: Progress = no_progress) -> Observations:
    inspection = store.inspections.get(inspection_id)
    if (member_id := inspection["member_id"]) is None:
        raise InputError(Notice("station.never_located"))
    member = store.assets.member(member_id)
    corrections, moves = stored_corrections(store, inspection_id)
    stored_inputs = store.inspections.inputs(inspection_id)
    inputs = [("member.toml", sha256_of([member_to_toml(member).encode()]))]
    inputs += [(row["name"], row["sha256"]) for row in stored_inputs]
    warnings = [notice for row in stored_inputs for notice in row["warnings"]]
    photos = stored_photos(store, inspection_id, moves, progress)
    inputs += photos.hashes
    flights = [
        (row, decode_flight(row["encoded"])) for row in store.flights.of_inspection(inspection_id)
    ]
    flight_of = store.flights.flight_of_frames(inspection_id)
    move_of = {flight_of[frame or 0]: move for frame, move in moves.by_frame.items()}
    for row, info in flights:
        placements = (r.placement for r in photos.records if flight_of.get(r.index) == row["id"])
        faces = {placement.face for placement in placements if placement}
        warnings += _check_flown_member(
            info, member, faces or [Face.SOFFIT], move_of.get(row["id"])
        )
    others = [row for row in store.inspections.of_member(member_id) if row["id"] != inspection_id]
    if member != member.without_evidence() and not _is_described(member, inspection, others):
        member = member.without_evidence()
        warnings.append(Notice("corrosion.evidence_undated"))
    earlier = _earlier(store, inspection, others)
    losses = [(day, findings.governing_loss_pct) for day, findings in earlier.items()]
    inputs += [
        (Notice("station.name_earlier", date=day), sha256_of([loss.tobytes()]))
        for day, loss in losses
    ]
    observations = Observations(
        with_evidence(member, corrections),
        None,
        photos.records,
        photos.path_of,
        corrections,
        {
            "bridge": inspection["bridge"],
            "inspection": inspection["name"],
            "date": inspection["date"],
        },
        inputs,
        warnings,
        losses,
        # Of combined flights, the strictest.
        limits_of(min(filter(None, (info.limits_mm for _, info in flights)), default=None)),
        earlier[max(earlier)] if earlier else None,
        _numbers(store, inspection_id, moves),
        moves,
        office_rules(store, inspection_id),
    )
    if not inspection["crack_table"]:
        return observations
    path, options = store.data_dir / inspection["crack_table"], table_options(inspection)
    return _with_table(observations, path, options)


def table_options(inspection: Row) -> TableOptions:
    return TableOptions.model_validate_json(inspection["table_options"] or "{}")


def _with_table(
    observations: Observations, path: Path, options: TableOptions | None
) -> Observations:
    book = read_with_history(path, observations.member, options)
    return replace(
        observations, table=book.profile, earlier_tables=book.earlier, crossing_mm=book.crossing_mm
    )


def with_source(observations: Observations, source: Path, profile: CrackProfile) -> Observations:
    """With the limits, records and photos kept where `profile` was read from, if any are."""
    if crack_source(source).is_dir():
        return _with_flights(observations, source)
    survey = SavedSurvey.read(source, observations.member, profile)
    kept = replace(observations, survey=survey, records=survey.records) if survey else observations
    return replace(kept, table=profile, limits=survey_limits(source))


def _with_flights(observations: Observations, folder: Path) -> Observations:
    flown, member = read_flown(folder), observations.member
    started_utc_us = flown.started_utc_us
    date = observations.subject.get("date") or (started_utc_us and local_date(started_utc_us))
    warnings = []
    for flight in flown.flights:
        warnings += _check_flown_member(flight.info, member, [flight.settings.face])
    return replace(
        observations,
        records=flown.records,
        photo_path=lambda record: photo_within(*flown.photos[record.index]),
        subject=observations.subject | {"date": date or None},
        warnings=list(dict.fromkeys(warnings)),
        limits=limits_of(flown.limits_mm),
    )


def limits_of(limits_mm: tuple[float, float] | None) -> Limits:
    """The defaults, for a source that does not say."""
    good_mm, usable_mm = limits_mm or (Limits().good_mm, Limits().usable_mm)
    return Limits(good_mm=good_mm, usable_mm=usable_mm)


def _numbers(store: Store, inspection_id: int, moves: Moves) -> list[Numbered]:
    if rows := store.inspections.crack_numbers(inspection_id):
        return [Numbered.read(row, moves) for row in rows]
    # Release 0.1 kept its numbers only in the result, and may have printed them.
    findings = findings_if_any(store, inspection_id)
    shapes = map(crack_shape, findings.cracks if findings else ())
    return [Numbered.read(shape.stored(Moves()), moves) for shape in shapes]


def _is_described(member: Member, inspection: Row, others: Sequence[Row]) -> bool:
    """Whether the member file speaks of this day. A load carried years ago proves nothing now."""
    if member.service and member.service.inspected_on:
        return bool(inspection["date"] == member.service.inspected_on.isoformat())
    return all(other["date"] == inspection["date"] for other in others)


def _earlier(store: Store, inspection: Row, others: Sequence[Row]) -> dict[str, Findings]:
    """Of each earlier day's inspections, the one that saw most."""
    assessed = [row for row in others if row["summary"] and row["date"] < inspection["date"]]
    assessed.sort(key=lambda row: row["summary"]["coverage"])
    by_date = {row["date"]: row["id"] for row in assessed if row["summary"]["coverage"] > 0}
    return {day: stored_findings(store, by_date[day]) for day in sorted(by_date)}


def same_faces(one: Member, other: Member, faces: Iterable[Face]) -> bool:
    """Whether photos placed on these faces of one member lie in the same places on the other."""
    return all(np.allclose(face_size_mm(one, face), face_size_mm(other, face)) for face in faces)


def same_soffit(one: Member, other: Member) -> bool:
    """`same_faces` for the soffit alone, as release 0.1 offered it."""
    return same_faces(one, other, [Face.SOFFIT])


def flown_member(info: FlightInfo, member: Member) -> Member:
    """The member as it was described when the photos were placed on it."""
    return parse_member(info.member_toml, "the flight's member") if info.member_toml else member


def _check_flown_member(
    info: FlightInfo, member: Member, faces: Iterable[Face], move: Correction | None = None
) -> list[Notice]:
    """Photos are placed by the soffit's edges, so a changed width moves every crack."""
    flown, width_mm = flown_member(info, member), member.section.width_mm
    placed_mm = move.soffit_width_mm if move else flown.section.width_mm
    if not math.isclose(placed_mm, width_mm, rel_tol=0.01):
        raise InputError(Notice("station.other_width", placed_mm=placed_mm, width_mm=width_mm))
    return [] if move or same_faces(flown, member, faces) else [Notice("survey.member_resized")]
