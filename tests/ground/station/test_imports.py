import shutil
import threading

import cv2
import numpy as np
import pytest

from soffit_calibration import Camera, save_camera
from soffit_core.images import write_image
from soffit_core.measure_settings import MeasureSettings
from soffit_core.member import member_to_toml
from soffit_ground.findings.observations import from_files, from_store
from soffit_ground.imports import sources
from soffit_ground.report.writing import findings_of_files
from soffit_sim.scene import Scene
from soffit_survey.mapping import SurveyOptions, survey
from tests.ground.station.client import QUICK, Api, folder_files, start_station
from tests.ground.station.samples import (
    beam,
    crack_table,
    full_pass,
    receive,
    wait_for,
    write_flight,
)
from tests.survey.logs import writers
from tests.survey.replay.photos import save_photo


def leftovers(station):
    return list((station.store.data_dir / "imports").iterdir())


@pytest.mark.parametrize(
    ("source", "files", "words"),
    [
        ("table", {"table/幅.csv": b"bar,x_mm,width_mm\n9,5,0.1\n"}, "幅.csv, row 2"),
        ("table", {}, "needs one table file"),
        ("flight", {"flight/a.jpg": b"x"}, "no flight.json"),
        ("photos", {"photos/a.jpg": b"not a picture"}, "a.jpg"),
        ("log", {"log/a.bin": b"not a log", "photos/a.jpg": b"x"}, "a.bin"),
    ],
)
def test_a_failed_import_names_the_users_file_and_leaves_nothing(
    idle_api, idle_station, source, files, words
):
    job = idle_api.import_files(source, idle_api.add_member(), files)
    assert job["state"] == "failed"
    assert words in job["error"] and "imports" not in job["error"]
    assert idle_station.store.inspections.all() == [] == leftovers(idle_station)


def test_a_cancelled_import_stops_and_leaves_nothing(idle_api, idle_station, monkeypatch):
    def endless_survey(photos, member, start_mm, out, options, progress):
        wait_for(lambda: progress("Measuring the cracks", 1, 2))

    monkeypatch.setattr(sources, "survey", endless_survey)
    member_id = idle_api.add_member()
    running, queued = (
        idle_api.start_import("photos", member_id, {"photos/a.jpg": b"x"}) for _ in range(2)
    )
    wait_for(lambda: idle_api.call("GET", f"imports/{running}")["progress"]["done"] == 1)
    for import_id in (queued, running):
        idle_api.call("DELETE", f"imports/{import_id}")
        assert idle_api.ended_import(import_id)["state"] == "cancelled"
    assert idle_station.store.inspections.all() == [] == leftovers(idle_station)


def test_a_flight_folder_completes_the_flight_that_came_over_the_link(
    idle_api, idle_station, tmp_path
):
    inspection_id = receive(idle_station.store, full_pass()[:4])
    assert idle_api.get("/api/frames/1/photo").status_code == 404
    folder = write_flight(tmp_path / "flight", full_pass())
    job = idle_api.import_files("flight", 1, folder_files("flight", folder))
    assert job["inspection_id"] == inspection_id
    assert idle_api.call("GET", f"inspections/{inspection_id}")["frames"] == 6
    assert (
        idle_api.get("/api/frames/1/photo").content == (folder / "frames/000000.jpg").read_bytes()
    )
    idle_api.call("DELETE", f"inspections/{inspection_id}")
    idle_api.call("DELETE", f"bin/inspections/{inspection_id}")
    assert idle_station.store.frames("f1") == [] == leftovers(idle_station)


def test_an_interrupted_flight_is_measured_again(idle_api, tmp_path):
    files = folder_files("flight", write_flight(tmp_path / "flight", full_pass()[:2]))
    job = idle_api.import_files(
        "flight", idle_api.add_member(), files | {"flight/results.bin": b""}
    )
    frames = idle_api.call("GET", f"inspections/{job['inspection_id']}/frames")["frames"]
    assert [frame["shot"] for frame in frames] == [0, 1]
    assert idle_api.get(f"/api/frames/{frames[1]['id']}/photo").content in files.values()


def test_photos_alone_become_a_crack_map(api):
    member, camera = beam(), Camera.ideal(800, 600, 800)
    widths_mm = np.zeros((3, member.cell_count))
    widths_mm[2] = 0.6
    scene = Scene(member, widths_mm)
    files = {
        f"photos/写真 {shot}.png": cv2.imencode(
            ".png", scene.photo(camera, x_mm, 150, 400, shot=shot)
        )[1].tobytes()
        for shot, x_mm in enumerate((900, 1000, 1100))
    }
    job = api.import_files("photos", api.add_member(member), files, start_mm=900)
    assert job["state"] == "done", job["error"]
    widest = api.findings(job["inspection_id"])["cracks"][0]
    assert widest["bar"] == 3 and widest["image"].startswith("写真")
    assert widest["mean_width_mm"] == pytest.approx(0.6, abs=0.2)
    assert api.get(f"/api/frames/{widest['frame_id']}/photo").content.startswith(b"\xff\xd8")


def test_a_surveys_folder_gives_its_report_the_map_and_close_ups_unless_edited(tmp_path):
    member, camera = beam(), Camera.ideal(800, 600, 800)
    scene = Scene(member, np.outer([0, 0, 0.6], np.ones(member.cell_count)))
    for shot, x_mm in enumerate((900, 1000)):
        write_image(tmp_path / f"photos/{shot}.png", scene.photo(camera, x_mm, 150, 400, shot=shot))
    measure = MeasureSettings(usable_limit_mm=0.5)
    survey(tmp_path / "photos", member, 900, tmp_path / "out", SurveyOptions(measure=measure))
    (tmp_path / "beam.toml").write_text(member_to_toml(member), encoding="utf-8")
    findings, pictures = findings_of_files(tmp_path / "beam.toml", tmp_path / "out", QUICK)
    assert (findings.cracks[0].source, findings.limits.usable_mm) == ("photos", 0.5)
    close_up = cv2.imdecode(np.frombuffer(pictures.close_ups[0].jpeg, np.uint8), 0)
    assert pictures.mosaic and close_up[:, 280].argmin() == pytest.approx(210, abs=12)
    (tmp_path / "out/cracks.csv").write_text(crack_table(2.0), encoding="utf-8")
    assert from_files(tmp_path / "beam.toml", tmp_path / "out").survey is None


def test_a_log_with_timed_photos_becomes_a_crack_map_and_lists_the_unmatched(api, tmp_path):
    """Flown towards x = 0, with the camera's clock 20 s ahead of Japan's."""
    member, camera = beam(), Camera.ideal(800, 600, 900)
    widths_mm = np.zeros((3, member.cell_count))
    widths_mm[2] = 1.0
    scene, times_s = Scene(member, widths_mm), writers.SHOTS_S[:4]
    rows = writers.dataflash_rows("4.2", shots_s=[*times_s, 13.3])
    log = writers.dataflash("4.2", [row for row in rows if row[1][0] != "MNT"])
    for shot, time_s in enumerate([*times_s, 75]):
        standoff_mm = writers.range_mm(min(time_s, 9))
        pixels = scene.photo(camera, 1700 - 100 * min(time_s, 9), 150, standoff_mm)
        clock_s = writers.START + time_s + 9 * 3600 + 20
        save_photo(tmp_path / f"photos/{shot}.jpg", clock_s, pixels[..., ::-1], fraction=True)
    save_camera(tmp_path / "camera.yaml", camera)
    files = folder_files("photos", tmp_path / "photos") | {
        "log/00000007.BIN": log,
        "camera/camera.yaml": (tmp_path / "camera.yaml").read_bytes(),
    }
    job = api.import_files("log", api.add_member(member), files, start_mm=1500, reverse=True)
    assert job["state"] == "done", job["error"]
    findings = api.findings(job["inspection_id"])
    frames = api.call("GET", f"inspections/{job['inspection_id']}/frames")["frames"]
    placed_mm = [frame["x_mm"] for frame in frames[1:]]
    assert placed_mm == pytest.approx([1330, 1020, 890], abs=25)
    assert findings["cracks"][0]["bar"] == 3
    assert findings["subject"]["date"] in ("2026-05-03", "2026-05-04")  # by the station's zone
    assert "1 photo(s) match no logged shot and were left out: 4.jpg." in findings["warnings"]
    assert "1 logged shot(s) have no photo." in findings["warnings"]
    assert api.get(f"/api/frames/{frames[1]['id']}/photo").content == files["photos/1.jpg"]


def test_a_video_takes_its_ranges_from_its_log(idle_api, idle_station, tmp_path):
    member, camera = beam(), Camera.ideal(400, 300, 450)
    scene = Scene(member, np.zeros((3, member.cell_count)))
    film = cv2.VideoWriter(str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 1, (400, 300))
    for time_s in (3, 4, 5):
        film.write(scene.photo(camera, 600 + 100 * time_s, 150, writers.range_mm(time_s)))
    film.release()
    save_camera(tmp_path / "camera.yaml", camera)
    files = {
        "video/a.avi": (tmp_path / "a.avi").read_bytes(),
        "log/7.BIN": writers.dataflash("4.2", writers.dataflash_rows("4.2")),
        "camera/camera.yaml": (tmp_path / "camera.yaml").read_bytes(),
    }
    options = {"start_mm": 900, "video_start": "3", "interval_s": 2, "usable_limit_mm": 0.5}
    job = idle_api.import_files("video", idle_api.add_member(member), files, **options)
    assert job["state"] == "done", job["error"]
    observations = from_store(idle_station.store, job["inspection_id"])
    standoffs_mm = [record.pose.standoff_mm for record in observations.records]
    assert standoffs_mm == pytest.approx([writers.range_mm(3), writers.range_mm(5)], abs=6)
    assert observations.limits.usable_mm == 0.5


def test_a_camera_clock_that_was_never_set_does_not_date_an_inspection(tmp_path):
    unset, set_ = (save_photo(tmp_path / f"{s}.jpg", s) for s in (946_684_900, 1_600_000_000))
    assert (sources._date_taken(unset), str(sources._date_taken(set_))) == (None, "2020-09-13")


def test_a_restart_keeps_finished_imports_and_owns_up_to_half_copied_ones(tmp_path):
    first, copy = tmp_path / "first", tmp_path / "as left by a kill"
    with start_station(first, auto_assess=False) as station, Api(station) as api:
        member_id = api.add_member()
        done = api.import_files("table", member_id, {"table/c.csv": crack_table()})
        api.call("POST", "imports", {"source": "table", "member_id": member_id})
        shutil.copytree(first, copy, ignore=shutil.ignore_patterns("*.lock", "*-shm"))
    with start_station(copy, auto_assess=False) as station:
        assert [path.name for path in leftovers(station)] == [done["id"]]
        assert len(station.store.inspections.all()) == 1
        with Api(station) as api:
            (cut,) = api.call("GET", "imports")["imports"]
        assert cut["interrupted"] and "send them again" in cut["error"]


@pytest.mark.parametrize(("kills", "state"), [(1, "done"), (3, "failed")])
def test_an_import_cut_by_a_crash_resumes_unless_it_keeps_crashing(
    tmp_path, monkeypatch, kills, state
):
    read_source, reading = sources.read_source, threading.Event()

    def endless(request, folder, member, progress):
        reading.set()
        wait_for(lambda: progress("Measuring the cracks", 1, 2))

    monkeypatch.setattr(sources, "read_source", endless)
    for kill in range(kills):
        with start_station(tmp_path / str(kill), auto_assess=False) as station, Api(station) as api:
            if kill == 0:
                files = {"table/c.csv": crack_table()}
                import_id = api.start_import("table", api.add_member(), files, name="Kept")
            assert reading.wait(100)
            left_by_a_kill = shutil.ignore_patterns("*.lock", "*-shm")
            shutil.copytree(tmp_path / str(kill), tmp_path / str(kill + 1), ignore=left_by_a_kill)
        reading.clear()
    monkeypatch.setattr(sources, "read_source", read_source)
    with start_station(tmp_path / str(kills), auto_assess=False) as station, Api(station) as api:
        assert api.ended_import(import_id)["state"] == state
        assert [row["name"] for row in station.store.inspections.all()] == ["Kept"] * (kills == 1)


def test_a_field_book_is_previewed_imported_as_chosen_and_read_again(api):
    member_id, book = api.add_member(), "bar,from,to,width,mystery\n2,500,900,0.02,7\n"
    preview = api.post(f"/api/members/{member_id}/table-preview?name=a.csv", content=book).json()
    assert [column["role"] for column in preview["columns"]] == [
        "bar",
        "x",
        "end",
        "width",
        "ignore",
    ]
    options = {"units": {3: "in"}, "rest_clean": True}
    job = api.import_files("table", member_id, {"table/a.csv": book}, table_options=options)
    findings = api.findings(job["inspection_id"])
    (crack,) = findings["cracks"]
    assert (crack["bar"], crack["max_width_mm"], findings["assessment"]["coverage"]) == (
        2,
        0.508,
        1,
    )
    api.call("PUT", f"inspections/{job['inspection_id']}/table", {"units": {3: "cm"}})
    findings = api.findings(job["inspection_id"])
    assert findings["cracks"][0]["max_width_mm"] == 0.2 and findings["assessment"]["coverage"] < 0.1


def test_a_video_with_no_log_is_surveyed_on_the_face_that_was_chosen(
    idle_api, idle_station, tmp_path
):
    member, camera = beam(), Camera.ideal(640, 480, 640)
    scene = Scene(member, np.zeros((3, member.cell_count)))
    film = cv2.VideoWriter(str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 1, (640, 480))
    for x_mm in (900, 1000, 1100):
        film.write(scene.photo(camera, x_mm, 150, 450))
    film.release()
    files = {"video/a.avi": (tmp_path / "a.avi").read_bytes()}
    options = {"start_mm": 900, "face": "left", "usable_limit_mm": 0.5}
    job = idle_api.import_files("video", idle_api.add_member(member), files, **options)
    assert job["state"] == "done", job["error"]
    observations = from_store(idle_station.store, job["inspection_id"])
    assert {record.placement.face.value for record in observations.records} == {"left"}
    assert observations.limits.usable_mm == 0.5
    assert idle_api.get("/api/frames/1/photo").is_success
