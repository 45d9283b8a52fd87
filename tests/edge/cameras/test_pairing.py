"""Each picture of a separate camera gets its own shot's time, or none. The clock is simulated."""

import itertools
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest

from soffit_core.vehicle.dialect import mav
from soffit_edge.cameras import CameraError
from soffit_edge.cameras.pickup import FolderPickup
from soffit_edge.cameras.separate import MavlinkCamera
from soffit_edge.doctor.equipment import check_camera
from soffit_edge.vehicle.aircraft import connect
from tests.edge.rig import CAMERA, free_port, photo, received, settings_of

UTC_S = 1_800_000_000


class Camera:
    """Saves a file at each of `files_s` after a shot, and reports the shot after `report_s`."""

    def __init__(self, card, source, aircraft):
        self.now_s, self.shots_s, self.source = 1000.0, [], source
        self.files_s, self.report_s, self.names, self.clock_error_s = {"IMG": 0.3}, 0.1, False, 0
        self.tick_s = 1e-6  # of its clock
        self.content = lambda number, lens: bytes([number, lens == "IMG", 255, 217])
        self._card, self._events, self._hear = card, [], aircraft.connection.listeners[-1]
        aircraft.commander.send, source._closed.wait = self.shoot, self.wait
        aircraft.clock.note_utc(UTC_S * 10**6, 0, 0.0)

    def shoot(self, *_, **__):
        number = len(self.shots_s)
        self.shots_s.append(self.now_s)
        for lens, after_s in self.files_s.items():
            path, data = self._card / f"{number:03d}_{lens}.JPG", self.content(number, lens)
            self._events.append((self.now_s + after_s, lambda p=path, d=data: p.write_bytes(d)))
        utc_us = round((UTC_S + self.now_s + self.clock_error_s) * 1e6)
        utc_us -= utc_us % round(self.tick_s * 1e6)
        name = b"%03d_IMG.JPG" % number if self.names else b""
        report = mav.MAVLink_camera_image_captured_message(
            0, utc_us, *[0] * 5, [0] * 4, number, 1, name
        )
        heard = (
            self.now_s + self.report_s,
            lambda: self._hear(received(report, (1, 100)), self.now_s),
        )
        self._events.append(heard)

    def wait(self, _=None):
        self.now_s += 0.1
        for event in [event for event in self._events if event[0] <= self.now_s]:
            self._events.remove(event)
            event[1]()

    def fly(self, seconds, commanded=True):
        """Each picture's shot, whether it is an IMG, and the error of its time if it has one."""
        frames, until_s = [], self.now_s + seconds
        while self.wait() or self.now_s < until_s:
            with suppress(CameraError):
                frames.append(self.source.unasked() or (commanded and self.source.capture()))
        return [
            (shot, is_img, frame.exposure_s and round(frame.exposure_s - self.shots_s[shot], 2))
            for frame in filter(None, frames)
            for shot, is_img in [frame.data[:2]]
        ]


@pytest.fixture
def camera(request, tmp_path, monkeypatch):
    settings = settings_of(camera={"component": 100, **getattr(request, "param", {})})
    with closing(connect(f"udpin:127.0.0.1:{free_port()}", settings)) as aircraft:
        source = MavlinkCamera(aircraft, FolderPickup(tmp_path), settings.camera)
        camera = Camera(tmp_path, source, aircraft)
        clock = SimpleNamespace(monotonic=lambda: camera.now_s, sleep=camera.wait, time=time.time)
        monkeypatch.setattr("soffit_edge.cameras.separate.time", clock)
        yield camera


def dated(pictures):
    return [picture for picture in pictures if picture[2] is not None]


@pytest.mark.parametrize("report_s", [0.1, 7, 999])
def test_a_camera_that_is_always_too_slow_gives_no_photo_another_moment(camera, report_s):
    camera.files_s, camera.report_s = {"IMG": 7}, report_s
    pictures = camera.fly(60)
    assert [shot for shot, *_ in pictures[:4]] == [0, 1, 2, 3]
    assert {error_s for *_, error_s in pictures} <= {0, None}


@pytest.mark.parametrize(
    ("second_s", "report_s", "names"),
    [*itertools.product([0.3, 0.7, 1.8], [0.1, 1.0, 999], [False]), (0.7, 0.6, True)],
)
def test_a_second_picture_never_passes_for_the_next_shots(camera, second_s, report_s, names):
    camera.files_s["IRX"], camera.report_s, camera.names = second_s, report_s, names
    pictures = camera.fly(25)
    assert dated(pictures) == [(shot, True, 0) for shot in range(len(camera.shots_s))]
    assert len(camera.shots_s) >= 7
    assert camera.source.warning.code == "pilot.spare_pictures"
    pictures += camera.fly(12, commanded=False)
    assert len(pictures) == 2 * len(camera.shots_s)


def test_a_camera_that_goes_back_to_one_picture_is_waited_for_only_once(camera):
    camera.files_s["IRX"] = 0.7
    camera.fly(12)
    del camera.files_s["IRX"]
    pictures = dated(camera.fly(15))
    assert (len(pictures) > 12, {picture[1:] for picture in pictures}) == (True, {(True, 0)})


def test_a_file_that_cannot_be_read_holds_up_one_shot_only(camera, tmp_path):
    (tmp_path / "EMPTY.JPG").touch()
    assert len(dated(camera.fly(10))) > 10


def test_the_pilots_own_shots_are_paired_although_each_gives_two_pictures(camera):
    camera.files_s["IRX"], pictures = 0.7, []
    for _ in range(5):
        camera.shoot()
        pictures += camera.fly(2, commanded=False)
    assert dated(pictures) == [(shot, True, 0) for shot in range(5)]


@pytest.mark.parametrize("camera", [{"file_pattern": "*_img.jpg"}], indirect=True)
def test_a_file_pattern_leaves_the_other_lens_alone_however_early_or_late(camera):
    camera.files_s |= {"AAA": 0.1, "IRX": 9}
    assert camera.fly(15) == [(shot, True, 0) for shot in range(len(camera.shots_s))]
    assert not camera.source.warning


def test_the_doctor_finds_a_second_picture(camera):
    camera.content = lambda *_: photo()
    assert check_camera(camera.source, CAMERA).status == "ok"
    camera.files_s["IRX"] = 2.5
    assert "001_irx.jpg" in check_camera(camera.source, CAMERA).detail


@pytest.mark.parametrize(
    ("is_tested", "clock_error_s", "report_s", "error_s"),
    [
        (False, 0, 4, 0),
        (True, 0, 40, 0),
        (False, 0, 40, None),  # its clock may as well be 40 s slow
        (True, -4, 0.05, 0.1),  # a clock known to be wrong: the arrival will do
        (False, -1e6, 0.05, 0.1),
    ],
)
def test_a_late_report_is_dated_by_its_own_time(
    camera, is_tested, clock_error_s, report_s, error_s
):
    camera.names, camera.clock_error_s = True, clock_error_s
    camera.fly(is_tested)
    camera.report_s, camera.files_s = report_s, {"IMG": report_s}
    camera.shoot()
    assert camera.fly(report_s + 1, commanded=False) == [(len(camera.shots_s) - 1, True, error_s)]


def test_an_overdue_photo_is_not_dated_by_its_reports_arrival_or_by_a_later_shot(camera):
    camera.names = True
    camera.source.capture()
    camera.report_s, camera.files_s = 15.5, {"IMG": 15.5}  # it comes just after the next command
    pictures = camera.fly(1)
    camera.report_s, camera.files_s = 1, {"IMG": 1}
    pictures += camera.fly(15)
    assert {(1, True, 0), (2, True, 0)} <= set(pictures)
    camera.report_s, camera.files_s, camera.clock_error_s = 7, {"IMG": 7}, -1e6
    assert camera.fly(12)[-1][2] is None


def test_a_photo_whose_report_is_lost_is_dated_by_the_command(camera):
    camera.names = True
    camera.source.capture()
    camera.report_s = 999
    assert camera.source.capture().exposure_s == camera.shots_s[1]


@pytest.mark.parametrize("lost", [1, 4])
@pytest.mark.parametrize("report_s", [0.1, 0.4, 1.0])
def test_one_lost_report_in_a_missions_series_costs_few_poses(camera, report_s, lost):
    pictures = []
    for shot in range(12):
        camera.report_s = 999 if shot == lost else report_s
        camera.shoot()
        pictures += camera.fly(2, commanded=False)
    assert [shot for shot, *_ in pictures] == list(range(12))
    assert {error_s for *_, error_s in dated(pictures)} == {0}
    assert len(dated(pictures)) >= 9


@pytest.mark.parametrize("second_s", [0.7, 1.8])
@pytest.mark.parametrize("report_s", [0.1, 1.0])
def test_no_second_picture_of_a_missions_series_gets_a_pose(camera, report_s, second_s):
    camera.files_s["IRX"], camera.report_s, pictures = second_s, report_s, []
    camera.fly(6)  # in which it learns of them
    camera.fly(6, commanded=False)
    for _ in range(10):
        camera.shoot()
        pictures += camera.fly(2, commanded=False)
    assert {picture[1:] for picture in dated(pictures)} == {(True, 0)}


def test_a_camera_whose_clock_shows_whole_seconds_is_not_taken_to_be_late(camera):
    camera.tick_s = 1
    pictures = camera.fly(15)
    assert [shot for shot, *_ in dated(pictures)] == list(range(len(camera.shots_s)))
    assert len(pictures) > 20
    assert max(abs(error_s) for *_, error_s in pictures) < 0.06


def test_a_clock_that_steps_back_gives_no_photo_an_earlier_pose(camera):
    camera.names = True
    camera.source.capture()
    camera.clock_error_s = -3
    assert {error_s for *_, error_s in camera.fly(18)} == {None, 0}


@pytest.mark.parametrize(
    ("pattern", "place", "is_wanted"),
    [
        ("IMG_*", "/media/img_card/IRX_1.JPG", False),
        ("*_W*", "D:\\my_work\\A_T.JPG", False),
        ("IMG_*", "http://camera.invalid/DCIM/img%5F1.jpg", True),
        ("wide/*", "/card/WIDE/1.JPG", True),
        ("wide/*", "/card/ZOOM/1.JPG", False),
        ("wide/*", "1.JPG", True),  # a report may give only the name
    ],
)
def test_a_file_pattern_is_not_met_by_a_folders_name(tmp_path, pattern, place, is_wanted):
    pickup = FolderPickup(tmp_path)
    pickup.pattern = pattern
    assert pickup.wants(place) is is_wanted


def test_without_a_clock_a_lost_report_gives_no_photo_the_next_shots_pose(camera):
    camera.clock_error_s, pictures = -1e6, []
    for shot in range(6):
        camera.report_s = 999 if shot == 2 else 0.1
        camera.shoot()
        pictures += camera.fly(2, commanded=False)
    assert [shot for shot, *_ in dated(pictures)][:2] == [0, 1]
    assert max(error_s for *_, error_s in dated(pictures)) < 0.3
