"""Flights of several faces, from their folders to the grades and the report."""

import time
from dataclasses import replace

import cv2
import numpy as np
import pytest

from soffit_assessment.grades import grade
from soffit_assessment.grades.reading import read_inspected
from soffit_calibration import Camera
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.flight_folder import FlightWriter, Shot, read_flight
from soffit_core.flight_settings import FlightSettings
from soffit_core.images import write_image
from soffit_core.member import member_to_toml
from soffit_core.records import FlightInfo, Pose
from soffit_edge.fly import fly
from soffit_ground.findings.analysis import AnalysisSettings
from soffit_ground.findings.editing.corrected import face_grids
from soffit_ground.findings.gaps import unseen_gaps
from soffit_ground.report import render_report
from soffit_ground.report.svg import jpeg_url
from soffit_ground.report.writing import findings_of_files
from soffit_survey.mapping import fuse
from soffit_survey.mapping.flown import read_flown
from soffit_survey.mapping.saved import read_cracks
from soffit_survey.replay import replay, replay_settings
from tests.edge import rig
from tests.survey.mapping.test_faces import GIRDER
from tests.survey.mapping.views import SIZE_PX, along, view
from tests.vision.placement.strips import crop

NOW_US, DAY_US = time.time_ns() // 1000, 86_400_000_000
PHOTO = cv2.imencode(".jpg", np.full(SIZE_PX[::-1], 150, np.uint8))[1].tobytes()


def write_flight(folder, record, member=GIRDER, day=0, time_utc_us=None, photo=None, **settings):
    info = FlightInfo(folder.name, "", NOW_US + day * DAY_US)
    settings = FlightSettings(face=record.placement.face, **settings)
    with FlightWriter(folder, info, settings, None, member) as writer:
        index, name = writer.save_frame(PHOTO + (photo or folder.name).encode() * 50_000, ".jpg")
        writer.add_shot(Shot(index, name, time_utc_us, record.pose))
        writer.add_result(replace(record, image=name, time_utc_us=time_utc_us))


def test_a_flight_beside_the_web_joins_the_soffit_s_in_one_report(tmp_path, monkeypatch):
    for x_mm in (900, 1100):
        image = crop(x_mm, cracked=False)[0]
        cv2.line(image, (0, 547), (720, 549), 70)  # 40 mm above the soffit
        write_image(tmp_path / "photos" / f"{x_mm:04}.jpg", image)
    monkeypatch.setattr(rig, "CAMERA", Camera.ideal(720, 660, 900))
    monkeypatch.setattr(rig, "fly", lambda *a, **k: fly(*a, **k, member=GIRDER))
    flights = tmp_path / "flights"
    with rig.flying(flights, tmp_path / "photos", face="left", start_mm=900) as (peer, agent):
        peer.shoot()
        peer.shoot()
        records = agent.records(2)
    assert records[1].pose.standoff_mm is None  # the only range is upward, to the deck
    assert records[1].measurement.mm_per_px == pytest.approx(2 / 3, rel=0.01)

    write_flight(flights / "under", view(0, 1000, cracks=[along(0.3, 185)]))
    (tmp_path / "girder.toml").write_text(member_to_toml(GIRDER), encoding="utf-8")
    quick = AnalysisSettings(samples=20)
    findings, pictures = findings_of_files(tmp_path / "girder.toml", flights, quick)
    cracks = {crack.face: crack for crack in findings.cracks}
    assert (cracks[Face.SOFFIT].bar, cracks[Face.LEFT].bar) == (2, 1)
    assert cracks[Face.LEFT].points_mm[:, 1] == pytest.approx(40, abs=3)
    assert {each.image.split("/")[0] for each in pictures.close_ups} == {"under", "飛行 1"}
    assert jpeg_url(pictures.sides[Face.LEFT]) in render_report(findings, "en", pictures)


def test_the_web_above_a_low_pass_is_drawn_as_not_surveyed():
    record = view(0, 1000, y_mm=0, face=Face.LEFT)  # it reaches 225 mm up
    crack_map = fuse(GIRDER, [record])
    _, grid = face_grids(GIRDER, crack_map.profile)
    gaps = unseen_gaps(GIRDER, grid, crack_map.sides[Face.LEFT])
    over_it = [gap for gap in gaps if gap.start_mm < 1000 < gap.end_mm]
    assert min(gap.top_mm for gap in over_it) == pytest.approx(225, abs=50)
    assert max(gap.bottom_mm for gap in over_it) == 370


def test_a_folder_of_flights_is_read_and_graded_as_one_inspection(tmp_path):
    write_flight(tmp_path / "a", view(0, 1000, cracks=[along(0.15, 185)]))
    flexural, bare = ((900, 10), (900, 200), 0.35), ("exposed_bar", (1000, 280), (1100, 310))
    write_flight(tmp_path / "b", view(0, 1000, 0.08, [flexural], damage=[bare], face=Face.RIGHT))
    profile = read_cracks(tmp_path, GIRDER)
    assert (profile.width_mm[1, 100], list(profile.sides)) == (pytest.approx(0.15), [Face.RIGHT])
    mlit = grade(read_inspected(tmp_path, GIRDER)).mlit
    assert (mlit.cracks.seen, mlit.spalling.seen) == ("d", "d")

    deeper = GIRDER.section.model_copy(update={"height_mm": 500})
    with pytest.raises(InputError, match="370 mm high at the web"):
        read_cracks(tmp_path, GIRDER.model_copy(update={"section": deeper}))
    (tmp_path / "c").mkdir()
    (tmp_path / "c" / "survey.json").touch()
    with pytest.raises(InputError, match="c is a survey"):
        read_cracks(tmp_path, GIRDER)


@pytest.mark.parametrize(
    ("other", "why"),
    [
        ({"member": GIRDER.model_copy(update={"name": "G2"})}, "different members"),
        ({"day": 400}, "400 days apart"),
        ({"time_utc_us": NOW_US}, "the same photos"),
        ({"photo": "a"}, "the same photos"),
    ],
)
def test_flights_that_are_not_one_inspection_are_refused(other, why, tmp_path):
    write_flight(tmp_path / "a", view(0, 1000), time_utc_us=NOW_US)
    write_flight(tmp_path / "b", view(0, 1000), **other)
    with pytest.raises(InputError, match=why):
        read_cracks(tmp_path, GIRDER)


@pytest.mark.parametrize(
    ("face", "looks", "taken"),
    [(None, None, "up"), (Face.LEFT, None, "forward"), (Face.RIGHT, "left", "left")],
)
def test_a_log_of_a_side_face_takes_the_forward_range_unless_told(face, looks, taken, tmp_path):
    changes = {"face": face, "rangefinder": {"looks": looks}}
    assert replay_settings(tmp_path / "a.tlog", None, changes).rangefinder.looks == taken


def test_each_limit_of_several_flights_is_the_strictest(tmp_path):
    write_flight(tmp_path / "a", view(0, 1000))
    lax = {"good_limit_mm": 0.05, "usable_limit_mm": 0.5}
    write_flight(tmp_path / "b", view(0, 1000), measure=lax)
    assert read_flown(tmp_path).limits_mm == (0.05, 0.2)


@pytest.mark.parametrize(("looks", "range_mm"), [("up", None), ("forward", 900)])
def test_a_flight_replayed_as_a_side_face_loses_its_range_to_the_deck(looks, range_mm, tmp_path):
    flown, out = tmp_path / "flown", tmp_path / "out"
    record = replace(view(0, 1000), pose=Pose(standoff_mm=900))
    write_flight(flown, record, rangefinder={"looks": looks})
    result = replay(flown, out, settings=replay_settings(flown, None, {"face": Face.LEFT}))
    assert [shot.pose.standoff_mm for shot in read_flight(out).shots()] == [range_mm]
    assert ("replay.range_elsewhere" in [w.code for w in result.warnings]) == (range_mm is None)
