"""A frame must be of its moment."""

import time

import numpy as np
import pytest

from benchmarks.edge import stream_age
from soffit_edge.cameras.timing import LATE_S, StreamClock

TAKEN_S = np.arange(0, 20, 0.05)


def arrivals_s(stall=(10, 13), decode_s=0.01):
    """Each frame takes 0.1 s to come, and waits for any stall and for the frames before it."""
    jitter_s, free_s, times_s = np.random.default_rng(0).exponential(0.01, len(TAKEN_S)), 0, []
    for sent_s in TAKEN_S + 0.1 + jitter_s:
        free_s = max(free_s + decode_s, stall[1] if stall[0] <= sent_s < stall[1] else sent_s)
        times_s.append(free_s)
    return np.array(times_s)


def dated(stamps_s, arrived_s, has_timestamps=True):
    """The true moment of each frame that is passed, the error of its date, and the clock."""
    clock = StreamClock(has_timestamps)
    moments_s = np.array([*map(clock.moment_s, arrived_s, stamps_s)], float)
    used = np.isfinite(moments_s)
    return TAKEN_S[used], (moments_s - 0.1 - TAKEN_S)[used], clock


@pytest.mark.parametrize("stall", [(10, 13), (0, 2), (10, 10.4)])
@pytest.mark.parametrize("drift", [1 - 2e-4, 1 + 2e-4])
def test_no_frame_is_misdated_after_a_stall_or_a_slow_opening(stall, drift):
    taken_s, errors_s, clock = dated(500 + TAKEN_S * drift, arrivals_s(stall))
    assert np.abs(errors_s).max() < 0.025
    assert taken_s[taken_s > stall[1]][0] < stall[1] + 1.2
    assert not clock.needs_reopening


def test_held_up_frames_that_are_stamped_with_the_present_are_not_used():
    taken_s, errors_s, _ = dated(TAKEN_S + 3.1 * (TAKEN_S >= 9.89), arrivals_s())
    assert np.abs(errors_s).max() < 0.025
    assert taken_s[-1] > 19


def test_a_decoder_that_cannot_keep_up_gives_no_late_frame_and_is_restarted():
    taken_s, errors_s, clock = dated(TAKEN_S, arrivals_s((0, 0), decode_s=0.06))
    assert (taken_s.max() < 2, np.abs(errors_s).max() < 0.025, clock.needs_reopening) == (True,) * 3


@pytest.mark.parametrize(("stamps_s", "claims"), [(TAKEN_S * 0.4, False), (TAKEN_S * 0, True)])
def test_without_timestamps_a_stall_ends_the_connection(stamps_s, claims):
    taken_s, errors_s, clock = dated(stamps_s, arrivals_s(), claims)
    assert (taken_s.min() < 1, 9 < taken_s.max() < 10, clock.needs_reopening) == (True,) * 3
    assert np.abs(errors_s).max() < 0.1


@pytest.mark.parametrize(("decode_s", "keeps_up"), [(0.03, True), (0.052, False), (0.1, False)])
def test_without_timestamps_a_decoder_that_falls_behind_is_known_by_never_waiting(
    decode_s, keeps_up
):
    clock, free_s, ages_s = StreamClock(False), 0.0, []
    for taken_s in TAKEN_S:
        waited_s = max(0.0, taken_s - free_s)
        free_s += waited_s + (decode_s if taken_s > 5 else 0.01)
        if clock.moment_s(free_s, 0, waited_s) is not None:
            ages_s.append(free_s - taken_s)
    assert max(ages_s) < LATE_S
    assert (len(ages_s) > 380, clock.needs_reopening) == (keeps_up, not keeps_up)


def test_a_test_pattern_that_outruns_the_clock_is_used_in_the_end():
    taken_s, _, _ = dated(TAKEN_S * 30, arrivals_s((0, 0)))
    assert 3 < taken_s.min() < 5


@pytest.mark.parametrize("reader", stream_age.READERS)
def test_a_real_rtsp_stream_gives_no_stale_frame_after_a_stall(reader):
    if not stream_age.is_available():
        pytest.skip("needs Debian's GStreamer packages, as in .ci/run")
    with stream_age.streaming(reader) as (source, cable):
        errors_s = stream_age.errors_s(source, 3)
        cable.held_until_s = time.monotonic() + stream_age.STALL_S
        errors_s += stream_age.errors_s(source, 5)
    assert len(errors_s) == 8
    assert np.abs(errors_s).max() < stream_age.STALL_S / 4
