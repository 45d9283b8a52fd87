import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from soffit_core.damage import Cover
from soffit_core.face import Face
from soffit_survey.mapping import fuse
from soffit_survey.mapping.lanes import Lanes
from soffit_survey.mapping.sightings import PlacedPhoto, sightings
from soffit_survey.mapping.verdicts import judge_lines
from tests.survey.mapping.views import MM_PER_PX, along, view
from tests.vision.placement.strips import C3

SPALL = ("spall", (950, 40), (1100, 130))
BAR = ("exposed_bar", (1000, 80), (1060, 100))


def codes(crack_map):
    return [notice.code for notice in crack_map.profile.warnings]


def test_a_spall_in_two_photos_is_one_patch_over_its_bar():
    views = [view(0, 880, damage=[SPALL, BAR]), view(1, 1100, damage=[SPALL, BAR])]
    crack_map = fuse(C3, views)
    spall, bar = crack_map.damage
    assert (spall.kind, spall.bars, spall.images) == ("spall", (0,), ("1.jpg", "0.jpg"))
    assert spall.area_mm2 == pytest.approx(150 * 90, rel=0.06)
    assert bar.outline_mm.min(axis=0) == pytest.approx([1000, 80], abs=3)
    assert crack_map.profile.cover[0, [92, 97, 103, 108, 112]].tolist() == [0, 1, 2, 1, 0]
    assert not crack_map.profile.cover[1:].any()


def test_lost_cover_is_neither_width_0_nor_a_gap_to_fly_again():
    limits_mm = np.full((45, 40), 0.08)
    for blind in (False, True):
        limits_mm[8:17, 13:32] = math.inf if blind else 0.08
        crack_map = fuse(C3, [view(0, 1000, damage=[SPALL], limit_map_mm=limits_mm)])
        assert np.isnan(crack_map.profile.width_mm[0, 96:109]).all()
        assert [(s.start_mm, s.end_mm) for s in crack_map.refly] == [(0, 810), (1190, 6000)]


def test_a_spall_that_fills_the_only_photo_counts():
    whole = ("spall", (700, -50), (1300, 420))
    profile = fuse(C3, [view(0, 1000, math.inf, damage=[whole])]).profile
    assert (profile.cover[:, 81:119] == Cover.SPALL).all()


@pytest.mark.parametrize(
    ("showing", "sound", "counts"), [(1, 0, True), (1, 1, False), (2, 2, True), (2, 3, False)]
)
def test_as_good_photos_that_show_the_place_sound_make_a_spall_doubtful(showing, sound, counts):
    views = [view(n, 1000 + n, damage=[SPALL] * (n < showing)) for n in range(showing + sound)]
    crack_map = fuse(C3, views)
    assert (len(crack_map.damage), len(crack_map.doubtful_damage)) == (counts, not counts)
    assert crack_map.profile.lost_cover.any() == counts
    assert ("survey.doubtful_spalls" in codes(crack_map)) != counts


def test_photos_that_are_blurred_or_were_not_searched_do_not_clear_a_spall():
    old = view(2, 1000)
    old = replace(old, measurement=replace(old.measurement, damage_sought=False))
    crack_map = fuse(C3, [view(0, 1000, damage=[SPALL]), view(1, 1000, 0.3), old])
    assert len(crack_map.damage) == 1
    assert (codes(crack_map), crack_map.damage_sought) == (["survey.damage_not_sought"], False)


def test_the_unchecked_end_of_a_false_spall_does_not_count_but_a_true_one_beside_it_does():
    assert fuse(C3, [view(0, 1000, damage=[SPALL]), view(1, 880)]).damage == ()
    too_large = ("spall", (820, 20), (1180, 350))
    crack_map = fuse(C3, [view(0, 1000, damage=[too_large]), view(1, 1000, damage=[SPALL])])
    assert [patch.bars for patch in crack_map.damage] == [(0,)]


def test_the_engineer_may_keep_a_doubtful_patch_or_drop_a_counted_one():
    views = [view(4, 1000, damage=[SPALL]), view(5, 1000)]
    (doubtful,) = fuse(C3, views).doubtful_damage
    assert fuse(C3, views, damage_verdicts={doubtful.views[0]: True}).profile.lost_cover.any()
    assert fuse(C3, views[:1], damage_verdicts={(4, 0): False}).profile.width_mm[0, 100] == 0


def test_a_bare_bar_that_another_photo_traced_as_a_crack_gives_no_width():
    views = [view(0, 1000, damage=[SPALL]), view(1, 1000, 0.3, [along(9, 90, 960, 1090)])]
    assert fuse(C3, views).cracks == ()


def test_rust_and_salt_are_mapped_but_are_not_lost_cover():
    stains = [(kind, *SPALL[1:]) for kind in ("rust", "efflorescence")]
    crack_map = fuse(C3, [view(0, 1000, damage=stains)])
    assert [patch.kind for patch in crack_map.damage] == ["rust", "efflorescence"]
    assert not crack_map.profile.lost_cover.any()


def test_a_filled_crack_has_no_width_even_where_the_photo_claims_no_limit():
    for limits_mm in ([[0.1]], [[math.inf], [0.1]]):
        crack_map = fuse(C3, [view(0, 1000, filled=[along(0.0)], limit_map_mm=limits_mm)])
        profile = crack_map.profile
        assert profile.filled[:, 100].tolist() == [True, False, False]
        assert np.isnan(profile.width_mm[0, 100])
        assert [crack.filled for crack in crack_map.cracks] == [True]


def board_mark(*as_crack):
    mark = [along(0.5, 90, 700, 1500)]
    return [
        view(n, x_mm, cracks=mark * (n in as_crack), aside=mark * (n not in as_crack))
        for n, x_mm in enumerate((850, 1000, 1150, 1300))
    ]


def test_a_line_that_photos_judge_differently_gets_one_verdict():
    mostly_aside, mostly_crack = fuse(C3, board_mark(3)), fuse(C3, board_mark(0, 1, 2))
    assert (mostly_aside.cracks, np.nanmax(mostly_aside.profile.width_mm)) == ((), 0)
    (line,) = mostly_aside.set_aside
    assert (round(line.length_mm, -2), line.reason.code) == (800, "aside.formwork")
    assert codes(mostly_aside) == ["survey.outvoted"]
    assert mostly_crack.set_aside == ()
    assert mostly_crack.profile.width_mm[0, 71:149] == pytest.approx(0.5)


def test_restoring_one_view_of_a_set_aside_line_restores_all_of_it():
    (line,) = fuse(C3, board_mark()).set_aside
    crack_map = fuse(C3, board_mark(), restored=[(line.frame_index, line.crack_index)])
    assert (crack_map.set_aside, len(crack_map.cracks)) == ((), 1)
    assert crack_map.profile.width_mm[0, 71:149] == pytest.approx(0.5)


def test_short_lines_are_doubtful_if_faint_or_not_seen_again():
    real, faint, once = (
        along(0.2, 90, 980, 1020),
        along(0.05, 185, 980, 1020),
        along(0.2, 280, 980, 1020),
    )
    views = [view(n, 1000 + 20 * n, cracks=[real, faint] + [once] * (n == 0)) for n in range(3)]
    crack_map = fuse(C3, views)
    assert crack_map.profile.width_mm[:, 100] == pytest.approx([0.2, 0, 0])
    reasons = {crack.bar: crack.reason.code for crack in crack_map.doubtful}
    assert reasons == {1: "survey.under_limit", 2: "survey.not_seen_again"}
    assert fuse(C3, views, restored=[(0, 2)]).profile.width_mm[2, 100] == pytest.approx(0.2)


def test_a_dark_line_far_under_a_rough_faces_limit_must_be_seen_again():
    once, twice = along(0.3, 90), along(0.3, 280)
    views = [view(0, 1000, 1.0, cracks=[once, twice]), view(1, 1020, 1.0, cracks=[twice])]
    crack_map = fuse(C3, views)
    assert [crack.bar for crack in crack_map.cracks] == [2]
    assert [crack.bar for crack in crack_map.doubtful] == [0]


def test_a_pale_line_far_under_the_limit_is_doubtful_however_often_it_is_seen():
    streak, hairline = along(0.02, 90), along(0.05, 280)
    views = [view(n, 1000 + 20 * n, cracks=[streak, hairline]) for n in range(3)]
    crack_map = fuse(C3, views)
    assert [crack.bar for crack in crack_map.cracks] == [2]
    assert [(line.bar, line.reason.code) for line in crack_map.doubtful] == [
        (0, "survey.under_limit")
    ]
    closer = fuse(C3, [*views, view(3, 1000, 0.04, cracks=[streak, hairline])])
    assert (len(closer.cracks), closer.doubtful) == (2, ())


def test_a_crack_that_runs_on_into_a_shadow_is_no_streak():
    limits_mm = np.full((4, 4), (0.08, 0.08, 0.08, 1.5))
    crack = along(0.12, 185, 810, 1190)
    crack_map = fuse(C3, [view(n, 1000, cracks=[crack], limit_map_mm=limits_mm) for n in range(2)])
    assert crack_map.profile.width_mm[1, 95] == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("widths_mm", "called_a_crack", "cracks"),
    [((2, 12), True, 1), ((12, 12), True, 0), ((0.3, 1.5), True, 0), ((2, 12), False, 0)],
)
def test_a_line_that_gapes_and_closes_is_not_outvoted_as_formwork(
    widths_mm, called_a_crack, cracks
):
    line = [along(1, 90, 850, 1150)]
    views = [view(n, 1000, aside=line) for n in range(2)]
    views += [view(2, 1000, cracks=line)] * called_a_crack
    for measurement in (record.measurement for record in views):
        for seen in (*measurement.cracks, *(each.line for each in measurement.set_aside)):
            seen.width_mm[:150], seen.width_mm[150:] = widths_mm
    assert len(fuse(C3, views).cracks) == cracks


def test_a_crack_that_steps_aside_is_listed_once():
    record = view(0, 1000, cracks=[along(0.3, 60, 820, 1180)])
    points_px = record.measurement.cracks[0].points_px
    points_px[:, 1] += np.interp(np.arange(len(points_px)), (178, 182), (0, 45 / MM_PER_PX))
    assert [crack.bar for crack in fuse(C3, [record]).cracks] == [0]


def test_a_faint_stray_of_one_photos_trace_is_not_another_crack():
    crack, stray = along(0.06, 90, 850, 1150), along(0.06, 90, 850, 1150)
    views = [view(0, 1000, 0.07, cracks=[crack]), view(1, 1000, cracks=[stray])]
    points_px = views[1].measurement.cracks[0].points_px
    points_px[:, 1] += np.interp(np.arange(len(points_px)), (280, 300), (0, 14 / MM_PER_PX))
    assert len(fuse(C3, views).cracks) == 1


def test_two_photos_that_centre_a_gaping_crack_differently_list_it_once():
    views = [view(n, 1000, cracks=[along(20, 90 + 7 * n)]) for n in range(2)]
    assert len(fuse(C3, views).cracks) == 1


@pytest.mark.parametrize(("y_mm", "pieces", "cracks"), [(90, 2, 0), (100, 2, 1), (90, 1, 1)])
def test_a_short_line_in_the_gap_of_a_board_mark_is_part_of_it(y_mm, pieces, cracks):
    mark = [along(0.4, 90, 820, 930), along(0.4, 90, 1070, 1180)][:pieces]
    record = view(0, 1000, cracks=[along(0.4, y_mm, 970, 1030)], aside=mark)
    assert len(fuse(C3, [record]).cracks) == cracks


def test_many_views_of_one_board_mark_take_little_memory():
    mark, piece = [along(0.4, 90, 820, 930), along(0.4, 90, 1070, 1180)], along(0.4, 90, 970, 1030)
    views = [view(n, 1000, cracks=[piece] * (n == 0), aside=mark) for n in range(120)]
    photos = [PlacedPhoto(record, record.placement) for record in views]
    seen = [sightings(Lanes.of(C3, Face.SOFFIT), photo) for photo in photos]
    tracemalloc.start()
    verdicts = judge_lines(photos, seen)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(verdicts.set_aside[0]) == 3
    assert peak_bytes < 10e6


def errands(crack_map):
    """What is to be flown again, between the unseen ends of the member."""
    return [(s.reason, s.start_mm, s.end_mm, s.bars) for s in crack_map.refly[1:-1]]


def test_an_outvoted_crack_leaves_the_limit_at_its_width_until_the_engineer_decides():
    crack_map = fuse(C3, board_mark(3))
    assert crack_map.profile.limit_mm[0, [100, 130]] == pytest.approx([0.08, 0.5])
    assert errands(crack_map) == []
    key = [(line.frame_index, line.crack_index) for line in crack_map.set_aside]
    for settled in (
        fuse(C3, board_mark()),
        fuse(C3, board_mark(3), rejected=key),
        fuse(C3, board_mark(3), restored=key),
    ):
        assert (np.nanmax(settled.profile.limit_mm), codes(settled)) == (0.08, [])


def test_a_board_mark_does_not_outvote_the_crack_that_runs_on_from_it():
    line = [along(0.5, 90, 500, 2000)]
    views = [view(n, 600 + 100 * n, aside=line) for n in range(8)]
    views += [view(8 + n, 1550 + 100 * n, cracks=line) for n in range(3)]
    width_mm = fuse(C3, views).profile.width_mm
    assert width_mm[0, [100, 170]] == pytest.approx([0, 0.5])


@pytest.mark.parametrize(("y_mm", "limit_mm"), [(90, 0.6), (15, 0.08)])
def test_a_short_line_by_a_bar_that_was_not_seen_again_sets_the_limit(y_mm, limit_mm):
    views = [view(n, 1000, cracks=[along(0.6, y_mm, 960, 1040)] * (n == 0)) for n in range(3)]
    profile = fuse(C3, views).profile
    assert (profile.width_mm[0, 100], profile.limit_mm[0, 100]) == pytest.approx((0, limit_mm))


def test_a_plain_crack_that_a_close_up_misses_stays_in_doubt_and_can_be_restored():
    close_up = view(1, 1000, 0.05)
    views = [view(0, 1000, 0.1, [along(3.0)]), close_up]
    crack_map = fuse(C3, views)
    assert (len(crack_map.doubtful), crack_map.profile.limit_mm[0, 100]) == pytest.approx((1, 3))
    assert fuse(C3, views, restored=[(0, 0)]).profile.width_mm[0, 100] == pytest.approx(3)
    assert fuse(C3, [view(0, 1000, 0.4, [along(0.5)]), close_up]).profile.limit_mm[0, 100] == 0.05


@pytest.mark.parametrize(("sound", "limit_mm"), [(1, 2.0), (2, 0.08)])
def test_a_doubtful_spall_is_ruled_out_only_by_two_to_one(sound, limit_mm):
    crack_map = fuse(C3, [view(n, 1000, damage=[SPALL] * (n == 0)) for n in range(1 + sound)])
    assert crack_map.profile.limit_mm[:, 100].tolist() == [limit_mm, 0.08, 0.08]


def under_salt(*cracks):
    limits_mm = np.full((45, 40), 0.08)
    limits_mm[7:18, 14:31] = math.inf
    salt = ("efflorescence", *SPALL[1:])
    return fuse(C3, [view(0, 1000, cracks=cracks, damage=[salt], limit_map_mm=limits_mm)])


def test_concrete_under_a_deposit_is_to_be_cleaned_and_is_not_surveyed():
    crack_map = under_salt()
    assert errands(crack_map) == [("deposit", 930, 1110, (0,))]
    assert not crack_map.profile.seen[0, 100]


def test_an_open_crack_counts_where_it_runs_through_a_deposit():
    assert under_salt(along(1.0)).profile.width_mm[0, 91:109] == pytest.approx(1.0)
