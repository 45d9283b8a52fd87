import sqlite3
import time
from dataclasses import replace

import numpy as np
import pytest

from soffit_core.face import Face
from soffit_core.records import Verdict
from soffit_ground.station.live import LiveBoard
from tests.ground.station.samples import flight_info, receive, record_at, with_damage


def grade_at(flight, x_mm):
    runs = flight["strip"]["lanes"][1]
    return next((run["grade"] for run in runs if run["start_mm"] <= x_mm < run["end_mm"]), "unseen")


def test_the_strip_keeps_the_best_view_of_each_place(store):
    board = LiveBoard(store)
    verdicts = {200: Verdict.GOOD, 600: Verdict.RETAKE, 1200: Verdict.USABLE}
    receive(store, [record_at(index, *shot) for index, shot in enumerate(verdicts.items())])
    (flight,) = board.flights()
    grades = [grade_at(flight, x_mm) for x_mm in (400, 700, 1200, 1800)]
    assert grades == ["good", "retake", "usable", "unseen"]
    receive(store, [record_at(3, 600)])
    (flight,) = board.flights()
    assert grade_at(flight, 700) == "good"
    assert flight["counts"] == {"good": 2, "usable": 1, "retake": 1}


def test_a_blind_part_of_a_good_photo_is_not_counted_as_good(store):
    record = record_at(0, 1000)
    record.measurement.limit_map_mm[:, :4] = float("inf")
    receive(store, [record])
    (flight,) = LiveBoard(store).flights()
    assert (grade_at(flight, 850), grade_at(flight, 1150)) == ("retake", "good")


def test_silence_makes_the_link_lost_then_the_shot_stale_then_the_flight_go(store):
    receive(store, [record_at(0, 200)])
    received_s = store.flights.find("f1")["received_utc_s"]
    board = LiveBoard(store)
    states = [board.flights(received_s + seconds)[0] for seconds in (1, 6, 12)]
    assert [(state["link"], state["stale"]) for state in states] == [
        ("connected", False),
        ("lost", False),
        ("lost", True),
    ]
    assert board.flights(received_s + 7200) == []


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (
            {"advice": "Retake: smear", "unmeasured": 2},
            {"verdict": "retake", "early": True, "fault": None},
        ),
        ({"advice": "Disk full"}, {"verdict": "good", "fault": "Disk full", "early": False}),
        ({"backlog": 80}, {"catching_up": True}),
        ({"standoff_mm": None}, {"standoff_mm": None}),
        ({"standoff_mm": "near", "backlog": [1]}, {"standoff_mm": None, "backlog": 0}),
    ],
)
def test_the_aircrafts_status_outranks_its_last_frame(store, status, expected):
    receive(store, [record_at(0, 200)], flight_info())
    store.heartbeat("f1", status)
    (flight,) = LiveBoard(store).flights(time.time())
    assert {key: flight[key] for key in expected} == expected


def test_lost_cover_is_neither_good_nor_unseen_on_the_strip(store):
    record = with_damage(record_at(0, 1500))
    record.measurement.limit_map_mm[3:5, 3:6] = float("inf")  # from 1,438 mm
    receive(store, [record])
    (flight,) = LiveBoard(store).flights()
    (run,) = [run for run in flight["strip"]["lanes"][2] if run["grade"] == "damaged"]
    assert (run["start_mm"], run["end_mm"]) == pytest.approx((1430, 1650), abs=10)
    assert "retake" not in [run["grade"] for run in flight["strip"]["lanes"][2]]
    assert (flight["damage"], flight["shots_with_lost_cover"]) == (["exposed_bar", "spall"], 1)


def test_a_deposit_asks_for_no_retake_and_is_not_covered(store):
    record = with_damage(record_at(0, 360))
    record.measurement.limit_map_mm[4, [3, 4, 7]] = float("inf")  # 298 to 422 mm, and from 548
    receive(store, [record])
    strip = LiveBoard(store).flights()[0]["strip"]
    blind = [run for run in strip["lanes"][2] if run["grade"] != "good"]
    assert [run["grade"] for run in blind] == ["deposit", "retake"]
    assert (blind[0]["start_mm"], blind[0]["end_mm"]) == pytest.approx((298, 422), abs=15)
    good = [run for lane in strip["lanes"] for run in lane if run["grade"] == "good"]
    good_mm = sum(run["end_mm"] - run["start_mm"] for run in good)
    assert strip["covered"] == pytest.approx(good_mm / (3 * np.ptp(strip["needed_mm"])), abs=0.01)


def test_a_side_face_has_a_strip_of_its_own(store):
    side = record_at(1, 1000)
    receive(
        store, [record_at(0, 200), replace(side, placement=replace(side.placement, face=Face.LEFT))]
    )
    strip = LiveBoard(store).flights()[0]["strip"]
    ((run,),) = strip["lanes"]
    assert (strip["face"], run["start_mm"]) == ("left", 760)


def test_the_strip_grades_by_the_flights_own_limits(store):
    receive(
        store, [record_at(0, 400, Verdict.USABLE)], replace(flight_info(), limits_mm=(0.15, 0.3))
    )
    assert grade_at(LiveBoard(store).flights()[0], 400) == "good"


def test_the_stations_own_full_disk_shows_until_a_shot_is_stored_again(idle_station, idle_api):
    store = idle_station.store
    receive(store, [record_at(0, 200)])
    store.database.write("PRAGMA max_page_count = 1")  # SQLite then fails as on a full disk
    with pytest.raises(sqlite3.OperationalError):
        receive(store, [record_at(index, 840) for index in range(1, 50)])
    assert "disk is full" in idle_api.call("GET", "live")["station_fault"]
    store.database.write("PRAGMA max_page_count = 1000000")
    receive(store, [record_at(50, 840)])
    assert idle_api.call("GET", "live")["station_fault"] is None
