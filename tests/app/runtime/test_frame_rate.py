"""The share of frames that each live picture gets."""

import pytest

from sdtr_ui.runtime import frame_rate
from sdtr_ui.runtime.frame_rate import Timer


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(frame_rate, "monotonic", lambda: now[0])
    monkeypatch.setattr(frame_rate, "_drawn", {})
    return now


def test_a_lone_picture_keeps_its_rate_until_it_stops():
    for seat in range(10):
        assert Timer(f"still {seat}", 0.125, moving=False).seconds is None
    timer = Timer("lecturer", 0.125, moving=True)
    assert timer.seconds == 0.125
    assert not timer.outdated(moving=True)
    assert timer.outdated(moving=False)


def test_a_class_shares_the_frames_and_closed_tabs_give_theirs_back(clock):
    first, *_ = (Timer(f"seat {seat}", 0.125, moving=True) for seat in range(10))
    assert first.outdated(moving=True)
    timer = Timer("seat 0", 0.125, moving=True)
    assert 10 / timer.seconds == frame_rate.FULL_RATE_CHARTS / 0.125

    Timer("latecomer", 0.125, moving=True)
    assert not timer.outdated(moving=True)

    clock[0] += frame_rate.MEMORY
    assert timer.outdated(moving=True)
    assert Timer("seat 0", 0.125, moving=True).seconds == 0.125
