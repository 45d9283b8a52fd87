"""The word before landing, and the call on lost cover."""

from types import SimpleNamespace

import numpy as np
import pytest

from soffit_calibration import Camera
from soffit_core.damage import Damage, DamageKind
from soffit_core.face import Face
from soffit_core.flight_settings import FlightSettings
from soffit_core.member import load_member
from soffit_core.placement import Placement
from soffit_core.records import FrameRecord, Measurement, Pose, Verdict
from soffit_edge.capture.adviser import Adviser
from soffit_edge.capture.coverage import LandingWord
from soffit_edge.capture.lost_cover import LostCover

CAMERA = Camera.ideal(500, 500, 500)  # 1 mm/px at 500 mm
SPALL, BAR = DamageKind.SPALL, DamageKind.EXPOSED_BAR


def record(x_mm, index=0, limit_mm=0.1, damage=(), placed=True, located=True, y_mm=-50):
    """A photo of the 500 mm from `x_mm`. Damage is (kind, from, to) along the whole width."""
    outlines = [(kind, np.array([[a, 0], [b, 0], [b, 500], [a, 500]])) for kind, a, b in damage]
    patches = tuple(Damage(kind, outline - (x_mm, 0.0), 1.0) for kind, outline in outlines)
    verdict = Verdict.USABLE if limit_mm <= 0.2 or patches else Verdict.RETAKE
    limits_mm = np.full((2, 2), limit_mm)
    seen = Measurement((500, 500), 1.0, "given", limit_mm, limits_mm, verdict, "", damage=patches)
    placement = Placement(np.array([[1, 0, x_mm], [0, 1, y_mm], [0, 0, 1.0]]), 1.0)
    pose = Pose(500, position_ned_m=(x_mm / 1000, 0, 0) if located else None)
    return FrameRecord(index, "a.jpg", None, pose, seen, placement if placed else None)


@pytest.fixture
def member(examples_dir):
    whole = load_member(examples_dir / "c3.toml")
    exposure = whole.exposure.model_copy(update={"corroded_mm": (1000, 3000)})
    return whole.model_copy(update={"exposure": exposure})


def landing(member, records, face=Face.SOFFIT):
    said = []
    pilot = SimpleNamespace(say=lambda _, text, *__: said.append(text), withdraw=lambda _: None)
    word = LandingWord(pilot, member, FlightSettings(face=face), CAMERA)
    for each in records:
        word.add(each)
    return word, said


def on_leaving(member, records, **options):
    word, said = landing(member, records, **options)
    for now_s in range(20):
        word.update(now_s, is_leaving=now_s >= 10, unmeasured=0)
    return said


def test_the_longest_gap_is_named_once(member):
    whole = [record(x_mm) for x_mm in (1000, 1500, 2000, 2500)]
    assert on_leaving(member, whole) == ["Soffit: the member is covered"]
    assert on_leaving(member, whole, face=Face.LEFT) == ["Soffit: the member is covered"]
    assert on_leaving(member, whole[:2]) == ["Not covered: 2.0 to 3.0 m"]
    assert on_leaving(member, [record(1200)]) == ["Not covered: 1.7 to 3.0 m, and 1 more"]


@pytest.mark.parametrize(
    "last", [record(2500, limit_mm=0.5), record(2500, placed=False), record(2500, y_mm=150)]
)
def test_a_bad_photo_an_unplaced_one_and_one_that_misses_a_bar_cover_nothing(member, last):
    records = [record(1000), record(1500), record(2000), last]
    assert on_leaving(member, records) == ["Not covered: 2.5 to 3.0 m"]


@pytest.mark.parametrize("kind", [SPALL, DamageKind.EFFLORESCENCE])
def test_a_spall_or_a_deposit_needs_no_reflight_although_it_has_no_limit(member, kind):
    spalled = record(2500, limit_mm=np.inf, damage=[(kind, 2500, 2800)])
    records = [record(1000), record(1500), record(2000), spalled]
    assert on_leaving(member, records) == ["Not covered: 2.8 to 3.0 m"]


def test_with_a_backlog_the_gap_is_not_yet_final(member):
    word, said = landing(member, [record(1000), record(1500)])
    for now_s in range(10):
        word.update(now_s, True, unmeasured=2)
    word.add(record(2000))
    word.add(record(2500))
    word.update(10, True, unmeasured=0)
    assert said == ["Not covered yet: 2.0 to 3.0 m, 2 to measure", "Soffit: the member is covered"]


def test_without_a_member_it_counts_places_with_only_bad_photos():
    bad = [record(x_mm, limit_mm=1) for x_mm in (0, 20, 1000, 2000)]
    assert on_leaving(None, [*bad, record(1050)]) == ["Not covered: 2 places with only bad photos"]
    assert on_leaving(None, [record(0), *bad[:2]]) == []


@pytest.mark.parametrize(("placed", "located"), [(True, True), (False, True), (False, False)])
def test_each_spall_is_called_once_and_bars_in_it_once_more(placed, located):
    watch, calls = LostCover(CAMERA), []
    patches = [(SPALL, 1000, 1100), (BAR, 1150, 1160), (SPALL, 3000, 3100)]
    for index, x_mm in enumerate(range(0, 4000, 100)):
        in_view = [patch for patch in patches if x_mm <= patch[1] and patch[2] <= x_mm + 500]
        calls += filter(None, [watch.news(record(x_mm, index, 0.1, in_view, placed, located))])
    assert [call.values["damage"] for call in calls] == ["a spall", "bare bars", "a spall"]
    assert calls[2] == f"Soffit sees a spall {'at 3.0 m' if placed else 'in photo 27'}"
    flown_again = watch.news(record(800, 99, 0.1, patches[:2], placed, located))
    assert (flown_again is None) == located


def test_crack_mm_is_not_0_over_lost_cover():
    shown = {}
    pilot = SimpleNamespace(show=lambda **values: shown.update(values), say=lambda *_: None)
    adviser = Adviser(None, None, pilot, None)
    adviser.measured(record(0))
    assert shown["crack_mm"] == 0
    adviser.measured(record(0, 1, damage=[(SPALL, 0, 100)]))
    assert shown["crack_mm"] is None
